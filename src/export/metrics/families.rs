//! Gathers samples into metric families.
//!
//! A scrape has thousands of samples, and allocating each one's labels would be most of its cost.
//! So a set of labels is a linked list, and sets with the same first labels share those nodes.

use std::{collections::BTreeMap, iter, ops::Range};

use prometheus::{
    TextEncoder,
    proto::{Counter, Gauge, LabelPair, Metric, MetricFamily, MetricType},
};

use super::value::MetricValue;

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

#[derive(Debug, Default)]
pub struct MetricFamilies {
    /// By the prefix and the rest of their names.
    families: BTreeMap<(&'static str, &'static str), MetricSamples>,
    labels: Vec<LabelNode>,
    /// The values of all labels, concatenated.
    values: String,
}

#[derive(Debug)]
pub struct MetricSamples {
    pub help: &'static str,
    pub kind: MetricType,
    pub samples: Vec<(LabelSetId, f64)>,
}

/// A set of labels, as the index of its last node.
#[derive(Clone, Copy, Debug)]
pub struct LabelSetId(Option<usize>);

#[derive(Debug)]
struct LabelNode {
    before: LabelSetId,
    name: &'static str,
    value: Range<usize>,
}

/// Adds samples whose names share a prefix, and which share some labels.
#[derive(Debug)]
pub struct MetricScope<'a> {
    families: &'a mut MetricFamilies,
    prefix: &'static str,
    labels: LabelSetId,
}

impl MetricFamilies {
    pub fn scope(
        &mut self,
        prefix: &'static str,
        labels: &[(&'static str, &str)],
    ) -> MetricScope<'_> {
        let labels = (labels.iter()).fold(LabelSetId(None), |before, (name, value)| {
            self.label(before, name, value)
        });
        MetricScope {
            families: self,
            prefix,
            labels,
        }
    }

    /// Each with its name.
    pub fn iter(&self) -> impl Iterator<Item = (String, &MetricSamples)> {
        (self.families.iter()).map(|((prefix, name), family)| (format!("{prefix}_{name}"), family))
    }

    /// Names and values, the last one first.
    pub fn pairs(&self, labels: LabelSetId) -> impl Iterator<Item = (&str, &str)> {
        let last = |labels: LabelSetId| labels.0.map(|index| &self.labels[index]);
        iter::successors(last(labels), move |label| last(label.before))
            .map(|label| (label.name, &self.values[label.value.clone()]))
    }

    pub fn encode(&self) -> prometheus::Result<String> {
        // One message is reused for every family, which saves allocating labels that repeat.
        let (mut text, mut encoded) = (String::new(), [MetricFamily::default()]);
        for (name, family) in self.iter() {
            let [into] = &mut encoded;
            into.set_name(name);
            into.set_help(family.help.to_owned());
            into.set_field_type(family.kind);
            let metrics = into.mut_metric();
            metrics.resize_with(family.samples.len(), Metric::default);
            for (metric, &(labels, value)) in metrics.iter_mut().zip(&family.samples) {
                self.set_labels(metric, labels);
                set_value(metric, family.kind, value);
            }
            TextEncoder::new().encode_utf8(&encoded, &mut text)?;
        }
        Ok(text)
    }

    fn label(&mut self, before: LabelSetId, name: &'static str, value: &str) -> LabelSetId {
        let start = self.values.len();
        self.values.push_str(value);
        self.labels.push(LabelNode {
            before,
            name,
            value: start..self.values.len(),
        });
        LabelSetId(Some(self.labels.len() - 1))
    }

    fn set_labels(&self, metric: &mut Metric, labels: LabelSetId) {
        let mut pairs = metric.take_label();
        pairs.resize_with(self.pairs(labels).count(), LabelPair::default);
        for (pair, (name, value)) in pairs.iter_mut().rev().zip(self.pairs(labels)) {
            if pair.name() != name {
                pair.set_name(name.to_owned());
            }
            if pair.value() != value {
                pair.set_value(value.to_owned());
            }
        }
        metric.set_label(pairs);
    }
}

impl MetricScope<'_> {
    /// The same scope with one more label.
    pub fn with(&mut self, name: &'static str, value: &str) -> MetricScope<'_> {
        MetricScope {
            labels: self.families.label(self.labels, name, value),
            families: self.families,
            prefix: self.prefix,
        }
    }

    pub fn gauge(&mut self, name: &'static str, help: &'static str, value: impl MetricValue) {
        value.each(self, &mut |out, value| {
            out.sample(name, help, MetricType::GAUGE, value);
        });
    }

    pub fn counter(&mut self, name: &'static str, help: &'static str, value: impl MetricValue) {
        value.each(self, &mut |out, value| {
            out.sample(name, help, MetricType::COUNTER, value);
        });
    }

    fn sample(&mut self, name: &'static str, help: &'static str, kind: MetricType, value: f64) {
        if !value.is_finite() {
            return;
        }
        // The encoder writes no exponents, so 1e-300 would take 300 digits.
        let value = if value.abs() < 1e-40 { 0.0 } else { value };
        let family = self.families.families.entry((self.prefix, name));
        let family = family.or_insert(MetricSamples {
            help,
            kind,
            samples: Vec::new(),
        });
        family.samples.push((self.labels, value));
    }
}

fn set_value(metric: &mut Metric, kind: MetricType, value: f64) {
    if kind == MetricType::COUNTER {
        let mut counter = Counter::default();
        counter.set_value(value);
        metric.set_counter(counter);
    } else {
        let mut gauge = Gauge::default();
        gauge.set_value(value);
        metric.set_gauge(gauge);
    }
}
