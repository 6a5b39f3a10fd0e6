//! The flows that are open or recently closed.
//!
//! A packet costs one hash and one probe. There is no list by idle time: a sweep at each step
//! finds the flows that timed out, and records each as ending at its own expiry.
//!
//! A flow is known by a 64-bit hash of its addresses and ports, under a key drawn at random. In a
//! table of a million, one new flow in 10¹³ is mistaken for another.

use std::{hash::BuildHasher, mem, net::IpAddr};

use foldhash::quality::RandomState;
use hashbrown::HashTable;

use super::{
    FlowDigest, FlowSettings,
    open_flows::{OpenFlowAges, OpenFlowCounter},
};
use crate::{
    input::{IpHeader, Protocol, TcpFlags},
    units::{Span, Timestamp},
};

/// Packets are looked up this many at a time, so that their waits for memory overlap.
const MAX_WAITING: usize = 128;

#[derive(Debug)]
pub struct FlowTable {
    settings: FlowSettings,
    slot: Span,
    /// How far out of order packets may be.
    lateness: Span,
    hasher: RandomState,
    flows: HashTable<FlowEntry>,
    /// Each with its time and the meter's clock.
    waiting: Vec<(FlowPacket, Timestamp, Timestamp)>,
    counter: OpenFlowCounter,
    swept: Timestamp,
    /// Packets that found the table full, since the last step closed.
    untracked: u64,
}

/// The fields of a packet that the flow table needs.
#[derive(Clone, Copy, Debug)]
pub struct FlowPacket {
    id: u64,
    flags: TcpFlags,
    protocol: Protocol,
}

/// Flows seen so far, by protocol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FlowCount {
    pub tcp: u64,
    pub udp: u64,
    pub other: u64,
    /// Packets whose flow found no room in the table.
    pub untracked_packets: u64,
}

/// Aligned, so that none lies across two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
struct FlowEntry {
    id: u64,
    started: Timestamp,
    /// One timeout after its latest packet.
    expires: Timestamp,
    /// A closed flow stays until it expires, so that its last packets do not open another.
    is_open: bool,
}

impl FlowTable {
    pub fn new(settings: FlowSettings, slot: Span, lateness: Span) -> Self {
        Self {
            settings,
            slot,
            lateness,
            hasher: RandomState::default(),
            flows: HashTable::new(),
            waiting: Vec::new(),
            counter: OpenFlowCounter::new(Timestamp::default(), slot, settings),
            swept: Timestamp::default(),
            untracked: 0,
        }
    }

    /// Forgets every flow, and counts slots from `origin`.
    pub fn begin(&mut self, origin: Timestamp) {
        *self = Self {
            hasher: self.hasher.clone(),
            counter: OpenFlowCounter::new(origin, self.slot, self.settings),
            swept: origin,
            ..Self::new(self.settings, self.slot, self.lateness)
        };
    }

    /// Moves the origin `slots` slots earlier.
    pub fn shift(&mut self, slots: u64) {
        self.counter.shift(slots);
    }

    /// A protocol without ports has one flow between two addresses. A packet whose ports are
    /// missing, as in fragments after the first, is in none.
    #[inline(always)]
    pub fn identify(&self, ip: &IpHeader) -> Option<FlowPacket> {
        let (from, to) = match (ip.ports, ip.protocol) {
            (Some(ports), _) => (ports.source, ports.destination),
            (None, Protocol::TCP | Protocol::UDP | Protocol::SCTP) => return None,
            (None, _) => (0, 0),
        };
        let protocol = ip.protocol;
        let id = match (ip.source, ip.destination) {
            (IpAddr::V4(source), IpAddr::V4(destination)) => {
                let [a, b] = [(source, from), (destination, to)]
                    .map(|(address, port)| u64::from(address.to_bits()) << 16 | u64::from(port));
                self.hasher
                    .hash_one((a.min(b), a.max(b) << 8 | u64::from(protocol.0)))
            }
            (source, destination) => {
                let (a, b) = ((source, from), (destination, to));
                self.hasher.hash_one((a.min(b), a.max(b), protocol))
            }
        };
        Some(FlowPacket {
            id,
            flags: ip.tcp_flags,
            protocol,
        })
    }

    /// Records a packet stamped `time`. `now` is the meter's clock, which ignores stray stamps.
    /// It may wait until the next [`flush`](Self::flush).
    #[inline(always)]
    pub fn packet(
        &mut self,
        packet: FlowPacket,
        time: Timestamp,
        now: Timestamp,
        count: &mut FlowCount,
    ) {
        self.waiting.push((packet, time, now));
        if self.waiting.len() == MAX_WAITING {
            self.flush(count);
        }
    }

