//! The routes for Prometheus, health checks and `ebbd status`.

use std::sync::Arc;

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header},
    response::Response,
};

use super::{HttpState, bursts::AddressAccess, render::RenderQueue};
use crate::{
    export::{LinkReports, metrics},
    monitor::LinkSnapshot,
};

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", responses((status = 200, body = String, description = "Text format 0.0.4")))]
pub async fn scrape(State(app): State<HttpState>) -> Response {
    static QUEUE: RenderQueue = RenderQueue::new();
    let render = move || {
        let mut families = app.admission.metrics();
        app.shared.metrics().export(&mut families);
        match families.encode() {
            Ok(text) => Ok(([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], text)),
            Err(cause) => Err((StatusCode::INTERNAL_SERVER_ERROR, cause.to_string())),
        }
    };
    QUEUE.render(render).await
}

/// Healthy unless a restart would help
#[utoipa::path(
    get,
    path = "/-/healthy",
    responses(
        (status = 200, body = String, description = "Healthy"),
        (status = 503, body = String, description = "A line for each link that has a stuck or dead thread"),
    ),
)]
pub async fn healthy(State(app): State<HttpState>) -> (StatusCode, String) {
    match app.shared.faults() {
        faults if faults.is_empty() => (StatusCode::OK, "healthy\n".to_owned()),
        faults => (StatusCode::SERVICE_UNAVAILABLE, faults.join("\n") + "\n"),
    }
}

/// Whether every link has a forecast to trust
#[utoipa::path(
    get,
    path = "/-/ready",
    responses(
        (status = 200, body = String, description = "Each has"),
        (status = 503, body = String, description = "A line for each link that has none, with the reason"),
    ),
)]
pub async fn ready(State(app): State<HttpState>) -> (StatusCode, String) {
    let unready = |snapshot: &Arc<LinkSnapshot>| {
        let reason = snapshot.link_forecast().err()?;
        Some(format!("{}: {reason}\n", snapshot.settings().name))
    };
    let snapshots = app.shared.snapshots();
    match snapshots.iter().filter_map(unready).collect::<String>() {
        reasons if reasons.is_empty() => (StatusCode::OK, "ready\n".to_owned()),
        reasons => (StatusCode::SERVICE_UNAVAILABLE, reasons),
    }
}

/// Each link's report
#[utoipa::path(
    get,
    path = "/v1/links",
    responses((status = 200, body = LinkReports, description = "Under links, each as `ebbd analyze --json` gives it")),
)]
pub async fn links(State(app): State<HttpState>, access: AddressAccess) -> Response {
    static QUEUE: RenderQueue = RenderQueue::new();
    let render = move || {
        let links = app.reports.reports(&access.snapshots(&app));
        Json(LinkReports { links })
    };
    QUEUE.render(render).await
}
