//! The flags that settle what a text table leaves open.

use crate::input::{ColumnChoice, DateOrder, DecimalMark, TableOptions, TimeUnit};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Text tables (needed only where a message asks)")]
pub struct TableArgs {
    /// The column of times, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<ColumnChoice>,
    /// The column of bytes, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    bytes_column: Option<ColumnChoice>,
    /// The column of durations in a log of flows, by name or by number from 1
    #[arg(long, value_name = "COLUMN", conflicts_with = "bytes_column")]
    duration_column: Option<ColumnChoice>,
    /// The unit of times that are plain numbers [default: the header's, or else s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// Which mark starts the decimals, where 1,500 could be read two ways
    #[arg(long, value_name = "MARK")]
    decimal_mark: Option<DecimalMark>,
    /// Which comes first, where 01/02/2024 could be read two ways
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Leave out rows that cannot be read, with a warning in place of an error
    #[arg(long)]
    skip_bad_rows: bool,
}

impl From<TableArgs> for TableOptions {
    fn from(args: TableArgs) -> Self {
        Self {
            time_column: args.time_column,
            bytes_column: args.bytes_column,
            duration_column: args.duration_column,
            time_unit: args.time_unit,
            decimal_mark: args.decimal_mark,
            date_order: args.date_order,
            skip_bad_rows: args.skip_bad_rows,
        }
    }
}
