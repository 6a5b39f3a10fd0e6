//! `ebbd model`: its answers, its manual, and what it refuses.

use crate::common::{self, assert_near, failure, json, number, stdout};

mod reference;

fn words(command: &str) -> impl Iterator<Item = &str> {
    ["model"].into_iter().chain(command.split_whitespace())
}

#[test]
fn each_command_prints_what_the_examples_show() {
    let page = std::fs::read_to_string(common::project("docs/model.md")).unwrap();
    let page = page + include_str!("examples.md");
    let mut shown = Vec::new();
    for example in page.split("```console\n$ ebbd model ").skip(1) {
        let (example, _) = example.split_once("```").unwrap();
        let example = example.replace("\\\n", "");
        let (command, output) = example.split_once('\n').unwrap();
        assert_eq!(stdout(words(command)), output, "{command}");
        shown.extend(command.split(' ').next().map(str::to_owned));
    }
    let help = stdout(words("--help"));
    let (_, commands) = help.split_once("Commands:\n").unwrap();
    let commands = commands
        .lines()
        .map_while(|line| line.split_whitespace().next());
    assert_eq!(
        shown,
        commands.filter(|&name| name != "help").collect::<Vec<_>>()
    );
}

#[test]
fn a_model_that_makes_no_sense_is_refused_with_the_reason() {
    for (command, reason) in [
        (
            "queue --source poisson:10Mbit --capacity 10Mbit",
            "unstable",
        ),
        (
            "queue --source poisson:10Mbit --service poisson:9Mbit",
            "--service",
        ),
        ("queue --source poisson:10", "give a unit"),
        ("queue --source pareto:1Mbit", "on-off:PEAK:ON:OFF"),
        ("queue --source ar1:1Mbit:1kB:1", "COEFFICIENT"),
        ("queue --source on-off:1Mbit:1ms:1s", "shorter --slot"),
        (
            "queue --source markov:0bit,1Mbit,2Mbit:1s,1s,1s:0,1,0/1,0,0/1,1,0",
            "every state",
        ),
        ("queue --source poisson:1Mbit --slot 0s", "at least 1ns"),
        (
            "queue --source poisson:1Mbit --theta 1 --time-scale 1s --source periods:1Mbit:1s:1s:2,2",
            "long run",
        ),
        ("fbm --mean 1Mbit --sigma 1kB --hurst 1", "below 1"),
        ("fbm --mean 1Mbit --sigma 1kB --hurst -0.2", "above 0"),
        ("fbm --mean 1Mbit --sigma 1kB --hurst NaN", "above 0"),
        (
            "fbm --mean 2Mbit --sigma 1kB --hurst 0.7 --capacity 1Mbit",
            "unstable",
        ),
        (
            "priority --high poisson:6Mbit --low poisson:5Mbit --capacity 10Mbit --buffer 1MB",
            "unstable",
        ),
        (
            "departures --source poisson:1Mbit --capacity 2Mbit --rate 1Mbit",
            "above the mean",
        ),
        (
            "path --source poisson:5Mbit --hop 10Mbit --hop 4Mbit",
            "hop 2",
        ),
        (
            "path --source poisson:5Mbit --hop 10Mbit --cross 2=poisson:1Mbit",
            "1 to 1",
        ),
        (
            "two-speed --source poisson:5Mbit --slow 6Mbit --fast 7Mbit --buffer 1MB",
            "--slow",
        ),
        (
            "flows --arrivals poisson:50 --durations exp:1s --level 50",
            "overloaded",
        ),
        (
            "flows --arrivals erlang:0:50 --durations exp:1s --level 80",
            "STAGES",
        ),
        (
            "flows --arrivals poisson:5 --durations pareto:1s:1 --level 80",
            "INDEX",
        ),
        (
            "congestion --arrival-rate 20 --mean-duration 1s --level 20",
            "overloaded",
        ),
    ] {
        let message = failure(2, words(command));
        assert!(message.contains(reason), "{command}: {message}");
    }
}

#[test]
fn extreme_arguments_get_finite_answers() {
    for command in [
        "queue --source constant:1Mbit --capacity 2Mbit --buffer 0B",
        "queue --source exponential:1Mbit --capacity 2Mbit --buffer 0B --theta 1e12 --entropy-at 0bit",
        "queue --source 1e12:on-off:1Tbit:2ms:10days --capacity 1e18B/s --target 1e-300",
        "queue --source poisson:1bit --capacity 1Tbit --delay 100years --slot 1ns",
        "fbm --mean 0bit --sigma 1TB --hurst 0.000001 --capacity 1bit --delay 0s",
        "flows --arrivals poisson:1e-12 --durations pareto:1ns:1.001 --level 100000000 --max-events 100000",
        "congestion --arrival-rate 1e-12 --mean-duration 1ns --level 1 --duration 100years --area 1e12 --arrivals 0 --max-events 100000",
    ] {
        let text = stdout(words(command));
        assert!(
            !text.contains("NaN") && !text.contains("inf"),
            "{command}: {text}"
        );
    }
}

#[test]
fn the_slot_does_not_change_a_source_without_memory() {
    let decay = |slot| {
        let command = format!("queue --source poisson:8Mbit --capacity 10Mbit --slot {slot}");
        number(&json(words(&command))["decay_rate_per_byte"])
    };
    assert_near(decay("10us"), 0.430_842_21 / 1500.0, 1e-6);
    assert_near(decay("1s"), 0.430_842_21 / 1500.0, 1e-6);
}

#[test]
fn three_ways_of_writing_an_on_off_source_agree() {
    let decay = |source| {
        let command = format!("queue --source 10:{source} --capacity 5Mbit --slot 10us");
        number(&json(words(&command))["decay_rate_per_byte"])
    };
    let on_off = decay("on-off:1Mbit:100ms:400ms");
    assert_near(decay("markov:1Mbit,0bit:100ms,400ms"), on_off, 1e-6);
    assert_near(decay("periods:1Mbit:100ms:400ms:1,1"), on_off, 1e-3);
}

#[test]
fn the_region_ends_where_the_queue_misses_its_target() {
    const VOICE: &str = "on-off:64kbit:350ms:650ms";
    const VIDEO: &str = "on-off:2Mbit:40ms:160ms";
    let region = json(words(&format!(
        "region --first {VOICE} --second {VIDEO} --capacity 20Mbit"
    )));
    let [voice, video] = ["first", "second"].map(|kind| number(&region["boundary"][2][kind]));
    let required = |video| {
        let command = format!("queue --source {voice}:{VOICE} --source {video}:{VIDEO}");
        number(&json(words(&command))["required_bytes_per_second"]["many_sources"])
    };
    assert!(required(video) <= 2.5e6 && required(video + 1.0) > 2.5e6);
}

#[test]
fn the_seed_fixes_the_simulation() {
    let run = |seed| {
        json(words(&format!(
            "flows --arrivals erlang:2:5 --durations exp:1s --time 2s --level 12 --seed {seed}"
        )))
    };
    assert_eq!(run(7), run(7));
    assert_ne!(run(7)["simulated"], run(8)["simulated"]);
}
