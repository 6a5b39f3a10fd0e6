//! The verdict, and that the views of one report agree with each other.

use std::{collections::BTreeSet, fs};

use serde_json::Value;

use crate::common::{assert_near, daemon::Daemon, failure, json, number, project, saved, stdout};

const VOICE: &str = "fixtures/voice.pcap.xz";

fn analyze(args: &[&str]) -> Value {
    json(["analyze", &project(VOICE)].iter().chain(args).copied())
}

fn text(args: &[&str]) -> String {
    stdout(["analyze", &project(VOICE)].iter().chain(args))
}

fn bits(bytes_per_second: f64) -> String {
    format!("{}bit", 8.0 * bytes_per_second)
}

#[test]
fn the_first_lines_say_why_there_is_no_verdict_and_what_to_do() {
    let coarse = ["--capacity", "10Mbit", "--slot", "50ms"];
    let report = analyze(&coarse);
    assert_eq!(report["verdict"], "cannot_tell");
    assert_eq!(report["findings"][0]["kind"], "too_coarse");
    let text = text(&coarse);
    let head = Vec::from_iter(text.lines().take(8)).join(" ");
    for words in [
        "needs at least",
        "cannot tell",
        "set --slot",
        "--accept too_coarse",
    ] {
        assert!(head.contains(words), "{text}");
    }

    // Each of these would imply a verdict.
    for words in [
        "would fit",
        "expect it",
        "may grow",
        "the link meets",
        "best guess",
        "another limit",
    ] {
        assert!(!text.contains(words), "{text}");
    }

    let accepted = analyze(&[&coarse[..], &["--accept", "gap,too_coarse"]].concat());
    assert_eq!(accepted["verdict"], "enough");
    assert_eq!(accepted["findings"], report["findings"]);
    assert_eq!(analyze(&[])["verdict"], Value::Null);
    assert!(failure(2, ["analyze", VOICE, "--accept", "loss"]).contains("capture_loss"));
}

#[test]
fn a_daemon_gives_one_verdict_in_every_view() {
    for (flags, key, reason) in [
        (&["--capacity", "10Mbit"][..], "enough", None),
        (&["--capacity", "50kbit"], "too_little", None),
        (
            &["--capacity", "10Mbit", "--slot", "50ms"],
            "cannot_tell",
            Some(1.0),
        ),
    ] {
        let daemon = Daemon::replayed(&project(VOICE), &[flags, &["--link", "a"]].concat());
        let links: Value = serde_json::from_str(&daemon.get("/v1/links").1).unwrap();
        assert_eq!(links["links"][0]["verdict"], key);
        let metric =
            |name: &str, label: &str| daemon.metric(&format!("{name}{{link=\"a\",{label}}}"));
        assert_eq!(
            metric("ebbd_link_verdict", &format!("verdict={key:?}")),
            Some(1.0)
        );
        assert_eq!(
            metric("ebbd_link_cannot_tell", "reason=\"too_coarse\""),
            reason
        );
        assert_eq!(
            metric("ebbd_link_finding", "kind=\"too_coarse\""),
            reason.or(Some(0.0))
        );
        let (words, page) = (key.replace('_', " "), daemon.get("/").1);
        let headline = page.split("h1>").nth(1).unwrap();
        let status = stdout(["status", "--daemon", &daemon.url("")]);
        assert!(headline.contains(&words), "{headline}");
        assert!(status.lines().nth(1).unwrap().contains(&words), "{status}");
    }
}

#[test]
fn a_need_and_a_capacity_that_differ_never_read_alike() {
    let needs = number(&analyze(&[])["required_bytes_per_second"]["recommended"]);
    for (factor, verdict) in [(0.999_99, "too little"), (1.000_01, "enough")] {
        let capacity = bits(needs * factor);
        let text = text(&["--capacity", &capacity]);
        let words = Vec::from_iter(text.split_whitespace());
        let after = |word| words[words.iter().position(|it| *it == word).unwrap() + 1];
        let [needs, has] = ["needs", "has"].map(after);
        assert!(text.lines().next().unwrap().contains(verdict), "{text}");
        assert_eq!(
            needs.parse::<f64>().unwrap() > has.parse().unwrap(),
            factor < 1.0
        );
        assert_ne!(needs, has);
        if factor < 1.0 {
            // The two are in kbit/s, and their difference in bit/s.
            let [needs, has, missing] =
                [needs, has, after("kbit/s:")].map(|it| it.parse::<f64>().unwrap());
            assert_near(missing, 1000.0 * (needs - has), 1e-6);
        }
        assert_eq!(after("Needs").trim_end_matches(','), needs);
        let page = self::text(&["--capacity", &capacity, "--html"]);
        for figure in [format!("<strong>{needs} "), format!("</i>has {has} ")] {
            assert!(page.contains(&figure), "{figure}");
        }
    }
}

