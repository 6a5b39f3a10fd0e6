//! A link's settings and forecast, as the search for bursts and remedies needs them.

use super::{LinkMonitor, LinkSnapshot, Verdict};
use crate::{
    bursts::{BurstSettings, BurstTracker, QueueSettings, Remedy, RemedyInput},
    forecast::ForecastHorizon,
    input::{Direction, DirectionChoice, FindingKind},
    units::{Rate, Size, Span},
};

impl LinkMonitor {
    /// To observe the meter of this monitor, which waits `lateness` for packets.
    pub fn burst_tracker(&self, lateness: Span) -> BurstTracker {
        let (link, choice) = (&self.settings, self.settings.directions.choice);
        let goal = link.link_goal(choice.only());
        let each = Direction::ALL.map(|way| (way, link.link_goal(Some(way)).capacity));
        BurstTracker::new(BurstSettings {
            queue: QueueSettings {
                slot: self.slot,
                capacity: goal.capacity,
                objective: goal.objective,
                window: (self.horizon == ForecastHorizon::NextStep).then(|| self.schedule().window),
                addresses: link.addresses,
            },
            only: choice.only(),
            directions: match choice {
                DirectionChoice::Each => each.into(),
                _ => Vec::new(),
            },
            lateness,
            overhead: link.overhead.bytes() as u64,
        })
    }
}

impl LinkSnapshot {
    /// For the direction that is worse off. None if the link has enough, or has no forecast.
    /// `least_buffer` is that of the forecast, which is costly.
    pub fn remedies(&self, least_buffer: impl FnOnce() -> Option<Size>) -> Vec<Remedy> {
        let link = &self.forecasts.link;
        let is_enough = self.verdict(link) == Some(Verdict::Enough);
        let Some(forecast) = self.link_forecast().ok().filter(|_| !is_enough) else {
            return Vec::new();
        };
        let bursts = self.bursts.queue(link.direction);
        let is_elastic =
            bursts.is_some_and(|it| it.elastic.is_some()) && self.bursts.elastic().is_some();
        let rest = self.bursts.tightest_rest().filter(|_| is_elastic);
        let input = RemedyInput {
            capacity: forecast.goal.capacity,
            recommended: forecast.recommended,
            least_buffer: least_buffer(),
            rest: rest.map(|queue| (queue.rest_required(), queue.capacity)),
            has_priority: self.settings().priority,
            sensitive_class: self.sensitive_class(),
            bursts,
        };
        let mut remedies = input.remedies();
        // The figures are in doubt, except beside a gap, around which they are right.
        if self
            .open_findings(link)
            .any(|it| it.kind != FindingKind::Gap)
        {
            remedies.retain(|remedy| matches!(remedy, Remedy::FairQueueing { .. }));
        } else if forecast
            .goal
            .capacity
            .is_some_and(|it| forecast.recommended <= it)
        {
            remedies.clear();
        }
        remedies
    }

    /// The first class with the tightest limit, and its need. The last class is all other traffic.
    fn sensitive_class(&self) -> Option<(&str, Rate)> {
        let named = self
            .classes()
            .take(self.settings().classes.len().checked_sub(1)?);
        let (class, queue, _) =
            named
                .filter(|(_, _, count)| count.packets > 0)
                .min_by_key(|(_, queue, _)| {
                    queue.goal.objective.limit.drain_time(queue.goal.capacity)
                })?;
        Some((&class.name, self.forecast(queue).ok()?.recommended))
    }
}
