//! The times and lengths of an export's rows.

use super::{
    cell::ValueCell,
    columns::{ExportColumns, key},
    layouts::ExportLayout,
};
use crate::{
    input::{
        DecimalMark, TableOptions, TimeUnit,
        intervals::{name::is_in, steps},
        table::{
            date,
            fault::{CellFault, TableFault},
            layout::{self, ColumnPosition},
            notation::{TableNotation, TimeNotation},
            number::Decimal,
            packets,
            sample::{self, SampleRow},
        },
    },
    units::{Span, Timestamp},
};

/// The index of a cell, and what is wrong with it.
pub type BadCell = (usize, CellFault);

/// How the cells of one export are written.
#[derive(Clone)]
pub struct ExportNotation {
    pub numbers: TableNotation,
    times: TimeNotation,
    /// Whether the times are those of a local clock.
    pub is_local: bool,
}

/// By `--time-column`, the layout, a usual heading, or else as the first column of dates.
pub fn position(
    layout: &ExportLayout,
    header: &SampleRow,
    rows: &[SampleRow],
    options: &TableOptions,
) -> Result<ColumnPosition, TableFault> {
    let ([wanted, _], headings) = (packets::columns(options), header.headings());
    let first = rows.iter().find(|row| row.values() > 0).or(rows.first());
    let of_layout = || {
        let mut names = layout.time.split(' ').filter(|name| !name.is_empty());
        names.find_map(|name| headings.iter().position(|heading| heading.full == name))
    };
    let of_dates = || {
        let is_time = |(cell, heading): (&Vec<u8>, &Vec<u8>)| {
            let seconds = sample::number(cell).and_then(|number| number.scaled(0));
            sample::is_date(start_of_range(cell))
                || names_dates(heading)
                || key(heading).contains("time") && seconds > Some(1_000_000_000)
        };
        let index = first?.cells.iter().zip(&header.cells).position(is_time)?;
        Some(index + usize::from(first?.date_before(index + 1).is_some()))
    };
    let index = match wanted.choice {
        Some(_) => wanted.chosen_index().or_else(|| wanted.find(&headings)),
        None => of_layout()
            .or_else(|| wanted.find(&headings))
            .or_else(of_dates),
    };
    let index = index.filter(|index| *index < headings.len());
    let index = index.ok_or_else(|| layout::not_found(&wanted, header))?;
    Ok(ColumnPosition {
        index,
        date: first.and_then(|row| row.date_before(index)),
        unit: headings[index].time_unit(),
    })
}

fn names_dates(heading: &[u8]) -> bool {
    key(heading)
        .split('_')
        .any(|word| is_in("date datetime datum fecha day", word))
}

/// PRTG shows `3/17/2025 12:00:00 AM - 12:05:00 AM`.
pub fn start_of_range(cell: &[u8]) -> &[u8] {
    let end = cell.windows(3).position(|three| three == b" - ");
    &cell[..end.unwrap_or(cell.len())]
}

impl ExportNotation {
    /// `may_group` is false where the tool is known never to group thousands.
    pub fn learn(
        columns: &ExportColumns,
        rows: &[SampleRow],
        may_group: bool,
        options: &TableOptions,
    ) -> Self {
        let cells = |index| rows.iter().map(move |row| row.cell(index));
        let first_index = columns.time.date.unwrap_or(columns.time.index);
        let times: Vec<_> = cells(first_index).map(start_of_range).collect();
        let indices = (columns.values.iter().map(|column| column.index)).chain(columns.duration);
        let numbers = indices
            .flat_map(cells)
            .filter_map(|cell| match ValueCell::of(cell) {
                ValueCell::Number(number, _) => Some(number),
                _ => None,
            });
        let numbers: Vec<_> = numbers.collect();
        let unit = options.time_unit.or(columns.time.unit);
        let heading = columns.header.cell(columns.time.index);
        let mut notation = Self {
            numbers: TableNotation::learn(options, &times, &numbers),
            times: match unit.is_none() && are_serial_dates(&times, heading) {
                true => TimeNotation::SerialDate,
                false => TimeNotation::of(&times, unit),
            },
            is_local: false,
        };
        if !may_group {
            notation.numbers.assume_ungrouped(&numbers);
        }
        let first = cells(columns.time.index)
            .map(start_of_range)
            .find(|cell| sample::is_value(cell));
        notation.is_local = matches!(
            notation.times,
            TimeNotation::Date | TimeNotation::SerialDate
        ) && !first.is_some_and(date::has_offset)
            && !key(heading).contains("utc");
        notation
    }

