//! Adding any repairable flaw leaves the mean within 1% and the need within 5%.

use super::{FindingKind::*, *};

fn clean(seed: u64) -> (Vec<SentPacket>, TestResult) {
    let packets = TrafficKind::new(seed).packets();
    let result = measure(&ethernet(&packets));
    (packets, result)
}

fn with_copies(
    packets: &[SentPacket],
    copies: impl Fn(&SentPacket) -> Vec<TestFrame>,
) -> Vec<TestFrame> {
    sorted(
        ethernet(packets)
            .into_iter()
            .chain(packets.iter().flat_map(copies)),
    )
}

fn routed(packet: &SentPacket) -> TestFrame {
    let hop_limit = packet.hop_limit - 1;
    TestFrame::tagged(
        &SentPacket {
            hop_limit,
            ..*packet
        },
        &[30],
    )
    .later(40_000)
}

/// Joins the consecutive segments of each transfer, up to so many.
fn offloaded(packets: &[SentPacket], most: u32) -> Vec<SentPacket> {
    let mut joined: Vec<SentPacket> = Vec::new();
    for packet in packets {
        let fits = |open: &&mut SentPacket| {
            (open.port, open.time) == (packet.port, packet.time)
                && open.tcp.is_some()
                && packet.payload > 0
                && (1..most * open.mss()).contains(&open.payload)
        };
        match joined.last_mut().filter(fits) {
            Some(open) => open.payload += packet.payload,
            None => joined.push(*packet),
        }
    }
    joined
}

/// Traffic whose segments arrive at once, as those that a card joins do.
fn in_trains(kind: TrafficKind) -> Vec<SentPacket> {
    let mut packets = kind.packets();
    for packet in packets.iter_mut().filter(|packet| packet.tcp.is_some()) {
        packet.time -= (packet.time - i64::from(packet.port) * 37_000) % (5 * MILLISECOND);
    }
    packets.sort_by_key(|packet| (packet.time, packet.port));
    packets
}

/// An IPv4 packet from a mirror, with `header` between its IP header and the frame.
fn wrapped(frame: TestFrame, protocol: u8, header: &[u8]) -> TestFrame {
    let frame = frame.behind(header);
    let [high, low] = (frame.length as u16 + 20).to_be_bytes();
    let ip = [
        0x45, 0, high, low, 0, 0, 0, 0, 64, protocol, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2,
    ];
    frame.behind(&[&[2; 6][..], &[4; 6], &[8, 0], &ip].concat())
}

fn erspan(frame: TestFrame) -> TestFrame {
    wrapped(
        frame,
        47,
        &[&[0x10, 0, 0x88, 0xbe][..], &[0; 4], &[0x10; 8]].concat(),
    )
}

fn stepped_back(mut frames: Vec<TestFrame>, at: usize, nanos: i64) -> Vec<TestFrame> {
    frames[at..]
        .iter_mut()
        .for_each(|frame| frame.time -= nanos);
    frames
}

#[test]
fn copies_count_once() {
    for seed in 0..3 {
        let (packets, clean) = clean(seed);
        let same = |packet: &SentPacket, delay| TestFrame::ethernet(packet).later(delay);
        let on = |packet: &SentPacket, interface| TestFrame {
            interface,
            ..same(packet, 3000)
        };
        type Copies<'a> = &'a dyn Fn(&SentPacket) -> Vec<TestFrame>;
        let cases: [(&str, Copies); 6] = [
            ("at once", &|p| vec![same(p, 0)]),
            ("late", &|p| vec![same(p, 4 * MILLISECOND)]),
            ("two hosts", &|p| {
                Vec::from_iter((p.host < 2).then(|| same(p, 20_000)))
            }),
            ("four times", &|p| {
                vec![same(p, 2000), same(p, 4000), same(p, 6000)]
            }),
            ("routed", &|p| vec![routed(p)]),
            ("components", &|p| vec![on(p, 1), on(p, 2), on(p, 3)]),
        ];
        for (name, copies) in cases {
            let frames = with_copies(&packets, copies);
            let result = measure(&frames);
            result.assert_repaired(&[Duplicates], &clean, (name, seed));
            assert_eq!(result.packets_read, frames.len() as u64);
        }
        // A tag moves the packet under a short snap length.
        let short = TestSetup {
            snap_length: 80,
            ..TestSetup::default()
        };
        let result = short.measure(&with_copies(&packets, |p| vec![routed(p)]));
        result.assert_repaired(&[Duplicates], &clean, ("short", seed));
    }
}

#[test]
fn copies_of_some_connections_leave_little_behind() {
    for seed in 0..3 {
        let (packets, clean) = clean(seed);
        let copy = |packet: &SentPacket| {
            let frame = TestFrame::ethernet(packet).later(20_000);
            Vec::from_iter(packet.port.is_multiple_of(3).then_some(frame))
        };
        let result = measure(&with_copies(&packets, copy));
        assert_eq!(result.findings, [(Duplicates, true)], "{seed}");
        let excess = result.bytes(None) / clean.bytes(None) - 1.0;
        assert!((0.0..0.02).contains(&excess), "{seed}: {excess}");
    }
}

