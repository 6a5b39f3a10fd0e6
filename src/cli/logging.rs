//! The log, which goes to standard error.

use std::io::{self, IsTerminal, Write};

use tracing::{Level, Metadata};
use tracing_subscriber::{EnvFilter, filter::LevelFilter, fmt::MakeWriter};

/// Filtered by `RUST_LOG`.
pub fn start() {
    let filter = EnvFilter::builder()
        .with_default_directive(LevelFilter::INFO.into())
        .from_env_lossy();
    let logger = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false);
    // The journal adds the time itself. A program that embeds ebbd keeps its own logger.
    let _ = match stderr_is_journal() {
        true => logger
            .without_time()
            .with_writer(JournalWriter(Level::INFO))
            .try_init(),
        false => logger.with_writer(io::stderr).try_init(),
    };
}

pub fn print_error(error: &anyhow::Error) {
    let text = format!("error: {error:#}\n");
    // With standard error gone there is nowhere left to complain.
    let _ = match stderr_is_journal() {
        true => JournalWriter(Level::ERROR).write_all(text.as_bytes()),
        false => io::stderr().write_all(text.as_bytes()),
    };
}

/// `JOURNAL_STREAM` is the device and inode of systemd's stream. A child whose output is redirected
/// inherits the variable too, so they must be those of standard error.
fn stderr_is_journal() -> bool {
    let stream = std::env::var("JOURNAL_STREAM").ok();
    (stream.zip(rustix::fs::fstat(io::stderr()).ok()))
        .is_some_and(|(stream, file)| stream == format!("{}:{}", file.st_dev, file.st_ino))
}

/// Starts each line with a syslog priority such as `<4>`, which the journal reads and removes.
/// Each write must be whole lines.
struct JournalWriter(Level);

impl Write for JournalWriter {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let prefix = match self.0 {
            Level::ERROR => b"<3>",
            Level::WARN => b"<4>",
            Level::INFO => b"<6>",
            _ => b"<7>",
        };
        let lines = text.split_inclusive(|byte| *byte == b'\n');
        let lines: Vec<_> = lines.flat_map(|line| [prefix, line]).collect();
        io::stderr().write_all(&lines.concat()).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl MakeWriter<'_> for JournalWriter {
    type Writer = Self;

    fn make_writer(&self) -> Self {
        Self(self.0)
    }

    fn make_writer_for(&self, event: &Metadata<'_>) -> Self {
        Self(*event.level())
    }
}
