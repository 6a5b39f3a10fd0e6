//! A request's address and body, as admission's types.

use std::collections::HashMap;

use axum::{
    body::to_bytes,
    extract::{FromRequest, FromRequestParts, Path},
    http::{StatusCode, request::Parts},
};

use super::{problem::Problem, server::PATIENCE};
use crate::admission::{Key, LONGEST_ID, Place, Request};

/// Several times the longest request, which has two names of 255 characters.
const MOST_BODY_BYTES: usize = 16 << 10;

impl<S: Send + Sync> FromRequestParts<S> for Place {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        Ok(address(parts).await?.place)
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Key {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let key = address(parts).await?;
        if key.id.len() > LONGEST_ID || key.id.contains(char::is_control) {
            let rule =
                format!("an identifier has 1 to {LONGEST_ID} bytes, and no control characters");
            return Err(bad_address(rule));
        }
        Ok(key)
    }
}

/// The body is JSON whatever its Content-Type says, as `curl -d` calls everything a form.
impl<S: Send + Sync> FromRequest<S> for Request {
    type Rejection = Problem;

    async fn from_request(request: axum::extract::Request, _: &S) -> Result<Self, Problem> {
        match tokio::time::timeout(PATIENCE, to_bytes(request.into_body(), MOST_BODY_BYTES)).await {
            Ok(Ok(body)) => Ok(Self::parse(&body)?),
            Ok(Err(_)) => {
                let rule = format!("the body must come whole, in at most {MOST_BODY_BYTES} bytes");
                Err(Problem::new(
                    StatusCode::PAYLOAD_TOO_LARGE,
                    "too_large",
                    rule,
                ))
            }
            Err(_) => {
                let rule = format!("the body must come within {PATIENCE:?}");
                Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "too_slow", rule))
            }
        }
    }
}

/// The identifier is empty on a route that has none.
async fn address(parts: &mut Parts) -> Result<Key, Problem> {
    let Path(mut names) = Path::<HashMap<String, String>>::from_request_parts(parts, &())
        .await
        .map_err(bad_address)?;
    let place = match names.remove("path") {
        Some(name) => Place::Path(name),
        None => Place::Link(names.remove("link").unwrap_or_default()),
    };
    let id = names.remove("id").unwrap_or_default();
    Ok(Key { place, id })
}

fn bad_address(cause: impl ToString) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, "bad_address", cause)
}
