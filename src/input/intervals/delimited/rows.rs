//! Each row of an export into samples of the series that it names.

use std::collections::HashMap;

use super::{
    cell::ValueCell,
    columns::{EvenRows, ExportColumns},
    times::{BadCell, ExportNotation},
};
use crate::{
    input::{
        Direction, LoggedFlow,
        intervals::{
            ExportFault,
            collect::SampleCollector,
            name::{SeriesName, is_in, joined},
            series::{RawSample, RowTiming},
        },
        table::{ValueUnit, column::decoded, fault::CellFault, sample::SampleRow},
    },
    units::{Span, Timestamp},
};

pub struct RowSamples<'a> {
    pub collector: SampleCollector<'a>,
    is_flow: bool,
    /// The time and length of the latest row that was parsed.
    when: (Timestamp, Span),
    /// Its values, each in bytes if its cell had a unit.
    values: Vec<(f64, Option<ValueUnit>)>,
    first_time: Option<Timestamp>,
    /// The latest row's cells that name its series, and the series of each of its values.
    key: Vec<u8>,
    series: Vec<usize>,
    by_key: HashMap<Vec<u8>, Vec<usize>>,
    /// Outlasts a change of header. The number tells columns of one name apart.
    by_name: HashMap<(String, usize), usize>,
}

impl<'a> RowSamples<'a> {
    pub fn new(collector: SampleCollector<'a>, timing: RowTiming) -> Self {
        Self {
            collector,
            is_flow: timing == RowTiming::Flow,
            when: Default::default(),
            values: Vec::new(),
            first_time: None,
            key: Vec::new(),
            series: Vec::new(),
            by_key: HashMap::new(),
            by_name: HashMap::new(),
        }
    }

    pub fn forget_columns(&mut self) {
        self.by_key.clear();
        self.series.clear();
    }

    /// Reads all cells before any is kept, so that a bad row is left out whole.
    #[inline]
    pub fn parse(
        &mut self,
        columns: &ExportColumns,
        notation: &mut ExportNotation,
        row: &SampleRow,
        delimiter: u8,
    ) -> Result<(), BadCell> {
        let time = notation.time(columns, row)?;
        self.when = match columns.even {
            Some(even) => self.even_row(even, time),
            None => (time, notation.length(columns, row, time)?),
        };
        let width = columns.header.cells.len();
        let has_surplus = row.cell(width).first().is_some_and(u8::is_ascii_digit);
        if delimiter == b','
            && has_surplus
            && columns
                .values
                .last()
                .is_some_and(|last| last.index + 1 == width)
        {
            return Err((width, CellFault::Surplus));
        }
        self.values.clear();
        for column in &columns.values {
            let value = match ValueCell::of(row.cell(column.index)) {
                ValueCell::Number(number, unit) => (notation.numbers.value(number))
                    .map(|value| (value * unit.map_or(1.0, |unit| unit.bytes), unit)),
                // A flow without a count sent nothing, unless the log says that it lost records.
                ValueCell::Unknown if self.is_flow && column.index < row.cells.len() => {
                    let is_lost = columns
                        .status
                        .is_some_and(|status| row.cell(status).eq_ignore_ascii_case(b"SKIPDATA"));
                    Ok((if is_lost { f64::NAN } else { 0.0 }, None))
                }
                ValueCell::Unknown if self.is_flow => Err(CellFault::Empty),
                ValueCell::Unknown => Ok((f64::NAN, None)),
                ValueCell::UnclearUnit => Err(CellFault::UnknownUnit),
                ValueCell::Text => Err(CellFault::NotBytes),
            };
            self.values.push(match value {
                Err(CellFault::NotBytes) if column.is_lenient => (f64::NAN, None),
                value => value.map_err(|problem| (column.index, problem))?,
            });
        }
        Ok(())
    }

