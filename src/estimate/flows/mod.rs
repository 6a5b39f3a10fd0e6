//! The laws of flows: how they arrive, and how long they last.

mod arrivals;
mod lifetimes;

pub use arrivals::{ArrivalCumulant, FlowArrivalDistribution};
pub use lifetimes::FlowDurationEstimate;
