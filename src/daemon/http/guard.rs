//! Who may change reservations.
//!
//! Changes are PUT and DELETE, which no form, link or image can send, and which a script may send
//! to another site only if that site allows it; ebbd allows none. That leaves a page whose own name
//! has been pointed at this machine. Its requests carry an Origin, and that name as their Host.

use std::{net::IpAddr, sync::Arc};

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, StatusCode, header, request::Parts, uri::Authority},
};
use subtle::ConstantTimeEq;
use tokio::task::spawn_blocking;

use super::{HttpState, problem::ErrorResponse};

/// Proof that a request may change reservations.
pub struct WritePermission;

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
        let shared = Arc::clone(&app.shared);
        let read = spawn_blocking(move || shared.token.current(&shared.running().config));
        let unreadable = |cause: String| {
            ErrorResponse::new(StatusCode::INTERNAL_SERVER_ERROR, "token_unreadable", cause)
        };
        let token = (read.await.map_err(|cause| unreadable(cause.to_string()))?)
            .map_err(|cause| unreadable(cause.to_string()))?;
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

pub fn has_token(headers: &HeaderMap, token: &str) -> bool {
    let given = headers.get(header::AUTHORIZATION);
    (given.and_then(|value| value.to_str().ok()?.split_once(' '))).is_some_and(|(scheme, given)| {
        scheme.eq_ignore_ascii_case("bearer")
            && given.trim().as_bytes().ct_eq(token.as_bytes()).into()
    })
}

/// Whether the Host is none that someone else's DNS can point here.
pub fn is_addressed_locally(headers: &HeaderMap) -> bool {
    headers.get_all(header::HOST).iter().all(|value| {
        Authority::try_from(value.as_bytes()).is_ok_and(|authority| {
            let host = authority.host().trim_matches(['[', ']']);
            host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok()
        })
    })
}
