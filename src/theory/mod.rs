//! The mathematics of queues, as pure functions on plain numbers in any consistent units.
//!
//! Time is counted in slots. A(t) is the work that arrives in t slots, C the capacity per slot and
//! b the buffer; the queue is Q ← max(0, Q + arrivals − C), and it *overflows* while Q > b. A
//! target ε for the share of time spent overflowing is passed as γ = −ln ε.
//!
//! Every formula is written once, against [`Cumulant`] (one amount of work) and [`TrafficProcess`] (the
//! work over each time scale). Measured traffic and parametric [`SourceModel`]s implement both.

mod alternating;
mod atoms;
pub mod congestion;
mod cumulant;
pub mod fbm;
pub mod flows;
pub mod gaussian;
pub mod heavy_traffic;
pub mod large_buffer;
mod legendre;
pub mod many_sources;
mod markov;
mod matrix;
mod on_off;
pub mod path;
pub mod priority;
mod process;
mod queue;
mod regime;
mod sampling;
#[cfg(test)]
mod simulated;
pub mod solve;
mod source;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
pub mod two_speed;
mod uniformisation;

pub use alternating::AlternatingSource;
pub use atoms::DiscreteDistribution;
pub use cumulant::{Cumulant, IndependentCopies, IndependentSum, Negated, TiltedMoments};
pub use large_buffer::Decay;
pub use legendre::{ChernoffBound, chernoff, entropy};
pub use markov::MarkovSource;
pub use on_off::OnOffSource;
pub use process::{TimeScales, TrafficProcess};
pub use queue::{BacklogLimit, OperatingPoint, OverflowEstimate};
pub use regime::TailRegime;
pub use sampling::{SampledProbability, SamplingBudget};
pub use source::SourceModel;
