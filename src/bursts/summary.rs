//! What the search for bursts found. Needs are in hindsight, as those of the method `replay`.

use std::{cmp::Ordering, net::IpAddr};

use super::{BurstShares, transfer_table::HostPair, worst::MAX_BURSTS};
use crate::{
    input::{Direction, Finding, FindingKind},
    measure::QueueLimit,
    units::{Probability, Rate, Size, Span, Timestamp},
};

/// Elastic traffic is reported if it is this share of the bytes, or of the need.
const MIN_ELASTIC_SHARE: f64 = 0.1;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LinkBursts {
    queues: Vec<QueueBursts>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct QueueBursts {
    pub direction: Option<Direction>,
    pub capacity: Option<Rate>,
    /// The rate at which the bursts queue: the capacity if it `overflows`, or else one below the need.
    pub service: Rate,
    pub overflows: bool,
    pub mean: Rate,
    pub required: Rate,
    /// Worst first.
    pub bursts: Vec<Burst>,
    /// The senders of the bursts.
    pub senders: Vec<SenderEffect>,
    pub elastic: Option<ElasticTraffic>,
    /// The need of the packets marked as voice or video, if there are any, and a capacity.
    pub real_time_required: Option<Rate>,
}

/// The time from an empty queue to its longest.
#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    pub start: Timestamp,
    /// What the repair of steps in the capture's clock had added to the packets' own times.
    pub clock_offset: Span,
    pub length: Span,
    pub bytes: Size,
    pub peak: Rate,
    pub shares: BurstShares,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SenderEffect {
    pub address: IpAddr,
    pub mean: Rate,
    pub required_without: Rate,
    /// Shaper rates, ascending, each with the buffer in which it would drop nothing of this sender's.
    pub shapers: Vec<(Rate, Size)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ElasticTraffic {
    pub mean: Rate,
    pub rest_mean: Rate,
    pub rest_required: Rate,
    /// The largest ones, with their bytes.
    pub transfers: Vec<(HostPair, Size)>,
}

impl LinkBursts {
    /// Makes the directions comparable: if one overflows, only such have bursts; if none does, all
    /// are measured at the same rate.
    pub(super) fn new(mut queues: Vec<QueueBursts>, limit: QueueLimit) -> Self {
        let any_overflows = queues.iter().any(|queue| queue.overflows);
        let rates = queues.iter().map(|queue| queue.service);
        let fastest = rates.fold(Rate::default(), Rate::max);
        for queue in queues.iter_mut().filter(|queue| !queue.overflows) {
            queue.service = fastest;
            (queue.bursts).retain(|it| !any_overflows && it.queue(fastest) > limit.buffer(fastest));
        }
        Self { queues }
    }

    /// The bursts of all directions, by the delay that they cause, longest first.
    pub fn worst(&self) -> Vec<(&QueueBursts, &Burst)> {
        let mut worst = Vec::new();
        for queue in &self.queues {
            worst.extend(queue.bursts.iter().map(|burst| (queue, burst)));
        }
        worst.sort_by_key(|(queue, burst)| std::cmp::Reverse(burst.delay(queue.service)));
        worst.truncate(MAX_BURSTS);
        worst
    }

    /// The queue of one direction, or the only one.
    pub fn queue(&self, direction: Option<Direction>) -> Option<&QueueBursts> {
        let own = self.queues.iter().find(|it| it.direction == direction);
        own.or(self.queues.first())
    }

    /// The elastic traffic of all directions, if it is enough to matter. The rest's need is that of
    /// the [`tightest_rest`](Self::tightest_rest).
    pub fn elastic(&self) -> Option<ElasticTraffic> {
        let mut sum = ElasticTraffic {
            rest_required: self.tightest_rest()?.rest_required(),
            ..ElasticTraffic::default()
        };
        for queue in &self.queues {
            let own = queue.elastic.as_ref();
            sum.mean += own.map(|it| it.mean).unwrap_or_default();
            sum.rest_mean += own.map_or(queue.mean, |it| it.rest_mean);
            sum.transfers
                .extend(own.iter().flat_map(|it| &it.transfers));
        }
        let lowers_need = |queue: &QueueBursts| {
            queue.rest_required() < queue.required * (1.0 - MIN_ELASTIC_SHARE)
        };
        (sum.share() >= MIN_ELASTIC_SHARE || self.queues.iter().any(lowers_need)).then_some(sum)
    }

    /// The direction that is worse off once the elastic traffic is left out.
    pub fn tightest_rest(&self) -> Option<&QueueBursts> {
        let load = |queue: &QueueBursts| {
            let capacity = queue.capacity.map_or(1.0, |it| it.bytes_per_second());
            queue.rest_required().bytes_per_second() / capacity
        };
        self.queues
            .iter()
            .max_by(|a, b| load(a).total_cmp(&load(b)))
    }

    /// It has no address in it, as findings are shown to anyone.
    pub fn finding(&self) -> Option<Finding> {
        let share = Probability::describe(self.elastic()?.share());
        let text = format!(
            "{share} of the bytes are elastic transfers, which take whatever capacity there is; the rest is sized as well"
        );
        Some(Finding::repaired(FindingKind::Elastic, text))
    }

    /// The same with no address in it.
    pub fn without_addresses(&self) -> Self {
        let mut anonymous = self.clone();
        for queue in &mut anonymous.queues {
            queue.senders.clear();
            (queue.elastic.iter_mut()).for_each(|elastic| elastic.transfers.clear());
            for burst in &mut queue.bursts {
                (burst.shares.sender, burst.shares.talkers) = Default::default();
            }
        }
        anonymous
    }
}

impl QueueBursts {
    /// The need without the elastic traffic.
    pub fn rest_required(&self) -> Rate {
        (self.elastic.as_ref()).map_or(self.required, |it| it.rest_required)
    }

    pub fn sender_of(&self, burst: &Burst) -> Option<&SenderEffect> {
        let (address, _) = burst.shares.sender?;
        self.senders.iter().find(|it| it.address == address)
    }
}

impl Burst {
    pub fn end(&self) -> Timestamp {
        self.start + self.length
    }

    /// The backlog at its end, in a queue that is served at `rate` and drops nothing.
    pub fn queue(&self, rate: Rate) -> Size {
        self.bytes - Size::from_bytes(rate.per(self.length))
    }

    pub fn delay(&self, rate: Rate) -> Span {
        (self.queue(rate).bytes() / rate.bytes_per_second()).into()
    }

    /// Orders the burst with the longer queue first.
    pub(super) fn rank(&self, other: &Self, rate: Rate) -> Ordering {
        (other.queue(rate).bytes()).total_cmp(&self.queue(rate).bytes())
    }
}

impl ElasticTraffic {
    /// Of the bytes.
    pub fn share(&self) -> f64 {
        self.mean / (self.mean + self.rest_mean)
    }
}
