//! Ways into the internals for the benchmarks and fuzz targets. Nothing here is stable.

mod admission;

pub use admission::{Admission, parse_request};
