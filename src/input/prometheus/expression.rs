//! The unit and the metric of the usual queries for a rate, whose results have no name.

use super::{MetricLabels, reply::NAME_LABEL};
use crate::units::Span;

/// Aggregations that keep the unit.
const AGGREGATIONS: [&str; 4] = ["sum", "max", "min", "avg"];

/// A query such as `sum by (site) (rate(ifHCInOctets{ifName="Te0"}[10m])) * 8`.
#[derive(Debug, PartialEq, Eq)]
pub struct CounterRate {
    metric: String,
    /// `B/s` or `bit/s`.
    pub unit: &'static str,
    /// The time that each value is an average of. `irate` has none.
    pub window: Option<Span>,
}

impl CounterRate {
    /// `None` for anything but the rate of one counter of bytes, perhaps aggregated, perhaps times 8.
    /// The unit of any other query must be stated, since it may scale its values in any way.
    pub fn recognise(query: &str) -> Option<Self> {
        let text = without_selectors(query)
            .replace('*', " * ")
            .replace('(', " ( ")
            .replace(')', " ) ");
        let (mut words, mut kept) = (text.split_whitespace(), Vec::new());
        while let Some(word) = words.next() {
            match word {
                "by" | "without" => _ = words.find(|&word| word == ")"),
                "(" | ")" => {}
                _ if AGGREGATIONS.contains(&word) => {}
                _ => kept.push(word),
            }
        }
        let (metric, unit) = match kept[..] {
            ["rate" | "irate", metric] => (metric, "B/s"),
            ["8", "*", "rate" | "irate", metric] | ["rate" | "irate", metric, "*", "8"] => {
                (metric, "bit/s")
            }
            _ => return None,
        };
        let is_name = metric
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || c == '_');
        let counts_bytes = ["_bytes", "_bytes_total", "Octets"]
            .iter()
            .any(|end| metric.ends_with(end));
        let window = (query.rsplit_once('[').filter(|_| kept.contains(&"rate")))
            .and_then(|(_, rest)| rest.split_once(']')?.0.parse().ok());
        (is_name && counts_bytes).then(|| Self {
            metric: metric.to_owned(),
            unit,
            window,
        })
    }

    /// A result's labels with the name that `rate` dropped, which tells the direction.
    pub fn named(&self, labels: &MetricLabels) -> MetricLabels {
        let mut labels = labels.clone();
        labels.insert(NAME_LABEL.to_owned(), self.metric.clone());
        labels
    }
}

/// Leaves out strings, and all that is in braces or square brackets.
fn without_selectors(query: &str) -> String {
    let (mut kept, mut depth, mut chars) = (String::new(), 0, query.chars());
    while let Some(c) = chars.next() {
        match c {
            '"' | '\'' | '`' => {
                while let Some(inner) = chars.next().filter(|&inner| inner != c) {
                    if inner == '\\' && c != '`' {
                        chars.next();
                    }
                }
            }
            '{' | '[' => depth += 1,
            '}' | ']' => depth -= 1,
            _ if depth == 0 => kept.push(c),
            _ => {}
        }
    }
    kept
}
