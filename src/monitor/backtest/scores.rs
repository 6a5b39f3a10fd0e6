//! The results of a backtest.

use serde::Serialize;
use statrs::statistics::Statistics;

use crate::{
    forecast::{Forecast, Method, Objective},
    input::Direction,
    theory::Cumulant,
    units::{Rate, Span},
};

#[derive(Clone, Debug)]
pub struct BacktestScores {
    pub objective: Objective,
    /// `None` for the sum of both directions, or traffic whose direction is unknown.
    pub direction: Option<Direction>,
    pub steps: Vec<BacktestStep>,
    pub scored: Span,
    /// The least constant capacity that met the target over the scored steps.
    pub hindsight: Option<Rate>,
    pub methods: Vec<(SizingMethod, MethodScore)>,
    /// `None` without a configured capacity or a scored step.
    pub at_capacity: Option<CapacityScore>,
}

/// One step's forecast, and what happened. Overflow is a share of the step; what happened is `None`
/// for a step that was cut short.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BacktestStep {
    /// From the first packet.
    pub start_seconds: f64,
    /// The recommended capacity, and the overflow at it.
    #[serde(rename = "capacity_bytes_per_second")]
    pub capacity: Rate,
    pub overflow: Option<f64>,
    /// At the configured capacity, if there is one.
    pub expected_overflow: Option<f64>,
    pub realised_overflow: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct MethodScore {
    /// The share of the time that was over the limit.
    pub overflow: f64,
    /// That share over the target.
    pub miss: f64,
    /// Whether `miss` is at most 2, which allows for chance in so rare an event.
    pub kept: bool,
    #[serde(rename = "mean_capacity_bytes_per_second")]
    pub mean_capacity: Rate,
    /// The mean capacity over that of hindsight.
    pub cost: Option<f64>,
}

/// The expected overflow at the configured capacity, against the realised one.
#[derive(Clone, Debug, Serialize)]
pub struct CapacityScore {
    #[serde(rename = "capacity_bytes_per_second")]
    pub capacity: Rate,
    #[serde(flatten)]
    pub all: OverflowMeans,
    /// The steps in groups of similar expected overflow, lowest first.
    pub reliability: Vec<OverflowMeans>,
}

/// Means over some scored steps.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct OverflowMeans {
    pub steps: u64,
    pub expected_overflow: f64,
    pub realised_overflow: f64,
}

/// A way of choosing the next step's capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SizingMethod {
    Method(Method),
    TwiceTheMean,
    BusiestSecond,
}

impl BacktestScores {
    /// `None` if no step was scored.
    pub fn recommended(&self) -> Option<&MethodScore> {
        let is_it = |(method, _): &&(_, _)| *method == SizingMethod::Method(Method::Recommended);
        self.methods.iter().find(is_it).map(|(_, score)| score)
    }
}

impl CapacityScore {
    pub(super) fn of(capacity: Rate, steps: &[BacktestStep]) -> Option<Self> {
        let scored = steps
            .iter()
            .filter_map(|it| it.expected_overflow.zip(it.realised_overflow));
        let mut scored = Vec::from_iter(scored);
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        (!scored.is_empty()).then(|| Self {
            capacity,
            all: OverflowMeans::of(&scored),
            reliability: groups(&scored).map(OverflowMeans::of).collect(),
        })
    }
}

/// Cuts pairs of expected and realised overflow, sorted by the first, into runs that expected about
/// the same: within a factor of 2, and at most an eighth of all, if that leaves enough steps.
fn groups(mut sorted: &[(f64, f64)]) -> impl Iterator<Item = &[(f64, f64)]> {
    /// Overflow comes in clumps, so the mean of fewer steps says little.
    const MIN_STEPS: usize = 5;
    /// A step cannot show a smaller share, so all below it are alike.
    const MIN_SHARE: f64 = 1e-5;
    let max_steps = sorted.len() / 8;
    std::iter::from_fn(move || {
        let ceiling = 2.0 * sorted.first()?.0.max(MIN_SHARE);
        let alike = sorted.partition_point(|it| it.0 <= ceiling);
        let negligible = sorted.partition_point(|it| it.0 <= MIN_SHARE);
        let steps = alike.min(max_steps).max(negligible).max(MIN_STEPS);
        let is_last = sorted.len() < steps + MIN_STEPS;
        sorted.split_off(..if is_last { sorted.len() } else { steps })
    })
}

impl OverflowMeans {
    fn of(steps: &[(f64, f64)]) -> Self {
        Self {
            steps: steps.len() as u64,
            expected_overflow: steps.iter().map(|it| it.0).mean(),
            realised_overflow: steps.iter().map(|it| it.1).mean(),
        }
    }
}

impl SizingMethod {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        (Method::ALL.map(Self::Method).into_iter()).chain([Self::TwiceTheMean, Self::BusiestSecond])
    }

    pub fn key(self) -> &'static str {
        match self {
            Self::Method(method) => method.key(),
            Self::TwiceTheMean => "twice_the_mean",
            Self::BusiestSecond => "busiest_second",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Method(method) => method.title(),
            Self::TwiceTheMean => "twice the mean",
            Self::BusiestSecond => "busiest second",
        }
    }

    pub(super) fn capacity(self, forecast: &Forecast) -> Option<Rate> {
        match self {
            Self::Method(method) => forecast.required.get(method),
            Self::TwiceTheMean => Some(forecast.mean * 2.0),
            Self::BusiestSecond => {
                // The measured scale nearest to a second: with 1 ms slots, 1.024 s.
                let input = &forecast.input;
                let second = input.slots(Span::from_millis(1200)) as u64;
                let (slots, bytes) = input.traffic.distribution_at(second);
                Some(input.rate(bytes.peak()? / slots as f64))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_never_tiny_and_set_rare_high_figures_apart() {
        let sizes = |runs: &[(f64, usize)]| {
            let steps = runs
                .iter()
                .flat_map(|&(share, steps)| vec![(share, 0.0); steps]);
            Vec::from_iter(groups(&Vec::from_iter(steps)).map(<[_]>::len))
        };
        assert_eq!(sizes(&[(0.1, 3)]), [3]);
        assert_eq!(sizes(&[(0.02, 1), (0.04, 21)]), [5, 5, 5, 7]);
        assert_eq!(sizes(&[(0.0, 900), (0.01, 8), (0.5, 6)]), [900, 8, 6]);
    }
}
