//! Seeded traffic is written to files with a flaw, and what is measured is compared with the clean file.

mod capture;
mod mended;
mod reported;
mod traffic;

use self::{
    capture::{TestFrame, TestResult, TestSetup, ethernet, sorted},
    traffic::{MILLISECOND, ROUTER, SECOND, SECONDS, START, SentPacket, TrafficKind},
};
use crate::{
    input::{Direction, FindingKind, LinkType, Packet, PacketDecoder},
    units::Timestamp,
};

fn measure(frames: &[TestFrame]) -> TestResult {
    TestSetup::default().measure(frames)
}

fn total_bytes(frames: &[TestFrame]) -> f64 {
    frames.iter().map(|frame| f64::from(frame.length)).sum()
}

#[test]
fn clean_traffic_gets_no_finding_and_keeps_every_byte() {
    for seed in 0..24 {
        let kind = TrafficKind {
            has_replies: seed % 2 == 1,
            mtu: [1500, 9000, 1280, 4470][seed as usize / 2 % 4],
            ..TrafficKind::new(seed)
        };
        let mut packets = kind.packets();
        // A capture may start after the connections have.
        packets.retain(|packet| seed < 12 || !packet.is_syn());
        let frames = ethernet(&packets);
        let result = measure(&frames);
        assert_eq!(result.findings, [], "{kind:?}: {}", result.texts);
        assert_eq!(result.bytes(None), total_bytes(&frames), "{kind:?}");
        assert_eq!(result.is_split(), kind.has_replies, "{kind:?}");
    }
}

#[test]
fn packets_that_were_really_sent_again_all_count() {
    for seed in 0..3 {
        let packets = TrafficKind::new(seed).two_way().packets();
        let mut frames = ethernet(&packets);
        for packet in packets
            .iter()
            .filter(|packet| packet.tcp.is_some())
            .step_by(10)
        {
            let frame = TestFrame::ethernet(packet);
            match packet.direction {
                Direction::In => frames.push(frame.later(12 * MILLISECOND)),
                // Duplicate acknowledgements follow each other closely.
                Direction::Out => frames.extend([1, 2, 3].map(|n| frame.clone().later(n * 50_000))),
            }
        }
        // A test stream whose packets are the same to the last byte, and a hello on each VLAN.
        let datagram = *packets.iter().find(|packet| packet.tcp.is_none()).unwrap();
        frames.extend((0..2000).map(|n| TestFrame::ethernet(&datagram).later(n * 70_000)));
        for vlan in 1..10 {
            let mut hello = TestFrame::tagged(
                &SentPacket {
                    port: 1985,
                    ..datagram
                },
                &[vlan],
            );
            hello.data[0] = 1;
            frames.push(hello);
        }
        let frames = sorted(frames);
        let result = measure(&frames);
        assert_eq!(result.findings, [], "{seed}: {}", result.texts);
        assert_eq!(result.bytes(None), total_bytes(&frames), "{seed}");
    }
}

#[test]
fn disorder_is_no_step_of_the_clock() {
    let clean_frames = ethernet(&TrafficKind::new(1).packets());
    let clean = measure(&clean_frames);
    // A capture program reads two interfaces in turn, and may not record which is which.
    for (turn, names_interfaces) in [(250, true), (250, false), (1000, true), (1000, false)] {
        let mut frames = clean_frames.clone();
        let side = |frame: &TestFrame| u32::from(frame.data[5] % 2);
        frames.sort_by_key(|frame| (frame.time / (turn * MILLISECOND), side(frame)));
        for frame in frames.iter_mut().filter(|_| names_interfaces) {
            frame.interface = side(frame);
        }
        let result = measure(&frames);
        assert_eq!(result.findings, [], "{turn}: {}", result.texts);
        assert_eq!(result.bytes(None), clean.bytes(None));
        assert!((result.seconds() - clean.seconds()).abs() <= turn as f64 / 1000.0);
    }
}

#[test]
fn each_direction_gets_its_own_bytes_from_the_first_packet_on() {
    let packets = TrafficKind::new(1).two_way().packets();
    let flagged = |packet: &SentPacket| TestFrame {
        options: vec![0x0004_0002, packet.direction.index() as u32 + 1],
        ..TestFrame::raw(packet)
    };
    let all_incoming = |packet: &SentPacket| TestFrame {
        options: vec![0x0004_0002, 1],
        ..TestFrame::ethernet(packet)
    };
    let of_one_host = |packet: &SentPacket| TestFrame::ethernet(&SentPacket { host: 1, ..*packet });
    // The hosts send to a virtual router's address, and the router answers from its own.
    let with_virtual_router = |packet: &SentPacket| {
        let mut frame = TestFrame::ethernet(packet);
        frame.data[4] += u8::from(packet.direction == Direction::Out);
        frame
    };
    // On all interfaces of a router, each packet is first seen coming in.
    let forwarded = |packet: &SentPacket| {
        let mut frame = TestFrame::cooked(packet, Some(2 + packet.direction as u8));
        frame.data[10] = 0;
        frame.data[12..18].copy_from_slice(&TestFrame::ethernet(packet).data[6..12]);
        frame
    };
    type Framing<'a> = &'a dyn Fn(&SentPacket) -> TestFrame;
    let cases: [(u32, Framing, &[&str]); 10] = [
        (1, &with_virtual_router, &[]),
        (276, &forwarded, &[]),
        (1, &TestFrame::ethernet, &[]),
        (1, &all_incoming, &[]),
        (1, &of_one_host, &[]),
        (1, &of_one_host, &["0200.0000.0101"]),
        (101, &flagged, &[]),
        (101, &TestFrame::raw, &["192.0.2.0/24", "2001:db8:2::/48"]),
        (113, &|packet| TestFrame::cooked(packet, None), &[]),
        (276, &|packet| TestFrame::cooked(packet, Some(2)), &[]),
    ];
    for (case, (link_type, framing, inside)) in cases.into_iter().enumerate() {
        let mut setup = TestSetup::on_link(link_type);
        setup.options.inside = inside.iter().map(|text| text.parse().unwrap()).collect();
        let result = setup.measure(&Vec::from_iter(packets.iter().map(framing)));
        for direction in Direction::ALL {
            let own = packets
                .iter()
                .filter(|packet| packet.direction == direction);
            let bytes = total_bytes(&Vec::from_iter(own.map(framing)));
            assert_eq!(result.bytes(Some(direction)), bytes, "case {case}");
        }
    }
}

