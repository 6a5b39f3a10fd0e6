//! An office uplink: voice, video and the web.
//!
//! Bursts scale with the mean rate. At any rate, a link that it loads to 30% still fails a delay
//! limit of 10 ms, whenever two long downloads meet.

use super::{
    FlowHeaders, GeneratorMerge, InvalidParameter, OnOffParameters, Packets, PeriodDistribution,
    SeededRandom, connections::ConnectionGenerator, flow::SynthFlow, frames::FrameSchedule, limits,
};
use crate::{
    input::{Packet, Protocol},
    units::{Rate, Span},
};

/// The voice share is one call at the lower bound, and nearly `MAX_FLOWS` calls at the upper.
const MIN_RATE: Rate = Rate::from_bytes_per_second(500e3 / 8.0);
const MAX_RATE: Rate = Rate::from_bytes_per_second(400e9 / 8.0);

/// The web takes the rest.
const VOICE_SHARE: f64 = 0.05;
const VIDEO_SHARE: f64 = 0.35;

/// G.711 in RTP, silent between talk spurts.
const CALL: OnOffParameters = OnOffParameters {
    on: PeriodDistribution::Exponential {
        mean: Span::from_millis(1000),
    },
    off: PeriodDistribution::Exponential {
        mean: Span::from_millis(1500),
    },
    packet_bytes: 214,
    gap: Span::from_millis(20),
};

const VIDEO_STREAMS: u64 = 4;

/// A third of a download is under way on average, so each runs at 1.9 times the whole mean rate.
const DOWNLOADS_PER_SECOND: f64 = 4.0;
const DOWNLOAD: PeriodDistribution = PeriodDistribution::Pareto {
    mean: Span::from_millis(80),
    tail_index: 1.5,
};

const EXPEDITED_FORWARDING: u8 = 46;
const ASSURED_FORWARDING_41: u8 = 34;

pub fn packets(
    rate: Rate,
    vlan: Option<u16>,
    random: &mut SeededRandom,
) -> Result<GeneratorMerge<Packets>, InvalidParameter> {
    limits::within("rate", rate, MIN_RATE..=MAX_RATE)?;
    let total = rate.bytes_per_second();
    let headers = |protocol, port, dscp| FlowHeaders {
        protocol,
        port,
        dscp,
        vlan,
    };
    let mut all = GeneratorMerge::<Packets>::default();

    let calls = (VOICE_SHARE * total / CALL.mean().bytes_per_second()).round();
    let voice = headers(Protocol::UDP, 5004, EXPEDITED_FORWARDING);
    all.push(Box::new(CALL.sources(calls as u32, voice, random)));

    for number in 0..VIDEO_STREAMS {
        let flow = headers(Protocol::UDP, 5006, ASSURED_FORWARDING_41).flow(number);
        let rate = Rate::from_bytes_per_second(VIDEO_SHARE * total / VIDEO_STREAMS as f64);
        all.push(Box::new(video(flow, rate, random.fork())));
    }

    let rest = (1.0 - VIDEO_SHARE) * total - calls * CALL.mean().bytes_per_second();
    all.push(Box::new(ConnectionGenerator::new(
        Rate::from_bytes_per_second(rest),
        DOWNLOADS_PER_SECOND,
        DOWNLOAD,
        1514,
        headers(Protocol::TCP, 443, 0),
        random.fork(),
    )?));
    Ok(all)
}

/// Frames vary by ±30% and leave in the first third of their interval.
fn video(flow: SynthFlow, rate: Rate, mut random: SeededRandom) -> impl Iterator<Item = Packet> {
    const FRAMES_PER_SECOND: f64 = 30.0;
    const KEY_FRAME_EVERY: u64 = 60;
    const KEY_FRAME_WEIGHT: f64 = 6.0;
    let mean_weight = 1.0 + (KEY_FRAME_WEIGHT - 1.0) / KEY_FRAME_EVERY as f64;
    let ordinary = rate.bytes_per_second() / FRAMES_PER_SECOND / mean_weight;
    let interval = 1e9 / FRAMES_PER_SECOND;
    let framing = FrameSchedule {
        first: interval * random.uniform(),
        interval,
        spread: interval / 3.0,
        largest_packet: 1242,
    };
    let frames = (random.below(KEY_FRAME_EVERY)..).map(move |frame| {
        let weight = if frame.is_multiple_of(KEY_FRAME_EVERY) {
            KEY_FRAME_WEIGHT
        } else {
            1.0
        };
        ordinary * weight * (0.7 + 0.6 * random.uniform())
    });
    framing
        .cut(frames)
        .map(move |(time, bytes)| flow.data(time, bytes))
}
