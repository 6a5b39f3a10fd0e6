//! The formulas of queueing theory, applied to the measured traffic.

use super::{ForecastInput, Method, Objective};
use crate::{
    estimate::hurst::{HurstEstimates, HurstEstimator},
    measure::QueueLimit,
    theory::{
        Cumulant, OperatingPoint, TailRegime, TrafficProcess,
        fbm::Fbm,
        gaussian,
        heavy_traffic::BrownianTraffic,
        large_buffer::{self, Decay},
        many_sources::{self, RequiredCapacity},
    },
    units::{Rate, Span},
};

/// With H near zero and a tiny buffer, the fBM formula reaches the end of the floating-point range.
const MAX_CAPACITY: Rate = Rate::from_bytes_per_second(1e30);

/// The models that were fitted, and what they say about how the queue overflows.
#[derive(Clone, Debug)]
pub struct TheoryEstimates {
    pub bursts: CriticalBursts,
    /// α(θ*, t*): what this traffic takes of a link that it shares.
    pub effective_bandwidth: Rate,
    /// δ at the link's capacity, per byte.
    pub decay: Option<Decay>,
    /// For a class under priority, the effective bandwidth that the classes above leave to it.
    pub unused_bandwidth: Option<Rate>,
    /// The block length of the large-buffer and heavy-traffic estimates.
    pub block: Span,
    pub hurst: HurstEstimates,
    /// In bytes and slots, with the estimator that gave its H.
    pub fbm: Option<(HurstEstimator, Fbm)>,
    pub regime: TailRegime,
    /// How many of the windows of length t* carry the many-sources estimate.
    pub effective_samples: Option<f64>,
    requirement: RequiredCapacity,
    brownian: BrownianTraffic,
    block_slots: u64,
}

/// The bursts that decide the required capacity.
#[derive(Clone, Copy, Debug)]
pub struct CriticalBursts {
    /// The critical time scale t*.
    pub length: Span,
    pub rate: Rate,
    /// θ* per byte; `None` where the largest burst that was seen must fit.
    pub theta: Option<f64>,
}

impl TheoryEstimates {
    pub(super) fn new(input: &ForecastInput, objective: Objective, capacity: Option<Rate>) -> Self {
        let (traffic, limit, gamma) = (
            &input.traffic,
            input.limit(objective.limit),
            objective.target.exponent(),
        );
        let requirement = many_sources::requirement(traffic, limit, gamma);
        let RequiredCapacity {
            capacity: needed,
            time_scale,
            theta,
        } = requirement;
        let (_, critical) = traffic.distribution_at(time_scale);
        let peak = critical.peak().unwrap_or_default();
        let room = limit.room(needed, time_scale as f64);

        // Without a correlation length, use the time in which the queue fills and drains: longer
        // correlation cannot affect it.
        let block = traffic
            .correlation_length()
            .unwrap_or((room / needed) as u64);
        let (block_slots, _) = traffic.distribution_at(block);
        let scaled = traffic.scaled_cumulant(block_slots);
        let brownian = BrownianTraffic {
            mean: traffic.mean_rate(),
            variance: scaled.variance(),
        };

        let series: Vec<f64> = input.history.series().bins().map(|bin| bin.bytes).collect();
        let hurst = HurstEstimates::of(&series);
        let point = theta.map(|theta| OperatingPoint {
            exponent: gamma,
            theta,
            time_scale: time_scale as f64,
        });
        let bandwidth =
            theta.map_or(peak, |theta| critical.effective_bandwidth(theta)) / time_scale as f64;
        Self {
            bursts: CriticalBursts {
                length: input.span(time_scale as f64),
                rate: input.rate(room.min(peak) / time_scale as f64),
                theta,
            },
            effective_bandwidth: input.rate(bandwidth.max(traffic.mean_rate())),
            decay: capacity
                .map(|capacity| large_buffer::decay_rate(&scaled, input.per_slot(capacity))),
            unused_bandwidth: None,
            block: input.span(block_slots as f64),
            hurst,
            fbm: hurst
                .best()
                .map(|(estimator, best)| (estimator, traffic.fbm(best.estimate))),
            regime: point.map_or(TailRegime::LargeDeviations, |point| {
                TailRegime::at(point, traffic, brownian, needed, limit)
            }),
            effective_samples: theta.map(|theta| critical.effective_samples(theta)),
            requirement,
            brownian,
            block_slots,
        }
    }

    /// The capacity for the objective that these models were fitted to.
    pub(super) fn required(
        &self,
        input: &ForecastInput,
        method: Method,
        objective: Objective,
    ) -> Option<Rate> {
        let (traffic, limit, gamma) = (
            &input.traffic,
            input.limit(objective.limit),
            objective.target.exponent(),
        );
        let per_slot = match method {
            Method::Recommended | Method::Replay => return None,
            Method::ManySources => self.requirement.capacity,
            Method::ManySourcesRefined => {
                many_sources::refined_capacity(traffic, limit, gamma, self.requirement)
            }
            Method::LargeBuffer => {
                large_buffer::capacity(&traffic.scaled_cumulant(self.block_slots), limit, gamma)?
            }
            Method::Gaussian => gaussian::capacity(traffic, limit, gamma),
            Method::HeavyTraffic => self.brownian.capacity(limit, gamma)?,
            Method::Fbm => self.fbm?.1.capacity(limit, gamma)?,
        };
        Some(input.rate(per_slot)).filter(|rate| *rate < MAX_CAPACITY)
    }

    /// The overflow probability at any capacity and limit, by a method of the theory.
    pub fn overflow(
        &self,
        input: &ForecastInput,
        method: Method,
        capacity: Rate,
        limit: QueueLimit,
    ) -> Option<f64> {
        let (traffic, limit, capacity) =
            (&input.traffic, input.limit(limit), input.per_slot(capacity));
        let overflow = match method {
            Method::Recommended | Method::Replay => return None,
            Method::ManySources => many_sources::overflow(traffic, capacity, limit),
            Method::ManySourcesRefined => many_sources::refined_overflow(traffic, capacity, limit),
            Method::LargeBuffer => {
                large_buffer::overflow(&traffic.scaled_cumulant(self.block_slots), capacity, limit)
            }
            Method::Gaussian => gaussian::overflow(traffic, capacity, limit),
            Method::HeavyTraffic => self.brownian.overflow(capacity, limit),
            Method::Fbm => self.fbm?.1.overflow(capacity, limit),
        };
        Some(overflow.probability()).filter(|probability| probability.is_finite())
    }
}
