//! The routes of admission. Each serves links and paths alike.

use axum::{Json, extract::State, http::StatusCode};

use super::{
    App,
    guard::Permitted,
    problem::Problem,
    wire::{Answer, Held, Path, Paths, Reservations},
};
use crate::admission::{Body, Key, Place, Reason, Request};

/// Reserve room for flows
#[utoipa::path(
    put,
    path = "/v1/links/{link}/reservations/{id}",
    params(("link" = String, Path), ("id" = String, Path, max_length = 255)),
    request_body = Body,
    security((), ("token" = [])),
    responses(
        (status = 201, body = Answer, description = "Admitted, and on disk if there is a state directory"),
        (status = 200, body = Answer, description = "The same request again; its time to live starts anew"),
        (status = 409, body = Answer, description = "Refused"),
        (status = 503, body = Answer, description = "There is no measurement to trust"),
        (status = "4XX", body = Problem, description = "Malformed, unknown or not permitted"),
        (status = 500, body = Problem, description = "The disk failed, and nothing was reserved"),
    ),
)]
pub async fn reserve(
    State(App { desk, .. }): State<App>,
    _: Permitted,
    key: Key,
    request: Request,
) -> Result<(StatusCode, Json<Answer>), Problem> {
    let decision = desk.reserve(key.clone(), request).await?;
    let status = match decision.reason {
        Reason::Fits => StatusCode::CREATED,
        Reason::AlreadyHeld => StatusCode::OK,
        Reason::Blind { .. } => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::CONFLICT,
    };
    Ok((status, Json(Answer::new(&decision, Some(&key)))))
}

/// Release a reservation
#[utoipa::path(
    delete,
    path = "/v1/links/{link}/reservations/{id}",
    params(("link" = String, Path), ("id" = String, Path, max_length = 255)),
    security((), ("token" = [])),
    responses(
        (status = 204, description = "Released, or not held"),
        (status = "4XX", body = Problem, description = "Unknown or not permitted"),
        (status = 500, body = Problem, description = "The disk failed, and the reservation stands"),
    ),
)]
pub async fn release(
    State(App { desk, .. }): State<App>,
    _: Permitted,
    key: Key,
) -> Result<StatusCode, Problem> {
    desk.release(key).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Show a reservation
#[utoipa::path(
    get,
    path = "/v1/links/{link}/reservations/{id}",
    params(("link" = String, Path), ("id" = String, Path, max_length = 255)),
    responses(
        (status = 200, body = Held, description = "It is held"),
        (status = "4XX", body = Problem, description = "It is not"),
    ),
)]
pub async fn show(State(App { desk, .. }): State<App>, key: Key) -> Result<Json<Held>, Problem> {
    let held = desk.read(|book| book.get(&key).map(|held| Held::from((&key, held))));
    held.map(Json).ok_or_else(|| {
        let message = format!("{} has no reservation {:?}", key.place, key.id);
        Problem::new(StatusCode::NOT_FOUND, "not_found", message)
    })
}

/// List the reservations
#[utoipa::path(
    get,
    path = "/v1/links/{link}/reservations",
    params(("link" = String, Path)),
    responses(
        (status = 200, body = Reservations, description = "All that take room here"),
        (status = "4XX", body = Problem, description = "Unknown"),
    ),
)]
pub async fn list(
    State(App { desk, .. }): State<App>,
    place: Place,
) -> Result<Json<Reservations>, Problem> {
    let reservations =
        desk.read(|book| (book.reservations(&place)).map(|all| all.map(Held::from).collect()))?;
    Ok(Json(Reservations { reservations }))
}

/// Ask whether flows would be admitted, and reserve nothing
#[utoipa::path(
    post,
    path = "/v1/links/{link}/what-if",
    params(("link" = String, Path)),
    request_body = Body,
    responses(
        (status = 200, body = Answer, description = "Whether they would be admitted or refused"),
        (status = 503, body = Answer, description = "There is no measurement to trust"),
        (status = "4XX", body = Problem, description = "Malformed or unknown"),
    ),
)]
pub async fn what_if(
    State(App { desk, .. }): State<App>,
    place: Place,
    request: Request,
) -> Result<(StatusCode, Json<Answer>), Problem> {
    let decision = desk.read(|book| book.what_if(&place, &request.flows))?;
    let status = match decision.reason {
        Reason::Blind { .. } => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::OK,
    };
    Ok((status, Json(Answer::new(&decision, None))))
}

/// Each path's overflow probability and bottleneck
#[utoipa::path(get, path = "/v1/paths", responses((status = 200, body = Paths, description = "The paths")))]
pub async fn paths(State(App { desk, .. }): State<App>) -> Json<Paths> {
    let paths = desk
        .read(|book| book.path_standings())
        .into_iter()
        .map(Path::from);
    Json(Paths {
        paths: paths.collect(),
    })
}
