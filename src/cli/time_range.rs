//! `--from` and `--to`: a part of the input, by the packets' own times.

use std::{ops::Range, str::FromStr};

use jiff::{civil, tz::TimeZone};

use super::UsageError;
use crate::{
    input::Packet,
    units::{Span, Timestamp},
};

const DAY: Span = Span::from_secs(86_400);

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct TimeRangeArgs {
    /// Leave out what came before this: a time from the first packet such as 20m, a date and time such as 2026-03-01T22:00:00 or a time of day (UTC unless it has a zone), or seconds since 1970
    #[arg(long, value_name = "TIME")]
    from: Option<TimeBound>,
    /// Leave out what came from this time on; written as for --from
    #[arg(long, value_name = "TIME")]
    to: Option<TimeBound>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum TimeBound {
    At(Timestamp),
    AfterFirst(Span),
    /// Since midnight UTC.
    TimeOfDay(Span),
}

/// Picks the packets of a range out of an input.
#[derive(Debug, Default)]
pub struct TimeRangeFilter {
    args: TimeRangeArgs,
    /// The range, and the times that the input has covered so far.
    times: Option<(Range<Timestamp>, Range<Timestamp>)>,
    kept: Vec<Packet>,
    has_kept: bool,
}

impl From<TimeRangeArgs> for TimeRangeFilter {
    fn from(args: TimeRangeArgs) -> Self {
        Self {
            args,
            ..Self::default()
        }
    }
}

impl TimeRangeFilter {
    /// The packets of `batch` that are in the range.
    pub fn keep<'a>(&'a mut self, batch: &'a [Packet]) -> &'a [Packet] {
        if !self.args.is_given() {
            return batch;
        }
        self.kept.clear();
        if self.times.is_none() {
            self.times = first_time(batch).map(|first| (self.args.range(first), first..first));
        }
        if let Some((range, seen)) = &mut self.times {
            for (packet, time) in batch.iter().filter_map(|it| Some((it, it.time?))) {
                seen.end = seen.end.max(time);
                self.kept.extend(range.contains(&time).then_some(packet));
            }
        }
        self.has_kept |= !self.kept.is_empty();
        &self.kept
    }

    /// Fails if the input had packets, and none was in the range.
    pub fn finish(&self) -> Result<(), UsageError> {
        match &self.times {
            Some((range, _)) if range.is_empty() => Err(UsageError(
                "--to must be later than --from; a time such as 20m counts from the first packet in both".to_owned(),
            )),
            Some((_, seen)) if !self.has_kept => Err(UsageError(format!(
                "no packet lies between --from and --to: the input covers the {} from {}",
                seen.end.since(seen.start),
                match seen.start.is_dated() {
                    true => seen.start.to_string(),
                    false => format!("{} s", seen.start.seconds()),
                }
            ))),
            _ => Ok(()),
        }
    }
}

/// The time of the first packet, unless the packets after it show it to be a stray.
fn first_time(batch: &[Packet]) -> Option<Timestamp> {
    let times: Vec<_> = batch.iter().filter_map(|it| it.time).take(16).collect();
    let is_near = |pair: &&[Timestamp]| pair[0].since(pair[1]).max(pair[1].since(pair[0])) <= DAY;
    times
        .windows(2)
        .find(is_near)
        .unwrap_or(&times)
        .first()
        .copied()
}

impl TimeRangeArgs {
    pub fn is_given(self) -> bool {
        self.from.or(self.to).is_some()
    }

    fn range(self, first: Timestamp) -> Range<Timestamp> {
        let resolve = |bound: Option<TimeBound>, open| match bound {
            None => Timestamp::from_nanos(open),
            Some(TimeBound::AfterFirst(span)) => first + span,
            // `--from 90` on a capture with dates cannot mean 1970.
            Some(TimeBound::At(time)) if first.is_dated() && !time.is_dated() => {
                first + time.since(Timestamp::default())
            }
            Some(TimeBound::At(time)) => time,
            // The nearest such time, from an hour before the first packet on.
            Some(TimeBound::TimeOfDay(time)) => {
                let earliest = first - Span::from_secs(3600);
                let ahead = (time.nanos() as i64).saturating_sub(earliest.nanos());
                earliest + Span::from_nanos(ahead.rem_euclid(DAY.nanos() as i64) as u64)
            }
        };
        resolve(self.from, i64::MIN)..resolve(self.to, i64::MAX)
    }
}

impl FromStr for TimeBound {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().trim_end_matches(" UTC");
        let at = |nanos: i128| Some(Self::At(Timestamp::from_nanos(nanos.try_into().ok()?)));
        let seconds = || {
            let seconds = text.parse::<f64>().ok().filter(|it| *it >= 0.0)?;
            at(((seconds * 1e6).round() as i128).saturating_mul(1000))
        };
        let date = || {
            let in_utc = || TimeZone::UTC.to_timestamp(text.parse().ok()?).ok();
            let time: jiff::Timestamp = text.parse().ok().or_else(in_utc)?;
            at(time.as_nanosecond())
        };
        let time_of_day = || {
            // jiff would ignore a zone here.
            let is_plain = text.chars().all(|c| c.is_ascii_digit() || ":.".contains(c));
            let time = text.parse::<civil::Time>().ok().filter(|_| is_plain)?;
            let since_midnight = time.duration_since(civil::Time::midnight());
            Some(Self::TimeOfDay(since_midnight.unsigned_abs().into()))
        };
        (seconds().or_else(|| text.parse().ok().map(Self::AfterFirst)))
            .or_else(date)
            .or_else(time_of_day)
            .ok_or("give a time from the first packet such as 20m, or a date and time such as 2026-03-01T22:00:00")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_write_a_time_gives_the_same_one() {
        // 2026-03-01 23:50:00 UTC, so that the range begins on the next day.
        let first = Timestamp::from_nanos(1_772_409_000_000_000_000);
        for text in [
            "20m",
            "1200",
            "1772410200",
            "00:10",
            "00:10:00.000",
            "2026-03-02T00:10:00Z",
            "2026-03-02T01:10+01:00",
            "2026-03-02 00:10",
            "2026-03-02 00:10:00 UTC",
        ] {
            let (from, to) = (Some(text.parse().expect(text)), None);
            let start = TimeRangeArgs { from, to }.range(first).start;
            assert_eq!(start, first + Span::from_secs(1200), "{text}");
        }
        for text in ["", "noon", "-5m", "NaN", "1e30", "25:00", "10:00+02:00"] {
            assert!(text.parse::<TimeBound>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_stray_first_stamp_is_not_the_first_packet() {
        let at = |seconds| Timestamp::default() + Span::from_secs(seconds);
        let batch = [0, 1_000_000, 1_000_001].map(|seconds| Packet::bare(at(seconds), 60));
        assert_eq!(first_time(&batch), Some(at(1_000_000)));
    }
}
