//! Text tables, as programs export them and people save them.
//!
//! [`open_text`] reads any two columns of times or sizes; [`PacketTable`] is the table of time and
//! bytes.

mod column;
mod date;
mod fault;
mod file;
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

pub use column::{Column, Quantity};
pub use fault::TableFault;
pub use file::{TextFile, open_text};
pub use options::{ColumnChoice, DateOrder, DecimalMark, TableOptions, TimeUnit};
pub use packets::PacketTable;
