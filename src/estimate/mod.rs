//! Estimates from digests: cumulants, the variance-time curve, the Hurst parameter, and the
//! arrivals and durations of flows.

pub mod flows;
pub mod hurst;
mod measured;

pub use measured::MeasuredTraffic;
