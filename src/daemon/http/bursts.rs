//! The recent bursts of a link, and who may see the addresses in them.

use std::{convert::Infallible, sync::Arc};

use axum::{
    Json,
    extract::{FromRequestParts, State},
    http::{StatusCode, header, request::Parts},
};
use tokio::task::spawn_blocking;

use super::{HttpState, guard, problem::ErrorResponse};
use crate::{
    admission::LinkOrPath,
    export::{BurstList, BurstReport},
    monitor::LinkSnapshot,
};

/// Whether a request may see addresses: with the token, or on loopback. There the Host must be
/// local too, or a web page could read them by pointing its own name at this machine.
#[derive(Clone, Copy, Debug)]
pub struct AddressAccess(pub bool);

impl FromRequestParts<HttpState> for AddressAccess {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &HttpState) -> Result<Self, Infallible> {
        let headers = &parts.headers;
        let is_local = app.on_loopback && guard::is_addressed_locally(headers);
        if is_local || !headers.contains_key(header::AUTHORIZATION) {
            return Ok(Self(is_local));
        }
        let shared = Arc::clone(&app.shared);
        let token = spawn_blocking(move || shared.token.current(&shared.running().config)).await;
        Ok(Self(
            matches!(token, Ok(Ok(Some(token))) if guard::has_token(headers, &token)),
        ))
    }
}

impl AddressAccess {
    /// Every link, as this request may see it.
    pub fn snapshots(self, app: &HttpState) -> Vec<LinkSnapshot> {
        let mut snapshots = app.admission.snapshots();
        for snapshot in snapshots.iter_mut().filter(|_| !self.0) {
            snapshot.bursts = Arc::new(snapshot.bursts.without_addresses());
        }
        snapshots
    }
}

/// The worst bursts of the last hour, and their senders
#[utoipa::path(
    get,
    path = "/v1/links/{link}/bursts",
    params(("link" = String, Path, description = "The link's name")),
    security((), ("token" = [])),
    responses(
        (status = 200, body = BurstList, description = "Beyond loopback, senders are named only with the token"),
        (status = 404, body = ErrorResponse, description = "There is no such link"),
    ),
)]
pub async fn list(
    State(app): State<HttpState>,
    link: LinkOrPath,
    access: AddressAccess,
) -> Result<Json<BurstList>, ErrorResponse> {
    let is_asked =
        |it: &LinkSnapshot| matches!(&link, LinkOrPath::Link(name) if *name == it.settings().name);
    let snapshot = access
        .snapshots(&app)
        .into_iter()
        .find(is_asked)
        .ok_or_else(|| {
            let message = "there is no such link; see /v1/links";
            ErrorResponse::new(StatusCode::NOT_FOUND, "not_found", message)
        })?;
    Ok(Json(BurstList {
        addresses: access.0 && snapshot.settings().addresses,
        bursts: BurstReport::list(&snapshot.bursts),
    }))
}
