//! How one table writes its numbers and dates, and the reading of cells by that.
//!
//! The first cell that has only one reading fixes the decimal mark or date order for the whole
//! table. Until then, a cell with two different readings is an error.

use jiff::tz::TimeZone;

use super::{
    DateOrder, DecimalMark, TableOptions, TimeUnit, date,
    fault::CellFault,
    number::{self, Decimal},
    sample, zone,
};

/// A petabyte: a day of a full 100 Gbit/s link, and far from overflowing a sum.
const MAX_BYTES: i64 = 1_000_000_000_000_000;

#[derive(Clone, Default)]
pub struct TableNotation {
    mark: Option<DecimalMark>,
    order: Option<DateOrder>,
    zone: Option<TimeZone>,
    /// The latest local time in UTC, in nanoseconds.
    previous: i64,
    /// How many counts of bytes had a fraction.
    pub rounded: u64,
}

/// How a column writes its times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeNotation {
    Number(TimeUnit),
    Date,
    /// Days since 30 December 1899, as spreadsheets count them.
    SerialDate,
    /// With the latest time, to tell when midnight passes.
    TimeOfDay(Option<i64>),
}

impl TableNotation {
    /// Learns what it can from the first cells of the columns of `times` and of other `numbers`.
    pub fn learn(options: &TableOptions, times: &[&[u8]], numbers: &[&[u8]]) -> Self {
        let mut notation = Self {
            mark: options.decimal_mark,
            order: options.date_order,
            zone: options.time_zone.clone(),
            ..Self::default()
        };
        for cell in times.iter().chain(numbers) {
            if notation.mark.is_none() {
                notation.number(cell, CellFault::NotATime).ok();
            }
            if notation.order.is_none() {
                notation.date(cell).ok();
            }
        }
        notation.mark = notation.mark.or_else(|| mark_of_times(times));
        notation
    }

    /// Where no cell has shown the decimal mark, takes the first mark in `cells` for it. That is
    /// right for numbers written by a program that never groups thousands.
    pub fn assume_ungrouped(&mut self, cells: &[&[u8]]) {
        let mut bytes = cells.iter().copied().flatten();
        self.mark = self.mark.or(bytes.find_map(|byte| match byte {
            b'.' => Some(DecimalMark::Point),
            b',' => Some(DecimalMark::Comma),
            _ => None,
        }));
    }

    #[inline]
    pub fn value(&mut self, cell: &[u8]) -> Result<f64, CellFault> {
        match number::plain(cell, None, 0) {
            Some(whole) => Ok(whole as f64),
            None => Ok(self.number(cell, CellFault::NotBytes)?.to_f64()),
        }
    }

    /// As [`time`](Self::time), but a local date is converted from `--time-zone`. In the hour that
    /// comes twice, it is the instant nearer to the row before.
    #[inline]
    pub fn instant(&mut self, cell: &[u8], notation: &mut TimeNotation) -> Result<i64, CellFault> {
        let time = self.time(cell, notation)?;
        match &self.zone {
            Some(zone) if *notation == TimeNotation::Date && !date::has_offset(cell) => {
                let [earlier, later] = zone::instants(zone, time);
                let is_later = later.abs_diff(self.previous) < earlier.abs_diff(self.previous);
                self.previous = if is_later { later } else { earlier };
                Ok(self.previous)
            }
            _ => Ok(time),
        }
    }

    #[inline]
    pub fn bytes(&mut self, cell: &[u8]) -> Result<i64, CellFault> {
        let bytes = match number::plain(cell, None, 0) {
            Some(bytes) => Some(bytes),
            None => {
                let number = self.number(cell, CellFault::NotBytes)?;
                if number.is_negative() {
                    return Err(CellFault::Negative);
                }
                self.rounded += u64::from(!number.is_whole());
                number.scaled(0)
            }
        };
        bytes
            .filter(|bytes| *bytes <= MAX_BYTES)
            .ok_or(CellFault::TooManyBytes)
    }

    /// In nanoseconds.
    #[inline]
    pub fn time(&mut self, cell: &[u8], notation: &mut TimeNotation) -> Result<i64, CellFault> {
        if let TimeNotation::Number(unit) = *notation
            && let Some(nanos) = number::plain(cell, self.mark, unit.power())
        {
            return Ok(nanos);
        }
        self.any_time(cell, notation)
            .map_err(|problem| match problem {
                CellFault::NotATime if sample::is_value(cell) => CellFault::OtherKindOfTime,
                other => other,
            })
    }