#[test]
fn copies_that_begin_late_in_a_long_capture_are_found() {
    let first = SentPacket {
        tcp: None,
        payload: 100,
        ..TrafficKind::new(0).packets()[0]
    };
    let packets = Vec::from_iter((0..70_000).map(|sequence| SentPacket {
        time: START + i64::from(sequence) * 20_000,
        sequence,
        ..first
    }));
    let copy =
        |packet: &SentPacket| Vec::from_iter((packet.sequence > 68_000).then(|| routed(packet)));
    let result = measure(&with_copies(&packets, copy));
    assert_eq!(result.findings, [(Duplicates, true)]);
    let missed = result.bytes(None) / f64::from(routed(&first).length - 4) - 70_000.0;
    assert!((0.0..100.0).contains(&missed), "{missed}");
}

#[test]
fn a_bond_and_its_ports_count_once() {
    let packets = TrafficKind::new(1).two_way().packets();
    for (link_type, is_named) in [(113, false), (276, true)] {
        let setup = TestSetup::on_link(link_type);
        let on =
            |p: &SentPacket, interface: u8| TestFrame::cooked(p, is_named.then_some(interface));
        let clean = setup.measure(&Vec::from_iter(packets.iter().map(|p| on(p, 1))));
        let stacked = |p: &SentPacket| [on(p, 2 + p.host % 2), on(p, 1).later(2000)];
        let result = setup.measure(&sorted(packets.iter().flat_map(stacked)));
        result.assert_repaired(&[Duplicates], &clean, link_type);
    }
}

#[test]
fn overlapping_files_count_once_even_if_their_packets_are_all_alike() {
    let mut packets = TrafficKind::new(1).packets();
    for is_alike in [false, true] {
        let first = packets[0];
        for packet in packets.iter_mut().filter(|_| is_alike) {
            *packet = SentPacket {
                time: packet.time,
                ..first
            };
        }
        let frames = ethernet(&packets);
        let (a, b) = (&frames[..2000], &frames[1000..]);
        let result = TestSetup::default().measure_files(&[("b", b), ("a", a)]);
        result.assert_repaired(&[Duplicates], &measure(&frames), is_alike);
    }
}

#[test]
fn a_mirrors_wrapper_comes_off() {
    let (packets, clean) = clean(1);
    let udp = |port: u16, rest: &[u8]| [&[9, 9][..], &port.to_be_bytes(), &[0; 4], rest].concat();
    let type_3 =
        |last: u8, more: &[u8]| [&[0x10, 0, 0x22, 0xeb][..], &[0; 15], &[last], more].concat();
    for (name, protocol, header, is_tunnel) in [
        ("ERSPAN I", 47, vec![0, 0, 0x88, 0xbe], false),
        (
            "ERSPAN II",
            47,
            [&[0x10, 0, 0x88, 0xbe][..], &[0; 12]].concat(),
            false,
        ),
        ("ERSPAN III", 47, type_3(0, &[]), false),
        ("ERSPAN III with a subheader", 47, type_3(1, &[0; 8]), false),
        (
            "TZSP",
            17,
            udp(37_008, &[1, 0, 0, 1, 0, 41, 2, 5, 5, 1]),
            false,
        ),
        ("VXLAN", 17, udp(4789, &[8, 0, 0, 0, 0, 0, 1, 0]), true),
        (
            "Geneve",
            17,
            udp(6081, &[1, 0, 0x65, 0x58, 0, 0, 1, 0, 1, 1, 1, 0]),
            true,
        ),
        (
            "GRE with a key",
            47,
            vec![0x20, 0, 0x65, 0x58, 0, 0, 0, 7],
            true,
        ),
    ] {
        let wrap = |frame| wrapped(frame, protocol, &header);
        let frames = Vec::from_iter(ethernet(&packets).into_iter().map(wrap));
        let mut setup = TestSetup::default();
        if is_tunnel {
            let overlay = setup.measure(&frames);
            assert_eq!(
                (overlay.bytes(None), overlay.findings),
                (total_bytes(&frames), vec![]),
                "{name}"
            );
        }
        setup.options.mirrored = is_tunnel;
        let result = setup.measure(&frames);
        result.assert_repaired(&[Mirrored], &clean, name);
        assert_eq!(result.bytes(None), clean.bytes(None), "{name}");
    }
}

