//! Traffic that is pinned at one rate, such as the port's speed, so that demand above it is hidden.

use super::{
    caveats::MIN_COARSE_STEP,
    weeks::{HistoryWeek, WeeklyHistory, pooled_percentile, share_above},
};
use crate::units::Rate;

/// Rates within this share of each other count as the same, which allows for the jitter of polling.
const WIDTH: f64 = 0.03;

/// The least share of the time at the ceiling: half an hour a day.
const MIN_SHARE: f64 = 0.02;

/// How many times more often the traffic must be at the ceiling than just below it. The top of a
/// smooth daily cycle gives 2.4.
const MIN_CONTRAST: f64 = 4.0;

/// The fewest intervals at the ceiling. Fewer may be alike by chance.
const MIN_INTERVALS: f64 = 24.0;

/// A ceiling above this share of the capacity is the port's own speed, less framing.
const MIN_PORT_SHARE: f64 = 0.9;

/// The ceiling of the last month, or else one of the last quarter that the last month has not passed.
pub fn find(history: &WeeklyHistory, capacity: Option<Rate>) -> Option<Rate> {
    // Long averages are alike from day to day, which would pass for a ceiling.
    if history.step() >= MIN_COARSE_STEP {
        return None;
    }
    let month = history.last_as_read(4);
    let still_holds = |ceiling: &Rate| share_above(month, *ceiling * (1.0 + WIDTH)) < MIN_SHARE;
    within(month, capacity)
        .or_else(|| within(history.last_as_read(13), capacity).filter(still_holds))
}

fn within(weeks: &[HistoryWeek], capacity: Option<Rate>) -> Option<Rate> {
    // Not the maximum, since a counter's glitch may lie above the port's speed.
    let top = pooled_percentile(weeks, 99.0);
    let above = |widths: f64| share_above(weeks, top * (1.0 - widths * WIDTH));
    let (pinned, just_below) = (above(1.0), above(2.0) - above(1.0));
    // Traffic that is always steady shows no ceiling, unless it is steady at the capacity.
    let varies = above(5.0) < 0.9;
    let is_port = capacity.is_some_and(|capacity| full_load(top, capacity).is_some());
    let is_ceiling = pinned >= MIN_SHARE && pinned >= MIN_CONTRAST * just_below;
    let count: usize = weeks.iter().map(|week| week.rates.count()).sum();
    (is_ceiling && pinned * count as f64 >= MIN_INTERVALS && (varies || is_port)).then_some(top)
}

/// The load from which a link is full, if its ceiling is the port's speed.
pub fn full_load(ceiling: Rate, capacity: Rate) -> Option<Rate> {
    (MIN_PORT_SHARE..=1.0 + WIDTH)
        .contains(&(ceiling / capacity))
        .then(|| ceiling * (1.0 - WIDTH))
}
