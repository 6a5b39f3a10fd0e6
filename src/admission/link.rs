//! The queues of one link, and which of them a flow passes.

use std::{collections::BTreeMap, iter, sync::Arc};

use super::{
    AdmissionAssessment, LinkUsage, NoForecast, ReservationSummary,
    queue::{QueueReservations, RequestedLoad},
};
use crate::{input::Direction, measure::MatchShape, units::Rate};

/// Two directions whose headrooms differ by less than this share are equally well off.
const TIE: f64 = 0.01;

/// A link's queues. Each direction has one for all its traffic, followed by one for each class.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QueueLayout {
    /// One or two. `None` stands for the sum of both.
    pub directions: Vec<Option<Direction>>,
    pub classes: Vec<String>,
    /// Whether the classes are served in strict priority, the first one first.
    pub priority: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct QueueName {
    pub direction: Option<Direction>,
    /// `None` for all traffic of the direction.
    pub class: Option<String>,
}

#[derive(Clone, Debug)]
pub struct LinkReservations {
    pub layout: QueueLayout,
    /// In the order of the layout.
    pub queues: Vec<QueueReservations>,
    /// How many more flows the forecast leaves room for under the flow limit, if there is one.
    pub flow_room: Result<Option<u64>, NoForecast>,
    pub usage: Arc<LinkUsage>,
    /// How many matches have each shape.
    pub shapes: BTreeMap<MatchShape, usize>,
}

impl QueueLayout {
    pub fn names(&self) -> impl Iterator<Item = QueueName> {
        self.directions.iter().flat_map(|&direction| {
            let classes = iter::once(None).chain(self.classes.iter().cloned().map(Some));
            classes.map(move |class| QueueName { direction, class })
        })
    }

    pub fn class_index(&self, class: Option<&str>) -> Option<usize> {
        self.classes
            .iter()
            .position(|name| Some(name.as_str()) == class)
    }

    pub fn direction_at(&self, index: usize) -> Option<Direction> {
        self.directions[index / (1 + self.classes.len())]
    }

    /// The indices of the queues in which a flow counts. In its direction, or in both if it has
    /// none, these are the link's, its class's, and under priority those of the classes below.
    /// Under priority, a flow of no known class counts as the highest.
    pub fn passed_by(
        &self,
        class: Option<usize>,
        direction: Option<Direction>,
    ) -> impl Iterator<Item = usize> + use<'_> {
        let count = self.classes.len();
        let classes = match (class, self.priority) {
            (class, true) => class.unwrap_or(0)..count,
            (Some(class), false) => class..class + 1,
            (None, false) => 0..0,
        };
        let directions = self.directions.iter().enumerate();
        let passed = directions.filter(move |(_, it)| Direction::may_agree(**it, direction));
        passed.flat_map(move |(index, _)| {
            let link = index * (1 + count);
            iter::once(link).chain(classes.clone().map(move |class| link + 1 + class))
        })
    }
}

impl Default for QueueLayout {
    fn default() -> Self {
        Self {
            directions: vec![None],
            classes: Vec::new(),
            priority: false,
        }
    }
}

impl LinkReservations {
    pub fn new(layout: QueueLayout) -> Self {
        Self {
            queues: layout
                .names()
                .map(|_| QueueReservations::default())
                .collect(),
            layout,
            flow_room: Ok(None),
            usage: Arc::default(),
            shapes: BTreeMap::new(),
        }
    }

    /// What `load` would do to the queue that has room for the fewest such flows. `None` if the link
    /// is not measured in that direction.
    pub fn assess(
        &self,
        link: &str,
        class: Option<usize>,
        direction: Option<Direction>,
        load: RequestedLoad,
    ) -> Result<Option<AdmissionAssessment>, &NoForecast> {
        let mut all = Vec::new();
        for index in self.layout.passed_by(class, direction) {
            let queue = self.queues[index].assess(load)?;
            let flow_room = self.flow_room()?.unwrap_or(u64::MAX);
            let class = (index % (1 + self.layout.classes.len())).checked_sub(1);
            all.push(AdmissionAssessment {
                link: link.to_owned(),
                direction: self.layout.direction_at(index),
                class: class.map(|class| self.layout.classes[class].clone()),
                overflow: queue.overflow,
                target: queue.target,
                headroom: queue.headroom,
                fit: queue.fit.min(flow_room),
                by_flow_limit: flow_room < queue.fit,
            });
        }
        Ok(all.into_iter().reduce(AdmissionAssessment::tighter))
    }

    /// The direction in which flows of a class have less headroom. `None` if there is no such
    /// difference, and flows without a direction are then booked in both.
    pub fn worse_direction(&self, class: Option<usize>) -> Option<Direction> {
        let headroom = |direction| {
            let passed = self.layout.passed_by(class, Some(direction));
            (passed.filter_map(|index| self.queues[index].headroom_for_direction()))
                .reduce(Rate::min)
        };
        let (inward, outward) = (headroom(Direction::In)?, headroom(Direction::Out)?);
        let worse = if inward < outward {
            Direction::In
        } else {
            Direction::Out
        };
        let (least, most) = (inward.min(outward), inward.max(outward));
        (most - least > most.max(Rate::ZERO) * TIE).then_some(worse)
    }

    /// The overflow probability of the direction that is worse off, with the reservations counted.
    pub fn overflow(&self) -> Result<f64, &NoForecast> {
        (self.whole_directions()).try_fold(0.0, |worst, queue| Ok(queue.overflow()?.max(worst)))
    }

    /// In the order of the layout. A class has the least room of all queues that its flows pass.
    pub fn summaries(&self) -> Vec<ReservationSummary> {
        let flow_room = self.flow_room().unwrap_or(Some(0));
        let summary = |queue: &QueueReservations| ReservationSummary {
            flows: queue.flows,
            reserved: queue.reserved,
            remaining: queue.remaining(flow_room),
            restated: (queue.state.forecast.as_ref().ok()).and_then(|it| it.restated.clone()),
            usage: Arc::clone(&self.usage),
        };
        let own: Vec<_> = self.queues.iter().map(summary).collect();
        let limited = |(name, summary): (QueueName, &ReservationSummary)| {
            let Some(class) = self.layout.class_index(name.class.as_deref()) else {
                return summary.clone();
            };
            let passed = self.layout.passed_by(Some(class), name.direction);
            (passed.map(|index| &own[index])).fold(summary.clone(), ReservationSummary::limited_by)
        };
        self.layout.names().zip(&own).map(limited).collect()
    }

    /// With the reserved flows counted. The flow limit is for both directions together.
    fn flow_room(&self) -> Result<Option<u64>, &NoForecast> {
        let reserved = self
            .whole_directions()
            .map(QueueReservations::unmeasured_flows)
            .sum();
        Ok(self
            .flow_room
            .as_ref()?
            .map(|room| room.saturating_sub(reserved)))
    }

    /// The queue of all traffic of each direction.
    fn whole_directions(&self) -> impl Iterator<Item = &QueueReservations> {
        self.queues.iter().step_by(1 + self.layout.classes.len())
    }
}
