//! Flawed exports, against the intervals that they stand for.

mod layouts;
mod writers;

use super::*;
use crate::input::FindingKind::{self, *};

/// `flags` are words such as `counter` and `unit=B`.
fn options(flags: &str) -> TableOptions {
    let flag = |name| flags.split(' ').find_map(|flag| flag.strip_prefix(name));
    TableOptions {
        unit: flag("unit=").map(|unit| unit.parse().unwrap()),
        counter: flag("counter").is_some(),
        series: flag("series=").map(str::to_owned),
        time_zone: flag("zone=").map(|rule| jiff::tz::TimeZone::posix(rule).unwrap()),
        ..TableOptions::default()
    }
}

fn read(text: impl AsRef<[u8]>, flags: &str) -> Result<Export, String> {
    export_from(text.as_ref(), &options(flags)).map_err(|error| error.to_string())
}

fn table(header: &str, rows: impl IntoIterator<Item = (impl ToString, impl ToString)>) -> String {
    let row = |(time, value): (_, _)| {
        format!(
            "{},{}\n",
            ToString::to_string(&time),
            ToString::to_string(&value)
        )
    };
    format!(
        "{header}\n{}",
        rows.into_iter().map(row).collect::<String>()
    )
}

/// Of the only series: its known seconds, its lowest and highest bytes per second, and its findings.
fn outline(text: &str, flags: &str) -> (f64, [f64; 2], Vec<FindingKind>) {
    let export = read(text, flags).unwrap();
    let [series] = &export.series[..] else {
        panic!("{:?}", export.series);
    };
    let rates = series
        .intervals
        .iter()
        .map(|each| each.rate().bytes_per_second().round());
    (
        series
            .intervals
            .iter()
            .map(|each| each.length.seconds())
            .sum(),
        [
            rates.clone().fold(f64::MAX, f64::min),
            rates.fold(0.0, f64::max),
        ],
        series.findings.iter().map(|finding| finding.kind).collect(),
    )
}

#[test]
fn missing_rows_and_unknown_cells_are_never_zero() {
    for unknown in ["", "NaN", "null", "-nan", "U"] {
        let rows = (0..40).filter(|row| !(20..25).contains(row));
        let rows = rows.map(|row| (60 * row, if row == 9 { unknown } else { "6000" }));
        assert_eq!(
            outline(&table("time,bytes", rows), ""),
            (34.0 * 60.0, [100.0; 2], vec![Gap])
        );
    }
}

#[test]
fn cells_between_a_series_own_rows_are_no_gap() {
    let rows = (0..60).map(|row| (100 * row, if row % 3 == 0 { "7" } else { "" }));
    assert_eq!(
        outline(&table("time,B/s", rows), ""),
        (6000.0, [7.0; 2], vec![])
    );
}

#[test]
fn older_rows_may_be_longer_and_polls_may_be_late() {
    let times = (0..20)
        .map(|row| 1800 * row)
        .chain((0..=20).map(|row| 36_000 + 300 * row));
    let coarser = table("time,B/s", times.map(|time| (time, 100)));
    assert_eq!(outline(&coarser, ""), (43_800.0, [100.0; 2], vec![]));
    // Each amount is of the time since the poll before.
    let time = |row: i64| 300 * row + if row % 9 == 4 { 120 } else { 0 };
    let late = table(
        "time,bytes",
        (1..60).map(|row| (time(row), 100 * (time(row) - time(row - 1)))),
    );
    assert_eq!(outline(&late, ""), (59.0 * 300.0, [100.0; 2], vec![]));
}

#[test]
fn a_counter_wraps_or_is_reset() {
    let polls = |value: fn(u64) -> u64| {
        table(
            "time,ifInOctets",
            (0..=100).map(|row| (100 * row, value(row))),
        )
    };
    let wraps = polls(|row| row * 500_000_000 % (1 << 32));
    assert_eq!(outline(&wraps, ""), (10_000.0, [5e6; 2], vec![CounterWrap]));
    let reset = polls(|row| row % 70 * 1_000_000 + 5);
    assert_eq!(outline(&reset, ""), (9900.0, [1e4; 2], vec![CounterReset]));
    let wide = polls(|row| (row << 30).wrapping_sub(50 << 30));
    assert_eq!(
        outline(&wide, ""),
        (10_000.0, [10_737_418.0; 2], vec![CounterWrap])
    );
    let failed = polls(|row| (row + 500) * 1_000_000 * u64::from(row % 40 > 0));
    assert_eq!(outline(&failed, ""), (9900.0, [1e4; 2], vec![]));
    let stale = polls(|row| row / 4 * 4_000_000);
    assert_eq!(outline(&stale, "").1, [1e4; 2]);

    let finding = |text: &str| read(text, "").unwrap().series[0].findings[0].clone();
    assert!(finding(&wraps).repaired);
    let fast = finding(&polls(|row| row * 3_000_000_000 % (1 << 32)));
    assert!(
        !fast.repaired && fast.text.contains("may have wrapped twice"),
        "{fast:?}"
    );
}

#[test]
fn a_missed_poll_is_bridged_unless_the_counter_could_have_wrapped_unseen() {
    let polls = |rate: u64, missed: std::ops::Range<u64>| {
        let rows = (0..=100).filter(|row| !missed.contains(row));
        outline(
            &table(
                "time,n",
                rows.map(|row| (100 * row, (100 * row * rate) as u32)),
            ),
            "counter",
        )
    };
    assert_eq!(polls(1000, 50..51), (10_000.0, [1e3; 2], vec![]));
    assert_eq!(polls(1000, 50..59), (9000.0, [1e3; 2], vec![Gap]));
    assert_eq!(
        polls(20_000_000, 50..52),
        (9700.0, [2e7; 2], vec![CounterWrap, Gap])
    );
}

