//! The headroom of one queue with more traffic, tabulated so that a decision takes microseconds.
//!
//! By the many-sources estimate, the constant rate that a queue has to spare is
//!
//! S = min_t max_θ [(b + Ct − γ/θ)/t − α(θ, t)],
//!
//! where C is the capacity, b the buffer, γ = −ln target, and α the effective bandwidth of the
//! traffic over a time t. Independent traffic adds its own α. The headroom with more traffic is the
//! forecast's headroom, less what that traffic takes from S. So a constant rate costs exactly its
//! rate, and a bursty flow costs less the more flows share the queue. The terms are tabulated once
//! per forecast on a grid of (t, θ). Numbers on the grid are in bytes per second.

use std::{collections::BTreeMap, sync::Arc};

use super::{FlowProfile, Profiles, profile::bandwidths};
use crate::{
    estimate::MeasuredTraffic,
    forecast::{Forecast, Method},
    measure::QueueLimit,
    theory::{IndependentCopies, TrafficProcess, solve::brent},
    units::{Probability, Rate},
};

/// θ(b + Ct) goes from 1 to 2¹⁵ by factors of √2, and then to ∞. That finds the best θ to within
/// 1.5% of the room that bursts take.
const THETAS: usize = 32;
/// Past the longest measured scale the grid goes on by factors of 4, for flows that burst slowly.
const LONGER_SCALES: u32 = 4;
/// The search for an overflow probability stops here, at 2e-24.
const MAX_GAMMA: f64 = 54.6;

#[derive(Debug)]
pub struct HeadroomTable {
    forecast: Arc<Forecast>,
    headroom: f64,
    /// By time scale, then by θ.
    points: Vec<HeadroomPoint>,
    profiles: BTreeMap<String, TabulatedProfile>,
}

#[derive(Clone, Copy, Debug)]
struct HeadroomPoint {
    /// (b + Ct)/t less the effective bandwidth of the measured traffic.
    spare: f64,
    /// (b + Ct)/t less the mean of the measured traffic.
    spare_at_mean: f64,
    /// 1/(θt): what each unit of γ takes from both.
    per_gamma: f64,
}

#[derive(Debug)]
struct TabulatedProfile {
    mean: f64,
    /// At each point, one flow's effective bandwidth above its mean. Empty for a constant rate.
    bursts: Vec<f64>,
}

/// Traffic on top of the forecast's.
#[derive(Clone, Debug, Default)]
pub struct AddedTraffic {
    /// In bytes per second. Negative if flows that are in the forecast have been released.
    rate: f64,
    /// As in [`TabulatedProfile`].
    bursts: Vec<f64>,
}

/// How many flows of each profile a forecast leaves room for; `None` without a capacity.
pub fn admissible(
    forecast: &Forecast,
    profiles: &Profiles,
    flow_room: Option<u64>,
) -> Option<BTreeMap<String, u64>> {
    let table = HeadroomTable::new(
        Arc::new(forecast.clone()),
        &forecast.input.traffic,
        profiles,
    )?;
    Some(table.admissible(&AddedTraffic::default(), flow_room))
}

