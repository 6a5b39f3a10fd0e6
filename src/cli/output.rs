//! Standard output for results, standard error for everything else.

use std::io::{self, IsTerminal, Write};

use anyhow::Context;
use tracing_subscriber::{EnvFilter, filter::LevelFilter};

/// Writes a result. Unlike `print!`, it does not panic on a closed pipe or a full disk.
pub fn print(text: &str) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    writeln!(out, "{}", text.trim_end())
        .and_then(|()| out.flush())
        .context("cannot write to standard output")
}

pub fn print_json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    print(&serde_json::to_string_pretty(value)?)
}

pub fn print_error(error: &anyhow::Error) {
    // With standard error gone there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "error: {error:#}");
}

/// Whether the reader went away, as `head` does; that is no failure of ours.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|io| io.kind() == io::ErrorKind::BrokenPipe)
}

/// Logs go to standard error, filtered by `RUST_LOG`.
pub fn start_logging() {
    let filter = EnvFilter::builder()
        .with_default_directive(LevelFilter::INFO.into())
        .from_env_lossy();
    let logger = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false);
    // The journal stamps its lines itself. A program that embeds ebbd keeps its own logger.
    let _ = match std::env::var_os("JOURNAL_STREAM") {
        Some(_) => logger.without_time().try_init(),
        None => logger.try_init(),
    };
}
