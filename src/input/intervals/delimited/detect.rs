//! Decides whether delimited text is an export, and finds its header.

use super::{
    DelimitedExport,
    cell::ValueCell,
    columns::{ExportColumns, key},
    layouts::{ANY_TABLE, ExportLayout, LAYOUTS},
    times::{ExportNotation, start_of_range},
};
use crate::input::{
    FlowLog, TableOptions,
    buffer::ReadBuffer,
    error::InputFault,
    intervals::{ExportFault, PlainTables, series::RowTiming},
    table::{
        ValueUnit,
        layout::{ColumnPosition, TableLayout},
        packets,
        sample::{self, SampleRow},
        split::{DELIMITERS, MAX_HEADER_ROW},
    },
};

/// Where a table starts.
struct TableStart {
    layout: &'static ExportLayout,
    delimiter: u8,
    header: SampleRow,
    /// The records before the first row of data.
    preamble: u64,
    plain: Option<[ColumnPosition; 2]>,
}

impl DelimitedExport {
    /// `None` if the text is no export.
    pub fn find(
        text: &ReadBuffer,
        options: &TableOptions,
        plain: PlainTables,
    ) -> Result<Option<Self>, InputFault> {
        let mut splits = Vec::new();
        for delimiter in DELIMITERS {
            splits.push((delimiter, sample::rows(text, delimiter, MAX_HEADER_ROW)?));
        }
        // The flags that choose columns read a log of flows as a table of those two.
        let has_columns = options.bytes_column.is_some() || options.duration_column.is_some();
        let mut layouts =
            (LAYOUTS.iter()).filter(|layout| !(has_columns && layout.timing == RowTiming::Flow));
        let known = layouts.find_map(|layout| {
            (splits.iter()).find_map(|(delimiter, rows)| layout.start(*delimiter, rows))
        });
        if let Some(start) = known {
            return Ok(Some(Self::new(start, text, options)?.0));
        }
        if FlowLog::recognises(text, options) {
            return Ok(None);
        }
        let is_asked = plain == PlainTables::Always || options.counter || options.series.is_some();
        let start = match TableLayout::detect(text, &packets::columns(options)) {
            Ok(table) => {
                // Split at their spaces, cells such as `5 Mb/s` may pass for a plain table.
                let is_doubtful = table.header.is_none() && table.delimiter == b' ';
                let other = is_doubtful.then(|| any_table(&splits, options)).flatten();
                let other = other.filter(|start| start.delimiter != b' ');
                other.or(Some(TableStart {
                    layout: &ANY_TABLE,
                    delimiter: table.delimiter,
                    header: table.header.unwrap_or_default(),
                    preamble: table.preamble,
                    plain: Some(table.positions),
                }))
            }
            Err(_) => any_table(&splits, options),
        };
        let Some(Ok((export, rows))) = start.map(|start| Self::new(start, text, options)) else {
            return Ok(None);
        };
        let is_export = match options.unit {
            _ if export.columns.values.is_empty() => false,
            _ if is_asked => true,
            None | Some(ValueUnit::BYTES) if export.columns.is_plain => {
                plain == PlainTables::IfPolled && export.is_polled(&rows, options)
            }
            _ if export.has_bytes_column => true,
            Some(_) => true,
            None => rows.len() > 1 && !export.is_irregular(&rows),
        };
        Ok(is_export.then_some(export))
    }

    /// With the first rows of data.
    fn new(
        start: TableStart,
        text: &ReadBuffer,
        options: &TableOptions,
    ) -> Result<(Self, Vec<SampleRow>), InputFault> {
        let TableStart {
            layout,
            delimiter,
            header,
            preamble,
            plain,
        } = start;
        if header
            .cells
            .last()
            .is_some_and(|cell| cell.ends_with(b"[...]"))
        {
            let why = "sadf -h puts all interfaces on one line; export it again without -h";
            return Err(ExportFault::Unsupported(why).into());
        }
        let mut above = layout.reshaped(sample::rows(text, delimiter, usize::MAX)?);
        let rows = above.split_off(above.partition_point(|row| row.record <= preamble));
        above.retain(|row| row.record < header.record);
        let columns = ExportColumns::new(layout, header, [&above, &rows], plain, options)?;
        // Programs that separate by commas write no comma in a number, and group no thousands.
        let has_comma =
            |row: &SampleRow| (columns.values.iter()).any(|it| row.cell(it.index).contains(&b','));
        // Where dates are written as 31.01.2024, a point groups thousands.
        let has_points = |row: &SampleRow| {
            let date = row.cell(columns.time.date.unwrap_or(columns.time.index));
            matches!(date, [_, _, b'.', _, _, b'.', ..])
        };
        let is_by_hand = layout.name == ANY_TABLE.name
            && (columns.is_plain
                || delimiter != b','
                || rows.iter().any(|row| has_comma(row) || has_points(row)));
        let export = Self {
            notation: ExportNotation::learn(&columns, &rows, is_by_hand, options),
            has_bytes_column: plain.is_some(),
            layout,
            delimiter,
            preamble,
            columns,
        };
        Ok((export, rows))
    }
}

