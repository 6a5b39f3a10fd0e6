//! The results of a backtest.

use std::collections::BTreeMap;

use serde::Serialize;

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
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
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
    /// A group spans half a power of ten. One step cannot show less than 1e-5, so all below is one.
    pub(super) fn of(capacity: Rate, steps: &[BacktestStep]) -> Option<Self> {
        let (mut all, mut groups) = (
            OverflowMeans::default(),
            BTreeMap::<_, OverflowMeans>::new(),
        );
        for (expected, realised) in steps
            .iter()
            .filter_map(|it| it.expected_overflow.zip(it.realised_overflow))
        {
            let group = (2.0 * expected.max(1e-5).log10()).ceil() as i32;
            groups.entry(group).or_default().add(expected, realised);
            all.add(expected, realised);
        }
        (all.steps > 0).then(|| Self {
            capacity,
            all,
            reliability: groups.into_values().collect(),
        })
    }
}

impl OverflowMeans {
    fn add(&mut self, expected: f64, realised: f64) {
        self.steps += 1;
        self.expected_overflow += (expected - self.expected_overflow) / self.steps as f64;
        self.realised_overflow += (realised - self.realised_overflow) / self.steps as f64;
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
