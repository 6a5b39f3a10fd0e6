//! A calculator's result, built once and shown as text or as JSON.

use std::fmt;

use serde_json::Value;

use crate::{
    export::text::columns,
    theory::{Decay, SampledProbability},
    units::{Probability, Rate, Size, Span, grouped, rounded},
};

/// An answer in words, and the tables of figures under it.
#[derive(Debug, Default)]
pub struct ModelOutput {
    answer: Vec<String>,
    tables: Vec<Vec<Vec<String>>>,
    json: Value,
}

impl ModelOutput {
    pub fn say(&mut self, sentence: impl Into<String>) {
        self.answer.push(sentence.into());
    }

    /// Starts a table, with these headings if there are any.
    pub fn table(&mut self, headings: &[&str]) {
        let row = headings.iter().map(|&heading| heading.to_owned()).collect();
        self.tables
            .push(Vec::from_iter((!headings.is_empty()).then_some(row)));
    }

    /// Adds a row to the last table. Each value also goes into the JSON, at `path` with the value's
    /// key in place of `*`.
    pub fn row<'a>(
        &mut self,
        label: impl fmt::Display,
        path: &str,
        cells: impl IntoIterator<Item = (&'a str, OutputValue)>,
    ) {
        let mut row = vec![label.to_string()];
        for (key, value) in cells {
            row.push(value.to_string());
            self.record(&path.replace('*', key), value);
        }
        if let Some(table) = self.tables.last_mut() {
            table.push(row);
        }
    }

    /// A row of one value. If that is unknown, the JSON has a null and the text has no row.
    pub fn line(&mut self, label: impl fmt::Display, path: &str, value: impl Into<OutputValue>) {
        match value.into() {
            OutputValue::Unknown => self.record(path, OutputValue::Unknown),
            value => self.row(label, path, [("", value)]),
        }
    }

    /// The rows of an importance-sampling estimate.
    pub fn simulated(&mut self, indent: &str, path: &str, sampled: Option<SampledProbability>) {
        let label = format!("{indent}simulated (95% interval)");
        self.line(label, path, sampled.map(OutputValue::Simulated));
        if let Some(gain) = sampled.and_then(|sampled| sampled.gain) {
            let label = format!("{indent}gain over plain simulation");
            self.line(label, &format!("{path}.gain"), OutputValue::Number(gain));
        }
    }

    /// A value for the JSON alone. The `path` has dots between keys; a number is an index of a list.
    pub fn record(&mut self, path: &str, value: OutputValue) {
        let place = path.split('.').fold(&mut self.json, |parent, key| {
            let Ok(index) = key.parse::<usize>() else {
                return &mut parent[key];
            };
            if parent.is_null() {
                *parent = Value::Array(Vec::new());
            }
            if let Some(list) = parent.as_array_mut().filter(|list| list.len() == index) {
                list.push(Value::Null);
            }
            &mut parent[index]
        });
        *place = value.json();
    }

    pub fn json(&self) -> &Value {
        &self.json
    }
}

impl fmt::Display for ModelOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.answer.join("\n"))?;
        for rows in self.tables.iter().filter(|rows| !rows.is_empty()) {
            writeln!(f, "\n{}", columns(rows))?;
        }
        Ok(())
    }
}

/// One result, in bytes and seconds. A number that is not finite is shown as unknown.
#[derive(Clone, Copy, Debug)]
pub enum OutputValue {
    Speed(Rate),
    Amount(Size),
    /// Not a [`Span`], since a model's times may be under a nanosecond or over centuries.
    Seconds(f64),
    Share(f64),
    PerByte(f64),
    PerSecond(f64),
    Number(f64),
    Count(u64),
    Flag(bool),
    /// The JSON has it in snake case.
    Name(&'static str),
    Simulated(SampledProbability),
    Unknown,
}

impl OutputValue {
    fn number(self) -> Option<f64> {
        let x = match self {
            Self::Speed(rate) => rate.bytes_per_second(),
            Self::Amount(size) => size.bytes(),
            Self::Seconds(x) | Self::Share(x) | Self::Number(x) => x,
            Self::PerByte(x) | Self::PerSecond(x) => x,
            _ => return None,
        };
        // Adding zero turns −0 into 0.
        x.is_finite().then_some(x + 0.0)
    }

    pub fn bytes(bytes: f64) -> Self {
        Self::Amount(Size::from_bytes(bytes))
    }

    fn json(self) -> Value {
        match self {
            Self::Count(count) => count.into(),
            Self::Flag(flag) => flag.into(),
            Self::Name(name) => name.to_lowercase().replace(' ', "_").into(),
            Self::Simulated(sampled) => serde_json::json!(sampled),
            _ => self.number().into(),
        }
    }
}

impl From<Option<OutputValue>> for OutputValue {
    fn from(value: Option<OutputValue>) -> Self {
        value.unwrap_or(Self::Unknown)
    }
}

impl From<Decay> for OutputValue {
    fn from(decay: Decay) -> Self {
        decay.rate().map(Self::PerByte).into()
    }
}

impl fmt::Display for OutputValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SPANS: std::ops::Range<f64> = 1e-6..1e10;
        match (*self, self.number()) {
            (Self::Speed(_), Some(x)) => Rate::from_bytes_per_second(x).fmt(f),
            (Self::Amount(_), Some(x)) => Size::from_bytes(x).fmt(f),
            (Self::Seconds(_), Some(x)) if SPANS.contains(&x) => Span::from(x).fmt(f),
            (Self::Seconds(_), Some(x)) => write!(f, "{} s", rounded(x)),
            (Self::Share(_), Some(x)) => f.write_str(&Probability::describe(x)),
            (Self::PerByte(_), Some(x)) => write!(f, "{} /B", rounded(x)),
            (Self::PerSecond(_), Some(x)) => write!(f, "{} /s", rounded(x)),
            (_, Some(x)) => f.write_str(&rounded(x)),
            (Self::Count(count), _) => f.write_str(&grouped(count)),
            (Self::Flag(flag), _) => f.write_str(if flag { "yes" } else { "no" }),
            (Self::Name(name), _) => f.write_str(name),
            (Self::Simulated(sampled), _) => {
                let [estimate, low, high] =
                    [sampled.estimate, sampled.low, sampled.high].map(Self::Share);
                write!(f, "{estimate} ({low} to {high})")
            }
            _ => f.write_str("-"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_not_finite_is_unknown_in_both_forms() {
        let mut out = ModelOutput::default();
        out.say("So.");
        out.table(&[]);
        out.row(
            "a",
            "list.*.x",
            [
                ("0", OutputValue::Share(f64::NAN)),
                ("1", OutputValue::bytes(f64::INFINITY)),
            ],
        );
        assert_eq!(out.to_string(), "So.\n\n  a  -  -\n");
        assert_eq!(
            out.json(),
            &serde_json::json!({"list": [{"x": null}, {"x": null}]})
        );
    }
}
