//! The rate of consecutive packets, and how they are spaced.

use crate::{
    input::{Packet, Protocol, TcpFlags, hash_pair},
    units::{Span, Timestamp},
};

/// A block is this long and has this many packets, so that a shaper's timer jitter averages out.
/// A silence as long ends it.
pub const MIN_LENGTH: Span = Span::from_millis(50);
const MIN_PACKETS: usize = 16;
/// A queue that is not empty never pauses for longer than this, or than two packets take. It is
/// above the tick of a shaper's timer, and below the time between frames of video.
const MAX_PAUSE: Span = Span::from_millis(16);
/// Flows and packet sizes are hashed into this many groups.
const GROUPS: usize = 8;
/// The packets at the start of a block whose spacing and flags are examined.
const EXAMINED_PACKETS: usize = 128;
/// The length from which a TCP frame is a full segment of a bulk transfer.
const MIN_BULK_FRAME: u64 = 1200;

/// The packets after `start`. A packet is stamped when it has been sent, so they were sent in that time.
#[derive(Debug, Default)]
pub struct OpenBlock {
    pub start: Timestamp,
    pub latest: Timestamp,
    packets: usize,
    /// Among the first packets.
    bulk_packets: usize,
    acknowledgements: usize,
    longest_gap: Span,
    bytes: [u64; GROUPS],
    /// The gap before each of the first packets, and its length.
    first: Vec<(Span, u64)>,
}

#[derive(Clone, Copy, Debug)]
pub struct RateBlock {
    pub seconds: f64,
    pub packets: f64,
    /// In bytes per second: the whole, each group's, and that of one long packet in this block.
    pub rate: f64,
    pub groups: [f64; GROUPS],
    pub packet_rate: f64,
    /// Whether it is mostly one TCP transfer.
    pub is_transfer: bool,
    /// Not if it has a pause, or only follows the pace of the other direction with acknowledgements.
    pub may_be_queued: bool,
    pub spacing: GapLengthFit,
}

/// Behind a queue, the gap between two packets is the time that one of them takes to send.
/// These are sums over the neighbours whose lengths differ, since only those can show it.
#[derive(Clone, Copy, Debug, Default)]
pub struct GapLengthFit {
    pairs: u64,
    /// In bytes: between their lengths, and between the gap and the earlier or the later packet.
    difference: f64,
    misfit: [f64; 2],
}

impl OpenBlock {
    #[inline(always)]
    pub fn add(&mut self, packet: &Packet, time: Timestamp, gap: Span) {
        if self.packets < EXAMINED_PACKETS {
            self.examine(packet, gap);
        }
        self.longest_gap = self.longest_gap.max(gap);
        self.latest = time;
        self.packets += 1;
        let ports = packet.ip.as_ref().and_then(|ip| ip.ports);
        let flow = ports.map_or(0, |it| {
            u64::from(it.destination) << 16 | u64::from(it.source)
        });
        let group = hash_pair(flow, packet.bytes >> 7) as usize % GROUPS;
        self.bytes[group] = self.bytes[group].wrapping_add(packet.bytes);
    }

    #[inline]
    fn examine(&mut self, packet: &Packet, gap: Span) {
        self.first.push((gap, packet.bytes));
        if let Some(ip) = packet.ip.as_ref().filter(|ip| ip.protocol == Protocol::TCP) {
            // A program that paces its writes has each pushed. Offload pushes once in each frame.
            let is_write = ip.tcp_flags.has(TcpFlags::PSH) && packet.bytes < 2 * MIN_BULK_FRAME;
            self.bulk_packets += usize::from(packet.bytes >= MIN_BULK_FRAME && !is_write);
            self.acknowledgements += usize::from(ip.payload_bytes == 0);
        }
    }

    /// Whether the block may end with its last packet, which came after `gap`. It does not end
    /// inside a train of packets, which would make its rate depend on where the train was cut.
    #[inline]
    pub fn is_whole(&self, gap: Span) -> bool {
        let is_between_trains = gap * (2 * self.packets as u64) >= self.latest.since(self.start);
        self.packets >= MIN_PACKETS && (is_between_trains || self.longest_gap > MAX_PAUSE)
    }

    pub fn restart(&mut self, time: Timestamp) {
        self.first.clear();
        *self = Self {
            start: time,
            latest: time,
            first: std::mem::take(&mut self.first),
            ..Self::default()
        };
    }

    pub fn measure(&self) -> RateBlock {
        let seconds = self.latest.since(self.start).seconds();
        let groups = self.bytes.map(|bytes| bytes as f64 / seconds);
        let rate = groups.iter().sum::<f64>().max(1.0);
        let longest = self.first.iter().map(|&(_, bytes)| bytes).max();
        let longest = longest.unwrap_or_default() as f64;
        let pause = self.longest_gap;
        RateBlock {
            seconds,
            packets: self.packets as f64,
            rate,
            groups,
            packet_rate: longest / seconds,
            is_transfer: self.bulk_packets > self.first.len() / 3
                && groups.iter().any(|&group| group > rate / 2.0),
            may_be_queued: (pause <= MAX_PAUSE || pause.seconds() * rate <= 2.0 * longest)
                && self.acknowledgements <= self.first.len() * 9 / 10,
            spacing: GapLengthFit::of(&self.first, rate),
        }
    }
}

impl GapLengthFit {
    fn of(packets: &[(Span, u64)], rate: f64) -> Self {
        let (mut spacing, per_nanosecond) = (Self::default(), rate / 1e9);
        for &[(_, earlier), (gap, later)] in packets.array_windows() {
            // A weight of 0 or 1 is faster than a branch that no processor can predict.
            let differs = earlier.abs_diff(later) > earlier.max(later) / 4;
            let (weight, sent) = (f64::from(differs), gap.nanos() as f64 * per_nanosecond);
            spacing.add(&Self {
                pairs: differs.into(),
                difference: weight * earlier.abs_diff(later) as f64,
                misfit: [earlier, later].map(|it| weight * (sent - it as f64).abs()),
            });
        }
        spacing
    }

    pub fn add(&mut self, other: &Self) {
        self.pairs += other.pairs;
        self.difference += other.difference;
        self.misfit = [0, 1].map(|end| self.misfit[end] + other.misfit[end]);
    }

    /// Packets that fall at random between those of an even stream miss by half of the difference.
    pub fn is_back_to_back(&self) -> bool {
        self.pairs >= 12 && self.misfit.iter().any(|&it| it < 0.15 * self.difference)
    }
}
