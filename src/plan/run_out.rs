//! When a link's capacity runs out.

use serde::Serialize;

use super::{
    DAY, LinkPlan, PlanDate, PlanSettings, WEEK, caveats::MIN_COARSE_STEP, ceiling,
    forecast::WeeklyForecast,
};
use crate::{
    input::{Finding, FindingKind},
    units::Span,
};

/// The days on which the top, the middle and the bottom of the band reach the capacity. Each is
/// `None` if that is not within the horizon.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct RunOutDates {
    pub earliest: Option<PlanDate>,
    pub expected: Option<PlanDate>,
    pub latest: Option<PlanDate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum PlanStatus {
    /// The capacity has run out already.
    Full,
    /// It is expected to run out within the horizon.
    RunsOut,
    /// It may run out, or it is less than the required capacity.
    AtRisk,
    /// It seems to last, but the history is under a week or incomplete, or traffic is hidden.
    CannotTell,
    Lasts,
}

impl RunOutDates {
    /// `None` without a capacity.
    pub(super) fn of(
        plan: &LinkPlan,
        forecast: &WeeklyForecast,
        settings: &PlanSettings,
    ) -> Option<Self> {
        let capacity = plan.capacity?;
        let mut max_load =
            (settings.bursts.as_ref()).map_or(capacity, |bursts| bursts.max_load(capacity));
        // Traffic that is pinned at the port's speed never reaches its nominal capacity.
        if let Some(full) = plan
            .ceiling
            .and_then(|ceiling| ceiling::full_load(ceiling, capacity))
            && full < max_load
        {
            max_load = full;
        }
        let reaches = |edge: usize| {
            let mut days = 0..=settings.horizon.nanos() / DAY.nanos();
            // A day is the middle of the week that ends half a week after it.
            let day = days.find(|&day| forecast.band(day as f64 / 7.0 + 0.5)[edge] > max_load)?;
            Some(PlanDate(plan.start.0 + DAY * day))
        };
        let [latest, expected, earliest] = [0, 1, 2].map(reaches);
        Some(Self {
            earliest,
            expected,
            latest,
        })
    }
}

impl PlanStatus {
    pub const ALL: [Self; 5] = [
        Self::Full,
        Self::RunsOut,
        Self::AtRisk,
        Self::CannotTell,
        Self::Lasts,
    ];

    pub(super) fn of(plan: &LinkPlan, known_time: Span, settings: &PlanSettings) -> Option<Self> {
        let (dates, capacity) = plan.runs_out.zip(plan.capacity)?;
        let is_wrapping =
            |found: &Finding| found.kind == FindingKind::CounterWrap && !found.repaired;
        let hides_traffic = plan.ceiling.is_some()
            || plan.step >= MIN_COARSE_STEP
            || plan.findings.iter().any(is_wrapping)
            || (settings.bursts.as_ref()).is_some_and(|bursts| bursts.hides_traffic);
        Some(match dates.expected {
            Some(date) if date == plan.start => Self::Full,
            Some(_) => Self::RunsOut,
            None if dates.earliest.is_some() || plan.needs() > capacity => Self::AtRisk,
            None if hides_traffic || known_time < WEEK => Self::CannotTell,
            None => Self::Lasts,
        })
    }
}

/// As a JSON value and a label value.
impl From<PlanStatus> for &str {
    fn from(status: PlanStatus) -> Self {
        match status {
            PlanStatus::Full => "full",
            PlanStatus::RunsOut => "runs_out",
            PlanStatus::AtRisk => "at_risk",
            PlanStatus::CannotTell => "cannot_tell",
            PlanStatus::Lasts => "lasts",
        }
    }
}
