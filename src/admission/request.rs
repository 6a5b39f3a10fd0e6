//! What a caller asks for, and the JSON that it comes in.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::error::Category;
use utoipa::ToSchema;

use super::MatchFields;
use crate::{
    input::Direction,
    measure::FlowMatch,
    units::{Rate, Span, grouped},
};

/// In bytes. Room for a SIP Call-ID or a URL.
pub const MAX_ID: usize = 255;
/// The largest count in one request. It is far above what a link carries, and keeps sums exact.
const MAX_FLOWS: u64 = 1_000_000_000;
/// Longer than most calls, yet short enough that a crashed caller's reservation soon ends.
const DEFAULT_TTL: Span = Span::from_secs(3600);
const MAX_TTL: Span = Span::from_secs(366 * 86_400);

#[derive(Clone, Debug, PartialEq)]
pub struct AdmissionRequest {
    pub flows: RequestedFlows,
    pub ttl: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RequestedFlows {
    pub kind: FlowDescription,
    pub count: u64,
    pub class: Option<String>,
    /// `None` leaves it to each link: the direction that is worse off.
    pub direction: Option<Direction>,
    /// Which packets are theirs, if the caller knows.
    pub matching: Option<FlowMatch>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FlowDescription {
    Rate(Rate),
    Profile(String),
}

/// Flows to make room for. Give either a rate or a profile.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "an object")]
#[schema(as = AdmissionRequest)]
pub struct RequestBody {
    /// The constant rate of each flow, with its unit.
    #[schema(example = "2Mbit", value_type = Option<String>)]
    rate: Option<TextOrNumber>,
    /// The name of a built-in or configured profile.
    profile: Option<String>,
    /// How many such flows; 1 if not given.
    #[schema(minimum = 1, maximum = 1_000_000_000, value_type = Option<u64>)]
    count: Option<f64>,
    /// The traffic class. Required on a link that serves its classes in priority.
    class: Option<String>,
    /// The direction in which the flows send; the one that is worse off if not given.
    direction: Option<Direction>,
    /// Which packets are theirs. They are then measured apart from other traffic.
    #[serde(rename = "match")]
    matching: Option<MatchFields>,
    /// How long the reservation lasts unless it is asked for again: a time with its unit, or seconds; 1h if not given.
    ttl: Option<TextOrNumber>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected text or a number")]
#[schema(as = Quantity)]
pub(super) enum TextOrNumber {
    Text(String),
    Number(f64),
}

#[derive(Debug, thiserror::Error)]
pub enum MalformedRequest {
    #[error(r#"the body is not JSON ({0}); send {{"rate": "2Mbit"}} or {{"profile": "voice", "count": 10}}"#)]
    Syntax(String),
    #[error("{0}")]
    Content(String),
}

impl AdmissionRequest {
    pub fn parse(json: &[u8]) -> Result<Self, MalformedRequest> {
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let mut parser = serde_json::Deserializer::from_slice(json);
        let body: RequestBody = serde_path_to_error::deserialize(&mut parser).map_err(|cause| {
            match cause.inner().classify() {
                Category::Data => MalformedRequest::Content(cause.to_string()),
                _ => MalformedRequest::Syntax(cause.inner().to_string()),
            }
        })?;
        (parser.end()).map_err(|cause| MalformedRequest::Syntax(cause.to_string()))?;
        // Serde would take the fields from a list, in their order.
        if !json.trim_ascii_start().starts_with(b"{") {
            return Err(MalformedRequest::Content("expected an object".to_owned()));
        }
        body.try_into()
    }
}

impl TryFrom<RequestBody> for AdmissionRequest {
    type Error = MalformedRequest;

    fn try_from(body: RequestBody) -> Result<Self, MalformedRequest> {
        let fault = |field: &str, cause: &dyn fmt::Display| {
            MalformedRequest::Content(format!("{field}: {cause}"))
        };
        let kind = match (body.rate, body.profile) {
            (Some(rate), None) => {
                let rate: Rate =
                    (rate.to_string().parse()).map_err(|cause| fault("rate", &cause))?;
                if rate.bytes_per_second() < 0.125 {
                    return Err(fault("rate", &"must be at least 1 bit/s"));
                }
                FlowDescription::Rate(rate)
            }
            (None, Some(name)) => FlowDescription::Profile(name),
            _ => return Err(fault("rate, profile", &"give exactly one of the two")),
        };
        let count = body.count.unwrap_or(1.0);
        if !(1.0..=MAX_FLOWS as f64).contains(&count) || count.fract() != 0.0 {
            return Err(fault(
                "count",
                &format_args!("must be a whole number from 1 to {}", grouped(MAX_FLOWS)),
            ));
        }
        let ttl = match body.ttl {
            None => DEFAULT_TTL,
            Some(TextOrNumber::Number(seconds)) => seconds.into(),
            Some(TextOrNumber::Text(text)) => text.parse().map_err(|cause| fault("ttl", &cause))?,
        };
        if ttl == Span::ZERO || ttl > MAX_TTL {
            return Err(fault(
                "ttl",
                &format_args!("must be above zero and at most {MAX_TTL}"),
            ));
        }
        let matching = body.matching.map(FlowMatch::try_from).transpose();
        let flows = RequestedFlows {
            kind,
            count: count as u64,
            class: body.class,
            direction: body.direction,
            matching: matching.map_err(MalformedRequest::Content)?,
        };
        Ok(Self { flows, ttl })
    }
}

impl fmt::Display for TextOrNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}

impl RequestedFlows {
    /// `None` for a constant rate.
    pub fn profile(&self) -> Option<&str> {
        match &self.kind {
            FlowDescription::Rate(_) => None,
            FlowDescription::Profile(name) => Some(name),
        }
    }
}

impl fmt::Display for RequestedFlows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.count == 1 { "" } else { "s" };
        write!(f, "{} flow{plural} of ", grouped(self.count))?;
        match &self.kind {
            FlowDescription::Rate(rate) => write!(f, "{rate}")?,
            FlowDescription::Profile(name) => write!(f, "{name:?}")?,
        }
        (self.class.iter()).try_for_each(|class| write!(f, " in class {class:?}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_a_rate_or_a_profile() {
        let parse = |json: &str| AdmissionRequest::parse(json.as_bytes()).unwrap();
        let plain = parse(r#"{"rate": "2Mbit"}"#);
        assert_eq!(plain.flows.to_string(), "1 flow of 2 Mbit/s");
        assert_eq!(plain.ttl, DEFAULT_TTL);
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
            (r#"{"rate": "1bit", "direction": "up"}"#, "direction: "),
            (r#"{"rate": "1bit", "match": {}}"#, "match: give a source"),
            (r#"{"rate": "1bit", "match": "host a"}"#, "match: "),
            (r#"{"rate": "1bit", "match": {"src": "::1"}}"#, "`source`"),
            (
                r#"{"rate": "1bit", "match": {"source": "a"}}"#,
                "match.source: ",
            ),
            (
                r#"{"rate": "1bit", "match": {"port": 65536}}"#,
                "match.port: ",
            ),
            (
                r#"{"rate": "1bit", "match": {"port": "9-1"}}"#,
                "match.port: ",
            ),
            (
                r#"{"rate": "1bit", "match": {"port": 1, "protocol": 1}}"#,
                "no ports",
            ),
            (
                r#"{"rate": "1bit", "match": {"source": "::1", "destination": "192.0.2.1"}}"#,
                "IPv6",
            ),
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
            let fault = AdmissionRequest::parse(json.as_bytes())
                .unwrap_err()
                .to_string();
            assert!(fault.contains(complaint), "{json}: {fault}");
        }
    }
}
