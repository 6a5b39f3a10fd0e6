//! Flows that alternate between their peak rate and silence.

use super::{
    FlowHeaders, GeneratorMerge, InvalidParameter, PeriodDistribution, START, SeededRandom, after,
    flow::SynthFlow, limits,
};
use crate::{
    input::Packet,
    units::{Rate, Size, Span, Timestamp},
};

/// Bounds the work that one packet costs.
const MAX_PERIODS_PER_PACKET: f64 = 1000.0;

/// A kind of on/off flow.
///
/// With exponential periods it is the Markov fluid source, cut into packets. With geometric ones it
/// is the slotted Markov source: one packet at the start of every slot that it is on, turning on
/// with chance slot/`off` and off with chance slot/`on`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OnOffParameters {
    pub on: PeriodDistribution,
    pub off: PeriodDistribution,
    pub packet_bytes: u16,
    /// From one packet to the next while on. For geometric periods, their slot.
    pub gap: Span,
}

impl OnOffParameters {
    /// The flow with this mean rate. With slotted periods the packet size follows from the rate.
    pub(super) fn with_mean(
        mean: Rate,
        on: PeriodDistribution,
        off: PeriodDistribution,
        packet_bytes: u16,
    ) -> Result<Self, InvalidParameter> {
        on.check("on")?;
        off.check("off")?;
        let peak = mean.bytes_per_second() / on_share(on, off);
        if let PeriodDistribution::Geometric { slot, .. } = on {
            let bytes = (peak * slot.seconds()).round();
            let fits = (limits::MIN_PACKET.into()..=u16::MAX.into()).contains(&bytes);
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
        let shortest = Span::from(gap.seconds() / MAX_PERIODS_PER_PACKET);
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
    pub fn source(
        self,
        flow: SynthFlow,
        start: Timestamp,
        mut random: SeededRandom,
    ) -> OnOffGenerator {
        let (now, on_for) = if random.uniform() < on_share(self.on, self.off) {
            (0.0, self.on.remainder(&mut random))
        } else {
            (self.off.remainder(&mut random), self.on.draw(&mut random))
        };
        let wait = match self.on {
            PeriodDistribution::Geometric { .. } => 0.0,
            _ => self.gap.nanos() as f64 * random.uniform(),
        };
        OnOffGenerator {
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
    pub fn sources(
        self,
        flows: u32,
        headers: FlowHeaders,
        random: &mut SeededRandom,
    ) -> GeneratorMerge<OnOffGenerator> {
        (0..flows.into())
            .map(|number| self.source(headers.flow(number), START, random.fork()))
            .collect()
    }
}

fn on_share(on: PeriodDistribution, off: PeriodDistribution) -> f64 {
    on.mean().seconds() / (on.mean() + off.mean()).seconds()
}

/// The packets of one on/off flow. Times are in nanoseconds.
pub struct OnOffGenerator {
    kind: OnOffParameters,
    flow: SynthFlow,
    start: Timestamp,
    random: SeededRandom,
    now: f64,
    /// What is left of this on period.
    on_for: f64,
    /// The on time left until the next packet. It carries over an off period, so the mean rate is exact.
    wait: f64,
}

impl Iterator for OnOffGenerator {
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
