//! Reads the values of two columns, row by row.

use super::{
    TableOptions, TimeUnit,
    column::{ColumnHeading, ColumnQuantity, WantedColumn},
    fault::{CellFault, TableFault, excerpt},
    layout::TableLayout,
    notation::{TableNotation, TimeNotation},
    records::RecordParser,
    sample, text,
};
use crate::{
    input::{buffer::ReadBuffer, error::InputFault},
    units::grouped,
};

/// The most text without a row, in MiB: room for the million empty rows of a whole spreadsheet.
const MAX_MIB_WITHOUT_ROW: u64 = 32;

pub struct TableReader {
    buffer: ReadBuffer,
    records: RecordParser,
    layout: TableLayout,
    notation: TableNotation,
    /// `None` for a column of bytes.
    time_notations: [Option<TimeNotation>; 2],
    skip_bad_rows: bool,
    /// The offset in the text and the line at which the latest row ended.
    latest_row: (u64, u64),
    /// How many rows were left out, and why the first was.
    skipped: Option<(u64, TableFault)>,
    /// The line of the first row of totals.
    total: Option<u64>,
    ends_inside_row: bool,
    notes: Vec<String>,
}

impl TableReader {
    /// Finds `columns` in the [`first_text`] of a file.
    pub fn open(
        buffer: ReadBuffer,
        columns: &[WantedColumn; 2],
        options: &TableOptions,
    ) -> Result<Self, InputFault> {
        let layout = match TableLayout::detect(&buffer, columns) {
            Err(_) if buffer.was_cut() => return Err(InputFault::CutHeader(buffer.end_offset())),
            layout => layout?,
        };
        let mut rows = sample::rows(&buffer, layout.delimiter, usize::MAX)?;
        rows.retain(|row| row.record > layout.preamble);

        let (mut times, mut bytes, mut notes) = (Vec::new(), Vec::new(), Vec::new());
        let time_notations = [0, 1].map(|which| {
            let position = layout.positions[which];
            let index = position.date.unwrap_or(position.index);
            let cells: Vec<_> = rows.iter().map(|row| row.cell(index)).collect();
            if columns[which].quantity == ColumnQuantity::Bytes {
                let name = layout.names.as_ref().map(|names| &names[which]);
                if let Some(name) =
                    name.filter(|name| ColumnHeading::new(name).is_not_plain_bytes())
                {
                    notes.push(format!(
                        "the column {:?} is read as the bytes of each row; if it holds a rate or \
                         another unit, convert it first, or every figure is off by that factor",
                        excerpt(name)
                    ));
                }
                bytes.extend(cells);
                return None;
            }
            let unit = options.time_unit.or(position.unit);
            let notation = TimeNotation::of(&cells, unit);
            if let (TimeNotation::Number(guess), None) = (notation, unit)
                && guess != TimeUnit::Seconds
            {
                notes.push(format!(
                    "its {} are taken as {} since 1970; --time-unit sets the unit",
                    columns[which].what,
                    guess.name(),
                ));
            }
            times.extend(cells);
            Some(notation)
        });
        Ok(Self {
            notation: TableNotation::learn(options, &times, &bytes),
            records: RecordParser::new(layout.delimiter),
            buffer,
            layout,
            time_notations,
            skip_bad_rows: options.skip_bad_rows,
            latest_row: (0, 0),
            skipped: None,
            total: None,
            ends_inside_row: false,
            notes,
        })
    }

    /// The next row's nanoseconds or bytes; `None` when the text read so far has no more.
    #[inline]
    pub fn parse_row(&mut self) -> Result<Option<[i64; 2]>, TableFault> {
        loop {
            let is_last = self.buffer.view().is_empty();
            if is_last && (!self.buffer.has_ended() || self.buffer.was_cut()) {
                return Ok(None);
            }
            let (taken, complete) = self.records.feed(self.buffer.view())?;
            self.buffer.advance(taken);
            if !complete && is_last {
                return Ok(None);
            }
            if !complete || self.records.count() <= self.layout.preamble {
                continue;
            }
            if is_total(self.records.cell(0)) {
                self.total.get_or_insert(self.records.line());
            } else {
                match self.values() {
                    Ok(values) => {
                        self.latest_row = (self.buffer.offset(), self.records.line());
                        return Ok(Some(values));
                    }
                    Err((column, problem)) => self.skip_or_fail(column, problem, is_last)?,
                }
            }
        }
    }

