//! Captures through the command line, against tshark's counts of the public ones.

use std::fs::{self, File};

use serde_json::Value;

use crate::common::{self, failure, json, number, public_data, saved};

/// Link types whose bytes count although their headers are not decoded.
const OPAQUE: [&str; 3] = ["ieee-802-11", "nflog", "ip-ib"];

/// An Ethernet pcap with a frame of 100 bytes, cut to 14, in each of `count` seconds.
fn pcap(count: u32) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 14, 1]
        .map(u32::to_le_bytes)
        .concat();
    for second in 1..=count {
        file.extend([second, 0, 14, 100].map(u32::to_le_bytes).concat());
        file.extend([0xee; 14]);
    }
    file
}

#[test]
fn every_public_capture_matches_tshark() {
    let Some(folder) = public_data("captures") else {
        return;
    };
    let expected = fs::read_to_string(format!("{folder}/expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = expected
        .lines()
        .skip(1)
        .map(|row| row.split('\t').collect())
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let [file, packets, bytes, first, last, tcp, udp, links, _] = row[..] else {
            panic!("{row:?} does not have nine cells");
        };
        let report = json(["analyze", &format!("{folder}/{file}")]);
        // A double holds the seconds since 1970 to a quarter of a microsecond.
        let check = |field: &str, expected: &str| {
            if !expected.is_empty() {
                let actual = report.pointer(field).and_then(Value::as_f64);
                let error = actual.map(|actual| actual - expected.parse::<f64>().unwrap());
                assert!(
                    error.is_some_and(|error| error.abs() < 5e-7),
                    "{file}: {field} is {actual:?}, not {expected}"
                );
            }
        };
        check("/packets", packets);
        check("/bytes", bytes);
        check("/first_seconds", first);
        check("/last_seconds", last);
        let is_opaque = OPAQUE.iter().any(|link| links.starts_with(link));
        assert_eq!(
            report["warnings"].to_string().contains("is not decoded"),
            is_opaque,
            "{file}"
        );
        if !is_opaque {
            check("/protocols/tcp", tcp);
            check("/protocols/udp", udp);
        }
    }
}

#[test]
fn filters_keep_what_tshark_does() {
    let Some(folder) = public_data("captures") else {
        return;
    };
    for (file, filter, packets) in [
        ("zeek/mixed-vlan-mpls.pcap", "tcp", 36),
        ("zeek/mixed-vlan-mpls.pcap", "(vlan and tcp) or tcp", 36),
        ("zeek/mixed-vlan-mpls.pcap", "tcp and not vlan", 22),
        ("zeek/mixed-vlan-mpls.pcap", "tcp or (vlan and tcp)", 36),
        ("pcapplusplus/raw_ip.pcap", "udp", 8),
        ("pcapplusplus/pcapng-example.pcapng", "tcp", 159),
        ("derived/wikipedia-loop.pcap", "udp", 48),
        ("zeek/timestamp.pcap", "greater 1000", 690),
    ] {
        let report = json(["analyze", &format!("{folder}/{file}"), "--filter", filter]);
        assert_eq!(report["packets"], packets, "{file}: {filter}");
    }
}

#[test]
fn standard_input_merges_with_files() {
    let ((_short, short), (_long, long)) = (saved(&pcap(3)), saved(&pcap(5)));
    let mut command = common::command();
    command
        .args(["analyze", "--json", &short, "-"])
        .stdin(File::open(long).unwrap());
    let report: Value = serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
    assert_eq!(
        (number(&report["bytes"]), number(&report["last_seconds"])),
        (800.0, 5.0)
    );
}

#[test]
fn a_file_cut_short_gives_the_result_so_far() {
    let whole = pcap(5);
    let (_file, path) = saved(&whole[..whole.len() - 1]);
    let report = json(["analyze", &path]);
    assert_eq!(report["packets"], 4);
    let warning = format!("{path}: the file is cut short at byte 173");
    assert!(
        report["warnings"].to_string().contains(&warning),
        "{report}"
    );
}

#[test]
fn a_bad_file_fails_with_its_name_and_the_cause() {
    let zeros = zstd::encode_all(&vec![0; 1 << 24][..], 1).unwrap();
    let bomb = [
        zstd::encode_all(&pcap(2)[..], 1).unwrap(),
        zeros.repeat(1000),
    ]
    .concat();
    for (contents, cause) in [
        (vec![], "the file is empty"),
        (
            b"\x7fELF\x02\x01\x01\0".to_vec(),
            "not a pcap, a pcapng or a text table",
        ),
        (
            pcap(1)[..10].to_vec(),
            "the file is cut short inside its header",
        ),
        (
            [pcap(2), vec![0xff; 99]].concat(),
            "damaged at byte 84, after 2 packets",
        ),
        (
            bomb,
            "damaged at byte 84, after 2 packets: there are only zeros",
        ),
    ] {
        let (_file, path) = saved(&contents);
        let message = failure(1, ["analyze", &path]);
        assert!(message.contains(&format!("{path}: {cause}")), "{message}");
    }
    assert!(failure(1, ["analyze", "absent.pcap"]).contains("absent.pcap: cannot open it"));
}

#[test]
fn a_bad_filter_or_a_file_named_twice_is_wrong_usage() {
    let (_file, path) = saved(&pcap(0));
    assert!(failure(2, ["analyze", &path, "--filter", "tcp prot 80"]).contains("\"tcp prot 80\""));
    assert!(failure(2, ["analyze", &path, &path]).contains("given twice"));
}
