//! `ebbd backfill`, through promtool.

use std::{path::Path, process::Command};

use super::{prometheus::Prometheus, stdout, text};

/// A Prometheus that holds the backfill of `args`, as the job `night`, and nothing else.
pub fn backfilled(folder: &Path, args: &[&str]) -> Prometheus {
    let (file, data) = (text(&folder.join("history.om")), folder.join("data"));
    let backfill = ["backfill", "-o", &file, "--label", "job=night"];
    stdout(backfill.iter().chain(args));
    let built = Command::new("promtool")
        .args(["tsdb", "create-blocks-from", "openmetrics"])
        .args([&file, &text(&data)])
        .output()
        .expect("promtool is installed");
    assert!(built.status.success(), "{built:?}");
    Prometheus::start("", Some(&data))
}
