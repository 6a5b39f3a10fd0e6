//! The long-running process: a pair of threads for each link, an HTTP server, and signals.

mod forecaster;
mod http;
mod link;
mod replay;
mod shared;

use std::sync::Arc;

use anyhow::Context;
use tokio::signal::unix::{SignalKind, signal};
use tracing::info;

use self::{
    link::Link,
    shared::{Roster, Shared},
};
use crate::{config::Config, input::TableOptions};

/// Runs until SIGTERM or SIGINT.
pub fn run(config: Config, tables: TableOptions) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(serve(config, tables));
    // A replay may be blocked on a pipe for good.
    runtime.shutdown_background();
    outcome
}

async fn serve(config: Config, tables: TableOptions) -> anyhow::Result<()> {
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    let listener = http::bind(config.listen).await?;
    let running = async {
        let start = move || {
            let links = config.links.iter().cloned();
            let links = links.map(|link| Link::start(link, &tables).map(Arc::new));
            let links = links.collect::<anyhow::Result<_>>()?;
            anyhow::Ok(Arc::new(Shared::new(Roster { config, links })))
        };
        let shared = tokio::task::spawn_blocking(start).await??;
        info!("serving on http://{}", listener.local_addr()?);
        http::serve(listener, shared)
            .await
            .context("the HTTP server failed")
    };
    tokio::select! {
        outcome = running => return outcome,
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    info!("stopping");
    Ok(())
}