impl HeadroomTable {
    /// `traffic` is that from which the forecast's prediction was made. `None` without a capacity.
    pub fn new(
        forecast: Arc<Forecast>,
        traffic: &MeasuredTraffic,
        profiles: &Profiles,
    ) -> Option<Self> {
        let (input, limit) = (&forecast.input, forecast.goal.objective.limit);
        let (capacity, headroom) = (forecast.goal.capacity?, forecast.headroom?);
        // Traffic that has fallen may need less than its mean over the window.
        let mean = (input.rate(traffic.mean_rate()).min(capacity - headroom)).bytes_per_second();
        let (longest, _) = traffic.samples().last()?;
        let scales = (traffic.samples().map(|(slots, _)| slots))
            .chain((1..=LONGER_SCALES).map(|steps| longest << (2 * steps)));

        let (mut points, mut rows) = (Vec::new(), Vec::new());
        for slots in scales {
            let seconds = slots as f64 * input.history.slot().seconds();
            let room = limit.buffer(capacity).bytes() + capacity.bytes_per_second() * seconds;
            let mut thetas: [f64; THETAS] = std::array::from_fn(|k| (k as f64 / 2.0).exp2() / room);
            thetas[THETAS - 1] = f64::INFINITY;
            let (measured, law) = traffic.distribution_at(slots);
            let effective = bandwidths(
                &IndependentCopies(slots as f64 / measured as f64, law),
                seconds,
                &thetas,
            );
            points.extend(
                thetas
                    .iter()
                    .zip(effective)
                    .map(|(theta, bandwidth)| HeadroomPoint {
                        spare: room / seconds - bandwidth,
                        spare_at_mean: room / seconds - mean,
                        per_gamma: (theta * seconds).recip(),
                    }),
            );
            rows.push((seconds, thetas));
        }
        Some(Self {
            headroom: headroom.bytes_per_second(),
            points,
            profiles: (profiles.iter())
                .map(|(name, profile)| (name.clone(), TabulatedProfile::new(profile, &rows)))
                .collect(),
            forecast,
        })
    }

    pub fn target(&self) -> Probability {
        self.forecast.goal.objective.target
    }

    /// Adds the bursts of `flows` of a profile to `extra`, but not their mean.
    pub fn add_bursts(&self, extra: &mut AddedTraffic, profile: &str, flows: f64) {
        let Some(TabulatedProfile { bursts, .. }) = self.profiles.get(profile) else {
            return;
        };
        if flows > 0.0 && !bursts.is_empty() {
            extra.bursts.resize(bursts.len(), 0.0);
            (extra.bursts.iter_mut().zip(bursts)).for_each(|(sum, one)| *sum += flows * one);
        }
    }

    /// The constant rate that could be added to `extra`; negative where `extra` is too much.
    pub fn headroom(&self, extra: &AddedTraffic) -> Rate {
        Rate::from_bytes_per_second(self.headroom_at(extra, self.target(), self.headroom))
    }

    /// How many flows fit beside `extra`, each with this mean and the bursts of the profile.
    pub fn fit(&self, extra: &AddedTraffic, mean: Rate, profile: Option<&str>) -> u64 {
        let tabulated = profile.and_then(|name| self.profiles.get(name));
        let Some(bursts) = tabulated.map(|one| &one.bursts).filter(|b| !b.is_empty()) else {
            return (self.headroom(extra) / mean) as u64;
        };
        // Negative headroom is not divided by the cost, since a larger cost would make it look better.
        let flows = |index: usize, spare: f64| match spare - extra.rate - extra.bursts_at(index) {
            deficit @ ..0.0 => deficit,
            left => left / (mean.bytes_per_second() + bursts[index]),
        };
        self.least(self.target(), self.headroom, flows) as u64
    }

    /// By profile, and no more than there is room for under a flow limit.
    pub fn admissible(
        &self,
        extra: &AddedTraffic,
        flow_room: Option<u64>,
    ) -> BTreeMap<String, u64> {
        let fit = |(name, one): (&String, &TabulatedProfile)| {
            let mean = Rate::from_bytes_per_second(one.mean);
            (
                name.clone(),
                self.fit(extra, mean, Some(name))
                    .min(flow_room.unwrap_or(u64::MAX)),
            )
        };
        self.profiles.iter().map(fit).collect()
    }

