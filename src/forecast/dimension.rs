//! How the recommended capacity depends on the limit and the target.

use super::{Forecast, ForecastInput, NeedPrediction, Objective};
use crate::{
    measure::{LIMIT_FACTORS, QueueLimit, zero_crossing},
    units::{Probability, Rate, Size},
};

const TARGETS: [f64; 5] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

#[derive(Clone, Debug)]
pub struct DimensioningTables {
    /// The capacity for each limit, tightest first, at the target that was asked for.
    pub by_limit: Vec<(QueueLimit, Rate)>,
    /// The capacity for each target, loosest first, at the limit that was asked for.
    pub by_target: Vec<(Probability, Rate)>,
    /// The least buffer with which the link's capacity meets the target. `None` without a
    /// capacity, or if a hundred times the limit is not enough.
    pub least_buffer: Option<Size>,
    /// The factor by which every burst may grow; below 1 if they must shrink.
    pub growth: Option<f64>,
}

impl Forecast {
    pub fn dimensioning(&self) -> DimensioningTables {
        let (input, objective, capacity) = (&*self.input, self.goal.objective, self.goal.capacity);
        let by_limit: Vec<_> = by_limit(input, objective, &LIMIT_FACTORS).collect();
        let prediction = NeedPrediction::new(input, objective.limit);
        let mut targets: Vec<_> = TARGETS
            .into_iter()
            .flat_map(Probability::try_from)
            .chain([objective.target])
            .collect();
        targets.sort_by(|a, b| b.get().total_cmp(&a.get()));
        targets.dedup_by(|a, b| (a.get() / b.get() - 1.0).abs() < 1e-9);
        DimensioningTables {
            by_limit: by_limit[1..].to_vec(),
            by_target: targets
                .into_iter()
                .map(|target| (target, input.rate(prediction.capacity(target))))
                .collect(),
            least_buffer: capacity.and_then(|capacity| least_buffer(&by_limit, capacity)),
            growth: capacity.and_then(|capacity| growth(&by_limit, self.recommended, capacity)),
        }
    }
}

/// The constant rate that could be added. Under a delay limit it is a little more than capacity
/// less recommended, because the queue may still hold what the whole link sends in that delay.
pub(super) fn headroom(
    input: &ForecastInput,
    objective: Objective,
    capacity: Rate,
    recommended: Rate,
) -> Rate {
    if recommended >= capacity || matches!(objective.limit, QueueLimit::Buffer(_)) {
        return capacity - recommended;
    }
    let room = objective.limit.buffer(capacity).bytes();
    let looser = &LIMIT_FACTORS[LIMIT_FACTORS.partition_point(|factor| *factor <= 1.0)..];
    let margins = [(objective.limit, recommended)]
        .into_iter()
        .chain(by_limit(input, objective, looser));
    let needed = zero_crossing(
        margins.map(|(limit, rate)| (rate.bytes_per_second(), room - limit.buffer(rate).bytes())),
    );
    capacity - Rate::from_bytes_per_second(needed)
}

fn least_buffer(by_limit: &[(QueueLimit, Rate)], capacity: Rate) -> Option<Size> {
    let margins = by_limit.iter().map(|&(limit, rate)| {
        (
            limit.buffer(rate).bytes(),
            (rate - capacity).bytes_per_second(),
        )
    });
    by_limit
        .last()
        .is_some_and(|(_, rate)| *rate <= capacity)
        .then(|| Size::from_bytes(zero_crossing(margins)))
}

/// The factor by which the traffic may grow. Under a delay limit the need is proportional to the
/// traffic. Under a buffer, it may grow g times if 1/g of the capacity and buffer is enough today.
fn growth(by_limit: &[(QueueLimit, Rate)], recommended: Rate, capacity: Rate) -> Option<f64> {
    let factor = match by_limit.first()? {
        (QueueLimit::Delay(_), _) => capacity / recommended,
        (QueueLimit::Buffer(_), _) => {
            let margins = LIMIT_FACTORS
                .iter()
                .zip(by_limit)
                .map(|(size, (_, rate))| (*size, *rate / capacity - size));
            zero_crossing(margins).recip()
        }
    };
    factor.is_finite().then_some(factor)
}

fn by_limit(
    input: &ForecastInput,
    objective: Objective,
    factors: &[f64],
) -> impl Iterator<Item = (QueueLimit, Rate)> {
    let limits = factors
        .iter()
        .map(move |&factor| objective.limit.times(factor));
    limits.map(move |limit| (limit, input.recommend(Objective { limit, ..objective })))
}
