//! Who may change reservations.
//!
//! Changes are PUT and DELETE, which no form, link or image can send, and which a script may send
//! to another site only if that site allows it; ebbd allows none. That leaves a page whose own name
//! has been pointed at this machine. Its requests carry an Origin, and that name as their Host.

use std::{
    fs::File,
    io::{self, Read},
    net::IpAddr,
    path::{Path, PathBuf},
};

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, StatusCode, header, request::Parts, uri::Authority},
};
use subtle::ConstantTimeEq;

use super::{HttpState, problem::ErrorResponse};
use crate::config::Config;

/// The credential's name in a systemd unit: `LoadCredential=token:FILE`.
const CREDENTIAL: &str = "token";
const MAX_TOKEN: u64 = 4096;

/// Proof that a request may change reservations.
pub struct WritePermission;

#[derive(Debug, thiserror::Error)]
#[error("cannot read the token in {path:?}: {cause}")]
pub struct TokenFileError {
    path: PathBuf,
    cause: io::Error,
}

impl FromRequestParts<HttpState> for WritePermission {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, app: &HttpState) -> Result<Self, ErrorResponse> {
        let forbidden =
            |reason, message: &str| ErrorResponse::new(StatusCode::FORBIDDEN, reason, message);
        let headers = &parts.headers;
        if headers.contains_key(header::ORIGIN) || headers.contains_key("sec-fetch-site") {
            return Err(forbidden(
                "from_browser",
                "a web page may not change reservations",
            ));
        }
        let token = token(&app.shared.running().config).map_err(|cause| {
            ErrorResponse::new(StatusCode::INTERNAL_SERVER_ERROR, "token_unreadable", cause)
        })?;
        match token {
            Some(token) if has_token(headers, &token) => Ok(Self),
            Some(_) => Err(ErrorResponse::new(
                StatusCode::UNAUTHORIZED,
                "wrong_token",
                "send the daemon's token in the header Authorization: Bearer TOKEN",
            )),
            None if !app.on_loopback => Err(forbidden(
                "no_token",
                "a daemon that listens beyond loopback takes changes only with a token; give it --token-file",
            )),
            None if !is_addressed_locally(headers) => Err(forbidden(
                "foreign_host",
                "without a token, address the daemon as localhost or by its IP address",
            )),
            None => Ok(Self),
        }
    }
}

/// The daemon's token, if it has one. It is read each time, so it can be replaced at any moment.
pub fn token(config: &Config) -> Result<Option<String>, TokenFileError> {
    let credential = || {
        let file = Path::new(&std::env::var_os("CREDENTIALS_DIRECTORY")?).join(CREDENTIAL);
        file.exists().then_some(file)
    };
    let file = config.admission.token_file.clone().or_else(credential);
    file.as_deref().map(read_token).transpose()
}

pub fn read_token(path: &Path) -> Result<String, TokenFileError> {
    let read = || {
        let mut text = String::new();
        File::open(path)?
            .take(MAX_TOKEN + 1)
            .read_to_string(&mut text)?;
        let token = text.trim_start_matches('\u{feff}').trim();
        let sound = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
        match sound && text.len() as u64 <= MAX_TOKEN {
            true => Ok(token.to_owned()),
            false => Err(io::Error::other(
                "it must be one word of up to 4,096 ASCII characters, as `openssl rand -hex 32` makes",
            )),
        }
    };
    read().map_err(|cause| TokenFileError {
        path: path.into(),
        cause,
    })
}

fn has_token(headers: &HeaderMap, token: &str) -> bool {
    let given = headers.get(header::AUTHORIZATION);
    (given.and_then(|value| value.to_str().ok()?.split_once(' '))).is_some_and(|(scheme, given)| {
        scheme.eq_ignore_ascii_case("bearer")
            && given.trim().as_bytes().ct_eq(token.as_bytes()).into()
    })
}

/// Whether the Host is none that someone else's DNS can point here.
fn is_addressed_locally(headers: &HeaderMap) -> bool {
    headers.get_all(header::HOST).iter().all(|value| {
        Authority::try_from(value.as_bytes()).is_ok_and(|authority| {
            let host = authority.host().trim_matches(['[', ']']);
            host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok()
        })
    })
}
