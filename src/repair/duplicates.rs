//! Packets that a capture holds more than once.
//!
//! A packet repeats another if it has the same fingerprint within [`WINDOW`]. A repeat on another
//! interface or VLAN, or with other MAC addresses or TTL, is a copy. An identical repeat may be
//! real: a duplicate ACK, or a stream whose packets are all alike. It is a copy only if many
//! *different* packets of its sender, of its receiver or of the whole capture are repeated too.

use std::{hint::black_box, net::IpAddr};

use super::settings::{repairable, share_of};
use crate::{
    input::{Finding, FindingKind, FrameDetails, IpHeader, MergeMark, Packet, hash_pair},
    units::Timestamp,
};

/// In units of 1,024 ns: 10 ms. Mirrors delay a copy by less, and retransmissions take longer.
const WINDOW: u32 = 9_766;
/// Of 16 bytes each. At a million packets a second, 94% of copies that are 1 ms late are found.
const RECENT_PACKETS: usize = 1 << 14;
const HOST_SCORES: usize = 1 << 12;
/// More than any stack of devices or components makes of one packet.
const MAX_COPIES: u8 = 15;
/// A packet that has come back in more windows than this belongs to a stream of equal packets.
const MAX_RETURNS: u8 = 2;
/// A score loses `ORIGINAL` with each new packet, and gains if that is repeated: the more, the less
/// likely a sender is to do that. So it rises where over two thirds of the packets are repeated, a
/// quarter of those with TCP data, or one in twenty of those with data and an IP id.
const ORIGINAL: u8 = 2;
const REPEATED: u8 = 3;
const REPEATED_DATA: u8 = 8;
const REPEATED_ID: u8 = 40;
const MIN_SCORE: u8 = 48;
/// Scores are kept up for this many packets after the last repeat, and then forgotten.
const SCORE_LIFE: u32 = 1 << 16;
/// After this many packets without a sign of copies, only one fingerprint in `SAMPLED_ONE_IN` is
/// looked up, which is faster. Copies that begin then are noticed after about as many.
const FULL_SEARCH_PACKETS: u32 = 1 << 16;
const SAMPLED_ONE_IN: usize = 16;

#[derive(Debug, Default)]
pub struct DuplicateFinder {
    /// By fingerprint; a newer packet takes the place. Empty until the first IP packet.
    recent: Vec<RecentPacket>,
    /// Of senders and receivers, by a hash of their address. The last is the whole capture's.
    scores: Vec<u8>,
    score_life: u32,
    /// Packets since the last sign of copies, up to `FULL_SEARCH_PACKETS`.
    unsuspected: u32,
    /// Of the last packet that raised a score.
    scored_content: u16,
    pub counts: DuplicateCounts,
}

#[derive(Clone, Copy, Debug, Default)]
struct RecentPacket {
    /// The part of the fingerprint that is not the index.
    tag: u32,
    /// In units of 1,024 ns, wrapping.
    time: u32,
    place: u16,
    interface: u16,
    /// 0 for none, 1 for in, 2 for out.
    direction: u8,
    copies: u8,
    returns: u8,
}

#[derive(Debug, Default)]
pub struct DuplicateCounts {
    packets: u64,
    /// By [`CopyKind`].
    copies: [u64; 4],
}

#[derive(Clone, Copy)]
enum CopyKind {
    Identical,
    Forwarded,
    OtherInterface,
    OtherFile,
}

