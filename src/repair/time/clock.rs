//! The capture's clock as its packets show it, and what a timestamp that disagrees with it means.
//!
//! A wrong stamp is told from a jump of the clock by the packets after it: after strays and late
//! packets the stamps *jump* back to the old time, while after a step they go on from the new one.

use crate::units::{Span, Timestamp};

/// The most consecutive packets that can be strays at the start or the end of a capture.
pub const MAX_STRAYS: usize = 16;
/// The most packets to wait for. It is above the few dozen that capture programs write from one
/// interface before they turn to the next.
pub const MAX_HELD: usize = 256;
/// The packets that give the usual gap.
const RECENT: usize = 8;
/// A smaller step back does no harm.
const MIN_STEP: Span = Span::from_millis(10);
/// The fewest packets that a step must go back past, and that must follow it.
const MIN_AROUND_STEP: usize = 4;
/// Cards with several queues put packets out of order by up to this much.
const MAX_JITTER: Span = Span::from_millis(1);
/// For this long after a late packet, going back within the lateness is disorder and not a step.
const DISORDER_LASTS: Span = Span::from_secs(10);
/// Packets at either end of a capture are strays only beyond this silence, and beside this many others.
const MIN_EDGE_SILENCE: Span = Span::from_secs(10);
const MIN_OTHERS: usize = 100;

#[derive(Clone, Debug)]
pub struct PacketClock {
    /// The times of the last packets, by their number.
    recent: [Timestamp; RECENT],
    pub packets: u64,
    pub previous: Timestamp,
    /// The earlier of the last two times, which one wrong stamp cannot move.
    pub now: Timestamp,
    /// The latest packet or tick.
    pub latest: Timestamp,
    origin: Timestamp,
    longest_silence: Span,
    disordered_until: Option<Timestamp>,
}

/// What to make of the first of some held packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StampVerdict {
    Fits,
    Stray,
    /// The clock was set back by this much.
    Step(Span),
    /// More packets will tell.
    Undecided,
}

/// What comes after the held packets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NextInput {
    MorePackets,
    /// The link was watched up to their time, so they must be judged now.
    Tick,
    End,
}

impl PacketClock {
    pub fn new(origin: Timestamp, latest: Timestamp) -> Self {
        Self {
            recent: [origin; RECENT],
            packets: 0,
            previous: origin,
            now: origin,
            latest,
            origin,
            longest_silence: Span::ZERO,
            disordered_until: None,
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, time: Timestamp) {
        self.longest_silence = self.longest_silence.max(time.since(self.latest));
        self.recent[self.packets as usize % RECENT] = time;
        self.packets += 1;
        self.now = time.min(self.previous);
        self.previous = time;
        self.latest = self.latest.max(time);
    }

    /// Notes a packet that is taken although it is late.
    pub fn note_late(&mut self, time: Timestamp) {
        if self.now.since(time) >= MIN_STEP {
            self.note_disorder();
        }
    }

    pub fn note_disorder(&mut self) {
        self.disordered_until = Some(self.now + DISORDER_LASTS);
    }

    pub fn usual_gap(&self) -> Span {
        Span::from_nanos(self.recent_span().nanos() / RECENT as u64)
    }

    /// For a first time that is after `latest`.
    pub fn judge_ahead(
        &self,
        times: &[Timestamp],
        lateness: Span,
        next: NextInput,
    ) -> StampVerdict {
        let (time, ahead) = (times[0], times[0].since(self.latest));
        if ahead <= lateness.max(self.recent_span()) {
            return StampVerdict::Fits;
        }
        // A silence of seconds is usual, so it must not hold up many packets.
        let patience = if ahead < MIN_EDGE_SILENCE {
            MAX_STRAYS
        } else {
            MAX_HELD - 1
        };
        let comes_back = |&later: &Timestamp| {
            self.now.since(later) <= lateness
                && time.since(later) > lateness.max(later.since(self.latest))
        };
        let ends_far_away = times.len() <= MAX_STRAYS
            && self.packets >= MIN_OTHERS as u64
            && ahead > MIN_EDGE_SILENCE.max(self.longest_silence * 10)
            && ahead * 4 > self.latest.since(self.origin);
        match next {
            _ if times.iter().take(patience + 1).any(comes_back) => StampVerdict::Stray,
            NextInput::MorePackets if times.len() <= patience => StampVerdict::Undecided,
            NextInput::End if ends_far_away => StampVerdict::Stray,
            _ => StampVerdict::Fits,
        }
    }

    /// For a first time that is not after `latest`. It `may_step` if it is of the last packet's interface.
    pub fn judge_behind(
        &self,
        times: &[Timestamp],
        lateness: Span,
        may_step: bool,
        next: NextInput,
    ) -> StampVerdict {
        let (time, back) = (times[0], self.now.since(times[0]));
        let is_far = back > lateness;
        let is_deep = may_step
            && back >= MIN_STEP
            && self.recent.iter().filter(|&&recent| time < recent).count() >= MIN_AROUND_STEP
            && self.disordered_until.is_none_or(|until| self.now > until);
        if !is_far && !is_deep {
            return StampVerdict::Fits;
        }
        let behind = times.iter().take_while(|&&time| time < self.now).count();
        let (run, after) = times.split_at(behind);
        if after.is_empty() && behind < MAX_HELD && next == NextInput::MorePackets {
            return StampVerdict::Undecided;
        }
        let jumps_back = match (run.last(), after.first()) {
            (Some(&last), Some(&first)) => {
                first.since(last) * 2 > back && first.since(self.latest) * 4 < back
            }
            _ => is_far && behind <= MAX_STRAYS && self.packets >= MIN_OTHERS as u64,
        };
        let is_ordered = run
            .windows(2)
            .all(|pair| pair[0].since(pair[1]) < MAX_JITTER);
        match behind >= MIN_AROUND_STEP && !jumps_back && (is_far || is_ordered) {
            true => StampVerdict::Step(self.latest.min(self.previous).since(time)),
            false if is_far => StampVerdict::Stray,
            false => StampVerdict::Fits,
        }
    }

    fn recent_span(&self) -> Span {
        let oldest = self.recent[self.packets as usize % RECENT];
        self.now.since(oldest)
    }
}

/// How many of a capture's first `times` come before the last big jump among its first few.
pub fn leading_strays(times: &[Timestamp]) -> usize {
    let Some(rest) = times
        .get(MAX_STRAYS..)
        .filter(|rest| rest.len() >= MIN_OTHERS)
    else {
        return 0;
    };
    let silence = rest.windows(2).map(|pair| pair[1].since(pair[0])).max();
    let far = MIN_EDGE_SILENCE.max(silence.unwrap_or_default() * 10);
    let is_jump = |pair: &[Timestamp]| {
        pair[1].since(pair[0]) > far || pair[0].since(pair[1]) > MIN_EDGE_SILENCE
    };
    let Some(last) = times[..=MAX_STRAYS].windows(2).rposition(is_jump) else {
        return 0;
    };
    let is_far = |time: &&Timestamp| is_jump(&[**time, times[last + 1]]);
    times[..=last].iter().take_while(is_far).count()
}
