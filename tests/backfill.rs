//! `ebbd backfill`, through promtool and into a real Prometheus.

use std::{collections::BTreeSet, fmt::Write, fs, io, path::Path};

use crate::common::{
    assert_near, backfill::backfilled, daemon::Daemon, ebbd, failure, json, number, project,
    prometheus::Prometheus, stdout, text,
};

const DEMO: &str = "fixtures/demo.pcap.xz";
const NEEDS: &str =
    r#"ebbd_link_required_capacity_bytes_per_second{method="recommended",job="night"}"#;

/// The times and values of the one series that a range query finds.
#[track_caller]
fn range(prometheus: &Prometheus, query: &str, [start, end, step]: [f64; 3]) -> Vec<(f64, f64)> {
    let [start, end, step] = [start, end, step].map(|seconds| format!("{seconds:.3}"));
    let parameters = [
        ("query", query),
        ("start", &start),
        ("end", &end),
        ("step", &step),
    ];
    let series = prometheus.api("query_range", &parameters);
    assert_eq!(series.len(), 1, "{query}: {series:?}");
    let point =
        |point: &serde_json::Value| Some((point[0].as_f64()?, point[1].as_str()?.parse().ok()?));
    let points = series[0]["values"].as_array().expect("a series has values");
    points.iter().filter_map(point).collect()
}

/// Holds a range query against the steps of a backtest of the same input.
#[track_caller]
fn assert_forecasts_as_backtest(prometheus: &Prometheus, args: &[&str], first: f64, step: f64) {
    let backtest = json(["backtest"].iter().chain(args).copied());
    let steps = backtest["steps"].as_array().expect("there are steps");
    let last = number(&steps[steps.len() - 1]["start_seconds"]);
    let found = range(prometheus, NEEDS, [first, first + last, step]);
    assert!(steps.len() > 20);
    assert_eq!(found.len(), steps.len());
    for ((time, needs), step) in found.into_iter().zip(steps) {
        assert!((time - first - number(&step["start_seconds"])).abs() < 1e-3);
        assert_eq!(
            needs,
            number(&step["capacity_bytes_per_second"]),
            "at {time}"
        );
    }
}

/// A table of one row a second, from time zero, whose bytes are [`bytes_in`].
fn table(folder: &Path, seconds: impl Iterator<Item = u32>) -> io::Result<String> {
    let mut rows = "time,bytes\n".to_owned();
    for second in seconds {
        writeln!(rows, "{second},{}", bytes_in(second)).expect("a string takes it");
    }
    fs::write(folder.join("table.csv"), rows)?;
    Ok(text(&folder.join("table.csv")))
}

fn bytes_in(second: u32) -> u32 {
    1000 + second * 7919 % 5003
}

