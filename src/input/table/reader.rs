//! Reads the values of two columns, row by row.

use super::{
    TableOptions, TimeUnit,
    column::{ColumnQuantity, WantedColumn},
    fault::{CellFault, TableFault},
    layout::TableLayout,
    notation::{TableNotation, TimeNotation},
    rows::TableRows,
    sample, text,
};
use crate::{
    input::{buffer::ReadBuffer, error::InputFault},
    units::grouped,
};

pub struct TableReader {
    pub rows: TableRows,
    layout: TableLayout,
    notation: TableNotation,
    /// `None` for a column of bytes.
    time_notations: [Option<TimeNotation>; 2],
    notes: Vec<String>,
}

impl TableReader {
    /// Finds `columns` in the [`first_text`] of a file. The first of them holds points in time.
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

        let cells = layout.positions.map(|position| {
            let index = position.date.unwrap_or(position.index);
            rows.iter().map(|row| row.cell(index)).collect::<Vec<_>>()
        });
        let mut notes = Vec::new();
        let time_notations = [0, 1].map(|which| {
            if columns[which].quantity == ColumnQuantity::Bytes {
                return None;
            }
            let unit = options.time_unit.or(layout.positions[which].unit);
            let notation = TimeNotation::of(&cells[which], unit);
            if let (TimeNotation::Number(guess), None) = (notation, unit)
                && guess != TimeUnit::Seconds
            {
                notes.push(format!(
                    "its {} are taken as {} since 1970; --time-unit sets the unit",
                    columns[which].what,
                    guess.name(),
                ));
            }
            Some(notation)
        });
        let mut notation = TableNotation::learn(options, &cells[0], &cells[1]);
        if columns[1].quantity == ColumnQuantity::Time {
            notation.assume_ungrouped(&cells[1]);
        }
        let (delimiter, preamble) = (layout.delimiter, layout.preamble);
        Ok(Self {
            rows: TableRows::new(buffer, delimiter, preamble, layout.last_index(), options),
            notation,
            layout,
            time_notations,
            notes,
        })
    }

    /// The next row's nanoseconds or bytes; `None` when the text read so far has no more.
    #[inline]
    pub fn parse_row(&mut self) -> Result<Option<[i64; 2]>, TableFault> {
        while self.rows.advance()? {
            match self.values() {
                Ok(values) => {
                    self.rows.accept();
                    return Ok(Some(values));
                }
                Err(_) if self.is_header() => {}
                Err((index, problem)) => {
                    let value = self.rows.records.cell(index).to_vec();
                    self.rows.skip_or_fail(index, &value, problem)?;
                }
            }
        }
        Ok(None)
    }

    /// As [`parse_row`](Self::parse_row), but `None` only at the end of the table.
    pub fn wait_for_row(&mut self) -> Result<Option<[i64; 2]>, InputFault> {
        let mut more = true;
        loop {
            match self.parse_row()? {
                None if more => more = self.rows.extend()?,
                row => return Ok(row),
            }
        }
    }

    /// Complete only once the table has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = [self.notes.clone(), self.rows.warnings()].concat();
        if self.notation.rounded > 0 {
            warnings.push(format!(
                "fractions of a byte are rounded (in {} rows); if that mark groups thousands, \
                 set --decimal-mark to the other one",
                grouped(self.notation.rounded)
            ));
        }
        warnings
    }

    /// The header comes again where files were joined.
    fn is_header(&self) -> bool {
        let cell = self.rows.records.cell(self.layout.positions[1].index);
        (self.layout.header.as_ref())
            .is_some_and(|header| header.cell(self.layout.positions[1].index) == cell)
    }

    /// The values of the latest record, or the index of the cell at fault.
    #[inline]
    fn values(&mut self) -> Result<[i64; 2], (usize, CellFault)> {
        let values = [self.value(0)?, self.value(1)?];
        let first_byte = |index| self.rows.records.cell(index).first();
        match self.layout.surplus {
            Some(index) if first_byte(index).is_some_and(u8::is_ascii_digit) => {
                Err((index, CellFault::Surplus))
            }
            _ => Ok(values),
        }
    }

    #[inline]
    fn value(&mut self, which: usize) -> Result<i64, (usize, CellFault)> {
        let (position, records) = (self.layout.positions[which], &self.rows.records);
        let cell = records.cell(position.index);
        let value = match (&mut self.time_notations[which], position.date) {
            _ if cell.is_empty() => Err(CellFault::Empty),
            (None, _) => self.notation.bytes(cell),
            (Some(notation), None) => self.notation.instant(cell, notation),
            (Some(notation), Some(date)) => {
                let joined = [records.cell(date), cell].join(&b' ');
                self.notation.instant(&joined, notation)
            }
        };
        value.map_err(|problem| match position.date {
            Some(date) if problem.is_ambiguity() => (date, problem),
            _ => (position.index, problem),
        })
    }
}

/// Decompressed contents as text, with enough rows in view to tell what table it is.
pub fn first_text(buffer: ReadBuffer, is_pipe: bool) -> Result<ReadBuffer, InputFault> {
    let mut text = text::decode(buffer)?;
    sample::gather(&mut text, is_pipe)?;
    Ok(text)
}
