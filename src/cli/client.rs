//! Asks a running daemon over HTTP.

use std::{fmt::Write, io::ErrorKind, sync::Arc, time::Duration};

use anyhow::{anyhow, bail};
use serde_json::Value;
use ureq::{
    http::{Method, Request, StatusCode, header},
    tls::{RootCerts, TlsConfig},
};

use super::UsageError;
use crate::config::DEFAULT_LISTEN;

/// A daemon answers in milliseconds; this allows for a slow disk and a slow path.
const TIMEOUT: Duration = Duration::from_secs(10);
/// The largest answer that is read: enough for the reports of 256 links with their classes.
const MAX_BYTES: u64 = 512 << 20;

#[derive(Debug, clap::Args)]
pub struct DaemonClient {
    /// Where the daemon listens, as HOST:PORT, or as an http:// or https:// URL. TLS trusts the
    /// system's certificates, or those in SSL_CERT_FILE [default: EBBD_LISTEN, or 127.0.0.1:19473]
    #[arg(long, visible_alias = "listen", value_name = "ADDRESS")]
    daemon: Option<String>,
}

#[derive(Debug)]
pub struct DaemonReply {
    pub status: StatusCode,
    /// Null if it was empty.
    pub body: Value,
}

/// TLS that trusts the system's root certificates, or those in `SSL_CERT_FILE` if that is set.
pub fn system_roots() -> TlsConfig {
    #[expect(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds far faster than aws-lc"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    TlsConfig::builder()
        .unversioned_rustls_crypto_provider(provider)
        .root_certs(RootCerts::PlatformVerifier)
        .build()
}

impl DaemonClient {
    /// The JSON at a path, which must be there.
    pub fn get(&self, path: &[&str]) -> anyhow::Result<Value> {
        let DaemonReply { status, body } = self.send(Method::GET, path, None, None)?;
        if !status.is_success() {
            bail!("{} answered {status}: {body}", self.url(path));
        }
        Ok(body)
    }

    /// Fails only if there is no answer, or none in JSON. The parts of `path` may hold any text.
    pub fn send(
        &self,
        method: Method,
        path: &[&str],
        body: Option<&Value>,
        token: Option<&str>,
    ) -> anyhow::Result<DaemonReply> {
        let url = self.url(path);
        if !["http://", "https://"]
            .iter()
            .any(|it| url.to_ascii_lowercase().starts_with(it))
        {
            bail!(UsageError(
                "--daemon: give HOST:PORT, or an http:// or https:// URL".to_owned()
            ));
        }
        let mut request = Request::builder()
            .method(method)
            .uri(&url)
            .header(header::CONTENT_TYPE, "application/json");
        if let Some(token) = token {
            request = request.header(header::AUTHORIZATION, format!("Bearer {token}"));
        }
        let agent = ureq::Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(None)
            .tls_config(system_roots())
            .build()
            .new_agent();
        let exchange = || {
            let mut response =
                agent.run(request.body(body.map(Value::to_string).unwrap_or_default())?)?;
            let text = response
                .body_mut()
                .with_config()
                .limit(MAX_BYTES)
                .read_to_vec()?;
            Ok::<_, ureq::Error>((response.status(), text))
        };
        let (status, text) = exchange().map_err(|cause| {
            let is_refused = matches!(&cause, ureq::Error::Io(it) if it.kind() == ErrorKind::ConnectionRefused);
            let advice = match url.starts_with("https") && !is_refused {
                true => "ebbd itself speaks plain HTTP, so https needs a proxy whose certificate is trusted here or in SSL_CERT_FILE",
                false => "start the daemon, or say where it is with --daemon HOST:PORT",
            };
            anyhow!("no answer from {url}: {cause}; {advice}")
        })?;
        let body = match text.is_empty() && status.is_success() {
            true => Value::Null,
            false => serde_json::from_slice(&text)
                .map_err(|_| anyhow!("{url} answered {status}, and not in JSON; is that ebbd?"))?,
        };
        Ok(DaemonReply { status, body })
    }

    fn url(&self, path: &[&str]) -> String {
        let from_environment = || {
            std::env::var("EBBD_LISTEN")
                .ok()
                .filter(|text| !text.is_empty())
        };
        let address = self.daemon.clone().or_else(from_environment);
        let address = address.unwrap_or_else(|| DEFAULT_LISTEN.to_string());
        let scheme = if address.contains("://") {
            ""
        } else {
            "http://"
        };
        let mut url = format!("{scheme}{}", address.trim_end_matches('/'));
        for part in path {
            url.push('/');
            for byte in part.bytes() {
                match byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
                    true => url.push(byte.into()),
                    false => _ = write!(url, "%{byte:02X}"),
                }
            }
        }
        url
    }
}
