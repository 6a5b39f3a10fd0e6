//! Parametric traffic, with its exact cumulant over any whole number of slots.

use super::{Cumulant, MarkovSource, OnOffSource, TiltedMoments, TimeScales, TrafficProcess};

/// A model of the work per slot. As a [`Cumulant`] it is the scaled cumulant λ(θ) = lim Λ_t(θ)/t.
#[derive(Clone, Debug, PartialEq)]
pub enum SourceModel {
    Constant(f64),
    /// A Poisson number of packets of one `size`, bringing `mean` work.
    Poisson {
        mean: f64,
        size: f64,
    },
    /// An exponential amount, independent from slot to slot.
    Exponential {
        mean: f64,
    },
    /// Gaussian, each slot's deviation being `coefficient` times the last one's plus noise: AR(1).
    /// The coefficient lies strictly between −1 and 1; at 0 the slots are independent.
    Gaussian {
        mean: f64,
        noise_variance: f64,
        coefficient: f64,
    },
    OnOff(OnOffSource),
    Markov(MarkovSource),
}

impl SourceModel {
    fn long_run(&self) -> SourceWork<'_> {
        SourceWork {
            source: self,
            slots: None,
        }
    }
}

impl TrafficProcess for SourceModel {
    fn mean_rate(&self) -> f64 {
        match *self {
            Self::Constant(mean)
            | Self::Poisson { mean, .. }
            | Self::Exponential { mean }
            | Self::Gaussian { mean, .. } => mean,
            Self::OnOff(chain) => chain.peak * chain.share_on(),
            Self::Markov(ref chain) => chain.mean(),
        }
    }

    fn scales(&self) -> TimeScales<'_> {
        TimeScales::Every
    }

    fn over(&self, slots: u64) -> impl Cumulant {
        SourceWork {
            source: self,
            slots: Some(slots as f64),
        }
    }
}

impl Cumulant for SourceModel {
    fn value(&self, theta: f64) -> f64 {
        self.long_run().value(theta)
    }

    fn mean(&self) -> f64 {
        self.mean_rate()
    }

    fn variance(&self) -> f64 {
        self.long_run().variance()
    }

    fn peak(&self) -> Option<f64> {
        self.long_run().peak()
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        self.long_run().tilt(theta)
    }
}

/// A source's work over so many slots or, with none, per slot in the long run.
struct SourceWork<'a> {
    source: &'a SourceModel,
    slots: Option<f64>,
}

impl SourceWork<'_> {
    fn length(&self) -> f64 {
        self.slots.unwrap_or(1.0)
    }
}

impl Cumulant for SourceWork<'_> {
    fn value(&self, theta: f64) -> f64 {
        match self.source {
            SourceModel::OnOff(chain) => chain.cumulant(theta, self.slots),
            SourceModel::Markov(chain) => chain.cumulant(theta, self.slots),
            _ => self.tilt(theta).value,
        }
    }

    fn mean(&self) -> f64 {
        self.source.mean_rate() * self.length()
    }

    fn variance(&self) -> f64 {
        match *self.source {
            SourceModel::Constant(_) => 0.0,
            SourceModel::Poisson { size, .. } => self.mean() * size,
            SourceModel::Exponential { mean } => self.mean() * mean,
            SourceModel::Gaussian {
                noise_variance,
                coefficient: a,
                ..
            } => {
                let edges = self
                    .slots
                    .map_or(0.0, |t| 2.0 * a * (1.0 - a.powf(t)) / (1.0 - a * a));
                noise_variance * (self.length() - edges) / (1.0 - a).powi(2)
            }
            SourceModel::OnOff(chain) => chain.variance(self.slots),
            SourceModel::Markov(ref chain) => chain.variance(self.slots),
        }
    }

    fn peak(&self) -> Option<f64> {
        match self.source {
            SourceModel::OnOff(chain) => Some(chain.peak * self.length()),
            SourceModel::Markov(chain) => Some(chain.peak() * self.length()),
            _ => (self.variance() == 0.0).then(|| self.mean()),
        }
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        match *self.source {
            SourceModel::Constant(_) | SourceModel::Gaussian { .. } => {
                TiltedMoments::gaussian(self.mean(), self.variance(), theta)
            }
            SourceModel::Poisson { mean: 0.0, .. } => TiltedMoments::default(),
            SourceModel::Poisson { size, .. } => {
                let mean = self.mean() * (theta * size).exp();
                TiltedMoments {
                    value: self.mean() / size * (theta * size).exp_m1(),
                    mean,
                    variance: mean * size,
                }
            }
            SourceModel::Exponential { mean } if mean * theta >= 1.0 => TiltedMoments::DIVERGENT,
            SourceModel::Exponential { mean } => {
                let tilted = mean / (1.0 - mean * theta);
                TiltedMoments {
                    value: -(-mean * theta).ln_1p(),
                    mean: tilted,
                    variance: tilted * tilted,
                }
                .times(self.length())
            }
            SourceModel::OnOff(_) | SourceModel::Markov(_) => {
                TiltedMoments::by_differences(self, theta)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::testing::{assert_close, on_off};

    #[test]
    fn on_off_agrees_with_its_matrix_form() {
        for (a, d) in [(0.05, 0.2), (0.9, 0.7), (1e-4, 3e-3)] {
            let closed = on_off(3.0, a, d);
            let matrix = SourceModel::Markov(MarkovSource::new(
                vec![0.0, 3.0],
                vec![vec![1.0 - a, a], vec![d, 1.0 - d]],
            ));
            assert_close(closed.variance(), matrix.variance(), 1e-8);
            for theta in [-400.0, -0.2, 1e-4, 0.3, 0.4, 400.0] {
                assert_close(closed.value(theta), matrix.value(theta), 1e-8);
                for t in [1, 2, 7, 1000] {
                    assert_close(
                        closed.over(t).value(theta),
                        matrix.over(t).value(theta),
                        1e-8,
                    );
                    assert_close(closed.over(t).variance(), matrix.over(t).variance(), 1e-8);
                }
            }
        }
    }

    #[test]
    fn autoregressive_variance_is_the_sum_of_its_covariances() {
        for a in [-0.5_f64, 0.0, 0.6] {
            let source = SourceModel::Gaussian {
                mean: 8.0,
                noise_variance: 4.0,
                coefficient: a,
            };
            let lags = (0..5).flat_map(|i| (0..5).map(move |j: i32| (i - j).abs()));
            let summed: f64 = lags.map(|lag| 4.0 / (1.0 - a * a) * a.powi(lag)).sum();
            assert_close(source.over(5).variance(), summed, 1e-12);
        }
    }
}
