//! How much each part of a history weighs in a forecast.
//!
//! For the next step the weight falls as 1/age, so every doubling of age has the same share.
//! Traffic is correlated at all time scales, so no single half-life suits it.

use super::{PERIOD, PRESENT};
use crate::{forecast::ForecastHorizon, measure::TrafficHistory};

#[derive(Clone, Copy, Debug)]
pub struct RecencyWeights {
    pub(super) horizon: ForecastHorizon,
    /// The length of the history in periods, at least 1.
    pub(super) periods: f64,
    slots: f64,
    slot_seconds: f64,
}

impl RecencyWeights {
    pub fn of(history: &TrafficHistory) -> Self {
        Self::new(history, ForecastHorizon::NextStep)
    }

    pub(super) fn new(history: &TrafficHistory, horizon: ForecastHorizon) -> Self {
        let periods = history.length().seconds() / PERIOD.seconds();
        Self {
            horizon,
            periods: periods.min(history.digests().len() as f64).max(1.0),
            slots: history.slots().max(1) as f64,
            slot_seconds: history.slot().seconds(),
        }
    }

    /// The share of the weight that lies on the newest `seconds`.
    pub fn share_of_newest(&self, seconds: f64) -> f64 {
        self.share_within(seconds / self.slot_seconds)
    }

    /// The share of the weight that lies on the newest `slots`.
    fn share_within(&self, slots: f64) -> f64 {
        let total = |slots: f64| match self.horizon {
            ForecastHorizon::NextStep => (slots / (PRESENT * self.period_slots())).ln_1p(),
            ForecastHorizon::WholeInput => slots,
        };
        (total(slots) / total(self.slots)).min(1.0)
    }

    /// The weight of each digest, oldest first. They sum to 1.
    pub(super) fn by_digest(self, history: &TrafficHistory) -> impl Iterator<Item = f64> {
        history.digests().scan(self.slots, move |age, digest| {
            let older = self.share_within(*age);
            *age -= digest.slots as f64;
            Some(older - self.share_within(*age))
        })
    }

    /// How many times each slot of a digest is counted, oldest digest first.
    pub(super) fn counts(self, history: &TrafficHistory) -> impl Iterator<Item = u64> {
        // Whole numbers: fine enough for the oldest digest, and small enough to sum in 64 bits.
        let newest = match self.horizon {
            ForecastHorizon::NextStep => (2_f64.powi(60) / self.slots).min(16_384.0),
            ForecastHorizon::WholeInput => 1.0,
        };
        let scale = newest / self.share_within(1.0);
        (self.by_digest(history).zip(history.digests())).map(move |(weight, digest)| {
            (weight * scale / digest.slots as f64).round().max(1.0) as u64
        })
    }

    pub(super) fn period_slots(&self) -> f64 {
        self.slots / self.periods
    }

    /// The number of equally weighted periods whose mean would be as precise, 1/Σw².
    pub(super) fn effective_periods(&self) -> f64 {
        let newest = |periods: u32| self.share_within(f64::from(periods) * self.period_slots());
        let weights = (0..self.periods.ceil() as u32).map(|age| newest(age + 1) - newest(age));
        weights.map(|weight| weight * weight).sum::<f64>().recip()
    }
}
