//! What a monitor hands on to one with other settings, or to one in a later process.

use serde::{Deserialize, Serialize};

use super::{ForecastCheckTotals, LinkForecasts, LinkMonitor, LinkSettings, QueueSnapshot};
use crate::{measure::TrafficHistory, units::Span};

/// The histories of a link and its classes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkHistories {
    link: TrafficHistory,
    /// Each with a description of the packets that it is of.
    classes: Vec<(String, TrafficHistory)>,
}

/// For each class of new settings, the class of the old ones whose counters it carries on.
#[derive(Clone, Debug)]
pub struct ClassMapping(Vec<Option<usize>>);

impl LinkHistories {
    pub fn slot(&self) -> Span {
        self.link.slot()
    }

    /// Whether one that was read from outside can be used without fault.
    pub fn is_sound(&self) -> bool {
        let mut classes = self.classes.iter();
        self.link.is_sound()
            && classes.all(|(_, class)| class.slot() == self.slot() && class.is_sound())
    }
}

impl ClassMapping {
    /// Classes go by name, as their metrics do.
    pub fn between(before: &LinkSettings, after: &LinkSettings) -> Self {
        let index = |name: &str| before.classes.iter().position(|class| class.name == name);
        Self(
            after
                .classes
                .iter()
                .map(|class| index(&class.name))
                .collect(),
        )
    }

    /// Values in the order of the old classes, in that of the new.
    pub fn carry<T: Copy + Default>(&self, values: &[T]) -> Vec<T> {
        let value = |index: &Option<usize>| values.get((*index)?).copied();
        self.0
            .iter()
            .map(|index| value(index).unwrap_or_default())
            .collect()
    }
}

impl LinkSettings {
    /// Whether a class gets other packets than any class did `before`, and so has no history.
    pub fn has_new_class(&self, before: &Self) -> bool {
        let known: Vec<_> = selections(before).collect();
        selections(self).any(|selection| !known.contains(&selection))
    }
}

impl LinkForecasts {
    pub fn memory(&self) -> LinkHistories {
        let histories = self.classes.iter().map(|class| class.history.clone());
        LinkHistories {
            link: self.link.history.clone(),
            classes: selections(&self.settings).zip(histories).collect(),
        }
    }
}

impl LinkMonitor {
    /// Takes on the link's history, and that of each class that still has the same packets. A
    /// memory in other slots is of no use.
    pub fn recall(&mut self, memory: &LinkHistories) {
        if memory.slot() != self.slot {
            return;
        }
        self.link.recall(memory.link.clone());
        for (track, selection) in self.classes.iter_mut().zip(selections(&self.settings)) {
            if let Some((_, history)) = memory.classes.iter().find(|(of, _)| *of == selection) {
                track.recall(history.clone());
            }
        }
    }

    /// Takes over from the monitor that made `before`: its running totals and, if the link gets the
    /// `same_traffic`, what it can use of `memory`.
    pub fn succeed(&mut self, before: &LinkForecasts, memory: &LinkHistories, same_traffic: bool) {
        let carried = |view: &QueueSnapshot, same_packets: bool| ForecastCheckTotals {
            switches: view.checked.switches + u64::from(!(same_traffic && same_packets)),
            ..view.checked
        };
        self.measured_until = before.measured_until;
        self.link.count_on_from(carried(&before.link, true));
        let lineage = ClassMapping::between(&before.settings, &self.settings);
        let selected: Vec<_> = selections(&before.settings).collect();
        let classes = self.classes.iter_mut().zip(selections(&self.settings));
        for ((track, selection), index) in classes.zip(lineage.0) {
            if let Some(index) = index {
                track.count_on_from(carried(
                    &before.classes[index],
                    selected[index] == selection,
                ));
            }
        }
        if same_traffic {
            self.recall(memory);
        }
    }
}

/// Which packets each class gets: those of its rule, but for those that a class before it takes.
/// Under priority its history is of theirs too.
fn selections(settings: &LinkSettings) -> impl Iterator<Item = String> {
    settings.classes.iter().enumerate().map(|(index, class)| {
        if settings.priority && index > 0 {
            let stack = settings.classes[..=index]
                .iter()
                .map(|class| class.rule.to_string());
            return stack.collect::<Vec<_>>().join(" as well as ");
        }
        let earlier = settings.classes[..index]
            .iter()
            .map(|earlier| &earlier.rule);
        let mut rivals: Vec<_> = earlier
            .filter(|rule| rule.may_overlap(&class.rule))
            .map(ToString::to_string)
            .collect();
        rivals.sort();
        rivals.iter().fold(class.rule.to_string(), |text, rival| {
            format!("{text} but not {rival}")
        })
    })
}
