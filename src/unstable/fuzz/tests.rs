//! A short seeded run of each target, and the inputs that once broke one.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;

/// Each seed must be accepted, or the target would never get past its parser.
fn mutate(target: FuzzTarget, changes: usize) {
    let mut random = Pcg64::seed_from_u64(1);
    for (index, seed) in (target.seeds)().into_iter().enumerate() {
        assert!((target.run)(&seed), "{} seed {index}", target.name);
        for _ in 0..changes {
            let mut input = seed.clone();
            for _ in 0..random.random_range(1..4) {
                let [to, from] = [(); 2].map(|()| random.random_range(0..seed.len()));
                input[to] = [seed[from], random.random()][random.random_range(0..2)];
            }
            input.truncate(random.random_range(0..8 * seed.len()));
            (target.run)(&input);
        }
    }
}

#[test]
fn input_survives_changes() {
    for target in [CAPTURE, LINK, TABLE] {
        mutate(target, 50);
    }
}

#[test]
fn exports_survive_changes() {
    for target in [EXPORT, DOCUMENT] {
        mutate(target, 20);
    }
}

#[test]
fn repair_survives_changes() {
    mutate(REPAIR, 30);
}

#[test]
fn replies_of_prometheus_survive_changes() {
    mutate(PROMETHEUS, 30);
}

#[test]
fn settings_survive_changes() {
    for target in [UNITS, CONFIG] {
        mutate(target, 30);
    }
}

#[test]
fn admission_survives_changes() {
    for target in [REQUEST, RECORD, PROFILE, MATCH] {
        mutate(target, 30);
    }
}

#[test]
fn histories_survive_changes() {
    for target in [STATE, REPORT] {
        mutate(target, 8);
    }
}

#[test]
fn a_record_of_what_no_request_can_ask_is_refused() {
    let valid = String::from_utf8((RECORD.seeds)().remove(0)).unwrap();
    for (field, invalid) in [
        (r#""count":1"#, r#""count":18446744073709551615"#),
        (
            r#""mean_bytes_per_second":"#,
            r#""mean_bytes_per_second":-"#,
        ),
        (
            r#""cost_bytes_per_second":"#,
            r#""cost_bytes_per_second":-"#,
        ),
    ] {
        let record = valid.replace(field, invalid);
        assert!(!(RECORD.run)(record.as_bytes()), "{record}");
    }
}
