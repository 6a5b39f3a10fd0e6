//! The HTTP routes. Each reads the links' last snapshots and nothing else.

use std::{io, net::SocketAddr, sync::Arc};

use anyhow::anyhow;
use axum::{
    Router,
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};
use tokio::net::TcpListener;

use super::link::Link;
use crate::export::metrics;

type Links = Arc<[Link]>;

pub async fn bind(address: SocketAddr) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|cause| {
        anyhow!("cannot listen on {address}: {cause}; choose another address with --listen")
    })
}

pub async fn serve(listener: TcpListener, links: Links) -> io::Result<()> {
    let routes = Router::new()
        .route("/metrics", get(scrape))
        .route("/-/healthy", get(|| async { "healthy\n" }))
        .route("/-/ready", get(ready))
        .with_state(links);
    axum::serve(listener, routes).await
}

async fn scrape(State(links): State<Links>) -> Response {
    let snapshots: Vec<_> = links.iter().map(Link::snapshot).collect();
    match metrics::families(snapshots.iter().map(Arc::as_ref)).encode() {
        Ok(text) => ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response(),
        Err(cause) => (StatusCode::INTERNAL_SERVER_ERROR, cause.to_string()).into_response(),
    }
}

/// Ready once every link has a forecast to trust.
async fn ready(State(links): State<Links>) -> (StatusCode, String) {
    let unready = |link: &Link| {
        let snapshot = link.snapshot();
        let unknown = snapshot.link_forecast().err()?;
        Some(format!("{}: {unknown}\n", snapshot.settings().name))
    };
    match links.iter().filter_map(unready).collect::<String>() {
        reasons if reasons.is_empty() => (StatusCode::OK, "ready\n".to_owned()),
        reasons => (StatusCode::SERVICE_UNAVAILABLE, reasons),
    }
}
