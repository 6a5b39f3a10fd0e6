//! Every row of `values.json`, whose answers were computed apart from this code, through the
//! command line. A row or a key that is not known here fails.

use serde_json::Value;

use crate::common::{self, assert_near, number};

/// The values count time in slots and work in units: here, seconds and bytes.
const IN_SLOTS: &str = "--slot 1s";

/// A command, and the value in its JSON that must match.
struct Check {
    command: String,
    pointer: String,
}

fn check(what: &str, given: &Value, key: &str) -> Check {
    let get = |name: &str| number(&given[name]);
    let poisson = |name| format!("poisson:{}B/s:1B", get(name));
    let on_off = |peak| {
        format!(
            "on-off:{peak}B/s:{}s:{}s",
            1.0 / get("on_to_off"),
            1.0 / get("off_to_on")
        )
    };
    let link = |source: String| {
        format!(
            "queue {IN_SLOTS} --source {source} --capacity {}B/s",
            get("capacity")
        )
    };
    let served = |source: String, service: String| {
        format!("queue {IN_SLOTS} --source {source} --service {service}")
    };
    let flows = |arrivals: String| {
        let time = given["time"]
            .as_f64()
            .map_or(String::new(), |time| format!("--time {time}s"));
        format!(
            "flows --arrivals {arrivals} --durations exp:{}s --level {} {time}",
            get("mean_duration"),
            get("level")
        )
    };
    let command = match what {
        "Poisson arrivals, constant service" => link(poisson("mean")),
        "Poisson arrivals, Poisson service" => served(poisson("mean"), poisson("service_mean")),
        "exponential arrivals, exponential service" => served(
            format!("exponential:{}B/s", get("mean")),
            format!("exponential:{}B/s", get("service_mean")),
        ),
        "AR(1)" => link(format!(
            "ar1:{}B/s:{}B:{}",
            get("mean"),
            get("noise_variance").sqrt(),
            get("coefficient")
        )),
        "Markov on/off, peak 1" => link(on_off(1)) + " --theta 1 --entropy-at 0.5B/s",
        "two-speed threshold, Poisson arrivals" => {
            format!(
                "two-speed {IN_SLOTS} --source {} --slow {}B/s --fast {}B/s --buffer 50B",
                poisson("mean"),
                get("slow"),
                get("fast")
            )
        }
        "100 Markov on/off sources, peak 1, whole slots" => {
            format!(
                "{} --buffer {}B",
                link(format!("{}:{}", get("sources"), on_off(1))),
                get("buffer")
            )
        }
        "exact queue, one on/off source, peak 2" => format!(
            "{} --buffer {}B",
            link(on_off(2)),
            key.trim_start_matches("at_least_")
        ),
        "fBM" => format!(
            "fbm --mean {}B/s --sigma {}B --hurst {} --capacity {}B/s --buffer {}B --target 1e-6",
            get("mean"),
            get("sigma"),
            get("hurst"),
            get("capacity"),
            get("buffer")
        ),
        "two priorities, Poisson arrivals" => format!(
            "priority {IN_SLOTS} --high {} --low {} --capacity {}B/s --buffer 50B",
            poisson("high_mean"),
            poisson("low_mean"),
            get("capacity")
        ),
        "M/M/inf from empty" | "M/G/inf steady state" => {
            flows(format!("poisson:{}", get("arrival_rate")))
        }
        "Erlang-2 renewal arrivals from empty" => {
            flows(format!("erlang:2:{}", get("arrival_rate")))
        }
        "two-state MMPP from empty, chain stationary" => flows(format!(
            "mmpp:{},{}:{2},{2}",
            given["rates"][0],
            given["rates"][1],
            get("switch_rate")
        )),
        "congestion period" => format!(
            "{} --duration {}s --arrivals {}",
            congestion(given),
            get("duration"),
            get("arrivals")
        ),
        "area decay rate" => congestion(given),
        _ => panic!("no command for {what:?}"),
    };
    Check {
        command,
        pointer: pointer(what, key),
    }
}

fn congestion(given: &Value) -> String {
    let [rate, mean, level, area] =
        ["arrival_rate", "mean_duration", "level", "area"].map(|name| &given[name]);
    format!(
        "congestion --arrival-rate {rate} --mean-duration {mean}s --level {level} --area {area}"
    )
}

fn pointer(what: &str, key: &str) -> String {
    let path = match key {
        "decay_rate" => "decay_rate_per_byte",
        "effective_bandwidth_at_theta_1" => "effective_bandwidth_at_theta_bytes_per_second",
        "entropy_at_rate_half" => "entropy_per_second",
        "best_threshold_fraction" => "best_threshold_share",
        "exponent" if what == "fBM" => "exponent",
        "time_scale" if what == "fBM" => "time_scale_seconds",
        "exponent" => "exponent/many_sources",
        "time_scale" => "time_scale_seconds/many_sources",
        "theta" => "theta_per_byte/many_sources",
        "refined_probability" => "overflow_probability/refined",
        "gaussian_exponent" => "exponent/gaussian",
        "gaussian_time_scale" => "time_scale_seconds/gaussian",
        "at_least_1" | "at_least_5" | "at_least_40" => "exact_at_least",
        "capacity_for_1e_6" => "required_bytes_per_second",
        "knee" => "knee_per_byte",
        "exact_above" => "exact",
        "duration_mean" => "duration/mean_seconds",
        "rate" => "area/exponent",
        "gaussian_rate" => "area/gaussian_exponent",
        "lower_bound" | "chernoff" => key,
        _ => match key.split_once('_') {
            Some((queue, "decay")) => &format!("{queue}/decay_rate_per_byte"),
            Some((measure, figure @ ("exact" | "bound"))) => &format!("{measure}/{figure}"),
            _ => panic!("no figure for {key:?} of {what:?}"),
        },
    };
    format!("/{path}")
}

#[test]
fn every_value_matches() {
    let file: Value = serde_json::from_str(include_str!("values.json")).unwrap();
    let rows = file["rows"].as_array().unwrap();
    let mut results = std::collections::HashMap::new();
    let mut simulated = 0;
    for row in rows {
        let what = row["what"].as_str().unwrap();
        for (key, expected) in row["expect"].as_object().unwrap() {
            let Check { command, pointer } = check(what, &row["given"], key);
            eprintln!("{pointer} of {command}");
            let result = results
                .entry(command)
                .or_insert_with_key(|command| common::json(super::words(command)));
            let expected = number(expected);
            assert_near(number(result.pointer(&pointer).unwrap()), expected, 1e-4);

            let beside = pointer
                .strip_suffix("/exact")
                .and_then(|parent| result.pointer(&format!("{parent}/simulated")));
            if let Some(sampled) = beside.filter(|sampled| !sampled.is_null()) {
                assert_near(number(&sampled["estimate"]), expected, 0.15);
                assert!(
                    (number(&sampled["low"])..number(&sampled["high"])).contains(&expected),
                    "{expected} is outside {sampled}"
                );
                simulated += 1;
            }
        }
    }
    assert_eq!((rows.len(), simulated), (24, 12));
}
