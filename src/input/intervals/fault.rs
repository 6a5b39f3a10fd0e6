//! Why an export could not be read as intervals.

use crate::{
    input::{Direction, table::fault::excerpt},
    units::{Span, Timestamp},
};

#[derive(Debug, thiserror::Error)]
pub enum ExportFault {
    #[error(
        "it does not say what the values of {0} are; give --unit, such as --unit bit/s or \
         --unit B/s for rates, --unit B for bytes per row, or --counter for a running total of bytes"
    )]
    NoUnit(String),
    #[error(
        "the values of {0} rise like a running total; give --counter if they are one, or \
         --unit B if each is the bytes of its own row"
    )]
    MaybeCounter(String),
    #[error(
        "--counter takes running totals, but the unit of {0} is a rate; give --unit B, or leave out --counter"
    )]
    RateAsCounter(String),
    #[error("it has several series, which are not added up: {0}; choose one with --series TEXT")]
    SeveralSeries(String),
    #[error("--series {wanted:?} is part of no name; the series are {found}")]
    NoSuchSeries { wanted: String, found: String },
    #[error(
        "it has no known values, or too few rows to tell how long each is; export a longer period"
    )]
    NoValues,
    #[error(
        "{0} has several different values for one time, as at {1}; export one series, with times \
         in UTC that are as fine as its rows"
    )]
    RepeatedTimes(String, Timestamp),
    #[error(
        "the rows of {0} are too uneven in time to be sums over intervals; if each is a packet, \
         give its bytes in a column named bytes"
    )]
    Uneven(String),
    #[error(
        "{0} has both positive and negative values, as at {1}; export each direction as a series of its own"
    )]
    MixedSigns(String, Timestamp),
    #[error("{0} has over 1 EB in the row at {1}, which is the limit; check --unit and --counter")]
    TooManyBytes(String, Timestamp),
    #[error(
        "line {0}: a cell has another kind of unit than those above it, or none; export the values unformatted, and give --unit"
    )]
    MixedUnits(u64),
    #[error("it holds packets, where an export of rates, counters or flow records is needed")]
    Packets,
    #[error("--direction {0} was asked for, but it has only the other direction")]
    NoSuchDirection(Direction),
    #[error("its two directions have no time in common; choose one with --direction in or out")]
    DirectionsApart,
    #[error(
        "two of the files have different values for the time from {0}, which are not added up; \
         give them one at a time, or export periods that do not overlap"
    )]
    FilesOverlap(String),
    #[error(
        "--slot {0} would split its rows into over {1} slots; leave it out, or give a longer one"
    )]
    SlotTooFine(Span, String),
    #[error("it has over {0}, which is the limit; export fewer series or a shorter period")]
    TooLarge(&'static str),
    #[error("it is nested more than {0} deep, which is the limit")]
    TooDeep(usize),
    #[error("it is not valid as {format}: {cause}; export it again")]
    Malformed { format: &'static str, cause: String },
    #[error("{0}")]
    Unsupported(&'static str),
    #[error("it holds no traffic but an error, {0:.300?}; export it again")]
    Failed(String),
}

/// A series' name for a message.
pub fn quoted(name: &str) -> String {
    match name {
        "" => "the table".to_owned(),
        _ if name.len() <= 200 => format!("{name:?}"),
        _ => format!("{:?}", excerpt(name.as_bytes())),
    }
}

pub fn listed<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    const MAX_LISTED: usize = 30;
    let more = names.len().saturating_sub(MAX_LISTED);
    let mut names: Vec<_> = names.take(MAX_LISTED).map(quoted).collect();
    names.extend((more > 0).then(|| format!("and {more} more")));
    names.join(", ")
}
