//! A whole synthetic capture, described and checked.

use std::iter;

use super::{
    FbmGenerator, FlowHeaders, InvalidParameter, OnOffParameters, Packets, PeriodDistribution,
    START, SeededRandom, after,
    connections::ConnectionGenerator,
    gap_nanos,
    limits::{self, MAX_FLOWS, MIN_PACKET},
    mixed,
};
use crate::{
    input::Packet,
    units::{Rate, Span, Timestamp},
};

const MIN_RATE: Rate = Rate::from_bytes_per_second(1.0);
const MAX_RATE: Rate = Rate::from_bytes_per_second(10e12 / 8.0);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SynthTraffic {
    pub model: SynthModel,
    /// The long-run mean of all flows together.
    pub rate: Rate,
    pub duration: Span,
    pub seed: u64,
    /// Not used by [`SynthModel::Connections`] and [`SynthModel::Mixed`], whose flows come and go.
    pub flows: u32,
    /// The length of a frame.
    pub packet_bytes: u16,
    pub headers: FlowHeaders,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SynthModel {
    /// Independent packets, each from a flow picked at random.
    Poisson,
    /// Independent flows, each an [`OnOffParameters`].
    OnOff {
        on: PeriodDistribution,
        off: PeriodDistribution,
    },
    /// Each packet is from a flow picked at random.
    Fbm(FbmGenerator),
    /// Poisson arrivals of TCP connections.
    Connections {
        arrivals_per_second: f64,
        life: PeriodDistribution,
    },
    /// Voice, video and web traffic, with fixed sizes and headers; only the VLAN applies.
    Mixed,
}

impl SynthTraffic {
    /// The defaults: a minute at 30 Mbit/s, which loads a 100 Mbit/s link to 30%.
    pub fn new(model: SynthModel) -> Self {
        Self {
            model,
            rate: Rate::from_bytes_per_second(30e6 / 8.0),
            duration: Span::from_secs(60),
            seed: 1,
            flows: 100,
            packet_bytes: 1000,
            headers: FlowHeaders::default(),
        }
    }

    /// The packets from [`START`] on. A longer duration adds to the same packets, except with fBM.
    pub fn packets(self) -> Result<impl Iterator<Item = Packet> + Send, InvalidParameter> {
        self.check()?;
        let (rate, flows, headers) = (self.rate, self.flows, self.headers);
        let packet_bytes = self.packet_bytes;
        let mut random = SeededRandom::new(self.seed);
        let packets: Packets = match self.model {
            SynthModel::Poisson => self.among_flows(self.poisson(random.fork()), random),
            SynthModel::OnOff { on, off } => {
                let mean = Rate::from_bytes_per_second(rate.bytes_per_second() / f64::from(flows));
                let kind = OnOffParameters::with_mean(mean, on, off, packet_bytes)?;
                Box::new(kind.sources(flows, headers, &mut random))
            }
            SynthModel::Fbm(fbm) => {
                let arrivals = fbm.arrivals(rate, self.duration, packet_bytes, &mut random)?;
                self.among_flows(arrivals, random)
            }
            SynthModel::Connections {
                arrivals_per_second,
                life,
            } => Box::new(ConnectionGenerator::new(
                rate,
                arrivals_per_second,
                life,
                packet_bytes,
                headers,
                random,
            )?),
            SynthModel::Mixed => Box::new(mixed::packets(rate, headers.vlan, &mut random)?),
        };
        let end = Some(START + self.duration);
        Ok(packets.take_while(move |packet| packet.time < end))
    }

    fn check(self) -> Result<(), InvalidParameter> {
        limits::within("rate", self.rate, MIN_RATE..=MAX_RATE)?;
        limits::span("duration", self.duration)?;
        limits::within("flows", self.flows, 1..=MAX_FLOWS)?;
        limits::within("packet-size", self.packet_bytes, MIN_PACKET..=u16::MAX)?;
        self.headers.check()
    }

    fn poisson(self, mut random: SeededRandom) -> impl Iterator<Item = (Timestamp, u16)> {
        let mean_gap = gap_nanos(self.packet_bytes, self.rate);
        let mut now = 0.0;
        iter::repeat_with(move || {
            now += mean_gap * random.exponential();
            (after(START, now), self.packet_bytes)
        })
    }

    fn among_flows(
        self,
        arrivals: impl Iterator<Item = (Timestamp, u16)> + Send + 'static,
        mut random: SeededRandom,
    ) -> Packets {
        Box::new(arrivals.map(move |(time, bytes)| {
            self.headers
                .flow(random.below(self.flows.into()))
                .data(time, bytes)
        }))
    }
}
