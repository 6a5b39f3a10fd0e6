//! Sends range queries to a Prometheus.

use std::{fs::File, io::Read, path::Path, thread, time::Duration};

use anyhow::{Context, ensure};
use base64::{Engine, prelude::BASE64_STANDARD};
use ureq::http::{HeaderValue, Uri, header};

use crate::{
    cli::{UsageError, client::system_roots},
    input::prometheus::{PrometheusError, RangeQuery, RangeReply},
};

/// Just over the two minutes that Prometheus gives a query, so that its own error arrives first.
const TIMEOUT: Duration = Duration::from_secs(150);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The waits before a request is sent again.
const RETRY_SECONDS: [u64; 2] = [1, 4];

/// A larger page is dropped and asked for in halves, which bounds the memory.
const MAX_PAGE_BYTES: u64 = 16 << 20;

const MAX_CREDENTIALS_BYTES: u64 = 16 << 10;

pub struct PrometheusClient {
    agent: ureq::Agent,
    /// Of `query_range`.
    pub url: String,
    authorization: Option<HeaderValue>,
}

impl PrometheusClient {
    pub fn new(address: &str, credentials: Option<&Path>) -> anyhow::Result<Self> {
        let scheme = if address.contains("://") {
            ""
        } else {
            "http://"
        };
        let base = address.trim_end_matches('/').trim_end_matches("/api/v1");
        let url = format!("{scheme}{base}/api/v1/query_range");
        // The address is not repeated here, since it may hold a password.
        let usage = |text: &str| UsageError(format!("--prometheus: {text}"));
        let uri = url.parse::<Uri>().ok().filter(|uri| {
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.path().ends_with("/query_range")
        });
        let uri = uri.ok_or_else(|| usage("give a URL such as https://prometheus.example:9090"))?;
        if uri
            .authority()
            .is_some_and(|authority| authority.as_str().contains('@'))
        {
            let text = "other users can see a password in the URL; put USER:PASSWORD in a --credentials-file";
            return Err(usage(text).into());
        }
        let read = |path: &Path| {
            authorization(path).with_context(|| format!("--credentials-file {}", path.display()))
        };
        let config = ureq::Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(None)
            .tls_config(system_roots());
        Ok(Self {
            agent: config.build().new_agent(),
            url,
            authorization: credentials.map(read).transpose()?,
        })
    }

    /// Tries again while the server is busy or restarting, since a long history takes hundreds of pages.
    pub fn ask(&self, page: &RangeQuery) -> Result<RangeReply, PrometheusError> {
        for seconds in RETRY_SECONDS {
            match self.ask_once(page) {
                Err(PrometheusError::Busy(_)) => thread::sleep(Duration::from_secs(seconds)),
                reply => return reply,
            }
        }
        self.ask_once(page)
    }

    fn ask_once(&self, page: &RangeQuery) -> Result<RangeReply, PrometheusError> {
        let mut request = (self.agent.get(&self.url))
            .query("query", &page.query)
            .query("start", page.start.seconds().to_string())
            .query("end", page.end.seconds().to_string())
            .query("step", page.step.seconds().to_string());
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let failed = |error: ureq::Error| match error {
            ureq::Error::BodyExceedsLimit(_) => {
                PrometheusError::TooLarge("a reply of over 16 MiB".to_owned())
            }
            _ if error.to_string().contains("certificate") => PrometheusError::NoReply(format!(
                "{error}; for a private authority, name its certificate in SSL_CERT_FILE"
            )),
            _ => PrometheusError::NoReply(error.to_string()),
        };
        let mut response = request.call().map_err(failed)?;
        let body = response
            .body_mut()
            .with_config()
            .limit(MAX_PAGE_BYTES)
            .read_to_vec();
        RangeReply::parse(response.status().as_u16(), &body.map_err(failed)?)
    }
}

/// Basic for `USER:PASSWORD`, and otherwise a bearer token, which cannot have a colon.
fn authorization(path: &Path) -> anyhow::Result<HeaderValue> {
    let mut text = String::new();
    File::open(path)?
        .take(MAX_CREDENTIALS_BYTES)
        .read_to_string(&mut text)?;
    let secret = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\r', '\n']);
    ensure!(
        !secret.trim().is_empty() && !secret.contains(char::is_control),
        "it must have one line: a bearer token, or USER:PASSWORD"
    );
    let mut value = HeaderValue::try_from(match secret.contains(':') {
        true => format!("Basic {}", BASE64_STANDARD.encode(secret)),
        false => format!("Bearer {}", secret.trim()),
    })?;
    value.set_sensitive(true);
    Ok(value)
}
