//! Exports as JSON. A layout is known by a key of its outermost object, and described by its types.

mod cloudwatch;
mod iperf3;
mod prometheus;
mod records;
mod sysstat;
mod vnstat;

use std::{borrow::Cow, collections::BTreeMap};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{
    Export, ExportFault, MAX_DEPTH,
    xport::{XportMeta, XportRows},
};
use crate::{
    input::{TableOptions, error::InputFault},
    units::Timestamp,
};

type ReadLayout = fn(&str, &TableOptions) -> Result<Export, InputFault>;

/// The first that matches is used. Anything else is read as a list of records.
const LAYOUTS: [(&str, ReadLayout); 12] = [
    ("status", prometheus::response),
    ("metric", prometheus::list),
    ("Datapoints", cloudwatch::statistics),
    ("MetricDataResults", cloudwatch::metric_data),
    ("vnstatversion", vnstat::read),
    ("sysstat", sysstat::read),
    ("intervals", iperf3::report),
    ("event", iperf3::events),
    ("meta", xport),
    ("labels", records::netdata),
    ("jsonrpc", records::result),
    ("api", records::result),
];

pub fn recognises(text: &[u8]) -> bool {
    match text.trim_ascii_start() {
        [b'{', rest @ ..] => {
            rest.trim_ascii_start().starts_with(b"\"")
                || rest.trim_ascii_start().starts_with(b"about")
        }
        [b'[', rest @ ..] => matches!(rest.trim_ascii_start(), [b'{' | b'[', ..]),
        _ => false,
    }
}

pub fn read(text: String, options: &TableOptions) -> Result<Export, InputFault> {
    check_depth(&text)?;
    let first = text.trim_start().strip_prefix('[').unwrap_or(&text);
    if first.trim_start().starts_with('[') {
        return records::rows(parse(&text)?, options);
    }
    let mut objects = serde_json::Deserializer::from_str(first).into_iter::<JsonObject>();
    let keys = objects
        .next()
        .transpose()
        .map_err(malformed)?
        .unwrap_or_default();
    match LAYOUTS.iter().find(|(key, _)| keys.contains_key(*key)) {
        Some((_, read)) => read(&text, options),
        None => records::read(&text, options),
    }
}

/// An object whose values are not parsed yet.
type JsonObject<'a> = BTreeMap<Cow<'a, str>, &'a RawValue>;

fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, ExportFault> {
    serde_json::from_str(text).map_err(malformed)
}

fn malformed(error: serde_json::Error) -> ExportFault {
    let cause = error.to_string().chars().take(200).collect();
    ExportFault::Malformed {
        format: "a JSON export",
        cause,
    }
}

/// serde_json has no limit of its own for the values that it skips.
fn check_depth(text: &str) -> Result<(), ExportFault> {
    let (mut bytes, mut depth, mut in_string) = (text.bytes(), 0_usize, false);
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => drop(bytes.next()),
            (b'[' | b'{', false) if depth == MAX_DEPTH => {
                return Err(ExportFault::TooDeep(MAX_DEPTH));
            }
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// A number, also in quotes. `null`, `"NaN"` and `"+Inf"` are unknown, and held as NaN.
#[derive(Clone, Copy)]
struct JsonNumber(f64);

impl<'de> Deserialize<'de> for JsonNumber {
    fn deserialize<D: serde::Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        match <&RawValue>::deserialize(json)?.get().trim_matches('"') {
            "null" => Ok(Self(f64::NAN)),
            text => match text.parse::<f64>() {
                Ok(number) => Ok(Self(if number.is_finite() { number } else { f64::NAN })),
                Err(_) => Err(serde::de::Error::custom("expected a number")),
            },
        }
    }
}

/// To the microsecond, which is as fine as an f64 holds a date.
pub fn seconds(since_1970: f64) -> Timestamp {
    Timestamp::from_nanos(((since_1970 * 1e6).round() as i64).saturating_mul(1000))
}

fn xport(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    #[derive(Deserialize)]
    struct XportJson<'a> {
        meta: XportMeta,
        #[serde(borrow)]
        data: Vec<&'a RawValue>,
    }
    let XportJson { meta, data } = parse(text)?;
    let mut rows = XportRows::new(meta, options)?;
    for row in data {
        let cells: Vec<JsonNumber> = parse(row.get())?;
        rows.push(&cells.iter().map(|cell| cell.0).collect::<Vec<_>>())?;
    }
    Ok(rows.finish()?)
}
