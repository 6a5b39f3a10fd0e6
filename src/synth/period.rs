//! The distributions of on and off periods, and of connection durations.

use super::{InvalidParameter, SeededRandom, limits};
use crate::units::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PeriodDistribution {
    Exponential {
        mean: Span,
    },
    /// P(T > t) falls as t^−`tail_index`. Below 2 the variance is infinite, and H = (3 − index)/2.
    Pareto {
        mean: Span,
        tail_index: f64,
    },
    /// Whole slots, each the last with chance slot/mean.
    Geometric {
        mean: Span,
        slot: Span,
    },
}

impl PeriodDistribution {
    pub fn mean(self) -> Span {
        match self {
            Self::Exponential { mean }
            | Self::Pareto { mean, .. }
            | Self::Geometric { mean, .. } => mean,
        }
    }

    pub(super) fn check(self, parameter: &'static str) -> Result<(), InvalidParameter> {
        limits::span(parameter, self.mean())?;
        match self {
            Self::Exponential { .. } => Ok(()),
            // Nearer 1, most of the mean comes from periods that are longer than any run.
            Self::Pareto { tail_index, .. } => {
                limits::within("tail-index", tail_index, 1.05..=100.0)
            }
            Self::Geometric { mean, slot } => {
                limits::span("slot", slot)?;
                limits::require(
                    mean >= slot,
                    parameter,
                    format_args!("at least one slot, {slot}"),
                )
            }
        }
    }

    /// A whole period, in nanoseconds.
    pub(super) fn draw(self, random: &mut SeededRandom) -> f64 {
        let mean = self.mean().nanos() as f64;
        match self {
            Self::Exponential { .. } => mean * random.exponential(),
            Self::Pareto { tail_index, .. } => {
                mean * (1.0 - 1.0 / tail_index) * libm::exp(random.exponential() / tail_index)
            }
            Self::Geometric { slot, .. } => {
                let slot = slot.nanos() as f64;
                slot * (1.0 + (random.exponential() / -libm::log1p(-slot / mean)).floor())
            }
        }
    }

    /// What is left of the period under way at an arbitrary moment, so that a source starts in its
    /// steady state. Its density is P(T > t)/mean; the other distributions are memoryless.
    pub(super) fn remainder(self, random: &mut SeededRandom) -> f64 {
        let Self::Pareto { mean, tail_index } = self else {
            return self.draw(random);
        };
        let mean = mean.nanos() as f64;
        let survival = random.uniform();
        if survival * tail_index > 1.0 {
            mean * (1.0 - survival)
        } else {
            mean * (1.0 - 1.0 / tail_index)
                * libm::pow(survival * tail_index, 1.0 / (1.0 - tail_index))
        }
    }
}
