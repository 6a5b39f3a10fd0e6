//! The distributions of flow arrivals and flow durations.

mod arrivals;
mod durations;

pub use arrivals::{ArrivalCumulant, FlowArrivalDistribution};
pub use durations::FlowDurationEstimate;
