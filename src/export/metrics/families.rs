//! Gathers samples into metric families.

use std::collections::BTreeMap;

use prometheus::{
    TextEncoder,
    proto::{Counter, Gauge, LabelPair, Metric, MetricFamily, MetricType},
};

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// By the prefix and the rest of their names.
#[derive(Debug, Default)]
pub struct Families(BTreeMap<(&'static str, &'static str), MetricFamily>);

/// Adds samples whose names share a prefix, and which share some labels.
#[derive(Debug)]
pub struct Scope<'a> {
    families: &'a mut Families,
    prefix: &'static str,
    labels: Vec<LabelPair>,
}

impl Families {
    pub fn scope(&mut self, prefix: &'static str, labels: &[(&str, &str)]) -> Scope<'_> {
        Scope {
            families: self,
            prefix,
            labels: labels.iter().copied().map(pair).collect(),
        }
    }

    pub fn encode(self) -> prometheus::Result<String> {
        TextEncoder::new().encode_to_string(&self.into_families())
    }

    pub fn into_families(self) -> Vec<MetricFamily> {
        self.0.into_values().collect()
    }
}

impl Scope<'_> {
    /// The same scope with one more label.
    pub fn with(&mut self, name: &str, value: &str) -> Scope<'_> {
        let labels = self
            .labels
            .iter()
            .cloned()
            .chain([pair((name, value))])
            .collect();
        Scope {
            families: self.families,
            prefix: self.prefix,
            labels,
        }
    }

    pub fn gauge(&mut self, name: &'static str, help: &str, value: impl Into<Option<f64>>) {
        self.sample(name, help, MetricType::GAUGE, value.into());
    }

    pub fn counter(&mut self, name: &'static str, help: &str, value: impl Into<Option<f64>>) {
        self.sample(name, help, MetricType::COUNTER, value.into());
    }

    fn sample(&mut self, name: &'static str, help: &str, kind: MetricType, value: Option<f64>) {
        let Some(value) = value.filter(|value| value.is_finite()) else {
            return;
        };
        // The encoder writes no exponents, so 1e-300 would take 300 digits.
        let value = if value.abs() < 1e-40 { 0.0 } else { value };
        let mut metric = Metric::from_label(self.labels.clone());
        if kind == MetricType::COUNTER {
            let mut counter = Counter::default();
            counter.set_value(value);
            metric.set_counter(counter);
        } else {
            let mut gauge = Gauge::default();
            gauge.set_value(value);
            metric.set_gauge(gauge);
        }
        let family = self
            .families
            .0
            .entry((self.prefix, name))
            .or_insert_with(|| {
                let mut family = MetricFamily::default();
                family.set_name(format!("{}_{name}", self.prefix));
                family.set_help(help.to_owned());
                family.set_field_type(kind);
                family
            });
        family.mut_metric().push(metric);
    }
}

fn pair((name, value): (&str, &str)) -> LabelPair {
    let mut pair = LabelPair::default();
    pair.set_name(name.to_owned());
    pair.set_value(value.to_owned());
    pair
}
