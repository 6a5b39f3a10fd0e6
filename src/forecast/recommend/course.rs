//! How long the history is and how its rate has run, whatever the limit and the target.

use statrs::statistics::Statistics;

use crate::{measure::TrafficHistory, units::Span};

/// Evidence is counted in periods of this length, so that a shorter step does not pass for more
/// of it. Blocks that are longer count as one period each.
const PERIOD: Span = Span::from_secs(10);
/// The last moments are this share of a period.
const CLOSING: f64 = 0.1;

/// Rates are in bytes per slot.
#[derive(Clone, Copy, Debug)]
pub struct RateTrend {
    /// At least 1.
    pub periods: f64,
    pub period_slots: f64,
    /// The standard deviation of a period's rate. It comes from the changes between neighbours, so
    /// that a slow trend adds little.
    pub wander: f64,
    /// The rate of the last period, and of its last moments.
    pub last: f64,
    pub closing: f64,
}

impl RateTrend {
    pub fn of(history: &TrafficHistory) -> Self {
        let periods = periods(history);
        let period_slots = history.slots() as f64 / periods;
        let bin_slots = history.series().bin_slots() as f64;
        let bins: Vec<_> = (history.series().bins())
            .map(|bin| bin.bytes / bin_slots)
            .collect();
        // The rate over each stretch of this many periods, newest first.
        let rates = |periods_each: f64| {
            let width = ((bins.len() as f64 * periods_each / periods) as usize).max(1);
            bins.rchunks_exact(width)
                .map(move |stretch| stretch.iter().sum::<f64>() / width as f64)
        };
        let by_period: Vec<_> = rates(1.0).collect();
        let changes = by_period.windows(2).map(|pair| pair[0] - pair[1]);
        Self {
            periods,
            period_slots,
            wander: match by_period.len() {
                0 | 1 => 0.0,
                _ => changes.quadratic_mean() / 2_f64.sqrt(),
            },
            last: by_period.first().copied().unwrap_or_default(),
            closing: rates(CLOSING).next().unwrap_or_default(),
        }
    }
}

/// At least 1.
pub fn periods(history: &TrafficHistory) -> f64 {
    (history.length().seconds() / PERIOD.seconds())
        .min(history.digests().len() as f64)
        .max(1.0)
}
