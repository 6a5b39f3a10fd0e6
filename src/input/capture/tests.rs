//! Frames built by etherparse, behind link headers and in files written out by hand.

use etherparse::PacketBuilder;
use proptest::prelude::*;

use crate::input::{
    InputOptions, IpHeader, Packet, Ports, Protocol, TcpFlags, TcpNumbers,
    file::read_all,
    tests::{pcap, seeded},
};

const MACS: [u8; 12] = [2; 12];

fn syn_4() -> Vec<u8> {
    let mut bytes = Vec::new();
    let builder = PacketBuilder::ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64).tcp(1234, 80, 0, 0);
    builder.syn().write(&mut bytes, &[]).unwrap();
    bytes[1] = 46 << 2;
    bytes
}

fn udp_6() -> Vec<u8> {
    let mut bytes = Vec::new();
    let builder = PacketBuilder::ipv6([1; 16], [2; 16], 64).udp(53, 5353);
    builder.write(&mut bytes, &[0; 8]).unwrap();
    bytes
}

fn decoded(link_type: u32, frame: &[u8], filter: Option<&str>) -> Vec<Packet> {
    let options = InputOptions {
        filter: filter.map(str::to_owned),
        ..InputOptions::default()
    };
    read_all(&pcap(link_type, [(1, 1500, frame)]), &options)
        .unwrap()
        .0
}

fn ip(bytes: &[u8]) -> IpHeader {
    decoded(101, bytes, None)[0].ip.unwrap()
}

fn block(kind: u32, words: &[u32]) -> Vec<u8> {
    let length = 12 + 4 * words.len() as u32;
    [&[kind, length], words, &[length]]
        .concat()
        .into_iter()
        .flat_map(u32::to_le_bytes)
        .collect()
}

/// A section with one Ethernet interface that has `options`, and then `rest`.
fn pcapng(options: &[u32], rest: &[u8]) -> Vec<u8> {
    let section = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]);
    [&section, &block(1, &[&[1, 0], options].concat()), rest].concat()
}

#[test]
fn the_ip_header_is_found_behind_every_link_header() {
    let expected = IpHeader {
        source: [10, 0, 0, 1].into(),
        destination: [10, 0, 0, 2].into(),
        protocol: Protocol::TCP,
        dscp: 46,
        ports: Some(Ports {
            source: 1234,
            destination: 80,
        }),
        tcp_flags: TcpFlags::SYN,
        tcp: Some(TcpNumbers {
            sequence: 0,
            acknowledgement: 0,
            mss: 0,
        }),
        header_bytes: 40,
        payload_bytes: 0,
    };
    let ethernet = |rest: &[u8]| [&MACS, rest].concat();
    for (link_type, header, vlan) in [
        (1, ethernet(&[8, 0]), None),
        (
            1,
            ethernet(&[0x88, 0xa8, 0xe0, 7, 0x81, 0, 0, 9, 8, 0]),
            Some(7),
        ),
        (1, ethernet(&[0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64]), None),
        (
            1,
            ethernet(&[0x88, 0x64, 0x11, 0, 0, 1, 0, 42, 0, 0x21]),
            None,
        ),
        (1, ethernet(&[0, 48, 0xaa, 0xaa, 3, 0, 0, 0, 8, 0]), None),
        (113, [&[0; 14][..], &[8, 0]].concat(), None),
        (276, [&[8, 0][..], &[0; 18]].concat(), None),
        (0, vec![2, 0, 0, 0], None),
        (108, vec![0, 0, 0, 2], None),
        (9, vec![0x21], None),
        (50, vec![0xff, 3, 0, 0x21], None),
        (104, vec![0x0f, 0, 8, 0], None),
        (12, vec![], None),
        (14, vec![], None),
    ] {
        let packet = decoded(link_type, &[header.clone(), syn_4()].concat(), None)[0];
        assert_eq!(
            (packet.bytes, packet.vlan, packet.ip),
            (1500, vlan, Some(expected)),
            "{header:x?}"
        );
    }
}

#[test]
fn a_short_capture_keeps_what_it_has() {
    let (whole, cut) = (ip(&syn_4()), |length| ip(&syn_4()[..length]));
    assert_eq!(
        (cut(24).ports, cut(24).tcp_flags),
        (whole.ports, TcpFlags(0))
    );
    assert_eq!((cut(20).protocol, cut(20).ports), (Protocol::TCP, None));
    assert_eq!(decoded(101, &syn_4()[..19], None)[0].ip, None);
}

