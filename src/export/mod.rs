//! A snapshot as metrics, JSON or text.

mod answer;
pub mod json;
pub mod metrics;
mod tables;
pub mod text;
mod working;
