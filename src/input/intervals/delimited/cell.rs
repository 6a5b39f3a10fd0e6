//! A cell that holds a value: a number, with or without a unit, or a word for "unknown".

use crate::input::{
    intervals::name::is_in,
    table::{ValueUnit, sample},
};

/// rrdtool writes U, and its Windows build -1.#IND.
const UNKNOWN_WORDS: &str = "nan -nan null none nil n/a #n/a na u - undefined inf +inf -1.#ind";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ValueCell<'a> {
    Unknown,
    /// It may yet turn out to be no number in the table's notation.
    Number(&'a [u8], Option<ValueUnit>),
    /// A number, and what looks like a unit of data but is not a clear one.
    UnclearUnit,
    Text,
}

impl<'a> ValueCell<'a> {
    #[inline]
    pub fn of(cell: &'a [u8]) -> Self {
        match cell {
            [] => Self::Unknown,
            [b'0'..=b'9' | b'-' | b'+' | b'.' | b',', .., b'0'..=b'9'] | [b'0'..=b'9'] => {
                Self::Number(cell, None)
            }
            _ => Self::with_words(cell),
        }
    }

    fn with_words(cell: &'a [u8]) -> Self {
        let text = String::from_utf8_lossy(cell);
        if is_in(UNKNOWN_WORDS, &text) || text.eq_ignore_ascii_case("no data") {
            return Self::Unknown;
        }
        // PRTG shows "< 0.01 Mbit/s".
        let cell = cell.strip_prefix(b"<").unwrap_or(cell).trim_ascii_start();
        let digits = cell
            .iter()
            .rposition(u8::is_ascii_digit)
            .map_or(0, |last| last + 1);
        let (number, rest) = cell.split_at(digits);
        let rest = String::from_utf8_lossy(rest);
        let word = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{fffd}');
        match ValueUnit::named(word) {
            _ if sample::number(number).is_none() => Self::Text,
            None if word.is_empty() => Self::Number(number, None),
            None if word.contains(['b', 'B']) && word.len() <= 5 => Self::UnclearUnit,
            None => Self::Text,
            unit => Self::Number(number, unit),
        }
    }

    pub fn unit(self) -> Option<ValueUnit> {
        match self {
            Self::Number(_, unit) => unit,
            _ => None,
        }
    }

    /// Whether some notation makes it a number.
    pub fn is_number(self) -> bool {
        match self {
            Self::Number(number, None) => {
                sample::is_value(number) && sample::number(number).is_some()
                    || number.contains(&b' ') && sample::number(number).is_some()
            }
            Self::Number(..) | Self::UnclearUnit => true,
            Self::Unknown | Self::Text => false,
        }
    }
}
