//! Files: the framing of captures, the headers of their frames, and tables.

use std::{io::Write, sync::LazyLock};

use super::{
    FuzzTarget, outputs,
    samples::{self, texts},
};
use crate::{
    input::{
        self, ColumnChoice, DateOrder, DecimalMark, InputOptions, LinkType, MirrorChoice, Packet,
        PacketDecoder, TableOptions, TimeUnit,
    },
    monitor::LinkSettings,
    synth::{PcapWriter, START},
    units::Span,
};

/// A whole file, compressed or not.
pub const CAPTURE: FuzzTarget = FuzzTarget {
    name: "capture",
    run: |file| input::read_all(file, &InputOptions::default()).is_ok(),
    seeds: captures,
};

/// A link type in two bytes, and a frame.
pub const LINK: FuzzTarget = FuzzTarget {
    name: "link",
    run: frame,
    seeds: frames,
};

/// A byte of options, and a table of packets or a log of flows.
pub const TABLE: FuzzTarget = FuzzTarget {
    name: "table",
    run: table,
    seeds: tables,
};

fn captures() -> Vec<Vec<u8>> {
    let pcap = include_bytes!("../../../fixtures/three-packets.pcap");
    let block = |kind: u32, words: &[u32]| {
        let length = 12 + 4 * words.len() as u32;
        [&[kind, length], words, &[length]].concat()
    };
    // A section, an interface with nanoseconds, and an enhanced and a simple packet block.
    let blocks = [
        block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]),
        block(1, &[1, 0, 0x0001_0009, 9, 0]),
        block(6, &[0, 1, 2, 16, 60, 0, 0, 0, 8]),
        block(3, &[16, 0, 0, 0, 8]),
    ];
    let pcapng = blocks.concat().into_iter().flat_map(u32::to_le_bytes);
    let mut lz4 = lz4_flex::frame::FrameEncoder::new(Vec::new());
    lz4.write_all(pcap).expect("writing to memory");
    vec![
        pcap.into(),
        pcapng.collect(),
        zstd::bulk::compress(pcap, 1).expect("writing to memory"),
        lz4.finish().expect("writing to memory"),
    ]
}

/// Capturing less of a frame may hide its addresses, but never changes them.
fn frame(input: &[u8]) -> bool {
    let Some((link_type, frame)) = input.split_first_chunk() else {
        return false;
    };
    let link_type = LinkType(u16::from_le_bytes(*link_type));
    let addresses = |frame: &[u8], keep_wrapper| {
        let mirrors = MirrorChoice {
            tunnels: true,
            keep_wrapper,
        };
        let mut packet = Packet::bare(START, 0);
        PacketDecoder::new(link_type, mirrors).decode(frame, &mut packet);
        packet.ip.map(|ip| (ip.source, ip.destination))
    };
    addresses(frame, false);
    let (whole, cut) = (
        addresses(frame, true),
        addresses(&frame[..frame.len() / 2], true),
    );
    assert!(cut.is_none() || cut == whole, "{cut:?} of {whole:?}");
    whole.is_some()
}

fn frames() -> Vec<Vec<u8>> {
    const PCAP_HEADER_BYTES: usize = 24 + 16;
    let mut pcap = Vec::new();
    PcapWriter::new(&mut pcap, 96)
        .and_then(|mut writer| writer.write(&samples::steady(Span::from_secs(1))[0]))
        .expect("writing to memory");
    let (macs, ip) = (&[2; 12][..], &pcap[PCAP_HEADER_BYTES + 14..]);
    let ipv6 = [
        &[0x60, 0, 0, 0, 0, 16, 0, 64][..],
        &[7; 32],
        &[17; 1],
        &[0; 15],
    ]
    .concat();
    vec![
        [&[1, 0], macs, &[8, 0], ip].concat(),
        [&[1, 0], macs, &[0x81, 0, 0, 9, 0x88, 0x47, 0, 0, 1, 64], ip].concat(),
        [&[9, 0, 0xff, 3, 0, 0x21], ip].concat(),
        [&[113, 0, 0, 0], macs, &[0x86, 0xdd], &ipv6].concat(),
    ]
}

fn table(input: &[u8]) -> bool {
    static LINK: LazyLock<LinkSettings> =
        LazyLock::new(|| samples::link("flow_limit = 2\nflow_timeout = '1s'"));
    let Some((&bits, text)) = input.split_first() else {
        return false;
    };
    let set = |bit: u8| bits >> bit & 1 == 1;
    let table = TableOptions {
        time_column: set(0).then_some(ColumnChoice::Index(1)),
        bytes_column: set(1).then_some(ColumnChoice::Index(0)),
        duration_column: (set(2) && !set(1)).then_some(ColumnChoice::Index(2)),
        time_unit: set(3).then_some(TimeUnit::Microseconds),
        decimal_mark: set(4).then_some(DecimalMark::Comma),
        date_order: set(5).then_some(DateOrder::MonthFirst),
        skip_bad_rows: set(6),
        ..TableOptions::default()
    };
    let filter = None;
    input::read_all(
        text,
        &InputOptions {
            filter,
            table,
            ..InputOptions::default()
        },
    )
    .map_or_else(
        |error| {
            let log = error.flow_log();
            log.inspect(|log| outputs::check_flow_log(log, &LINK))
                .is_some()
        },
        |_| true,
    )
}

fn tables() -> Vec<Vec<u8>> {
    texts(&[
        "\0time,bytes\n0.001,1500\n0.002,60\n1e1,40\n",
        "\0\u{feff}Uplink\r\n\r\nTime (ms);Length\r\n0,5;1500\r\n1,25;60\r\n",
        "\0\"No.\",\"Time\",\"Length\"\n\"1\",\"2026-01-01T10:00:00.5+01:00\",\"60\"\n",
        "\0date\tbytes\n13/02/2026 10:00:01\t900\n13/02/2026 10:00:02\t1000\n",
        "\x001767225600.000001 60\n1767225600.000002 1514\n",
        "\0start,duration\n0,5\n1.5,9\n2,7.25\n3,0\n8,30\n9,1\n14,2\n20,1\n",
    ])
}
