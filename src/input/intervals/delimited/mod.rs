//! Exports as delimited text, with a column for each series or a row for each series and time.

mod cell;
mod columns;
mod detect;
mod layouts;
mod polls;
mod quirks;
mod rows;
mod times;

use self::{
    columns::{ExportColumns, key},
    layouts::ExportLayout,
    rows::RowSamples,
    times::ExportNotation,
};
use super::{Export, collect::SampleCollector, name::is_in, series::RowTiming};
use crate::input::{
    TableOptions,
    buffer::ReadBuffer,
    error::InputFault,
    table::{rows::TableRows, sample::SampleRow},
};

/// The first words of rows that sum up the others, and of InfluxDB's annotations.
const NOTE_WORDS: &str = "datatype group default sums summen average averages avg mean durchschnitt mittelwert min minimum max maximum no";

/// An export whose header has been found.
pub struct DelimitedExport {
    layout: &'static ExportLayout,
    delimiter: u8,
    /// The records before the first row of data.
    preamble: u64,
    columns: ExportColumns,
    notation: ExportNotation,
    /// Whether it was found as a plain table is, by a column of times and one of bytes.
    has_bytes_column: bool,
}

/// What the rows since the latest header are.
enum TableSection {
    Traffic,
    /// Other statistics, or a summary.
    Other,
    /// Traffic under another header, whose columns the next row will tell.
    Changed(SampleRow),
}

impl DelimitedExport {
    pub fn read(mut self, text: ReadBuffer, options: &TableOptions) -> Result<Export, InputFault> {
        let last_index = self.columns.values.iter().map(|column| column.index).max();
        let last_index = last_index.unwrap_or(0).max(self.columns.time.index);
        let mut records = TableRows::new(text, self.delimiter, self.preamble, last_index, options);
        let mut samples = RowSamples::new(SampleCollector::new(options), self.layout.timing);
        let (mut row, mut section) = (SampleRow::default(), TableSection::Traffic);
        while records.wait()? {
            row.copy_from(&records.records);
            if let Some(reshape) = self.layout.reshape {
                reshape(&mut row.cells);
            }
            if let TableSection::Changed(header) = &section
                && row.values() > 0
            {
                let rows = [&[], std::slice::from_ref(&row)];
                self.columns =
                    ExportColumns::new(self.layout, header.clone(), rows, None, options)?;
                samples.forget_columns();
                section = TableSection::Traffic;
            }
            let bad_cell = match section {
                TableSection::Traffic => samples
                    .parse(&self.columns, &mut self.notation, &row, self.delimiter)
                    .err(),
                _ => {
                    section = self.section_from(&row).unwrap_or(section);
                    continue;
                }
            };
            match bad_cell {
                None => {
                    samples.keep(&self.columns, &row)?;
                    records.accept();
                }
                Some(_) if row.cells.is_empty() || is_in(NOTE_WORDS, &first_word(&row)) => {}
                Some((index, problem)) => match self.section_from(&row) {
                    Some(next) => section = next,
                    None => records.skip_or_fail(index, row.cell(index), problem)?,
                },
            }
        }
        let mut collector = samples.collector;
        collector.is_local = self.notation.is_local;
        collector.warnings = records.warnings();
        collector
            .warnings
            .extend(self.columns.warning.map(str::to_owned));
        if self.layout.timing == RowTiming::SincePrevious {
            // A new log is filled with zeros, back to two years before its first poll.
            for series in &mut collector.series {
                let oldest = series.samples.iter_mut().rev();
                (oldest.take_while(|sample| sample.value == 0.0))
                    .for_each(|sample| sample.value = f64::NAN);
            }
        }
        Ok(collector.finish(self.layout.name, self.layout.timing)?)
    }

    /// The section that `row` starts, if it is a header or the start of a summary.
    fn section_from(&self, row: &SampleRow) -> Option<TableSection> {
        let header = &self.columns.header;
        let time = header.cell(self.columns.time.index);
        let is_header = !time.is_empty() && row.cells.iter().any(|cell| cell == time);
        let is_same =
            (0..row.cells.len().max(header.cells.len())).all(|at| row.cell(at) == header.cell(at));
        match is_header {
            false => (first_word(row) == "summary").then_some(TableSection::Other),
            true if is_same => Some(TableSection::Traffic),
            true if self.layout.is_header(row) => Some(TableSection::Changed(row.clone())),
            true => Some(TableSection::Other),
        }
    }
}

fn first_word(row: &SampleRow) -> String {
    key(row.cell(0))
        .split('_')
        .next()
        .unwrap_or_default()
        .to_owned()
}
