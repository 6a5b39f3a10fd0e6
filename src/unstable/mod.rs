//! Access to the internals for the benchmarks and fuzz targets. Nothing here is stable.

mod admission;
pub mod fuzz;

pub use admission::AdmissionBench;
