//! How long flows last, by their survival function F̄(x) = P(duration > x).

use super::SurvivingFlows;

#[derive(Clone, Debug, PartialEq)]
pub enum DurationDistribution {
    Exponential {
        mean: f64,
    },
    /// F̄(x) = (minimum/x)^index from x = minimum on; the index is above 1.
    Pareto {
        minimum: f64,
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
            Self::Pareto { minimum, index } => (minimum / age.max(minimum)).powf(index),
            Self::Steps(ref steps) => {
                let passed = &steps[..steps.partition_point(|&(from, _)| from <= age)];
                passed.last().map_or(1.0, |&(_, survival)| survival)
            }
        }
    }

    /// F̄(age + time)/F̄(age). A flow older than the distribution allows is taken to stay.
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
            Self::Pareto { minimum, index } => minimum * share.powf((1.0 - index).recip()),
            Self::Steps(ref steps) => steps.last().map_or(0.0, |&(age, _)| age),
        }
    }

    /// Weights and survivals that turn an integral over the ages up to `time`, or over all, into a sum.
    pub(super) fn intervals(&self, time: Option<f64>) -> Vec<SurvivingFlows> {
        // Below this survival ψ(h) is linear in it, for any θ that matters.
        const MIN_SURVIVAL: f64 = 1e-30;
        let until = time.unwrap_or(f64::MAX);
        let mut intervals = match *self {
            Self::Exponential { mean } => {
                self.panels(mean / 20.0, until.min(-mean * MIN_SURVIVAL.ln()))
            }
            Self::Pareto { minimum, index } => {
                let last_age = until.min(minimum * MIN_SURVIVAL.powf(-index.recip()));
                let beyond = |age: f64| age * self.survival(age) / (index - 1.0);
                let rest = beyond(last_age) - time.map_or(0.0, beyond);
                let mut panels = self.panels(minimum, last_age);
                panels.push(SurvivingFlows {
                    size: rest / MIN_SURVIVAL,
                    survival: MIN_SURVIVAL,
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
        intervals.retain(|interval| interval.size > 0.0 && interval.survival > 0.0);
        intervals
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
