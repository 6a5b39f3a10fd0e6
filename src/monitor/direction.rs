//! The queues of one direction of a link: the link's own, and one for each class.

use super::{LinkSettings, QueueSnapshot, priority, queue::QueueMonitor};
use crate::{
    forecast::ForecastHorizon,
    input::Direction,
    measure::{MeasuredStep, TrafficHistory},
    units::Span,
};

#[derive(Debug)]
pub struct DirectionMonitor {
    /// `None` for the sum of both directions, or traffic whose direction is unknown.
    pub direction: Option<Direction>,
    pub link: QueueMonitor,
    /// In the order of the settings' classes. Under priority, each includes the classes above it.
    pub classes: Vec<QueueMonitor>,
    /// Under priority, each class without those above it; otherwise empty.
    pub alone: Vec<QueueMonitor>,
}

/// The forecasts of one direction.
#[derive(Clone, Debug)]
pub struct DirectionForecasts {
    /// `None` for the sum of both directions, or traffic whose direction is unknown.
    pub direction: Option<Direction>,
    pub link: QueueSnapshot,
    /// In the order of the settings' classes.
    pub classes: Vec<QueueSnapshot>,
    /// Under priority, the history of each class without those above it; otherwise empty.
    pub own_histories: Vec<TrafficHistory>,
}

impl DirectionMonitor {
    pub fn new(
        settings: &LinkSettings,
        direction: Option<Direction>,
        slot: Span,
        horizon: ForecastHorizon,
    ) -> Self {
        let queue = |goal| QueueMonitor::new(goal, slot, settings.schedule.in_slots(slot), horizon);
        let classes = || settings.class_goals(direction).map(queue);
        Self {
            direction,
            link: queue(settings.link_goal(direction)),
            classes: classes().collect(),
            alone: classes().filter(|_| settings.priority).collect(),
        }
    }

    /// Continues the histories and the totals of `other`, which has the same settings.
    pub fn continue_from(&mut self, other: &Self) {
        for (queue, other) in self.all_mut().zip(other.queues().chain(&other.alone)) {
            queue.restore(other.history().clone());
            queue.count_on_from(other.totals());
        }
    }

    /// The link's queue, and then each class's.
    pub fn queues(&self) -> impl Iterator<Item = &QueueMonitor> {
        [&self.link].into_iter().chain(&self.classes)
    }

    fn all_mut(&mut self) -> impl Iterator<Item = &mut QueueMonitor> {
        let classes = self.classes.iter_mut().chain(&mut self.alone);
        [&mut self.link].into_iter().chain(classes)
    }

    pub fn step(&mut self, step: &MeasuredStep) {
        let (link, classes) = step.bytes_of(self.direction);
        // A flow has packets in both directions, so each direction's history holds all the flows.
        self.link.step(step, link, Some(&step.flows));
        let stacks = (!self.alone.is_empty()).then(|| priority::stacked(classes));
        let queues = (self.classes.iter_mut()).zip(stacks.as_deref().unwrap_or(classes));
        for (queue, bytes) in queues.chain(self.alone.iter_mut().zip(classes)) {
            queue.step(step, bytes, None);
        }
    }

    pub fn pause(&mut self, away: Span) {
        self.all_mut().for_each(|queue| queue.pause(away));
    }

    pub fn refresh(&mut self) -> DirectionForecasts {
        let direction = self.direction;
        let classes = self.classes.iter_mut();
        let mut classes: Vec<_> = classes.map(|class| class.refresh(direction)).collect();
        priority::rank(&mut classes, &self.alone);
        DirectionForecasts {
            direction,
            link: self.link.refresh(direction),
            classes,
            own_histories: self.alone.iter().map(|own| own.history().clone()).collect(),
        }
    }
}

impl DirectionForecasts {
    /// The link's queue, and then each class's.
    pub fn queues(&self) -> impl Iterator<Item = &QueueSnapshot> {
        [&self.link].into_iter().chain(&self.classes)
    }
}
