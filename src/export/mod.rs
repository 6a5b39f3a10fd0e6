//! A link's [`Report`], and its views: JSON, metrics, text and HTML.

mod answer;
mod averages;
mod backtest;
mod bursts;
mod commands;
mod facts;
mod flows;
pub mod html;
pub mod json;
pub mod metrics;
pub mod openmetrics;
pub mod plan;
mod report;
mod tables;
pub mod text;
mod theory;

pub use report::{BurstList, BurstReport, FlowLogReport, LinkReports, Report, ReportCache};
