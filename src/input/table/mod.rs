//! Text tables, as programs export them and people save them.
//!
//! [`PacketTable`] is the table of time and bytes, and [`FlowLog`] that of start and duration.

mod column;
mod date;
mod doubts;
mod fault;
mod flow_log;
mod grid;
mod layout;
mod notation;
mod number;
mod options;
mod packets;
mod reader;
mod records;
mod sample;
mod split;
#[cfg(test)]
mod tests;
mod text;

pub use fault::TableFault;
pub use flow_log::{FlowLog, LoggedFlow};
pub use options::{ColumnChoice, DateOrder, DecimalMark, TableOptions, TimeUnit};
pub use packets::PacketTable;
pub use reader::first_text;
