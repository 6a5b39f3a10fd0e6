//! The answer to a request that got no decision.

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    admission::{Invalid, Malformed},
    daemon::reservations::Failure,
};

/// Why a request was not carried out.
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    #[serde(skip)]
    status: StatusCode,
    /// A word for programs, such as unknown_profile.
    reason: &'static str,
    /// What was wrong, and what to do.
    message: String,
}

impl Problem {
    pub fn new(status: StatusCode, reason: &'static str, message: impl ToString) -> Self {
        Self {
            status,
            reason,
            message: message.to_string(),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(&self)).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            let scheme = HeaderValue::from_static("Bearer");
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, scheme);
        }
        response
    }
}

impl From<Malformed> for Problem {
    fn from(fault: Malformed) -> Self {
        match fault {
            Malformed::Syntax(_) => Self::new(StatusCode::BAD_REQUEST, "not_json", fault),
            Malformed::Content(_) => {
                Self::new(StatusCode::UNPROCESSABLE_ENTITY, "malformed", fault)
            }
        }
    }
}

impl From<Invalid> for Problem {
    fn from(fault: Invalid) -> Self {
        let (status, reason) = match fault {
            Invalid::UnknownPlace { .. } => (StatusCode::NOT_FOUND, "not_found"),
            Invalid::UnknownProfile { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "unknown_profile"),
            Invalid::UnknownClass { .. } | Invalid::NoClass { .. } => {
                (StatusCode::UNPROCESSABLE_ENTITY, "unknown_class")
            }
        };
        Self::new(status, reason, fault)
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Invalid(fault) => fault.into(),
            Failure::Store(_) => {
                Self::new(StatusCode::INTERNAL_SERVER_ERROR, "store_failed", failure)
            }
            Failure::Stopping => Self::new(StatusCode::INTERNAL_SERVER_ERROR, "stopping", failure),
        }
    }
}
