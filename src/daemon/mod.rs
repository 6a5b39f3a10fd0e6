//! The long-running process: a pair of threads for each link, a supervisor for all of them, an
//! HTTP server, and signals.
//!
//! ```text
//! reader ─▶ meter ─▶ queue ─▶ forecaster ─▶ snapshot ─▶ HTTP
//!             ▲                                │
//!             └───────── supervisor ◀──────────┘
//!                   reloads, saves, feeds the watchdog
//! ```

mod capture;
mod control;
mod findings;
mod forecaster;
mod forecaster_queue;
mod heartbeat;
mod http;
mod link;
mod meter;
mod metrics;
mod pipeline;
mod reader;
mod replay;
mod reservations;
mod shared;
#[cfg(test)]
mod soak;
mod state;
mod supervisor;
mod systemd;
#[cfg(test)]
mod testing;
mod throttle;
mod token;

use std::{
    pin::pin,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
};

use anyhow::{Context, bail};
use tokio::{
    signal::unix::{SignalKind, signal},
    task::spawn_blocking,
};
use tracing::info;

use self::supervisor::{ReloadRequest, Supervisor};
pub use self::{
    control::request_reload,
    token::{CREDENTIAL, read_token},
};
#[cfg(any(test, feature = "unstable"))]
pub use self::{
    findings::HistoryFindings,
    reservations::record,
    state::{SavedLink, TrafficSelection, VERSION, seal},
};
use crate::{
    config::{Config, ConfigSources},
    input::TableOptions,
};

/// Runs until SIGTERM or SIGINT. `config` is what `sources` gave, and SIGHUP reads them again.
pub fn run(sources: ConfigSources, config: Config, tables: TableOptions) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(serve(sources, config, tables));
    // A replay may be blocked on a pipe indefinitely.
    runtime.shutdown_background();
    outcome
}

async fn serve(sources: ConfigSources, config: Config, tables: TableOptions) -> anyhow::Result<()> {
    let mut hangup = signal(SignalKind::hangup())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut stop_signal = async || {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    };
    let listener = http::bind(config.listen).await?;
    let control = config
        .control_socket
        .as_deref()
        .map(control::bind)
        .transpose()?;
    let stopping = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&stopping);
    let supervisor = tokio::select! {
        started = spawn_blocking(|| Supervisor::start(sources, config, tables, flag)) => started??,
        () = stop_signal() => return Ok(()),
    };
    let mut server = pin!(http::start(listener, supervisor.shared())?);
    let (reloads, requests) = mpsc::channel();
    if let Some(listener) = control {
        tokio::spawn(control::serve(
            listener,
            supervisor.shared(),
            reloads.clone(),
        ));
    }
    let mut supervising = spawn_blocking(move || supervisor.run(&requests));
    loop {
        tokio::select! {
            _ = hangup.recv() => drop(reloads.send(ReloadRequest::default())),
            () = stop_signal() => break,
            never = &mut server => match never {},
            ended = &mut supervising => return ended.context("the thread that supervises the links has failed")?,
        }
    }
    info!("stopping");
    stopping.store(true, Ordering::Relaxed);
    drop(reloads);
    tokio::select! {
        stopped = supervising => stopped??,
        () = stop_signal() => bail!("stopped by a second signal, perhaps before the history was saved"),
    }
    Ok(())
}

/// A thread that fails with a lock held is reported by its heartbeat; the others go on.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