impl ExportLayout {
    fn reshaped(&self, mut rows: Vec<SampleRow>) -> Vec<SampleRow> {
        if let Some(reshape) = self.reshape {
            rows.iter_mut().for_each(|row| reshape(&mut row.cells));
            rows.retain(|row| !row.cells.is_empty());
        }
        rows
    }

    /// Whether `row` has all the headings of `signs`.
    pub fn is_header(&self, row: &SampleRow) -> bool {
        let mut signs = self
            .signs
            .split(' ')
            .filter(|sign| !sign.is_empty() && !sign.ends_with(':'));
        let has = |sign| {
            (row.cells.iter())
                .any(|cell| cell.iter().any(u8::is_ascii_alphabetic) && key(cell) == sign)
        };
        row.cells.len() > 1 && signs.all(has)
    }

    fn start(&'static self, delimiter: u8, rows: &[SampleRow]) -> Option<TableStart> {
        let (header, preamble) = match self.find_header {
            Some(find) => {
                let (first, cells) = find(rows)?;
                let above = first.checked_sub(1).map_or(0, |above| rows[above].record);
                (
                    SampleRow {
                        record: above,
                        line: 1,
                        cells,
                    },
                    above,
                )
            }
            None => {
                // No known header comes after more than a few rows of numbers.
                let mut numeric = rows.iter().enumerate().filter(|(_, row)| row.is_data());
                let end = numeric.nth(20).map_or(rows.len(), |(index, _)| index);
                let rows = self.reshaped(rows[..end].to_vec());
                let at = rows.iter().position(|row| self.is_header(row))?;
                let mut titles = self
                    .signs
                    .split(' ')
                    .filter_map(|sign| sign.strip_suffix(':'));
                let has_title = |title| rows[..at].iter().any(|row| key(row.cell(0)) == title);
                titles
                    .all(has_title)
                    .then(|| (rows[at].clone(), rows[at].record))?
            }
        };
        Some(TableStart {
            layout: self,
            delimiter,
            header,
            preamble,
            plain: None,
        })
    }
}

/// A table of no known layout: by the delimiter that gives the most rows of a time and a number.
fn any_table(splits: &[(u8, Vec<SampleRow>)], options: &TableOptions) -> Option<TableStart> {
    let [time, _] = packets::columns(options);
    let values = |row: &SampleRow| {
        let is_value = |cell: &&Vec<u8>| {
            sample::is_value(start_of_range(cell)) || ValueCell::of(cell).is_number()
        };
        row.cells.iter().filter(is_value).count()
    };
    let starts = splits.iter().filter_map(|(delimiter, rows)| {
        let first = rows
            .iter()
            .position(|row| values(row) > 1)
            .unwrap_or(rows.len());
        let names_time =
            |row: &SampleRow| row.cells.len() > 1 && time.find(&row.headings()).is_some();
        let is_words = |row: &SampleRow| row.cells.len() > 1 && values(row) == 0;
        let named = rows[..first].iter().rposition(names_time);
        let at = named.or_else(|| rows[..first].iter().rposition(is_words))?;
        let (mut header, mut preamble) = (rows[at].clone(), rows[at].record);
        if *delimiter == b' ' && rows.get(first)?.cells.len() != header.cells.len() {
            return None;
        }
        // A row of units under the headings belongs to them.
        if let Some(units) = rows.get(at + 1).filter(|row| is_words(row)) {
            for (heading, unit) in header.cells.iter_mut().zip(&units.cells) {
                heading.extend(
                    [b" (", &unit[..], b")"]
                        .concat()
                        .iter()
                        .filter(|_| !unit.is_empty()),
                );
            }
            preamble = units.record;
        }
        let data = rows[at..].iter().filter(|row| values(row) > 1).count();
        let start = TableStart {
            layout: &ANY_TABLE,
            delimiter: *delimiter,
            header,
            preamble,
            plain: None,
        };
        Some(((named.is_some(), data), start))
    });
    starts
        .min_by_key(|(score, _)| std::cmp::Reverse(*score))
        .map(|(_, start)| start)
}
