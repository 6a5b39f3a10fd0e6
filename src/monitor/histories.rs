//! The histories that a monitor passes on at a reload or a restart.

use super::{
    DirectionForecasts, ForecastCheckTotals, LinkForecasts, LinkMonitor, LinkSettings,
    QueueSnapshot,
};
use crate::{
    input::{Direction, DirectionChoice},
    measure::{ClassSelection, TrafficHistory},
    units::Span,
};

/// The histories of a link: one set for all its traffic, or one for each direction.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkHistories(pub Vec<DirectionHistories>);

/// The histories of the link and its classes in one direction.
#[derive(Clone, Debug, PartialEq)]
pub struct DirectionHistories {
    /// `None` for a sum, which stands for either direction.
    pub direction: Option<Direction>,
    pub link: TrafficHistory,
    /// Keyed by the packets that they are of, so that a class may be renamed or moved.
    pub classes: Vec<(ClassSelection, TrafficHistory)>,
}

/// For each class of new settings, the class of the old ones whose counters it continues.
#[derive(Clone, Debug)]
pub struct ClassMapping(Vec<Option<usize>>);

impl LinkHistories {
    pub fn slot(&self) -> Span {
        self.0.first().map_or(Span::ZERO, |it| it.link.slot())
    }

    /// Whether histories that were read from a file can be used without a panic.
    pub fn is_sound(&self) -> bool {
        let directions: Vec<_> = self.0.iter().map(|it| it.direction).collect();
        let mut histories = (self.0.iter())
            .flat_map(|it| it.classes.iter().map(|(_, class)| class).chain([&it.link]));
        (directions.len() == 1 || directions == Direction::ALL.map(Some))
            && histories.all(|history| history.slot() == self.slot() && history.is_sound())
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
        let known: Vec<_> = before.queue_selections().collect();
        self.queue_selections().any(|new| !known.contains(&new))
    }

    /// The packets of each class: those of its rule that no earlier class takes.
    fn own_selections(&self) -> impl Iterator<Item = ClassSelection> {
        self.classes.iter().enumerate().map(|(index, class)| {
            let earlier = self.classes[..index].iter().map(|earlier| &earlier.rule);
            let overlapping = earlier.filter(|rule| rule.may_overlap(&class.rule));
            ClassSelection {
                any_of: [(&class.rule).into()].into(),
                except: overlapping.map(Into::into).collect(),
            }
        })
    }

    /// The packets in each class's queue. Under priority they include those of the classes above.
    fn queue_selections(&self) -> impl Iterator<Item = ClassSelection> {
        let with_higher = |index: usize| ClassSelection {
            any_of: (self.classes[..=index].iter())
                .map(|class| (&class.rule).into())
                .collect(),
            except: [].into(),
        };
        (self.own_selections().enumerate()).map(move |(index, own)| {
            if self.priority {
                with_higher(index)
            } else {
                own
            }
        })
    }
}

impl LinkForecasts {
    pub fn histories(&self) -> LinkHistories {
        let histories = |forecasts: &DirectionForecasts| {
            let queues = forecasts
                .classes
                .iter()
                .map(|class| (*class.history).clone());
            let queues = self.settings.queue_selections().zip(queues);
            // The top class has none above it, so its own history is that of its queue.
            let own = forecasts.own_histories.iter().cloned();
            let own = self.settings.own_selections().zip(own).skip(1);
            DirectionHistories {
                direction: forecasts.direction,
                link: (*forecasts.link.history).clone(),
                classes: queues.chain(own).collect(),
            }
        };
        LinkHistories(self.directions.iter().map(histories).collect())
    }
}

impl LinkMonitor {
    /// Continues the link's history, and that of each class that still gets the same packets.
    /// Histories with another slot length are ignored.
    pub fn restore(&mut self, histories: &LinkHistories) {
        if histories.slot() != self.slot {
            return;
        }
        if histories.0.len() > 1 && self.settings.directions.choice == DirectionChoice::Each {
            self.split_directions();
        }
        for monitor in &mut self.directions {
            let fits = |it: &&DirectionHistories| [None, monitor.direction].contains(&it.direction);
            let Some(saved) = histories.0.iter().find(fits) else {
                continue;
            };
            monitor.link.restore(saved.link.clone());
            let queues = (monitor.classes.iter_mut()).zip(self.settings.queue_selections());
            let own = monitor.alone.iter_mut().zip(self.settings.own_selections());
            for (queue, selection) in queues.chain(own) {
                if let Some((_, history)) = saved.classes.iter().find(|(of, _)| *of == selection) {
                    queue.restore(history.clone());
                }
            }
        }
    }

    /// Continues the counters of the monitor that made `before` and, if the link still gets the
    /// `same_traffic`, the `histories`.
    pub fn take_over(
        &mut self,
        before: &LinkForecasts,
        histories: &LinkHistories,
        same_traffic: bool,
    ) {
        let continued = |queue: &QueueSnapshot, same_packets: bool| ForecastCheckTotals {
            redefinitions: queue.checked.redefinitions + u64::from(!(same_traffic && same_packets)),
            ..queue.checked
        };
        self.measured_until = before.measured_until;
        // A new monitor has one direction, from which two would take their counters.
        let monitor = &mut self.directions[0];
        monitor.link.count_on_from(continued(&before.link, true));
        let mapping = ClassMapping::between(&before.settings, &self.settings);
        let selected: Vec<_> = before.settings.queue_selections().collect();
        let queues = monitor
            .classes
            .iter_mut()
            .zip(self.settings.queue_selections());
        for ((queue, selection), index) in queues.zip(mapping.0) {
            if let Some(index) = index {
                let same_packets = selected[index] == selection;
                queue.count_on_from(continued(&before.classes[index], same_packets));
            }
        }
        if same_traffic {
            self.restore(histories);
        }
    }
}
