//! Capacity planning: months of averages in, the capacity for the coming weeks out.
//!
//! The history is cut into weeks, and each week is reduced to one percentile of its rates. The
//! forecast works on the logarithms of those, so that errors are ratios. Its band and margin come
//! from the errors that it would have made on the same history. Nothing here reads a clock or a file.

mod billing;
mod bursts;
mod caveats;
mod ceiling;
pub mod consecutive;
mod date;
mod errors;
mod forecast;
mod level;
mod pattern;
mod record;
mod run_out;
#[cfg(test)]
mod tests;
mod weeks;

use std::cmp::Ordering;

pub use billing::BilledMonth;
pub use bursts::{BurstProfile, BurstSenders};
pub use caveats::{Caveat, CaveatKind};
pub use date::PlanDate;
pub use forecast::CapacityParts;
use jiff::tz::TimeZone;
pub use pattern::{BusyHour, WEEKDAYS, WeeklyPattern};
pub use record::PlanBacktest;
pub use run_out::{PlanStatus, RunOutDates};
use serde::Serialize;

use self::{forecast::WeeklyForecast, level::LevelHistory, weeks::WeeklyHistory};
use crate::{
    input::{Direction, Finding, FindingKind, IntervalSeries},
    units::{Rate, Span},
};

pub const DAY: Span = Span::from_secs(86_400);
pub const WEEK: Span = Span::from_secs(7 * 86_400);
const WEEKS_PER_YEAR: f64 = 365.25 / 7.0;

/// The question that is asked of every link.
#[derive(Clone, Debug, Serialize)]
pub struct PlanSettings {
    #[serde(rename = "horizon_seconds")]
    pub horizon: Span,
    /// Above 0 and at most 100.
    pub percentile: f64,
    /// The user's figure, which replaces the measured trend: 0.3 is 30% a year.
    #[serde(rename = "stated_growth_per_year")]
    pub growth: Option<f64>,
    pub bursts: Option<BurstProfile>,
    /// The zone of the busy hour and of the billed months.
    #[serde(skip)]
    pub time_zone: TimeZone,
}

impl PlanSettings {
    /// The horizon, rounded up to whole weeks.
    pub fn weeks(&self) -> usize {
        self.horizon.nanos().div_ceil(WEEK.nanos()).max(1) as usize
    }
}

/// The plan for one direction of one link. All rates but those with bursts are averages over `step`.
#[derive(Clone, Debug, Serialize)]
pub struct LinkPlan {
    pub name: String,
    pub direction: Option<Direction>,
    /// `None` without a capacity.
    pub status: Option<PlanStatus>,
    #[serde(rename = "capacity_bytes_per_second")]
    pub capacity: Option<Rate>,
    /// Passed at most as often as the percentile allows, over the horizon.
    #[serde(rename = "required_bytes_per_second")]
    pub required: Rate,
    /// What the delay objective needs when the load is `required`.
    #[serde(rename = "required_with_bursts_bytes_per_second")]
    pub required_with_bursts: Option<Rate>,
    #[serde(flatten)]
    pub parts: CapacityParts,
    /// The user's figure, or else the trend if it has predicted this history, or else 0.
    pub growth_per_year: f64,
    pub runs_out: Option<RunOutDates>,
    pub weeks: Vec<PlannedWeek>,
    /// Of all the input, by five-minute averages.
    #[serde(rename = "percentile_95_bytes_per_second")]
    pub percentile_95: Rate,
    pub months: Vec<BilledMonth>,
    pub busy_hour: Option<BusyHour>,
    pub weekly_pattern: Option<WeeklyPattern>,
    /// A rate at which the traffic is pinned, so that demand above it is not seen.
    #[serde(rename = "ceiling_bytes_per_second")]
    pub ceiling: Option<Rate>,
    pub record: Option<PlanBacktest>,
    pub caveats: Vec<Caveat>,
    pub findings: Vec<Finding>,
    #[serde(rename = "step_seconds")]
    pub step: Span,
    /// The end of the history, and the start of the plan.
    #[serde(rename = "start_seconds")]
    pub start: PlanDate,
    /// The percentile of each week before `start`, oldest first; `None` where it is unknown.
    pub past_weeks: Vec<Option<Rate>>,
}

