//! Reports for a terminal, in bit/s.

mod backtest;
mod bursts;
mod flows;
pub(super) mod layout;
mod report;
mod status;

pub use backtest::backtest;
pub use flows::flow_log;
pub use layout::columns;
pub use report::report;
pub use status::status;
