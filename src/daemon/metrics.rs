//! Metrics about the daemon itself: its reloads, its saves and its process.

use std::{fs, time::SystemTime};

use super::state::SaveStatus;
use crate::{export::metrics::MetricFamilies, units::Timestamp};

#[derive(Clone, Debug)]
pub struct DaemonMetrics {
    started_at: Timestamp,
    pub loaded_at: Timestamp,
    pub reload_succeeded: bool,
    /// By link; empty without a state directory.
    pub saves: Vec<(String, SaveStatus)>,
}

impl DaemonMetrics {
    pub fn new() -> Self {
        let now = SystemTime::now().into();
        Self {
            started_at: now,
            loaded_at: now,
            reload_succeeded: true,
            saves: Vec::new(),
        }
    }

    pub fn export(&self, families: &mut MetricFamilies) {
        let mut out = families.scope("ebbd_config", &[]);
        out.gauge(
            "last_reload_successful",
            "0 if the last reload was refused, so that an older configuration is in force.",
            f64::from(self.reload_succeeded),
        );
        out.gauge(
            "last_reload_success_timestamp_seconds",
            "When the configuration in force was read.",
            self.loaded_at.seconds(),
        );
        for (link, status) in &self.saves {
            let mut out = families.scope("ebbd_state", &[("link", link)]);
            out.gauge(
                "last_save_successful",
                "0 if the last attempt to save the link's history failed.",
                f64::from(!status.failing),
            );
            out.gauge(
                "last_save_success_timestamp_seconds",
                "When the link's history was last saved.",
                status.saved_at.map(Timestamp::seconds),
            );
            out.counter(
                "written_bytes_total",
                "Bytes of history written to disk.",
                status.written_bytes as f64,
            );
        }
        self.export_process(families);
    }

    /// Under the names that Prometheus's client libraries use.
    fn export_process(&self, families: &mut MetricFamilies) {
        /// Linux reports processor time in hundredths of a second, whatever its own tick.
        const TICKS_PER_SECOND: f64 = 100.0;
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let (stat, status) = (read("/proc/self/stat"), read("/proc/self/status"));
        let after_name = stat.rsplit_once(')').unwrap_or_default().1;
        let ticks = number(after_name, 11).zip(number(after_name, 12));
        let resident_kib = status
            .split_once("VmRSS:")
            .and_then(|(_, rest)| number(rest, 0));
        let mut out = families.scope("process", &[]);
        out.gauge(
            "start_time_seconds",
            "When the daemon started.",
            self.started_at.seconds(),
        );
        out.counter(
            "cpu_seconds_total",
            "Processor time used, in user and in kernel mode.",
            ticks.map(|(user, kernel)| (user + kernel) / TICKS_PER_SECOND),
        );
        out.gauge(
            "resident_memory_bytes",
            "Memory in use, capture buffers included.",
            resident_kib.map(|kib| kib * 1024.0),
        );
    }
}

fn number(text: &str, index: usize) -> Option<f64> {
    text.split_whitespace().nth(index)?.parse().ok()
}
