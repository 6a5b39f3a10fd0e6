//! The Hurst parameter.
