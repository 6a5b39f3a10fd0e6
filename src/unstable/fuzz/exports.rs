//! Exports in every layout, as far as the slots that the meter is given.

use super::FuzzTarget;
use crate::input::{self, TableOptions, ValueUnit};

macro_rules! fixtures {
    ($($flags:literal $name:literal,)*) => {
        || vec![$([&[$flags][..], include_bytes!(concat!("../../../fixtures/exports/", $name))].concat()),*]
    };
}

/// A byte of flags, and delimited text.
pub const EXPORT: FuzzTarget = FuzzTarget {
    name: "export",
    run: export,
    seeds: fixtures![
        0 "cacti.csv", 4 "grafana-formatted.csv", 1 "grafana-raw.csv", 0 "influxdb.csv",
        0 "mrtg.log", 1 "netdata.csv", 0 "nfdump.csv", 0 "nfdump.txt", 0 "prtg.csv",
        1 "rrdtool-fetch.txt", 0 "sadf.csv", 0 "sar.txt", 0 "snmp-wrap.csv", 8 "spreadsheet.csv",
        0 "tshark-relative.txt", 0 "vpc-flow-log.log", 1 "wireshark-graph.csv", 1 "zabbix.csv",
        0 "zeek.log",
    ],
};

/// A byte of flags, and JSON or XML.
pub const DOCUMENT: FuzzTarget = FuzzTarget {
    name: "document",
    run: export,
    seeds: fixtures![
        0 "cloudwatch.json", 0 "iperf3-bidir.json", 0 "nfdump.json", 0 "prometheus-counter.json",
        0 "rrdtool-xport.json", 0 "rrdtool-xport.xml", 0 "sadf.json", 0 "vnstat.json",
    ],
};

fn export(input: &[u8]) -> bool {
    let Some((&bits, text)) = input.split_first() else {
        return false;
    };
    let set = |bit: u8| bits >> bit & 1 == 1;
    let options = TableOptions {
        unit: ValueUnit::named("bit/s").filter(|_| set(0)),
        counter: set(1),
        series: set(2).then(|| "eth1".to_owned()),
        time_zone: (jiff::tz::TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").ok())
            .filter(|_| set(3)),
        skip_bad_rows: set(4),
        ..TableOptions::default()
    };
    let Ok(export) = input::export_from(text, &options) else {
        return false;
    };
    for series in &export.series {
        let is_sound = |it: &input::Interval| it.bytes.is_finite() && it.bytes >= 0.0;
        assert!(series.intervals.iter().all(is_sound), "{series:?}");
        let is_ordered = |pair: &[input::Interval]| pair[0].end() <= pair[1].start;
        assert!(series.intervals.windows(2).all(is_ordered), "{series:?}");
    }
    let slots = input::slots_of(export, &options);
    slots.is_ok_and(|slots| {
        assert!(slots.is_sorted_by_key(|slot| slot.time));
        true
    })
}
