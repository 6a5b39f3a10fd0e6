//! Which direction of a link is worse off. A link's own figures are those of that direction.

use super::{
    DirectionForecasts, ForecastCheckTotals, LinkSnapshot, QueueSnapshot,
    direction::DirectionMonitor, queue::QueueMonitor,
};
use crate::{
    input::{Direction, Finding, FindingKind},
    units::{Probability, Span},
};

/// For the link and then each class, its queue in the direction that is worse off.
pub fn worse_queues(directions: &[DirectionForecasts]) -> Vec<QueueSnapshot> {
    let mut worse: Vec<&QueueSnapshot> = Vec::new();
    for direction in directions {
        for (index, queue) in direction.queues().enumerate() {
            match worse.get_mut(index) {
                Some(worse) if load(queue) > load(worse) => *worse = queue,
                Some(_) => {}
                None => worse.push(queue),
            }
        }
    }
    worse.into_iter().cloned().collect()
}

/// The need, or the mean while there is no forecast, as a share of any capacity.
fn load(queue: &QueueSnapshot) -> f64 {
    let need = queue.forecast.as_ref().ok().map(|it| it.recommended);
    let need = need.or(queue.mean()).unwrap_or_default();
    (queue.goal.capacity).map_or(need.bytes_per_second(), |capacity| need / capacity)
}

/// Running totals of the link and then each class that never go back, although the direction
/// that is worse off changes. Each step adds what happened in the direction that overflowed longer.
#[derive(Clone, Debug, Default)]
pub struct WorseDirectionTotals {
    totals: Vec<ForecastCheckTotals>,
    /// The worse direction of each queue at the last refresh, which settles a tie.
    worse: Vec<Option<Direction>>,
}

impl WorseDirectionTotals {
    /// Runs `step` on each direction, and adds what it counted.
    pub fn count(
        &mut self,
        directions: &mut [DirectionMonitor],
        step: impl Fn(&mut DirectionMonitor),
    ) {
        let totals = |monitor: &DirectionMonitor| -> Vec<_> {
            monitor.queues().map(|queue| queue.totals()).collect()
        };
        let mut counted = Vec::new();
        for monitor in directions {
            let before = totals(monitor);
            step(monitor);
            counted.push((monitor.direction, before, totals(monitor)));
        }
        for (queue, (totals, worse)) in self.totals.iter_mut().zip(&self.worse).enumerate() {
            let candidates = counted.iter().map(|(direction, before, after)| {
                (
                    advanced(*totals, before[queue], after[queue]),
                    direction == worse,
                )
            });
            let chosen = candidates.max_by_key(|(it, is_worse)| (it.over_at_capacity, *is_worse));
            *totals = chosen.map_or(*totals, |(it, _)| it);
        }
    }

    /// Takes the totals that `queues` have, from which counting goes on.
    pub fn start_from<'a>(queues: impl Iterator<Item = &'a QueueMonitor>) -> Self {
        let totals: Vec<_> = queues.map(|queue| queue.totals()).collect();
        Self {
            worse: vec![None; totals.len()],
            totals,
        }
    }

    /// Puts these totals in place of those of each queue's own direction.
    pub fn apply(&mut self, queues: &mut [QueueSnapshot]) {
        for ((queue, totals), worse) in queues.iter_mut().zip(&self.totals).zip(&mut self.worse) {
            (queue.checked, *worse) = (*totals, queue.direction);
        }
    }
}

/// `totals` plus what a queue counted between `before` and `after`.
fn advanced(
    totals: ForecastCheckTotals,
    before: ForecastCheckTotals,
    after: ForecastCheckTotals,
) -> ForecastCheckTotals {
    let span = |of: fn(&ForecastCheckTotals) -> Span| {
        of(&totals) + Span::from_nanos(of(&after).nanos() - of(&before).nanos())
    };
    ForecastCheckTotals {
        measured: span(|it| it.measured),
        over_at_capacity: span(|it| it.over_at_capacity),
        lost_bytes: totals.lost_bytes + (after.lost_bytes - before.lost_bytes),
        forecast: span(|it| it.forecast),
        promised: span(|it| it.promised),
        over_at_recommended: span(|it| it.over_at_recommended),
        expected_at_capacity: span(|it| it.expected_at_capacity),
        redefinitions: totals.redefinitions,
    }
}

impl LinkSnapshot {
    /// The forecasts of each direction that is sized; none where the input does not tell them apart.
    pub fn directions(&self) -> impl Iterator<Item = (Direction, &DirectionForecasts)> {
        let directions = self.forecasts.directions.iter();
        let is_known = directions.len() > 1 || self.totals.directions.bytes() > 0;
        directions.filter_map(move |it| Some((it.direction.filter(|_| is_known)?, it)))
    }

    /// That the input holds two queues, or that the settings ask for a direction that it does not show.
    pub fn direction_finding(&self) -> Option<Finding> {
        let (counts, settings) = (self.totals.directions, self.settings().directions);
        let kind = FindingKind::BothDirections;
        let remedy = "name the inside with --inside MAC or --inside PREFIX";
        if counts.bytes() == 0 && counts.unknown.packets > 0 {
            let text = match (settings.choice.only(), settings.capacities) {
                (Some(direction), _) => format!(
                    "only direction {direction} was asked for, but the input does not tell the directions apart, so all of it was sized; {remedy}"
                ),
                (None, Some(_)) => format!(
                    "the input does not tell the directions apart, so all of it was sized against the lower capacity; {remedy}"
                ),
                (None, None) => return None,
            };
            return Some(Finding::unrepaired(kind, text));
        }
        let has_both = counts.known.iter().all(|count| count.packets > 0);
        (has_both && self.forecasts.directions.len() > 1).then(|| {
            let mut text = "the input holds both directions of the link, so each was sized as a queue of its own".to_owned();
            if counts.unknown.bytes > 0 {
                let all = counts.bytes() as f64 + counts.unknown.bytes as f64;
                let share = Probability::describe(counts.unknown.bytes as f64 / all);
                text += &format!("; {share} of the bytes have no known direction and count in both");
            }
            Finding::repaired(kind, text)
        })
    }
}
