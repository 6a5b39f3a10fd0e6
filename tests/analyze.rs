//! `ebbd analyze` and `ebbd backtest` against plain queues, and what they say of poor input.

use std::{
    fmt::Write,
    fs::File,
    process::{Command, Stdio},
};

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::common::*;

/// Bytes in each millisecond: a floor, with bursts of many heights and lengths.
fn series(slots: u64) -> Vec<u64> {
    let burst = |slot: u64| {
        let draw = (slot / 100).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
        if slot % 100 < draw % 23 {
            draw % 9001
        } else {
            0
        }
    };
    (0..slots).map(|slot| 200 + burst(slot)).collect()
}

fn table(rows: impl IntoIterator<Item = (f64, u64)>) -> NamedTempFile {
    let mut text = "time,bytes\n".to_owned();
    rows.into_iter()
        .for_each(|(time, bytes)| writeln!(text, "{time:.6},{bytes}").expect("a string takes it"));
    let file = NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, text).expect("it is writable");
    file
}

fn by_millisecond(series: &[u64]) -> NamedTempFile {
    table(
        (0..)
            .map(|slot| f64::from(slot) / 1e3)
            .zip(series.iter().copied()),
    )
}

/// The slots that end with over 10 ms waiting, by Lindley's recursion.
fn slots_over(series: &[u64], rate: f64, queue: &mut f64) -> f64 {
    let over = series.iter().filter(|&&bytes| {
        *queue = (*queue + bytes as f64 - rate / 1e3).max(0.0);
        *queue > rate / 100.0
    });
    over.count() as f64
}

fn warns(report: &Value, text: &str) -> bool {
    report["warnings"].to_string().contains(text)
}

#[test]
fn the_datacentre_link_needs_nine_times_its_mean() {
    let Some(capture) = public_data("traces/datacentre-head.pcap.gz") else {
        return;
    };
    let args = [
        "analyze",
        &capture,
        "--capacity",
        "100Mbit",
        "--slot",
        "1ms",
    ];
    let report = json(args);
    assert_eq!(
        (number(&report["packets"]), number(&report["bytes"])),
        (180_000.0, 85_987_622.0)
    );
    assert_near(
        number(&report["required_bytes_per_second"]["replay"]),
        15_014_637.0,
        0.02,
    );
    assert_near(
        number(&report["mean_bytes_per_second"]) * 8.0,
        13.9e6,
        0.005,
    );
    let text = stdout(args);
    let first = text.lines().next().unwrap();
    assert!(
        first.contains("needs") && first.contains("has 100 Mbit/s") && first.contains("too little"),
        "{first}"
    );
    assert!(text.contains("averaged 13.9 Mbit/s"), "{text}");
}

#[test]
fn whittle_finds_the_published_hurst_parameter_of_the_nile() {
    let Some(minima) = public_data("series/nile-minima.csv") else {
        return;
    };
    let report = json(["analyze", &minima, "--slot", "1s", "--delay", "10s"]);
    assert!(
        (number(&report["hurst"]["whittle"]["estimate"]) - 0.837).abs() <= 0.01,
        "{}",
        report["hurst"]
    );
}

#[test]
fn replay_overflow_is_that_of_a_plain_queue() {
    let series = series(100_000);
    let file = by_millisecond(&series);
    let report = json(["analyze", &text(file.path()), "--capacity", "4MB/s"]);
    let exact = slots_over(&series, 4e6, &mut 0.0) / 1e5;
    assert!(exact > 1e-3);
    assert_near(
        number(&report["overflow_probability"]["replay"]),
        exact,
        0.03,
    );
    assert!(json(["analyze", &text(file.path())])["overflow_probability"].is_null());
}

