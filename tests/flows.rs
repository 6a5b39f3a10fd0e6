//! Concurrent flows from the command line, against the exact law and against tshark.

use std::{fs, process::Command};

use serde_json::Value;
use statrs::distribution::{DiscreteCDF, Poisson};
use tempfile::TempDir;

use crate::common::{assert_near, failure, json, number, public_data, skip, stdout, text};

/// A file in a folder that lasts as long as the value.
struct File(
    String,
    #[expect(dead_code, reason = "it is only dropped")] TempDir,
);

impl File {
    fn with(contents: &str) -> Self {
        let folder = TempDir::new().expect("a temporary folder can be made");
        let path = folder.path().join("input");
        fs::write(&path, contents).expect("the folder is writable");
        Self(text(&path), folder)
    }

    fn connections(options: &str) -> Self {
        let file = Self::with("");
        let command = format!("synth flows --seed 1 {options} --output");
        stdout(command.split(' ').chain([&*file.0]));
        file
    }

    fn flows(&self, options: &str) -> Value {
        json(
            ["analyze", &self.0]
                .into_iter()
                .chain(options.split_whitespace()),
        )["flows"]
            .take()
    }
}

/// Twenty arrivals a second that stay 5 s: whatever the law of the durations, a Poisson number
/// with mean 100 is open, which passes 132 for 0.09% of the time.
fn assert_the_tail_is_within_a_factor_of_two(durations: &str) {
    let file = File::connections(&format!("--duration 1h --rate 200kbit{durations}"));
    let flows = file.flows("--flow-limit 132");
    let exact = Poisson::new(100.0).expect("the mean is positive").sf(132);
    let ratio = number(&flows["over_limit_probability"]["recommended"]) / exact;
    assert!((0.5..2.0).contains(&ratio), "{ratio}: {flows}");
    assert_near(number(&flows["required_limit"]["recommended"]), 132.0, 0.02);
    assert_near(number(&flows["arrivals_per_second"]), 20.0, 0.02);
    let is_flagged = flows["flags"][0]["flag"] == "not_exponential";
    assert_eq!(is_flagged, !durations.is_empty(), "{flows}");
}

#[test]
fn exponential_durations_give_the_exact_tail() {
    assert_the_tail_is_within_a_factor_of_two("");
}

#[test]
fn heavy_tailed_durations_give_the_exact_tail() {
    assert_the_tail_is_within_a_factor_of_two(" --tail-index 1.5");
}

#[test]
fn a_full_table_is_unknown_and_leaves_the_bytes_exact() {
    let file = File::connections("--duration 1m --rate 200kbit");
    let roomy = json(["analyze", &file.0]);
    let full = json([
        "analyze",
        &file.0,
        "--flow-table",
        "50",
        "--flow-limit",
        "40",
    ]);
    assert_eq!(roomy["flows"]["state"], "ready");
    assert_eq!(full["flows"]["state"], "table_full");
    assert!(full["flows"]["over_limit_probability"].is_null());
    assert!(number(&full["flows"]["untracked_packets"]) > 0.0);
    for field in ["bytes", "packets", "required_bytes_per_second"] {
        assert_eq!(full[field], roomy[field]);
    }
}

#[test]
fn a_table_of_bytes_has_no_flows_to_call_safe() {
    let rows: String = (0..6000).map(|row| format!("{row}e-2,100\n")).collect();
    let flows = File::with(&format!("time,bytes\n{rows}")).flows("--flow-limit 10");
    assert_eq!(flows["state"], "no_headers");
    assert!(flows["headroom"].is_null());
}

#[test]
fn a_log_is_recognised_by_its_header_and_may_be_in_any_order() {
    let rows: String = (0..400)
        .rev()
        .map(|row| format!("{row};9;2500\n"))
        .collect();
    let log = File::with(&format!("Start;bytes;Duration (ms)\n{rows}"));
    let flows = log.flows("--slot 100ms");
    assert_eq!(
        (&flows["seen"], &flows["peak_open"]),
        (&400.into(), &3.into())
    );
    assert_near(number(&flows["mean_open"]), 2.5, 1e-9);
    assert_near(number(&flows["mean_duration_seconds"]), 2.5, 1e-9);
    assert!(stdout(["analyze", &log.0]).starts_with("input needs room for "));
    assert!(failure(1, ["backtest", &log.0]).contains("this is a log of flows"));
    assert_eq!(
        json([
            "analyze",
            &log.0,
            "--bytes-column",
            "2",
            "--time-column",
            "1"
        ])["bytes"],
        3600
    );

    let bare = File::with(&rows.replace("2500", "2.5"));
    assert_eq!(
        bare.flows("--slot 100ms --time-column 1 --duration-column 3"),
        flows
    );
}

#[test]
fn a_faulty_log_is_refused_with_its_line_and_a_short_one_has_no_forecast() {
    let faulty = File::with("start,duration\n1,2\n2,-1\n");
    assert!(failure(1, ["analyze", &faulty.0]).contains("line 3 has a negative duration"));
    for rows in ["", "1,2\n", "1,2\n9000000000,9000000000\n"] {
        let flows = File::with(&format!("start,duration\n{rows}")).flows("");
        assert_eq!(flows["state"], "warming_up", "{rows:?}");
    }
}

#[test]
fn the_data_centre_log_keeps_the_limit_forecast_for_it() {
    let Some(log) = public_data("series/datacentre-flows.csv.gz") else {
        return;
    };
    let flows = &json(["analyze", &log, "--flow-limit", "800"])["flows"];
    assert_eq!(flows["seen"], 23_298);
    assert_near(number(&flows["peak_open"]), 833.0, 0.002);
    assert!((825.0..900.0).contains(&number(&flows["required_limit"]["recommended"])));
    assert!(flows["flags"].to_string().contains("not_exponential"));
}

#[test]
fn the_data_centre_capture_has_the_conversations_that_tshark_finds() {
    let Some(capture) = public_data("traces/datacentre-head.pcap.gz") else {
        return;
    };
    let Ok(tshark) = Command::new("tshark")
        .args(["-r", &capture, "-nq", "-z", "conv,tcp", "-z", "conv,udp"])
        .output()
    else {
        return skip("tshark is not installed");
    };
    let listing = String::from_utf8_lossy(&tshark.stdout);
    let conversations = |heading: &str| {
        let from = listing
            .lines()
            .skip_while(|line| !line.starts_with(heading));
        let table = from.take_while(|line| !line.starts_with("==="));
        table.filter(|line| line.contains("<->")).count()
    };
    // tshark has no timeout. It also takes five SYNs that repeat after an RST for retransmissions.
    let ours = &json(["analyze", &capture, "--flow-timeout", "1h"])["flows"]["protocols"];
    assert_eq!(ours["udp"], conversations("UDP"));
    assert_eq!(ours["tcp"], conversations("TCP") + 5);
}