    /// Keeps the row that [`parse`](Self::parse) has just read.
    #[inline]
    pub fn keep(&mut self, columns: &ExportColumns, row: &SampleRow) -> Result<(), ExportFault> {
        self.find_series(columns, row)?;
        let (time, length) = self.when;
        self.collector.rows += 1;
        for (&index, &(value, unit)) in self.series.iter().zip(&self.values) {
            let series = &mut self.collector.series[index];
            let kind = |unit: Option<ValueUnit>| unit.map(|unit| unit.per_second);
            if value.abs() > 0.0 && series.is_wanted && !self.is_flow {
                if !std::mem::replace(&mut series.has_traffic, true) {
                    series.cell_unit = unit;
                } else if kind(unit) != kind(series.cell_unit) {
                    return Err(ExportFault::MixedUnits(row.line));
                }
            } else if !series.has_traffic {
                series.cell_unit = unit.or(series.cell_unit);
            }
            self.collector.push(
                index,
                RawSample {
                    time,
                    length,
                    value,
                },
            )?;
        }
        let is_wanted = |index: &usize| self.collector.series[*index].is_wanted;
        let is_record =
            columns.status.is_none() || self.values.iter().any(|(bytes, _)| *bytes > 0.0);
        if self.is_flow && is_record && self.series.first().is_some_and(is_wanted) {
            self.collector.flows.push(LoggedFlow {
                start: time,
                duration: length,
            });
        }
        Ok(())
    }

    /// tshark's dates have no fractions, so rows that are not whole seconds long are counted.
    fn even_row(&mut self, even: EvenRows, shown: Timestamp) -> (Timestamp, Span) {
        let first = *self.first_time.get_or_insert(shown);
        let start = match even.length.seconds().fract() == 0.0 {
            true => shown,
            false => first + even.length * self.collector.rows,
        };
        let left = even.total.map(|total| (first + total).since(start));
        let left = left.filter(|left| *left > Span::ZERO);
        (
            start,
            left.map_or(even.length, |left| left.min(even.length)),
        )
    }

    #[inline]
    fn find_series(&mut self, columns: &ExportColumns, row: &SampleRow) -> Result<(), ExportFault> {
        self.key.clear();
        let sides = columns.sides.iter().flatten();
        for &index in columns.labels.iter().chain(&columns.fields).chain(sides) {
            self.key.extend_from_slice(row.cell(index));
            self.key.push(0);
        }
        if self.key.is_empty() && !self.series.is_empty() {
            return Ok(());
        }
        if !self.by_key.contains_key(&self.key) {
            let series = self.open_series(columns, row)?;
            self.by_key.insert(self.key.clone(), series);
        }
        self.series.clone_from(&self.by_key[&self.key]);
        Ok(())
    }

    #[cold]
    fn open_series(
        &mut self,
        columns: &ExportColumns,
        row: &SampleRow,
    ) -> Result<Vec<usize>, ExportFault> {
        if self.key.len() > 4096 || self.by_key.len() >= 100_000 {
            return Err(ExportFault::TooLarge(
                "100,000 series, or 4 KiB in the name of one",
            ));
        }
        if columns.values.len() > 10_000 {
            return Err(ExportFault::TooLarge("10,000 columns"));
        }
        let text = |indices: &[usize], last: &str| {
            let cells: Vec<_> = indices
                .iter()
                .map(|index| decoded(row.cell(*index)))
                .collect();
            joined(cells.iter().map(|cell| &cell[..]).chain([last]))
        };
        let is_local = (columns.sides)
            .map(|sides| sides.map(|index| is_in("t true", &decoded(row.cell(index)))));
        let mut series = Vec::new();
        for (number, column) in columns.values.iter().enumerate() {
            let sender = is_local.filter(|[first, second]| first != second);
            let direction = sender.map(|local| {
                if local[number % 2] {
                    Direction::Out
                } else {
                    Direction::In
                }
            });
            let heading = joined([direction.map_or("", Direction::key), &column.heading]);
            let mut name = SeriesName::new(
                &text(&columns.labels, &column.label),
                &text(&columns.fields, &heading),
            );
            if !name.mentions_unit
                || columns.title_unit.is_some()
                    && name.unit.is_none_or(|unit| !unit.per_second)
                    && !columns.is_plain
            {
                name.unit = columns
                    .title_unit
                    .or(columns.is_plain.then_some(ValueUnit::BYTES));
            }
            let namesakes = columns.values[..number]
                .iter()
                .filter(|other| other.heading == column.heading);
            let key = (name.full.clone(), namesakes.count());
            let index = match self.by_name.get(&key) {
                Some(index) => *index,
                None => self.collector.open(name, column.unit)?,
            };
            self.collector.series[index].is_plain = columns.is_plain;
            self.by_name.insert(key, index);
            series.push(index);
        }
        Ok(series)
    }
}
