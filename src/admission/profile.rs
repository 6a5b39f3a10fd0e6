//! Flow profiles: the traffic that a caller declares for one flow.

use std::{collections::BTreeMap, sync::Arc};

use super::MeasuredProfile;
use crate::{
    theory::{Cumulant, DiscreteDistribution, OnOffSource, SourceModel, TrafficProcess},
    units::{Rate, Size, Span},
};

/// By name.
pub type Profiles = BTreeMap<String, FlowProfile>;

/// A profile that gives only bounds is counted as the burstiest flow within them.
#[derive(Clone, Debug, PartialEq)]
pub enum FlowProfile {
    Constant(Rate),
    PeakAndMean {
        peak: Rate,
        mean: Rate,
    },
    /// At most `burst` plus `rate` times t in any time t, and never faster than `peak`.
    TokenBucket {
        rate: Rate,
        burst: Size,
        peak: Option<Rate>,
    },
    /// Sends at `peak` or not at all, for exponential times with these means.
    OnOff {
        peak: Rate,
        on: Span,
        off: Span,
    },
    Measured(Arc<MeasuredProfile>),
}

impl FlowProfile {
    /// The profiles that need no configuration. Rates count whole Ethernet frames.
    pub fn built_in() -> Profiles {
        let kilobits = |rate: f64| Rate::from_bytes_per_second(rate * 125.0);
        // Talk spurts and pauses of a third of a second: the usual source of admission studies.
        let voice = Self::OnOff {
            peak: kilobits(64.0),
            on: Span::from(0.3125),
            off: Span::from_millis(325),
        };
        // 50 frames of 214 bytes a second.
        let g711 = Self::Constant(kilobits(85.6));
        // An HD call, whose key frames are several times the size of the others.
        let video = Self::TokenBucket {
            rate: kilobits(2500.0),
            burst: Size::from_bytes(50_000.0),
            peak: Some(kilobits(10_000.0)),
        };
        [("voice", voice), ("g711", g711), ("video", video)]
            .map(|(name, profile)| (name.to_owned(), profile))
            .into()
    }

    pub fn mean(&self) -> Rate {
        match *self {
            Self::Constant(mean)
            | Self::PeakAndMean { mean, .. }
            | Self::TokenBucket { rate: mean, .. } => mean,
            Self::OnOff { peak, on, off } => Rate::from_bytes_per_second(
                peak.bytes_per_second() * on.seconds() / (on + off).seconds(),
            ),
            Self::Measured(ref measured) => measured.mean(),
        }
    }

    /// The effective bandwidth α(θ, t) over `seconds` at each θ, in bytes per second.
    pub(super) fn bandwidths(&self, seconds: f64, thetas: &[f64]) -> Vec<f64> {
        let mean = self.mean().bytes_per_second() * seconds;
        // Of all amounts with this mean and at most `most`, all or nothing has the largest cumulant.
        let worst = |most: f64| {
            let law = DiscreteDistribution::new([(most, mean), (0.0, most - mean)]);
            bandwidths(&law, seconds, thetas)
        };
        match *self {
            Self::Constant(_) => worst(mean),
            Self::PeakAndMean { peak, .. } => worst(peak.bytes_per_second() * seconds),
            Self::TokenBucket { burst, peak, .. } => {
                let at_peak = peak.map_or(f64::INFINITY, |peak| peak.bytes_per_second() * seconds);
                worst(at_peak.min(mean + burst.bytes()))
            }
            Self::OnOff { peak, on, off } => {
                // Slots this much shorter than a period leave the chain within 1% of the fluid.
                const SLOTS_PER_PERIOD: f64 = 100.0;
                let slots = (SLOTS_PER_PERIOD * seconds / on.min(off).seconds()).ceil();
                let slot = seconds / slots;
                let chain = SourceModel::OnOff(OnOffSource {
                    peak: peak.bytes_per_second() * slot,
                    off_to_on: slot / off.seconds(),
                    on_to_off: slot / on.seconds(),
                });
                bandwidths(&chain.over(slots as u64), seconds, thetas)
            }
            Self::Measured(ref measured) => bandwidths(&measured.over(seconds), seconds, thetas),
        }
    }
}

