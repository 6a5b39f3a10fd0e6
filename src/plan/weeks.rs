//! A series cut into weeks, counted back from its end.

use super::{DAY, WEEK};
use crate::{
    input::Interval,
    units::{Rate, Span, Timestamp},
};

/// Two years. Older traffic says little about a link's next months.
const MAX_WEEKS: u64 = 104;

/// Intervals this many times as long as the newest were consolidated, as RRD files do with old
/// rows. A smaller ratio is the jitter of polling.
const MIN_CONSOLIDATION: f64 = 1.9;

#[derive(Debug)]
pub struct WeeklyHistory {
    /// Oldest first, and at least one.
    pub weeks: Vec<HistoryWeek>,
    pub end: Timestamp,
    /// Whether some weeks had longer intervals than the newest, and were scaled up for it.
    pub is_rescaled: bool,
}

#[derive(Debug)]
pub struct HistoryWeek {
    pub rates: RateDistribution,
    /// `None` if too little of the week is known.
    pub percentile: Option<Rate>,
    /// The median length of its intervals.
    step: Span,
}

impl WeeklyHistory {
    /// `None` if there are no intervals.
    pub fn of(intervals: &[Interval], percentile: f64) -> Option<Self> {
        let end = intervals.last()?.end();
        let week_of = |interval: &Interval| end.since(middle(interval)).nanos() / WEEK.nanos();
        let recent = &intervals[intervals.partition_point(|old| week_of(old) >= MAX_WEEKS)..];
        let mut groups = vec![&recent[..0]; week_of(recent.first()?) as usize + 1];
        for group in recent.chunk_by(|a, b| week_of(a) == week_of(b)) {
            *groups.get_mut(week_of(&group[0]) as usize)? = group;
        }
        groups.reverse();
        let mut weeks: Vec<_> = groups.iter().map(|group| HistoryWeek::of(group)).collect();

        // A week counts with a day of data. A series that has no such week makes do with less.
        let best = weeks.iter().map(|week| week.rates.time()).max()?;
        let min_time = DAY.min(Span::from_nanos(best.nanos() / 2));
        let is_known = |week: &HistoryWeek| week.rates.time() >= min_time.max(Span::from_nanos(1));
        let newest = weeks.iter().rposition(is_known)?;
        let (step, fine) = (
            weeks[newest].step,
            weeks[newest].rates.percentile(percentile),
        );
        let mut is_rescaled = false;
        for week in weeks.iter_mut().filter(|week| is_known(week)) {
            // Longer averages have lower peaks, which would pass for growth. The newest week shows
            // how much lower.
            if is_coarser(week.step, step) {
                let coarse = RateDistribution::of(&averaged(groups[newest], week.step));
                let factor = fine / coarse.percentile(percentile);
                week.rates
                    .scale(if factor.is_normal() { factor } else { 1.0 });
                is_rescaled = true;
            }
            week.percentile = Some(week.rates.percentile(percentile));
        }
        Some(Self {
            weeks,
            end,
            is_rescaled,
        })
    }

    /// The usual length of the newest intervals.
    pub fn step(&self) -> Span {
        let newest = self.weeks.iter().rfind(|week| week.percentile.is_some());
        newest.map_or(Span::ZERO, |week| week.step)
    }

    pub fn known_time(&self) -> Span {
        known_time(&self.weeks)
    }

    /// The last `count` weeks, or as many as follow the last one that was scaled up.
    pub fn last_as_read(&self, count: usize) -> &[HistoryWeek] {
        let weeks = self.weeks.iter().rev().take(count);
        let count = weeks
            .take_while(|week| !is_coarser(week.step, self.step()))
            .count();
        &self.weeks[self.weeks.len() - count..]
    }
}

impl HistoryWeek {
    fn of(intervals: &[Interval]) -> Self {
        let mut lengths: Vec<_> = intervals.iter().map(|interval| interval.length).collect();
        lengths.sort_unstable();
        Self {
            rates: RateDistribution::of(intervals),
            percentile: None,
            step: lengths.get(lengths.len() / 2).copied().unwrap_or_default(),
        }
    }
}

