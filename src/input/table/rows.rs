//! The records of a table as its text arrives, and the handling of those that hold no data.

use super::{
    TableOptions,
    fault::{CellFault, TableFault, excerpt},
    records::RecordParser,
};
use crate::{
    input::{buffer::ReadBuffer, error::InputFault},
    units::grouped,
};

/// The most text without a row, in MiB: room for the million empty rows of a whole spreadsheet.
const MAX_MIB_WITHOUT_ROW: u64 = 32;

pub struct TableRows {
    buffer: ReadBuffer,
    /// Holds the latest record.
    pub records: RecordParser,
    /// The number of records before the first row of data.
    preamble: u64,
    /// The index of the rightmost cell that a whole row has.
    last_index: usize,
    /// Whether the text ended inside the latest record, without a line end.
    is_last: bool,
    skip_bad_rows: bool,
    /// The offset in the text and the line at which the latest accepted row ended.
    latest_row: (u64, u64),
    /// How many rows were left out, and why the first was.
    skipped: Option<(u64, TableFault)>,
    /// The line of the first row of totals.
    total: Option<u64>,
    ends_inside_row: bool,
}

impl TableRows {
    pub fn new(
        buffer: ReadBuffer,
        delimiter: u8,
        preamble: u64,
        last_index: usize,
        options: &TableOptions,
    ) -> Self {
        Self {
            buffer,
            records: RecordParser::new(delimiter),
            preamble,
            last_index,
            is_last: false,
            skip_bad_rows: options.skip_bad_rows,
            latest_row: (0, 0),
            skipped: None,
            total: None,
            ends_inside_row: false,
        }
    }

    /// Moves to the next record; false when the text read so far has no more.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, TableFault> {
        loop {
            self.is_last = self.buffer.view().is_empty();
            if self.is_last && (!self.buffer.has_ended() || self.buffer.was_cut()) {
                return Ok(false);
            }
            let (taken, complete) = self.records.feed(self.buffer.view())?;
            self.buffer.advance(taken);
            if !complete && self.is_last {
                return Ok(false);
            }
            if complete && self.records.count() > self.preamble {
                if !is_total(self.records.cell(0)) {
                    return Ok(true);
                }
                self.total.get_or_insert(self.records.line());
            }
        }
    }

    /// As [`advance`](Self::advance), but false only at the end of the table.
    pub fn wait(&mut self) -> Result<bool, InputFault> {
        let mut more = true;
        loop {
            match self.advance()? {
                false if more => more = self.extend()?,
                found => return Ok(found),
            }
        }
    }

    /// Waits for more text; false if there is none left.
    pub fn extend(&mut self) -> Result<bool, InputFault> {
        let (offset, line, limit) = (self.latest_row.0, self.line() + 1, MAX_MIB_WITHOUT_ROW);
        if self.buffer.offset() - offset > limit << 20 {
            return Err(TableFault::NoRows { line, limit }.into());
        }
        self.buffer.extend()
    }

    /// Records that the latest record was a row of data.
    #[inline]
    pub fn accept(&mut self) {
        self.latest_row = (self.buffer.offset(), self.records.line());
    }

    /// Skips an unreadable record if it is blank, a comment or cut short, or under
    /// `--skip-bad-rows`. `value` is the cell at fault, and `index` its position.
    #[cold]
    pub fn skip_or_fail(
        &mut self,
        index: usize,
        value: &[u8],
        problem: CellFault,
    ) -> Result<(), TableFault> {
        let Some(first) = self.records.cells().find(|cell| !cell.is_empty()) else {
            return Ok(());
        };
        // A spreadsheet's #N/A and #REF! are broken cells, not comments.
        let is_comment =
            first.starts_with(b"#") && !first.get(1).is_some_and(u8::is_ascii_uppercase);
        // 0x1a ends a file of DOS.
        if is_comment || first.starts_with(b"```") || first == b"\x1a" {
            return Ok(());
        }
        let fault = TableFault::Cell {
            line: self.records.line(),
            column: index + 1,
            value: excerpt(value),
            problem,
        };
        if self.is_last && self.records.cell(self.last_index).is_empty() && self.line() > 0 {
            self.ends_inside_row = true;
        } else if self.skip_bad_rows && !problem.is_ambiguity() {
            self.skipped.get_or_insert((0, fault)).0 += 1;
        } else {
            return Err(fault);
        }
        Ok(())
    }

    /// The line of the latest accepted row.
    pub fn line(&self) -> u64 {
        self.latest_row.1
    }

    /// Complete only once the table has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.buffer.was_cut() || self.ends_inside_row {
            warnings.push(format!(
                "the file is cut short after line {}; the result covers the rows up to there",
                self.line()
            ));
        }
        if let Some((count, TableFault::Cell { line, value, .. })) = &self.skipped {
            warnings.push(format!(
                "rows that cannot be read are left out ({} of them); the first is line {line}, \
                 with {value:?}",
                grouped(*count)
            ));
        }
        let total = |line| format!("rows of totals, as on line {line}, are left out");
        warnings.extend(self.total.map(total));
        warnings
    }
}

/// Whether `label` starts a row that sums up the others, which would count the traffic twice.
#[inline]
fn is_total(label: &[u8]) -> bool {
    const LABELS: [&[u8]; 4] = [b"total", b"totals", b"sum", b"grand total"];
    let word = label.strip_suffix(b":").unwrap_or(label);
    word.first().is_some_and(u8::is_ascii_alphabetic)
        && LABELS.iter().any(|total| word.eq_ignore_ascii_case(total))
}
