//! The bodies of the fuzz targets in fuzz/, which docs/fuzzing.md describes.
//!
//! Each takes any bytes, and panics if ebbd does or if its output is invalid. None opens a
//! file, an interface or a socket.

mod admission;
mod exports;
mod input;
pub(crate) mod outputs;
mod prometheus;
mod repair;
pub(crate) mod samples;
mod settings;
mod state;
mod traffic;

/// A parser of untrusted bytes, with inputs to start from.
#[derive(Clone, Copy, Debug)]
pub struct FuzzTarget {
    /// The name for `cargo fuzz run`.
    pub name: &'static str,
    /// Tries one input, and says whether ebbd accepted it.
    pub run: fn(&[u8]) -> bool,
    /// Inputs that are accepted, for a fuzzer to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub use admission::{MATCH, PROFILE, RECORD, REQUEST};
pub use exports::{DOCUMENT, EXPORT};
pub use input::{CAPTURE, LINK, TABLE};
pub use prometheus::PROMETHEUS;
pub use repair::REPAIR;
pub use settings::{CONFIG, UNITS};
pub use state::STATE;
pub use traffic::REPORT;

#[cfg(test)]
mod tests;
