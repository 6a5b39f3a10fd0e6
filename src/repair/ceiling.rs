//! A rate that sits on a ceiling, as it does behind a shaper or a slower port.
//!
//! The rate is measured in blocks of packets. A *plateau* is some blocks in a row at one rate, and
//! a ceiling is a plateau's rate that the traffic hardly ever passes. Senders with a constant rate
//! make plateaus too, so there must also be a sign of a queue: see [`RateLevel::shows_queue`].

use std::collections::BTreeMap;

use crate::{
    input::{Finding, FindingKind, Packet, Protocol, hash_pair},
    units::{Rate, Span, Timestamp},
};

/// A block is this long and has this many packets, so that a shaper's timer jitter averages out.
/// A silence as long ends it.
const MIN_BLOCK: Span = Span::from_millis(50);
const MIN_BLOCK_PACKETS: u32 = 24;
const PLATEAU_BLOCKS: usize = 4;
/// The ratio of two rates that are the same. A port's framing makes its rate vary by as much.
const SAME_RATE: f64 = 1.06;
/// The ratio between neighbouring levels of the histogram. Three of them make a ceiling.
const LEVEL_RATIO: f64 = 1.02;
/// The time on a ceiling, in seconds and as a share of the busy time, below which it is chance.
const MIN_SECONDS: f64 = 1.0;
const MIN_SHARE: f64 = 0.005;
/// The time above a ceiling, as a share of that on it. A shaper lets a short burst through.
const MAX_ABOVE: f64 = 0.15;
/// Flows and packet sizes are hashed into this many groups.
const GROUPS: usize = 8;
/// The length from which a TCP frame is a full segment of a bulk transfer.
const MIN_BULK_FRAME: u64 = 1400;

/// For one direction.
#[derive(Debug, Default)]
pub struct CeilingFinder {
    open: OpenBlock,
    /// The latest blocks, all at one rate.
    run: Vec<RateBlock>,
    /// Whether the run followed a single faster block, after a slower one or a silence.
    follows_burst: bool,
    /// By the logarithm of the rate, so there are at most some thousands.
    levels: BTreeMap<i32, RateLevel>,
}

#[derive(Debug, Default)]
struct OpenBlock {
    start: Timestamp,
    latest: Timestamp,
    packets: u32,
    bulk_packets: u32,
    bytes: [u64; GROUPS],
}

#[derive(Clone, Copy, Debug)]
struct RateBlock {
    seconds: f64,
    packets: f64,
    /// In bytes per second: the whole, and each group's.
    rate: f64,
    groups: [f64; GROUPS],
    /// Whether it is mostly one TCP transfer.
    is_transfer: bool,
    /// Whether it is faster than the block before it, or follows a silence.
    has_risen: bool,
}

/// Sums over the blocks at one rate. All but the first are of plateaus.
#[derive(Clone, Copy, Debug, Default)]
struct RateLevel {
    all_seconds: f64,
    seconds: f64,
    bytes: f64,
    transfer_seconds: f64,
    after_burst_seconds: f64,
    /// Relative changes from block to block: of the rate, of the groups' rates added up, and
    /// the size that the first would have for independent packets.
    rate_change: f64,
    group_change: f64,
    chance_change: f64,
}

impl CeilingFinder {
    #[inline(always)]
    pub fn packet(&mut self, packet: &Packet, time: Timestamp) {
        if time.since(self.open.start) >= MIN_BLOCK || time < self.open.start - MIN_BLOCK {
            self.close_if_due(time);
        }
        let (flow, is_tcp) = packet.ip.as_ref().map_or((0, false), |ip| {
            let ports = ip
                .ports
                .map_or(0, |p| u64::from(p.source) << 16 | u64::from(p.destination));
            (ports, ip.protocol == Protocol::TCP)
        });
        let open = &mut self.open;
        open.latest = time;
        open.packets = open.packets.wrapping_add(1);
        open.bulk_packets =
            (open.bulk_packets).wrapping_add((is_tcp && packet.bytes >= MIN_BULK_FRAME).into());
        let group = hash_pair(flow, packet.bytes >> 7) as usize % GROUPS;
        open.bytes[group] = open.bytes[group].wrapping_add(packet.bytes);
    }

    #[inline(never)]
    fn close_if_due(&mut self, time: Timestamp) {
        let open = &self.open;
        if time < open.start || time.since(open.latest) >= MIN_BLOCK {
            self.run.clear();
        } else if open.packets >= MIN_BLOCK_PACKETS {
            let seconds = time.since(open.start).seconds();
            let groups = open.bytes.map(|bytes| bytes as f64 / seconds);
            let rate = groups.iter().sum::<f64>().max(1.0);
            self.add_block(RateBlock {
                seconds,
                packets: open.packets.into(),
                rate,
                groups,
                is_transfer: open.bulk_packets > open.packets / 3
                    && groups.iter().any(|&group| group > rate / 2.0),
                has_risen: self.run.last().is_none_or(|last| rate > last.rate),
            });
        } else {
            return;
        }
        self.open = OpenBlock {
            start: time,
            ..OpenBlock::default()
        };
    }

