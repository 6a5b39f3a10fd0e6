//! The flows that are open or lately closed.
//!
//! A packet costs one hash and one probe. Nothing keeps the flows in order of idleness: a sweep at
//! each step finds those that timed out, and books each end at the time when it fell.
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

#[derive(Debug)]
pub struct FlowTable {
    settings: FlowSettings,
    slot: Span,
    /// How far out of order packets may be.
    lateness: Span,
    hasher: RandomState,
    flows: HashTable<FlowEntry>,
    ledger: OpenFlowCounter,
    swept: Timestamp,
    /// Since the last step closed.
    untracked: u64,
}

/// What a packet says about its flow.
#[derive(Clone, Copy, Debug)]
pub struct FlowPacket {
    id: u64,
    flags: TcpFlags,
    protocol: Protocol,
}

/// Running counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FlowCount {
    pub tcp: u64,
    pub udp: u64,
    pub other: u64,
    /// Packets whose flow found no room in the table.
    pub untracked_packets: u64,
}

#[derive(Clone, Copy, Debug)]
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
            ledger: OpenFlowCounter::new(Timestamp::default(), slot, settings),
            swept: Timestamp::default(),
            untracked: 0,
        }
    }

    /// Forgets every flow, and counts slots from `origin`.
    pub fn begin(&mut self, origin: Timestamp) {
        *self = Self {
            hasher: self.hasher.clone(),
            ledger: OpenFlowCounter::new(origin, self.slot, self.settings),
            swept: origin,
            ..Self::new(self.settings, self.slot, self.lateness)
        };
    }

    /// Puts `slots` new ones in front of the first.
    pub fn shift(&mut self, slots: u64) {
        self.ledger.shift(slots);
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

    /// Follows a packet at `time`. The link's clock stands at `now`, which one wrong time cannot move.
    #[inline(always)]
    pub fn packet(
        &mut self,
        seen: FlowPacket,
        time: Timestamp,
        now: Timestamp,
        count: &mut FlowCount,
    ) {
        let expires = time + self.settings.timeout;
        let is_plain = seen.flags.0 & (TcpFlags::SYN.0 | TcpFlags::FIN.0 | TcpFlags::RST.0) == 0;
        match self.flows.find_mut(seen.id, |flow| flow.id == seen.id) {
            Some(flow) if is_plain && time < flow.expires => {
                flow.expires = flow.expires.max(expires)
            }
            _ => self.change(seen, time, now, count),
        }
    }

    /// Closes the slots before `end`, when packets have been seen up to `latest`.
    pub fn close(&mut self, end: u64, latest: Timestamp) -> FlowDigest {
        let edge = self.ledger.time_of(end);
        self.sweep(edge);
        let now = latest.min(edge + self.lateness);
        let mut census = OpenFlowAges::default();
        for flow in &self.flows {
            if flow.is_open && flow.started <= now {
                self.ledger
                    .count(&mut census, flow.started, now.min(flow.expires));
            }
        }
        FlowDigest {
            untracked: mem::take(&mut self.untracked),
            ..self.ledger.close(end, census)
        }
    }

    /// A packet that may open or close its flow.
    #[inline(never)]
    fn change(&mut self, seen: FlowPacket, time: Timestamp, now: Timestamp, count: &mut FlowCount) {
        let FlowPacket { id, flags, .. } = seen;
        // Steps may be much longer than the timeout, and a full table cannot wait even for that.
        let patience = match self.flows.len() >= self.settings.table {
            true => Span::from_nanos(self.settings.timeout.nanos() / 16),
            false => self.settings.timeout,
        };
        if now.since(self.swept) > patience + self.lateness {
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
                flow.end(flow.expires, &mut self.ledger);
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
            self.ledger.start(time);
            count.add(seen.protocol);
        }
        flow.expires = flow.expires.max(new.expires);
        if flags.has(TcpFlags::FIN) || flags.has(TcpFlags::RST) {
            flow.end(time, &mut self.ledger);
        }
    }

    /// Drops the flows that expired before `time`, and gives back the memory of a flood that is over.
    fn sweep(&mut self, time: Timestamp) {
        self.flows.retain(|flow| {
            let stays = flow.expires >= time;
            if !stays {
                flow.end(flow.expires, &mut self.ledger);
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
    fn end(&mut self, time: Timestamp, ledger: &mut OpenFlowCounter) {
        if mem::take(&mut self.is_open) {
            ledger.end(self.started, time);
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
