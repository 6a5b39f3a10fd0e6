//! Flows that alternate between their peak rate and silence.

use super::{Headers, Invalid, Merge, Period, Random, START, after, flow::Flow, limits};
use crate::{
    input::Packet,
    units::{Rate, Size, Span, Timestamp},
};

/// Bounds the work that one packet costs.
const MOST_PERIODS_PER_PACKET: f64 = 1000.0;

/// A kind of on/off flow.
///
/// With exponential periods it is the Markov fluid source, cut into packets. With geometric ones it
/// is the slotted Markov source: one packet at the start of every slot that it is on, turning on
/// with chance slot/`off` and off with chance slot/`on`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OnOff {
    pub on: Period,
    pub off: Period,
    pub packet_bytes: u16,
    /// From one packet to the next while on. For geometric periods, their slot.
    pub gap: Span,
}

impl OnOff {
    /// The flow with this mean rate. Slotted periods settle the packet size themselves.
    pub(super) fn with_mean(
        mean: Rate,
        on: Period,
        off: Period,
        packet_bytes: u16,
    ) -> Result<Self, Invalid> {
        on.check("on")?;
        off.check("off")?;
        let peak = mean.bytes_per_second() / on_share(on, off);
        if let Period::Geometric { slot, .. } = on {
            let bytes = (peak * slot.seconds()).round();
            let fits = (limits::SMALLEST_PACKET.into()..=u16::MAX.into()).contains(&bytes);
            let must_be = format_args!(
                "the time of one packet of 60 B to 65 kB at a flow's peak rate; this one holds {}",
                Size::from_bytes(bytes)
            );
            limits::require(fits, "slot", must_be)?;
            return Ok(Self {
                on,
                off,
                packet_bytes: bytes as u16,
                gap: slot,
            });
        }
        let gap = Span::from(f64::from(packet_bytes) / peak);
        limits::require(
            gap.nanos() >= 100,
            "flows",
            "enough for each to send at most 10 million packets a second",
        )?;
        let shortest = Span::from(gap.seconds() / MOST_PERIODS_PER_PACKET);
        let must_be = format_args!(
            "at least {shortest}, since a flow that is on sends a packet only every {gap}"
        );
        limits::require(on.mean() >= shortest, "on", must_be)?;
        Ok(Self {
            on,
            off,
            packet_bytes,
            gap,
        })
    }

    pub fn mean(self) -> Rate {
        let peak = f64::from(self.packet_bytes) / self.gap.seconds();
        Rate::from_bytes_per_second(peak * on_share(self.on, self.off))
    }

    /// One endless flow, in its steady state from `start` on.
    pub fn source(self, flow: Flow, start: Timestamp, mut random: Random) -> Source {
        let (now, on_for) = if random.uniform() < on_share(self.on, self.off) {
            (0.0, self.on.remainder(&mut random))
        } else {
            (self.off.remainder(&mut random), self.on.draw(&mut random))
        };
        let wait = match self.on {
            Period::Geometric { .. } => 0.0,
            _ => self.gap.nanos() as f64 * random.uniform(),
        };
        Source {
            kind: self,
            flow,
            start,
            random,
            now,
            on_for,
            wait,
        }
    }

    /// This many independent flows.
    pub fn sources(self, flows: u32, headers: Headers, random: &mut Random) -> Merge<Source> {
        (0..flows.into())
            .map(|number| self.source(headers.flow(number), START, random.fork()))
            .collect()
    }
}

fn on_share(on: Period, off: Period) -> f64 {
    on.mean().seconds() / (on.mean() + off.mean()).seconds()
}

/// The packets of one on/off flow. Times are in nanoseconds.
pub struct Source {
    kind: OnOff,
    flow: Flow,
    start: Timestamp,
    random: Random,
    now: f64,
    /// What is left of this on period.
    on_for: f64,
    /// The time on before the next packet. It carries over a silence, so the mean rate is exact.
    wait: f64,
}

impl Iterator for Source {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        while self.wait >= self.on_for {
            self.wait -= self.on_for;
            self.now += self.on_for + self.kind.off.draw(&mut self.random);
            self.on_for = self.kind.on.draw(&mut self.random);
        }
        self.now += self.wait;
        self.on_for -= self.wait;
        self.wait = self.kind.gap.nanos() as f64;
        Some(
            self.flow
                .data(after(self.start, self.now), self.kind.packet_bytes),
        )
    }
}
