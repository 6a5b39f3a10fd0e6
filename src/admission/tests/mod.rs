//! Admission on measured traffic, through the real pipeline.

mod closed_loop;
mod decisions;
mod directions;
mod matched;
mod priority;
mod restarts;
mod simulated;
mod unmatched;

use self::simulated::SimulatedLinks;
use crate::{
    input::{Direction, IpHeader, Packet, Protocol},
    synth::SeededRandom,
    units::{Rate, Span, Timestamp},
};

/// With a short window, so that a test fills it quickly.
const LINK: &str = "name = \"wan\"\ncapacity = \"10Mbit\"\nwindow = \"100s\"\n";

/// Poisson traffic on the link of index `link`, from the address 198.18.0.`host`.
#[derive(Clone, Copy, Default)]
struct Stream {
    link: usize,
    host: u8,
    dscp: u8,
    direction: Option<Direction>,
    megabits: f64,
}

impl Stream {
    fn from_host(host: u8, megabits: f64) -> Self {
        Self {
            host,
            megabits,
            ..Self::default()
        }
    }

    fn marked(dscp: u8, megabits: f64) -> Self {
        Self {
            dscp,
            megabits,
            ..Self::default()
        }
    }

    fn packet(&self, time: Timestamp, bytes: u64) -> Packet {
        let (source, destination) = ([198, 18, 0, self.host].into(), [198, 19, 0, 1].into());
        Packet {
            direction: self.direction,
            ip: Some(IpHeader {
                dscp: self.dscp,
                ..IpHeader::new(source, destination, Protocol::UDP)
            }),
            ..Packet::bare(time, bytes)
        }
    }
}

impl SimulatedLinks {
    /// The first link carries this many Mbit/s for a while.
    fn carry(&mut self, megabits: f64, seconds: u64) {
        self.carry_all(&[Stream::from_host(0, megabits)], seconds);
    }

    /// Each stream's packets of 250 bytes come at random, in rounds of 10 ms.
    fn carry_all(&mut self, streams: &[Stream], seconds: u64) {
        let mut random = SeededRandom::new(self.now.nanos() as u64);
        for _ in 0..seconds * 100 {
            let now = self.now + Span::from_millis(10);
            for stream in streams {
                let mean = stream.megabits * 5.0;
                let packets = (mean + mean.sqrt() * random.normal()).round().max(0.0);
                self.play(
                    stream.link,
                    now,
                    Some(&stream.packet(now, 250 * packets as u64)),
                );
            }
        }
    }

    /// Of the first link, in Mbit/s.
    fn headroom(&self) -> f64 {
        megabits(self.room().headroom)
    }

    /// The booked Mbit/s that the forecast lacks, in the first link's queue of this index.
    fn unmeasured(&self, queue: usize) -> f64 {
        megabits(self.summaries().remove(queue).remaining.unwrap().unmeasured)
    }
}

/// A link that has carried this many Mbit/s for a whole window.
fn settled(megabits: f64) -> SimulatedLinks {
    let mut links = SimulatedLinks::new(LINK);
    links.carry(megabits, 105);
    links
}

fn megabits(rate: Rate) -> f64 {
    rate.bytes_per_second() / 125_000.0
}

#[track_caller]
fn assert_within(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance} of {expected}"
    );
}
