//! The metrics of many moments as one OpenMetrics text, from which Prometheus can build blocks.
//!
//! The format wants each series whole before the next begins, so the samples wait in a spool.

mod label;
mod spool;

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

pub use label::ExtraLabel;
use prometheus::proto::MetricType;

use self::{
    label::escaped,
    spool::{SampleSpool, SpooledSeries, TimedSample},
};
use super::metrics::MetricFamilies;

/// How every such text begins.
pub const SIGNATURE: &str = "# TYPE ebbd_";

#[derive(Debug)]
pub struct OpenMetricsRecording {
    /// For every series, as a scrape would add `job` and `instance`.
    extra: Vec<ExtraLabel>,
    /// By the name of their samples.
    families: BTreeMap<String, RecordedFamily>,
    spool: SampleSpool,
}

#[derive(Debug)]
struct RecordedFamily {
    help: &'static str,
    kind: MetricType,
    /// By their labels, as written.
    series: BTreeMap<String, SpooledSeries>,
}

#[derive(Debug, thiserror::Error)]
pub enum RecordingError {
    #[error("the label {0:?} is given twice, or is one of ebbd's own; choose another name")]
    LabelTaken(String),
    #[error("cannot keep the samples in a temporary file; set TMPDIR to a folder with room")]
    Spool(#[from] io::Error),
}

impl OpenMetricsRecording {
    pub fn new(extra: Vec<ExtraLabel>) -> Result<Self, RecordingError> {
        Ok(Self {
            extra,
            families: BTreeMap::new(),
            spool: SampleSpool::new()?,
        })
    }

    /// Adds the metrics of a moment, in milliseconds since 1970, that is later than all before it.
    pub fn record(&mut self, millis: u64, metrics: MetricFamilies) -> Result<(), RecordingError> {
        for (name, family) in metrics.iter() {
            let kept = self.families.entry(name).or_insert(RecordedFamily {
                help: family.help,
                kind: family.kind,
                series: BTreeMap::new(),
            });
            for &(own, value) in &family.samples {
                let series = kept.series.entry(labels(metrics.pairs(own), &self.extra)?);
                let chain = series.or_insert_with(|| self.spool.chain());
                self.spool.push(chain, TimedSample { millis, value })?;
            }
        }
        Ok(())
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for (name, RecordedFamily { help, kind, series }) in &self.families {
            // A counter's family goes by its name without the suffix that its samples have.
            let (family, kind) = match kind {
                MetricType::COUNTER => (name.trim_end_matches("_total"), "counter"),
                _ => (name.as_str(), "gauge"),
            };
            writeln!(
                out,
                "# TYPE {family} {kind}\n# HELP {family} {}",
                escaped(help)
            )?;
            for (labels, chain) in series {
                self.spool.read(chain, |TimedSample { millis, value }| {
                    writeln!(
                        out,
                        "{name}{labels} {value} {}.{:03}",
                        millis / 1000,
                        millis % 1000
                    )
                })?;
            }
        }
        writeln!(out, "# EOF")
    }
}

fn labels<'a>(
    own: impl Iterator<Item = (&'a str, &'a str)>,
    extra: &'a [ExtraLabel],
) -> Result<String, RecordingError> {
    let mut all = BTreeMap::new();
    for (name, value) in own.chain(extra.iter().map(ExtraLabel::pair)) {
        if all
            .insert(name, format!("{name}=\"{}\"", escaped(value)))
            .is_some()
        {
            return Err(RecordingError::LabelTaken(name.to_owned()));
        }
    }
    Ok(format!(
        "{{{}}}",
        Vec::from_iter(all.into_values()).join(",")
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn families_and_series_are_grouped_and_escaped() -> anyhow::Result<()> {
        let mut recording = OpenMetricsRecording::new(vec!["job=a\\b".parse()?])?;
        for (millis, risk) in [(1005, None), (2000, Some(0.5))] {
            let mut families = MetricFamilies::default();
            for link in ["\"x\"\n", "y"] {
                let mut scope = families.scope("ebbd", &[("link", link)]);
                scope.counter("bytes_total", "Bytes.", millis as f64);
                scope.gauge("risk", "The \"risk\".", risk);
            }
            recording.record(millis, families)?;
        }
        let mut text = Vec::new();
        recording.write(&mut text)?;
        let expected = r#"# TYPE ebbd_bytes counter
# HELP ebbd_bytes Bytes.
ebbd_bytes_total{job="a\\b",link="\"x\"\n"} 1005 1.005
ebbd_bytes_total{job="a\\b",link="\"x\"\n"} 2000 2.000
ebbd_bytes_total{job="a\\b",link="y"} 1005 1.005
ebbd_bytes_total{job="a\\b",link="y"} 2000 2.000
# TYPE ebbd_risk gauge
# HELP ebbd_risk The \"risk\".
ebbd_risk{job="a\\b",link="\"x\"\n"} 0.5 2.000
ebbd_risk{job="a\\b",link="y"} 0.5 2.000
# EOF
"#;
        assert_eq!(String::from_utf8(text)?, expected);
        Ok(())
    }
}
