//! Text tables, as programs export them and people save them.
//!
//! [`PacketTable`] is the table of time and bytes, and [`FlowLog`] that of start and duration.

pub(super) mod column;
pub(super) mod date;
pub(super) mod fault;
pub(super) mod flow_log;
pub(super) mod grid;
pub(super) mod layout;
pub(super) mod notation;
pub(super) mod number;
mod options;
pub(super) mod packets;
mod reader;
mod records;
pub(super) mod rising;
pub(super) mod rows;
pub(super) mod sample;
pub(super) mod split;
#[cfg(test)]
mod tests;
mod text;
mod unit;
pub(super) mod zone;

pub use fault::TableFault;
pub use flow_log::{FlowLog, LoggedFlow};
pub use options::{ColumnChoice, DateOrder, DecimalMark, TableOptions, TimeUnit};
pub use packets::PacketTable;
pub use reader::first_text;
pub use unit::ValueUnit;
