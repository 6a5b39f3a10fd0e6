//! Finds a table's delimiter, and the row at which it starts.

use std::cmp::Reverse;

use super::{
    column::WantedColumn,
    fault::TableFault,
    sample::{self, SampleRow},
};
use crate::input::buffer::ReadBuffer;

/// In order of preference: the later ones also turn up inside numbers and dates.
pub const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The rows searched for a header: room for the longest preamble of an export.
pub const MAX_HEADER_ROW: usize = 200;

/// The first rows as one delimiter splits them.
pub struct DelimitedRows {
    pub delimiter: u8,
    pub rows: Vec<SampleRow>,
    /// The first row that names the wanted columns.
    named: Option<usize>,
    data_rows: usize,
}

/// The first row of a table, as an index into [`DelimitedRows::rows`].
#[derive(Clone, Copy)]
pub enum FirstRow {
    Header(usize),
    Data(usize),
}

impl DelimitedRows {
    /// By the first delimiter that gives a known header, or else data in most rows.
    pub fn best(buffer: &ReadBuffer, columns: &[WantedColumn; 2]) -> Result<Self, TableFault> {
        let mut splits = Vec::new();
        for delimiter in DELIMITERS {
            let rows = sample::rows(buffer, delimiter, MAX_HEADER_ROW)?;
            splits.push(Self {
                delimiter,
                named: rows.iter().position(|row| names_all(row, columns)),
                data_rows: rows.iter().filter(|row| row.is_data()).count(),
                rows,
            });
        }
        let most = splits.iter().map(|split| split.data_rows).max();
        let best = splits.into_iter().min_by_key(|split| {
            let has_data = Some(2 * split.data_rows) > most;
            // Any sentence may have the words "time" and "bytes" between its spaces.
            let is_named = split.named.is_some() && (has_data || split.delimiter != b' ');
            let is_split = split.rows.first().is_some_and(|row| row.cells.len() > 1);
            Reverse((
                is_named && has_data,
                is_named,
                has_data,
                most == Some(0) && is_split,
            ))
        });
        Ok(best.expect("there are delimiters"))
    }

    pub fn is_named(&self) -> bool {
        self.named.is_some()
    }

    /// `None` if this is not a table.
    pub fn start(&self, columns: &[WantedColumn; 2]) -> Option<FirstRow> {
        let is_spaced = self.delimiter == b' ';
        let names_any = |row: &SampleRow| {
            let headings = row.headings();
            columns
                .iter()
                .any(|column| column.find(&headings).is_some())
        };
        // Prose has numbers too, but in few of its lines and few of its words.
        let first_data = self
            .rows
            .iter()
            .position(SampleRow::is_data)
            .filter(|&first| {
                let row = &self.rows[first];
                2 * self.data_rows >= self.rows.len() - first
                    && (!is_spaced || 3 * row.values() >= row.cells.len())
            });
        match (self.named, first_data) {
            (Some(header), None) if is_spaced && self.rows[header].cells.len() > 2 => None,
            (Some(header), _) => Some(FirstRow::Header(header)),
            (None, None) if is_spaced => None,
            (None, None) => self.rows.iter().position(names_any).map(FirstRow::Header),
            // A row of words that is as wide as the data is a header, whose names are not known.
            (None, Some(first)) => {
                let width = self.rows[first].cells.len();
                let header = self.rows[..first].iter().rposition(|row| {
                    let fits = row.cells.len() == width || row.cells.len() > width && !is_spaced;
                    fits && row.values() == 0
                });
                Some(header.map_or(FirstRow::Data(first), FirstRow::Header))
            }
        }
    }
}

/// Whether `row` names each column that is not chosen by number, and there is one.
fn names_all(row: &SampleRow, columns: &[WantedColumn; 2]) -> bool {
    let by_name = || {
        columns
            .iter()
            .filter(|column| column.chosen_index().is_none())
    };
    by_name().count() > 0 && row.values() < row.cells.len() && {
        let headings = row.headings();
        by_name().all(|column| column.find(&headings).is_some())
    }
}
