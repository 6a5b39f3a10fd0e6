//! Captures with the flaws that users report, against the true values in their `cases.json`.

use std::fs;

use serde_json::Value;

use crate::common::{command, number, public_data};

#[test]
fn every_flawed_capture_gets_its_findings_and_its_true_answer() {
    let Some(folder) = public_data("field/captures") else {
        return;
    };
    let cases = fs::read(format!("{folder}/cases.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_slice(&cases).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let list = |key: &str| case[key].as_array().cloned().unwrap_or_default();
        let mut analyze = command();
        analyze.current_dir(&folder).args(["analyze", "--json"]);
        analyze.args(list("args").iter().filter_map(Value::as_str));
        let output = analyze.output().unwrap();
        assert!(output.status.success(), "{}: {output:?}", case["name"]);
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let each = |key: &str, field: &str| -> Vec<Value> {
            let items = report[key].as_array().unwrap().iter();
            items.map(|item| item[field].clone()).collect()
        };
        let context = format!("{}: {}", case["name"], report["findings"]);
        let assert_near = |actual: &Value, truth: &Value, tolerance: f64| {
            let error = number(actual) / number(truth) - 1.0;
            assert!(error.abs() <= tolerance, "{context}: {actual}, not {truth}");
        };

        assert!(list("verdict").contains(&report["verdict"]), "{context}");
        let kinds = each("findings", "kind");
        let is_found = |kind| kinds.contains(&kind);
        assert!(list("findings").into_iter().all(is_found), "{context}");
        assert!(!list("no_findings").into_iter().any(is_found), "{context}");
        for (path, truth) in case["near"].as_object().into_iter().flatten() {
            let actual = path.split('.').fold(&report, |node, key| &node[key]);
            assert_near(actual, &truth[0], number(&truth[1]));
        }
        let mut means = each("directions", "mean_bytes_per_second");
        means.sort_by(|a, b| number(a).total_cmp(&number(b)));
        for (index, truth) in list("direction_means").iter().enumerate() {
            assert_near(&means[index], truth, 0.02);
        }
    }
}
