//! How much more the newer part of a history weighs in the forecast for the next step.

use super::{course::periods, ratio};
use crate::measure::TrafficHistory;

/// The weight of a block halves this many times over a long history,
const HALVINGS: f64 = 8.0;
/// but takes at least this many periods to halve.
const MIN_HALF_LIFE: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct RecencyWeights {
    slot_seconds: f64,
    slots: f64,
    /// In slots.
    half_life: f64,
}

impl RecencyWeights {
    pub fn of(history: &TrafficHistory) -> Self {
        let (slots, periods) = (history.slots().max(1) as f64, periods(history));
        Self {
            slot_seconds: history.slot().seconds(),
            slots,
            half_life: slots / periods * (periods / HALVINGS).max(MIN_HALF_LIFE),
        }
    }

    /// The share of the forecast that rests on the newest `seconds`.
    pub fn share_of_newest(&self, seconds: f64) -> f64 {
        let faded = |slots: f64| 1.0 - self.weight(slots);
        ratio(faded(seconds / self.slot_seconds), faded(self.slots))
    }

    /// How many times a slot counts, once `age` slots have passed.
    pub(super) fn count(&self, age: u64) -> u64 {
        // Whole counts, fine enough for the oldest block, and few enough to be summed.
        let newest = (2_f64.powi(62) / self.slots).min(4096.0);
        (newest * self.weight(age as f64)).ceil() as u64
    }

    fn weight(&self, age: f64) -> f64 {
        (-age / self.half_life).exp2()
    }
}

#[cfg(test)]
mod tests {
    use super::{super::NeedPrediction, *};
    use crate::{
        forecast::{ForecastHorizon, ForecastInput},
        measure::{HistoryExtent, QueueLimit, testing::window},
        units::Span,
    };

    /// With traffic in the newest step alone, the prediction's mean shows what that step weighs.
    #[test]
    fn the_newest_step_has_the_share_that_the_prediction_gives_it() {
        let limit = QueueLimit::Delay(Span::from_millis(10));
        for step in [1000, 10_000, 60_000] {
            let series = [vec![0.0; 9 * step], vec![1.0; step]].concat();
            let history = window(&series, step, limit, HistoryExtent::Whole)
                .history()
                .clone();
            let seconds = history.length().seconds() / 10.0;
            let share = RecencyWeights::of(&history).share_of_newest(seconds);
            let input = ForecastInput::new(history, ForecastHorizon::NextStep).unwrap();
            let mean = NeedPrediction::new(&input, limit).mean;
            assert!((share - mean).abs() < 1e-3, "{step}: {share}, {mean}");
        }
    }
}
