//! The tests from outside. They are one program, which is much quicker to build than many.

mod accuracy;
mod admission;
mod analyze;
mod backfill;
mod bursts;
mod captures;
mod common;
mod dashboards;
mod exports;
mod field;
mod fleet;
mod flows;
mod html;
mod hurst;
mod layers;
mod live;
mod model;
mod plan;
mod reference;
mod replay;
mod report;
mod robustness;
mod rules;
mod service;
mod synth;
mod tables;