impl DuplicateFinder {
    /// Sets the scores from the first packets, and gives those that are no copies.
    pub fn learn<'a>(&mut self, packets: &'a [Packet]) -> Vec<&'a Packet> {
        let originals = packets.iter().filter(|packet| !self.is_copy(packet));
        let originals = originals.collect();
        self.recent.fill(RecentPacket::default());
        self.counts = DuplicateCounts::default();
        originals
    }

    #[inline]
    pub fn prefetch(&self, packets: &[Packet]) {
        if self.unsuspected == FULL_SEARCH_PACKETS {
            return;
        }
        let sightings = (packets.iter()).filter_map(|it| self.recent.get(index_of(&it.frame)));
        black_box(sightings.fold(0, |tags, sighting| tags ^ sighting.tag));
    }

    #[inline(always)]
    pub fn is_copy(&mut self, packet: &Packet) -> bool {
        self.counts.packets += 1;
        let Some(kind) = self.copy_kind(packet) else {
            return false;
        };
        self.counts.copies[kind as usize] += 1;
        self.unsuspected = 0;
        true
    }

    #[inline(always)]
    fn copy_kind(&mut self, packet: &Packet) -> Option<CopyKind> {
        let frame = &packet.frame;
        if frame.merge_mark == Some(MergeMark::Copy) {
            return Some(CopyKind::OtherFile);
        }
        if self.unsuspected < FULL_SEARCH_PACKETS {
            self.unsuspected += 1;
        } else if index_of(frame) >= RECENT_PACKETS / SAMPLED_ONE_IN {
            return None;
        }
        let (time, ip) = (packet.time?, packet.ip.as_ref()?);
        if frame.fingerprint == 0 {
            return None;
        }
        if self.recent.is_empty() {
            self.recent = vec![RecentPacket::default(); RECENT_PACKETS];
            self.scores = vec![0; HOST_SCORES + 1];
        }
        let (new, old) = (
            RecentPacket::of(packet, time),
            &mut self.recent[index_of(frame)],
        );
        let is_known = old.tag == new.tag;
        let apart = new.time.wrapping_sub(old.time).cast_signed().unsigned_abs();
        if is_known & (apart <= WINDOW) {
            return self.judge_repeat(packet, time, ip);
        }
        let returns = u8::from(is_known) * old.returns.saturating_add(1);
        *old = RecentPacket { returns, ..new };
        if self.score_life > 0 && !is_known {
            self.count_original(ip);
        }
        None
    }

    #[inline(never)]
    fn judge_repeat(
        &mut self,
        packet: &Packet,
        time: Timestamp,
        ip: &IpHeader,
    ) -> Option<CopyKind> {
        let frame = &packet.frame;
        let (new, old) = (
            RecentPacket::of(packet, time),
            &mut self.recent[index_of(frame)],
        );
        // A packet that comes in and goes out on one link is in both of its queues.
        let turns_back = old.interface == new.interface && old.direction ^ new.direction == 3;
        // Routers send the same announcement into each of their VLANs.
        let is_announced = frame.destination_mac.is_group() && old.place != new.place;
        if turns_back || is_announced {
            let returns = old.returns.saturating_add(1);
            *old = RecentPacket { returns, ..new };
            return None;
        }
        old.copies = old.copies.saturating_add(1);
        if old.interface != new.interface {
            return (old.copies <= MAX_COPIES).then_some(CopyKind::OtherInterface);
        }
        if old.place != new.place {
            return (old.copies <= MAX_COPIES).then_some(CopyKind::Forwarded);
        }
        let may_be_copy = old.returns <= MAX_RETURNS && old.copies <= MAX_COPIES;
        if !may_be_copy {
            // It is the next of a stream of equal packets, and may have copies of its own.
            let returns = u8::MAX;
            *old = RecentPacket { returns, ..new };
            return None;
        }
        let scores = score_indices(ip);
        if (old.copies, old.returns) == (1, 0) && frame.content != self.scored_content {
            (self.scored_content, self.score_life) = (frame.content, SCORE_LIFE);
            self.unsuspected = 0;
            let gain = match (ip.payload_bytes, frame.has_ip_id) {
                (1.., true) => REPEATED_ID,
                (1.., false) if ip.tcp.is_some() => REPEATED_DATA,
                _ => REPEATED,
            };
            for index in scores {
                self.scores[index] = self.scores[index].saturating_add(gain);
            }
        }
        let is_usual = scores.iter().any(|&index| self.scores[index] >= MIN_SCORE);
        is_usual.then_some(CopyKind::Identical)
    }

    #[inline]
    fn count_original(&mut self, ip: &IpHeader) {
        for index in score_indices(ip) {
            self.scores[index] = self.scores[index].saturating_sub(ORIGINAL);
        }
        self.score_life -= 1;
        if self.score_life == 0 {
            self.scores.fill(0);
        }
    }
}

impl RecentPacket {
    #[inline(always)]
    fn of(packet: &Packet, time: Timestamp) -> Self {
        let frame = &packet.frame;
        Self {
            // A mirrored packet may cross the captured link as itself too.
            tag: (frame.fingerprint >> 32) as u32 ^ u32::from(frame.mirror.is_some()),
            time: (time.nanos() >> 10) as u32,
            place: frame.place,
            interface: frame.interface,
            direction: packet.direction.map_or(0, |direction| direction as u8 + 1),
            copies: 0,
            returns: 0,
        }
    }
}

#[inline]
fn index_of(frame: &FrameDetails) -> usize {
    (frame.fingerprint >> 1) as usize % RECENT_PACKETS
}

#[inline]
fn score_indices(ip: &IpHeader) -> [usize; 3] {
    let index = |address, role| hash_pair(address_bits(address), role) as usize % HOST_SCORES;
    [index(&ip.source, 0), index(&ip.destination, 1), HOST_SCORES]
}

/// An IPv4 address, or a hash of an IPv6 address.
#[inline]
pub fn address_bits(address: &IpAddr) -> u64 {
    match address {
        IpAddr::V4(address) => u32::from_ne_bytes(address.octets()).into(),
        IpAddr::V6(address) => {
            let bits = u128::from_ne_bytes(address.octets());
            hash_pair(bits as u64, (bits >> 64) as u64)
        }
    }
}

impl DuplicateCounts {
    pub fn finding(&self, mends: bool) -> Option<Finding> {
        const CAUSES: [(&str, &str); 4] = [
            (
                "unchanged",
                "mirror one port, or only what each port receives",
            ),
            (
                "with other MAC addresses, TTL or VLAN",
                "capture on one side of the router",
            ),
            ("on another interface", "capture on one interface"),
            ("in another file", "give files that do not overlap"),
        ];
        let copies = Some(self.copies.iter().sum()).filter(|&copies| copies > 0)?;
        let ((how, advice), _) = CAUSES.iter().zip(self.copies).max_by_key(|cause| cause.1)?;
        Some(repairable(
            FindingKind::Duplicates,
            mends,
            &format!(
                "{} repeat another within 10 ms, {how}",
                share_of(copies, self.packets)
            ),
            &format!("each is counted once. To avoid copies, {advice}"),
        ))
    }
}
