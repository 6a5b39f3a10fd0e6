//! How far a level of the need may be from its long-run value.
//!
//! Neighbouring slots are far from independent, so the error is measured by sectioning: the level
//! is found again in each of a few consecutive parts of the history, and their spread gives a
//! Student interval around the level of the whole.

use statrs::{
    distribution::{ContinuousCDF, StudentsT},
    statistics::Statistics,
};

use super::{BlockNeed, mean};
use crate::measure::NeedQuantiles;

/// More sections would narrow Student's factor little, and shorter ones are less independent.
const SECTIONS: usize = 6;

/// The 95% interval on the level that `share` of the slots exceed. A single block has no spread,
/// and gives the mean and the highest need.
pub fn of_level(blocks: &[BlockNeed], share: f64) -> (f64, f64) {
    let floor = mean(blocks);
    let count = blocks.len().min(SECTIONS);
    let edge = |section: usize| section * blocks.len() / count;
    let sections: Vec<_> = (0..count)
        .map(|section| &blocks[edge(section)..edge(section + 1)])
        .map(|section| NeedQuantiles::merged(section.iter().map(|block| &block.need)))
        .collect();
    let whole = NeedQuantiles::merged(&sections);
    let Ok(student) = StudentsT::new(0.0, 1.0, count as f64 - 1.0) else {
        return (floor, whole.level(0.0).max(floor));
    };
    let level = whole.level(share).max(floor);
    // Measured from the level of the whole, since short sections tend to fall below it together.
    let errors = sections
        .iter()
        .map(|need| need.level(share).max(floor) - level);
    let margin = student.inverse_cdf(0.975) * errors.quadratic_mean() / student.freedom().sqrt();
    ((level - margin).max(floor), level + margin)
}
