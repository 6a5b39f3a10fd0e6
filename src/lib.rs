//! How much capacity a link needs, how likely its queue is to overflow, and whether a new flow
//! may come in, from measured traffic.
//!
//! Programs use ebbd through its command line, its JSON, its metrics and its HTTP routes. The
//! library's stable surface is [`main`], the whole command line, and [`units`], which reads and
//! writes quantities as ebbd does.

mod admission;
mod bursts;
mod cli;
mod config;
mod daemon;
mod estimate;
mod export;
mod forecast;
mod input;
mod measure;
mod monitor;
mod plan;
mod repair;
mod synth;
#[cfg(test)]
mod testing;
mod theory;
pub mod units;
#[cfg(any(test, feature = "unstable"))]
#[doc(hidden)]
pub mod unstable;

pub use cli::main;
