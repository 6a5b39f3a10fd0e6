//! The routes of admission. Each serves links and paths alike.

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header},
    response::{AppendHeaders, IntoResponse, Response},
};

use super::{
    HttpState,
    bursts::AddressAccess,
    guard::WritePermission,
    problem::ErrorResponse,
    render::RenderQueue,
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
        (status = 409, body = DecisionResponse, description = "Refused", headers(("Retry-After" = u64, description = "Seconds until expiries make room, if they do"))),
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
) -> Result<impl IntoResponse, ErrorResponse> {
    let decision = admission.reserve(key.clone(), request).await?;
    let status = match decision.reason {
        DecisionReason::Fits => StatusCode::CREATED,
        DecisionReason::AlreadyHeld => StatusCode::OK,
        DecisionReason::Unavailable { .. } => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::CONFLICT,
    };
    let held = decision.grant.as_ref().map(|grant| {
        let usage = admission
            .get(&key)
            .and_then(|held| admission.reserved_links().usage(&held));
        ReservationResponse::new(&key, grant, usage)
    });
    let body = DecisionResponse::new(&decision, held);
    let retry = body
        .retry_after_seconds
        .map(|seconds| (header::RETRY_AFTER, seconds));
    Ok((status, AppendHeaders(retry), Json(body)))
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
    access: AddressAccess,
    key: ReservationKey,
) -> Result<Json<ReservationResponse>, ErrorResponse> {
    let held = admission.get(&key).map(|held| {
        let usage = admission.reserved_links().usage(&held);
        ReservationResponse::new(&key, &held.reservation, usage).seen_with(access)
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
    access: AddressAccess,
    place: LinkOrPath,
) -> Response {
    static QUEUE: RenderQueue = RenderQueue::new();
    let render = move || {
        let (held, links) = (admission.list(&place)?, admission.reserved_links());
        let each = held.iter().map(|it| {
            ReservationResponse::new(&it.key, &it.reservation, links.usage(it)).seen_with(access)
        });
        let reservations = each.collect();
        Ok::<_, ErrorResponse>(Json(ReservationList { reservations }))
    };
    QUEUE.render(render).await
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
    let decision = admission.what_if(&place, &request.flows)?;
    let status = match decision.reason {
        DecisionReason::Unavailable { .. } => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::OK,
    };
    Ok((status, Json(DecisionResponse::new(&decision, None))))
}

/// Each path's overflow probability and bottleneck
#[utoipa::path(get, path = "/v1/paths", responses((status = 200, body = PathList, description = "The paths")))]
pub async fn paths(State(HttpState { admission, .. }): State<HttpState>) -> Response {
    static QUEUE: RenderQueue = RenderQueue::new();
    let render = move || {
        let summaries = admission.path_summaries().into_iter();
        let paths = summaries.map(PathResponse::from).collect();
        Json(PathList { paths })
    };
    QUEUE.render(render).await
}