    /// The least target that would be met with `extra`. So it is within the real target exactly
    /// when there is headroom, and with nothing extra it is the recommended overflow probability.
    pub fn overflow(&self, extra: &AddedTraffic) -> f64 {
        let forecast = &self.forecast;
        if extra.rate == 0.0 && extra.bursts.is_empty() {
            return (forecast.overflow.get(Method::Recommended)).unwrap_or(1.0);
        }
        // The measured traffic keeps the whole buffer, and the capacity that `extra` leaves.
        let capacity = forecast.goal.capacity.unwrap_or_default();
        let buffer = QueueLimit::Buffer(forecast.goal.objective.limit.buffer(capacity));
        let beside = |bursts: f64| {
            let left = capacity - Rate::from_bytes_per_second(extra.rate + bursts);
            forecast.input.prediction.overflow(left, buffer)
        };
        let spare = |gamma: f64, of: &dyn Fn(usize, &HeadroomPoint) -> f64| {
            self.min_max(|at, point| of(at, point) - gamma * point.per_gamma)
        };
        // Both turn positive at the γ whose target is no longer met.
        let miss_beside_mean =
            |gamma| extra.rate - spare(gamma, &|at, point| point.spare_at_mean - extra.bursts[at]);
        let miss = |gamma: f64| {
            let with_bursts = spare(gamma, &|at, point| point.spare - extra.bursts[at]);
            let overflow = beside(spare(gamma, &|_, point| point.spare) - with_bursts);
            gamma + overflow.max(f64::MIN_POSITIVE).ln()
        };
        let overflow = match extra.bursts.is_empty() {
            true => beside(0.0),
            false => {
                let most = brent(miss_beside_mean, 0.0, MAX_GAMMA, 1e-6);
                (-brent(miss, 0.0, most, 1e-6)).exp()
            }
        };
        let target = self.target().get();
        match self.headroom(extra).bytes_per_second() >= 0.0 {
            true => overflow.min(target),
            false => overflow.max(target.next_up()),
        }
    }

    fn headroom_at(&self, extra: &AddedTraffic, target: Probability, base: f64) -> f64 {
        match extra.bursts.is_empty() {
            true => base - extra.rate,
            false => self.least(target, base, |at, spare| spare - extra.bursts[at]) - extra.rate,
        }
    }

    /// The min-max of `figure`, given each point's spare rate, once S is shifted to `base`. One
    /// outlying burst can set S although the forecast discounts it, and would then hide the bursts
    /// of new flows. So these must also fit beside the mean alone.
    fn least(&self, target: Probability, base: f64, figure: impl Fn(usize, f64) -> f64) -> f64 {
        let gamma = target.exponent();
        let shift = base - self.min_max(|_, point| point.spare - gamma * point.per_gamma);
        let measured =
            self.min_max(|at, point| figure(at, point.spare - gamma * point.per_gamma + shift));
        let smooth =
            self.min_max(|at, point| figure(at, point.spare_at_mean - gamma * point.per_gamma));
        measured.min(smooth)
    }

    /// Cumulants are convex, so each time scale has a single maximum in θ, and it lies near that of
    /// the scale before.
    fn min_max(&self, value: impl Fn(usize, &HeadroomPoint) -> f64) -> f64 {
        let (mut least, mut column) = (f64::INFINITY, THETAS / 2);
        for (row, points) in self.points.chunks(THETAS).enumerate() {
            let at = |column: usize| {
                points
                    .get(column)
                    .map(|point| value(row * THETAS + column, point))
            };
            let mut best = at(column).unwrap_or(f64::NEG_INFINITY);
            for direction in [1, -1] {
                while let Some(higher) =
                    at(column.wrapping_add_signed(direction)).filter(|next| *next > best)
                {
                    (best, column) = (higher, column.wrapping_add_signed(direction));
                }
            }
            least = least.min(best);
        }
        least
    }
}

impl TabulatedProfile {
    fn new(profile: &FlowProfile, rows: &[(f64, [f64; THETAS])]) -> Self {
        let mean = profile.mean().bytes_per_second();
        let bursts = match profile {
            FlowProfile::Constant(_) => Vec::new(),
            _ => (rows.iter())
                .flat_map(|(seconds, thetas)| profile.bandwidths(*seconds, thetas))
                .map(|bandwidth| (bandwidth - mean).max(0.0))
                .collect(),
        };
        Self { mean, bursts }
    }
}

impl AddedTraffic {
    pub fn add_rate(&mut self, bytes_per_second: f64) {
        self.rate += bytes_per_second;
    }

    fn bursts_at(&self, index: usize) -> f64 {
        self.bursts.get(index).copied().unwrap_or_default()
    }
}
