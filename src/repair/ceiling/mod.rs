//! A rate that sits on a ceiling, as it does behind a shaper or a slower port.
//!
//! The rate is measured in blocks of packets. A *plateau* is some blocks in a row at one rate, and
//! a ceiling is a plateau's rate that the traffic hardly ever passes. Senders with a constant rate
//! make plateaus too, so there must also be a sign of a queue: see [`RateLevel::shows_queue`].

mod block;

use std::collections::BTreeMap;

use self::block::{GapLengthFit, OpenBlock, RateBlock};
use crate::{
    input::{Finding, FindingKind, Packet},
    units::{Rate, Span, Timestamp},
};

const PLATEAU_BLOCKS: usize = 4;
/// The ratio of two rates that are the same. A port's framing makes its rate vary by as much.
const SAME_RATE: f64 = 1.06;
/// The ratio between neighbouring levels of the histogram. Three of them make a ceiling.
const LEVEL_RATIO: f64 = 1.02;
/// The time on a ceiling, in seconds and as a share of the busy time, below which it is chance.
const MIN_SECONDS: f64 = 0.4;
const MIN_SHARE: f64 = 0.005;
/// The seconds that it takes where an even rate is the main sign.
const MIN_EVEN_SECONDS: f64 = 1.0;
/// The time above a ceiling, as a share of that on it. A shaper lets a short burst through.
const MAX_ABOVE: f64 = 0.15;

/// For one direction.
#[derive(Debug, Default)]
pub struct CeilingFinder {
    open: OpenBlock,
    /// The latest blocks, all at one rate.
    run: Vec<RateBlock>,
    /// The seconds and the rate of the block or the silence before them.
    before: (f64, f64),
    /// Whether the run followed a single faster block, after a slower one or a silence.
    follows_burst: bool,
    /// By the logarithm of the rate, so there are at most some thousands.
    levels: BTreeMap<i32, RateLevel>,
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
    spacing: GapLengthFit,
}

impl CeilingFinder {
    #[inline(always)]
    pub fn packet(&mut self, packet: &Packet, time: Timestamp) {
        let gap = time.since(self.open.latest);
        if time.nanos().abs_diff(self.open.latest.nanos()) >= block::MIN_LENGTH.nanos() {
            return self.restart(time, gap);
        }
        self.open.add(packet, time, gap);
        if time.since(self.open.start) >= block::MIN_LENGTH && self.open.is_whole(gap) {
            self.add_block(self.open.measure());
            self.open.restart(time);
        }
    }

    #[cold]
    fn restart(&mut self, time: Timestamp, silence: Span) {
        self.run.clear();
        self.before = (silence.seconds(), 0.0);
        self.open.restart(time);
    }

    #[inline(never)]
    fn add_block(&mut self, block: RateBlock) {
        self.level(block.rate).all_seconds += block.seconds;
        let differs =
            |other: &RateBlock| block.rate.max(other.rate) > SAME_RATE * block.rate.min(other.rate);
        if self.run.is_empty() || !block.may_be_queued || self.run.iter().any(differs) {
            // A paced sender that was held up bursts too, but by just as much as it fell behind.
            let shortfall = self.before.0 * (block.rate - self.before.1);
            self.follows_burst = matches!(self.run[..], [burst] if burst.rate > SAME_RATE * block.rate
                && burst.seconds * (burst.rate - block.rate) < shortfall / 2.0);
            self.before = (self.run.last()).map_or(self.before, |last| (last.seconds, last.rate));
            self.run.clear();
        }
        self.run.push(block);
        if self.run.len() < PLATEAU_BLOCKS {
            return;
        }
        // The first block stays out: it is the last of the plateau before, or may be only partly full.
        let mut plateau = RateLevel::default();
        for [before, block] in self.run.array_windows() {
            // An even stream has one packet more in some blocks than in others.
            let change = |(a, b): (&f64, f64)| ((a - b).abs() - block.packet_rate).max(0.0);
            let groups = before.groups.iter().zip(block.groups);
            plateau.add(&RateLevel {
                all_seconds: 0.0,
                seconds: block.seconds,
                bytes: block.rate * block.seconds,
                transfer_seconds: f64::from(block.is_transfer) * block.seconds,
                after_burst_seconds: f64::from(self.follows_burst) * block.seconds,
                rate_change: (block.rate - before.rate).abs() / block.rate,
                group_change: groups.map(change).sum::<f64>() / block.rate,
                chance_change: block.packets.sqrt().recip(),
                spacing: block.spacing,
            });
        }
        self.level(plateau.bytes / plateau.seconds).add(&plateau);
        self.run.drain(..PLATEAU_BLOCKS - 1);
        self.before = (block.seconds, block.rate);
    }

    fn level(&mut self, rate: f64) -> &mut RateLevel {
        let index = rate.log(LEVEL_RATIO).round() as i32;
        self.levels.entry(index).or_default()
    }

    /// A ceiling above the capacity hides nothing: the traffic is too much as it is.
    pub fn finding(&self, capacity: Option<Rate>) -> Option<Finding> {
        let busy: f64 = self.levels.values().map(|level| level.all_seconds).sum();
        let around = |&index: &i32| {
            let mut sum = RateLevel::default();
            (self.levels.range(index - 1..=index + 1)).for_each(|(_, level)| sum.add(level));
            (index, sum)
        };
        let is_top = |(index, level): &(i32, RateLevel)| {
            let above = (self.levels.range(index + 4..)).map(|(_, level)| level.all_seconds);
            level.seconds >= MIN_SECONDS.max(MIN_SHARE * busy)
                && above.sum::<f64>() <= MAX_ABOVE * level.seconds
        };
        let tops = self.levels.keys().map(around).filter(is_top);
        let (_, ceiling) = tops.max_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds))?;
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
            self.group_change > (6.0 * self.rate_change).max(0.3 * self.chance_change);
        let is_even =
            self.seconds >= MIN_EVEN_SECONDS && self.rate_change < 0.3 * self.chance_change;
        // A TCP transfer has no rate of its own; a token bucket passes a burst before it limits.
        let is_limited = self.transfer_seconds.max(self.after_burst_seconds) > self.seconds / 2.0;
        flows_share_it
            || self.spacing.is_back_to_back()
            || is_even && (is_limited || load > SAME_RATE.recip())
    }

    fn add(&mut self, other: &Self) {
        self.seconds += other.seconds;
        self.bytes += other.bytes;
        self.transfer_seconds += other.transfer_seconds;
        self.after_burst_seconds += other.after_burst_seconds;
        self.rate_change += other.rate_change;
        self.group_change += other.group_change;
        self.chance_change += other.chance_change;
        self.spacing.add(&other.spacing);
    }
}
