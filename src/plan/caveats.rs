//! What a reader must know before acting on a plan.

use serde::Serialize;

use super::{
    DAY, LinkPlan, PlanSettings, WEEK, WEEKS_PER_YEAR,
    forecast::{MIN_HISTORY, WeeklyForecast},
    level::MAX_DIP,
    weeks::WeeklyHistory,
};
use crate::units::{Probability, Rate, Span};

/// A slope that has not predicted is mentioned from this share a year on.
const MIN_MENTIONED_GROWTH: f64 = 0.2;

/// A typical link has over 0.9 of its past plans nearly kept.
const MIN_NEARLY_KEPT: f64 = 0.8;

/// Intervals of this length or more average the busy hour away.
pub const MIN_COARSE_STEP: Span = Span::from_secs(2 * 3600);

#[derive(Clone, Debug, Serialize)]
pub struct Caveat {
    pub kind: CaveatKind,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum CaveatKind {
    HiddenDemand,
    ShortHistory,
    LongHorizon,
    Idle,
    Fall,
    Rise,
    UnprovenTrend,
    /// Too many of the plans for this link's own past would have failed.
    PoorRecord,
    CoarseStep,
    MixedSteps,
    Undated,
    /// The series ended long before the time that was asked for.
    Stale,
    /// The server said that its result was incomplete.
    Partial,
}

/// As a JSON value and a label value.
impl From<CaveatKind> for &str {
    fn from(kind: CaveatKind) -> Self {
        match kind {
            CaveatKind::HiddenDemand => "hidden_demand",
            CaveatKind::ShortHistory => "short_history",
            CaveatKind::LongHorizon => "long_horizon",
            CaveatKind::Idle => "idle",
            CaveatKind::Fall => "fall",
            CaveatKind::Rise => "rise",
            CaveatKind::UnprovenTrend => "unproven_trend",
            CaveatKind::PoorRecord => "poor_record",
            CaveatKind::CoarseStep => "coarse_step",
            CaveatKind::MixedSteps => "mixed_steps",
            CaveatKind::Undated => "undated",
            CaveatKind::Stale => "stale",
            CaveatKind::Partial => "partial",
        }
    }
}

pub fn of(
    plan: &LinkPlan,
    history: &WeeklyHistory,
    forecast: &WeeklyForecast,
    settings: &PlanSettings,
) -> Vec<Caveat> {
    let mut caveats = Vec::new();
    let mut add = |kind, text| caveats.push(Caveat { kind, text });
    if let Some(ceiling) = plan.ceiling {
        add(
            CaveatKind::HiddenDemand,
            format!(
                "the traffic is pinned at {ceiling} for long stretches, so demand above that is hidden and every figure is a lower bound; plan again after the limit is raised"
            ),
        );
    }
    let known = history.known_time();
    // A day's allowance, so that a few missed polls do not make four weeks short.
    if known + DAY < MIN_HISTORY {
        add(
            CaveatKind::ShortHistory,
            format!(
                "the history has {known} of data, which is under four weeks, so the band and the margin are wide and come mostly from other links"
            ),
        );
    } else if settings.horizon > known + DAY && settings.growth.is_none() {
        add(
            CaveatKind::LongHorizon,
            format!(
                "the horizon is longer than the history of {known}, so its end is an extrapolation; give --growth if you know it"
            ),
        );
    }
    let (estimate, level) = (forecast.estimate, plan.parts.level);
    let known_weeks = plan.past_weeks.iter().rev().flatten();
    let idle = known_weeks
        .take_while(|&&rate| rate == Rate::default())
        .count();
    if level == Rate::default() {
        add(CaveatKind::Idle, "the percentile was 0 in every week; if the link is used at times, give a higher --percentile".to_owned());
    } else if idle > 0 {
        add(
            CaveatKind::Idle,
            format!(
                "the percentile was 0 in the last {}; that is taken for an outage, and the plan is for the traffic before it",
                WEEK * idle as u64
            ),
        );
    }
    if estimate.usual_offset > 2.0 * MAX_DIP {
        add(
            CaveatKind::Fall,
            format!(
                "the traffic has fallen far below its usual level of {}; if it returns there, this plan is too small",
                level * estimate.usual_offset.exp()
            ),
        );
    }
    let latest = level * estimate.latest_offset.exp();
    if estimate.latest_offset > MAX_DIP && latest > plan.required {
        add(
            CaveatKind::Rise,
            format!(
                "the last week, at {latest}, is taken for a spike; if the traffic stays there, this plan is too small"
            ),
        );
    }
    let unproven = (forecast.unproven_growth * WEEKS_PER_YEAR).exp_m1();
    if unproven >= MIN_MENTIONED_GROWTH {
        add(
            CaveatKind::UnprovenTrend,
            format!(
                "the history rises by {} a year, but not steadily, so the margin has only half of that; give --growth to plan on it",
                Probability::describe(unproven)
            ),
        );
    }
    if let Some(record) = plan.record
        && f64::from(record.nearly_kept) < MIN_NEARLY_KEPT * f64::from(record.plans)
    {
        let failed = record.plans - record.nearly_kept;
        let text = format!(
            "{failed} of {} plans for this link's past would have been clearly too small; add a margin of your own",
            record.plans
        );
        add(CaveatKind::PoorRecord, text);
    }
    if plan.step >= MIN_COARSE_STEP {
        add(
            CaveatKind::CoarseStep,
            format!(
                "averages over {} hide the busy hour, which needs more; export five-minute rows",
                plan.step
            ),
        );
    }
    if history.is_rescaled {
        add(CaveatKind::MixedSteps, "older rows are longer averages; their weeks were scaled up to match the newest, but the billed percentiles are of the rows as they are".to_owned());
    }
    if !history.end.is_dated() {
        add(
            CaveatKind::Undated,
            "the times are not dates, so the dates here count from 1970-01-01".to_owned(),
        );
    }
    caveats
}