    #[inline]
    pub fn time(&mut self, columns: &ExportColumns, row: &SampleRow) -> Result<Timestamp, BadCell> {
        let ColumnPosition { index, date, .. } = columns.time;
        let cell = match self.times {
            TimeNotation::Number(_) => row.cell(index),
            _ => start_of_range(row.cell(index)),
        };
        let nanos = match date {
            _ if cell.is_empty() => Err(CellFault::Empty),
            None => self.numbers.time(cell, &mut self.times),
            Some(date) => (self.numbers).time(&[row.cell(date), cell].join(&b' '), &mut self.times),
        };
        nanos
            .map(Timestamp::from_nanos)
            .map_err(|problem| match date {
                Some(date) if problem.is_ambiguity() => (date, problem),
                _ => (index, problem),
            })
    }

    /// Zero where the row does not say.
    #[inline]
    pub fn length(
        &mut self,
        columns: &ExportColumns,
        row: &SampleRow,
        start: Timestamp,
    ) -> Result<Span, BadCell> {
        let Some(index) = columns.duration.or(columns.end) else {
            return Ok(Span::ZERO);
        };
        let cell = row.cell(index);
        let nanos = if ValueCell::of(cell) == ValueCell::Unknown {
            Ok(0)
        } else if columns.duration.is_none() {
            let end = self.numbers.time(cell, &mut self.times);
            // The end precedes the start where a local clock was set back in between.
            end.map(|end| end.saturating_sub(start.nanos()).max(0))
        } else if cell.contains(&b':') {
            clock_duration(cell).ok_or(CellFault::NotATime)
        } else {
            (self.numbers).time(cell, &mut TimeNotation::Number(TimeUnit::Seconds))
        };
        let nanos = nanos.and_then(|nanos| u64::try_from(nanos).or(Err(CellFault::Negative)));
        nanos
            .map(Span::from_nanos)
            .map_err(|problem| (index, problem))
    }
}

/// nfdump's `00:02:15.000` and `1d 00:02:15.000`, in nanoseconds.
fn clock_duration(cell: &[u8]) -> Option<i64> {
    let text = str::from_utf8(cell).ok()?;
    let (days, clock) = text.split_once("d ").unwrap_or(("0", text));
    let days = i64::from(days.parse::<u16>().ok()?);
    Some(days * date::NANOS_PER_DAY + date::time_of_day(clock.as_bytes())?)
}

/// Whether `cells` are days since 1900 rather than seconds: nearly all fall in the years 1990 to
/// 2099, and the heading says "date", or as days they are whole seconds or a usual interval apart.
fn are_serial_dates(cells: &[&[u8]], heading: &[u8]) -> bool {
    const USUAL_MINUTES: [u64; 9] = [1, 2, 3, 5, 10, 15, 30, 60, 120];
    let day = |cell: &&[u8]| {
        let days = DecimalMark::BOTH.map(|mark| Some(Decimal::parse(cell, mark)?.to_f64()));
        days.into_iter()
            .flatten()
            .find(|days| (32_874.0..73_051.0).contains(days))
    };
    let numbers = cells.iter().filter(|cell| sample::number(cell).is_some());
    let numbers = numbers.take(100);
    let days: Vec<_> = numbers.clone().filter_map(day).collect();
    let steps = days
        .windows(2)
        .map(|pair| Span::from((pair[1] - pair[0]).abs() * 86_400.0));
    let steps: Vec<_> = steps.filter(|step| *step > Span::ZERO).collect();
    let step = steps::median(&steps).seconds();
    let is_usual = |minutes: &u64| (step - 60.0 * *minutes as f64).abs() < 1.0;
    let is_whole = |step: &Span| (step.seconds() - step.seconds().round()).abs() < 1e-4;
    let is_by_seconds = (0.5..60.0).contains(&step) && steps.iter().all(is_whole);
    4 * days.len() > 3 * numbers.count()
        && (names_dates(heading) || is_by_seconds || USUAL_MINUTES.iter().any(is_usual))
}
