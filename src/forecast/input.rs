//! The input of a forecast, and conversions between unit types and the theory's bytes and slots.

use super::{NeedPrediction, Objective, recommend::RateTrend};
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
    pub(super) course: RateTrend,
}

/// The traffic that a forecast is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
            course: RateTrend::of(&history),
            history,
            horizon,
        })
    }

    /// The recommended capacity for any objective.
    pub fn recommend(&self, objective: Objective) -> Rate {
        self.rate(NeedPrediction::new(self, objective.limit).capacity(objective.target))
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
        match limit {
            QueueLimit::Delay(delay) => theory::BacklogLimit::Delay(self.slots(delay)),
            QueueLimit::Buffer(size) => theory::BacklogLimit::Buffer(size.bytes()),
        }
    }
}
