//! The HTTP server and its routes, which docs/api.md describes.

mod admission;
mod bursts;
mod extract;
mod guard;
mod monitoring;
mod openapi;
mod page;
mod problem;
mod render;
mod server;
mod wire;

use std::{convert::Infallible, net::SocketAddr, sync::Arc};

use anyhow::anyhow;
use axum::{
    Router,
    http::StatusCode,
    routing::{MethodRouter, get, post, put},
};
use tokio::net::TcpListener;
use tracing::{info, warn};

use self::problem::ErrorResponse;
use super::{reservations::AdmissionController, shared::DaemonState};
use crate::export::ReportCache;

/// What every route may use.
#[derive(Clone, Debug)]
pub struct HttpState {
    shared: Arc<DaemonState>,
    admission: Arc<AdmissionController>,
    reports: Arc<ReportCache>,
    on_loopback: bool,
}

pub async fn bind(address: SocketAddr) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|cause| {
        anyhow!("cannot listen on {address}: {cause}; choose another address with --listen")
    })
}

/// Takes up the saved reservations and reads the token, and returns the server, which never ends.
pub fn start(
    listener: TcpListener,
    shared: Arc<DaemonState>,
) -> anyhow::Result<impl Future<Output = Infallible>> {
    let address = listener.local_addr()?;
    let on_loopback = address.ip().to_canonical().is_loopback();
    if shared.token.current(&shared.running().config)?.is_none() && !on_loopback {
        warn!("beyond loopback, reservations can be changed only with a token; see --token-file");
    }
    let admission = Arc::new(AdmissionController::open(Arc::clone(&shared))?);
    tokio::spawn(Arc::clone(&admission).watch());
    let problem = |status, reason| {
        move || async move { ErrorResponse::new(status, reason, "see /v1/openapi.json for the routes") }
    };
    let router = (routes().into_iter())
        .fold(Router::new(), |router, (path, methods)| {
            router.route(&path, methods)
        })
        .fallback(problem(StatusCode::NOT_FOUND, "not_found"))
        .method_not_allowed_fallback(problem(StatusCode::METHOD_NOT_ALLOWED, "wrong_method"))
        .with_state(HttpState {
            shared,
            admission,
            reports: Arc::default(),
            on_loopback,
        });
    info!("serving on http://{address}");
    Ok(server::serve(listener, router))
}

fn routes() -> Vec<(String, MethodRouter<HttpState>)> {
    let general = [
        ("/", get(page::page)),
        ("/metrics", get(monitoring::scrape)),
        ("/-/healthy", get(monitoring::healthy)),
        ("/-/ready", get(monitoring::ready)),
        ("/v1/links", get(monitoring::links)),
        ("/v1/links/{link}/bursts", get(bursts::list)),
        ("/v1/paths", get(admission::paths)),
        ("/v1/openapi.json", get(openapi::describe)),
    ];
    let at_place = |place| {
        let reservation = put(admission::reserve)
            .delete(admission::release)
            .get(admission::show);
        [
            (format!("{place}/reservations/{{id}}"), reservation),
            (format!("{place}/reservations"), get(admission::list)),
            (format!("{place}/what-if"), post(admission::what_if)),
        ]
    };
    (general
        .into_iter()
        .map(|(path, methods)| (path.to_owned(), methods)))
    .chain(
        ["/v1/links/{link}", "/v1/paths/{path}"]
            .into_iter()
            .flat_map(at_place),
    )
    .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// tests/admission/openapi.rs checks the methods and the answers.
    #[test]
    fn the_description_has_exactly_the_routes() {
        let mut routed: Vec<_> = routes().into_iter().map(|(path, _)| path).collect();
        routed.sort();
        let described: Vec<_> = openapi::description().paths.paths.into_keys().collect();
        assert_eq!(described, routed);
    }
}
