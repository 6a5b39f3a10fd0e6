//! A calculator's result, built once and shown as text or as JSON.

use std::fmt;

use serde_json::Value;

use crate::{
    export::text::columns,
    theory::SampledProbability,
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
        let row: Vec<_> = headings.iter().map(|&heading| heading.to_owned()).collect();
        self.tables.push(if row.is_empty() {
            Vec::new()
        } else {
            vec![row]
        });
    }

    /// Adds a row to the last table. Each figure goes into the JSON at its dotted path, where a
    /// number is the next index of a list.
    pub fn row(
        &mut self,
        label: impl fmt::Display,
        cells: impl IntoIterator<Item = (impl AsRef<str>, OutputValue)>,
    ) {
        let mut row = vec![label.to_string()];
        for (path, figure) in cells {
            row.push(figure.to_string());
            self.record(path.as_ref(), figure);
        }
        if let Some(table) = self.tables.last_mut() {
            table.push(row);
        }
    }

    /// A row of one figure. If that is unknown, the JSON has a null and the text has no row.
    pub fn line(&mut self, label: impl fmt::Display, path: &str, figure: impl Into<OutputValue>) {
        match figure.into() {
            OutputValue::Unknown => self.record(path, OutputValue::Unknown),
            figure => self.row(label, [(path, figure)]),
        }
    }

    /// A figure for the JSON alone.
    pub fn record(&mut self, path: &str, figure: OutputValue) {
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
        *place = figure.json();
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
    BytesPerSecond(f64),
    Bytes(f64),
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
        match self {
            Self::BytesPerSecond(x)
            | Self::Bytes(x)
            | Self::Seconds(x)
            | Self::Share(x)
            | Self::PerByte(x)
            | Self::PerSecond(x)
            | Self::Number(x) => {
                // Adding zero turns −0 into 0.
                x.is_finite().then_some(x + 0.0)
            }
            _ => None,
        }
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
    fn from(figure: Option<OutputValue>) -> Self {
        figure.unwrap_or(Self::Unknown)
    }
}

impl fmt::Display for OutputValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SPANS: std::ops::Range<f64> = 1e-6..1e10;
        match (*self, self.number()) {
            (Self::BytesPerSecond(_), Some(x)) => Rate::from_bytes_per_second(x).fmt(f),
            (Self::Bytes(_), Some(x)) => Size::from_bytes(x).fmt(f),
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
        let mut sheet = ModelOutput::default();
        sheet.say("So.");
        sheet.table(&[]);
        sheet.row(
            "a",
            [
                ("list.0.x", OutputValue::Share(f64::NAN)),
                ("list.1.x", OutputValue::Bytes(f64::INFINITY)),
            ],
        );
        assert_eq!(sheet.to_string(), "So.\n\n  a  -  -\n");
        assert_eq!(
            sheet.json(),
            &serde_json::json!({"list": [{"x": null}, {"x": null}]})
        );
    }
}