#[test]
fn backtest_scores_are_those_of_a_plain_queue_and_use_the_past_alone() {
    let mut series = series(125_500);
    series[100_000..100_050].fill(20_000);
    let run = |series: &[u64]| {
        json([
            "backtest",
            &text(by_millisecond(series).path()),
            "--warmup",
            "25s",
        ])
    };
    let (whole, half) = (run(&series), run(&series[..70_000]));
    let steps = whole["steps"].as_array().unwrap();
    let starts: Vec<_> = steps
        .iter()
        .map(|step| number(&step["start_seconds"]))
        .collect();
    assert_eq!(
        starts,
        (0..11)
            .map(|step| 25.0 + 10.0 * f64::from(step))
            .collect::<Vec<_>>()
    );
    let rates = |report: &Value| -> Vec<f64> {
        report["steps"]
            .as_array()
            .unwrap()
            .iter()
            .map(|step| number(&step["capacity_bytes_per_second"]))
            .collect()
    };
    assert_eq!(rates(&half), rates(&whole)[..5]);

    let (scored, mut queue) = (&series[25_000..125_000], 0.0);
    let over: f64 = scored
        .chunks(10_000)
        .zip(rates(&whole))
        .map(|(step, rate)| slots_over(step, rate, &mut queue))
        .sum();
    let score = &whole["scores"]["recommended"];
    assert!(over > 0.0);
    assert_near(number(&score["overflow"]), over / 1e5, 1e-9);
    let hindsight = number(&whole["hindsight_bytes_per_second"]);
    assert!(
        slots_over(scored, 1.01 * hindsight, &mut 0.0) <= 100.0
            && slots_over(scored, 0.99 * hindsight, &mut 0.0) > 100.0
    );
    assert_near(
        number(&score["cost"]),
        rates(&whole)[..10].iter().sum::<f64>() / 10.0 / hindsight,
        1e-9,
    );
    assert_eq!(whole["scores"]["twice_the_mean"]["kept"], false);
}

#[test]
fn too_short_an_input_gives_counts_nulls_and_a_warning() {
    let file = table([(0.0, 100), (0.001_5, 200), (3.2, 300)]);
    let report = json(["analyze", &text(file.path()), "--capacity", "1Mbit"]);
    assert_eq!(report["bytes"], 600);
    assert!(report["required_bytes_per_second"]["recommended"].is_null());
    assert!(
        report["overflow_probability"]["recommended"].is_null()
            && report["hurst"]["whittle"].is_null()
    );
    assert!(warns(&report, "too short"));
    assert!(stdout(["analyze", &text(file.path())]).contains("no forecast"));
    let backtest = json(["backtest", &text(file.path())]);
    assert!(backtest["steps"] == Value::Array(Vec::new()) && warns(&backtest, "too short"));
}

#[test]
fn a_coarse_table_is_backtested_ten_rows_at_a_time_unless_told_otherwise() {
    let coarse = table((0..).map(|row| f64::from(row) * 300.0).zip(series(2000)));
    let path = text(coarse.path());
    let starts = |more: &[&str]| {
        let report = json(["backtest", &path].into_iter().chain(more.iter().copied()));
        assert!(report["steps"][0]["overflow"].is_number(), "{report}");
        [0, 1].map(|step| number(&report["steps"][step]["start_seconds"]) / 300.0)
    };
    assert_eq!(starts(&[]), [30.0, 40.0]);
    assert_eq!(starts(&["--warmup", "1h", "--step", "5m"]), [12.0, 13.0]);
    assert_eq!(starts(&["--window", "7d"]), [30.0, 40.0]);
    assert_eq!(starts(&["--step", "100m"]), [30.0, 50.0]);
}

#[test]
fn a_target_written_as_an_availability_is_queried() {
    let voice = project("fixtures/voice.pcap.xz");
    let report = |target| json(["analyze", &voice, "--target", target]);
    assert!(warns(&report("99.9%"), "that often, give 0.1%"));
    assert!(!warns(&report("10%"), "that often"));
}

#[test]
fn the_slot_follows_the_limit_and_the_table() {
    let coarse = table((0..).map(|row| f64::from(row) * 300.0).zip(series(2000)));
    let report = json(["analyze", &text(coarse.path())]);
    assert!(
        report["slot_seconds"] == 300.0 && warns(&report, "too coarse"),
        "{report}"
    );
    let fine = table((0..5000).map(|row| (f64::from(row) * 1e-6 * f64::from(row), 100)));
    let report = json([
        "analyze",
        &text(fine.path()),
        "--buffer",
        "25kB",
        "--capacity",
        "100Mbit",
    ]);
    assert!(
        report["slot_seconds"] == 2e-4 && !warns(&report, "too coarse"),
        "{report}"
    );
}

#[test]
fn a_buffer_is_resolved_at_the_capacity_that_is_recommended_for_it() {
    let args = [
        "analyze",
        &project("fixtures/demo.pcap.xz"),
        "--buffer",
        "8kB",
    ];
    let report = json(args);
    let drain = 8000.0 / number(&report["required_bytes_per_second"]["recommended"]);
    assert!(
        drain < 0.01 && number(&report["slot_seconds"]) <= drain / 10.0,
        "{report}"
    );
    assert!(warns(
        &json(args.into_iter().chain(["--slot", "1ms"])),
        "too coarse"
    ));
}

