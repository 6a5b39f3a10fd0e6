//! Finds the wanted columns in a table, by their names or else by what they hold.

use super::{
    TimeUnit,
    column::{ColumnHeading, ColumnQuantity, WantedColumn},
    fault::{TableFault, excerpt},
    number::Decimal,
    sample::{self, SampleRow},
    split::{DelimitedRows, FirstRow},
};
use crate::input::buffer::ReadBuffer;

pub struct TableLayout {
    pub delimiter: u8,
    /// The records before the first row of data.
    pub preamble: u64,
    pub header: Option<SampleRow>,
    pub positions: [ColumnPosition; 2],
    /// The position after the last column, if that is a wanted one. A cell there is the other half of
    /// a number that was split at its comma.
    pub surplus: Option<usize>,
}

/// Where a wanted column is.
#[derive(Clone, Copy)]
pub struct ColumnPosition {
    pub index: usize,
    /// The column of dates that goes with a column of times of day.
    pub date: Option<usize>,
    /// The unit in the header.
    pub unit: Option<TimeUnit>,
}

impl TableLayout {
    pub fn detect(buffer: &ReadBuffer, columns: &[WantedColumn; 2]) -> Result<Self, TableFault> {
        let split = DelimitedRows::best(buffer, columns)?;
        let rows = &split.rows;
        let (header, mut positions, mut start) = match split.start(columns) {
            Some(FirstRow::Header(at)) => (Some(&rows[at]), by_name(&rows[at], columns)?, at + 1),
            Some(FirstRow::Data(at)) => (None, by_content(&rows[at..], columns)?, at),
            None => return Err(not_a_table(buffer.view(), columns)),
        };
        if rows
            .get(start)
            .is_some_and(|row| take_units(row, columns, &mut positions))
        {
            start += 1;
        }
        let first = rows.get(start);
        // Without a header, a line that has one of the two values is a broken row and no title.
        let is_broken = |row: &&SampleRow| {
            header.is_none()
                && positions
                    .iter()
                    .any(|position| sample::is_value(row.cell(position.index)))
        };
        let last_above = rows[..start].iter().rev().find(|row| !is_broken(row));
        for position in &mut positions {
            position.date = first.and_then(|row| row.date_before(position.index));
        }
        let width = header.or(first).map_or(0, |row| row.cells.len());
        let splits_numbers = b", ".contains(&split.delimiter);
        let ends_in_wanted = positions.iter().any(|position| position.index + 1 == width);
        Ok(Self {
            delimiter: split.delimiter,
            preamble: last_above.map_or(0, |row| row.record),
            header: header.cloned(),
            positions,
            surplus: (splits_numbers && ends_in_wanted).then_some(width),
        })
    }

    /// The position of the wanted column that is further right.
    pub fn last_index(&self) -> usize {
        self.positions[0].index.max(self.positions[1].index)
    }
}

fn by_name(
    header: &SampleRow,
    columns: &[WantedColumn; 2],
) -> Result<[ColumnPosition; 2], TableFault> {
    let headings = header.headings();
    let position =
        |column: &WantedColumn| match column.chosen_index().or_else(|| column.find(&headings)) {
            Some(index) if index < headings.len() => Ok(ColumnPosition {
                unit: headings[index].time_unit(),
                ..ColumnPosition::at(index)
            }),
            _ => Err(not_found(column, header)),
        };
    Ok([position(&columns[0])?, position(&columns[1])?])
}

/// Without a header there must be just two columns of values, not counting row numbers. They are
/// in the usual order, unless only the second can be the times.
fn by_content(
    rows: &[SampleRow],
    columns: &[WantedColumn; 2],
) -> Result<[ColumnPosition; 2], TableFault> {
    let first = &rows[0];
    let chosen = columns.each_ref().map(WantedColumn::chosen_index);
    for (column, index) in columns.iter().zip(chosen) {
        if column.choice.is_some() && index.is_none_or(|index| index >= first.cells.len()) {
            return Err(not_found(column, first));
        }
    }
    let numbers = |index| {
        rows.iter()
            .map(move |row: &SampleRow| sample::number(row.cell(index)))
    };
    let is_whole = |index| numbers(index).all(|number| number.is_some_and(Decimal::is_whole));
    let millionths = |index| numbers(index).map(|number| number?.scaled(6));
    let is_time = |index| !is_whole(index) && millionths(index).is_sorted();
    let counts_rows =
        |index| millionths(index).eq((1..=rows.len() as i64).map(|n| Some(n * 1_000_000)));

    let mut free: Vec<_> = (0..first.cells.len())
        .filter(|&index| sample::is_value(first.cell(index)) && !chosen.contains(&Some(index)))
        .filter(|&index| first.date_before(index + 1).is_none())
        .collect();
    // With only whole numbers after it, a column of 1, 2, 3 may as well be the seconds.
    if let [numbering, next, _] = free[..]
        && counts_rows(numbering)
        && !is_whole(next)
    {
        free.remove(0);
    }
    let indices = match (chosen, &free[..]) {
        ([Some(a), Some(b)], _) | ([Some(a), None], &[b]) | ([None, Some(b)], &[a]) => [a, b],
        ([None, None], &[a, b])
            if columns[1].quantity == ColumnQuantity::Bytes
                && is_whole(a)
                && is_time(b)
                && !millionths(a).is_sorted() =>
        {
            [b, a]
        }
        ([None, None], &[a, b]) => [a, b],
        _ => {
            return Err(TableFault::NoHeader {
                line: first.line,
                flags: columns.each_ref().map(|column| column.flag),
                found: first.listed(),
            });
        }
    };
    Ok(indices.map(ColumnPosition::at))
}

/// Whether `row` is a row of units, whose units it then gives to `positions`.
fn take_units(
    row: &SampleRow,
    columns: &[WantedColumn; 2],
    positions: &mut [ColumnPosition; 2],
) -> bool {
    let units = positions.map(|position| ColumnHeading::new(row.cell(position.index)));
    let is_units = units
        .iter()
        .zip(columns)
        .all(|(unit, column)| unit.is_unit_of(column.quantity));
    if is_units {
        for (position, unit) in positions.iter_mut().zip(units) {
            position.unit = unit.time_unit().or(position.unit);
        }
    }
    is_units
}

fn not_a_table(text: &[u8], columns: &[WantedColumn; 2]) -> TableFault {
    let mut lines = text.trim_ascii_start().split(|byte| b"\r\n".contains(byte));
    TableFault::NotATable {
        wanted: format!("{} and {}", columns[0].what, columns[1].what),
        start: excerpt(lines.next().unwrap_or_default()),
    }
}

pub fn not_found(column: &WantedColumn, row: &SampleRow) -> TableFault {
    let (line, flag, found) = (row.line, column.flag, row.listed());
    match &column.choice {
        Some(choice) => TableFault::NoSuchColumn {
            line,
            flag,
            choice: choice.to_string(),
            found,
        },
        None => TableFault::NoColumn {
            line,
            what: column.what,
            flag,
            found,
        },
    }
}

impl ColumnPosition {
    fn at(index: usize) -> Self {
        Self {
            index,
            date: None,
            unit: None,
        }
    }
}
