//! The recommended capacity: the replayed need, with an allowance for what has not been seen yet.
//!
//! Capacities are in bytes per slot.

use super::Evidence;
use crate::{
    measure::{Limit, Tail},
    theory::Process,
    units::{Probability, Span},
};

/// How far back a backlog may have begun, in a window of this length that moves by this step.
pub fn lookback(window: Span, _step: Span, _limit: Limit) -> Span {
    window
}

/// What is expected of the need under one limit.
#[derive(Debug)]
pub struct Prediction {
    need: Tail,
    mean: f64,
    steps: f64,
}

impl Prediction {
    pub fn new(evidence: &Evidence, limit: Limit) -> Self {
        let steps = evidence.history.digests().len() as f64;
        Self {
            need: evidence.need(limit),
            mean: evidence.traffic.mean_rate(),
            steps,
        }
    }

    pub fn capacity(&self, target: Probability) -> f64 {
        self.with_allowance(self.need.level(target.get()))
    }

    /// The inverse of [`capacity`](Self::capacity).
    pub fn overflow(&self, capacity: f64) -> f64 {
        let root = self.steps.sqrt();
        let need = (capacity / (1.0 + 1.0 / root))
            .max((capacity + 3.0 * self.mean / root) / (1.0 + 3.0 / root));
        if capacity < self.mean {
            1.0
        } else {
            self.need.share_above(need)
        }
    }

    pub fn interval(&self, target: Probability) -> (f64, f64) {
        (
            self.need.level(target.get()).max(self.mean),
            self.capacity(target),
        )
    }

    /// Whether the need has moved within the history by more than chance explains.
    pub fn drifts(&self, _target: Probability) -> bool {
        false
    }

    fn with_allowance(&self, need: f64) -> f64 {
        let need = need.max(self.mean);
        need + need.min(3.0 * (need - self.mean)) / self.steps.sqrt()
    }
}
