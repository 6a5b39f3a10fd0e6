//! A bound on the silence of an input that is followed step by step.
//!
//! A silent step costs a forecast like any other. Without a bound, a few kilobytes of packets that
//! are each just short of a break apart would take hours, and fill a disk with their history.

use super::{MeterSettings, SilenceHandling};
use crate::{
    input::Packet,
    units::{Span, Timestamp, grouped},
};

/// More than a day at the usual step, and some seconds of work.
const FREE_STEPS: u64 = 10_000;
/// At the usual step, a packet every 100 s: less than neighbour discovery alone sends.
const STEPS_PER_PACKET: u64 = 10;

/// Keeps the work in proportion to the input. It is shown the packets before the meter is.
#[derive(Debug, Default)]
pub struct SparsityGuard {
    packets: u64,
    /// Without breaks.
    covered: Span,
    previous: Option<Timestamp>,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "the input is nearly all silence: its first {} packets span {covered}, which is too many steps \
     of {step} to forecast one by one; give a longer --step, or a --break-after shorter than its gaps",
    grouped(*packets)
)]
pub struct TooSparse {
    packets: u64,
    covered: Span,
    step: Span,
}

impl SparsityGuard {
    pub fn check(&mut self, packets: &[Packet], meter: &MeterSettings) -> Result<(), TooSparse> {
        if meter.silence == SilenceHandling::Joined {
            return Ok(());
        }
        for time in packets.iter().filter_map(|packet| packet.time) {
            let previous = self.previous.replace(time).unwrap_or(time);
            let (forward, back) = (time.since(previous), previous.since(time));
            if forward + back <= meter.break_after {
                // Going back undoes the way forward, so that disorder adds nothing.
                let covered = (self.covered + forward).nanos();
                self.covered = Span::from_nanos(covered.saturating_sub(back.nanos()));
            }
            self.packets += 1;
        }
        let Self {
            packets, covered, ..
        } = *self;
        let step = meter.slot * meter.step_slots;
        match covered <= step * (FREE_STEPS + STEPS_PER_PACKET * packets) {
            true => Ok(()),
            false => Err(TooSparse {
                packets,
                covered,
                step,
            }),
        }
    }
}
