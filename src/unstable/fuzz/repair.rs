//! Frames of any content and time, through the mirrors' wrappers and every stage of repair.

use std::sync::LazyLock;

use super::{FuzzTarget, samples};
use crate::{
    forecast::ForecastHorizon,
    input::{Direction, FindingKind, LinkType, Packet, PacketDecoder},
    measure::MeasuredStep,
    monitor::{FILE_LATENESS, LinkMonitor, LinkSettings},
    synth::START,
    units::Span,
};

/// A byte that picks the settings and the link type, and then trains of frames. Each has a
/// [`TRAIN_HEADER`] and the captured bytes of its frame.
pub const REPAIR: FuzzTarget = FuzzTarget {
    name: "repair",
    run: repair,
    seeds,
};

/// A byte each for the gap between frames, their way, their count, the place of a byte that counts
/// them, the length that was not captured, and the length that was.
const TRAIN_HEADER: usize = 6;
const MAX_TRAINS: usize = 32;
const LINK_TYPES: [u16; 4] = [1, 101, 113, 276];

static LINKS: LazyLock<[LinkSettings; 4]> = LazyLock::new(|| {
    [
        "capacity = '10Mbit'",
        "mirrored = true\ndelay = '1ms'\nbreak_after = '100s'",
        "mirrored = true\nno_repair = true",
        "inside = ['10.0.0.0/24', '02:02:02:02:02:02']\noverhead = '24B'",
    ]
    .map(samples::link)
});

/// Every packet must be in a step or be counted as left out, unless a finding says otherwise.
fn repair(input: &[u8]) -> bool {
    let Some((&choice, trains)) = input.split_first() else {
        return false;
    };
    let link = LINKS[usize::from(choice % 4)].clone();
    let mut meter = LinkMonitor::new(link, None, ForecastHorizon::WholeInput).meter(FILE_LATENESS);
    let link_type = LinkType(LINK_TYPES[usize::from(choice / 4 % 4)]);
    let decoder = PacketDecoder::new(link_type, meter.settings().repair.mirror_choice());
    let (packets, mut seen) = (packets(trains, decoder), 0);
    let mut count = |step: MeasuredStep| seen += step.coverage.seen;
    (packets.iter()).for_each(|packet| meter.packet(packet, &mut count));
    meter.finish(&mut count);
    let mut may_drop = false;
    for finding in meter.findings() {
        let is_finite = |word| !["NaN", "inf"].contains(&word);
        assert!(finding.text.split(' ').all(is_finite), "{finding:?}");
        may_drop |= finding.repaired
            && matches!(
                finding.kind,
                FindingKind::Duplicates | FindingKind::Mirrored
            );
    }
    let (counted, read) = (seen + meter.totals().misplaced, packets.len() as u64);
    assert!(counted == read || may_drop && counted < read);
    packets.iter().any(|packet| packet.ip.is_some())
}

/// Gaps and missing lengths are coded as logarithms, up to centuries and to 16 MiB.
fn packets(mut trains: &[u8], mut decoder: PacketDecoder) -> Vec<Packet> {
    let power = |quarters: u8| (f64::from(quarters) / 4.0).exp2() as u64 - 1;
    let (mut packets, mut time) = (Vec::new(), START);
    for _ in 0..MAX_TRAINS {
        let Some((&header, rest)) = trains.split_first_chunk::<TRAIN_HEADER>() else {
            break;
        };
        let [gap, way, count, counter_at, missing, length] = header;
        let (frame, rest) = rest.split_at(rest.len().min(length.into()));
        let (mut frame, gap) = (frame.to_vec(), Span::from_nanos(power(gap)));
        trains = rest;
        for _ in 0..count {
            time = if way % 4 == 1 { time - gap } else { time + gap };
            let mut packet = Packet::bare(time, frame.len() as u64 + power(missing % 96));
            packet.direction = Direction::ALL.get(usize::from(way / 4 % 4)).copied();
            packet.frame.interface = (way / 16).into();
            decoder.decode(&frame, &mut packet);
            packets.push(packet);
            if let Some(byte) = frame.get_mut(usize::from(counter_at)) {
                *byte = byte.wrapping_add(1);
            }
        }
    }
    packets
}

/// For each wrapper and for none: data, its copies, a step back, and acknowledgements.
fn seeds() -> Vec<Vec<u8>> {
    let frame = |[from, to]: [u8; 2], protocol, payload: &[u8]| {
        let ip = [
            0x45, 0, 5, 220, 0, 1, 0, 0, 60, protocol, 0, 0, 10, 0, from, 1, 10, 0, to, 1,
        ];
        [
            &[2 * to + 2; 6][..],
            &[2 * from + 2; 6],
            &[8, 0],
            &ip,
            payload,
        ]
        .concat()
    };
    let tcp = [
        0, 80, 0, 80, 0, 0, 0, 1, 0, 0, 0, 1, 0x50, 0x10, 1, 0, 0, 0, 0, 0,
    ];
    let udp = |port: u16, rest: &[u8]| [&[9, 9][..], &port.to_be_bytes(), &[0; 4], rest].concat();
    let wrappers = [
        None,
        Some((47, vec![0, 0, 0x88, 0xbe])),
        Some((47, [&[0x10, 0, 0x88, 0xbe][..], &[0; 12]].concat())),
        Some((47, [&[0, 0, 0x22, 0xeb][..], &[0; 11], &[1; 9]].concat())),
        Some((47, vec![0x20, 0, 0x65, 0x58, 0, 0, 0, 7])),
        Some((17, udp(37_008, &[1, 0, 0, 1, 0, 41, 1, 5, 1]))),
        Some((17, udp(4789, &[8, 0, 0, 0, 0, 0, 1, 0]))),
        Some((17, udp(6081, &[1, 0, 0x65, 0x58, 0, 0, 1, 0, 1, 1, 1, 0]))),
    ];
    let seed = |wrapper: Option<(u8, Vec<u8>)>| {
        let mut seed = vec![u8::from(wrapper.is_some())];
        for (gap, way, count, hosts) in [
            (88, 8, 250, [1, 0]),
            (20, 24, 3, [1, 0]),
            (130, 9, 1, [1, 0]),
            (80, 8, 40, [0, 1]),
        ] {
            let mut bytes = frame(hosts, 6, &tcp);
            if let Some((protocol, header)) = &wrapper {
                bytes = frame([2, 3], *protocol, &[&header[..], &bytes].concat());
            }
            let length = bytes.len() as u8;
            seed.extend([gap, way, count, length - 14, 42, length]);
            seed.extend(bytes);
        }
        seed
    };
    wrappers.map(seed).into()
}
