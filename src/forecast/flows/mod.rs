//! How many flows will be open at once.
//!
//! The measured arrivals and durations go into the infinite-server queue of [`theory::flows`].
//! The durations are trusted only as far as the measurement is long. By Little's law the mean number
//! open says how much lies beyond, so flows older than the measurement are not forgotten.
//!
//! [`theory::flows`]: crate::theory::flows

mod congestion;
mod swings;
#[cfg(test)]
mod tests;

pub use congestion::{CongestionForecast, CongestionPeriodMeans};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use self::swings::FlowCountVariation;
use super::ForecastFlag;
use crate::{
    estimate::flows::{ArrivalCumulant, FlowArrivalDistribution, FlowDurationEstimate},
    measure::{
        WindowBytes,
        flows::{FlowAgeHistogram, FlowDigest, FlowSettings},
    },
    theory::{Cumulant, flows::OpenFlowDistribution},
    units::{Probability, Span, grouped},
};

/// The model is refuted if its limit was passed `MAX_MISS` times as often as the target, or if the
/// observed limit is `MAX_RARITY` times rarer than the target under the model. The second factor is
/// larger, because one chance excursion can set the observed limit.
const MAX_MISS: f64 = 10.0;
const MAX_RARITY: f64 = 1000.0;

#[derive(Clone, Debug)]
pub struct FlowForecast {
    pub mean_open: f64,
    pub arrivals: FlowArrivalDistribution,
    /// In seconds. The mean counts the flows that were not seen to end; the median may be beyond those that were.
    pub mean_duration: f64,
    pub median_duration: Option<f64>,
    /// The least limit that is passed no more often than the target.
    pub required: FlowEstimates<u64>,
    /// The share of time above the limit, if there is one.
    pub over_limit: Option<FlowEstimates<f64>>,
    /// `None` until flows have been watched for as long as the horizon.
    pub ahead: Option<FlowsAtHorizon>,
    pub congestion: Option<CongestionForecast>,
    /// How many more flows could stay open, now, at the horizon and in the long run, with the target
    /// still met. Negative where the limit is too low; `None` without a limit.
    pub headroom: Option<i64>,
    pub flags: Vec<ForecastFlag>,
    steady: OpenFlowDistribution<ArrivalCumulant>,
    levels: WindowBytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct FlowEstimates<T> {
    /// The model's, unless the flows swing further: then the observed one with a margin.
    pub recommended: T,
    pub model: T,
    /// A normal law with the model's mean and variance.
    pub gaussian: T,
    pub observed: T,
}

/// The flows open at the horizon, given the ages of those open now.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct FlowsAtHorizon {
    pub expected_open: f64,
    pub required_limit: u64,
    pub over_limit_probability: Option<f64>,
}

/// The share of time with more than so many flows open.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct FlowTailPoint {
    pub flows: u64,
    pub model: f64,
    pub observed: f64,
}

impl FlowForecast {
    pub const FLAGS: [&str; 2] = ["flow_drift", "not_exponential"];

