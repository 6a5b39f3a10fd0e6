//! Absurd input through every command that reads files: each gives an error, or a result with a
//! warning, in bounded memory.

use std::{fmt::Write, process::Command};

use crate::common::{
    self, command,
    daemon::{Daemon, Process},
    installed, json, project, saved,
};

const MAX_KILOBYTES: u64 = 300_000;
const STEP_BY_STEP: [&str; 2] = ["backtest", "backfill"];

/// The exit status and all that was said, of a command that must keep within the memory.
fn answer(args: &[&str]) -> (Option<i32>, String) {
    let (_file, peak) = saved(b"");
    let timed = installed("time");
    let mut program = command();
    if timed {
        program = Command::new("time");
        program.args(["-q", "-f", "%M", "-o", &peak, env!("CARGO_BIN_EXE_ebbd")]);
    }
    let output = program.args(args).output().expect("ebbd starts");
    if timed {
        let peak = std::fs::read_to_string(peak).expect("time has written");
        let kilobytes: u64 = peak.trim().parse().expect("it is a number");
        assert!(kilobytes < MAX_KILOBYTES, "{args:?} took {kilobytes} kB");
    }
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    // Reports wrap their lines.
    let words: Vec<_> = said.split_whitespace().collect();
    (output.status.code(), words.join(" "))
}

#[track_caller]
fn assert_answers(commands: &[&str], path: &str, status: i32, words: &str) {
    for command in commands {
        let (code, said) = answer(&[command, path]);
        assert!(
            code == Some(status) && said.contains(words),
            "{command} gave {code:?}, and not {words:?}: {said:.2000}"
        );
    }
}

/// A replay that is refused either does not start, or serves with its capture down.
#[track_caller]
fn assert_replay_says(path: &str, words: &str) {
    let args = [
        "run",
        "--listen",
        "127.0.0.1:0",
        "--speed",
        "max",
        "--replay",
    ];
    Process::start(command().args(args).arg(path)).logged(words);
}

#[track_caller]
fn assert_refused(contents: &[u8], words: &str) {
    let (_file, path) = saved(contents);
    assert_answers(&["analyze", "backtest", "backfill"], &path, 1, words);
    assert_replay_says(&path, words);
}

fn pcap() -> Vec<u8> {
    std::fs::read(project("fixtures/three-packets.pcap")).expect("the fixture is there")
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// `start`, and then `filler` a billion times.
fn bomb(start: &[u8], filler: &[u8]) -> Vec<u8> {
    let pack = |plain: &[u8]| zstd::encode_all(plain, 1).expect("memory takes it");
    [pack(start), pack(&filler.repeat(1_000_000)).repeat(1000)].concat()
}

/// A table of packets that are about `gap` seconds apart, and on no grid.
fn spaced(count: u64, gap: u64) -> String {
    (0..count).fold("time,bytes\n".to_owned(), |mut table, index| {
        let (seconds, micros) = (1_700_000_000 + index * gap, index * index % 99_991);
        _ = writeln!(table, "{seconds}.{micros:06},1000");
        table
    })
}

#[test]
fn absurd_lengths_are_refused() {
    let record = words(&[1, 0, u32::MAX, u32::MAX]);
    assert_refused(&[pcap(), record].concat(), "a packet claims a length");
    let section = [0x0a0d_0d0a, 28, 0x1a2b_3c4d, 1, u32::MAX, u32::MAX, 28];
    for length in [0, u32::MAX - 3] {
        let block = words(&[6, length, 0, 0, 0, 0, 0, 0]);
        assert_refused(
            &[words(&section), block].concat(),
            "a block claims a length",
        );
    }
}

#[test]
fn bombs_are_refused() {
    assert_refused(&bomb(&pcap(), &[0]), "only zeros");
    assert_refused(&bomb(b"time,bytes\n0,", b"7"), "longer than 1 MiB");
    // A zstd frame that asks for 2 GiB of history.
    let greedy = [0x28, 0xb5, 0x2f, 0xfd, 0, 21 << 3, 9, 0, 0, b'1'];
    assert_refused(&greedy, "cannot unpack its zstd data");
}

#[test]
fn a_log_of_a_billion_flows_is_refused() {
    let (_file, path) = saved(&bomb(b"start,duration\n", b"1,1\n"));
    assert_answers(&["analyze"], &path, 1, "million flows, which is the limit");
}

#[test]
fn senseless_values_are_refused_with_their_line() {
    for row in ["3,-1", "3,many", "3,NaN", "inf,1", "3,1e300", "1e300,1"] {
        assert_refused(
            format!("time,bytes\n1,1\n2,1\n{row}\n").as_bytes(),
            "line 4",
        );
    }
}

#[test]
fn a_century_is_a_break_step_by_step_too() {
    let (_file, path) = saved(spaced(2, 36_525 * 86_400).as_bytes());
    assert_answers(&STEP_BY_STEP, &path, 0, "100 years");
    let daemon = Daemon::replayed(&path, &[]);
    assert_eq!(daemon.metric("ebbd_link_packets_total"), Some(2.0));

    let (_file, path) = saved(spaced(2, 36_000 * 86_400).as_bytes());
    let (code, said) = answer(&["backtest", &path, "--break-after", "100years"]);
    assert!(code == Some(1) && said.contains("all silence"), "{said}");
}

#[test]
fn months_of_near_silence_get_a_report_but_no_forecast_for_each_step() {
    let (_file, path) = saved(spaced(5000, 59 * 60).as_bytes());
    let report = json(["analyze", &path]);
    assert_eq!(report["bytes"], 5_000_000);
    assert_eq!(
        common::number(&report["measured_seconds"]).round(),
        4999.0 * 3540.0
    );

    assert_answers(&STEP_BY_STEP, &path, 1, "nearly all silence");
    let daemon = Daemon::start(["--replay", &path, "--speed", "max"]);
    daemon.process.logged("nearly all silence");
    daemon.await_metric("ebbd_capture_up", 0.0);
}

#[test]
fn what_the_refusal_of_silence_advises_works() {
    let (_file, path) = saved(spaced(40, 59 * 60).as_bytes());
    assert_answers(&["backtest"], &path, 1, "--step, or a --break-after");
    for advice in [["--step", "1h"], ["--break-after", "10m"]] {
        let (code, said) = answer(&[&["backtest", &path], &advice[..]].concat());
        assert_eq!(code, Some(0), "{said}");
    }
}

/// Such traffic has a Hurst parameter near zero, where the fBM formula knows no bounds.
#[test]
fn a_tiny_buffer_needs_no_infinite_capacity() {
    for size in [30, 162] {
        let row = |slot: u64| format!("{slot},{}\n", size * (slot * slot % 7 + slot % 2 * 9));
        let table = "time_ms,bytes\n".to_owned() + &String::from_iter((0..5000).map(row));
        let (_file, path) = saved(table.as_bytes());
        let (code, said) = answer(&["analyze", &path, "--buffer", "1B"]);
        assert!(code == Some(0) && said.contains("fBM - one"), "{said}");
    }
}
