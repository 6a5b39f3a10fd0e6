//! Labels each packet with its direction, on clear evidence only.
//!
//! The user's `--inside` comes first, then what the capture recorded. Without either, Ethernet
//! frames are split if one MAC address, a router's or a host's, is at one end of nearly all of them,
//! or if nearly all that one address does not send are replies to it.

use std::{collections::HashSet, str::FromStr};

use ipnet::IpNet;

use super::{RepairSettings, duplicates::address_bits};
use crate::{
    input::{Direction, MacAddress, Packet},
    units::{Span, Timestamp},
};

/// After the first packets, the addresses are looked at again each time that this many are sampled.
const SAMPLE: usize = 256;
/// One in this many of them is kept for longer.
const KEPT_ONE_IN: usize = 32;
/// Sampling no more often than this keeps its cost low on a busy link.
const SAMPLE_EVERY: Span = Span::from_millis(4);
/// The share of unicast frames that must be from or to the one address.
const MIN_FACING: f64 = 0.95;
/// The same for a hub with two addresses, which more networks resemble by chance.
const MIN_FACING_TWO: f64 = 0.99;
/// Each direction must have this share of them, and this many, to be more than stray replies.
const MIN_SHARE: f64 = 0.02;
const MIN_FRAMES: usize = 4;
/// The share of the frames to a second address that must come from hosts that the first sends to.
const MIN_REPLIES: f64 = 0.8;
/// The TTLs that hosts start with. Any other has passed a router.
const INITIAL_HOP_LIMITS: [u8; 4] = [1, 64, 128, 255];

/// An address, or a range of them, on our side of the link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InsideAddress {
    Mac(MacAddress),
    Prefix(IpNet),
}

#[derive(Debug)]
pub struct DirectionLabeller {
    inside: Vec<InsideAddress>,
    /// Whether a label "in" may be that of a mirror port, which receives both directions.
    doubts_incoming: bool,
    hub: Option<Hub>,
    sample: Vec<FrameEnds>,
    /// A few frames of each earlier sample. A hub must face these too, since for a moment one
    /// station may well have all the traffic.
    earlier: Vec<FrameEnds>,
    sampled_at: Timestamp,
}

/// The station that faces all the others.
#[derive(Clone, Copy, Debug)]
struct Hub {
    address: MacAddress,
    /// Where the others send to. It differs for a virtual router, on a mirror of both sides of a
    /// router, and in cooked headers, which name no destination.
    receiver: MacAddress,
    /// The direction of the frames that it sends.
    sends: Direction,
}

#[derive(Clone, Copy, Debug)]
struct FrameEnds {
    source: MacAddress,
    destination: MacAddress,
    is_routed: bool,
    /// Hashes of the IP source and destination.
    hosts: [u64; 2],
}

impl DirectionLabeller {
    pub fn new(settings: &RepairSettings) -> Self {
        Self {
            inside: settings.options.inside.clone(),
            doubts_incoming: settings.splits_incoming,
            hub: None,
            sample: Vec::new(),
            earlier: Vec::new(),
            sampled_at: Timestamp::default(),
        }
    }

    pub fn learn(&mut self, packets: &[&Packet]) {
        let ends = packets.iter().filter_map(|packet| FrameEnds::of(packet));
        let ends = Vec::from_iter(ends);
        self.hub = Hub::find(&ends);
        (self.earlier).extend(ends.iter().step_by(ends.len() / SAMPLE + 1));
    }

    #[inline(always)]
    pub fn label(&mut self, packet: &Packet) -> Option<Direction> {
        if !self.inside.is_empty() {
            return self.by_inside(packet).or(packet.direction);
        }
        match packet.direction {
            None => {}
            Some(Direction::In) if self.doubts_incoming => {}
            recorded => return recorded,
        }
        let direction = self.hub.and_then(|hub| hub.direction_of(packet));
        if let Some(time) = packet.time
            && time.nanos().abs_diff(self.sampled_at.nanos()) >= SAMPLE_EVERY.nanos()
        {
            self.sampled_at = time;
            self.take_sample(packet);
        }
        direction.or(packet.direction)
    }

    /// A packet with both ends inside, or neither, has no direction.
    fn by_inside(&self, packet: &Packet) -> Option<Direction> {
        let (mut from, mut to) = (false, false);
        for address in &self.inside {
            match (address, &packet.ip) {
                (InsideAddress::Mac(mac), _) => {
                    from |= packet.frame.source_mac == *mac;
                    to |= packet.frame.destination_mac == *mac;
                }
                (InsideAddress::Prefix(prefix), Some(ip)) => {
                    from |= prefix.contains(&ip.source);
                    to |= prefix.contains(&ip.destination);
                }
                (InsideAddress::Prefix(_), None) => {}
            }
        }
        match (from, to) {
            (true, false) => Some(Direction::Out),
            (false, true) => Some(Direction::In),
            (false, false) if packet.frame.destination_mac.is_group() => Some(Direction::In),
            _ => None,
        }
    }

    /// A hub stays for as long as it fits, so that the directions never swap their names.
    #[inline(never)]
    fn take_sample(&mut self, packet: &Packet) {
        self.sample.extend(FrameEnds::of(packet));
        if self.sample.len() >= SAMPLE {
            let faces = |hub: Hub, frames: &[FrameEnds], share: f64| {
                let facing = frames.iter().filter(|frame| hub.is_end_of(frame)).count();
                facing as f64 >= share * frames.len() as f64
            };
            if !self.hub.is_some_and(|hub| faces(hub, &self.sample, 0.5)) {
                let found = Hub::find(&self.sample);
                self.hub =
                    (found.filter(|&hub| faces(hub, &self.earlier, hub.min_facing()))).or(self.hub);
            }
            self.earlier.extend(self.sample.iter().step_by(KEPT_ONE_IN));
            self.earlier
                .drain(..self.earlier.len().saturating_sub(SAMPLE));
            self.sample.clear();
        }
    }
}

