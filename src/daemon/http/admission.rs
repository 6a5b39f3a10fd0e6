//! The routes of admission. Each serves links and paths alike.

use axum::{Json, extract::State, http::StatusCode};

use super::{
    HttpState,
    guard::WritePermission,
    problem::ErrorResponse,
    wire::{DecisionResponse, PathList, PathResponse, ReservationList, ReservationResponse},
};
use crate::admission::{AdmissionRequest, DecisionReason, LinkOrPath, RequestBody, ReservationKey};

/// Reserve room for flows
#[utoipa::path(
    put,
    path = "/v1/links/{link}/reservations/{id}",
    params(("link" = String, Path), ("id" = String, Path, max_length = 255)),
    request_body = RequestBody,
    security((), ("token" = [])),
    responses(
        (status = 201, body = DecisionResponse, description = "Admitted, and on disk if there is a state directory"),
        (status = 200, body = DecisionResponse, description = "The same request again; its time to live starts anew"),
        (status = 409, body = DecisionResponse, description = "Refused"),
        (status = 503, body = DecisionResponse, description = "There is no measurement to trust"),
        (status = "4XX", body = ErrorResponse, description = "Malformed, unknown or not permitted"),
        (status = 500, body = ErrorResponse, description = "The disk failed, and nothing was reserved"),
    ),
)]
pub async fn reserve(
    State(HttpState { admission, .. }): State<HttpState>,
    _: WritePermission,
    key: ReservationKey,
    request: AdmissionRequest,
) -> Result<(StatusCode, Json<DecisionResponse>), ErrorResponse> {
    let decision = admission.reserve(key.clone(), request).await?;
    let status = match decision.reason {
        DecisionReason::Fits => StatusCode::CREATED,
        DecisionReason::AlreadyHeld => StatusCode::OK,
        DecisionReason::Unavailable { .. } => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::CONFLICT,
    };
    Ok((status, Json(DecisionResponse::new(&decision, Some(&key)))))
}

/// Release a reservation
#[utoipa::path(
    delete,
    path = "/v1/links/{link}/reservations/{id}",
    params(("link" = String, Path), ("id" = String, Path, max_length = 255)),
    security((), ("token" = [])),
    responses(
        (status = 204, description = "Released, or not held"),
        (status = "4XX", body = ErrorResponse, description = "Unknown, not permitted, or held on another link or path"),
        (status = 500, body = ErrorResponse, description = "The disk failed, and the reservation stands"),
    ),
)]
pub async fn release(
    State(HttpState { admission, .. }): State<HttpState>,
    _: WritePermission,
    key: ReservationKey,
) -> Result<StatusCode, ErrorResponse> {
    admission.release(key).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Show a reservation
#[utoipa::path(
    get,
    path = "/v1/links/{link}/reservations/{id}",
    params(("link" = String, Path), ("id" = String, Path, max_length = 255)),
    responses(
        (status = 200, body = ReservationResponse, description = "It is held"),
        (status = "4XX", body = ErrorResponse, description = "It is not"),
    ),
)]
pub async fn show(
    State(HttpState { admission, .. }): State<HttpState>,
    key: ReservationKey,
) -> Result<Json<ReservationResponse>, ErrorResponse> {
    let held = admission.read(|reservations| {
        reservations
            .get(&key)
            .map(|held| ReservationResponse::from((&key, held)))
    });
    held.map(Json).ok_or_else(|| {
        let message = format!("{} has no reservation {:?}", key.place, key.id);
        ErrorResponse::new(StatusCode::NOT_FOUND, "not_found", message)
    })
}

/// List the reservations
#[utoipa::path(
    get,
    path = "/v1/links/{link}/reservations",
    params(("link" = String, Path)),
    responses(
        (status = 200, body = ReservationList, description = "All that take room here"),
        (status = "4XX", body = ErrorResponse, description = "Unknown"),
    ),
)]
pub async fn list(
    State(HttpState { admission, .. }): State<HttpState>,
    place: LinkOrPath,
) -> Result<Json<ReservationList>, ErrorResponse> {
    let mut reservations: Vec<_> = admission.read(|reservations| {
        (reservations.reservations(&place)).map(|all| all.map(ReservationResponse::from).collect())
    })?;
    reservations.sort_by(|a: &ReservationResponse, b| a.path.cmp(&b.path));
    Ok(Json(ReservationList { reservations }))
}

/// Ask whether flows would be admitted, and reserve nothing
#[utoipa::path(
    post,
    path = "/v1/links/{link}/what-if",
    params(("link" = String, Path)),
    request_body = RequestBody,
    responses(
        (status = 200, body = DecisionResponse, description = "Whether they would be admitted or refused"),
        (status = 503, body = DecisionResponse, description = "There is no measurement to trust"),
        (status = "4XX", body = ErrorResponse, description = "Malformed or unknown"),
    ),
)]
pub async fn what_if(
    State(HttpState { admission, .. }): State<HttpState>,
    place: LinkOrPath,
    request: AdmissionRequest,
) -> Result<(StatusCode, Json<DecisionResponse>), ErrorResponse> {
    let decision = admission.read(|reservations| reservations.what_if(&place, &request.flows))?;
    let status = match decision.reason {
        DecisionReason::Unavailable { .. } => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::OK,
    };
    Ok((status, Json(DecisionResponse::new(&decision, None))))
}

/// Each path's overflow probability and bottleneck
#[utoipa::path(get, path = "/v1/paths", responses((status = 200, body = PathList, description = "The paths")))]
pub async fn paths(State(HttpState { admission, .. }): State<HttpState>) -> Json<PathList> {
    let paths = admission
        .read(|reservations| reservations.path_summaries())
        .into_iter()
        .map(PathResponse::from);
    Json(PathList {
        paths: paths.collect(),
    })
}
