//! The forecast for open flows that swing further than the queueing model allows.
//!
//! The arrival rate is then changing, so the model is replaced as for a link's need: by the observed
//! distribution, times an unknown factor.

use crate::{
    forecast::{
        prediction::PERIOD,
        spread::{Spread, least_enough},
    },
    measure::WindowBytes,
    theory::Cumulant,
    units::{Probability, Span},
};

#[derive(Clone, Copy, Debug)]
pub struct FlowCountVariation<'a> {
    open: &'a WindowBytes,
    spread: Spread,
    /// Whether the variance exceeds the model's by more than chance explains.
    pub is_significant: bool,
}

impl<'a> FlowCountVariation<'a> {
    /// `memory` is the correlation time of the number open, in seconds.
    pub fn new(open: &'a WindowBytes, model: &impl Cumulant, measured: Span, memory: f64) -> Self {
        /// A share of the variance that would hardly change the tail.
        const HARMLESS: f64 = 0.2;
        let excess = (open.variance() - model.variance()).max(0.0);
        let standard_error = (2.0 * memory / measured.seconds()).sqrt();
        let periods = (measured.seconds() / PERIOD.seconds()).max(1.0);
        Self {
            open,
            spread: Spread((excess / periods).sqrt() / open.mean().max(1.0)),
            is_significant: excess > (HARMLESS + 2.0 * standard_error) * model.variance(),
        }
    }

    /// The share of time with more than `limit` flows open, which is from half a flow more on.
    pub fn share_above(&self, limit: u64) -> f64 {
        let share =
            |(open, slots): (f64, f64)| slots * self.spread.exceeds((limit as f64 + 0.5) / open);
        (self.open.atoms().map(share).sum::<f64>() / self.open.count()).min(1.0)
    }

    /// The least limit that meets the target.
    pub fn required(&self, target: Probability) -> u64 {
        least_enough(0.5, |limit| self.share_above(limit as u64) <= target.get()) as u64
    }
}
