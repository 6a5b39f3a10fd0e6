//! The flags that settle what a table or an export leaves open.

use jiff::tz::TimeZone;

use crate::input::{ColumnChoice, DateOrder, DecimalMark, TableOptions, TimeUnit, ValueUnit};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Tables and exports (needed only where a message asks)")]
pub struct TableArgs {
    /// What the values are, where the file does not say: a rate such as bit/s, kbit/s or B/s, or an amount per row such as B
    #[arg(long, value_name = "UNIT")]
    unit: Option<ValueUnit>,
    /// The values are running totals, of bytes unless --unit says otherwise
    #[arg(long)]
    counter: bool,
    /// Which of several interfaces or series to read, by a part of its name
    #[arg(long, value_name = "TEXT")]
    series: Option<String>,
    /// The zone of dates that have no offset, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = time_zone)]
    time_zone: Option<TimeZone>,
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

fn time_zone(text: &str) -> Result<TimeZone, &'static str> {
    (jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(text)).or(Err(
        "give a zone of the package tzdata, such as Europe/Berlin, or an offset such as +01:00",
    ))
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
            unit: args.unit,
            counter: args.counter,
            series: args.series,
            time_zone: args.time_zone,
            skip_bad_rows: args.skip_bad_rows,
            ..Self::default()
        }
    }
}
