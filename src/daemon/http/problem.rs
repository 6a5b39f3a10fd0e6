//! The answer to a request that got no decision.

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    admission::{MalformedRequest, UnknownName},
    daemon::reservations::AdmissionError,
};

/// Why a request was not carried out.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Problem)]
pub struct ErrorResponse {
    #[serde(skip)]
    status: StatusCode,
    /// A word for programs, such as unknown_profile.
    reason: &'static str,
    /// What was wrong, and what to do.
    message: String,
}

impl ErrorResponse {
    pub fn new(status: StatusCode, reason: &'static str, message: impl ToString) -> Self {
        Self {
            status,
            reason,
            message: message.to_string(),
        }
    }
}

impl IntoResponse for ErrorResponse {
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

impl From<MalformedRequest> for ErrorResponse {
    fn from(fault: MalformedRequest) -> Self {
        match fault {
            MalformedRequest::Syntax(_) => Self::new(StatusCode::BAD_REQUEST, "not_json", fault),
            MalformedRequest::Content(_) => {
                Self::new(StatusCode::UNPROCESSABLE_ENTITY, "malformed", fault)
            }
        }
    }
}

impl From<UnknownName> for ErrorResponse {
    fn from(fault: UnknownName) -> Self {
        let (status, reason) = match fault {
            UnknownName::UnknownPlace { .. } => (StatusCode::NOT_FOUND, "not_found"),
            UnknownName::UnknownProfile { .. } => {
                (StatusCode::UNPROCESSABLE_ENTITY, "unknown_profile")
            }
            UnknownName::OtherDirection { .. } => {
                (StatusCode::UNPROCESSABLE_ENTITY, "unknown_direction")
            }
            UnknownName::UnknownClass { .. } | UnknownName::NoClass { .. } => {
                (StatusCode::UNPROCESSABLE_ENTITY, "unknown_class")
            }
        };
        Self::new(status, reason, fault)
    }
}

impl From<AdmissionError> for ErrorResponse {
    fn from(failure: AdmissionError) -> Self {
        match failure {
            AdmissionError::Invalid(fault) => fault.into(),
            AdmissionError::HeldElsewhere { .. } => {
                Self::new(StatusCode::CONFLICT, "held_elsewhere", failure)
            }
            AdmissionError::Store(_) => {
                Self::new(StatusCode::INTERNAL_SERVER_ERROR, "store_failed", failure)
            }
        }
    }
}
