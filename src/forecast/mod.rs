//! Turns a history of traffic into the capacity that it requires and its overflow probability.

mod curves;
mod dimension;
mod drift;
mod estimates;
mod flags;
pub mod flows;
mod goal;
mod input;
mod method;
mod next_step;
mod prediction;
mod priority;
mod spread;

use std::sync::Arc;

pub use curves::{EffectiveBandwidth, OverflowPathPoint, ScalePoint};
pub use estimates::TheoryEstimates;
pub use flags::{ForecastFlag, SLOTS_PER_DRAIN};
pub use goal::{Objective, SizingGoal};
pub use input::{ForecastHorizon, ForecastInput, lookback};
pub use method::{ByMethod, Method};
pub use next_step::NextStepForecast;
pub use prediction::{NeedPrediction, RecencyWeights};

use crate::{theory::TrafficProcess, units::Rate};

/// The forecast for one queue: the capacity that meets a [`SizingGoal`], by every method.
#[derive(Clone, Debug)]
pub struct Forecast {
    pub goal: SizingGoal,
    pub mean: Rate,
    /// The capacity to buy.
    pub recommended: Rate,
    /// The 95% interval on the capacity that is required.
    pub interval: (Rate, Rate),
    pub required: ByMethod<Rate>,
    /// The best guess of the overflow probability at the capacity, if there is one.
    pub expected_overflow: Option<f64>,
    /// Empty without a capacity. [`Method::Recommended`] is the cautious figure.
    pub overflow: ByMethod<f64>,
    /// The constant rate that could be added with the target still met. Where none could, it is
    /// negative: the capacity that is missing.
    pub headroom: Option<Rate>,
    pub theory: TheoryEstimates,
    pub flags: Vec<ForecastFlag>,
    /// The history and estimates that the forecast was made from.
    pub input: Arc<ForecastInput>,
}

impl Forecast {
    pub fn new(input: impl Into<Arc<ForecastInput>>, goal: SizingGoal) -> Self {
        let input: Arc<ForecastInput> = input.into();
        let Objective { limit, target } = goal.objective;
        let prediction = &input.prediction;
        let need = input.need(limit);
        let theory = TheoryEstimates::new(&input, goal.objective, goal.capacity);
        let recommended = prediction.capacity(goal.objective);
        let required = ByMethod::from_fn(|method| match method {
            Method::Recommended => Some(recommended),
            Method::Replay => Some(input.rate(need.level(target.get()))),
            other => theory.required(&input, other, goal.objective),
        });
        let overflow = ByMethod::from_fn(|method| {
            let capacity = goal.capacity?;
            match method {
                Method::Recommended => Some(prediction.overflow(capacity, limit)),
                Method::Replay => Some(need.share_above(input.per_slot(capacity))),
                other => theory.overflow(&input, other, capacity, limit),
            }
        });
        let headroom = goal
            .capacity
            .map(|rate| dimension::headroom(prediction, goal.objective, rate, recommended));
        let mut forecast = Self {
            goal,
            mean: input.rate(input.traffic.mean_rate()),
            recommended,
            interval: prediction.interval(goal.objective, recommended),
            required,
            expected_overflow: goal
                .capacity
                .map(|rate| prediction.expected_overflow(rate, limit)),
            overflow,
            headroom,
            theory,
            flags: Vec::new(),
            input,
        };
        forecast.flags = flags::raise(&forecast);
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
