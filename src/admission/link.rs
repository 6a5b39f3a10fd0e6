//! The queues of one link, and which of them a flow passes.

use std::{collections::BTreeMap, iter};

use super::{ReservationSummary, UnknownName, queue::QueueReservations};
use crate::units::Timestamp;

/// What admission needs to know of a link's settings.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct QueueLayout {
    pub classes: Vec<String>,
    /// Whether the classes are served in strict priority, the first one first.
    pub priority: bool,
}

#[derive(Debug)]
pub struct LinkReservations {
    pub layout: QueueLayout,
    /// The link's queue at index 0, then one for each class.
    pub queues: Vec<QueueReservations>,
}

impl LinkReservations {
    /// Keeps from `before` the link's own queue, and those of classes with the same name.
    pub fn new(layout: QueueLayout, before: Option<Self>, now: Timestamp) -> Self {
        let mut kept: BTreeMap<_, _> = before
            .map(|link| link.layout.queues().zip(link.queues).collect())
            .unwrap_or_default();
        let queue = |queue| {
            kept.remove(&queue)
                .unwrap_or_else(|| QueueReservations::new(now))
        };
        Self {
            queues: layout.queues().map(queue).collect(),
            layout,
        }
    }

    /// The queues in which a flow counts: the link's, its class's, and under priority those of
    /// the classes below. Under priority, a flow of an unknown class counts as the highest.
    pub fn passed_by(&self, class: Option<&str>) -> impl Iterator<Item = usize> + use<> {
        let last = self.layout.classes.len();
        let (first, last) = match (self.index_of(class), self.layout.priority) {
            (index, true) => (index.unwrap_or(1), last),
            (Some(index), false) => (index, index),
            (None, false) => (1, 0),
        };
        [0].into_iter().chain(first..=last)
    }

    pub fn has(&self, class: Option<&str>) -> bool {
        self.index_of(class).is_some()
    }

    pub fn no_such_class(&self, name: &str, class: Option<&str>) -> UnknownName {
        let (link, known) = (name.to_owned(), self.layout.classes.clone());
        match class.map(str::to_owned) {
            Some(class) => UnknownName::UnknownClass { link, class, known },
            None => UnknownName::NoClass { link, known },
        }
    }

    /// `None` for the link's own queue.
    pub fn class_at(&self, index: usize) -> Option<&str> {
        Some(self.layout.classes.get(index.checked_sub(1)?)?)
    }

    /// In the order of `queues`. A class has the least room of all queues that its flows pass.
    pub fn summaries(&self) -> Vec<ReservationSummary> {
        let own: Vec<_> = self.queues.iter().map(QueueReservations::summary).collect();
        let of_class = |(class, summary): (&String, &ReservationSummary)| {
            let passed = self.passed_by(Some(class)).map(|index| &own[index]);
            passed.fold(summary.clone(), ReservationSummary::limited_by)
        };
        let classes = self.layout.classes.iter().zip(&own[1..]).map(of_class);
        own[..1].iter().cloned().chain(classes).collect()
    }

    fn index_of(&self, class: Option<&str>) -> Option<usize> {
        let mut names = self.layout.classes.iter();
        Some(1 + names.position(|name| Some(name.as_str()) == class)?)
    }
}

impl QueueLayout {
    /// `None` for the link's own queue, and then each class's name.
    fn queues(&self) -> impl Iterator<Item = Option<String>> {
        iter::once(None).chain(self.classes.iter().cloned().map(Some))
    }
}
