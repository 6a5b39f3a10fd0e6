//! Text tables through the command line. Their many forms are tested beside the parser.

use std::process::Command;

use serde_json::Value;

use crate::common::{failure, installed, json, number, public_data, saved};

/// Packets, bytes, and microseconds from the first packet to the last.
fn totals(report: &Value) -> [f64; 3] {
    let seconds = number(&report["last_seconds"]) - number(&report["first_seconds"]);
    [
        number(&report["packets"]),
        number(&report["bytes"]),
        (seconds * 1e6).round(),
    ]
}

#[test]
fn tsharks_exports_give_the_totals_of_their_capture() {
    let Some(capture) = public_data("captures/zeek/wikipedia.pcap") else {
        return;
    };
    if !installed("tshark") {
        return;
    }
    let expected = totals(&json(["analyze", &capture]));
    for fields in [
        "-e frame.time_epoch -e frame.len",
        "-e frame.number -e frame.time_relative -e ip.src -e frame.len -E separator=,",
        "-e frame.len -e tcp.len -e frame.time -e _ws.col.Info -E header=y",
    ] {
        let mut tshark = Command::new("tshark");
        tshark
            .args(["-n", "-r", &capture, "-T", "fields"])
            .args(fields.split(' '));
        let export = tshark.output().unwrap();
        let (_file, path) = saved(&export.stdout);
        assert_eq!(totals(&json(["analyze", &path])), expected, "{fields}");
    }
}

#[test]
fn wiresharks_csv_export_is_read() {
    let (_file, path) = saved(
        br#""No.","Time","Source","Destination","Protocol","Length","Info"
"1","0.000000","10.0.0.1","10.0.0.2","TCP","74","5000  >  80 [SYN] Seq=0, Win=64240"
"2","0.250000","10.0.0.2","10.0.0.1","HTTP","1514","ETag: ""a,1"", 200 OK"
"#,
    );
    assert_eq!(totals(&json(["analyze", &path])), [2.0, 1588.0, 250_000.0]);
}

#[test]
fn a_spreadsheets_copy_gives_the_same_report_as_the_clean_table() {
    let mut clean = "time,bytes\n".to_owned();
    let mut copy = "\u{feff}Uplink\r\n\r\nNote;BYTES;Time\r\n".to_owned();
    for row in 0..20_000 {
        let (seconds, millis, bytes) = (row * 3 / 1000, row * 3 % 1000, 60 + row * row % 1441);
        clean += &format!("{seconds}.{millis:03},{bytes}\n");
        copy += &format!("é;{bytes};{seconds},{millis:03}\r\n;;\r\n");
    }
    let wide: Vec<_> = copy.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let [clean, copy] = [clean.as_bytes(), &wide].map(|table| json(["analyze", &saved(table).1]));
    assert!(clean["required_bytes_per_second"]["replay"].is_number());
    for field in ["packets", "bytes", "required_bytes_per_second", "warnings"] {
        assert_eq!(clean[field], copy[field], "{field}");
    }
}

#[test]
fn the_flag_that_an_error_names_settles_the_table() {
    for (table, flags, bytes, seconds) in [
        (
            "time;bytes\n0;1,500\n2;64\n",
            "--decimal-mark point",
            1564.0,
            2.0,
        ),
        (
            "time,bytes\n01/02/2024,1\n02/02/2024,1\n",
            "--date-order day-first",
            2.0,
            86_400.0,
        ),
        (
            "time,in,out\n0,1,4\n0.1,1,4\n0.4,1,4\n1.1,1,4\n2,1,4\n",
            "--bytes-column OUT",
            20.0,
            2.0,
        ),
        ("Zeit;bytes\n0;1\n2;1\n", "--time-column 1", 2.0, 2.0),
        (
            "5 0 10\n7 2 10\n",
            "--time-column 2 --bytes-column 3",
            20.0,
            2.0,
        ),
        (
            "time,bytes\n0,1\n20000000000,1\n",
            "--time-unit ns",
            2.0,
            20.0,
        ),
        ("time,bytes\n0,1\n1,n/a\n2,1\n", "--skip-bad-rows", 2.0, 2.0),
    ] {
        let (_file, path) = saved(table.as_bytes());
        let flags: Vec<_> = flags.split(' ').collect();
        let message = failure(1, ["analyze", &path]);
        assert!(
            message.contains(flags[0]) && message.contains(": line "),
            "{message}"
        );
        let report = json(["analyze", &path].into_iter().chain(flags));
        assert_eq!(totals(&report)[1..], [bytes, seconds * 1e6], "{table}");
    }
}

#[test]
fn regular_pings_are_packets_and_no_polls() {
    let pings = (0..200).map(|ping| format!("{}.{:06},98\n", 2 * ping, ping * 7919 % 1000));
    let report = json(["analyze", &saved(pings.collect::<String>().as_bytes()).1]);
    assert!(report["read_as"].is_null() && report["slot_seconds"] == 0.001);
}

#[test]
fn gigabytes_without_a_row_are_refused() {
    let start = zstd::encode_all(&b"time,bytes\n0,1\n"[..], 1).unwrap();
    for (byte, cause) in [
        (b'\n', "no row in the 32 MiB"),
        (b'7', "longer than 1 MiB"),
        (b',', "longer than 1 MiB"),
    ] {
        let filler = zstd::encode_all(&vec![byte; 1 << 24][..], 1).unwrap();
        let (_file, path) = saved(&[start.clone(), filler.repeat(1000)].concat());
        let message = failure(1, ["analyze", &path]);
        assert!(
            message.contains(cause) && message.contains("line 3"),
            "{message}"
        );
    }
}

#[test]
fn a_gap_of_a_century_gives_a_result_and_a_warning() {
    let (_file, path) =
        saved(b"time,bytes\n1970-01-01 00:00:00.001,1\n1970-01-01 00:00:00.002,1\n2070-01-01,1\n");
    let report = json(["analyze", &path]);
    assert_eq!(report["packets"], 3);
    assert!(
        report["warnings"].to_string().contains("100 years"),
        "{report}"
    );
}

#[test]
fn a_filter_on_a_table_is_wrong_usage() {
    let (_file, path) = saved(b"0,1500\n");
    assert!(failure(2, ["analyze", &path, "--filter", "tcp"]).contains("this is a table"));
}