    fn add_block(&mut self, block: RateBlock) {
        self.level(block.rate).all_seconds += block.seconds;
        let differs =
            |other: &RateBlock| block.rate.max(other.rate) > SAME_RATE * block.rate.min(other.rate);
        if self.run.is_empty() || self.run.iter().any(differs) {
            self.follows_burst =
                matches!(self.run[..], [burst] if burst.has_risen && burst.rate > block.rate);
            self.run.clear();
        }
        self.run.push(block);
        if self.run.len() < PLATEAU_BLOCKS {
            return;
        }
        // The first block stays out: it is the last of the plateau before, or may be only partly full.
        let mut plateau = RateLevel::default();
        for (before, block) in self.run.iter().zip(&self.run[1..]) {
            let groups = before.groups.iter().zip(block.groups);
            plateau.seconds += block.seconds;
            plateau.bytes += block.rate * block.seconds;
            plateau.transfer_seconds += f64::from(block.is_transfer) * block.seconds;
            plateau.after_burst_seconds += f64::from(self.follows_burst) * block.seconds;
            plateau.rate_change += (block.rate - before.rate).abs() / block.rate;
            plateau.group_change += groups.map(|(a, b)| (a - b).abs()).sum::<f64>() / block.rate;
            plateau.chance_change += block.packets.sqrt().recip();
        }
        self.level(plateau.bytes / plateau.seconds).add(&plateau);
        self.run = vec![RateBlock {
            has_risen: false,
            ..block
        }];
    }

    fn level(&mut self, rate: f64) -> &mut RateLevel {
        let index = rate.log(LEVEL_RATIO).round() as i32;
        self.levels.entry(index).or_default()
    }

    /// A ceiling above the capacity hides nothing: the traffic is too much as it is.
    pub fn finding(&self, capacity: Option<Rate>) -> Option<Finding> {
        let busy: f64 = self.levels.values().map(|level| level.all_seconds).sum();
        let around = |index: i32| {
            let mut sum = RateLevel::default();
            (self.levels.range(index - 1..=index + 1)).for_each(|(_, level)| sum.add(level));
            (index, sum)
        };
        let is_top = |(index, level): &(i32, RateLevel)| {
            let above = self
                .levels
                .range(index + 4..)
                .map(|(_, level)| level.all_seconds);
            level.seconds >= MIN_SECONDS.max(MIN_SHARE * busy)
                && above.sum::<f64>() <= MAX_ABOVE * level.seconds
        };
        let (_, ceiling) = (self
            .levels
            .keys()
            .map(|&index| around(index))
            .filter(is_top))
        .max_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds))?;
        let rate = Rate::from_bytes_per_second(ceiling.bytes / ceiling.seconds);
        let load = capacity.map_or(0.0, |capacity| rate / capacity);
        (load <= SAME_RATE && ceiling.shows_queue(load)).then(|| {
            let text = format!(
                "the rate sits on a ceiling of {rate} for {} in all, as it does behind a shaper or \
                 a slower port, so the demand above that does not show; capture before that queue, \
                 on the side that the traffic comes from",
                Span::from(ceiling.seconds)
            );
            Finding::unrepaired(FindingKind::BehindQueue, text)
        })
    }
}

impl RateLevel {
    /// `load` is the rate as a share of the capacity.
    fn shows_queue(&self, load: f64) -> bool {
        // Independent groups change by at most √8 times as much as their sum does.
        let flows_share_it =
            self.group_change > (8.0 * self.rate_change).max(0.5 * self.chance_change);
        let is_even = self.rate_change < 0.3 * self.chance_change;
        // A TCP transfer has no rate of its own; a token bucket passes a burst before it limits.
        let is_limited = self.transfer_seconds.max(self.after_burst_seconds) > self.seconds / 2.0;
        flows_share_it || is_even && (is_limited || load > SAME_RATE.recip())
    }

    fn add(&mut self, other: &Self) {
        self.seconds += other.seconds;
        self.bytes += other.bytes;
        self.transfer_seconds += other.transfer_seconds;
        self.after_burst_seconds += other.after_burst_seconds;
        self.rate_change += other.rate_change;
        self.group_change += other.group_change;
        self.chance_change += other.chance_change;
    }
}
