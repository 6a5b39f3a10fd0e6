//! The settings that settle what a table leaves open.

use std::{fmt, str::FromStr};

use jiff::tz::TimeZone;

use super::ValueUnit;
use crate::{
    input::{DirectionChoice, PlainTables},
    units::Span,
};

/// Whatever is `None` is worked out from the table, or else asked for in an error.
#[derive(Clone, Debug, Default)]
pub struct TableOptions {
    pub time_column: Option<ColumnChoice>,
    pub bytes_column: Option<ColumnChoice>,
    /// Makes the table a log of flows.
    pub duration_column: Option<ColumnChoice>,
    pub time_unit: Option<TimeUnit>,
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub unit: Option<ValueUnit>,
    /// The values are running totals.
    pub counter: bool,
    /// Part of the name of the series to read.
    pub series: Option<String>,
    /// Of dates that have no offset.
    pub time_zone: Option<TimeZone>,
    /// Leave out rows that cannot be read, with a warning in place of an error.
    pub skip_bad_rows: bool,
    /// The link's settings, by which an export is put into slots.
    pub slot: Option<Span>,
    pub direction: DirectionChoice,
    pub plain: PlainTables,
}

/// A column as the user names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ColumnChoice {
    Name(String),
    /// Counted from 0. On the command line the first column is 1.
    Index(usize),
}

impl FromStr for ColumnChoice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().parse::<usize>() {
            Ok(0) => Err("the first column is number 1"),
            Ok(number) => Ok(Self::Index(number - 1)),
            Err(_) if text.trim().is_empty() => Err("give a column's name or its number"),
            Err(_) => Ok(Self::Name(text.trim().to_owned())),
        }
    }
}

impl fmt::Display for ColumnChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => write!(f, "{name:?}"),
            Self::Index(index) => write!(f, "{}", index + 1),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum TimeUnit {
    #[value(name = "s")]
    Seconds,
    #[value(name = "ms")]
    Milliseconds,
    #[value(name = "us", alias = "µs")]
    Microseconds,
    #[value(name = "ns")]
    Nanoseconds,
}

impl TimeUnit {
    /// The unit is ten to this power of nanoseconds.
    pub(super) fn power(self) -> u32 {
        match self {
            Self::Seconds => 9,
            Self::Milliseconds => 6,
            Self::Microseconds => 3,
            Self::Nanoseconds => 0,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Seconds => "seconds",
            Self::Milliseconds => "milliseconds",
            Self::Microseconds => "microseconds",
            Self::Nanoseconds => "nanoseconds",
        }
    }
}

/// The other of the two marks may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DecimalMark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

/// For dates that end in the year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    #[value(alias = "dmy")]
    DayFirst,
    #[value(alias = "mdy")]
    MonthFirst,
}

impl DateOrder {
    pub(super) const BOTH: [Self; 2] = [Self::DayFirst, Self::MonthFirst];
}
