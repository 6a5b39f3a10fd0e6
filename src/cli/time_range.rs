//! `--from` and `--to`: a part of the input, by the packets' own times.

use std::{ops::Range, str::FromStr};

use jiff::tz::TimeZone;

use super::UsageError;
use crate::{
    input::Packet,
    units::{Span, Timestamp},
};

const DAY: Span = Span::from_secs(86_400);

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct TimeRangeArgs {
    /// Leave out what came before this: a time from the first packet such as 20m, a date and time such as 2026-03-01T22:00:00 or a time of day such as 22:00 (UTC unless it has a zone), or seconds since 1970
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
    /// That time on 1 January 1970.
    TimeOfDay(Timestamp),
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
    pub fn keep<'a>(&'a mut self, batch: &'a mut [Packet]) -> &'a mut [Packet] {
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
        &mut self.kept
    }

    pub fn is_given(&self) -> bool {
        self.args.is_given()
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
        // A time of day is the first such time from `earliest` on.
        let resolve = |bound, earliest: Timestamp| match bound {
            TimeBound::AfterFirst(span) => first + span,
            // `--from 90` on a capture with dates cannot mean 1970.
            TimeBound::At(time) if first.is_dated() && !time.is_dated() => {
                first + time.since(Timestamp::default())
            }
            TimeBound::At(time) => time,
            TimeBound::TimeOfDay(time) => {
                let ahead = time.nanos().saturating_sub(earliest.nanos());
                earliest + Span::from_nanos(ahead.rem_euclid(DAY.nanos() as i64) as u64)
            }
        };
        let end = self.to.map(|to| resolve(to, first));
        let earliest = match (self.to, end) {
            (Some(TimeBound::TimeOfDay(_)), Some(end)) => end - DAY,
            _ => first - Span::from_secs(3600),
        };
        let start = self.from.map(|from| resolve(from, earliest));
        // After a date, `--to 22:30` is on that date.
        let end = self.to.map(|to| resolve(to, start.unwrap_or(first)));
        start.unwrap_or(Timestamp::from_nanos(i64::MIN))
            ..end.unwrap_or(Timestamp::from_nanos(i64::MAX))
    }
}

impl FromStr for TimeBound {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().trim_end_matches(" UTC");
        let at = |nanos: i128| Some(Timestamp::from_nanos(nanos.try_into().ok()?));
        let seconds = || {
            let seconds = text.parse::<f64>().ok().filter(|it| *it >= 0.0)?;
            at(((seconds * 1e6).round() as i128).saturating_mul(1000))
        };
        let date = |text: &str| {
            let in_utc = || TimeZone::UTC.to_timestamp(text.parse().ok()?).ok();
            let time: jiff::Timestamp = text.parse().ok().or_else(in_utc)?;
            at(time.as_nanosecond())
        };
        let time_of_day = || {
            let (hour, rest) = text.split_once(':')?;
            date(&format!("1970-01-01T{hour:0>2}:{rest}"))
        };
        (seconds().map(Self::At))
            .or_else(|| text.parse().ok().map(Self::AfterFirst))
            .or_else(|| date(text).map(Self::At))
            .or_else(|| time_of_day().map(Self::TimeOfDay))
            .ok_or("give a time from the first packet such as 20m, a time of day such as 22:00, or a date and time such as 2026-03-01T22:00:00")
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
            "0:10",
            "00:10Z",
            "19:10-05:00",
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
        for text in ["", "noon", "-5m", "NaN", "1e30", "25:00", ":"] {
            assert!(text.parse::<TimeBound>().is_err(), "{text}");
        }
    }

    #[test]
    fn two_times_of_day_are_the_first_such_period_that_the_input_reaches() {
        // 2026-03-01 08:00:00 UTC.
        let first = Timestamp::from_nanos(1_772_352_000_000_000_000);
        for (from, to, hours) in [
            ("06:00", "09:00", [-2.0, 1.0]),
            ("22:00", "02:00", [14.0, 18.0]),
            ("07:00", "07:30", [23.0, 23.5]),
            ("2026-03-03 08:00", "09:00", [48.0, 49.0]),
        ] {
            let (from, to) = (from.parse().ok(), to.parse().ok());
            let range = TimeRangeArgs { from, to }.range(first);
            let after_first = |time: Timestamp| (time.seconds() - first.seconds()) / 3600.0;
            assert_eq!([range.start, range.end].map(after_first), hours);
        }
    }

    #[test]
    fn a_stray_first_stamp_is_not_the_first_packet() {
        let at = |seconds| Timestamp::default() + Span::from_secs(seconds);
        let batch = [0, 1_000_000, 1_000_001].map(|seconds| Packet::bare(at(seconds), 60));
        assert_eq!(first_time(&batch), Some(at(1_000_000)));
    }
}
