//! TCP connections that arrive at random and stay for independent times: the M/G/∞ queue.

use super::{
    FlowHeaders, GeneratorMerge, InvalidParameter, PeriodDistribution, START, SeededRandom, after,
    flow::SynthFlow,
    gap_nanos,
    limits::{self, MAX_FLOWS},
};
use crate::{
    input::{Packet, Protocol},
    units::{Rate, Span},
};

/// The longest gap within a connection. It is below 15 s, the usual idle timeout of flow exporters.
const MAX_SILENCE: Span = Span::from_secs(10);

/// After a year an `f64` of nanoseconds moves in steps of 4, so a much shorter gap would be lost.
const MIN_GAP_NANOS: f64 = 10.0;

/// Each connection sends a SYN, evenly spaced data and a FIN. Times are in nanoseconds.
pub struct ConnectionGenerator {
    headers: FlowHeaders,
    life: PeriodDistribution,
    packet_bytes: u16,
    packet_gap_nanos: f64,
    arrival_gap_nanos: f64,
    next_arrival_nanos: f64,
    opened: u64,
    open: GeneratorMerge<SynthConnection>,
    random: SeededRandom,
}

impl ConnectionGenerator {
    /// Starts in the steady state: a Poisson number of connections is open, past their SYN.
    pub fn new(
        rate: Rate,
        arrivals_per_second: f64,
        life: PeriodDistribution,
        packet_bytes: u16,
        headers: FlowHeaders,
        mut random: SeededRandom,
    ) -> Result<Self, InvalidParameter> {
        limits::within("arrival-rate", arrivals_per_second, 1e-6..=1e8)?;
        life.check("mean-duration")?;
        let mean_open = arrivals_per_second * life.mean().seconds();
        limits::require(
            mean_open <= MAX_FLOWS.into(),
            "arrival-rate",
            format_args!(
                "low enough to keep at most {MAX_FLOWS} connections open, not {mean_open:.0}"
            ),
        )?;
        let headers = FlowHeaders {
            protocol: Protocol::TCP,
            ..headers
        };
        let signalling = 2.0 * f64::from(headers.bytes()) * arrivals_per_second;
        let min_rate = signalling + mean_open * f64::from(packet_bytes) / MAX_SILENCE.seconds();
        limits::require(
            rate.bytes_per_second() >= min_rate,
            "rate",
            format_args!(
                "above {}, for every connection to send a packet each {MAX_SILENCE}",
                Rate::from_bytes_per_second(min_rate)
            ),
        )?;

        let per_connection = (rate.bytes_per_second() - signalling) / mean_open;
        let packet_gap_nanos = gap_nanos(packet_bytes, Rate::from_bytes_per_second(per_connection));
        limits::require(
            packet_gap_nanos >= MIN_GAP_NANOS,
            "mean-duration",
            "long enough to carry the rate with at most 100 million packets a second in a connection",
        )?;

        let arrival_gap_nanos = 1e9 / arrivals_per_second;
        let mut connections = Self {
            headers,
            life,
            packet_bytes,
            packet_gap_nanos,
            arrival_gap_nanos,
            next_arrival_nanos: arrival_gap_nanos * random.exponential(),
            opened: 0,
            open: GeneratorMerge::default(),
            random,
        };
        let mut elapsed = connections.random.exponential();
        while elapsed < mean_open {
            let left = life.remainder(&mut connections.random);
            connections.open(None, left);
            elapsed += connections.random.exponential();
        }
        Ok(connections)
    }

    fn open(&mut self, syn: Option<f64>, life: f64) {
        let start = syn.unwrap_or(0.0);
        self.open.push(SynthConnection {
            flow: self.headers.flow(self.opened),
            packet_bytes: self.packet_bytes,
            gap: self.packet_gap_nanos,
            syn,
            // A random phase makes the mean number of packets exactly life/gap.
            data: start + self.packet_gap_nanos * self.random.uniform(),
            fin: Some(start + life),
        });
        self.opened += 1;
    }
}

impl Iterator for ConnectionGenerator {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        let arrival = after(START, self.next_arrival_nanos);
        if self.open.due().is_none_or(|due| arrival < due) {
            let life = self.life.draw(&mut self.random);
            self.open(Some(self.next_arrival_nanos), life);
            self.next_arrival_nanos += self.arrival_gap_nanos * self.random.exponential();
        }
        self.open.next()
    }
}

/// The times, in nanoseconds, of the packets that one connection has yet to send.
struct SynthConnection {
    flow: SynthFlow,
    packet_bytes: u16,
    gap: f64,
    syn: Option<f64>,
    data: f64,
    fin: Option<f64>,
}

impl Iterator for SynthConnection {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        if let Some(syn) = self.syn.take() {
            return Some(self.flow.syn(after(START, syn)));
        }
        if self.data >= self.fin? {
            return Some(self.flow.fin(after(START, self.fin.take()?)));
        }
        let time = after(START, self.data);
        self.data += self.gap;
        Some(self.flow.data(time, self.packet_bytes))
    }
}
