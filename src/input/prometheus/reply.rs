//! The reply to one range query.

use std::{borrow::Cow, collections::BTreeMap, io};

use serde::Deserialize;

use crate::units::Timestamp;

pub const NAME_LABEL: &str = "__name__";

/// Of a server's text, the characters that are shown.
const MAX_QUOTED_CHARS: usize = 300;

/// Words with which Prometheus, Thanos, Mimir and VictoriaMetrics say that less should be asked for.
const TOO_LARGE: [&str; 4] = ["too many", "exceed", "timed out", "timeout"];

pub type MetricLabels = BTreeMap<String, String>;

#[derive(Debug, thiserror::Error)]
pub enum PrometheusError {
    #[error("no reply: {0}")]
    NoReply(String),
    #[error("the server is busy or failing, with status {0}; try again later")]
    Busy(String),
    #[error("status {0}: the credentials are missing or wrong; give them with --credentials-file")]
    Unauthorized(u16),
    #[error("the query is too much for the server even in small pages ({0}); ask for fewer series")]
    TooLarge(String),
    #[error("the server refused the query: {0}")]
    Refused(String),
    #[error(
        "status {status}, and not a reply of the query API ({reason}); give the URL that /api/v1 is under"
    )]
    NotApi { status: u16, reason: String },
    #[error("the query has over {0} series; ask for fewer")]
    TooManySeries(usize),
    #[error("cannot use a temporary file, for which TMPDIR names the folder: {0}")]
    Spool(#[from] io::Error),
}

#[derive(Debug)]
pub struct RangeReply {
    /// A value that is not finite is NaN, which stands for unknown.
    pub series: Vec<(MetricLabels, Vec<(Timestamp, f64)>)>,
    pub warnings: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ApiEnvelope<'a> {
    status: String,
    error: Option<String>,
    #[serde(borrow)]
    data: Option<ApiMatrix<'a>>,
    warnings: Option<Vec<String>>,
    /// From VictoriaMetrics.
    #[serde(default)]
    is_partial: bool,
}

#[derive(Deserialize)]
struct ApiMatrix<'a> {
    #[serde(borrow)]
    result: Option<Vec<ApiSeries<'a>>>,
}

#[derive(Deserialize)]
struct ApiSeries<'a> {
    metric: MetricLabels,
    #[serde(borrow)]
    values: Vec<ApiSample<'a>>,
}

#[derive(Deserialize)]
struct ApiSample<'a>(f64, #[serde(borrow)] Cow<'a, str>);

impl RangeReply {
    /// From an HTTP status and body.
    pub fn parse(status: u16, body: &[u8]) -> Result<Self, PrometheusError> {
        let not_api = |reason: &str| PrometheusError::NotApi {
            status,
            reason: quoted(reason),
        };
        let envelope: ApiEnvelope = match (status, serde_json::from_slice(body)) {
            (401 | 403, _) => return Err(PrometheusError::Unauthorized(status)),
            (_, Ok(envelope)) => envelope,
            (413 | 504, Err(_)) => {
                return Err(PrometheusError::TooLarge(format!("status {status}")));
            }
            (429 | 500.., Err(_)) => {
                let text = quoted(&String::from_utf8_lossy(body));
                return Err(PrometheusError::Busy(format!("{status}: {text}")));
            }
            (_, Err(error)) => return Err(not_api(&error.to_string())),
        };
        if envelope.status != "success" {
            let reason = quoted(&envelope.error.unwrap_or(envelope.status));
            let is_too_large = TOO_LARGE.iter().any(|words| reason.contains(words));
            return Err(match is_too_large && !reason.contains("parse error") {
                true => PrometheusError::TooLarge(reason),
                false if matches!(status, 429 | 503) => {
                    PrometheusError::Busy(format!("{status}: {reason}"))
                }
                false => PrometheusError::Refused(reason),
            });
        }
        let sample = |ApiSample(time, value): ApiSample| {
            let value: f64 = value
                .parse()
                .map_err(|_| not_api("a value is not a number"))?;
            Ok((
                timestamp(time),
                if value.is_finite() { value } else { f64::NAN },
            ))
        };
        let result = envelope
            .data
            .ok_or_else(|| not_api("it has no data"))?
            .result;
        let series = result.into_iter().flatten().map(|series| {
            let samples: Result<_, PrometheusError> =
                series.values.into_iter().map(sample).collect();
            Ok((series.metric, samples?))
        });
        // Some versions put remarks on the query among the warnings.
        let warnings = (envelope.warnings.into_iter().flatten())
            .filter(|warning| !warning.starts_with("PromQL info"))
            .chain(
                envelope
                    .is_partial
                    .then(|| "the result is partial".to_owned()),
            );
        Ok(Self {
            series: series.collect::<Result<_, PrometheusError>>()?,
            warnings: warnings.map(|warning| quoted(&warning)).collect(),
        })
    }
}

/// From Unix seconds, to the millisecond as Prometheus keeps them.
pub fn timestamp(seconds: f64) -> Timestamp {
    Timestamp::from_nanos(((seconds * 1e3).round() as i64).saturating_mul(1_000_000))
}

fn quoted(text: &str) -> String {
    let shown = text.trim().chars().take(MAX_QUOTED_CHARS);
    shown
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect()
}
