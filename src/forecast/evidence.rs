//! All that a forecast goes on, and the bridge between operators' units and the theory's.

use super::{Objective, Prediction, recommend::Course};
use crate::{
    estimate::Measured,
    measure::{History, Limit, Tail},
    theory,
    units::{Rate, Span},
};

#[derive(Debug)]
pub struct Evidence {
    pub history: History,
    pub traffic: Measured,
    pub horizon: Horizon,
    pub(super) course: Course,
}

/// What a forecast is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Horizon {
    /// The step that comes next, which the recent past says most about.
    NextStep,
    /// More traffic like the whole of the history.
    WholeInput,
}

impl Evidence {
    /// `None` for an empty history.
    pub fn new(history: History, horizon: Horizon) -> Option<Self> {
        Some(Self {
            traffic: Measured::of(&history)?,
            course: Course::of(&history),
            history,
            horizon,
        })
    }

    /// The recommended capacity for any objective.
    pub fn recommend(&self, objective: Objective) -> Rate {
        self.rate(Prediction::new(self, objective.limit).capacity(objective.target))
    }

    /// The need over the whole history, in bytes per slot.
    pub fn need(&self, limit: Limit) -> Tail {
        Tail::merged(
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
    pub fn limit(&self, limit: Limit) -> theory::Limit {
        match limit {
            Limit::Delay(delay) => theory::Limit::Delay(self.slots(delay)),
            Limit::Buffer(size) => theory::Limit::Buffer(size.bytes()),
        }
    }
}