#[test]
fn only_a_first_fragment_has_ports() {
    let fragment_6 = |offset: u8| {
        let mut bytes = udp_6();
        bytes[6] = 0;
        bytes.splice(
            40..40,
            [44, 0, 0, 0, 0, 0, 0, 0, 17, 0, offset, 1, 0, 0, 0, 0],
        );
        ip(&bytes)
    };
    assert_eq!(
        fragment_6(0).ports,
        Some(Ports {
            source: 53,
            destination: 5353
        })
    );
    assert_eq!(
        (fragment_6(1).protocol, fragment_6(1).ports),
        (Protocol::UDP, None)
    );
    let mut later = syn_4();
    later[7] = 1;
    assert_eq!(
        (ip(&later).protocol, ip(&later).ports),
        (Protocol::TCP, None)
    );
}

#[test]
fn filters_see_the_link_type_and_the_length_on_the_wire() {
    let mac_os_loopback = [vec![30, 0, 0, 0], udp_6()].concat();
    for (link_type, frame, filter, kept) in [
        (101, syn_4(), "tcp port 80", 1),
        (101, syn_4(), "udp", 0),
        (101, syn_4(), "tcp and greater 1500", 1),
        (101, syn_4(), "less 1499", 0),
        (0, mac_os_loopback, "ip6 and udp port 53", 1),
    ] {
        assert_eq!(
            decoded(link_type, &frame, Some(filter)).len(),
            kept,
            "{filter}"
        );
    }
}

#[test]
fn each_clock_and_packet_block_gives_exact_nanoseconds() {
    let resolution = |byte| vec![9 | 1 << 16, byte];
    for (options, kind, nanos) in [
        (vec![], 6, 3_072_000),
        (vec![], 2, 3_072_000),
        (resolution(12), 6, 3),
        (resolution(0x8a), 6, 3_000_000_000),
        (resolution(0xff), 6, 0),
        (
            vec![14 | 8 << 16, u32::MAX, u32::MAX],
            6,
            3_072_000 - 1_000_000_000,
        ),
    ] {
        let file = pcapng(&options, &block(kind, &[0, 0, 3072, 0, 60]));
        let packets = read_all(&file, &InputOptions::default()).unwrap().0;
        assert_eq!(packets[0].time.unwrap().nanos(), nanos, "{options:?}");
    }
}

#[test]
fn damage_is_named_with_its_place() {
    let good = pcap(1, [(1, 60, &MACS[..])]);
    let mut uneven = block(6, &[0, 0, 1, 0, 60]);
    uneven[28] = 36;
    for (file, message) in [
        (
            [&good[..], &[0xff; 16]].concat(),
            "byte 52, after 1 packets: a packet claims a length of 4294967295",
        ),
        ([&good[..], &[0; 16]].concat(), "only zeros"),
        (
            pcapng(&[], &[0; 12]),
            "byte 48, after 0 packets: a block claims a length of 0",
        ),
        (
            pcapng(&[], &[6, 0, 0, 0, 0, 0, 0, 0x40, 0, 0, 0, 0]),
            "a length of 1073741824",
        ),
        (
            pcapng(&[], &uneven),
            "length 32 and ends with the length 36",
        ),
        (pcapng(&[], &block(6, &[3, 0, 1, 0, 60])), "interface 3"),
        (
            pcapng(&[], &block(6, &[0, 0, 1, 8, 60])),
            "a packet claims a length of 8",
        ),
        (
            pcapng(&[], &block(1, &[1, 0]).repeat(1 << 16)),
            "more than 65536 interfaces",
        ),
        (
            pcapng(&[], &[])[..26].to_vec(),
            "cut short inside its header",
        ),
    ] {
        let error = read_all(&file, &InputOptions::default())
            .unwrap_err()
            .to_string();
        assert!(error.contains(message), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_frame_counts_in_full(
        link_type in prop::sample::select(vec![0, 1, 9, 51, 101, 104, 113, 276, 999]),
        frame in prop::collection::vec(prop::sample::select(vec![0, 1, 3, 8, 0x21, 44, 0x45, 0x47, 0x60, 0x64, 0x81, 0x88, 0xaa, 0xff]), 0..90),
    ) {
        prop_assert_eq!(decoded(link_type, &frame, None)[0].bytes, 1500);
    }

    #[test]
    fn a_changed_byte_never_adds_packets(at: prop::sample::Index, byte: u8) {
        let mut file = pcapng(&[9 | 1 << 16, 9], &block(6, &[0, 0, 1, 4, 60, 0]).repeat(2));
        *at.get_mut(&mut file) = byte;
        if let Ok((packets, _)) = read_all(&file, &InputOptions::default()) {
            prop_assert!(packets.len() <= 2);
        }
    }
}
