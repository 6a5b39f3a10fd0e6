//! Gathers the samples that a reader finds, and picks the series that are traffic.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{
    assemble::RawSeries,
    fault::{ExportFault, listed},
    name::SeriesName,
    series::{Export, IntervalSeries, RawSample, RowTiming},
    spread,
};
use crate::input::{
    Direction, FlowLog, LoggedFlow, TableOptions,
    table::{ValueUnit, flow_log},
};

/// Values are sorted in memory, where each takes 24 bytes.
const MAX_SAMPLES: usize = 30_000_000;
const MAX_SERIES: usize = 100_000;

pub struct SampleCollector<'a> {
    pub options: &'a TableOptions,
    pub series: Vec<RawSeries>,
    pub rows: u64,
    /// Whether the times are those of a local clock.
    pub is_local: bool,
    pub warnings: Vec<String>,
    pub flows: Vec<LoggedFlow>,
    samples: usize,
}

impl<'a> SampleCollector<'a> {
    pub fn new(options: &'a TableOptions) -> Self {
        Self {
            options,
            series: Vec::new(),
            rows: 0,
            is_local: false,
            warnings: Vec::new(),
            flows: Vec::new(),
            samples: 0,
        }
    }

    /// Starts a series, and returns its index. `unit` is the one that the format defines.
    pub fn open(
        &mut self,
        name: SeriesName,
        unit: Option<ValueUnit>,
    ) -> Result<usize, ExportFault> {
        if self.series.len() >= MAX_SERIES {
            return Err(ExportFault::TooLarge("100,000 series"));
        }
        let wanted = self.options.series.as_deref().unwrap_or_default();
        self.series.push(RawSeries {
            is_wanted: name.full.to_lowercase().contains(&wanted.to_lowercase()),
            name,
            format_unit: unit,
            ..RawSeries::default()
        });
        Ok(self.series.len() - 1)
    }

    #[inline]
    pub fn push(&mut self, series: usize, sample: RawSample) -> Result<(), ExportFault> {
        let series = &mut self.series[series];
        if series.is_wanted {
            self.samples += 1;
            series.samples.push(sample);
        }
        if self.samples > MAX_SAMPLES || self.flows.len() > flow_log::MAX_MILLIONS * 1_000_000 {
            return Err(ExportFault::TooLarge(
                "30 million values or 15 million flows",
            ));
        }
        Ok(())
    }

    /// A whole series, for formats that list one after the other.
    pub fn add(
        &mut self,
        name: SeriesName,
        unit: Option<ValueUnit>,
        samples: impl IntoIterator<Item = RawSample>,
    ) -> Result<(), ExportFault> {
        let series = self.open(name, unit)?;
        (samples.into_iter()).try_for_each(|sample| self.push(series, sample))
    }

    pub fn finish(
        mut self,
        format: &'static str,
        timing: RowTiming,
    ) -> Result<Export, ExportFault> {
        if let Some(wanted) = &self.options.series
            && !self.series.is_empty()
            && !self.series.iter().any(|series| series.is_wanted)
        {
            return Err(ExportFault::NoSuchSeries {
                wanted: wanted.clone(),
                found: listed(self.series.iter().map(|series| series.name.full.as_str())),
            });
        }
        let is_plain = self.series.iter().all(|series| series.is_plain);
        let mut raw = self.series;
        let mut series = Vec::new();
        if timing == RowTiming::Flow {
            let zone = self.options.time_zone.as_ref().filter(|_| self.is_local);
            raw.retain(|series| series.is_wanted);
            series = spread::flow_series(raw, zone)?;
        } else {
            raw.retain(|series| series.samples.iter().any(|sample| !sample.value.is_nan()));
            for raw in traffic(raw) {
                let (options, warnings) = (self.options, &mut self.warnings);
                series.push(raw.assemble(timing, self.is_local, options, warnings)?);
            }
        }
        series.retain(|series| !series.intervals.is_empty());
        if series.is_empty() {
            return Err(ExportFault::NoValues);
        }
        Ok(Export {
            format,
            is_plain,
            series,
            flows: (timing == RowTiming::Flow).then(|| FlowLog::new(self.flows, Vec::new())),
            warnings: self.warnings,
        })
    }
}

/// Leaves out what stands beside the traffic: packets and errors, totals of in and out, columns
/// without a unit among those with one, and the same traffic in a second form.
fn traffic(mut all: Vec<RawSeries>) -> Vec<RawSeries> {
    let mut prefer = |is_better: &dyn Fn(&RawSeries) -> bool| {
        if all.iter().any(is_better) {
            all.retain(is_better);
        }
    };
    prefer(&|series| !series.name.is_other);
    prefer(&|series| series.stated_unit().is_some() || series.name.direction.is_some());
    let directed: HashSet<_> = (all.iter())
        .filter(|series| series.name.direction.is_some())
        .map(|series| series.name.link.clone())
        .collect();
    all.retain(|RawSeries { name, .. }| {
        let is_sum = name.is_total && !directed.is_empty() || directed.contains(&name.link);
        name.direction.is_some() || !is_sum
    });

    let is_rate = |series: &RawSeries| series.stated_unit().map(|unit| unit.per_second);
    let mut kept: Vec<RawSeries> = Vec::new();
    let mut seen: HashMap<(String, Option<Direction>), (usize, usize)> = HashMap::new();
    for mut series in all {
        let key = (series.name.link.clone(), series.name.direction);
        let (first, count) = seen.entry(key).or_insert((kept.len(), 0));
        if let Some(first) = kept.get_mut(*first) {
            let bits = |sample: &RawSample| (sample.time, sample.value.to_bits());
            match (is_rate(first), is_rate(&series)) {
                (None | Some(false), Some(true)) => *first = series,
                (Some(true), None | Some(false)) => {}
                _ if (first.samples.iter().map(bits)).eq(series.samples.iter().map(bits)) => {}
                _ => {
                    *count += 1;
                    series.name.link += &format!(" #{}", *count + 1);
                    kept.push(series);
                }
            }
        } else {
            kept.push(series);
        }
    }
    kept
}

impl SeriesName {
    /// Only the metric's name and a `direction` label are searched for known words, since other
    /// labels hold free text.
    pub fn of_metric(labels: &BTreeMap<String, String>) -> Self {
        let is_field = |key: &str| ["__name__", "direction"].contains(&key);
        let (fields, others): (Vec<_>, Vec<_>) = labels.iter().partition(|(key, _)| is_field(key));
        let fields: Vec<_> = fields.iter().rev().map(|(_, value)| &value[..]).collect();
        let others: Vec<_> = others
            .iter()
            .map(|(key, value)| format!("{key}={value}"))
            .collect();
        Self::new(&others.join(","), &fields.join(" "))
    }
}

impl IntervalSeries {
    /// One series of a Prometheus range query. A NaN is unknown.
    pub fn from_prometheus(
        labels: &BTreeMap<String, String>,
        samples: impl IntoIterator<Item = (crate::units::Timestamp, f64)>,
        options: &TableOptions,
    ) -> Result<Self, ExportFault> {
        let samples = samples.into_iter();
        let raw = RawSeries {
            name: SeriesName::of_metric(labels),
            samples: samples
                .map(|(time, value)| RawSample::at(time, value))
                .collect(),
            ..RawSeries::default()
        };
        raw.assemble(RowTiming::End, false, options, &mut Vec::new())
    }
}
