//! How the same method would have done on a series' own past.

use serde::Serialize;

use super::{
    PlanSettings, WEEK,
    forecast::{MIN_HISTORY, WeeklyForecast},
    level::LevelHistory,
    weeks::{WeeklyHistory, known_time, pooled_percentile, share_above},
};

/// One plan is made after each past week, from the weeks before it alone and with no stated growth.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct PlanBacktest {
    /// The plan's own horizon, or less where the history is under twice as long.
    pub horizon_weeks: usize,
    pub plans: u32,
    /// Those whose capacity was passed at most as often as the percentile allows.
    pub kept: u32,
    /// Those whose capacity was passed at most twice as often.
    pub nearly_kept: u32,
    /// The geometric mean of their capacity over the percentile that came.
    pub cost: f64,
    /// The share of their weeks whose percentile fell within its band.
    pub weeks_in_band: f64,
}

impl PlanBacktest {
    /// `None` if the history is too short for one plan and its outcome.
    pub fn of(
        history: &WeeklyHistory,
        levels: &LevelHistory,
        settings: &PlanSettings,
    ) -> Option<Self> {
        let (first, all) = (
            (MIN_HISTORY.nanos() / WEEK.nanos()) as usize,
            history.weeks.len(),
        );
        let horizon = settings
            .weeks()
            .min(all / 2)
            .min(all.saturating_sub(first))
            .max(1);
        let allowed = 1.0 - settings.percentile / 100.0;
        let mut record = Self {
            horizon_weeks: horizon,
            ..Self::default()
        };
        let (mut log_cost, mut weeks, mut in_band) = (0.0, 0_u32, 0_u32);
        for (origin, came) in history.weeks.windows(horizon).enumerate().skip(first) {
            if known_time(came) * 2 < WEEK * horizon as u64 {
                continue;
            }
            let forecast = WeeklyForecast::at(levels, origin, None);
            let capacity = forecast.capacity(horizon).total();
            let cost = capacity / pooled_percentile(came, settings.percentile);
            // The link was idle before or after, so that there is no ratio.
            if !cost.is_normal() {
                continue;
            }
            let passed = share_above(came, capacity);
            record.plans += 1;
            record.kept += u32::from(passed <= allowed);
            record.nearly_kept += u32::from(passed <= 2.0 * allowed);
            log_cost += cost.ln();
            for (ahead, week) in (1_u32..).zip(came) {
                let Some(percentile) = week.percentile else {
                    continue;
                };
                let [low, _, high] = forecast.band(ahead.into());
                weeks += 1;
                in_band += u32::from((low..=high).contains(&percentile));
            }
        }
        record.cost = (log_cost / f64::from(record.plans)).exp();
        record.weeks_in_band = f64::from(in_band) / f64::from(weeks);
        (record.plans > 0).then_some(record)
    }
}
