//! Whether the need has moved: the history is split in two at every block, and Student's test
//! compares the logarithms of the blocks' needs on either side.

use statrs::{
    distribution::{ContinuousCDF, StudentsT},
    statistics::Statistics,
};

use super::{ForecastInput, Objective};
use crate::theory::TrafficProcess;

/// The chance of a false alarm on independent blocks, over all splits together.
const FALSE_ALARMS: f64 = 0.01;
/// A long history makes any difference significant; one below this factor is of no concern.
const MIN_FACTOR: f64 = 1.2;
/// One block on its own is a burst, not a drift.
const MIN_BLOCKS: usize = 2;
/// A single block shows no rarer share of its slots with any steadiness.
const MIN_TARGET: f64 = 0.01;

pub fn drifts(input: &ForecastInput, objective: Objective) -> bool {
    let share = objective.target.get().max(MIN_TARGET);
    // Keeps the logarithm of an idle block within bounds.
    let offset = input.traffic.mean_rate() / 10.0;
    let needs: Vec<_> = (input.history.digests())
        .map(|digest| (digest.needs.under(objective.limit).level(share) + offset).ln())
        .collect();
    let count = needs.len() as f64;
    let Ok(student) = StudentsT::new(0.0, 1.0, count - 2.0) else {
        return false;
    };
    let differs = |split: usize| {
        let (before, after) = needs.split_at(split);
        let shift = (before.mean() - after.mean()).abs();
        let squares = |side: &[f64]| side.population_variance() * side.len() as f64;
        let variance = (squares(before) + squares(after)) / student.freedom();
        let error = (variance * count / (before.len() * after.len()) as f64).sqrt();
        shift > MIN_FACTOR.ln()
            && (error == 0.0 || 2.0 * student.sf(shift / error) * count < FALSE_ALARMS)
    };
    offset > 0.0 && (MIN_BLOCKS..=needs.len() - MIN_BLOCKS).any(differs)
}
