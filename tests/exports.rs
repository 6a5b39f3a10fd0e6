//! Exports through the command line. Their layouts and flaws are tested beside the readers.

use serde_json::Value;

use crate::common::{
    assert_near, daemon::Daemon, failure, files_in, json, number, project, saved, stdout,
};

const START: u64 = 1_742_169_600;

/// `header`, and a row for each five minutes that ends in what `values` gives.
fn polls(header: &str, rows: impl Iterator<Item = u64>, values: fn(u64) -> String) -> Vec<u8> {
    let rows = rows.map(|row| format!("{},{}\n", START + 300 * row, values(row)));
    format!("{header}\n{}", rows.collect::<String>()).into()
}

/// A day that brings in 8 and 16 Mbit/s by turns, and sends a steady 4.
fn day(rows: impl Iterator<Item = u64>) -> Vec<u8> {
    polls("time,in (Mbit/s),out (Mbit/s)", rows, |row| {
        format!("{},4", 8 + row % 2 * 8)
    })
}

fn kinds(report: &Value) -> Vec<&str> {
    let findings = report["findings"].as_array().expect("a list").iter();
    findings
        .map(|it| it["kind"].as_str().expect("a kind"))
        .collect()
}

#[test]
fn each_fixture_gives_its_total() {
    let totals = std::fs::read_to_string(project("fixtures/exports/totals.tsv")).unwrap();
    assert_eq!(totals.lines().count(), files_in("fixtures/exports").len());
    for line in totals.lines().skip(1) {
        let [file, flags, bytes] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}");
        };
        let path = project(&format!("fixtures/exports/{file}"));
        let report = json(
            ["analyze", &path]
                .into_iter()
                .chain(flags.split_whitespace()),
        );
        let error = number(&report["bytes"]) / bytes.parse::<f64>().unwrap() - 1.0;
        assert!(error.abs() < 1e-3, "{file} is off by {error}");
    }
}

#[test]
fn averages_prove_too_little_but_never_enough() {
    let (_file, path) = saved(&day(0..288));
    let text = stdout(["analyze", &path, "--capacity", "1Gbit"]);
    let opening = "Read as: Table, 288 rows of 5 min, Mbit/s, in and out.\n";
    assert!(text.starts_with(opening), "{text}");
    for words in ["cannot tell", "averaged 16 Mbit/s", "2 min"] {
        assert!(text.contains(words), "{words}: {text}");
    }
    assert!(!text.contains("576 packets"), "{text}");
    let verdict = |flags: &str| {
        json(["analyze", &path].into_iter().chain(flags.split(' ')))["verdict"].clone()
    };
    assert_eq!(verdict("--capacity 12Mbit"), "too_little");
    assert_eq!(verdict("--capacity 1Gbit --delay 1h"), "enough");
    // A finer slot shows no more than the rows do.
    assert_eq!(
        verdict("--capacity 1Gbit --delay 10m --slot 1m"),
        "cannot_tell"
    );
}

#[test]
fn unknown_time_is_left_out_wherever_it_lies() {
    for gap in [2..100, 100..200, 200..286] {
        let (_file, path) = saved(&day((0..288).filter(|row| !gap.contains(row))));
        let report = json(["analyze", &path]);
        assert_eq!(kinds(&report), ["gap", "both_directions", "too_coarse"]);
        assert_near(number(&report["mean_bytes_per_second"]), 1.5e6, 1e-9);
        assert_near(
            number(&report["directions"][1]["mean_bytes_per_second"]),
            5e5,
            1e-9,
        );
    }
}

#[test]
fn a_missing_direction_is_not_silent() {
    let (_file, path) = saved(&polls("time,eth0 sent (B/s)", 0..200, |_| "9".into()));
    let report = json(["analyze", &path]);
    assert_eq!(report["directions"].as_array().unwrap().len(), 1);
    assert_eq!(report["directions"][0]["name"], "out");
    let message = failure(1, ["analyze", &path, "--direction", "in"]);
    assert!(message.contains("only the other direction"), "{message}");
}

