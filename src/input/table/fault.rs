//! Why a table could not be read.

#[derive(Debug, thiserror::Error)]
pub enum TableFault {
    #[error(
        "not a pcap, a pcapng or a table of {wanted}: it is text that starts with {start:?}; \
         a table has a row of two numbers on each line, as in 0.003,1500"
    )]
    NotATable { wanted: String, start: String },
    #[error(
        "line {line}: no column of {what} among {found}; choose one with {flag} NAME or \
         {flag} NUMBER"
    )]
    NoColumn {
        line: u64,
        what: &'static str,
        flag: &'static str,
        found: String,
    },
    #[error("line {line}: {flag} {choice} is not among the columns, which are {found}")]
    NoSuchColumn {
        line: u64,
        flag: &'static str,
        choice: String,
        found: String,
    },
    #[error(
        "line {line}: there is no header to tell the columns {found} apart; choose two with \
         {} NUMBER and {} NUMBER",
        flags[0], flags[1]
    )]
    NoHeader {
        line: u64,
        flags: [&'static str; 2],
        found: String,
    },
    #[error("the row from line {line} on is longer than {limit} MiB; is a quote left open?")]
    LongLine { line: u64, limit: usize },
    #[error("no row in the {limit} MiB from line {line} on; the file is damaged, or not a table")]
    NoRows { line: u64, limit: u64 },
    #[error("line {line}, column {column}: {value:?} {problem}")]
    Cell {
        line: u64,
        column: usize,
        value: String,
        problem: CellFault,
    },
}

/// What is wrong with a cell, as the rest of a sentence that starts with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CellFault {
    #[error("is empty; {REMEDY}")]
    Empty,
    #[error("is not a number of bytes; {REMEDY}")]
    NotBytes,
    #[error("is not a time like 0.003 or 2024-01-31 12:00:00.003; {REMEDY}")]
    NotATime,
    #[error("is not written like the times above it; {REMEDY}")]
    OtherKindOfTime,
    #[error(
        "has a unit that is not known, or could mean bits or bytes; export the values \
         unformatted, and give --unit"
    )]
    UnknownUnit,
    #[error("is negative; {REMEDY}")]
    Negative,
    #[error("is more than the limit of 1 PB in a row; {REMEDY}")]
    TooManyBytes,
    #[error(
        "is not within the years 1678 to 2261; if it is not in seconds, say so with \
         --time-unit ms, us or ns"
    )]
    TimeOutOfRange,
    #[error(
        "lies beyond the last column; a number with a comma in it needs quotes, or semicolons \
         between the columns"
    )]
    Surplus,
    #[error("has a different decimal mark than the rest of the table, or than --decimal-mark")]
    OtherMark,
    #[error(
        "has day and month in a different order than the rest of the table, or than --date-order"
    )]
    OtherOrder,
    #[error(
        "could have a decimal mark or a thousands mark; settle it with --decimal-mark point or \
         --decimal-mark comma"
    )]
    AmbiguousMark,
    #[error(
        "could start with the day or the month; settle it with --date-order day-first or \
         --date-order month-first"
    )]
    AmbiguousOrder,
}

const REMEDY: &str = "mend the row, or leave such rows out with --skip-bad-rows";

impl CellFault {
    /// Whether the cell may well be right, so that leaving it out would lose good data.
    pub fn is_ambiguity(self) -> bool {
        matches!(
            self,
            Self::AmbiguousMark | Self::AmbiguousOrder | Self::UnknownUnit
        )
    }
}

/// The start of some text from a file, short enough for a message.
pub fn excerpt(text: &[u8]) -> String {
    const LENGTH: usize = 40;
    let text = String::from_utf8_lossy(text);
    match text.char_indices().nth(LENGTH) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into_owned(),
    }
}
