//! How long flows last, by their survival function F̄(x) = P(duration > x).

use super::SurvivingFlows;

#[derive(Clone, Debug, PartialEq)]
pub enum DurationDistribution {
    Exponential {
        mean: f64,
    },
    /// F̄(x) = (least/x)^index from x = least on; the index is above 1.
    Pareto {
        least: f64,
        index: f64,
    },
    /// Pairs of an age and the survival from that age on, by ascending age, as Kaplan–Meier gives
    /// them; before the first the survival is 1. If the last survival is above 0, forecasts keep
    /// those flows open for good, and the steady state counts them up to the last age.
    Steps(Vec<(f64, f64)>),
}

impl DurationDistribution {
    pub fn survival(&self, age: f64) -> f64 {
        match *self {
            Self::Exponential { mean } => (-age / mean).exp(),
            Self::Pareto { least, index } => (least / age.max(least)).powf(index),
            Self::Steps(ref steps) => {
                let passed = &steps[..steps.partition_point(|&(from, _)| from <= age)];
                passed.last().map_or(1.0, |&(_, survival)| survival)
            }
        }
    }

    /// F̄(age + time)/F̄(age). A flow older than the law allows is taken to stay.
    pub(super) fn survival_from(&self, age: f64, time: f64) -> f64 {
        match self {
            Self::Exponential { .. } => self.survival(time),
            _ if self.survival(age) == 0.0 => 1.0,
            _ => self.survival(age + time) / self.survival(age),
        }
    }

    /// The age beyond which lies at most this share of the mean duration.
    pub(super) fn horizon(&self, share: f64) -> f64 {
        match *self {
            Self::Exponential { mean } => -mean * share.ln(),
            Self::Pareto { least, index } => least * share.powf((1.0 - index).recip()),
            Self::Steps(ref steps) => steps.last().map_or(0.0, |&(age, _)| age),
        }
    }

    /// Weights and survivals that turn an integral over the ages up to `time`, or over all, into a sum.
    pub(super) fn stretches(&self, time: Option<f64>) -> Vec<SurvivingFlows> {
        // Below this survival ψ(h) is linear in it, for any θ that matters.
        const FAINT: f64 = 1e-30;
        let until = time.unwrap_or(f64::MAX);
        let mut stretches = match *self {
            Self::Exponential { mean } => self.panels(mean / 20.0, until.min(-mean * FAINT.ln())),
            Self::Pareto { least, index } => {
                let faint = until.min(least * FAINT.powf(-index.recip()));
                let beyond = |age: f64| age * self.survival(age) / (index - 1.0);
                let rest = beyond(faint) - time.map_or(0.0, beyond);
                let mut panels = self.panels(least, faint);
                panels.push(SurvivingFlows {
                    size: rest / FAINT,
                    survival: FAINT,
                });
                panels
            }
            Self::Steps(ref steps) => {
                let until = time.unwrap_or(self.horizon(0.0));
                let starts = [(0.0, 1.0)].into_iter().chain(steps.iter().copied());
                let ends = steps.iter().map(|&(age, _)| age.min(until)).chain([until]);
                starts
                    .zip(ends)
                    .map(|((from, survival), to)| SurvivingFlows {
                        size: to - from,
                        survival,
                    })
                    .collect()
            }
        };
        stretches.retain(|stretch| stretch.size > 0.0 && stretch.survival > 0.0);
        stretches
    }

    /// Three-point Gauss–Legendre on panels that widen with age. The nodes are fixed, unlike an
    /// adaptive rule's, so that the sum is smooth in θ.
    fn panels(&self, first: f64, until: f64) -> Vec<SurvivingFlows> {
        const WIDENING: f64 = 1.2;
        let outer = 0.15_f64.sqrt();
        let nodes = [
            (0.5 - outer, 5.0 / 18.0),
            (0.5, 8.0 / 18.0),
            (0.5 + outer, 5.0 / 18.0),
        ];
        let mut panels = Vec::new();
        let mut from = 0.0;
        while from < until {
            let to = (from * WIDENING)
                .max(first)
                .max(f64::MIN_POSITIVE)
                .min(until);
            let width = to - from;
            panels.extend(nodes.map(|(at, weight)| SurvivingFlows {
                size: weight * width,
                survival: self.survival(from + at * width),
            }));
            from = to;
        }
        panels
    }
}
