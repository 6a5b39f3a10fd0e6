//! A snapshot as metrics, JSON, text or a page.

mod answer;
mod flows;
pub mod flows_json;
pub mod html;
pub mod json;
pub mod metrics;
pub mod openmetrics;
mod tables;
pub mod text;
mod working;
