//! `sadf -j -- -n DEV`. A time is the end of its interval, and a kB is 1,024 bytes.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::parse;
use crate::{
    input::{
        DateOrder, TableOptions,
        error::InputFault,
        intervals::{
            Export, ExportFault,
            collect::SampleCollector,
            name::SeriesName,
            series::{RawSample, RowTiming},
        },
        table::{ValueUnit, date},
    },
    units::{Span, Timestamp},
};

#[derive(Deserialize)]
struct SadfDocument {
    sysstat: SadfHosts,
}

#[derive(Deserialize)]
struct SadfHosts {
    hosts: [SadfHost; 1],
}

#[derive(Deserialize)]
struct SadfHost {
    statistics: Vec<SadfSample>,
}

/// A restart leaves an empty one.
#[derive(Deserialize)]
struct SadfSample {
    timestamp: Option<SadfTime>,
    network: Option<SadfNetwork>,
}

#[derive(Deserialize)]
struct SadfTime {
    date: String,
    time: String,
    interval: Span,
    /// 1 or 0 up to version 12.6, and `tz` after it.
    utc: Option<u8>,
    tz: Option<String>,
}

#[derive(Deserialize)]
struct SadfNetwork {
    #[serde(rename = "net-dev", default)]
    devices: Vec<SadfDevice>,
}

#[derive(Deserialize)]
struct SadfDevice {
    iface: String,
    #[serde(rename = "rxkB")]
    rx: f64,
    #[serde(rename = "txkB")]
    tx: f64,
}

pub fn read(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let [host] = parse::<SadfDocument>(text)?.sysstat.hosts;
    let mut collector = SampleCollector::new(options);
    let mut series: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let samples = host.statistics.into_iter();
    for (stamp, network) in samples.filter_map(|it| it.timestamp.zip(it.network)) {
        collector.is_local = stamp.utc != Some(1) && stamp.tz.as_deref() != Some("UTC");
        let text = format!("{} {}", stamp.date, stamp.time);
        let time = date::date_time(text.as_bytes(), DateOrder::DayFirst)
            .and_then(|nanos| nanos.try_into().ok().map(Timestamp::from_nanos))
            .ok_or(ExportFault::Unsupported(
                "it has a time that is no date; export it with sadf -d",
            ))?;
        for SadfDevice { iface, rx, tx } in network.devices {
            for (direction, value) in [("rx", rx), ("tx", tx)] {
                let length = stamp.interval;
                let samples = series.entry((iface.clone(), direction)).or_default();
                samples.push(RawSample {
                    time,
                    length,
                    value,
                });
            }
        }
    }
    for ((iface, direction), samples) in series {
        collector.add(
            SeriesName::new(&iface, direction),
            ValueUnit::named("KiB/s"),
            samples,
        )?;
    }
    Ok(collector.finish("sysstat report", RowTiming::End)?)
}
