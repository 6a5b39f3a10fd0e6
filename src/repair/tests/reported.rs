//! Flaws that cannot be mended are reported, and traffic that only looks like them is not.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{FindingKind::*, *};
use crate::units::{Rate, Span};

/// The packets as they leave a queue that is served at this rate, in bytes per second.
fn behind_queue(packets: &[SentPacket], rate: i64) -> Vec<TestFrame> {
    let mut free_at = 0;
    let leave = |mut frame: TestFrame| {
        free_at = frame.time.max(free_at) + i64::from(frame.length) * SECOND / rate;
        frame.time = free_at;
        frame
    };
    ethernet(packets).into_iter().map(leave).collect()
}

/// Datagrams of 1,000 bytes on one port, one each `period`, in the even seconds or in all.
fn stream(port: u16, period: i64, pauses: bool) -> impl Iterator<Item = SentPacket> {
    let datagram = TrafficKind::new(0).packets()[0];
    let times = (i64::from(port) * 777_000..6 * SECOND).step_by(period as usize);
    (times.filter(move |time| !pauses || time / SECOND % 2 == 0)).map(move |time| SentPacket {
        time: START + time,
        port,
        tcp: None,
        payload: 1000,
        sequence: (time / period) as u32,
        ..datagram
    })
}

#[test]
fn recorded_drops_are_a_finding_from_the_target_on() {
    const INTERFACE_DROPS: u32 = 0x0008_0005;
    const SYSTEM_DROPS: u32 = 0x0008_0007;
    let mut frames = ethernet(&TrafficKind::new(0).packets());
    let findings = |statistics: &[u32], target, frames: &[TestFrame]| {
        let mut setup = TestSetup::default();
        (setup.statistics, setup.limits.target) = (statistics.to_vec(), target);
        setup.measure(frames).findings
    };
    let loss = [(CaptureLoss, false)];
    assert_eq!(findings(&[INTERFACE_DROPS, 30, 0], 1e-3, &frames), loss);
    assert_eq!(findings(&[SYSTEM_DROPS, 30, 0], 1e-3, &frames), loss);
    assert_eq!(findings(&[SYSTEM_DROPS, 1, 0], 1e-3, &frames), []);
    assert_eq!(findings(&[SYSTEM_DROPS, 1, 0], 1e-5, &frames), loss);
    assert_eq!(
        findings(&[SYSTEM_DROPS, u32::MAX, u32::MAX], 1e-3, &frames),
        []
    );
    frames[700].options = vec![0x0008_0004, 30, 0];
    assert_eq!(findings(&[], 1e-3, &frames), loss);
}

#[test]
fn data_is_missing_only_if_it_is_acknowledged_and_never_seen() {
    for seed in 0..3 {
        let packets = TrafficKind::new(seed).two_way().packets();
        let mut random = Pcg64::seed_from_u64(seed);
        let chosen = Vec::from_iter(
            packets
                .iter()
                .map(|p| p.payload > 1200 && random.random_bool(0.01)),
        );
        let without = |delay: Option<i64>| {
            let frame = |(packet, &is_chosen): (_, &bool)| match is_chosen {
                true => delay.map(|delay| TestFrame::ethernet(packet).later(delay)),
                false => Some(TestFrame::ethernet(packet)),
            };
            measure(&sorted(packets.iter().zip(&chosen).filter_map(frame))).findings
        };
        assert_eq!(without(None), [(CaptureLoss, false)], "{seed}");
        // Overtaken by later data, and also by its own acknowledgement.
        assert_eq!(without(Some(2 * MILLISECOND)), [], "{seed}");
        assert_eq!(without(Some(30 * MILLISECOND)), [], "{seed}");
    }
}

#[test]
fn a_live_links_loss_is_forgotten_with_the_traffic_around_it() {
    let mut setup = TestSetup::default();
    setup.limits.memory = Some(Span::from_secs(60));
    let mut meter = setup.meter();
    let mut has_finding_at = |second, lost| {
        meter.tick(Timestamp::from_nanos(START + second * SECOND), &mut drop);
        meter.lost(lost);
        !meter.findings().is_empty()
    };
    let seen = [(0, 0), (50, 9), (65, 0), (110, 0), (130, 0)]
        .map(|(second, lost)| has_finding_at(second, lost));
    assert_eq!(seen, [false, true, true, true, false]);
}

#[test]
fn a_coarse_clock_is_found_at_any_tick_and_phase() {
    let frames = ethernet(&TrafficKind::new(1).packets());
    for (micros, phase, delay, matters) in [
        (15_625, 0, 10, true),
        (15_600, 7_311, 10, true),
        (10_000, 1, 50, true),
        (4000, 2_500, 10, true),
        (100_000, 40_000, 10, true),
        (1000, 300, 2, true),
        (1000, 300, 10, false),
        (15_625, 0, 500, false),
    ] {
        let mut setup = TestSetup::default();
        setup.limits.drain_time = Span::from_millis(delay);
        let round = |frame: &TestFrame| {
            frame
                .clone()
                .later(-(frame.time - phase * 1000).rem_euclid(micros * 1000))
        };
        let result = setup.measure(&Vec::from_iter(frames.iter().map(round)));
        let expected = Vec::from_iter(matters.then_some((CoarseClock, false)));
        assert_eq!(result.findings, expected, "{micros} µs for {delay} ms");
        let tick = Span::from_nanos(micros as u64 * 1000).to_string();
        assert_eq!(result.texts.contains(&tick), matters, "{}", result.texts);
    }
}

