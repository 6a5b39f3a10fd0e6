//! What a caller asks for, and the JSON that it comes in.

use std::fmt;

use serde::Deserialize;
use serde_json::error::Category;
use utoipa::ToSchema;

use crate::units::{Rate, Span, grouped};

/// In bytes. Room for a SIP Call-ID or a URL.
pub const LONGEST_ID: usize = 255;
/// More than any link of today carries of the thinnest flows.
const MOST_FLOWS: u64 = 1_000_000_000;
/// Outlasts most calls and films, and frees the same day what a caller that crashed has left.
const USUAL_TTL: Span = Span::from_secs(3600);
const LONGEST_TTL: Span = Span::from_secs(366 * 86_400);

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub flows: Flows,
    pub ttl: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Flows {
    pub kind: Kind,
    pub count: u64,
    pub class: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Rate(Rate),
    Profile(String),
}

/// Flows to make room for. Give either a rate or a profile.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "an object")]
#[schema(as = Request)]
pub struct Body {
    /// The constant rate of each flow, with its unit.
    #[schema(example = "2Mbit", value_type = Option<String>)]
    rate: Option<Quantity>,
    /// The name of a built-in or configured profile.
    profile: Option<String>,
    /// How many such flows; 1 if not given.
    #[schema(minimum = 1, maximum = 1_000_000_000, value_type = Option<u64>)]
    count: Option<f64>,
    /// The traffic class. Required on a link that serves its classes in priority.
    class: Option<String>,
    /// How long the reservation lasts unless it is asked for again: a time with its unit, or seconds; 1h if not given.
    ttl: Option<Quantity>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected text such as \"2Mbit\" or \"90s\"")]
enum Quantity {
    Text(String),
    Number(f64),
}

#[derive(Debug, thiserror::Error)]
pub enum Malformed {
    #[error(r#"the body is not JSON ({0}); send {{"rate": "2Mbit"}} or {{"profile": "voice", "count": 10}}"#)]
    Syntax(String),
    #[error("{0}")]
    Content(String),
}

impl Request {
    pub fn parse(json: &[u8]) -> Result<Self, Malformed> {
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let mut parser = serde_json::Deserializer::from_slice(json);
        let body: Body =
            serde_path_to_error::deserialize(&mut parser).map_err(|cause| {
                match cause.inner().classify() {
                    Category::Data => Malformed::Content(cause.to_string()),
                    _ => Malformed::Syntax(cause.inner().to_string()),
                }
            })?;
        (parser.end()).map_err(|cause| Malformed::Syntax(cause.to_string()))?;
        // Serde would take the fields from a list, in their order.
        if !json.trim_ascii_start().starts_with(b"{") {
            return Err(Malformed::Content("expected an object".to_owned()));
        }
        body.try_into()
    }
}

impl TryFrom<Body> for Request {
    type Error = Malformed;

    fn try_from(body: Body) -> Result<Self, Malformed> {
        let fault =
            |field: &str, cause: &dyn fmt::Display| Malformed::Content(format!("{field}: {cause}"));
        let kind = match (body.rate, body.profile) {
            (Some(rate), None) => {
                let text = match rate {
                    Quantity::Text(text) => text,
                    Quantity::Number(number) => number.to_string(),
                };
                let rate: Rate = text.parse().map_err(|cause| fault("rate", &cause))?;
                if rate.bytes_per_second() < 0.125 {
                    return Err(fault("rate", &"must be at least 1 bit/s"));
                }
                Kind::Rate(rate)
            }
            (None, Some(name)) => Kind::Profile(name),
            _ => return Err(fault("rate, profile", &"give exactly one of the two")),
        };
        let count = body.count.unwrap_or(1.0);
        if !(1.0..=MOST_FLOWS as f64).contains(&count) || count.fract() != 0.0 {
            return Err(fault(
                "count",
                &format_args!("must be a whole number from 1 to {}", grouped(MOST_FLOWS)),
            ));
        }
        let ttl = match body.ttl {
            None => USUAL_TTL,
            Some(Quantity::Number(seconds)) => seconds.into(),
            Some(Quantity::Text(text)) => text.parse().map_err(|cause| fault("ttl", &cause))?,
        };
        if ttl == Span::ZERO || ttl > LONGEST_TTL {
            return Err(fault(
                "ttl",
                &format_args!("must be above zero and at most {LONGEST_TTL}"),
            ));
        }
        let (count, class) = (count as u64, body.class);
        let flows = Flows { kind, count, class };
        Ok(Self { flows, ttl })
    }
}

impl Flows {
    /// `None` for a constant rate.
    pub fn profile(&self) -> Option<&str> {
        match &self.kind {
            Kind::Rate(_) => None,
            Kind::Profile(name) => Some(name),
        }
    }
}

impl fmt::Display for Flows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.count == 1 { "" } else { "s" };
        write!(f, "{} flow{plural} of ", grouped(self.count))?;
        match &self.kind {
            Kind::Rate(rate) => write!(f, "{rate}")?,
            Kind::Profile(name) => write!(f, "{name:?}")?,
        }
        (self.class.iter()).try_for_each(|class| write!(f, " in class {class:?}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_a_rate_or_a_profile() {
        let parse = |json: &str| Request::parse(json.as_bytes()).unwrap();
        let plain = parse(r#"{"rate": "2Mbit"}"#);
        assert_eq!(plain.flows.to_string(), "1 flow of 2 Mbit/s");
        assert_eq!(plain.ttl, USUAL_TTL);
        let full = parse(
            "\u{feff} {\"profile\": \"voice\", \"count\": 10.0, \"class\": \"a\", \"ttl\": 90}\r\n",
        );
        assert_eq!(
            full.flows.to_string(),
            r#"10 flows of "voice" in class "a""#
        );
        assert_eq!(full.ttl, parse(r#"{"rate": "1bit", "ttl": "90s"}"#).ttl);
    }

    #[test]
    fn each_fault_is_named() {
        for (json, complaint) in [
            ("", "not JSON"),
            (r#"{"rate": "2Mbit"} x"#, "not JSON"),
            (r#"["2Mbit", null, null, null, null]"#, "object"),
            ("{}", "exactly one"),
            (r#"{"rate": "2Mbit", "profile": "voice"}"#, "exactly one"),
            (r#"{"rate": 2000000}"#, "rate: give a unit"),
            (r#"{"rate": "0Mbit"}"#, "rate: must be"),
            (r#"{"rate": "-1Mbit"}"#, "rate: "),
            (r#"{"rate": "NaN Mbit"}"#, "rate: "),
            (r#"{"rate": "1bit", "rate": "2bit"}"#, "duplicate"),
            (r#"{"profile": "voice", "count": 0}"#, "count: "),
            (r#"{"profile": "voice", "count": 1.5}"#, "count: "),
            (r#"{"profile": "voice", "count": -1}"#, "count: "),
            (r#"{"profile": "voice", "ttl": -5}"#, "ttl: "),
            (r#"{"profile": "voice", "ttl": "2years"}"#, "ttl: "),
            (
                r#"{"profile": "voice", "tll": "5s"}"#,
                "unknown field `tll`",
            ),
        ] {
            let fault = Request::parse(json.as_bytes()).unwrap_err().to_string();
            assert!(fault.contains(complaint), "{json}: {fault}");
        }
    }
}