/// How far the average of one flow over some time may lie above its profile's mean.
#[derive(Clone, Copy, Debug)]
pub(super) struct RateBounds {
    deviation: Rate,
    most: Rate,
}

impl RateBounds {
    /// Flows that keep to their profile pass this many standard deviations once in millions of tries.
    const MAX_DEVIATIONS: f64 = 5.0;

    pub fn of(profile: &FlowProfile, seconds: f64) -> Self {
        // At a small θ, the effective bandwidth lies above the mean by θt/2 times the variance.
        let mean = profile.mean().bytes_per_second();
        let theta = 1e-3 / (mean * seconds);
        let found = profile.bandwidths(seconds, &[theta, f64::INFINITY]);
        let above = |bandwidth: f64| (bandwidth - mean).max(0.0);
        Self {
            deviation: Rate::from_bytes_per_second(
                (2.0 * above(found[0]) / (theta * seconds)).sqrt(),
            ),
            most: Rate::from_bytes_per_second(above(found[1])),
        }
    }

    /// For the sum of so many independent flows.
    pub fn above_mean(self, flows: u64) -> Rate {
        let flows = flows as f64;
        (self.deviation * (Self::MAX_DEVIATIONS * flows.sqrt())).min(self.most * flows)
    }
}

/// Λ(θ)/(θt) for the work of `seconds`. At θ = ∞ that is its peak rate.
pub(super) fn bandwidths(work: &impl Cumulant, seconds: f64, thetas: &[f64]) -> Vec<f64> {
    let amount = |theta: f64| match theta.is_finite() {
        true => work.effective_bandwidth(theta),
        false => work.peak().unwrap_or(f64::INFINITY),
    };
    thetas.iter().map(|&at| amount(at) / seconds).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const THETAS: [f64; 4] = [1e-9, 1e-4, 1e-2, f64::INFINITY];

    fn rate(bytes: f64) -> Rate {
        Rate::from_bytes_per_second(bytes)
    }

    #[test]
    fn an_on_off_flow_has_the_bandwidth_of_the_markov_fluid() {
        let (peak, leaves, returns, theta) = (8000.0, 1.0 / 0.3125, 1.0 / 0.325, 1e-3);
        let drift: f64 = theta * peak - leaves - returns;
        let exact = (drift + (drift * drift + 4.0 * returns * theta * peak).sqrt()) / (2.0 * theta);
        let found = FlowProfile::built_in()["voice"].bandwidths(1000.0, &[theta])[0];
        assert!((found / exact - 1.0).abs() < 0.005, "{found} for {exact}");
    }

    #[test]
    fn peak_and_mean_bound_every_flow_that_keeps_to_them() {
        let voice = &FlowProfile::built_in()["voice"];
        let (peak, mean) = (rate(8000.0), voice.mean());
        for seconds in [0.001, 0.1, 10.0] {
            let bound = FlowProfile::PeakAndMean { peak, mean }.bandwidths(seconds, &THETAS);
            let flow = voice.bandwidths(seconds, &THETAS);
            assert!(bound.iter().zip(&flow).all(|(a, b)| *a >= b - 1e-3));
            assert!((bound[0] / mean.bytes_per_second() - 1.0).abs() < 1e-3);
            assert!((bound[3] - 8000.0).abs() < 1e-6);
        }
    }

    #[test]
    fn a_token_bucket_is_held_by_its_peak_at_first_and_then_by_its_depth() {
        let bucket = FlowProfile::TokenBucket {
            rate: rate(1000.0),
            burst: Size::from_bytes(500.0),
            peak: Some(rate(4000.0)),
        };
        let peaks = [0.125, 1.0].map(|seconds| bucket.bandwidths(seconds, &[f64::INFINITY])[0]);
        assert_eq!(peaks, [4000.0, 1500.0]);
    }
}
