//! The HTTP routes. Each reads the links' last snapshots and nothing else.

mod page;

use std::{io, net::SocketAddr, sync::Arc};

use anyhow::anyhow;
use axum::{
    Json, Router,
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::shared::Shared;
use crate::{
    export::{json, metrics},
    monitor::Snapshot,
};

pub async fn bind(address: SocketAddr) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|cause| {
        anyhow!("cannot listen on {address}: {cause}; choose another address with --listen")
    })
}

pub async fn serve(listener: TcpListener, shared: Arc<Shared>) -> io::Result<()> {
    let routes = Router::new()
        .route("/", get(page::page))
        .route("/metrics", get(scrape))
        .route("/-/healthy", get(healthy))
        .route("/-/ready", get(ready))
        .route("/v1/links", get(links))
        .with_state(shared);
    axum::serve(listener, routes).await
}

async fn scrape(State(shared): State<Arc<Shared>>) -> Response {
    let snapshots = shared.snapshots();
    let mut families = metrics::families(snapshots.iter().map(Arc::as_ref));
    shared.vitals().export(&mut families);
    match families.encode() {
        Ok(text) => ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response(),
        Err(cause) => (StatusCode::INTERNAL_SERVER_ERROR, cause.to_string()).into_response(),
    }
}

/// Healthy unless a restart would help.
async fn healthy(State(shared): State<Arc<Shared>>) -> (StatusCode, String) {
    match shared.faults() {
        faults if faults.is_empty() => (StatusCode::OK, "healthy\n".to_owned()),
        faults => (StatusCode::SERVICE_UNAVAILABLE, faults.join("\n") + "\n"),
    }
}

/// Ready once every link has a forecast to trust.
async fn ready(State(shared): State<Arc<Shared>>) -> (StatusCode, String) {
    let unready = |snapshot: &Arc<Snapshot>| {
        let unknown = snapshot.link_forecast().err()?;
        Some(format!("{}: {unknown}\n", snapshot.settings().name))
    };
    match shared
        .snapshots()
        .iter()
        .filter_map(unready)
        .collect::<String>()
    {
        reasons if reasons.is_empty() => (StatusCode::OK, "ready\n".to_owned()),
        reasons => (StatusCode::SERVICE_UNAVAILABLE, reasons),
    }
}

/// Each link's report, as `ebbd analyze --json` gives it.
async fn links(State(shared): State<Arc<Shared>>) -> Json<Value> {
    let snapshots = shared.snapshots();
    let reports = snapshots.iter().map(|snapshot| json::report(snapshot));
    Json(json!({"links": reports.collect::<Value>()}))
}
