//! The first rows of a table, from which its layout and notation are judged.

use std::net::Ipv4Addr;

use super::{
    DateOrder, DecimalMark,
    column::ColumnHeading,
    date,
    fault::{TableFault, excerpt},
    number::Decimal,
    records::RecordParser,
};
use crate::input::{
    buffer::{CHUNK, ReadBuffer},
    error::InputFault,
};

/// The lines to wait for on a pipe, whose writer may be slow: a title, a header and some rows.
const PIPE_LINES: usize = 20;

/// A record that is not blank.
#[derive(Clone, Default)]
pub struct SampleRow {
    /// The count of records up to this one.
    pub record: u64,
    pub line: u64,
    /// Without the empty cells at the end.
    pub cells: Vec<Vec<u8>>,
}

/// Brings the start of a table into view: a chunk of it, or a few lines of a pipe.
pub fn gather(buffer: &mut ReadBuffer, is_pipe: bool) -> Result<(), InputFault> {
    let lines = |text: &[u8]| {
        let lines = text.split(|byte| matches!(byte, b'\n' | b'\r'));
        lines.filter(|line| !line.is_empty()).count()
    };
    while buffer.view().len() < CHUNK
        && !(is_pipe && lines(buffer.view()) > PIPE_LINES)
        && buffer.extend()?
    {}
    Ok(())
}

/// The first `limit` rows in view, split at `delimiter`.
pub fn rows(
    buffer: &ReadBuffer,
    delimiter: u8,
    limit: usize,
) -> Result<Vec<SampleRow>, TableFault> {
    let mut text = buffer.view();
    let is_whole = buffer.has_ended() && !buffer.was_cut();
    let (mut records, mut rows) = (RecordParser::new(delimiter), Vec::new());
    while rows.len() < limit && (is_whole || !text.is_empty()) {
        let (taken, complete) = records.feed(text)?;
        if text.is_empty() && !complete {
            break;
        }
        text = &text[taken..];
        if complete {
            let mut cells: Vec<_> = records.cells().map(<[u8]>::to_vec).collect();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            // gnuplot's headers are comments.
            if delimiter == b' ' && cells.first().is_some_and(|cell| cell == b"#") {
                cells.remove(0);
            }
            if !cells.is_empty() {
                let (record, line) = (records.count(), records.line());
                rows.push(SampleRow {
                    record,
                    line,
                    cells,
                });
            }
        }
    }
    Ok(rows)
}

impl SampleRow {
    pub fn cell(&self, index: usize) -> &[u8] {
        self.cells.get(index).map_or(&[], Vec::as_slice)
    }

    /// How many cells are numbers or times.
    pub fn values(&self) -> usize {
        self.cells.iter().filter(|cell| is_value(cell)).count()
    }

    /// Whether it has two values, where a date with its time of day is one.
    pub fn is_data(&self) -> bool {
        let dated = (0..self.cells.len()).filter_map(|index| self.date_before(index));
        self.values() >= 2 + dated.count()
    }

    /// The cell before `index`, if it holds the date for a time of day there.
    pub fn date_before(&self, index: usize) -> Option<usize> {
        let before = index.checked_sub(1)?;
        let date = self.cell(before);
        (is_time_of_day(self.cell(index)) && is_date(date) && !date.contains(&b':'))
            .then_some(before)
    }

    /// Takes the latest record of `records`, and reuses its own memory for it.
    pub fn copy_from(&mut self, records: &RecordParser) {
        self.line = records.line();
        self.cells.resize_with(records.cells().len(), Vec::new);
        for (cell, text) in self.cells.iter_mut().zip(records.cells()) {
            text.clone_into(cell);
        }
    }

    pub fn headings(&self) -> Vec<ColumnHeading> {
        self.cells
            .iter()
            .map(|cell| ColumnHeading::new(cell))
            .collect()
    }

    /// The cells, for a message.
    pub fn listed(&self) -> String {
        const SHOWN: usize = 12;
        let cells = self.cells.iter().take(SHOWN);
        let mut cells: Vec<_> = cells.map(|cell| format!("{:?}", excerpt(cell))).collect();
        cells.extend((self.cells.len() > SHOWN).then(|| "…".to_owned()));
        cells.join(", ")
    }
}

/// Whether some notation makes `cell` a number or a time.
pub fn is_value(cell: &[u8]) -> bool {
    // A space inside a number more likely means that the delimiter is wrong.
    let is_number = number(cell).is_some() && !cell.contains(&b' ');
    // 192.168.100.200 would pass for a number with its thousands grouped.
    let is_address = || str::from_utf8(cell).is_ok_and(|cell| cell.parse::<Ipv4Addr>().is_ok());
    is_number && !is_address() || is_date(cell) || is_time_of_day(cell)
}

pub fn number(cell: &[u8]) -> Option<Decimal> {
    DecimalMark::BOTH
        .into_iter()
        .find_map(|mark| Decimal::parse(cell, mark))
}

pub fn is_date(cell: &[u8]) -> bool {
    DateOrder::BOTH
        .into_iter()
        .any(|order| date::date_time(cell, order).is_some())
}

pub fn is_time_of_day(cell: &[u8]) -> bool {
    date::time_of_day(cell).is_some()
}