#[test]
fn traffic_among_many_stations_is_not_split() {
    let mut frames = ethernet(&TrafficKind::new(0).two_way().packets());
    for frame in &mut frames {
        let at = if frame.data[..6] == ROUTER { 5 } else { 11 };
        frame.data[at] += frame.data[16 - at] % 2;
    }
    assert!(!measure(&frames).is_split());
}

#[test]
fn a_station_that_has_all_the_traffic_for_a_while_splits_nothing() {
    let mut frames = ethernet(&TrafficKind::new(0).two_way().packets());
    let later = Vec::from_iter(frames.iter().map(|it| it.clone().later(SECONDS * SECOND)));
    for frame in frames.iter_mut().step_by(3) {
        (frame.data[4], frame.data[10]) = (7, 7);
    }
    frames.extend(later);
    assert!(!measure(&frames).is_split());
}

#[test]
fn a_live_link_learns_its_directions_across_ticks() {
    let mut setup = TestSetup::default();
    setup.options.is_live = true;
    let (mut meter, mut decoder) = (
        setup.meter(),
        PacketDecoder::new(LinkType(1), Default::default()),
    );
    let mut packets = TrafficKind::new(0).two_way().packets();
    // A broadcast comes long before the first replies.
    let start = packets
        .iter()
        .position(|packet| packet.direction == Direction::Out);
    packets.drain(..start.unwrap() - 1);
    let mut frames = ethernet(&packets);
    frames[0].data[0] = 0xff;
    frames[0].time -= 5 * SECOND;
    for frame in frames {
        let time = Timestamp::from_nanos(frame.time);
        let mut packet = Packet::bare(time, frame.length.into());
        decoder.decode(&frame.data, &mut packet);
        meter.packet(&packet, &mut drop);
        meter.tick(time, &mut drop);
    }
    assert_eq!(meter.totals().directions.unknown.packets, 1);
}

#[test]
fn senders_to_one_router_are_one_direction() {
    let mut packets = TrafficKind::new(0).packets();
    for packet in &mut packets {
        (packet.direction, packet.host) = (Direction::Out, packet.host % 2);
    }
    assert!(!measure(&ethernet(&packets)).is_split());
}

#[test]
fn a_filter_means_the_same_on_every_link_and_behind_any_tags() {
    let packets = TrafficKind::new(0).two_way().packets();
    let packets = &packets[..500];
    let count =
        |keep: &dyn Fn(&SentPacket) -> bool| packets.iter().filter(|p| keep(p)).count() as u64;
    let kept = |link_type, filter, framing: &dyn Fn(&SentPacket) -> TestFrame| {
        let mut setup = TestSetup::on_link(link_type);
        setup.filter = Some(filter);
        setup
            .measure(&Vec::from_iter(packets.iter().map(framing)))
            .packets_read
    };
    let tagged =
        |packet: &SentPacket| TestFrame::tagged(packet, &[7, 9][..usize::from(packet.host % 3)]);
    let cooked = |packet: &SentPacket| TestFrame::cooked(packet, Some(2));
    for (filter, expected) in [
        ("not host 192.0.2.1", count(&|p| p.host != 1)),
        ("udp or (vlan and udp)", count(&|p| p.tcp.is_none())),
        (
            "tcp and greater 1000",
            count(&|p| p.tcp.is_some() && p.payload > 1000),
        ),
    ] {
        assert_eq!(kept(1, filter, &tagged), expected, "{filter}");
        assert_eq!(kept(101, filter, &TestFrame::raw), expected, "{filter}");
        assert_eq!(kept(276, filter, &cooked), expected, "{filter}");
    }
    assert_eq!(
        kept(1, "vlan 7 and not vlan 9", &tagged),
        count(&|p| p.host % 3 == 1)
    );
    let outbound = count(&|p| p.direction == Direction::Out);
    assert_eq!(kept(276, "outbound", &cooked), outbound);
    assert_eq!(kept(276, "not inbound and ip", &cooked), outbound);
}
