//! Text tables, as programs export them and people save them.
//!
//! [`Table`] reads any two columns of times and sizes; [`PacketTable`] is the table of time and
//! bytes built on it.

mod column;
mod date;
mod fault;
mod grid;
mod layout;
mod notation;
mod number;
mod options;
mod packets;
mod reader;
mod records;
mod sample;
mod text;

pub use fault::TableFault;
pub use options::{ColumnChoice, DateOrder, DecimalMark, TableOptions, TimeUnit};
pub use packets::PacketTable;
