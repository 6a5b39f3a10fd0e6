//! A stationary stream of work, known through the distribution of A(t) at each time scale t.

use super::{Cumulant, IndependentCopies, IndependentSum};

/// Traffic, measured or modelled.
pub trait TrafficProcess {
    /// Work per slot in the long run.
    fn mean_rate(&self) -> f64;

    /// The time scales at which [`TrafficProcess::over`] may be asked.
    fn scales(&self) -> TimeScales<'_>;

    /// The distribution of the work that arrives in so many slots.
    fn over(&self, slots: u64) -> impl Cumulant;
}

/// A set of time scales, in slots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeScales<'a> {
    /// Every whole number, as for a model.
    Every,
    /// Those measured: ascending, and at least one.
    Grid(&'a [u64]),
}

impl TimeScales<'_> {
    /// The longest scale searched, in slots: twelve days at a slot of 1 µs.
    const MAX_SCALE: u64 = 1 << 40;

    /// The scales of a sum. Measured parts must share one grid.
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Grid(ours), Self::Grid(theirs)) if theirs.len() < ours.len() => other,
            (Self::Every, _) => other,
            _ => self,
        }
    }

    pub(super) fn shortest(self) -> u64 {
        match self {
            Self::Every => 1,
            Self::Grid(grid) => grid.first().copied().unwrap_or(1),
        }
    }

    /// The scale at which `cost` is least; the shortest of equals.
    pub(super) fn minimise(self, cost: impl Fn(u64) -> f64) -> u64 {
        let Self::Grid(grid) = self else {
            // Scan by octaves, then close in on the best by halving the stride.
            let mut best = argmin(
                (0..=Self::MAX_SCALE.ilog2()).map(|octave| 1 << octave),
                &cost,
            );
            let mut stride = best / 2;
            while stride > 0 {
                best = argmin([best - stride, best, best + stride].into_iter(), &cost);
                stride /= 2;
            }
            return best;
        };
        argmin(grid.iter().copied(), cost)
    }
}

fn argmin(scales: impl Iterator<Item = u64>, cost: impl Fn(u64) -> f64) -> u64 {
    scales
        .map(|slots| (slots, cost(slots)))
        .filter(|(_, cost)| !cost.is_nan())
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(1, |(slots, _)| slots)
}

/// Whether the queue grows without end: the mean fills the capacity, and some slots exceed it.
pub(super) fn overloads(traffic: &impl TrafficProcess, capacity: f64) -> bool {
    let slots = traffic.scales().shortest();
    traffic.mean_rate() >= capacity
        && traffic
            .over(slots)
            .peak()
            .is_none_or(|peak| peak > capacity * slots as f64)
}

impl<A: TrafficProcess, B: TrafficProcess> TrafficProcess for IndependentSum<A, B> {
    fn mean_rate(&self) -> f64 {
        self.0.mean_rate() + self.1.mean_rate()
    }

    fn scales(&self) -> TimeScales<'_> {
        self.0.scales().and(self.1.scales())
    }

    fn over(&self, slots: u64) -> impl Cumulant {
        IndependentSum(self.0.over(slots), self.1.over(slots))
    }
}

impl<A: TrafficProcess> TrafficProcess for IndependentCopies<A> {
    fn mean_rate(&self) -> f64 {
        self.0 * self.1.mean_rate()
    }

    fn scales(&self) -> TimeScales<'_> {
        self.1.scales()
    }

    fn over(&self, slots: u64) -> impl Cumulant {
        IndependentCopies(self.0, self.1.over(slots))
    }
}

impl<A: TrafficProcess> TrafficProcess for Vec<A> {
    fn mean_rate(&self) -> f64 {
        self.iter().map(A::mean_rate).sum()
    }

    fn scales(&self) -> TimeScales<'_> {
        self.iter()
            .map(A::scales)
            .fold(TimeScales::Every, TimeScales::and)
    }

    fn over(&self, slots: u64) -> impl Cumulant {
        self.iter().map(|part| part.over(slots)).collect::<Vec<_>>()
    }
}

impl<A: TrafficProcess> TrafficProcess for &A {
    fn mean_rate(&self) -> f64 {
        A::mean_rate(self)
    }

    fn scales(&self) -> TimeScales<'_> {
        A::scales(self)
    }

    fn over(&self, slots: u64) -> impl Cumulant {
        A::over(self, slots)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_whole_scale_can_be_found() {
        for best in (1..300).chain([1_000_003, 77_777_777_777]) {
            for skew in [0.01, 1.0, 100.0] {
                let cost = |t: u64| t.abs_diff(best) as f64 * if t > best { skew } else { 1.0 };
                assert_eq!(TimeScales::Every.minimise(cost), best);
            }
        }
    }
}
