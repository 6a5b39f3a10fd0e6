//! Finds a table's delimiter, its header and the wanted columns.

use std::cmp::Reverse;

use super::{
    TimeUnit,
    column::{Column, Heading, Quantity},
    fault::{TableFault, excerpt},
    sample::{self, Row},
};
use crate::input::window::Window;

/// In order of preference: the later ones also turn up inside numbers and dates.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The rows searched for a header: room for the longest preamble of an export.
const SEARCHED: usize = 200;

pub struct Layout {
    pub delimiter: u8,
    /// The records before the first row of data.
    pub preamble: u64,
    /// The lines before a table without a header that hold a number, and so may be broken rows.
    pub doubtful_lines: usize,
    /// The header's names of the wanted columns, which come again where files were joined.
    pub names: Option<[Vec<u8>; 2]>,
    pub places: [Place; 2],
    /// The place after the last column, if that is a wanted one. A cell there is the other half of
    /// a number that was split at its comma.
    pub surplus: Option<usize>,
}

/// Where a wanted column is.
#[derive(Clone, Copy)]
pub struct Place {
    pub index: usize,
    /// The column of dates that goes with a column of times of day.
    pub date: Option<usize>,
    /// The unit in the header.
    pub unit: Option<TimeUnit>,
}

/// The first rows as one delimiter splits them.
struct Split {
    delimiter: u8,
    rows: Vec<Row>,
    /// The first row that names the wanted columns.
    named: Option<usize>,
    data_rows: usize,
}

impl Layout {
    pub fn detect(window: &Window, columns: &[Column; 2]) -> Result<Self, TableFault> {
        let split = Split::best(window, columns)?;
        let rows = &split.rows;
        let first_data = rows.iter().position(|row| row.values() >= 2);
        let header = split
            .named
            .or_else(|| split.unknown_header(first_data, columns));
        let Some(mut start) = header.map(|header| header + 1).or(first_data) else {
            let first_line = window
                .view()
                .trim_ascii_start()
                .split(|b| b"\r\n".contains(b))
                .next();
            return Err(TableFault::NotATable {
                wanted: format!("{} and {}", columns[0].what, columns[1].what),
                start: excerpt(first_line.unwrap_or_default()),
            });
        };
        let header = header.map(|header| &rows[header]);
        let mut places = match header {
            Some(header) => by_name(header, columns)?,
            None => by_content(&rows[start..], columns)?,
        };
        if header.is_some()
            && rows
                .get(start)
                .is_some_and(|row| take_units(row, columns, &mut places))
        {
            start += 1;
        }
        let first = rows.get(start);
        for place in &mut places {
            place.date = first.and_then(|row| date_beside(row, place.index));
        }
        let width = header.or(first).map_or(0, |row| row.cells.len());
        let above = &rows[..start];
        Ok(Self {
            delimiter: split.delimiter,
            preamble: above.last().map_or(0, |row| row.record),
            doubtful_lines: above
                .iter()
                .filter(|row| header.is_none() && row.values() > 0)
                .count(),
            names: header.map(|header| places.map(|place| header.cell(place.index).to_vec())),
            places,
            surplus: (b", ".contains(&split.delimiter)
                && places.iter().any(|place| place.index + 1 == width))
            .then_some(width),
        })
    }

    /// The place of the wanted column that is further right.
    pub fn last_index(&self) -> usize {
        self.places[0].index.max(self.places[1].index)
    }
}

impl Split {
    /// The first delimiter that gives a known header with data, or else data in most rows.
    fn best(window: &Window, columns: &[Column; 2]) -> Result<Self, TableFault> {
        let mut splits = Vec::new();
        for delimiter in DELIMITERS {
            let rows = sample::rows(window, delimiter, SEARCHED)?;
            splits.push(Self {
                delimiter,
                named: rows.iter().position(|row| names_all(row, columns)),
                data_rows: rows.iter().filter(|row| row.values() >= 2).count(),
                rows,
            });
        }
        let most = splits
            .iter()
            .map(|split| split.data_rows)
            .max()
            .unwrap_or(0);
        let best = splits.into_iter().min_by_key(|split| {
            let named = split.named.is_some();
            let has_data = 2 * split.data_rows > most;
            let is_split = split.rows.first().is_some_and(|row| row.cells.len() > 1);
            Reverse((
                named && has_data,
                named && split.delimiter != b' ',
                has_data,
                named,
                most == 0 && is_split,
            ))
        });
        Ok(best.expect("there are delimiters"))
    }

