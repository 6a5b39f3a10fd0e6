//! The level and the trend of the weekly percentiles, as they could be estimated after each week.
//!
//! All values are natural logarithms of bytes per second, and slopes are per week.

use super::weeks::{WeeklyHistory, known_time};
use crate::units::Span;

/// The level is the mean of the means over a week, a month and a quarter. On real links, where level
/// shifts matter more than slopes, this predicts better than any one of them.
const WINDOWS: [usize; 3] = [1, 4, 13];

/// The level stays near the median of this many weeks, so that two weeks of outage or one spike
/// cannot move it far, and three weeks at a lower level do.
const MEDIAN_WEEKS: usize = 5;

/// The size of a holiday's dip: a factor of 1.35.
pub const MAX_DIP: f64 = 0.3;

/// The weeks whose median is the link's usual level.
const USUAL_WEEKS: usize = 26;

/// The fewest weeks from which a slope is estimated.
pub const MIN_TREND_WEEKS: usize = 4;

/// The standard deviation of the slopes of links, about 70% a year. An uncertain slope is shrunk
/// towards 0 against it.
const PRIOR_SLOPE: f64 = 0.01;

#[derive(Debug)]
pub struct LevelHistory {
    /// Oldest first. A week is `None` if it is unknown or idle: an outage says nothing about demand.
    pub values: Vec<Option<f64>>,
    /// Entry k is from the first k weeks alone; `None` if none of them has a value.
    pub estimates: Vec<Option<PastEstimate>>,
}

/// What was known after some week.
#[derive(Clone, Copy, Debug)]
pub struct PastEstimate {
    pub flat: LevelEstimate,
    pub trending: LevelEstimate,
    pub known_time: Span,
}

/// The series at its latest week, under one assumption about its slope.
#[derive(Clone, Copy, Debug, Default)]
pub struct LevelEstimate {
    pub level: f64,
    pub slope: f64,
    /// The latest value less `level`.
    pub latest_offset: f64,
    /// The usual level less `level`.
    pub usual_offset: f64,
}

impl LevelHistory {
    pub fn of(history: &WeeklyHistory) -> Self {
        let values: Vec<_> = (history.weeks.iter())
            .map(|week| Some(week.percentile?.bytes_per_second().ln()).filter(|ln| ln.is_finite()))
            .collect();
        let after = |count: usize| {
            // Pairs of a week's number, the latest being 0 and earlier ones negative, and its value.
            let points: Vec<_> = (values[..count].iter().enumerate())
                .filter_map(|(week, value)| Some(((week + 1) as f64 - count as f64, (*value)?)))
                .collect();
            Some(PastEstimate {
                flat: LevelEstimate::of(&points, 0.0)?,
                trending: LevelEstimate::of(&points, rising_slope(&points))?,
                known_time: known_time(&history.weeks[..count]),
            })
        };
        let estimates = (0..=values.len()).map(after).collect();
        Self { values, estimates }
    }
}

impl LevelEstimate {
    fn of(points: &[(f64, f64)], slope: f64) -> Option<Self> {
        let values: Vec<_> = points
            .iter()
            .map(|(week, value)| value - slope * week)
            .collect();
        let last = |count: usize| &values[values.len().saturating_sub(count)..];
        let latest = *values.last()?;
        let recent = median(last(MEDIAN_WEEKS).to_vec());
        let level = mean(&WINDOWS.map(|count| mean(last(count))))
            .clamp(recent - MAX_DIP, recent + MAX_DIP)
            // A rise that has lasted two weeks is believed in full, since too little costs more than too much.
            .max(last(2)[0].min(latest));
        Some(Self {
            level,
            slope,
            latest_offset: latest - level,
            usual_offset: median(last(USUAL_WEEKS).to_vec()) - level,
        })
    }
}

/// The Theil–Sen slope, shrunk by its uncertainty. A fall gives 0: nobody should buy on it.
fn rising_slope(points: &[(f64, f64)]) -> f64 {
    // Near 1, the standard error below would have no bound.
    const MAX_CORRELATION: f64 = 0.95;
    if points.len() < MIN_TREND_WEEKS {
        return 0.0;
    }
    let slopes = (points.iter().enumerate())
        .flat_map(|(index, a)| points[..index].iter().map(|b| (a.1 - b.1) / (a.0 - b.0)));
    let slope = median(slopes.collect()).max(0.0);
    let residuals = centred(
        points
            .iter()
            .map(|(week, value)| value - slope * week)
            .collect(),
    );
    let weeks = centred(points.iter().map(|(week, _)| *week).collect());
    let squares = dot(&residuals, &residuals) + f64::MIN_POSITIVE;
    // Residuals that are correlated from week to week are worth fewer independent points.
    let correlation = (dot(&residuals, &residuals[1..]) / squares).clamp(0.0, MAX_CORRELATION);
    let variance = squares / (points.len() - 2) as f64 / dot(&weeks, &weeks) * (1.0 + correlation)
        / (1.0 - correlation);
    slope / (1.0 + variance / PRIOR_SLOPE.powi(2))
}

/// Of at least one value.
fn median(mut values: Vec<f64>) -> f64 {
    let middle = [(values.len() - 1) / 2, values.len() / 2];
    mean(&middle.map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn centred(values: Vec<f64>) -> Vec<f64> {
    let mean = mean(&values);
    values.into_iter().map(|value| value - mean).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
