//! Whose bytes a burst was made of.

use std::net::IpAddr;

use super::{
    batch::{PacketBatch, SlottedPacket, host_pair_hash},
    settings::QueueSettings,
    sketch::HeavyHitters,
};
use crate::input::{IpHeader, Protocol};

/// The most entries in each list of a burst.
const MAX_LISTED: usize = 5;
/// Smaller shares are not listed. This is five times the sketch's error.
const MIN_SHARE: f64 = 0.01;
/// A source with less of a burst than this is not named as its sender.
const MIN_SENDER_SHARE: f64 = 0.1;
/// A source is listed once for all its destinations if the largest has less than this of its bytes.
const MIN_DESTINATION_SHARE: f64 = 0.25;
/// The part of a source's usual rate that is not held against it. It is below 1 so that the largest
/// source is named where all send as usual.
const USUAL_RATE_DISCOUNT: f64 = 0.75;
/// The usual rates go by one packet in so many. It is prime, so that no pattern of packets hides.
const SAMPLE_STRIDE: usize = 31;

/// The packets that are summed by flow before the sketches see them share this many places.
const FLOW_PLACES: usize = 256;

/// Shares are of the burst's bytes, and each list is largest first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BurstShares {
    /// The source that sent the most beyond its usual rate, and its share.
    pub sender: Option<(IpAddr, f64)>,
    pub talkers: Vec<(Talker, f64)>,
    pub services: Vec<(Service, f64)>,
    pub dscp: Vec<(u8, f64)>,
    /// The most by which any share is too low. None is too high.
    pub error: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Talker {
    pub source: IpAddr,
    /// `None` for a source that sent to many.
    pub destination: Option<(IpAddr, Protocol)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Service {
    pub protocol: Protocol,
    /// The lower of the two ports, which is nearly always the server's.
    pub port: Option<u16>,
}

/// The bytes of some packets, by each of the things that a burst is broken down by.
#[derive(Clone, Debug, Default)]
pub struct TalkerCounts {
    sources: HeavyHitters<IpAddr>,
    conversations: HeavyHitters<(IpAddr, IpAddr, Protocol)>,
    services: HeavyHitters<Service>,
    dscp: HeavyHitters<u8>,
}

/// What each large source sends on average, burst or not.
#[derive(Clone, Debug, Default)]
pub struct UsualRates {
    sampled: HeavyHitters<IpAddr>,
    slots: u64,
}

impl TalkerCounts {
    pub fn add(&mut self, packets: &[SlottedPacket], addresses: bool) {
        // A burst is mostly a few flows, and one sum costs far less than four sketches.
        let mut places = [None::<(&IpHeader, f64)>; FLOW_PLACES];
        for packet in packets {
            let Some(ip) = &packet.ip else { continue };
            let ports = ip.ports.map_or(0, |it| it.source ^ it.destination);
            match &mut places[(host_pair_hash(ip) as usize ^ usize::from(ports)) % FLOW_PLACES] {
                Some((first, bytes)) if is_same_flow(first, ip) => *bytes += packet.bytes,
                place => self.add_flow(place.replace((ip, packet.bytes)), addresses),
            }
        }
        for flow in places {
            self.add_flow(flow, addresses);
        }
    }

    #[inline]
    fn add_flow(&mut self, flow: Option<(&IpHeader, f64)>, addresses: bool) {
        let Some((ip, bytes)) = flow else { return };
        if addresses {
            self.sources.add(ip.source, bytes);
            self.conversations
                .add((ip.source, ip.destination, ip.protocol), bytes);
        }
        self.services.add(Service::of(ip), bytes);
        self.dscp.add(ip.dscp, bytes);
    }

    pub fn absorb(&mut self, other: Self) {
        self.sources.absorb(other.sources);
        self.conversations.absorb(other.conversations);
        self.services.absorb(other.services);
        self.dscp.absorb(other.dscp);
    }

    /// Of a burst of so many `bytes` and `slots`.
    pub fn shares(&self, bytes: f64, slots: u64, usual: &UsualRates) -> BurstShares {
        let excess = |&(source, sent): &(IpAddr, f64)| {
            sent - USUAL_RATE_DISCOUNT * usual.rate(source) * slots as f64
        };
        let large = self.sources.largest(MIN_SENDER_SHARE * bytes).into_iter();
        let sender = large.max_by(|a, b| excess(a).total_cmp(&excess(b)));
        let errors = [
            self.sources.error(),
            self.conversations.error(),
            self.services.error(),
        ];
        BurstShares {
            sender: sender.map(|(source, sent)| (source, sent / bytes)),
            talkers: listed(self.talkers(MIN_SHARE * bytes), bytes),
            services: listed(self.services.largest(MIN_SHARE * bytes), bytes),
            dscp: listed(self.dscp.largest(MIN_SHARE * bytes), bytes),
            error: errors.into_iter().fold(0.0, f64::max) / bytes,
        }
    }

    fn talkers(&self, min_bytes: f64) -> Vec<(Talker, f64)> {
        let conversations = self.conversations.largest(min_bytes);
        let mut talkers = Vec::new();
        for (source, sent) in self.sources.largest(min_bytes) {
            let talker = |destination, bytes| {
                (
                    Talker {
                        source,
                        destination,
                    },
                    bytes,
                )
            };
            let own = conversations.iter().filter(|(key, _)| key.0 == source);
            match own.clone().next() {
                Some(&(_, largest)) if largest >= MIN_DESTINATION_SHARE * sent => talkers.extend(
                    own.map(|&((_, to, protocol), bytes)| talker(Some((to, protocol)), bytes)),
                ),
                _ => talkers.push(talker(None, sent)),
            }
        }
        talkers.sort_by(|a, b| b.1.total_cmp(&a.1));
        talkers
    }
}

#[inline]
fn is_same_flow(a: &IpHeader, b: &IpHeader) -> bool {
    (a.ports, a.protocol, a.dscp) == (b.ports, b.protocol, b.dscp)
        && (a.source, a.destination) == (b.source, b.destination)
}

fn listed<K>(largest: Vec<(K, f64)>, total: f64) -> Vec<(K, f64)> {
    let first = largest.into_iter().take(MAX_LISTED);
    first.map(|(key, bytes)| (key, bytes / total)).collect()
}

impl Service {
    fn of(ip: &IpHeader) -> Self {
        Self {
            protocol: ip.protocol,
            port: ip.ports.map(|ports| ports.source.min(ports.destination)),
        }
    }
}

impl UsualRates {
    pub fn follow(&mut self, batch: &PacketBatch<'_>, settings: &QueueSettings) {
        if (settings.window).is_some_and(|window| self.slots >= settings.slots(window)) {
            *self = Self::default();
        }
        self.slots += batch.slots.end - batch.slots.start;
        let phase = self.slots as usize % SAMPLE_STRIDE;
        for packet in batch.packets.iter().skip(phase).step_by(SAMPLE_STRIDE) {
            if let Some(ip) = &packet.ip {
                self.sampled.add(ip.source, packet.bytes);
            }
        }
    }

    fn rate(&self, source: IpAddr) -> f64 {
        self.sampled.bytes(source) * SAMPLE_STRIDE as f64 / self.slots.max(1) as f64
    }
}