/// A coming week's percentile, with its 80% band.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct PlannedWeek {
    #[serde(rename = "start_seconds")]
    pub start: PlanDate,
    pub low: Rate,
    pub expected: Rate,
    pub high: Rate,
}

impl LinkPlan {
    /// `None` for a series without intervals.
    pub fn of(
        name: String,
        series: &IntervalSeries,
        capacity: Option<Rate>,
        settings: &PlanSettings,
    ) -> Option<Self> {
        let (intervals, zone) = (&series.intervals[..], &settings.time_zone);
        let history = WeeklyHistory::of(intervals, settings.percentile)?;
        let levels = LevelHistory::of(&history);
        let forecast = WeeklyForecast::at(&levels, history.weeks.len(), settings.growth);
        let (start, horizon) = (history.end, settings.weeks());
        let weeks = (0..horizon).map(|week| {
            let [low, expected, high] = forecast.band(week as f64 + 1.0);
            let start = PlanDate(start + WEEK * week as u64);
            PlannedWeek {
                start,
                low,
                expected,
                high,
            }
        });
        let parts = forecast.capacity(horizon);
        let required = parts.total();
        let weekly_pattern = WeeklyPattern::of(intervals, zone);
        let (percentile_95, months) = billing::percentiles(intervals, zone);
        // Averages are what a plan is made from, and its report says what they cannot show.
        let findings =
            (series.findings.iter()).filter(|found| found.kind != FindingKind::TooCoarse);
        let mut plan = Self {
            name,
            direction: series.direction,
            status: None,
            capacity,
            required,
            required_with_bursts: (settings.bursts.as_ref())
                .map(|bursts| bursts.required_at(required)),
            parts,
            growth_per_year: (forecast.growth * WEEKS_PER_YEAR).exp_m1(),
            runs_out: None,
            weeks: weeks.collect(),
            percentile_95,
            months,
            busy_hour: weekly_pattern.as_ref().and_then(WeeklyPattern::busy_hour),
            weekly_pattern,
            ceiling: ceiling::find(&history, capacity),
            record: PlanBacktest::of(&history, &levels, settings),
            caveats: Vec::new(),
            findings: findings.cloned().collect(),
            step: history.step(),
            start: PlanDate(start),
            past_weeks: history.weeks.iter().map(|week| week.percentile).collect(),
        };
        plan.caveats = caveats::of(&plan, &history, &forecast, settings);
        plan.runs_out = RunOutDates::of(&plan, &forecast, settings);
        plan.status = PlanStatus::of(&plan, history.known_time(), settings);
        Some(plan)
    }

    /// Adds a caveat under which the capacity cannot be said to last.
    pub fn doubt(&mut self, kind: CaveatKind, text: String) {
        self.caveats.insert(0, Caveat { kind, text });
        if self.status == Some(PlanStatus::Lasts) {
            self.status = Some(PlanStatus::CannotTell);
        }
    }

    /// The capacity to buy: with the bursts, where they are known.
    pub fn needs(&self) -> Rate {
        self.required_with_bursts.unwrap_or(self.required)
    }

    /// Orders first what runs out first, then what is fullest, and without a capacity what is largest.
    pub fn by_urgency(&self, other: &Self) -> Ordering {
        let dates = |plan: &Self| {
            let dates = plan.runs_out.unwrap_or_default();
            [dates.expected, dates.earliest].map(|date| (date.is_none(), date))
        };
        let fill = |plan: &Self| {
            plan.capacity
                .map_or(0.0, |capacity| plan.needs() / capacity)
        };
        let size = |plan: &Self| plan.needs().bytes_per_second();
        (dates(self).cmp(&dates(other)))
            .then(fill(other).total_cmp(&fill(self)))
            .then(size(other).total_cmp(&size(self)))
    }
}
