//! One series' samples into intervals: what its values are, and how long each row lasts.

use super::{
    counter,
    fault::{ExportFault, quoted},
    name::{CounterName, SeriesName},
    order,
    series::{Interval, IntervalSeries, RawSample, RowTiming, median_length},
    steps,
};
use crate::{
    input::{
        Finding, FindingKind, TableOptions,
        table::{ValueUnit, rising::rises_like_counter},
    },
    units::{Span, Timestamp, grouped},
};

/// Traffic may climb for a morning, but only a counter does so for this many rows.
const MIN_RISING_ROWS: usize = 100;
/// An exabyte in one row: weeks of a large internet exchange, and within a u64.
pub const MAX_BYTES: f64 = 1e18;

#[derive(Debug, Default)]
pub struct RawSeries {
    pub name: SeriesName,
    /// The unit that the format defines.
    pub format_unit: Option<ValueUnit>,
    /// The unit of the first cell that had one. The values are then already in bytes.
    pub cell_unit: Option<ValueUnit>,
    /// Whether any value so far is other than zero.
    pub has_traffic: bool,
    /// Whether it is the column of a plain table of time and bytes.
    pub is_plain: bool,
    /// Whether `--series` matches it.
    pub is_wanted: bool,
    pub samples: Vec<RawSample>,
}

/// The stretches of unknown time between intervals.
#[derive(Default)]
pub struct UnknownTime {
    count: u64,
    total: Span,
    first: Option<Timestamp>,
}

impl RawSeries {
    pub fn stated_unit(&self) -> Option<ValueUnit> {
        self.cell_unit.or(self.format_unit).or(self.name.unit)
    }

    pub fn assemble(
        mut self,
        timing: RowTiming,
        is_local: bool,
        options: &TableOptions,
        warnings: &mut Vec<String>,
    ) -> Result<IntervalSeries, ExportFault> {
        let (name, mut findings) = (quoted(&self.name.full), Vec::new());
        order::sort(
            &mut self.samples,
            is_local,
            options.time_zone.as_ref(),
            &mut findings,
        );
        self.drop_sign()
            .map_err(|time| ExportFault::MixedSigns(name.clone(), time))?;
        let (unit, is_counter) = self.meaning(timing, options, warnings)?;
        let join = |kept: &RawSample, other: f64| {
            let may_be_next_hour = is_local && order::may_change_clocks(kept.time);
            match self.is_plain && !unit.per_second && !is_counter && !may_be_next_hour {
                true => kept.value + other,
                false => kept.value.max(other),
            }
        };
        order::remove_repeats(&mut self.samples, join, &mut findings)
            .map_err(|time| ExportFault::RepeatedTimes(name.clone(), time))?;

        drop_padding(&mut self.samples);

        let mut unknown = UnknownTime::default();
        let mut shown = self.cell_unit.unwrap_or(unit).to_string();
        let mut intervals = if is_counter {
            let width = counter::width(&self.samples, self.name.counter, unit);
            shown = format!("{width}-bit counter of {shown}");
            counter::differences(self.samples, width, &mut unknown, &mut findings)
        } else {
            rows(self.samples, unit, timing, &mut unknown)
                .ok_or(ExportFault::Uneven(name.clone()))?
        };
        for interval in &mut intervals {
            interval.bytes *= unit.bytes;
            if interval.bytes > MAX_BYTES {
                return Err(ExportFault::TooManyBytes(name, interval.start));
            }
        }
        findings.extend(unknown.finding());
        let step = steps::usual(intervals.iter().map(|each| each.length).collect());
        let typical = median_length(&intervals);
        Ok(IntervalSeries {
            link: self.name.link,
            direction: self.name.direction,
            step,
            averaged_over: if steps::skips_a_row(typical, step) {
                typical
            } else {
                step
            },
            intervals,
            findings,
            unit: shown,
        })
    }

    /// Graphs draw one direction below the axis. A series with both signs is an error.
    fn drop_sign(&mut self) -> Result<(), Timestamp> {
        if let Some(negative) = self.samples.iter().find(|sample| sample.value < 0.0) {
            if self.samples.iter().any(|sample| sample.value > 0.0) {
                return Err(negative.time);
            }
            (self.samples.iter_mut()).for_each(|sample| sample.value = sample.value.abs());
        }
        Ok(())
    }