#[test]
fn the_hour_that_comes_twice_is_not_added_to_itself() {
    const BERLIN: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
    // 22:00 UTC before the last Sunday of October 2025.
    const START: i64 = 1_761_429_600;
    let zone = jiff::tz::TimeZone::posix(BERLIN).unwrap();
    let local = |row: i64| {
        let time = jiff::Timestamp::from_second(START + 300 * row).unwrap();
        (zone.to_datetime(time).strftime("%F %T").to_string(), 30_000)
    };
    let rows: Vec<_> = (0..72).map(local).collect();
    let mut sorted = rows.clone();
    sorted.sort();
    let (forward, backward) = (
        table("time,bytes", rows.clone()),
        table("time,bytes", rows.into_iter().rev()),
    );
    assert_eq!(
        outline(&forward, ""),
        (21_600.0, [100.0; 2], vec![ClockStep])
    );
    assert_eq!(
        outline(&backward, ""),
        (21_600.0, [100.0; 2], vec![ClockStep, Unsorted])
    );
    for text in [forward, backward, table("time,bytes", sorted)] {
        let export = read(&text, &format!("zone={BERLIN}")).unwrap();
        let starts = export.series[0]
            .intervals
            .iter()
            .map(|each| each.start.seconds() as i64);
        assert!(starts.eq((0..72).map(|row| START + 300 * row)), "{text}");
    }
}

#[test]
fn flows_are_spread_and_added_and_lost_records_are_unknown() {
    let log = "start end bytes log-status\n0 100 1000 OK\n50 60 500 OK\n200 200 7 OK\n\
               80 90 - SKIPDATA\n9000 9010 10 OK\n";
    assert_eq!(outline(log, ""), (201.0, [0.0, 60.0], vec![Gap]));
}

#[test]
fn refusals_name_the_cause() {
    let rising = table("time,bytes", (0..20).map(|row| (60 * row, 5000 * row)));
    let rates = table(
        "time,ifHCInOctets",
        (0..20).map(|row| (60 * row, 5000 + row % 3)),
    );
    let two_hosts = table("time,B/s", (0..40).map(|row| (row / 2 * 60, row)));
    let packets = table(
        "time,kB",
        (0..40_u64).map(|row| (row.pow(3) % 1009, 1 + row % 2)),
    );
    let wrapping = table(
        "time,bytes",
        (0..40_u64).map(|row| (60 * row, (row * 1_900_000_000) as u32)),
    );
    let deep = format!("{{\"status\": {}", "[".repeat(100_000));
    let laughs = "<!DOCTYPE x [<!ENTITY a \"1\">]><xport><meta><start>&a;</start></meta></xport>";
    for (text, flags, message) in [
        (&rising[..], "", "--counter"),
        (&wrapping, "", "--counter"),
        (&rates, "", "--unit"),
        (
            "time,kbit/s\n30.01.2024,55.925\n31.01.2024,51.200\n",
            "",
            "--decimal-mark",
        ),
        (
            "time,in,out\n0,1,(5)\n1,1,(5)\n",
            "unit=B",
            "line 2, column 3",
        ),
        ("time,in,out\n0,1,10\n2,1,10\n", "", "--unit"),
        (
            "time,kbit/s\n0,\"55,925\"\n2,\"51,200\"\n",
            "",
            "--decimal-mark",
        ),
        (&two_hosts, "", "several different values for one time"),
        (&packets, "", "too uneven"),
        ("time,B/s\n0,1\n1,1\n", "counter", "leave out --counter"),
        (
            "time,eth0,eth1\n0,1,1\n1,1,1\n",
            "series=wan",
            "the series are \"eth0\", \"eth1\"",
        ),
        ("time,B/s\n0,1\n1,-1\n", "", "positive and negative"),
        ("time,rx\n0,1 Mb/s\n1,5\n", "", "line 3"),
        ("time,B/s\n0,1\n1,x\n2,1\n", "", "line 3, column 2"),
        ("time,B/s\n0,1\n1,1e300\n", "", "1 EB"),
        ("time,B/s\n0,NaN\n1,NaN\n", "", "no known values"),
        (
            r#"{"status": "error", "error": "bad query"}"#,
            "",
            "bad query",
        ),
        (
            r#"{"status": "success", "data": {"result": [{"metric": {}}]}}"#,
            "",
            "query_range",
        ),
        (
            r#"{"Datapoints": [{"Timestamp": 0, "Average": 1, "Unit": "Bytes"}]}"#,
            "",
            "--statistics Sum",
        ),
        (r#"{"name": "package"}"#, "", "no known layout"),
        (r#"{"intervals": [{"su"#, "", "EOF"),
        (&deep, "", "32 deep"),
        (&"<xport>".repeat(100), "", "32 deep"),
        (laughs, "", "\"?\" is not a number"),
        (
            "<?xml version=\"1.0\"?><rrd><step>300</step></rrd>",
            "",
            "rrdtool fetch",
        ),
    ] {
        let said = read(text, flags).map(|export| export.series).unwrap_err();
        assert!(said.contains(message), "{message}: {said}");
    }
}
