//! The expected overflow against what came next, and the two questions that a report answers.

use serde_json::Value;

use super::{STEP, overflow, run, sources::Source, table};
use crate::common::{assert_near, daemon::Daemon, json, number, public_data, stdout, text};

fn numbers(list: &Value, field: &str) -> Vec<f64> {
    let items = list.as_array().expect("it is a list").iter();
    items.filter_map(|item| item[field].as_f64()).collect()
}

#[test]
fn a_backtest_scores_the_expected_overflow_at_the_given_capacity() {
    let source = Source::Poisson { rate: 1.0 };
    let series = source.series(3, 20 * STEP + 100);
    let file = table(&series);
    // At a round capacity the queue often ends exactly on its limit, where rounding decides.
    let (path, flag) = (text(file.path()), "--capacity 1.203MB/s");
    let report = run("backtest", &path, flag);
    let at = &report["at_capacity"];

    // A plain queue over all 20 steps, less its part in the warm-up of 3.
    let over = |steps: usize| steps as f64 * overflow(&series, &vec![1.203; steps]);
    let plain = (over(20) - over(3)) / 17.0;
    assert_near(number(&at["realised_overflow"]), plain, 0.02);
    assert_near(number(&at["expected_overflow"]), plain, 0.3);
    assert_eq!(numbers(&report["steps"], "expected_overflow").len(), 18);
    assert_eq!(numbers(&report["steps"], "realised_overflow").len(), 17);
    assert_eq!(
        numbers(&at["reliability"], "steps").iter().sum::<f64>(),
        17.0
    );

    let page = stdout(["backtest", &path, "--capacity", "1.2MB/s", "--html", "-"]);
    assert!(page.contains("realised share of the time") && page.contains("<circle"));
    let without = run("backtest", &path, "");
    assert!(without["at_capacity"].is_null() && without["steps"][0]["expected_overflow"].is_null());
}

#[test]
fn analyze_also_gives_the_answer_of_run_where_the_two_differ() {
    let steady = Source::Poisson { rate: 1.0 }.series(4, 40 * STEP);
    let mut calming = steady.clone();
    calming[..STEP / 20]
        .iter_mut()
        .for_each(|packets| *packets *= 6.0);
    let (steady, calming) = (table(&steady), table(&calming));
    assert!(!stdout(["analyze", &text(steady.path())]).contains("Next step"));

    let path = text(calming.path());
    let words = stdout(["analyze", &path, "--capacity", "20Mbit"]);
    assert!(
        words.contains("the whole input") && words.contains("Next step"),
        "{words}"
    );
    let whole = json(["analyze", &path, "--capacity", "20Mbit"]);
    let daemon = Daemon::replayed(&path, &["--capacity", "20Mbit"]);
    let links: Value = serde_json::from_str(&daemon.get("/v1/links").1).unwrap();
    let live = &links["links"][0];
    assert_eq!(
        [&whole["horizon"], &live["horizon"]],
        ["whole_input", "next_step"]
    );
    assert_eq!(
        [&whole["verdict"], &live["verdict"]],
        ["too_little", "enough"]
    );
    assert_near(
        number(&whole["next_step"]["required_bytes_per_second"]),
        number(&live["required_bytes_per_second"]["recommended"]),
        0.05,
    );
}

#[test]
fn a_backtest_scores_each_direction_on_its_own_traffic() {
    let Some(capture) = public_data("field/captures/duplex-flags.pcapng.gz") else {
        return;
    };
    let [each, inward, outward] = ["each", "in", "out"]
        .map(|direction| run("backtest", &capture, &format!("--direction {direction}")));
    let need = |report: &Value| number(&report["hindsight_bytes_per_second"]);
    let worse = if need(&inward) > need(&outward) {
        inward
    } else {
        outward
    };
    assert_eq!(each["direction"], worse["direction"]);
    assert_eq!(
        each["scores"]["recommended"],
        worse["scores"]["recommended"]
    );
}

/// The log's first half is a ramp, which hardly reaches the limit that the second half passes.
#[test]
fn half_of_the_data_centre_log_forecasts_the_other_half() {
    const HALF: f64 = 106.5;
    let Some(log) = public_data("series/datacentre-flows.csv.gz") else {
        return;
    };
    let file = flate2::read::GzDecoder::new(std::fs::File::open(log).unwrap());
    let rows = std::io::read_to_string(file).unwrap();
    let flows = Vec::from_iter(rows.lines().skip(1).map(|row| {
        let mut fields = row.split(',').map(|field| field.parse::<f64>().unwrap());
        (fields.next().unwrap(), fields.next().unwrap())
    }));
    let seen = flows.iter().filter(|(start, _)| *start < HALF);
    let seen =
        seen.map(|(start, duration)| format!("{start:.6},{:.6}\n", duration.min(HALF - start)));
    let (_file, path) =
        crate::common::saved(format!("start,duration\n{}", String::from_iter(seen)).as_bytes());
    let report = json(["analyze", &path, "--flow-limit", "800"]);
    let stated = number(&report["flows"]["over_limit_probability"]["recommended"]);

    let open = |time: f64| {
        flows
            .iter()
            .filter(|(start, duration)| (*start..start + duration).contains(&time))
            .count()
    };
    let times = (0..1000).map(|index| HALF * (1.0 + f64::from(index) / 1000.0));
    let realised = times.filter(|&time| open(time) > 800).count() as f64 / 1000.0;
    assert!(
        (realised / 3.0..realised * 3.0).contains(&stated),
        "{stated} for {realised}"
    );
}
