//! The columns that a reader wants, and how a header names them.

use std::borrow::Cow;

use super::{ColumnChoice, TimeUnit};

/// A column to look for.
#[derive(Clone, Debug)]
pub struct WantedColumn {
    /// What it holds, as in "no column of times".
    pub what: &'static str,
    pub quantity: ColumnQuantity,
    /// Its usual names, best first, in lower case with `_` between words and without a unit.
    pub names: &'static [&'static str],
    /// The flag that sets `choice`.
    pub flag: &'static str,
    pub choice: Option<ColumnChoice>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnQuantity {
    /// Read as nanoseconds.
    Time,
    Bytes,
}

/// A cell of a header, such as `Time (ms)`, taken apart.
pub struct ColumnHeading {
    /// The whole cell in the form of [`WantedColumn::names`].
    pub full: String,
    /// The same without a unit at its end.
    name: String,
    unit: Option<ColumnUnit>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ColumnUnit {
    Time(TimeUnit),
    Bytes,
}

impl WantedColumn {
    /// Where this column is under `header`, going by names alone.
    pub fn find(&self, header: &[ColumnHeading]) -> Option<usize> {
        match &self.choice {
            Some(ColumnChoice::Index(_)) => None,
            Some(ColumnChoice::Name(name)) => {
                let chosen = ColumnHeading::new(name.as_bytes());
                header.iter().position(|cell| cell.full == chosen.full)
            }
            None => self.names.iter().find_map(|name| {
                header.iter().position(|cell| {
                    cell.full == *name || cell.name == *name && cell.measures(self.quantity)
                })
            }),
        }
    }

    pub fn chosen_index(&self) -> Option<usize> {
        match self.choice {
            Some(ColumnChoice::Index(index)) => Some(index),
            _ => None,
        }
    }
}

impl ColumnHeading {
    pub fn new(cell: &[u8]) -> Self {
        let text = decoded(cell).to_lowercase();
        let mut words: Vec<_> = text.split(|c: char| !c.is_alphanumeric()).collect();
        words.retain(|word| !word.is_empty());
        let full = words.join("_");
        let unit = words.last().and_then(|word| ColumnUnit::named(word));
        if unit.is_some() {
            words.pop();
            words.pop_if(|word| *word == "in");
        }
        Self {
            full,
            name: words.join("_"),
            unit,
        }
    }

    pub fn time_unit(&self) -> Option<TimeUnit> {
        match self.unit {
            Some(ColumnUnit::Time(unit)) => Some(unit),
            _ => None,
        }
    }

    /// Whether the cell is blank or a bare unit of `quantity`, as in a row of units.
    pub fn is_unit_of(&self, quantity: ColumnQuantity) -> bool {
        self.full.is_empty() || self.name.is_empty() && self.measures(quantity)
    }

    fn measures(&self, quantity: ColumnQuantity) -> bool {
        matches!(
            (self.unit, quantity),
            (Some(ColumnUnit::Time(_)), ColumnQuantity::Time)
                | (Some(ColumnUnit::Bytes), ColumnQuantity::Bytes)
        )
    }
}

/// UTF-8, or else the Western code page of Windows, in which a lone 0xb5 is µ.
pub fn decoded(cell: &[u8]) -> Cow<'_, str> {
    str::from_utf8(cell).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(cell).0, Cow::from)
}

impl ColumnUnit {
    fn named(word: &str) -> Option<Self> {
        Some(Self::Time(match word {
            "s" | "sec" | "secs" | "seconds" => TimeUnit::Seconds,
            "ms" | "msec" | "millis" | "milliseconds" => TimeUnit::Milliseconds,
            "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => TimeUnit::Microseconds,
            "ns" | "nsec" | "nanos" | "nanoseconds" => TimeUnit::Nanoseconds,
            "b" | "byte" | "bytes" | "octets" => return Some(Self::Bytes),
            _ => return None,
        }))
    }
}