#[test]
fn a_missing_file_is_unknown_time_and_a_whole_set_has_no_gap() {
    for seed in 0..3 {
        let frames = ethernet(&TrafficKind::new(seed).two_way().packets());
        let quarter = |frame: &TestFrame| (frame.time - START) * 4 / (SECONDS * SECOND);
        let parts = Vec::from_iter(frames.chunk_by(|a, b| quarter(a) == quarter(b)));
        for names in [["a8", "a9", "a10", "a11"], ["w", "x", "y", "z"]] {
            let mut files = Vec::from_iter(names.into_iter().zip(parts.iter().copied()));
            assert_eq!(TestSetup::default().measure_files(&files).findings, []);
            files.remove(1 + seed as usize % 2);
            let result = TestSetup::default().measure_files(&files);
            assert_eq!(result.findings, [(Gap, false)], "{names:?}");
            assert!(
                (14.0..15.1).contains(&result.seconds()),
                "{}",
                result.seconds()
            );
        }
    }
}

#[test]
fn one_long_silence_is_doubted_and_several_are_not() {
    let frames = ethernet(&TrafficKind::new(0).packets());
    for (parts, seconds, is_doubted) in [(2, 600, true), (2, 8, false), (4, 600, false)] {
        let moved = |(index, frame): (usize, &TestFrame)| {
            (frame.clone()).later((index * parts / frames.len()) as i64 * seconds * SECOND)
        };
        let result = measure(&Vec::from_iter(frames.iter().enumerate().map(moved)));
        let expected = Vec::from_iter(is_doubted.then_some((Gap, false)));
        assert_eq!(result.findings, expected, "{parts} {seconds}");
    }
}

#[test]
fn a_stream_has_a_ceiling_only_if_other_packets_displace_it() {
    let mut packets = TrafficKind::new(0).packets();
    packets.retain(|packet| packet.tcp.is_none() && packet.payload < 1000);
    packets.retain(|packet| packet.time < START + 6 * SECOND);
    packets.extend(stream(1, MILLISECOND, true));
    packets.sort_by_key(|packet| packet.time);
    assert_eq!(measure(&ethernet(&packets)).findings, []);
    let behind = measure(&behind_queue(&packets, 700_000));
    assert_eq!(behind.findings, [(BehindQueue, false)]);
}

#[test]
fn video_frames_make_no_ceiling() {
    let mut random = Pcg64::seed_from_u64(1);
    for (period, sizes) in [(33, 6..11), (16, 6..11), (40, 8..9), (11, 20..22)] {
        let mut packets = Vec::new();
        for first in stream(1, period * MILLISECOND, false) {
            packets.extend(
                (0..random.random_range(sizes.clone())).map(|number| SentPacket {
                    time: first.time + i64::from(number) * 20_000,
                    sequence: first.sequence * 100 + number,
                    ..first
                }),
            );
        }
        assert_eq!(measure(&ethernet(&packets)).findings, [], "{period}");
    }
}

#[test]
fn a_ceiling_is_named_unless_it_is_above_the_capacity() {
    for seed in 0..3 {
        // Eight times as dense, so that the queue stays busy.
        let mut packets = TrafficKind::new(seed).packets();
        (packets.iter_mut()).for_each(|packet| packet.time = START + (packet.time - START) / 8);
        for (rate, capacity, matters) in [
            (1_000_000, 1e6, true),
            (500_000, 1e8, true),
            (1_000_000, 8e5, false),
        ] {
            let mut setup = TestSetup::default();
            setup.limits.capacity = Some(Rate::from_bytes_per_second(capacity));
            let result = setup.measure(&behind_queue(&packets, rate));
            assert_eq!(
                result.findings,
                Vec::from_iter(matters.then_some((BehindQueue, false))),
                "{seed} {rate}"
            );
            let ceiling = Rate::from_bytes_per_second(rate as f64).to_string();
            assert_eq!(result.texts.contains(&ceiling), matters, "{}", result.texts);
        }
    }
}

#[test]
fn senders_with_a_constant_rate_make_no_ceiling() {
    for (streams, pauses) in [(1, false), (1, true), (3, false), (3, true), (12, false)] {
        let each = |port| stream(port, 4 * MILLISECOND + i64::from(port) * 313_000, pauses);
        let frames = sorted(ethernet(&Vec::from_iter((0..streams).flat_map(each))));
        let result = measure(&frames);
        assert_eq!(result.findings, [], "{streams} {pauses}: {}", result.texts);
    }
}
