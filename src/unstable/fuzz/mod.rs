//! The bodies of the fuzz targets in fuzz/, which docs/fuzzing.md describes.
//!
//! Each takes any bytes, and panics if ebbd does or if what it gives is unsound. None opens a
//! file, an interface or a socket.

mod admission;
mod input;
mod outputs;
mod settings;
mod state;
mod traffic;

/// One way in for bytes from outside.
#[derive(Clone, Copy, Debug)]
pub struct FuzzTarget {
    /// As `cargo fuzz run` knows it.
    pub name: &'static str,
    /// Tries one input, and says whether ebbd accepted it.
    pub run: fn(&[u8]) -> bool,
    /// Inputs that are accepted, for a fuzzer to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub use admission::{PROFILE, RECORD, REQUEST};
pub use input::{CAPTURE, LINK, TABLE};
pub use settings::{CONFIG, UNITS};
pub use state::STATE;
pub use traffic::REPORT;

fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().into()).collect()
}

#[cfg(test)]
mod tests;
