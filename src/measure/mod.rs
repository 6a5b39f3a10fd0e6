//! Packets into classes, slots and flows, and each step of slots into a bounded [`Digest`].
//!
//! The [`Meter`] is the only part that touches packets. It hands on a [`Step`] at a time, which
//! a [`Window`] reduces to a digest and keeps. Nothing here reads a clock.

mod class;
mod digest;
pub mod flows;
mod hull;
mod limit;
mod meter;
mod need;
mod queue;
mod sample;
mod scales;
mod series;
mod sparsity;
mod step;
mod tail;
#[cfg(test)]
pub mod testing;
mod totals;
mod window;

pub use class::ClassRule;
pub use digest::Digest;
pub use limit::Limit;
pub use meter::{Meter, MeterSettings, Silence};
pub use need::{LADDER, NeedTracker, crossing};
pub use queue::{FiniteQueue, Queue};
pub use sample::Sample;
pub use scales::scale_slots;
pub use series::Series;
pub use sparsity::Sparsity;
pub use step::{Arrivals, Coverage, Step};
pub use tail::Tail;
pub use totals::{Count, Totals};
pub use window::{Extent, History, Window, WindowSettings};