    /// `flows` has at least one measured slot.
    pub fn new(
        flows: &FlowDigest,
        slot: Span,
        settings: FlowSettings,
        target: Probability,
    ) -> Self {
        let measured = flows.levels.count() * slot.seconds();
        let estimate = FlowDurationEstimate::new(&flows.ended, &flows.censored);
        let trusted = estimate.up_to(measured);
        let arrivals = FlowArrivalDistribution::new(flows, slot, trusted.memory());
        let mean_duration = trusted
            .mean()
            .max(flows.levels.mean() / arrivals.per_second);
        let durations = trusted.durations_with_mean(mean_duration);
        let steady = OpenFlowDistribution::steady(arrivals.cumulant.clone(), &durations);

        let model = steady.level_for(target.exponent());
        let observed = exceeded_by(&flows.levels, target.get()).ceil() as u64;
        let length = slot * flows.levels.count() as u64;
        let swings = FlowCountVariation::new(&flows.levels, &steady, length, trusted.memory());
        let is_refuted = swings.is_significant
            || observed > model
                && (share_above(flows, model) > target.get() * MAX_MISS
                    || steady.probability_above(observed - 1) < target.get() / MAX_RARITY);
        let required = FlowEstimates {
            recommended: match is_refuted {
                true => swings.required(target).max(observed).max(model),
                false => model,
            },
            model,
            gaussian: gaussian_level(&steady, target),
            observed,
        };
        let over_limit = settings.limit.map(|limit| {
            let (model, observed) = (steady.probability_above(limit), share_above(flows, limit));
            FlowEstimates {
                recommended: if is_refuted {
                    swings.share_above(limit).max(observed).max(model)
                } else {
                    model
                },
                model,
                gaussian: steady.gaussian_above(limit),
                observed,
            }
        });
        let ahead = (flows.open.as_ref())
            .filter(|_| measured >= settings.horizon.seconds())
            .map(|open| FlowsAtHorizon::new(open, &arrivals, &estimate, settings, target));
        let most = (required.recommended)
            .max(ahead.map_or(0, |ahead| ahead.required_limit))
            .max(flows.open.as_ref().map_or(0.0, FlowAgeHistogram::flows) as u64);
        let congestion = settings.limit.map(|limit| {
            CongestionForecast::new(flows, slot, limit, arrivals.per_second, mean_duration)
        });
        let reasons = [
            is_refuted.then(|| drift(required)),
            (congestion.as_ref())
                .and_then(|_| congestion::misfit(&arrivals, &trusted, mean_duration)),
        ];
        let flags = Self::FLAGS.into_iter().zip(reasons);
        Self {
            mean_open: flows.levels.mean(),
            arrivals,
            mean_duration,
            median_duration: estimate.outlived_by(0.5),
            required,
            over_limit,
            ahead,
            congestion,
            headroom: settings
                .limit
                .map(|limit| (limit as i64).saturating_sub_unsigned(most)),
            flags: flags
                .filter_map(|(name, reason)| reason.map(|reason| ForecastFlag { name, reason }))
                .collect(),
            steady,
            levels: flows.levels.clone(),
        }
    }

    /// Model beside observation, from the mean to somewhat past the limit that is needed.
    pub fn tail(&self) -> Vec<FlowTailPoint> {
        const POINTS: u64 = 24;
        let from = self.mean_open as u64;
        let needed = self.required.model.max(self.required.observed);
        let span = needed.saturating_sub(from).saturating_mul(4) / 3 + 1;
        let every = span.div_ceil(POINTS);
        (0..=span.div_ceil(every))
            .map(|index| from + index * every)
            .map(|flows| FlowTailPoint {
                flows,
                model: self.steady.probability_above(flows),
                observed: self.levels.share_above(flows as f64).abs().min(1.0),
            })
            .collect()
    }
}

impl FlowsAtHorizon {
    fn new(
        open: &FlowAgeHistogram,
        arrivals: &FlowArrivalDistribution,
        estimate: &FlowDurationEstimate,
        settings: FlowSettings,
        target: Probability,
    ) -> Self {
        let cohorts = open.cohorts().iter();
        let then = OpenFlowDistribution::ahead(
            arrivals.cumulant.clone(),
            &estimate.durations(),
            settings.horizon.seconds(),
            cohorts.filter_map(|cohort| Some((cohort.age()?, cohort.flows))),
        );
        Self {
            expected_open: then.mean(),
            required_limit: then.level_for(target.exponent()),
            over_limit_probability: settings.limit.map(|limit| then.probability_above(limit)),
        }
    }
}

fn gaussian_level(open: &impl Cumulant, target: Probability) -> u64 {
    let deviations = -Normal::standard().inverse_cdf(target.get());
    (open.mean() + deviations * open.variance().sqrt() - 0.5).ceil() as u64
}

/// The observed share of time above `limit`: counted if that limit applied throughout, and
/// otherwise read from the histogram.
fn share_above(flows: &FlowDigest, limit: u64) -> f64 {
    let slots = flows.levels.count();
    match &flows.spells {
        Some(spells) if spells.limit == limit && spells.slots as f64 == slots => {
            spells.slots_above as f64 / slots
        }
        _ => flows.levels.share_above(limit as f64).min(1.0),
    }
}

/// The least value that at most `share` of the sample exceeds.
fn exceeded_by(sample: &WindowBytes, share: f64) -> f64 {
    let mut above = sample.atoms().fold(0.0, |sum, (_, count)| sum + count);
    let atom = sample.atoms().find(|(_, count)| {
        above -= count;
        above <= share * sample.count()
    });
    atom.map_or(sample.greatest(), |(value, _)| value)
}

fn drift(required: FlowEstimates<u64>) -> String {
    format!(
        "the open flows swing further than steady arrivals would make them, as with a surge or a \
         daily cycle, so the limit needed is {}, from what was observed, where the model says {}",
        grouped(required.recommended),
        grouped(required.model)
    )
}
