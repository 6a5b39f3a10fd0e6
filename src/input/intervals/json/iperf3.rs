//! `iperf3 --json` and `--json-stream`. Each interval has the sum of all parallel streams.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{malformed, parse, seconds};
use crate::{
    input::{
        TableOptions,
        error::InputFault,
        intervals::{
            Export, ExportFault,
            collect::SampleCollector,
            name::SeriesName,
            series::{RawSample, RowTiming},
        },
        table::ValueUnit,
    },
    units::Span,
};

#[derive(Default, Deserialize)]
#[serde(default)]
struct IperfReport {
    start: IperfStart,
    intervals: Vec<IperfInterval>,
    error: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct IperfStart {
    timestamp: IperfTime,
}

#[derive(Default, Deserialize)]
struct IperfTime {
    timesecs: f64,
}

#[derive(Deserialize)]
struct IperfInterval {
    sum: IperfSum,
    /// With `--bidir`.
    sum_bidir_reverse: Option<IperfSum>,
}

/// Times are in seconds from the start of the test.
#[derive(Deserialize)]
struct IperfSum {
    start: f64,
    end: f64,
    bytes: f64,
    /// Part of the `--omit` period, after which the times start again.
    #[serde(default)]
    omitted: bool,
    sender: Option<bool>,
}

#[derive(Deserialize)]
struct IperfEvent<'a> {
    event: &'a str,
    #[serde(borrow)]
    data: &'a RawValue,
}

pub fn report(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    Ok(read(parse(text)?, options)?)
}

pub fn events(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let mut report = IperfReport::default();
    for event in serde_json::Deserializer::from_str(text).into_iter() {
        let IperfEvent { event, data } = event.map_err(malformed)?;
        match event {
            "start" => report.start = parse(data.get())?,
            "interval" => report.intervals.push(parse(data.get())?),
            "error" => report.error = parse(data.get())?,
            _ => {}
        }
    }
    Ok(read(report, options)?)
}

fn read(report: IperfReport, options: &TableOptions) -> Result<Export, ExportFault> {
    if let (Some(error), []) = (report.error, &report.intervals[..]) {
        return Err(ExportFault::Failed(error));
    }
    let mut collector = SampleCollector::new(options);
    for is_reverse in [false, true] {
        let sums = report
            .intervals
            .iter()
            .filter_map(|interval| match is_reverse {
                false => Some(&interval.sum),
                true => interval.sum_bidir_reverse.as_ref(),
            });
        let sums: Vec<_> = sums.filter(|sum| !sum.omitted).collect();
        let is_sent = sums
            .first()
            .and_then(|sum| sum.sender)
            .unwrap_or(!is_reverse);
        let samples = sums.iter().map(|sum| RawSample {
            time: seconds(report.start.timestamp.timesecs + sum.start),
            length: Span::from(sum.end - sum.start),
            value: sum.bytes,
        });
        let name = SeriesName::new("", if is_sent { "sent" } else { "received" });
        collector.add(name, Some(ValueUnit::BYTES), samples)?;
    }
    collector.finish("iperf3 test", RowTiming::Start)
}
