//! Amounts due at regular intervals, cut into packets.

use super::{START, after, limits::MIN_PACKET};
use crate::units::Timestamp;

/// When frames are due and how they are sent. Times are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct FrameSchedule {
    pub first: f64,
    pub interval: f64,
    /// The time over which a frame's packets are spread; at most `interval`.
    pub spread: f64,
    pub largest_packet: u16,
}

impl FrameSchedule {
    /// The time and size of each packet. A remainder below the minimum packet, or a negative amount,
    /// is carried into the next frame, so that the mean rate is exact.
    pub fn cut(
        self,
        frame_bytes: impl Iterator<Item = f64>,
    ) -> impl Iterator<Item = (Timestamp, u16)> {
        let largest = u64::from(self.largest_packet);
        let mut carried = 0.0;
        frame_bytes.enumerate().flat_map(move |(frame, bytes)| {
            carried += bytes;
            let mut total = carried as u64;
            if total % largest < MIN_PACKET.into() {
                total -= total % largest;
            }
            carried -= total as f64;
            let due = self.first + self.interval * frame as f64;
            (0..total).step_by(largest as usize).map(move |sent| {
                let time = after(START, due + self.spread * sent as f64 / total as f64);
                (time, largest.min(total - sent) as u16)
            })
        })
    }
}