    #[inline(never)]
    pub fn flush(&mut self, count: &mut FlowCount) {
        const CHANGES: u8 = TcpFlags::SYN.0 | TcpFlags::FIN.0 | TcpFlags::RST.0;
        let mut waiting = mem::take(&mut self.waiting);
        // A pass that only reads brings the entries into the cache many at a time.
        let mut buckets = [0; MAX_WAITING];
        for (bucket, (packet, ..)) in buckets.iter_mut().zip(&waiting) {
            let found = (self.flows).find_bucket_index(packet.id, |flow| flow.id == packet.id);
            *bucket = found.unwrap_or_default();
        }
        for (bucket, (packet, time, now)) in buckets.into_iter().zip(waiting.drain(..)) {
            // A change may have moved the entry since.
            match (self.flows.get_bucket_mut(bucket)).filter(|flow| flow.id == packet.id) {
                Some(flow) if packet.flags.0 & CHANGES == 0 && time < flow.expires => {
                    flow.expires = flow.expires.max(time + self.settings.timeout)
                }
                _ => self.change(packet, time, now, count),
            }
        }
        self.waiting = waiting;
    }

    /// Closes the slots before `end`, when packets have been seen up to `latest`.
    pub fn close(&mut self, end: u64, latest: Timestamp) -> FlowDigest {
        let edge = self.counter.time_of(end);
        self.sweep(edge);
        let now = latest.min(edge + self.lateness);
        let mut ages = OpenFlowAges::default();
        for flow in &self.flows {
            if flow.is_open && flow.started <= now {
                self.counter
                    .count(&mut ages, flow.started, now.min(flow.expires));
            }
        }
        FlowDigest {
            untracked: mem::take(&mut self.untracked),
            ..self.counter.close(end, ages)
        }
    }

    /// A packet that may open or close its flow.
    #[inline(never)]
    fn change(
        &mut self,
        packet: FlowPacket,
        time: Timestamp,
        now: Timestamp,
        count: &mut FlowCount,
    ) {
        let FlowPacket { id, flags, .. } = packet;
        // Steps may be far longer than the timeout, so sweep here too; more often when full.
        let sweep_interval = match self.flows.len() >= self.settings.table {
            true => Span::from_nanos(self.settings.timeout.nanos() / 16),
            false => self.settings.timeout,
        };
        if now.since(self.swept) > sweep_interval + self.lateness {
            self.sweep(now - self.lateness);
        }
        let new = FlowEntry {
            id,
            started: time,
            expires: time + self.settings.timeout,
            is_open: true,
        };
        let is_full = self.flows.len() >= self.settings.table;
        let connects = flags.has(TcpFlags::SYN) && !flags.has(TcpFlags::ACK);
        let (flow, is_new) = match self.flows.find_mut(id, |flow| flow.id == id) {
            Some(flow) if time >= flow.expires || connects && !flow.is_open => {
                flow.end(flow.expires, &mut self.counter);
                *flow = new;
                (flow, true)
            }
            Some(flow) => (flow, false),
            None if is_full => {
                self.untracked += 1;
                count.untracked_packets += 1;
                return;
            }
            None => {
                let entry = self.flows.insert_unique(id, new, |flow| flow.id);
                (entry.into_mut(), true)
            }
        };
        if is_new {
            self.counter.start(time);
            count.add(packet.protocol);
        }
        flow.expires = flow.expires.max(new.expires);
        if flags.has(TcpFlags::FIN) || flags.has(TcpFlags::RST) {
            flow.end(time, &mut self.counter);
        }
    }

    /// Drops the flows that expired before `time`, and shrinks a table that is mostly empty.
    fn sweep(&mut self, time: Timestamp) {
        self.flows.retain(|flow| {
            let stays = flow.expires >= time;
            if !stays {
                flow.end(flow.expires, &mut self.counter);
            }
            stays
        });
        if self.flows.len() < self.flows.capacity() / 8 {
            self.flows.shrink_to(2 * self.flows.len(), |flow| flow.id);
        }
        self.swept = self.swept.max(time);
    }
}

impl FlowEntry {
    fn end(&mut self, time: Timestamp, counter: &mut OpenFlowCounter) {
        if mem::take(&mut self.is_open) {
            counter.end(self.started, time);
        }
    }
}

impl FlowCount {
    pub fn all(self) -> u64 {
        self.tcp + self.udp + self.other
    }

    fn add(&mut self, protocol: Protocol) {
        match protocol {
            Protocol::TCP => self.tcp += 1,
            Protocol::UDP => self.udp += 1,
            _ => self.other += 1,
        }
    }
}
