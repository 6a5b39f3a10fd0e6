//! Access to the internals for the fuzz targets. Nothing here is stable.

pub mod fuzz;
