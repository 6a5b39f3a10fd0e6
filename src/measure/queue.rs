//! Exact queue simulations on measured slots (Lindley's recursion).

use super::{SlotBytes, step::SlotRun};

/// A queue with an unlimited buffer. Sizes are in bytes, and rates in bytes per slot.
#[derive(Clone, Copy, Debug, Default)]
pub struct InfiniteQueue {
    backlog: f64,
}

impl InfiniteQueue {
    /// Serves the arrivals at `rate`, and counts the slots that end with more than `limit` waiting.
    pub fn serve(&mut self, arrivals: &SlotBytes, rate: f64, limit: f64) -> u64 {
        let mut over = 0;
        arrivals.for_each_run(|run| match run {
            SlotRun::Busy(bytes) => {
                self.backlog = (self.backlog + bytes - rate).max(0.0);
                over += u64::from(self.backlog > limit);
            }
            SlotRun::Silent(slots) => {
                if self.backlog > limit {
                    let until_within = ((self.backlog - limit) / rate).ceil() as u64;
                    over += until_within.saturating_sub(1).min(slots);
                }
                self.backlog = (self.backlog - rate * slots as f64).max(0.0);
            }
        });
        over
    }
}

/// A tail-drop queue. Sizes are in bytes, and rates in bytes per slot.
#[derive(Clone, Copy, Debug, Default)]
pub struct FiniteQueue {
    backlog: f64,
}

impl FiniteQueue {
    /// Serves the arrivals at `rate`, and returns the bytes that found no room in `buffer`.
    pub fn serve(&mut self, arrivals: &SlotBytes, rate: f64, buffer: f64) -> f64 {
        let mut lost = 0.0;
        arrivals.for_each_run(|run| {
            let queue = match run {
                SlotRun::Busy(bytes) => self.backlog + bytes - rate,
                SlotRun::Silent(slots) => self.backlog - rate * slots as f64,
            };
            lost += (queue - buffer).max(0.0);
            self.backlog = queue.min(buffer).max(0.0);
        });
        lost
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        measure::{
            QueueLimit,
            testing::{bursts, overflow},
        },
        units::Size,
    };

    #[test]
    fn skipping_silence_counts_the_same_slots_as_walking_it() {
        let (series, mut queue) = (bursts(3, 50_000), InfiniteQueue::default());
        let over: u64 = series
            .chunks(999)
            .map(|step| queue.serve(&SlotBytes::dense(step), 500.0, 5000.0))
            .sum();
        assert!(over > 1000);
        assert_eq!(
            over as f64 / 50_000.0,
            overflow(&series, QueueLimit::Buffer(Size::from_bytes(5000.0)), 500.0)
        );
    }

    #[test]
    fn a_finite_queue_loses_what_exceeds_service_and_buffer() {
        let arrivals = SlotBytes::dense(&[100.0, 100.0, 0.0, 0.0, 50.0]);
        // 90 waiting, of which 40 are lost; 90 more lost; 30 left; 70 waiting, of which 20 are lost.
        assert_eq!(FiniteQueue::default().serve(&arrivals, 10.0, 50.0), 150.0);
    }
}
