//! `aws cloudwatch get-metric-statistics` and `get-metric-data`. A time is the start of its period.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{JsonNumber, parse, seconds};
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
    units::Timestamp,
};

const FORMAT: &str = "CloudWatch metric";

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MetricStatistics<'a> {
    #[serde(default)]
    label: String,
    #[serde(borrow)]
    datapoints: Vec<MetricDatapoint<'a>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MetricDatapoint<'a> {
    timestamp: MetricTime,
    sum: Option<f64>,
    average: Option<f64>,
    sample_count: Option<f64>,
    unit: Option<&'a str>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MetricData {
    metric_data_results: Vec<MetricResult>,
    next_token: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MetricResult {
    #[serde(default)]
    label: String,
    timestamps: Vec<MetricTime>,
    values: Vec<JsonNumber>,
}

/// In ISO form, or in seconds from version 1 of the command and from the API.
struct MetricTime(Timestamp);

impl<'de> Deserialize<'de> for MetricTime {
    fn deserialize<D: serde::Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        let text = <&RawValue>::deserialize(json)?.get().trim_matches('"');
        let dated = || {
            date::date_time(text.as_bytes(), DateOrder::DayFirst)?
                .try_into()
                .ok()
        };
        let time = (text.parse().ok().map(seconds)).or_else(|| dated().map(Timestamp::from_nanos));
        time.map(Self)
            .ok_or_else(|| serde::de::Error::custom("expected a time"))
    }
}

/// The bytes of a period are its Sum, and a rate is its Average. The Average of bytes is that of
/// the samples within the period, whose number only SampleCount tells.
pub fn statistics(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let MetricStatistics { label, datapoints } = parse(text)?;
    let unit = datapoints
        .iter()
        .find_map(|point| ValueUnit::named(point.unit?));
    let is_rate = unit.or(options.unit).is_some_and(|unit| unit.per_second);
    let samples = datapoints.iter().map(|point| {
        let value = match is_rate {
            true => point
                .average
                .or_else(|| Some(point.sum? / point.sample_count?)),
            false => point
                .sum
                .or_else(|| Some(point.average? * point.sample_count?)),
        };
        Some(RawSample::at(point.timestamp.0, value?))
    });
    let samples: Vec<_> = samples.collect::<Option<_>>().ok_or(ExportFault::Unsupported(
        "its statistics do not give the traffic of a period; export bytes with --statistics Sum, \
         and a rate with --statistics Average",
    ))?;
    let mut collector = SampleCollector::new(options);
    collector.add(name(&label), unit, samples)?;
    Ok(collector.finish(FORMAT, RowTiming::Start)?)
}

/// The result names neither its statistic nor its unit.
pub fn metric_data(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let MetricData {
        metric_data_results,
        next_token,
    } = parse(text)?;
    let mut collector = SampleCollector::new(options);
    let paged = |_| "it is one page of a longer result; the other pages are missing".to_owned();
    collector.warnings.extend(next_token.map(paged));
    for MetricResult {
        label,
        timestamps,
        values,
    } in metric_data_results
    {
        let samples = timestamps
            .iter()
            .zip(values)
            .map(|(time, value)| RawSample::at(time.0, value.0));
        collector.add(name(&label), None, samples)?;
    }
    Ok(collector.finish(FORMAT, RowTiming::Start)?)
}

/// "Bytes" in a metric's name does not say which statistic of them this is.
fn name(label: &str) -> SeriesName {
    SeriesName {
        unit: None,
        ..SeriesName::new("", label)
    }
}
