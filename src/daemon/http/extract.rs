//! A request's address and body, as admission's types.

use std::collections::HashMap;

use axum::{
    body::to_bytes,
    extract::{FromRequest, FromRequestParts, Path},
    http::{StatusCode, request::Parts},
};

use super::{problem::ErrorResponse, server::PATIENCE};
use crate::admission::{AdmissionRequest, LinkOrPath, MAX_ID, ReservationKey};

/// Several times the longest request, which has two names of 255 characters.
const MAX_BODY_BYTES: usize = 16 << 10;

impl<S: Send + Sync> FromRequestParts<S> for LinkOrPath {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ErrorResponse> {
        Ok(address(parts).await?.place)
    }
}

impl<S: Send + Sync> FromRequestParts<S> for ReservationKey {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ErrorResponse> {
        let key = address(parts).await?;
        if key.id.len() > MAX_ID || key.id.contains(char::is_control) {
            let rule = format!("an identifier has 1 to {MAX_ID} bytes, and no control characters");
            return Err(bad_address(rule));
        }
        Ok(key)
    }
}

/// The body is JSON whatever its Content-Type says, as `curl -d` calls everything a form.
impl<S: Send + Sync> FromRequest<S> for AdmissionRequest {
    type Rejection = ErrorResponse;

    async fn from_request(request: axum::extract::Request, _: &S) -> Result<Self, ErrorResponse> {
        match tokio::time::timeout(PATIENCE, to_bytes(request.into_body(), MAX_BODY_BYTES)).await {
            Ok(Ok(body)) => Ok(Self::parse(&body)?),
            Ok(Err(_)) => {
                let rule = format!("the body must come whole, in at most {MAX_BODY_BYTES} bytes");
                Err(ErrorResponse::new(
                    StatusCode::PAYLOAD_TOO_LARGE,
                    "too_large",
                    rule,
                ))
            }
            Err(_) => {
                let rule = format!("the body must come within {PATIENCE:?}");
                Err(ErrorResponse::new(
                    StatusCode::REQUEST_TIMEOUT,
                    "too_slow",
                    rule,
                ))
            }
        }
    }
}

/// The identifier is empty on a route that has none.
async fn address(parts: &mut Parts) -> Result<ReservationKey, ErrorResponse> {
    let Path(mut names) = Path::<HashMap<String, String>>::from_request_parts(parts, &())
        .await
        .map_err(bad_address)?;
    let place = match names.remove("path") {
        Some(name) => LinkOrPath::Path(name),
        None => LinkOrPath::Link(names.remove("link").unwrap_or_default()),
    };
    let id = names.remove("id").unwrap_or_default();
    Ok(ReservationKey { place, id })
}

fn bad_address(cause: impl ToString) -> ErrorResponse {
    ErrorResponse::new(StatusCode::BAD_REQUEST, "bad_address", cause)
}
