//! When the queue filled, who filled it, and what would have prevented it.
//!
//! A [`BurstTracker`] takes the repaired packets in one pass and in bounded memory. It collects
//! them in batches, finds a batch's bursts from the bytes per slot, and only then reads the headers
//! of the packets in those bursts. So traffic that does not queue costs little more than a copy.
//!
//! Inside this module, times are slots since the start of the timeline, and rates that are not a
//! [`Rate`](crate::units::Rate) are bytes per slot.

mod batch;
mod busiest;
mod elastic;
mod finder;
mod need;
mod queue;
mod remedy;
mod senders;
mod settings;
mod sketch;
mod summary;
mod talkers;
#[cfg(test)]
mod tests;
mod tracker;
mod transfer;
mod transfer_table;
mod worst;

pub use busiest::BusiestPeriod;
pub use remedy::{Remedy, RemedyInput, Shaper};
pub use settings::{BurstSettings, QueueSettings};
pub use summary::{Burst, ElasticTraffic, LinkBursts, QueueBursts};
pub use talkers::BurstShares;
pub use tracker::BurstTracker;