#[test]
fn a_century_between_two_runs_is_a_break_and_not_silence() {
    let series = series(20_000);
    let run = |from: f64| {
        (0..)
            .map(move |slot| from + f64::from(slot) / 1e3)
            .zip(series.clone())
    };
    let report = json(["analyze", &text(table(run(0.0).chain(run(3.2e9))).path())]);
    assert!(warns(&report, "break"), "{report}");
    assert_near(
        number(&report["mean_bytes_per_second"]),
        series.iter().sum::<u64>() as f64 / 20.0,
        1e-3,
    );
}

#[test]
fn classes_add_up_to_the_link() {
    let config = NamedTempFile::new().unwrap();
    std::fs::write(
        &config,
        "[[link]]\ninterface = 'eth0'\n[[link.class]]\nname = 'voice'\ndscp = 'EF'\ntarget = 1e-4",
    )
    .unwrap();
    let demo = project("fixtures/demo.pcap.xz");
    let report = json(["analyze", &demo, "--config", &text(config.path())]);
    let [voice, other] = &report["classes"].as_array().unwrap()[..] else {
        panic!("{report}")
    };
    assert_eq!(
        number(&voice["bytes"]) + number(&other["bytes"]),
        number(&report["bytes"])
    );
    let filtered = json([
        "analyze",
        &demo,
        "--filter",
        "ip[1] >> 2 == 46",
        "--target",
        "1e-4",
    ]);
    assert_eq!(voice["packets"], filtered["packets"]);
    let needs = |report: &Value| number(&report["required_bytes_per_second"]["replay"]);
    assert_near(needs(voice), needs(&filtered), 0.05);
}

#[test]
fn a_filter_that_matches_nothing_says_so() {
    let report = json([
        "analyze",
        &project("fixtures/three-packets.pcap"),
        "--filter",
        "tcp",
    ]);
    assert!(
        report["packets"] == 0 && warns(&report, "matches none of its 3 packets"),
        "{report}"
    );
}

#[test]
fn a_setting_without_a_unit_is_wrong_usage() {
    let message = failure(2, ["analyze", "x.pcap", "--capacity", "100"]);
    assert!(
        message.contains("--capacity") && message.contains("give a unit, such as 100Mbit"),
        "{message}"
    );
    assert!(
        failure(
            2,
            ["backtest", "x.pcap", "--window", "1m", "--warmup", "2m"]
        )
        .contains("warmup")
    );
}

#[test]
fn a_closed_pipe_is_no_failure_and_a_full_disk_is() {
    let file = by_millisecond(&series(1000));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let closed = command()
        .arg("analyze")
        .arg(file.path())
        .stdout(writer)
        .output()
        .unwrap();
    assert!(
        closed.status.success() && closed.stderr.is_empty(),
        "{closed:?}"
    );
    let full = command()
        .arg("analyze")
        .arg(file.path())
        .stdout(File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert_eq!(full.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&full.stderr).contains("No space left"));
}

#[test]
fn memory_is_the_same_for_a_capture_ten_times_as_long() {
    if !installed("time") {
        return;
    }
    let peak_kilobytes = |rate: &str, slot: &str, duration: &str| -> f64 {
        let mut synth = command()
            .args(["synth", "poisson", "--rate", rate, "--duration", duration])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let analyze = Command::new("time")
            .args(["-f", "%M", env!("CARGO_BIN_EXE_ebbd"), "analyze", "-"])
            .args(["--slot", slot])
            .stdin(synth.stdout.take().unwrap())
            .output()
            .unwrap();
        assert!(
            synth.wait().unwrap().success() && analyze.status.success(),
            "{analyze:?}"
        );
        String::from_utf8_lossy(&analyze.stderr)
            .trim()
            .parse()
            .unwrap()
    };
    assert_near(
        peak_kilobytes("1Mbit", "1ms", "250m"),
        peak_kilobytes("1Mbit", "1ms", "25m"),
        0.15,
    );
    // These are shorter than a step, and longer than two.
    assert_near(
        peak_kilobytes("400Mbit", "10us", "40s"),
        peak_kilobytes("400Mbit", "10us", "4s"),
        0.3,
    );
}

#[test]
fn the_json_page_names_every_field() {
    let page = std::fs::read_to_string(project("docs/json.md")).unwrap();
    let voice = project("fixtures/voice.pcap.xz");
    let report = json(["analyze", &voice, "--capacity", "1Mbit"]);
    let backtest = json(["backtest", &voice, "--step", "1m"]);
    for object in [&report, &report["flows"], &backtest] {
        for field in object.as_object().unwrap().keys() {
            let mut words = page.split(['`', '.', '[']);
            assert!(words.any(|word| word == field), "{field}");
        }
    }
}
