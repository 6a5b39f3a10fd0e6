//! `GET /`: the report, live.

use axum::{
    extract::{Query, State},
    http::{StatusCode, header},
    response::{Html, IntoResponse, Response},
};
use serde::Deserialize;
use tokio::sync::Semaphore;

use super::HttpState;
use crate::export::html;

/// Pages are drawn one at a time, so that any number of browsers take one core at most.
static DRAWING: Semaphore = Semaphore::const_new(1);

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
pub async fn page(State(app): State<HttpState>, Query(choice): Query<PageQuery>) -> Response {
    let turn = DRAWING.acquire().await;
    // Off the threads that answer scrapes and decisions.
    let drawing = tokio::task::spawn_blocking(move || {
        // Held here, as the drawing goes on even if the browser has left.
        let _turn = turn;
        let links = app.reports.reports(&app.desk.snapshots());
        html::live(&links, choice.link.as_deref())
    });
    let headers = [
        (
            header::CONTENT_SECURITY_POLICY,
            html::CONTENT_SECURITY_POLICY,
        ),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    match drawing.await {
        Ok(Ok(page)) => (headers, Html(page)).into_response(),
        Ok(Err(list)) => (StatusCode::NOT_FOUND, headers, Html(list)).into_response(),
        Err(cause) => (StatusCode::INTERNAL_SERVER_ERROR, cause.to_string()).into_response(),
    }
}
