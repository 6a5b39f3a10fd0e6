//! The level of the traffic, and how far it may move: the spread of the prediction.

use statrs::statistics::{Data, Median};

use super::{CAUTION, PRESENT, RecencyWeights, STEADY_MOVE};
use crate::{
    forecast::{ForecastHorizon, spread::Spread},
    measure::TrafficHistory,
};

/// A move is the difference of two rates over their mean, so it is at most this.
const MAX_MOVE: f64 = 2.0;

/// Rates are in bytes per slot.
#[derive(Clone, Copy, Debug)]
pub struct TrafficLevel {
    /// The mean rate, weighted by age.
    pub(super) mean: f64,
    /// The rate of the busiest period.
    pub(super) highest: f64,
    /// How far the level may change, relative to that of unsteady traffic after one period.
    change: f64,
    /// The error with which a steady level was measured, as a share of it.
    error: f64,
}

impl TrafficLevel {
    pub fn of(history: &TrafficHistory, weights: RecencyWeights) -> Self {
        let mean = (history.digests().zip(weights.by_digest(history)))
            .map(|(digest, weight)| weight * digest.bytes / digest.slots as f64)
            .sum();
        let bin_slots = history.series().bin_slots() as f64;
        let bins: Vec<_> = history
            .series()
            .bins()
            .map(|bin| bin.bytes / bin_slots)
            .collect();
        let bins_per_period = weights.period_slots() / bin_slots;
        let by_period = averages(&bins, bins_per_period);
        let by_moment = averages(&bins, PRESENT * bins_per_period);

        // n periods make n − 1 moves. The moves within periods stand in for one more, which is all
        // that a short history has.
        let periods = weights.periods;
        let within = typical_move(&by_moment).unwrap_or(MAX_MOVE);
        let between = typical_move(&by_period).unwrap_or(within);
        let movement = ((within.powi(2) + (periods - 1.0) * between.powi(2)) / periods).sqrt();
        let unsteadiness = movement.powi(2) / (movement.powi(2) + STEADY_MOVE.powi(2));
        // The share of the newest rate that is above the mean.
        let rise = |rates: &[f64]| match (weights.horizon, rates.first()) {
            (ForecastHorizon::NextStep, Some(&newest)) if newest > mean => 1.0 - mean / newest,
            _ => 0.0,
        };
        // Unsteady traffic may change level, and all the more while it is rising.
        let change = unsteadiness * periods.sqrt().recip().hypot(rise(&by_moment));
        // Even a steady level is measured with an error. After a rise the older periods are out of
        // date, so the cautious error covers that rise, up to the error of a single period.
        let noise = movement.min(STEADY_MOVE);
        let error = (rise(&by_period) / CAUTION)
            .min(noise)
            .max(noise / weights.effective_periods().sqrt());
        Self {
            mean,
            highest: by_period.into_iter().fold(mean, f64::max),
            change,
            error,
        }
    }

    /// `unsteady` is the spread of unsteady traffic after one period.
    pub(super) fn spread(self, unsteady: f64) -> Spread {
        Spread((unsteady * self.change).hypot(self.error))
    }
}

/// The mean of every `width` rates, newest first.
fn averages(rates: &[f64], width: f64) -> Vec<f64> {
    let width = (width as usize).max(1);
    let mean = |rates: &[f64]| rates.iter().sum::<f64>() / width as f64;
    rates.rchunks_exact(width).map(mean).collect()
}

/// The median move between neighbours, so that one jump or a short ramp does not make steady
/// traffic look unsteady. Silence says nothing of steadiness, and counts as the largest move.
fn typical_move(rates: &[f64]) -> Option<f64> {
    let relative = |pair: &[f64]| match pair[0].midpoint(pair[1]) {
        mean if mean > 0.0 => (pair[0] - pair[1]).abs() / mean,
        _ => MAX_MOVE,
    };
    let moves: Vec<_> = rates.windows(2).map(relative).collect();
    (!moves.is_empty()).then(|| Data::new(moves).median())
}
