//! `GET /`: the report, live.

use axum::{
    extract::{Query, State},
    http::{StatusCode, header},
    response::{Html, Response},
};
use serde::Deserialize;

use super::{HttpState, bursts::AddressAccess, render::RenderQueue};
use crate::export::html;

#[derive(Debug, Deserialize)]
pub struct PageQuery {
    link: Option<String>,
}

/// The report, as a page
#[utoipa::path(
    get,
    path = "/",
    params(("link" = Option<String>, Query, description = "Which link, if there are several")),
    responses(
        (status = 200, body = String, content_type = "text/html", description = "The link, or the list of them"),
        (status = 404, body = String, content_type = "text/html", description = "There is no such link"),
    ),
)]
pub async fn page(
    State(app): State<HttpState>,
    access: AddressAccess,
    Query(choice): Query<PageQuery>,
) -> Response {
    static QUEUE: RenderQueue = RenderQueue::new();
    let headers = [
        (
            header::CONTENT_SECURITY_POLICY,
            html::CONTENT_SECURITY_POLICY,
        ),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    let render = move || {
        let links = app.reports.reports(&access.snapshots(&app));
        match html::live(&links, choice.link.as_deref()) {
            Ok(page) => (StatusCode::OK, headers, Html(page)),
            Err(list) => (StatusCode::NOT_FOUND, headers, Html(list)),
        }
    };
    QUEUE.render(render).await
}