    fn any_time(&mut self, cell: &[u8], notation: &mut TimeNotation) -> Result<i64, CellFault> {
        let nanos = match notation {
            TimeNotation::Number(unit) => {
                self.number(cell, CellFault::NotATime)?.scaled(unit.power())
            }
            TimeNotation::Date => self.date(cell)?.try_into().ok(),
            TimeNotation::SerialDate => {
                const DAYS_TO_1970: f64 = 25_569.0;
                let days = self.number(cell, CellFault::NotATime)?.to_f64() - DAYS_TO_1970;
                // Five decimals, as spreadsheets often keep, are within half a second.
                ((days * 86_400.0).round() as i64).checked_mul(1_000_000_000)
            }
            TimeNotation::TimeOfDay(latest) => {
                let time = date::time_of_day(cell).ok_or(CellFault::NotATime)?;
                // On whichever day brings it nearest to the row before.
                let behind = latest.map_or(0, |latest| latest.saturating_sub(time));
                let days = behind
                    .saturating_add(date::NANOS_PER_DAY / 2)
                    .div_euclid(date::NANOS_PER_DAY);
                *latest = days
                    .checked_mul(date::NANOS_PER_DAY)
                    .and_then(|day| day.checked_add(time));
                *latest
            }
        };
        nanos.ok_or(CellFault::TimeOutOfRange)
    }

    fn number(&mut self, cell: &[u8], invalid: CellFault) -> Result<Decimal, CellFault> {
        let problems = [invalid, CellFault::OtherMark, CellFault::AmbiguousMark];
        read_either_way(&mut self.mark, DecimalMark::BOTH, problems, |mark| {
            Decimal::parse(cell, mark)
        })
    }

    fn date(&mut self, cell: &[u8]) -> Result<i128, CellFault> {
        let problems = [
            CellFault::NotATime,
            CellFault::OtherOrder,
            CellFault::AmbiguousOrder,
        ];
        read_either_way(&mut self.order, DateOrder::BOTH, problems, |order| {
            date::date_time(cell, order)
        })
    }
}

impl TimeNotation {
    /// The notation of a column that starts with `cells`, and whose numbers may have a known `unit`.
    pub fn of(cells: &[&[u8]], unit: Option<TimeUnit>) -> Self {
        let notation = cells.iter().find_map(|cell| match sample::number(cell) {
            Some(first) => Some(Self::Number(unit.unwrap_or_else(|| epoch_unit(first)))),
            None if sample::is_date(cell) => Some(Self::Date),
            None => sample::is_time_of_day(cell).then_some(Self::TimeOfDay(None)),
        });
        notation.unwrap_or(Self::Number(unit.unwrap_or(TimeUnit::Seconds)))
    }
}

/// Seconds, unless `time` is too large for that and in a finer unit falls between 1990 and 2100.
fn epoch_unit(time: Decimal) -> TimeUnit {
    const RECENT: std::ops::Range<i64> = 631_152_000_000_000_000..4_102_444_800_000_000_000;
    [
        TimeUnit::Milliseconds,
        TimeUnit::Microseconds,
        TimeUnit::Nanoseconds,
    ]
    .into_iter()
    .find(|unit| {
        time.scaled(unit.power())
            .is_some_and(|nanos| RECENT.contains(&nanos))
    })
    .unwrap_or(TimeUnit::Seconds)
}

/// The mark in times like `1.250`, which is a decimal one unless they would then run backwards, as
/// in 600, 900, 1.200.
fn mark_of_times(times: &[&[u8]]) -> Option<DecimalMark> {
    let [point, comma] = DecimalMark::BOTH.map(|mark| {
        let times = times
            .iter()
            .filter_map(|cell| Decimal::parse(cell, mark)?.scaled(3));
        let times: Vec<_> = times.collect();
        let steps_back = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
        (steps_back, times)
    });
    match point.cmp(&comma) {
        std::cmp::Ordering::Less => Some(DecimalMark::Point),
        std::cmp::Ordering::Equal => None,
        std::cmp::Ordering::Greater => Some(DecimalMark::Comma),
    }
}

/// Reads a cell in the `known` one of two `ways`, which becomes known if only one of them works.
fn read_either_way<Way: Copy, Value: PartialEq>(
    known: &mut Option<Way>,
    ways: [Way; 2],
    [invalid, other_way, ambiguous]: [CellFault; 3],
    read: impl Fn(Way) -> Option<Value>,
) -> Result<Value, CellFault> {
    if let Some(value) = known.and_then(&read) {
        return Ok(value);
    }
    let (way, value) = match ways.map(read) {
        [None, None] => return Err(invalid),
        _ if known.is_some() => return Err(other_way),
        [Some(one), Some(other)] => return (one == other).then_some(one).ok_or(ambiguous),
        [Some(value), None] => (ways[0], value),
        [None, Some(value)] => (ways[1], value),
    };
    *known = Some(way);
    Ok(value)
}
