//! Labels each packet with its direction, on clear evidence only.
//!
//! The user's `--inside` comes first, then what the capture recorded. Without either, Ethernet
//! frames are split if one MAC address, a router's or a host's, is at one end of nearly all of them.

use std::str::FromStr;

use ipnet::IpNet;

use super::RepairSettings;
use crate::{
    input::{Direction, MacAddress, Packet},
    units::{Span, Timestamp},
};

/// After the first packets, the addresses are looked at again each time that this many are sampled.
const SAMPLE: usize = 256;
/// Sampling no more often than this keeps its cost low on a busy link.
const SAMPLE_EVERY: Span = Span::from_millis(1);
/// The share of unicast frames that must be from or to the one address.
const MIN_FACING: f64 = 0.95;
/// Each direction must have this share of them, and this many, to be more than stray replies.
const MIN_SHARE: f64 = 0.02;
const MIN_FRAMES: usize = 4;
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
    sampled_at: Timestamp,
}

/// The address that faces all the others.
#[derive(Clone, Copy, Debug)]
struct Hub {
    address: MacAddress,
    /// The direction of the frames that it sends.
    sends: Direction,
}

#[derive(Clone, Copy, Debug)]
struct FrameEnds {
    source: MacAddress,
    destination: MacAddress,
    is_routed: bool,
}

impl DirectionLabeller {
    pub fn new(settings: &RepairSettings) -> Self {
        Self {
            inside: settings.options.inside.clone(),
            doubts_incoming: settings.splits_incoming,
            hub: None,
            sample: Vec::new(),
            sampled_at: Timestamp::default(),
        }
    }

    pub fn learn(&mut self, packets: &[&Packet]) {
        let ends = packets.iter().filter_map(|packet| FrameEnds::of(packet));
        self.hub = Hub::find(&ends.collect::<Vec<_>>());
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
            let facing = |hub: Hub| self.sample.iter().filter(|f| f.has(hub.address)).count();
            if self.hub.is_none_or(|hub| facing(hub) < SAMPLE / 2) {
                self.hub = Hub::find(&self.sample).or(self.hub);
            }
            self.sample.clear();
        }
    }
}

impl Hub {
    fn find(frames: &[FrameEnds]) -> Option<Self> {
        let count = |test: &dyn Fn(&FrameEnds) -> bool| frames.iter().filter(|f| test(f)).count();
        let all = frames.len() as f64;
        // An address that is in nearly all frames is in one of any few.
        let spread = frames.iter().step_by(frames.len() / 3 + 1);
        let address = (spread
            .flat_map(|frame| [frame.destination, frame.source])
            .rev())
        .max_by_key(|&address| count(&|frame| frame.has(address)))?;
        let sent = count(&|frame| frame.source == address);
        let received = count(&|frame| frame.destination == address);
        let fewer = sent.min(received);
        if ((sent + received) as f64) < MIN_FACING * all
            || (fewer as f64) < MIN_SHARE * all
            || fewer < MIN_FRAMES
        {
            return None;
        }
        // Routed packets come from outside. If that does not tell, the hub is taken for the router:
        // it faces several hosts, or else it is the one that the first frame was sent to.
        let routed_from = count(&|f| f.source == address && f.is_routed) as f64 / sent as f64;
        let routed_to =
            count(&|f| f.destination == address && f.is_routed) as f64 / received as f64;
        let is_host = routed_to > 0.1 && routed_from < routed_to / 2.0;
        let sends = if is_host {
            Direction::Out
        } else {
            Direction::In
        };
        Some(Self { address, sends })
    }

    #[inline]
    fn direction_of(self, packet: &Packet) -> Option<Direction> {
        let destination = packet.frame.destination_mac;
        if packet.frame.source_mac == self.address {
            return Some(self.sends);
        }
        (destination == self.address || destination.is_group()).then_some(match self.sends {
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
        (packet.ip.is_some() && is_unicast && packet.direction != Some(Direction::Out)).then(|| {
            Self {
                source,
                destination,
                is_routed: !INITIAL_HOP_LIMITS.contains(&packet.frame.hop_limit),
            }
        })
    }

    fn has(&self, address: MacAddress) -> bool {
        self.source == address || self.destination == address
    }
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
