//! The Prometheus rules and their manual, through promtool.

use std::{collections::BTreeSet, fs, process::Command};

use crate::common::{files_in, installed, project};

#[track_caller]
fn promtool(args: &[&str], files: &[String]) {
    let output = Command::new("promtool").args(args).args(files).output();
    let output = output.expect("promtool starts");
    let said = [output.stdout, output.stderr].concat();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&said)
    );
}

#[test]
fn the_configuration_is_valid_and_the_rules_pass_their_cases() {
    if installed("promtool") {
        let config = project("config/prometheus/prometheus.yml");
        promtool(&["check", "config", "--lint-fatal"], &[config]);
        promtool(&["test", "rules"], &files_in("config/prometheus/tests"));
    }
}

/// The word after each `marker` in a folder's files, with the text up to the next.
fn entries(folder: &str, marker: &str) -> Vec<(String, String)> {
    let read = |file| fs::read_to_string(file).expect("the file is text");
    let text: String = files_in(folder).into_iter().map(read).collect();
    sections(&text, marker)
}

fn sections(text: &str, marker: &str) -> Vec<(String, String)> {
    let named = |section: &str| {
        let (name, rest) = section.split_once(|c: char| !c.is_alphanumeric())?;
        Some((name.to_owned(), rest.to_owned()))
    };
    text.split(marker).skip(1).filter_map(named).collect()
}

fn names(entries: &[(String, String)], wanted: impl Fn(&str) -> bool) -> BTreeSet<&str> {
    let entries = entries.iter().filter(|(_, text)| wanted(text));
    entries.map(|(name, _)| name.as_str()).collect()
}

#[test]
fn every_alert_has_a_summary_a_paragraph_and_cases_that_fire_and_do_not() {
    let alerts = entries("config/prometheus/rules", "- alert: ");
    let all = names(&alerts, |_| true);
    assert!(all.contains("EbbdOverflowRisk"));
    assert_eq!(names(&alerts, |rule| rule.contains("summary: ")), all);

    let cases = entries("config/prometheus/tests", "alertname: ");
    assert_eq!(names(&cases, |case| case.contains("exp_labels")), all);
    assert_eq!(names(&cases, |case| case.contains("exp_alerts: []")), all);

    let manual = fs::read_to_string(project("docs/alerts.md")).unwrap();
    let paragraphs = sections(&manual, "\n### ");
    let advises = |text: &str| {
        text.trim()
            .lines()
            .next()
            .is_some_and(|line| line.len() > 60)
    };
    assert_eq!(names(&paragraphs, advises), all);
}