    /// As [`parse_row`](Self::parse_row), but `None` only at the end of the table.
    pub fn wait_for_row(&mut self) -> Result<Option<[i64; 2]>, InputFault> {
        let mut more = true;
        loop {
            match self.parse_row()? {
                None if more => more = self.extend()?,
                row => return Ok(row),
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

    /// The line of the latest row.
    pub fn line(&self) -> u64 {
        self.latest_row.1
    }

    /// Complete only once the table has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.notes.clone();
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
        warnings.extend(
            self.total
                .map(|line| format!("rows of totals, as on line {line}, are left out")),
        );
        if self.notation.rounded > 0 {
            warnings.push(format!(
                "fractions of a byte are rounded (in {} rows); if that mark groups thousands, \
                 set --decimal-mark to the other one",
                grouped(self.notation.rounded)
            ));
        }
        warnings
    }

    /// The values of the latest record, or the index of the cell at fault.
    #[inline]
    fn values(&mut self) -> Result<[i64; 2], (usize, CellFault)> {
        let values = [self.value(0)?, self.value(1)?];
        match self.layout.surplus {
            Some(index)
                if self
                    .records
                    .cell(index)
                    .first()
                    .is_some_and(u8::is_ascii_digit) =>
            {
                Err((index, CellFault::Surplus))
            }
            _ => Ok(values),
        }
    }

    #[inline]
    fn value(&mut self, which: usize) -> Result<i64, (usize, CellFault)> {
        let position = self.layout.positions[which];
        let cell = self.records.cell(position.index);
        let value = match (&mut self.time_notations[which], position.date) {
            _ if cell.is_empty() => Err(CellFault::Empty),
            (None, _) => self.notation.bytes(cell),
            (Some(notation), None) => self.notation.time(cell, notation),
            (Some(notation), Some(date)) => {
                let joined = [self.records.cell(date), cell].join(&b' ');
                self.notation.time(&joined, notation)
            }
        };
        value.map_err(|problem| match position.date {
            Some(date) if problem.is_ambiguity() => (date, problem),
            _ => (position.index, problem),
        })
    }

    /// Skips an unreadable record if it is blank, a comment or a header, or under `--skip-bad-rows`.
    #[cold]
    fn skip_or_fail(
        &mut self,
        index: usize,
        problem: CellFault,
        is_last: bool,
    ) -> Result<(), TableFault> {
        let (records, line) = (&self.records, self.records.line());
        let Some(first) = records.cells().find(|cell| !cell.is_empty()) else {
            return Ok(());
        };
        // A spreadsheet's #N/A and #REF! are broken cells, not comments.
        let is_comment =
            first.starts_with(b"#") && !first.get(1).is_some_and(u8::is_ascii_uppercase);
        let is_header = self
            .layout
            .names
            .as_ref()
            .is_some_and(|[_, name]| records.cell(self.layout.positions[1].index) == name);
        // 0x1a ends a file of DOS.
        if is_comment || is_header || first.starts_with(b"```") || first == b"\x1a" {
            return Ok(());
        }
        let fault = TableFault::Cell {
            line,
            column: index + 1,
            value: excerpt(records.cell(index)),
            problem,
        };
        let lacks_its_end = records.cell(self.layout.last_index()).is_empty();
        if is_last && lacks_its_end && self.line() > 0 {
            self.ends_inside_row = true;
        } else if self.skip_bad_rows && !problem.is_ambiguity() {
            self.skipped.get_or_insert((0, fault)).0 += 1;
        } else {
            return Err(fault);
        }
        Ok(())
    }
}

/// Decompressed contents as text, with enough rows in view to tell what table it is.
pub fn first_text(buffer: ReadBuffer, is_pipe: bool) -> Result<ReadBuffer, InputFault> {
    let mut text = text::decode(buffer)?;
    sample::gather(&mut text, is_pipe)?;
    Ok(text)
}

/// Whether `label` starts a row that sums up the others, which would count the traffic twice.
#[inline]
fn is_total(label: &[u8]) -> bool {
    const LABELS: [&[u8]; 4] = [b"total", b"totals", b"sum", b"grand total"];
    let word = label.strip_suffix(b":").unwrap_or(label);
    word.first().is_some_and(u8::is_ascii_alphabetic)
        && LABELS.iter().any(|total| word.eq_ignore_ascii_case(total))
}