#[test]
fn series_are_chosen_and_never_added() {
    let (_file, path) = saved(&polls("time,eth1 (B/s),eth10 (B/s)", 0..20, |_| {
        "1,10".into()
    }));
    let message = failure(1, ["analyze", &path]);
    assert!(
        message.contains(r#""eth1", "eth10"; choose one with --series"#),
        "{message}"
    );
    assert_eq!(json(["analyze", &path, "--series", "eth1"])["bytes"], 6000);
}

#[test]
fn files_of_one_link_are_joined() {
    let whole = json(["analyze", &saved(&day(0..288)).1]);
    let parts = [day(140..288), day(0..150), Vec::new()].map(|text| saved(&text));
    let joined = json(["analyze", &parts[0].1, &parts[1].1, &parts[2].1]);
    for field in ["bytes", "required_bytes_per_second"] {
        assert_eq!(joined[field], whole[field], "{field}");
    }
    assert!(kinds(&joined).contains(&"duplicates"));
    let other = saved(&polls("time,in (B/s),out (B/s)", 0..288, |_| "1,1".into()));
    let message = failure(1, ["analyze", &parts[0].1, &other.1]);
    assert!(message.contains("not added up"), "{message}");
    let capture = project("fixtures/three-packets.pcap");
    assert!(failure(1, ["analyze", &capture, &other.1]).contains("holds packets"));
}

#[test]
fn plain_tables_of_the_same_time_are_added_with_a_warning() {
    let one = saved(&polls("time,bytes", 0..200, |row| {
        (row % 7 * 1000).to_string()
    }));
    let other = saved(&polls("time,size", 0..200, |_| "10000".into()));
    let report = json(["analyze", &one.1, &other.1]);
    assert_eq!(report["bytes"], 594_000 + 2_000_000);
    assert!(report["warnings"].to_string().contains("added up"));
}

#[test]
fn flow_records_give_load_and_flows() {
    // Four flows at a time, of 1,000 bytes a second each.
    let records = (0..200).map(|flow| format!("{} {} 40000 OK\n", 10 * flow, 10 * flow + 40));
    let log = format!(
        "start end bytes log-status\n{}",
        records.collect::<String>()
    );
    let report = json(["analyze", &saved(log.as_bytes()).1]);
    assert_near(
        number(&report["required_bytes_per_second"]["replay"]),
        4000.0,
        0.01,
    );
    assert_eq!(report["flows"]["seen"], 200);
    assert_near(number(&report["flows"]["mean_open"]), 4.0, 0.15);
}

#[test]
fn an_export_is_backtested_backfilled_and_replayed() {
    let (_file, path) = saved(&day(0..288));
    let steps = json(["backtest", &path])["steps"].as_array().unwrap().len();
    assert!(steps >= 25, "{steps}");
    let history = stdout(["backfill", &path]);
    assert!(history.contains(r#"direction="out""#) && history.contains("too_coarse"));
    let daemon = Daemon::replayed(&path, &["--capacity", "1Gbit"]);
    let links: Value = serde_json::from_str(&daemon.get("/v1/links").1).unwrap();
    assert_eq!(links["links"][0]["verdict"], "cannot_tell");
    assert_eq!(links["links"][0]["bytes"], 172_800_000_000_u64);
}

#[test]
fn a_small_file_cannot_ask_for_endless_work() {
    let spaces = zstd::encode_all(&vec![b' '; 1 << 24][..], 1).unwrap();
    let start = zstd::encode_all(&br#"{"status": "#[..], 1).unwrap();
    let (_file, path) = saved(&[start, spaces.repeat(1000)].concat());
    assert!(failure(1, ["analyze", &path]).contains("256 MiB"));
    let (_file, path) = saved(&day(0..288));
    assert!(failure(1, ["analyze", &path, "--slot", "1ms"]).contains("--slot 1 ms"));
}
