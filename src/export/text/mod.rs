//! Reports for a terminal, in bit/s.

mod backtest;
mod layout;
mod report;

pub use backtest::backtest;
pub use layout::columns;
pub use report::report;