    /// A row that is a header although it does not name both columns: the last row of words above
    /// the data that is as wide as they are or, with no data, the first that names either column.
    fn unknown_header(&self, first_data: Option<usize>, columns: &[Column; 2]) -> Option<usize> {
        let Some(first_data) = first_data else {
            return self.rows.iter().position(|row| {
                let headings = row.headings();
                self.delimiter != b' ' && columns.iter().any(|c| c.find(&headings).is_some())
            });
        };
        let width = self.rows[first_data].cells.len();
        let is_header = |row: &Row| {
            row.cells.len() >= width
                && row.values() == 0
                && (self.delimiter != b' ' || row.cells.len() == width)
        };
        self.rows[..first_data].iter().rposition(is_header)
    }
}

/// Whether `row` names each column that is not chosen by number, and there is one.
fn names_all(row: &Row, columns: &[Column; 2]) -> bool {
    let mut by_name = columns
        .iter()
        .filter(|column| column.chosen_index().is_none())
        .peekable();
    by_name.peek().is_some() && row.values() < row.cells.len() && {
        let headings = row.headings();
        by_name.all(|column| column.find(&headings).is_some())
    }
}

fn by_name(header: &Row, columns: &[Column; 2]) -> Result<[Place; 2], TableFault> {
    let headings = header.headings();
    let place = |column: &Column| match column.chosen_index().or_else(|| column.find(&headings)) {
        Some(index) if index < headings.len() => Ok(Place {
            unit: headings[index].time_unit(),
            ..Place::at(index)
        }),
        _ => Err(not_found(column, header)),
    };
    Ok([place(&columns[0])?, place(&columns[1])?])
}

/// Without a header there must be just two columns of values, not counting row numbers. They are
/// in the usual order, unless only the other order would make the bytes whole numbers.
fn by_content(rows: &[Row], columns: &[Column; 2]) -> Result<[Place; 2], TableFault> {
    let first = &rows[0];
    let chosen = columns.each_ref().map(Column::chosen_index);
    for (column, index) in columns.iter().zip(chosen) {
        if column.choice.is_some() && index.is_none_or(|index| index >= first.cells.len()) {
            return Err(not_found(column, first));
        }
    }
    let numbers = |index| {
        rows.iter()
            .map(move |row: &Row| sample::number(row.cell(index)))
    };
    let mut free: Vec<_> = (0..first.cells.len())
        .filter(|&index| sample::is_value(first.cell(index)) && !chosen.contains(&Some(index)))
        .filter(|&index| date_beside(first, index + 1).is_none())
        .collect();
    let needed = chosen.iter().filter(|index| index.is_none()).count();
    if free.len() > needed {
        // With only whole numbers beside it, a column of 1, 2, 3 may as well be the seconds.
        let is_whole = |index| numbers(index).all(|n| n.is_some_and(|n| n.is_whole()));
        let counts_rows = numbers(free[0])
            .zip(1..)
            .all(|(n, row)| n.and_then(|n| n.scaled(0)) == Some(row));
        if counts_rows && !is_whole(free[1.min(free.len() - 1)]) {
            free.remove(0);
        }
    }
    let whole = |index| numbers(index).flatten().filter(|n| n.is_whole()).count();
    let indices = match (chosen, &free[..]) {
        ([Some(a), Some(b)], _) | ([Some(a), None], &[b]) | ([None, Some(b)], &[a]) => [a, b],
        ([None, None], &[a, b]) => {
            let rises = |index| numbers(index).flatten().map(|n| n.scaled(6)).is_sorted();
            let is_swapped = columns[1].quantity == Quantity::Bytes
                && whole(a) == rows.len()
                && 2 * whole(b) < rows.len()
                && rises(b);
            if is_swapped { [b, a] } else { [a, b] }
        }
        _ => {
            return Err(TableFault::NoHeader {
                line: first.line,
                flags: columns.each_ref().map(|column| column.flag),
                found: first.listed(),
            });
        }
    };
    Ok(indices.map(Place::at))
}

/// Whether `row` is a row of units, whose units it then gives to `places`.
fn take_units(row: &Row, columns: &[Column; 2], places: &mut [Place; 2]) -> bool {
    let units = places.map(|place| Heading::new(row.cell(place.index)));
    let is_units = units
        .iter()
        .zip(columns)
        .all(|(unit, column)| unit.is_unit_of(column.quantity));
    if is_units {
        for (place, unit) in places.iter_mut().zip(units) {
            place.unit = unit.time_unit().or(place.unit);
        }
    }
    is_units
}

/// The column before `index`, if it holds the date for a time of day there.
fn date_beside(row: &Row, index: usize) -> Option<usize> {
    let is_bare_date = |cell: &[u8]| sample::is_date(cell) && !cell.contains(&b':');
    let before = index.checked_sub(1)?;
    (sample::is_time_of_day(row.cell(index)) && is_bare_date(row.cell(before))).then_some(before)
}

fn not_found(column: &Column, row: &Row) -> TableFault {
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

impl Place {
    fn at(index: usize) -> Self {
        Self {
            index,
            date: None,
            unit: None,
        }
    }
}
