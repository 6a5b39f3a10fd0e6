//! Digests into cumulants, the variance-time curve, the Hurst parameter and the laws of flows.

pub mod flows;
pub mod hurst;
mod measured;

pub use measured::MeasuredTraffic;
