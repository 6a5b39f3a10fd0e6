//! What each column of an export holds: time, length, a part of the series' name, or values.

use super::{cell::ValueCell, layouts::ExportLayout, times};
use crate::{
    input::{
        ColumnChoice, TableOptions,
        intervals::{
            name::{SeriesName, is_in},
            series::RowTiming,
        },
        table::{
            ValueUnit,
            column::{ColumnHeading, decoded},
            fault::TableFault,
            layout::{self, ColumnPosition},
            packets,
            sample::SampleRow,
        },
    },
    units::Span,
};

/// Columns that name the link that a row is of.
const LABEL_HEADINGS: &str = "host hostname instance device interface interface_id iface ifname \
    ifdescr ifindex itemid link tags";
/// Columns that name the series, and so may tell its direction and unit.
const FIELD_HEADINGS: &str =
    "series metric measurement field name item key direction flow_direction unit units";
/// The only column of values in a table with a row for each series and time.
const VALUE_HEADINGS: &str = "value value_avg";
const IGNORED_HEADINGS: &str = "result table start stop end no id index ns num interval duration \
    period step date time timestamp";

pub struct ExportColumns {
    pub header: SampleRow,
    pub time: ColumnPosition,
    pub duration: Option<usize>,
    pub end: Option<usize>,
    pub even: Option<EvenRows>,
    pub labels: Vec<usize>,
    pub fields: Vec<usize>,
    pub values: Vec<ValueColumn>,
    /// Those of text, or beside the one column of values.
    pub unused: Vec<usize>,
    /// Whether the sender of the first and of the second of `values` is in the local network.
    pub sides: Option<[usize; 2]>,
    /// Says SKIPDATA where flow records were lost.
    pub status: Option<usize>,
    /// From the rows above the header.
    pub title_unit: Option<ValueUnit>,
    /// Whether the one column of values is that of a plain table of time and bytes.
    pub is_plain: bool,
    pub warning: Option<&'static str>,
}

pub struct ValueColumn {
    pub index: usize,
    pub heading: String,
    /// Part of the name that is not searched for a direction or unit.
    pub label: String,
    /// The unit that the format defines.
    pub unit: Option<ValueUnit>,
    /// Whether text in it counts as unknown: it had no number at first, or is not traffic.
    pub is_lenient: bool,
}

/// Rows of one stated length, of which the last may be cut short.
#[derive(Clone, Copy)]
pub struct EvenRows {
    pub length: Span,
    pub total: Option<Span>,
}

/// A heading in the form that layouts use.
pub fn key(cell: &[u8]) -> String {
    ColumnHeading::new(cell).full
}

impl ValueColumn {
    pub fn new(index: usize, heading: String, unit: Option<ValueUnit>) -> Self {
        Self {
            index,
            heading,
            label: String::new(),
            unit,
            is_lenient: false,
        }
    }
}

impl ExportColumns {
    /// `rows` are the first rows of data. `plain` has the positions of the time and the bytes, if
    /// the table is a plain one.
    pub fn new(
        layout: &ExportLayout,
        header: SampleRow,
        [above, rows]: [&[SampleRow]; 2],
        plain: Option<[ColumnPosition; 2]>,
        options: &TableOptions,
    ) -> Result<Self, TableFault> {
        let keys: Vec<_> = header.cells.iter().map(|cell| key(cell)).collect();
        let all = |names| {
            (0..keys.len())
                .filter(|&index| is_in(names, &keys[index]))
                .collect()
        };
        let time = match plain {
            Some([time, _]) => time,
            None => times::position(layout, &header, rows, options)?,
        };
        let mut columns = Self {
            time,
            duration: position(&keys, layout.duration),
            end: position(&keys, layout.end),
            even: None,
            labels: all(LABEL_HEADINGS),
            fields: all(FIELD_HEADINGS),
            values: Vec::new(),
            unused: Vec::new(),
            sides: None,
            status: position(&keys, "log_status"),
            title_unit: title_unit(above),
            is_plain: false,
            warning: None,
            header,
        };
        for (heading, meaning) in layout.values {
            let unit = SeriesName::new("", meaning).unit;
            let column = |index| ValueColumn::new(index, (*meaning).to_owned(), unit);
            columns.values.extend(position(&keys, heading).map(column));
        }
        if layout.values.is_empty() {
            columns.find_values(&keys, rows);
        }
        if let Some(adjust) = layout.adjust {
            adjust(&mut columns, above, rows);
        }
        let chosen = match plain {
            Some([_, bytes]) => Some(bytes.index),
            None => columns.chosen(options)?,
        };
        if let Some(index) = chosen {
            columns.keep_only(index, layout.timing != RowTiming::End);
        }
        if layout.signs.is_empty() && layout.find_header.is_none() {
            columns.find_labels(rows);
        }
        Ok(columns)
    }

    /// The first column with one of `names`, in their order.
    pub fn position(&self, names: &str) -> Option<usize> {
        let keys: Vec<_> = self.header.cells.iter().map(|cell| key(cell)).collect();
        position(&keys, names)
    }

