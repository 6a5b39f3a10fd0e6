//! The laws of flows: how they arrive, and how long they last.

mod arrivals;
mod lifetimes;

pub use arrivals::{ArrivalCumulant, ArrivalLaw};
pub use lifetimes::Lifetimes;
