//! Estimates and theory into capacities and overflow probabilities.

mod curves;
mod dimension;
mod evidence;
mod flags;
pub mod flows;
mod goal;
mod method;
mod priority;
mod recommend;
mod textbook;

use std::sync::Arc;

pub use dimension::DimensioningTables;
pub use evidence::{ForecastHorizon, ForecastInput};
pub use flags::{ForecastFlag, SLOTS_PER_DRAIN};
pub use goal::{Objective, SizingGoal};
pub use method::{ByMethod, Method};
pub use recommend::{NeedPrediction, RecencyWeights, least_target, lookback};
pub use textbook::TheoryEstimates;

use crate::{theory::TrafficProcess, units::Rate};

/// The answer to a [`SizingGoal`] about one series of traffic.
#[derive(Clone, Debug)]
pub struct Forecast {
    pub question: SizingGoal,
    pub mean: Rate,
    /// The capacity to buy.
    pub recommended: Rate,
    /// The 95% interval on the capacity that is required.
    pub interval: (Rate, Rate),
    pub required: ByMethod<Rate>,
    /// Empty without a capacity.
    pub overflow: ByMethod<f64>,
    /// The constant rate that could be added with the target still met. Where none could, it is
    /// negative: the capacity that is missing.
    pub headroom: Option<Rate>,
    pub textbook: TheoryEstimates,
    pub flags: Vec<ForecastFlag>,
    /// For further questions about the same traffic.
    pub evidence: Arc<ForecastInput>,
}

impl Forecast {
    pub fn new(evidence: ForecastInput, question: SizingGoal) -> Self {
        let Objective { limit, target } = question.objective;
        let prediction = NeedPrediction::new(&evidence, limit);
        let need = evidence.need(limit);
        let textbook = TheoryEstimates::new(&evidence, question.objective, question.capacity);
        let recommended = evidence.rate(prediction.capacity(target));
        let required = ByMethod::from_fn(|method| match method {
            Method::Recommended => Some(recommended),
            Method::Replay => Some(evidence.rate(need.level(target.get()))),
            other => textbook.required(&evidence, other, question.objective),
        });
        let overflow = ByMethod::from_fn(|method| {
            let capacity = question.capacity?;
            match method {
                Method::Recommended => Some(prediction.overflow(evidence.per_slot(capacity))),
                Method::Replay => Some(need.share_above(evidence.per_slot(capacity))),
                other => textbook.overflow(&evidence, other, capacity, limit),
            }
        });
        let (low, high) = prediction.interval(target);
        let drifts = prediction.drifts(target);
        let headroom = question
            .capacity
            .map(|rate| dimension::headroom(&evidence, question.objective, rate, recommended));
        let mut forecast = Self {
            question,
            mean: evidence.rate(evidence.traffic.mean_rate()),
            recommended,
            interval: (evidence.rate(low), evidence.rate(high)),
            required,
            overflow,
            headroom,
            textbook,
            flags: Vec::new(),
            evidence: Arc::new(evidence),
        };
        forecast.flags = flags::raise(&forecast, drifts);
        forecast
    }

    /// Whether the capacity, if there is one, meets the objective.
    pub fn has_headroom(&self) -> Option<bool> {
        self.headroom
            .map(|headroom| headroom.bytes_per_second() > 0.0)
    }
}

#[cfg(test)]
mod tests;