fn is_coarser(step: Span, than: Span) -> bool {
    step.seconds() >= MIN_CONSOLIDATION * than.seconds()
}

pub fn known_time(weeks: &[HistoryWeek]) -> Span {
    (weeks.iter()).fold(Span::ZERO, |sum, week| sum + week.rates.time())
}

/// The share of the known time of `weeks` in which the rate was above `rate`.
pub fn share_above(weeks: &[HistoryWeek], rate: Rate) -> f64 {
    let below = (weeks.iter()).fold(Span::ZERO, |sum, week| sum + week.rates.time_up_to(rate));
    1.0 - below.seconds() / known_time(weeks).seconds()
}

/// The percentile of `weeks` together, by bisection to a billionth of their peak.
pub fn pooled_percentile(weeks: &[HistoryWeek], percentile: f64) -> Rate {
    let allowed = 1.0 - percentile / 100.0;
    if share_above(weeks, Rate::default()) <= allowed {
        return Rate::default();
    }
    let peaks = weeks.iter().map(|week| week.rates.percentile(100.0));
    let mut high = peaks.fold(Rate::default(), |a, b| if b > a { b } else { a });
    let mut step = high;
    for _ in 0..30 {
        step = step * 0.5;
        if share_above(weeks, high - step) <= allowed {
            high = high - step;
        }
    }
    high
}

/// The rates of some intervals, each weighted by its length.
#[derive(Debug)]
pub struct RateDistribution {
    /// By ascending rate: a rate, and the time spent at or below it.
    cumulative: Vec<(Rate, Span)>,
}

impl RateDistribution {
    pub fn of(intervals: &[Interval]) -> Self {
        let mut cumulative: Vec<_> = intervals
            .iter()
            .map(|one| (one.rate(), one.length))
            .collect();
        cumulative
            .sort_unstable_by(|a, b| a.0.bytes_per_second().total_cmp(&b.0.bytes_per_second()));
        let mut sum = Span::ZERO;
        for (_, time) in &mut cumulative {
            sum += *time;
            *time = sum;
        }
        Self { cumulative }
    }

    /// The highest rate that is left once the top (100 − `percentile`)% of the time is dropped.
    pub fn percentile(&self, percentile: f64) -> Rate {
        // The factor keeps rounding from skipping a rank that fits exactly.
        let wanted = self.time().seconds() * percentile / 100.0 * (1.0 - 1e-12);
        let rank = (self.cumulative).partition_point(|(_, time)| time.seconds() < wanted);
        self.cumulative
            .get(rank)
            .map_or(Rate::default(), |&(rate, _)| rate)
    }

    pub fn time(&self) -> Span {
        self.cumulative.last().map_or(Span::ZERO, |&(_, time)| time)
    }

    pub fn count(&self) -> usize {
        self.cumulative.len()
    }

    fn time_up_to(&self, rate: Rate) -> Span {
        let count = self.cumulative.partition_point(|&(own, _)| own <= rate);
        self.cumulative[..count]
            .last()
            .map_or(Span::ZERO, |&(_, time)| time)
    }

    fn scale(&mut self, factor: f64) {
        self.cumulative
            .iter_mut()
            .for_each(|(rate, _)| *rate = *rate * factor);
    }
}

pub fn middle(interval: &Interval) -> Timestamp {
    interval.start + Span::from_nanos(interval.length.nanos() / 2)
}

/// Joins the intervals whose middles lie in the same multiple of `step`. Longer ones stay as they are.
pub fn averaged(intervals: &[Interval], step: Span) -> Vec<Interval> {
    let block =
        |interval: &Interval| i128::from(middle(interval).nanos()).div_euclid(step.nanos().into());
    let join = |group: &[Interval]| Interval {
        start: group[0].start,
        length: (group.iter()).fold(Span::ZERO, |sum, interval| sum + interval.length),
        bytes: group.iter().map(|interval| interval.bytes).sum(),
    };
    let is_short = |interval: &Interval| is_coarser(step, interval.length);
    let belong_together =
        |a: &Interval, b: &Interval| is_short(a) && is_short(b) && block(a) == block(b);
    intervals.chunk_by(belong_together).map(join).collect()
}
