//! Admission on measured traffic, through the real pipeline.

mod closed_loop;
mod decisions;
mod overlap;
mod priority;
mod restarts;
mod rig;

use self::rig::SimulatedLinks;
use crate::{
    input::{IpHeader, Packet, Protocol, TcpFlags},
    synth::SeededRandom,
    units::{Rate, Span, Timestamp},
};

const LINK: &str = "name = \"wan\"\ncapacity = \"10Mbit\"\n";

/// Poisson traffic on the link of index `link`.
#[derive(Clone, Copy)]
struct Stream {
    link: usize,
    dscp: u8,
    megabits: f64,
}

impl SimulatedLinks {
    /// The first link carries this many Mbit/s for a while.
    fn carry(&mut self, megabits: f64, seconds: u64) {
        self.carry_all(
            &[Stream {
                link: 0,
                dscp: 0,
                megabits,
            }],
            seconds,
        );
    }

    /// Each stream's packets of 500 bytes come at random, in rounds of 10 ms.
    fn carry_all(&mut self, streams: &[Stream], seconds: u64) {
        let mut random = SeededRandom::new(self.now.nanos() as u64);
        for _ in 0..seconds * 100 {
            let now = self.now + Span::from_millis(10);
            for &Stream {
                link,
                dscp,
                megabits,
            } in streams
            {
                let mean = megabits * 2.5;
                let packets = (mean + mean.sqrt() * random.normal()).round().max(0.0);
                self.play(link, now, Some(&packet(now, dscp, 500 * packets as u64)));
            }
        }
    }

    /// Of the first link, in Mbit/s.
    fn headroom(&self) -> f64 {
        megabits(self.room().headroom)
    }
}

fn packet(time: Timestamp, dscp: u8, bytes: u64) -> Packet {
    let ip = IpHeader {
        source: [192, 0, 2, 1].into(),
        destination: [192, 0, 2, 2].into(),
        protocol: Protocol::UDP,
        dscp,
        ports: None,
        tcp_flags: TcpFlags::default(),
        tcp: None,
        header_bytes: 0,
        payload_bytes: 0,
    };
    Packet {
        ip: Some(ip),
        ..Packet::bare(time, bytes)
    }
}

/// A link that has carried this many Mbit/s for a whole window.
fn settled(megabits: f64) -> SimulatedLinks {
    let mut rig = SimulatedLinks::new(LINK);
    rig.carry(megabits, 305);
    rig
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