#[test]
fn a_filter_sees_both_a_mirrors_headers_and_the_inner_frames() {
    let packets = &TrafficKind::new(0).packets()[..300];
    let frames = Vec::from_iter(ethernet(packets).into_iter().map(erspan));
    let of_host = packets.iter().filter(|packet| packet.host == 1).count() as u64;
    assert!(of_host > 0);
    for (filter, expected) in [
        ("host 192.0.2.1", of_host),
        ("not host 192.0.2.1", 300 - of_host),
        ("ip proto 47", 300),
        ("not ip proto 47", 0),
    ] {
        let setup = TestSetup {
            filter: Some(filter),
            ..TestSetup::default()
        };
        assert_eq!(setup.measure(&frames).packets_read, expected, "{filter}");
    }
}

#[test]
fn a_mirrored_frame_in_fragments_counts_once_and_whole() {
    let (packets, clean) = clean(0);
    let fragments = |mut first: TestFrame| {
        let excess = first.length.saturating_sub(1514);
        let mut rest = first.clone();
        first.length -= excess;
        first.data[20] = if excess > 0 { 0x20 } else { 0 };
        (rest.length, rest.data[21]) = (34 + excess, 185);
        rest.data.truncate(rest.length as usize);
        [Some(first), (excess > 0).then_some(rest)]
            .into_iter()
            .flatten()
    };
    let frames = Vec::from_iter(
        ethernet(&packets)
            .into_iter()
            .map(erspan)
            .flat_map(fragments),
    );
    assert_eq!(measure(&frames).bytes(None), clean.bytes(None));
}

#[test]
fn joined_segments_get_their_headers_back() {
    for (seed, mtu, most, has_syns) in [
        (0, 1500, 44, true),
        (1, 1500, 44, false),
        (2, 1500, 3, false),
        (3, 1400, 4, true),
        (4, 9000, 7, true),
        (5, 9000, 7, false),
    ] {
        let mut packets = in_trains(TrafficKind {
            mtu,
            ..TrafficKind::new(seed)
        });
        packets.retain(|packet| has_syns || !packet.is_syn());
        let (clean, result) = (
            measure(&ethernet(&packets)),
            measure(&ethernet(&offloaded(&packets, most))),
        );
        result.assert_repaired(&[Offload], &clean, seed);
        assert_eq!(result.bytes(None), clean.bytes(None), "{seed}");
    }
}

#[test]
fn stray_stamps_are_left_out_wherever_they_are() {
    let (packets, clean) = clean(1);
    let end = packets.len();
    for places in [
        0..1,
        0..3,
        1..2,
        100..101,
        1500..1505,
        end - 2..end - 1,
        end - 1..end,
        end - 3..end,
    ] {
        for away in [
            -START,
            -2940 * SECOND,
            -45 * SECOND,
            -15 * SECOND,
            45 * SECOND,
            2940 * SECOND,
            START,
        ] {
            let mut frames = ethernet(&packets);
            (frames[places.clone()].iter_mut()).for_each(|frame| frame.time += away);
            measure(&frames).assert_repaired(&[StrayTime], &clean, (&places, away));
        }
    }
}

#[test]
fn a_step_of_any_length_is_closed() {
    for seed in 0..2 {
        let (packets, clean) = clean(seed);
        for millis in [
            400,
            1800,
            2500,
            30_000,
            1_800_000,
            7_200_000,
            40_000_000_000,
        ] {
            for at in [200, 1500, packets.len() - 100] {
                let frames = stepped_back(ethernet(&packets), at, millis * MILLISECOND);
                measure(&frames).assert_repaired(&[ClockStep], &clean, (seed, millis, at));
            }
        }
    }
}

#[test]
fn flaws_together_are_all_mended_or_with_no_repair_only_reported() {
    for seed in 0..3 {
        let packets = in_trains(TrafficKind::new(seed).two_way());
        let clean = measure(&ethernet(&packets));
        let frames = with_copies(&offloaded(&packets, 20), |p| {
            vec![TestFrame::ethernet(p).later(9000)]
        });
        let mut frames = stepped_back(frames.into_iter().map(erspan).collect(), 1000, 20 * SECOND);
        frames[500].time += 600 * SECOND;
        let kinds = [Duplicates, Mirrored, Offload, StrayTime, ClockStep];
        let result = measure(&frames);
        result.assert_repaired(&kinds, &clean, seed);
        assert!(result.is_split());

        let mut setup = TestSetup::default();
        setup.options.mends = false;
        let result = setup.measure(&frames);
        assert_eq!(
            result.findings,
            [Duplicates, Mirrored, StrayTime, ClockStep].map(|kind| (kind, false))
        );
        assert_eq!(result.bytes(None), total_bytes(&frames));
    }
}

#[test]
fn empty_files_of_a_set_are_passed_over() {
    let frames = ethernet(&TrafficKind::new(0).packets());
    let files = [
        ("0", &[][..]),
        ("1", &frames[..900]),
        ("2", &frames[900..]),
        ("3", &[]),
    ];
    (TestSetup::default().measure_files(&files)).assert_repaired(
        &[EmptyFile],
        &measure(&frames),
        (),
    );
}
