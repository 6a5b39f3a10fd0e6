//! The changes that would each, by themselves, make a link meet its objective.

use std::net::IpAddr;

use super::{QueueBursts, summary::SenderEffect};
use crate::units::{Rate, Size, Span};

/// In Mbit/s: the Ethernet ports, and the rates at which providers commonly sell service.
const STANDARD_SPEEDS: [f64; 21] = [
    1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 300.0, 500.0, 1e3, 2e3, 2.5e3, 5e3, 10e3, 25e3,
    40e3, 100e3, 200e3, 400e3, 800e3,
];
/// A need in hindsight allows for no burst but those seen, so a remedy must exceed it by this factor.
const MARGIN: f64 = 1.25;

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
    /// Fair queueing, on a link of this speed, since the rest alone needs more than there is.
    CapacityForRest(Rate),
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
    /// The least buffer with which the capacity would do.
    pub least_buffer: Option<Size>,
    /// If some traffic is elastic: the need of the rest in hindsight, and the capacity for it.
    pub rest: Option<(Rate, Option<Rate>)>,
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
        let (fair_queueing, capacity) = match self.rest {
            Some((rest, Some(capacity))) if rest * MARGIN > capacity => (
                None,
                standard_speed(rest * MARGIN).map(Remedy::CapacityForRest),
            ),
            Some((rest_required, _)) => (Some(Remedy::FairQueueing { rest_required }), None),
            None => (None, standard_speed(self.recommended).map(Remedy::Capacity)),
        };
        let buffer = (self.least_buffer.zip(self.capacity))
            .filter(|_| self.rest.is_none())
            .map(|(size, capacity)| Remedy::Buffer {
                size,
                delay: (size.bytes() / capacity.bytes_per_second()).into(),
            });
        let remedies = [
            fair_queueing,
            self.shaper().map(Remedy::Shaper),
            self.priority().filter(|_| !self.has_priority),
            buffer,
            capacity,
        ];
        remedies.into_iter().flatten().collect()
    }

    /// Behind a shaper a sender takes at most the shaper's rate from the link. So the link meets
    /// its objective if the capacity that is left meets it for the other traffic.
    fn shaper(&self) -> Option<Shaper> {
        let (capacity, queue) = (self.capacity?, self.bursts?);
        let shape = |sender: &SenderEffect| {
            let left = capacity - sender.required_without;
            let mut fitting =
                (sender.shapers.iter()).filter(|(rate, _)| *rate > sender.mean && *rate <= left);
            // The fastest that leaves the margin, or else the one that comes closest to it.
            let with_margin = fitting.clone().rfind(|(rate, _)| *rate * MARGIN <= left);
            let &(rate, backlog) = with_margin.or_else(|| fitting.next())?;
            Some(Shaper {
                sender: sender.address,
                rate,
                backlog,
            })
        };
        let mut senders = queue.bursts.iter().filter_map(|it| queue.sender_of(it));
        senders.find_map(shape)
    }

    fn priority(&self) -> Option<Remedy> {
        let (class, required, margin) = match self.sensitive_class {
            Some((name, recommended)) => (Some(name.to_owned()), recommended, 1.0),
            None => (None, self.bursts?.real_time_required?, MARGIN),
        };
        (required * margin <= self.capacity?).then_some(Remedy::Priority { class, required })
    }
}

fn standard_speed(required: Rate) -> Option<Rate> {
    let speeds = STANDARD_SPEEDS.map(|mbit| Rate::from_bytes_per_second(mbit * 1e6 / 8.0));
    speeds.into_iter().find(|&speed| speed >= required)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mbit(rate: f64) -> Rate {
        Rate::from_bytes_per_second(rate * 125_000.0)
    }

    const SHORT: RemedyInput<'static> = RemedyInput {
        capacity: Some(Rate::from_bytes_per_second(1.25e6)),
        recommended: Rate::from_bytes_per_second(3.25e6),
        least_buffer: Some(Size::from_bytes(125_000.0)),
        rest: None,
        has_priority: false,
        sensitive_class: None,
        bursts: None,
    };

    #[test]
    fn elastic_traffic_buys_capacity_only_for_the_rest() {
        let buffer = Remedy::Buffer {
            size: Size::from_bytes(125_000.0),
            delay: Span::from_millis(100),
        };
        assert_eq!(SHORT.remedies(), [buffer, Remedy::Capacity(mbit(50.0))]);
        let with_rest = |needs| RemedyInput {
            rest: Some((mbit(needs), SHORT.capacity)),
            ..SHORT
        };
        let rest_required = mbit(3.0);
        assert_eq!(
            with_rest(3.0).remedies(),
            [Remedy::FairQueueing { rest_required }]
        );
        assert_eq!(
            with_rest(12.0).remedies(),
            [Remedy::CapacityForRest(mbit(20.0))]
        );
    }

    #[test]
    fn priority_is_offered_if_the_class_fits_and_does_not_have_it() {
        for (needs, has_priority, is_offered) in
            [(9.0, false, true), (11.0, false, false), (9.0, true, false)]
        {
            let input = RemedyInput {
                sensitive_class: Some(("voice", mbit(needs))),
                has_priority,
                ..SHORT
            };
            let first = input.remedies().remove(0);
            assert_eq!(matches!(first, Remedy::Priority { .. }), is_offered);
        }
    }
}