impl Hub {
    fn find(frames: &[FrameEnds]) -> Option<Self> {
        // A station that is in nearly all frames is in one of any few.
        let spread = |count| frames.iter().step_by(frames.len() / count + 1);
        let destinations = spread(2).map(|frame| frame.destination);
        let mut addresses = Vec::new();
        for address in destinations.chain(spread(frames.len() / 128 + 4).map(|frame| frame.source))
        {
            addresses.extend((!addresses.contains(&address)).then_some(address));
        }
        let best = |receiver: &dyn Fn(MacAddress) -> Option<MacAddress>| {
            let hubs = addresses.iter().rev().filter_map(|&address| {
                let sends = Direction::In;
                let hub = Self {
                    address,
                    receiver: receiver(address)?,
                    sends,
                };
                Some((hub, hub.fit(frames)?))
            });
            hubs.max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let of_a_reply = |address| {
            let others = frames.iter().filter(|frame| frame.source != address);
            majority(others.map(|frame| frame.destination))
        };
        let (hub, _) = best(&Some).or_else(|| best(&of_a_reply))?;
        // Routed packets come from outside. If that does not tell, the hub is taken for the router:
        // it faces several hosts, or else it is the one that the first frame was sent to.
        let [routed_from, routed_to] = [true, false].map(|is_sent| {
            let own = || {
                frames
                    .iter()
                    .filter(|f| (f.source == hub.address) == is_sent)
            };
            own().filter(|frame| frame.is_routed).count() as f64 / own().count() as f64
        });
        let sends = match routed_to > 0.1 && routed_from < routed_to / 2.0 {
            true => Direction::Out,
            false => Direction::In,
        };
        Some(Self { sends, ..hub })
    }

    /// The share of the frames that it explains, if that is nearly all and in both directions.
    fn fit(self, frames: &[FrameEnds]) -> Option<f64> {
        let sent = || frames.iter().filter(|frame| frame.source == self.address);
        let received = || {
            (frames.iter()).filter(|f| f.source != self.address && f.destination == self.receiver)
        };
        let (all, from, to) = (frames.len() as f64, sent().count(), received().count());
        let (share, fewer) = ((from + to) as f64 / all, from.min(to));
        if share < self.min_facing() || (fewer as f64) < MIN_SHARE * all || fewer < MIN_FRAMES {
            return None;
        }
        if self.address == self.receiver {
            return Some(share);
        }
        // Two addresses are one station only if the hosts that it sends to are those that answer.
        let reached: HashSet<_> = sent().map(|frame| frame.hosts[1]).collect();
        let replies = received().filter(|f| reached.contains(&f.hosts[0])).count();
        Some(replies as f64 / to as f64).filter(|&share| share >= MIN_REPLIES)
    }

    fn min_facing(self) -> f64 {
        match self.address == self.receiver {
            true => MIN_FACING,
            false => MIN_FACING_TWO,
        }
    }

    fn is_end_of(self, frame: &FrameEnds) -> bool {
        frame.source == self.address || frame.destination == self.receiver
    }

    #[inline]
    fn direction_of(self, packet: &Packet) -> Option<Direction> {
        let destination = packet.frame.destination_mac;
        if packet.frame.source_mac == self.address {
            return Some(self.sends);
        }
        (destination == self.receiver || destination.is_group()).then_some(match self.sends {
            Direction::In => Direction::Out,
            Direction::Out => Direction::In,
        })
    }
}

impl FrameEnds {
    /// Only unicast IP frames between two Ethernet addresses count. Those that this machine sent do
    /// not, so that its own interface shows one direction, and a mirror port both.
    fn of(packet: &Packet) -> Option<Self> {
        let (source, destination) = (packet.frame.source_mac, packet.frame.destination_mac);
        let is_unicast = source != destination && !destination.is_group();
        let ip = packet.ip.as_ref()?;
        (is_unicast && packet.direction != Some(Direction::Out)).then(|| Self {
            source,
            destination,
            is_routed: !INITIAL_HOP_LIMITS.contains(&packet.frame.hop_limit),
            hosts: [&ip.source, &ip.destination].map(address_bits),
        })
    }
}

/// The address that makes up most of these, if one does (Boyer and Moore's vote).
fn majority(addresses: impl Iterator<Item = MacAddress>) -> Option<MacAddress> {
    let vote = |(leader, lead), address| match leader == Some(address) || lead == 0 {
        true => (Some(address), lead + 1),
        false => (leader, lead - 1),
    };
    addresses.fold((None, 0_usize), vote).0
}

impl FromStr for InsideAddress {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let address = text.parse::<std::net::IpAddr>().map(IpNet::from);
        match (text.parse(), text.parse::<IpNet>().ok().or(address.ok())) {
            (Ok(mac), _) if mac != MacAddress::default() => Ok(Self::Mac(mac)),
            (_, Some(prefix)) => Ok(Self::Prefix(prefix.trunc())),
            _ => Err(
                "give a prefix such as 192.0.2.0/24, an IP address, or a MAC address such as 02:00:5e:10:00:01",
            ),
        }
    }
}
