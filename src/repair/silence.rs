//! One long silence in a capture that is otherwise busy.
//!
//! A clock that was set forward leaves one, and so does a capture that was suspended. Neither can be
//! told from a link that really fell silent, and counted as silence either lowers the need.

use crate::{
    input::{Finding, FindingKind},
    units::{Span, Timestamp},
};

const MIN_SILENCE: Span = Span::from_secs(30);
/// It must be this many times as long as any other, and have this many packets on either side.
const MIN_RATIO: u64 = 50;
const MIN_PACKETS: u64 = 100;
/// A silence of less than one part in this many of the input changes the estimates too little.
const MAX_PARTS: u64 = 5;

#[derive(Debug, Default)]
pub struct SilenceFinder {
    /// Those in order, so that a stray time which was not repaired starts no silence.
    packets: u64,
    /// Of this timeline.
    origin: Timestamp,
    latest: Timestamp,
    earlier_timelines: Span,
    longest: Span,
    packets_before_longest: u64,
    second_longest: Span,
}

impl SilenceFinder {
    pub fn begin(&mut self, origin: Timestamp) {
        // The traffic did not go on after that silence.
        if self.packets - self.packets_before_longest < MIN_PACKETS {
            self.longest = self.second_longest;
        }
        self.earlier_timelines += self.latest.since(self.origin);
        (self.origin, self.latest) = (origin, origin);
    }

    #[inline(always)]
    pub fn packet(&mut self, time: Timestamp) {
        let silence = time.since(self.latest);
        if silence > self.second_longest {
            self.second_longest = silence.min(self.longest);
            if silence > self.longest {
                (self.longest, self.packets_before_longest) = (silence, self.packets);
            }
        }
        self.packets += u64::from(time >= self.latest);
        self.latest = self.latest.max(time);
    }

    pub fn finding(&self) -> Option<Finding> {
        let (silence, before) = (self.longest, self.packets_before_longest);
        let stands_out = silence >= MIN_SILENCE.max(self.second_longest * MIN_RATIO)
            && before.min(self.packets - before) >= MIN_PACKETS
            && silence * MAX_PARTS >= self.earlier_timelines + self.latest.since(self.origin);
        stands_out.then(|| {
            let text = format!(
                "the traffic stops once for {silence}, and otherwise never for more than {}, as it \
                 does when the clock is set forward or the capture is suspended; leave that time \
                 out with --break-after 20s, or give --accept gap if the link really was silent",
                self.second_longest
            );
            Finding::unrepaired(FindingKind::Gap, text)
        })
    }
}
