//! The Hurst parameter that `ebbd analyze` reports, on series with published values and on fBM.

use crate::common::{self, json, number, public_data, text};

fn whittle(path: &str, slot: &str, delay: &str) -> f64 {
    let report = json(["analyze", path, "--slot", slot, "--delay", delay]);
    number(&report["hurst"]["whittle"]["estimate"])
}

#[test]
fn the_classic_series_give_their_known_values() {
    for (series, known) in [("nile-minima", 0.837), ("ethernet-4000", 0.69)] {
        let Some(path) = public_data(&format!("series/{series}.csv")) else {
            return;
        };
        let hurst = whittle(&path, "1s", "10s");
        assert!((hurst - known).abs() <= 0.01, "{series}: {hurst}");
    }
}

#[test]
fn a_capture_of_fbm_gives_back_its_parameter() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = text(file.path());
    common::stdout([
        "synth", "fbm", "--hurst", "0.75", "--rate", "8Mbit", "-o", &path,
    ]);
    let hurst = whittle(&path, "1ms", "10ms");
    assert!((hurst - 0.75).abs() <= 0.015, "{hurst}");
}
