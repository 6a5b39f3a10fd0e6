//! The input of a forecast, and conversions between unit types and the theory's bytes and slots.

use super::{NeedPrediction, Objective, prediction::in_slots};
use crate::{
    estimate::MeasuredTraffic,
    measure::{NeedQuantiles, QueueLimit, TrafficHistory},
    theory,
    units::{Rate, Span},
};

#[derive(Debug)]
pub struct ForecastInput {
    pub history: TrafficHistory,
    pub traffic: MeasuredTraffic,
    pub horizon: ForecastHorizon,
    pub prediction: NeedPrediction,
}

/// The traffic that a forecast is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ForecastHorizon {
    /// The next step. Recent traffic weighs most.
    NextStep,
    /// More traffic like the whole history. All of it weighs the same.
    WholeInput,
}

impl ForecastInput {
    /// `None` for an empty history.
    pub fn new(history: TrafficHistory, horizon: ForecastHorizon) -> Option<Self> {
        Some(Self {
            traffic: MeasuredTraffic::of(&history)?,
            prediction: NeedPrediction::new(&history, horizon),
            history,
            horizon,
        })
    }

    /// The recommended capacity for any objective.
    pub fn recommend(&self, objective: Objective) -> Rate {
        self.prediction.capacity(objective)
    }

    /// The need over the whole history, in bytes per slot.
    pub fn need(&self, limit: QueueLimit) -> NeedQuantiles {
        NeedQuantiles::merged(
            &self
                .history
                .digests()
                .map(|digest| digest.needs.under(limit))
                .collect::<Vec<_>>(),
        )
    }

    pub fn rate(&self, bytes_per_slot: f64) -> Rate {
        Rate::from_bytes_per_second(bytes_per_slot / self.history.slot().seconds())
    }

    pub fn per_slot(&self, rate: Rate) -> f64 {
        rate.per(self.history.slot())
    }

    pub fn span(&self, slots: f64) -> Span {
        (slots * self.history.slot().seconds()).into()
    }

    pub fn slots(&self, span: Span) -> f64 {
        span.nanos() as f64 / self.history.slot().nanos() as f64
    }

    /// The limit in bytes and slots.
    pub fn limit(&self, limit: QueueLimit) -> theory::BacklogLimit {
        in_slots(limit, self.history.slot())
    }
}

/// How far back a backlog may have begun, in a window of this length that moves by this step: long
/// against the time in which the queue drains, and short enough that a past level is forgotten.
pub fn lookback(window: Span, step: Span, limit: QueueLimit) -> Span {
    let drain = limit.drain_time(None).map_or(0.0, |span| span.seconds());
    let seconds = (window.seconds() / 10.0).max(100.0 * drain);
    Span::from(seconds.min(window.seconds())).max(step)
}