#[test]
fn a_report_has_one_least_buffer_which_fits_its_table_and_its_remedy() {
    const CAPACITY: f64 = 12_500.0;
    for limit in [["--delay", "10ms"], ["--buffer", "1kB"]] {
        let report = analyze(&[&["--capacity", &bits(CAPACITY)], &limit[..]].concat());
        let least = number(&report["dimensioning"]["least_buffer_bytes"]);
        let mut remedies = report["remedies"].as_array().unwrap().iter();
        let remedy = remedies.find(|remedy| remedy["kind"] == "buffer").unwrap();
        assert_eq!(number(&remedy["buffer_bytes"]), least);
        for row in report["dimensioning"]["by_limit"].as_array().unwrap() {
            let bytes = (row["buffer_bytes"].as_f64())
                .unwrap_or_else(|| number(&row["delay_seconds"]) * CAPACITY);
            let is_enough = number(&row["required_bytes_per_second"]) <= CAPACITY;
            assert_eq!(is_enough, bytes >= least, "{row} beside {least}");
        }
    }
}

#[test]
fn expect_goes_with_the_best_guess_and_the_verdict_with_the_cautious_figure() {
    let needs = number(&analyze(&[])["required_bytes_per_second"]["recommended"]);
    for (factor, is_within_target) in [(0.5, false), (0.999, true)] {
        let flags = ["--capacity", &bits(needs * factor)];
        let (report, text) = (analyze(&flags), text(&flags));
        let words = Vec::from_iter(text.split_whitespace()).join(" ");
        let after = |start: &str| {
            let (percent, _) = words.split_once(start)?.1.split_once('%')?;
            Some(percent.parse::<f64>().ok()? / 100.0)
        };
        let overflow = |method: &str| number(&report["overflow_probability"][method]);
        assert_eq!(report["verdict"], "too_little");
        let cautious = after("goes by the cautious figure of ");
        assert_eq!(cautious.is_some(), is_within_target, "{text}");
        match cautious {
            Some(cautious) => assert_near(cautious, overflow("recommended"), 0.01),
            None => assert_near(after("expect it ").unwrap(), overflow("expected"), 0.01),
        }
    }
}

#[test]
fn every_released_field_and_metric_is_still_served() {
    let (_kept, config) = saved(
        format!(
            "capacity = '200kbit'\nflow_limit = 1\n\
             [[link]]\nname = 'a'\nreplay = {:?}\nspeed = 'max'\n\
             class = [{{ name = 'udp', protocol = 'udp' }}]",
            project(VOICE)
        )
        .as_bytes(),
    );
    let daemon = Daemon::start(["--config", &config]);
    daemon.await_metric("ebbd_capture_ended", 1.0);
    let links: Value = serde_json::from_str(&daemon.get("/v1/links").1).unwrap();
    let name_and_labels = |line: &str| {
        let mut parts = line.split(['{', ',', ' ']);
        let name = parts.next();
        let labels = BTreeSet::from_iter(parts.filter_map(|part| Some(part.split_once('=')?.0)));
        Vec::from_iter(name.into_iter().chain(labels)).join(" ")
    };
    let metrics = BTreeSet::from_iter(daemon.get("/metrics").1.lines().map(name_and_labels));
    let released = fs::read_to_string(project("fixtures/names-1.txt")).unwrap();
    let is_gone =
        |name: &&str| !metrics.contains(*name) && links["links"][0].pointer(name).is_none();
    assert_eq!(Vec::from_iter(released.lines().filter(is_gone)), [""; 0]);
}