    /// The unit of the values, and whether they are running totals.
    fn meaning(
        &self,
        timing: RowTiming,
        options: &TableOptions,
        warnings: &mut Vec<String>,
    ) -> Result<(ValueUnit, bool), ExportFault> {
        let name = || quoted(&self.name.full);
        let unit = match (self.cell_unit, options.unit) {
            // A panel that shows a rate in "MB" is common, so --unit may add the "per second".
            (Some(cell), given) => Some(ValueUnit {
                bytes: 1.0,
                per_second: cell.per_second || given.is_some_and(|unit| unit.per_second),
            }),
            (None, given) => self.format_unit.or(given).or(self.name.unit),
        };
        if let (Some(stated), Some(given), None) =
            (self.stated_unit(), options.unit, self.cell_unit)
            && stated != given
            && (self.format_unit.is_some() || stated != ValueUnit::BYTES)
        {
            let read = unit.unwrap_or(given);
            warnings.push(format!(
                "the file has {} in {stated}, and --unit says {given}; it is read as {read}",
                name()
            ));
        }
        let unit = match unit {
            Some(unit) if options.counter && unit.per_second => {
                return Err(ExportFault::RateAsCounter(name()));
            }
            None if options.counter && !self.name.mentions_unit && !self.name.is_other => {
                ValueUnit::BYTES
            }
            None => return Err(ExportFault::NoUnit(name())),
            Some(unit) => unit,
        };
        if options.counter || unit.per_second || self.format_unit.is_some() {
            return Ok((unit, options.counter));
        }
        let values = || {
            self.samples
                .iter()
                .map(|sample| sample.value)
                .filter(|value| !value.is_nan())
        };
        let rises =
            rises_like_counter(values()) || counter::wraps_often(&values().collect::<Vec<_>>());
        let fractions = values().filter(|value| value.fract() != 0.0).count();
        let is_counter = match self.name.counter {
            Some(_) if rises || values().is_sorted() => true,
            _ if options.unit.is_some() => {
                let text = || {
                    format!(
                        "{} rises like a running total; if it is one, give --counter",
                        name()
                    )
                };
                warnings.extend(rises.then(text));
                false
            }
            // A counter that wraps in most rows looks like noise that fills all 32 bits.
            Some(CounterName::Bits32) if fractions == 0 && counter::fills_32_bits(values()) => true,
            Some(_) if !self.is_plain => return Err(ExportFault::NoUnit(name())),
            _ if rises && self.name.direction.is_some() && values().count() >= MIN_RISING_ROWS => {
                true
            }
            _ if rises => return Err(ExportFault::MaybeCounter(name())),
            // These tools store rates, under whatever name the counter had.
            _ if timing == RowTiming::End && self.cell_unit.is_none() => {
                return Err(ExportFault::NoUnit(name()));
            }
            // Bytes are whole, so a series of fractions is a rate under the name of its counter.
            _ if unit == ValueUnit::BYTES
                && !self.is_plain
                && self.cell_unit.is_none()
                && 2 * fractions > values().count() =>
            {
                return Err(ExportFault::NoUnit(name()));
            }
            _ => false,
        };
        Ok((unit, is_counter))
    }
}

/// A table that joins several series, or has finer rows than its polls, pads each series with empty
/// cells between its regular values. Those are no unknown time.
fn drop_padding(samples: &mut Vec<RawSample>) {
    let known = || samples.iter().filter(|sample| !sample.value.is_nan());
    if 3 * known().count() <= 2 * samples.len() {
        let known: Vec<_> = known().copied().collect();
        if steps::is_slower_and_regular(&known, samples) {
            *samples = known;
        }
    }
}

/// Rates or amounts as intervals, still in `unit`. `None` if amounts come at random times.
fn rows(
    samples: Vec<RawSample>,
    unit: ValueUnit,
    timing: RowTiming,
    unknown: &mut UnknownTime,
) -> Option<Vec<Interval>> {
    let steps = steps::between(&samples);
    let expected = steps::expected(&steps);
    let has_lengths = samples.iter().any(|sample| sample.length > Span::ZERO);
    if !unit.per_second
        && !has_lengths
        && steps.len() > 1
        && steps::regularity(&steps, &expected) < 0.5
    {
        return None;
    }
    let at_end = match timing {
        RowTiming::Start | RowTiming::Flow => false,
        RowTiming::End | RowTiming::SincePrevious => true,
        RowTiming::Unstated => unit.per_second || amounts_follow_their_steps(&samples, &steps),
    };
    let mut intervals: Vec<Interval> = Vec::with_capacity(samples.len());
    for (index, sample) in samples.iter().enumerate() {
        let beside = if at_end { index.wrapping_sub(1) } else { index };
        let usual = expected.get(beside).or(if at_end {
            expected.first()
        } else {
            expected.last()
        });
        let own = Some(sample.length).filter(|length| *length > Span::ZERO);
        let length = match (steps.get(beside), own.or(usual.copied())) {
            (Some(&step), _) if timing == RowTiming::SincePrevious => step,
            (Some(&step), Some(length)) if !steps::skips_a_row(step, length) => step,
            (_, length) => length.unwrap_or_default(),
        };
        if sample.value.is_nan() || length == Span::ZERO {
            continue;
        }
        let start = if at_end {
            sample.time - length
        } else {
            sample.time
        };
        if let Some(previous) = intervals.last() {
            unknown.add(previous.end(), start);
        }
        let seconds = if unit.per_second {
            length.seconds()
        } else {
            1.0
        };
        let bytes = sample.value * seconds;
        intervals.push(Interval {
            start,
            length,
            bytes,
        });
    }
    Some(intervals)
}

/// Whether rates vary clearly less if each amount is of the time before its row, as a poller that
/// is sometimes late writes them.
fn amounts_follow_their_steps(samples: &[RawSample], steps: &[Span]) -> bool {
    let roughness = |samples: &[RawSample]| {
        let rate = |index: usize| samples[index].value / steps[index].seconds();
        let changes = (1..steps.len()).map(|index| (rate(index) - rate(index - 1)).abs());
        changes.filter(|change| !change.is_nan()).sum::<f64>()
    };
    let is_even = steps
        .iter()
        .all(|step| step.nanos().is_multiple_of(steps[0].nanos()));
    !is_even && roughness(&samples[1..]) < 0.8 * roughness(samples)
}

impl UnknownTime {
    pub fn add(&mut self, from: Timestamp, to: Timestamp) {
        if to > from {
            self.count += 1;
            self.total += to.since(from);
            self.first.get_or_insert(from);
        }
    }

    pub fn finding(&self) -> Option<Finding> {
        let gaps = match self.count {
            1 => "a gap".to_owned(),
            count => format!("{} gaps, the first", grouped(count)),
        };
        let text = format!(
            "{} of the input is unknown, in {gaps} from {}; it is left out, and a burst in it \
             would be missed",
            self.total,
            moment(self.first?)
        );
        Some(Finding::unrepaired(FindingKind::Gap, text))
    }
}

/// A date, or seconds where times count from the start of the input.
pub fn moment(time: Timestamp) -> String {
    match time.is_dated() {
        true => time.to_string(),
        false => format!("{} s", time.seconds()),
    }
}