#[test]
fn a_capture_answers_a_range_query_at_its_own_times() -> io::Result<()> {
    let (folder, demo) = (tempfile::tempdir()?, project(DEMO));
    let args = [&demo, "--capacity", "10Mbit", "--link", "a \"b\" \\ c"];
    let prometheus = backfilled(folder.path(), &args);
    let report = json(["analyze", &demo]);
    let (first, last) = (
        number(&report["first_seconds"]),
        number(&report["last_seconds"]),
    );
    assert_forecasts_as_backtest(&prometheus, &args, first, 10.0);
    for count in ["packets", "bytes"] {
        let query = format!(r#"ebbd_link_{count}_total{{link="a \"b\" \\ c"}}"#);
        assert_eq!(
            range(&prometheus, &query, [last + 1.0, last + 1.0, 1.0])[0].1,
            number(&report[count])
        );
    }
    Ok(())
}

#[test]
fn hours_of_an_undated_table_land_where_they_are_told_to() -> io::Result<()> {
    const START: f64 = 1_772_402_400.0;
    let folder = tempfile::tempdir()?;
    let table = table(folder.path(), 0..5 * 3600)?;
    let args = [
        &table, "--step", "60s", "--warmup", "120s", "--delay", "10s",
    ];
    assert!(failure(2, ["backfill"].iter().chain(&args)).contains("--start"));
    let prometheus = backfilled(
        folder.path(),
        &[&args[..], &["--start", "2026-03-01T23:00+01:00"]].concat(),
    );
    assert_forecasts_as_backtest(&prometheus, &args, START, 60.0);
    for (time, bytes) in range(
        &prometheus,
        "ebbd_link_bytes_total",
        [START, START + 18_000.0, 1800.0],
    ) {
        assert_near(
            bytes,
            (0..(time - START) as u32)
                .map(bytes_in)
                .map(f64::from)
                .sum(),
            0.0,
        );
    }
    Ok(())
}

#[test]
fn the_series_are_those_of_a_scrape() {
    let series = |text: &str| -> BTreeSet<(String, BTreeSet<String>)> {
        let sample = |line: &str| {
            let (name, rest) = line.split_once('{').filter(|_| !line.starts_with('#'))?;
            Some((
                name.to_owned(),
                rest.split_once('}')?
                    .0
                    .split(',')
                    .map(str::to_owned)
                    .collect(),
            ))
        };
        text.lines().filter_map(sample).collect()
    };
    let demo = project(DEMO);
    let daemon = Daemon::replayed(&demo, &["--capacity", "10Mbit"]);
    let history = stdout(["backfill", &demo, "--capacity", "10Mbit"]);
    let end = history
        .lines()
        .rfind(|line| line.starts_with("ebbd_build_info"))
        .and_then(|line| line.rsplit(' ').next())
        .expect("a last sample");
    let at_the_end: Vec<_> = history.lines().filter(|line| line.ends_with(end)).collect();
    let mut scraped = series(&daemon.get("/metrics").1);
    let daemons_own = [
        "process_",
        "ebbd_config_",
        "ebbd_state_",
        "ebbd_admissi",
        "_reserved_",
        "_booked_",
        "_reservations",
    ];
    scraped.retain(|(name, _)| !daemons_own.iter().any(|part| name.contains(part)));
    assert!(scraped.len() > 50);
    let backfilled = series(&at_the_end.join("\n"));
    assert_eq!(
        Vec::from_iter(scraped.symmetric_difference(&backfilled)),
        Vec::<&(_, _)>::new()
    );
}

#[test]
fn time_that_goes_back_is_not_written_twice() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let table = table(folder.path(), (0..1000).chain(500..1200))?;
    let output = ebbd([
        "backfill",
        &table,
        "--start",
        "1772402400",
        "--step",
        "100s",
        "--warmup",
        "100s",
    ]);
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("steps left out"),
        "{output:?}"
    );
    let history = String::from_utf8_lossy(&output.stdout);
    let samples = history
        .lines()
        .filter(|line| line.starts_with("ebbd_link_ready"));
    let times: Vec<_> = samples.filter_map(|line| line.rsplit(' ').next()).collect();
    assert_eq!(
        times,
        Vec::from_iter((1..=12).map(|step| format!("{}.000", 1_772_402_400 + 100 * step)))
    );
    Ok(())
}

#[test]
fn wrong_usage_says_what_to_do() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let table = table(folder.path(), 0..20)?;
    let three = project("fixtures/three-packets.pcap");
    for (flags, expected) in [
        (&["--label", "job"][..], "NAME=VALUE"),
        (&["--label", "__name__=x"], "a label's name"),
        (&["--label", "link=x"], "one of ebbd's own"),
        (&["--label", "job=a", "--label", "job=b"], "given twice"),
        (&["--start", "2026-03-01 22:00"], "with its zone"),
        (&["--start", "1e300"], "with its zone"),
        (&["--output", &table], "will not be overwritten"),
    ] {
        let message = failure(2, ["backfill", &three].iter().chain(flags));
        assert!(message.contains(expected), "{message}");
    }
    Ok(())
}

#[test]
fn history_that_reaches_into_the_last_three_hours_is_warned_of() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let (input, now) = (table(folder.path(), 0..600)?, jiff::Timestamp::now());
    // The table lasts 10 minutes, and it is its end that counts.
    for (minutes_ago, warns) in [(-60, true), (15, true), (185, true), (200, false)] {
        let start = (now.as_second() - minutes_ago * 60).to_string();
        let output = ebbd(["backfill", &input, "--start", &start]);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{said}");
        assert_eq!(said.contains("discards its own recent"), warns, "{said}");
    }
    Ok(())
}
