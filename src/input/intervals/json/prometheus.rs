//! A range query of Prometheus, from its HTTP API or from `promtool query range -o json`.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{JsonNumber, parse, seconds};
use crate::input::{
    TableOptions,
    error::InputFault,
    intervals::{
        Export, ExportFault,
        collect::SampleCollector,
        name::SeriesName,
        series::{RawSample, RowTiming},
    },
};

#[derive(Deserialize)]
struct SavedQuery {
    data: Option<SavedMatrix>,
    error: Option<String>,
    /// Thanos and Mimir say here that the result is partial.
    #[serde(default)]
    warnings: Vec<String>,
}

#[derive(Deserialize)]
struct SavedMatrix {
    result: Vec<SavedSeries>,
}

#[derive(Deserialize)]
struct SavedSeries {
    metric: BTreeMap<String, String>,
    values: Option<Vec<(f64, JsonNumber)>>,
}

pub fn response(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let SavedQuery {
        data,
        error,
        warnings,
    } = parse(text)?;
    let matrix = data.ok_or_else(|| ExportFault::Failed(error.unwrap_or_default()))?;
    let mut export = read(matrix.result, options)?;
    let quoted = warnings
        .iter()
        .take(5)
        .map(|warning| format!("Prometheus warned: {warning:.200?}"));
    export.warnings.extend(quoted);
    Ok(export)
}

pub fn list(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    Ok(read(parse(text)?, options)?)
}

fn read(all: Vec<SavedSeries>, options: &TableOptions) -> Result<Export, ExportFault> {
    let mut collector = SampleCollector::new(options);
    for SavedSeries { metric, values } in all {
        let why =
            "this is an instant query, with one value for each series; use /api/v1/query_range";
        let values = values.ok_or(ExportFault::Unsupported(why))?.into_iter();
        let samples = values.map(|(time, value)| RawSample::at(seconds(time), value.0));
        collector.add(SeriesName::of_metric(&metric), None, samples)?;
    }
    collector.finish("Prometheus query", RowTiming::End)
}
