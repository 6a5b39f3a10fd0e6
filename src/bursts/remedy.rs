//! The changes that would each, by themselves, make a link meet its objective.

use std::net::IpAddr;

use super::{QueueBursts, SafetyMargin, summary::SenderEffect};
use crate::units::{Rate, Size, Span};

/// In Mbit/s: the Ethernet ports, and the rates at which providers commonly sell service.
const STANDARD_SPEEDS: [f64; 21] = [
    1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 300.0, 500.0, 1e3, 2e3, 2.5e3, 5e3, 10e3, 25e3,
    40e3, 100e3, 200e3, 400e3, 800e3,
];
/// The safety margin takes at most this share of the capacity that the other traffic leaves to a
/// shaped sender. It is the margin of traffic with that sender's bursts, so it is mostly too large.
const MAX_MARGIN_SHARE: f64 = 0.5;

#[derive(Clone, Debug, PartialEq)]
pub enum Remedy {
    /// Queue the elastic transfers apart from the rest, which needs this much.
    FairQueueing {
        rest_required: Rate,
    },
    Shaper(Shaper),
    /// Serve this class first, which needs this much. Without a name, it is voice and video by DSCP.
    Priority {
        class: Option<String>,
        required: Rate,
    },
    Buffer {
        size: Size,
        delay: Span,
    },
    Capacity(Rate),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shaper {
    pub sender: IpAddr,
    pub rate: Rate,
    /// The most bytes that would have waited in it.
    pub backlog: Size,
}

/// A queue that lacks capacity, or has none stated.
#[derive(Clone, Debug)]
pub struct RemedyInput<'a> {
    pub capacity: Option<Rate>,
    pub recommended: Rate,
    pub margin: SafetyMargin,
    /// The least buffer with which the capacity would do.
    pub least_buffer: Option<Size>,
    /// The need of the traffic that is not elastic, margin included, if some is elastic.
    pub rest_required: Option<Rate>,
    /// Whether the link already serves its classes in priority.
    pub has_priority: bool,
    /// The configured class with the tightest limit, and its need in a queue of its own.
    pub sensitive_class: Option<(&'a str, Rate)>,
    pub bursts: Option<&'a QueueBursts>,
}

impl RemedyInput<'_> {
    /// The cheapest first. No capacity or buffer is enough for elastic traffic, so with such
    /// traffic the capacity is that of the rest, and no buffer is offered.
    pub fn remedies(&self) -> Vec<Remedy> {
        let required = self.rest_required.unwrap_or(self.recommended);
        let is_short = self.capacity.is_none_or(|capacity| required > capacity);
        let fair_queueing =
            (self.rest_required).map(|rest_required| Remedy::FairQueueing { rest_required });
        let buffer = (self.least_buffer.zip(self.capacity))
            .filter(|_| self.rest_required.is_none())
            .map(|(size, capacity)| Remedy::Buffer {
                size,
                delay: (size.bytes() / capacity.bytes_per_second()).into(),
            });
        let speeds = STANDARD_SPEEDS.map(|mbit| Rate::from_bytes_per_second(mbit * 1e6 / 8.0));
        let speed = speeds.into_iter().find(|&speed| speed >= required);
        let remedies = [
            fair_queueing,
            self.shaper().map(Remedy::Shaper),
            self.priority().filter(|_| !self.has_priority),
            buffer,
            speed.filter(|_| is_short).map(Remedy::Capacity),
        ];
        remedies.into_iter().flatten().collect()
    }

    /// Behind a shaper a sender takes at most the shaper's rate from the link. So the link meets
    /// its objective if the capacity that is left meets it for the other traffic.
    fn shaper(&self) -> Option<Shaper> {
        let (capacity, queue) = (self.capacity?, self.bursts?);
        let shape = |sender: &SenderEffect| {
            let rest = sender.required_without;
            let max_rate = (capacity - self.margin.added_to(rest))
                .max((capacity - rest) * (1.0 - MAX_MARGIN_SHARE));
            let &(rate, backlog) = sender.shapers.iter().rfind(|(rate, _)| *rate <= max_rate)?;
            (rate > sender.mean).then_some(Shaper {
                sender: sender.address,
                rate,
                backlog,
            })
        };
        let mut senders = queue.bursts.iter().filter_map(|it| queue.sender_of(it));
        // An elastic sender would slow down for the shaper, so its backlog cannot be computed.
        senders
            .find_map(shape)
            .filter(|_| self.rest_required.is_none())
    }

    fn priority(&self) -> Option<Remedy> {
        let marked = || Some((None, self.margin.added_to(self.bursts?.real_time_required?)));
        let configured = (self.sensitive_class).map(|(name, needs)| (Some(name.to_owned()), needs));
        let (class, required) = configured.or_else(marked)?;
        (required <= self.capacity?).then_some(Remedy::Priority { class, required })
    }
}