    fn find_values(&mut self, keys: &[String], rows: &[SampleRow]) {
        let only = position(keys, VALUE_HEADINGS);
        for (index, key) in keys.iter().enumerate() {
            let is_taken = self.labels.contains(&index) || self.fields.contains(&index);
            let is_time = index == self.time.index || Some(index) == self.time.date;
            if is_taken || is_time || key.is_empty() || is_in(IGNORED_HEADINGS, key) {
                continue;
            }
            let known = rows.iter().map(|row| ValueCell::of(row.cell(index)));
            let known: Vec<_> = known
                .filter(|cell| *cell != ValueCell::Unknown)
                .take(50)
                .collect();
            // A direction whose numbers cannot be read is an error, and no column of text.
            let has_direction = SeriesName::new("", key).direction.is_some();
            let is_odd_number = |row: &SampleRow| {
                let cell = row.cell(index);
                matches!(cell, [b'(', .., b')'] | [b'0'..=b'9', .., b'-'])
                    && !cell.iter().any(u8::is_ascii_alphabetic)
            };
            let numbers = match has_direction && rows.iter().any(is_odd_number) {
                true => known.len(),
                false => known.iter().filter(|cell| cell.is_number()).count(),
            };
            if only.map_or(2 * numbers < known.len(), |only| only != index) {
                self.unused.push(index);
                continue;
            }
            let heading = decoded(self.header.cell(index)).into_owned();
            let heading = if only.is_some() {
                String::new()
            } else {
                heading
            };
            let is_lenient =
                numbers == 0 && only.is_none() || SeriesName::new("", &heading).is_other;
            self.values.push(ValueColumn {
                is_lenient,
                ..ValueColumn::new(index, heading, None)
            });
        }
    }

    /// The column that `--bytes-column` names.
    fn chosen(&self, options: &TableOptions) -> Result<Option<usize>, TableFault> {
        let found = match &options.bytes_column {
            None => return Ok(None),
            Some(ColumnChoice::Index(index)) => {
                Some(*index).filter(|index| *index < self.header.cells.len())
            }
            Some(ColumnChoice::Name(name)) => self.position(&key(name.as_bytes())),
        };
        let [_, wanted] = packets::columns(options);
        found
            .map(Some)
            .ok_or_else(|| layout::not_found(&wanted, &self.header))
    }

    fn keep_only(&mut self, index: usize, may_be_plain: bool) {
        self.values.retain(|column| column.index == index);
        if self.values.is_empty() {
            let heading = decoded(self.header.cell(index)).into_owned();
            self.values.push(ValueColumn::new(index, heading, None));
        }
        self.values[0].is_lenient = false;
        let name = SeriesName::new("", &self.values[0].heading);
        self.is_plain =
            may_be_plain && (!name.mentions_unit || name.unit == Some(ValueUnit::BYTES));
    }

    /// In a table of no known layout, text tells series apart if it differs between rows of one time.
    fn find_labels(&mut self, rows: &[SampleRow]) {
        let time = |row: &'_ SampleRow| {
            [self.time.date, Some(self.time.index)].map(|index| Some(row.cell(index?).to_vec()))
        };
        let mut by_time: Vec<_> = rows.iter().map(|row| (time(row), row)).collect();
        by_time.sort_by(|a, b| a.0.cmp(&b.0));
        let differs = |index: &usize| {
            let pairs = by_time.windows(2).filter(|pair| pair[0].0 == pair[1].0);
            let differing = pairs.filter(|pair| pair[0].1.cell(*index) != pair[1].1.cell(*index));
            4 * differing.count() > rows.len()
        };
        if self.is_plain {
            // In a log of packets or requests, a host or name changes from row to row by chance.
            let is_constant = |index: &usize| {
                rows.windows(2)
                    .all(|pair| pair[0].cell(*index) == pair[1].cell(*index))
            };
            self.labels
                .retain(|index| differs(index) || is_constant(index));
            self.fields
                .retain(|index| differs(index) || is_constant(index));
        } else if self.labels.is_empty() && self.fields.is_empty() {
            let is_text = |index: &usize| {
                !rows
                    .iter()
                    .any(|row| ValueCell::of(row.cell(*index)).is_number())
            };
            self.fields = self
                .unused
                .iter()
                .copied()
                .filter(is_text)
                .filter(differs)
                .collect();
        }
    }
}

fn position(keys: &[String], names: &str) -> Option<usize> {
    let mut names = names.split(' ').filter(|name| !name.is_empty());
    names.find_map(|name| keys.iter().position(|key| key == name))
}

/// The rate in a row such as Cacti's "Vertical Label", or else the only one in the title.
fn title_unit(above: &[SampleRow]) -> Option<ValueUnit> {
    let rate = |row: &SampleRow| {
        let unit = SeriesName::new("", &decoded(&row.cells.join(&b' '))).unit;
        unit.filter(|unit| unit.per_second)
    };
    let is_label = |row: &&SampleRow| is_in("vertical_label unit units", &key(row.cell(0)));
    if let Some(row) = above.iter().find(is_label) {
        return rate(row);
    }
    let mut rates = above.iter().filter_map(rate);
    rates
        .next()
        .filter(|first| rates.all(|other| other == *first))
}
