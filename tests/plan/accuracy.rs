//! Plans against what came next on public series, and against exact queues on public traces.

use std::{fmt::Write, fs, process::Command};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{DAY, START, write_rows};
use crate::common::{self, json, number, public_data};

const WEEK: u64 = 7 * DAY;

/// The `time,bytes` rows of a compressed file.
fn rows(path: &str) -> Vec<(f64, f64)> {
    let text = Command::new("gzip")
        .args(["-dc", path])
        .output()
        .expect("gzip is installed")
        .stdout;
    let row = |line: &str| {
        let (time, bytes) = line.split_once(',')?;
        time.parse().ok().zip(bytes.parse().ok())
    };
    String::from_utf8_lossy(&text)
        .lines()
        .filter_map(row)
        .collect()
}

fn percentile_95(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(0.95 * values.len() as f64).ceil() as usize - 1]
}

#[test]
fn plans_hold_on_real_links_and_their_record_says_how_often() {
    let Some(folder) = public_data("history") else {
        return;
    };
    let (mut plans, mut kept, mut cost, mut in_band) = (0.0, 0.0, 0.0, 0.0);
    for name in [
        "cesnet-103",
        "cesnet-11069",
        "esnet-atlantic",
        "esnet-california",
        "esnet-fermilab",
        "lte-cell",
        "seattle-ix-daily",
    ] {
        let record =
            json(["plan", &format!("{folder}/{name}.csv.gz")])["links"][0]["record"].take();
        let count = number(&record["plans"]);
        plans += count;
        kept += number(&record["nearly_kept"]);
        cost += count * number(&record["cost"]).ln();
        in_band += count * number(&record["weeks_in_band"]);
    }
    let (kept, cost, in_band) = (kept / plans, (cost / plans).exp(), in_band / plans);
    assert!(
        kept >= 0.9 && cost <= 1.25 && (0.7..=0.9).contains(&in_band),
        "{kept}, {cost}, {in_band}"
    );
}

/// The record is worked out again here, from plans that were given nothing but the past.
#[test]
fn the_record_does_not_look_ahead() {
    let Some(path) = public_data("history/esnet-atlantic.csv.gz") else {
        return;
    };
    let (folder, rows) = (tempfile::tempdir().unwrap(), rows(&path));
    let hours = (WEEK / 3600) as usize;
    let plan = |weeks: usize| {
        let past = rows[..weeks * hours]
            .iter()
            .map(|&(time, bytes)| (time as u64, bytes as u64));
        json(["plan", &write_rows(&folder.path().join("past.csv"), past)])["links"][0].take()
    };
    let (mut kept, mut log_cost) = (0, 0.0);
    for weeks in 4..=22 {
        let capacity = 3600.0 * number(&plan(weeks)["required_bytes_per_second"]);
        let came = percentile_95(
            rows[weeks * hours..][..4 * hours]
                .iter()
                .map(|row| row.1)
                .collect(),
        );
        kept += u32::from(came <= capacity);
        log_cost += (capacity / came).ln();
    }
    let record = plan(26)["record"].take();
    assert_eq!(
        (&record["plans"], &record["kept"]),
        (&19.into(), &kept.into())
    );
    common::assert_near(number(&record["cost"]), (log_cost / 19.0).exp(), 1e-6);
}

/// The bytes in each millisecond of `copies` copies of a trace, each rotated by a seeded amount.
/// Even shifts would put the frames of every copy of a film in the same millisecond.
fn sum(slots: &[f64], copies: usize) -> Vec<f64> {
    let mut sum = vec![0.0; slots.len()];
    let mut random = Pcg64::seed_from_u64(1);
    for _ in 0..copies {
        let (early, late) = slots.split_at(random.random_range(0..slots.len()));
        (sum.iter_mut().zip(late.iter().chain(early))).for_each(|(sum, bytes)| *sum += bytes);
    }
    sum
}

/// The bytes a second at which the queue passes 10 ms in at most 0.1% of the milliseconds.
fn true_need(slots: &[f64]) -> f64 {
    let (mut low, mut high) = (0.0, slots.iter().copied().fold(0.0, f64::max));
    while high > 1.01 * low {
        let (capacity, mut queue) = (f64::midpoint(low, high), 0.0_f64);
        let over = slots.iter().filter(|&bytes| {
            queue = (queue + bytes - capacity).max(0.0);
            queue > 10.0 * capacity
        });
        *(if over.count() * 1000 <= slots.len() {
            &mut high
        } else {
            &mut low
        }) = capacity;
    }
    1000.0 * high
}

#[test]
fn a_capture_of_6_sources_and_the_averages_of_24_size_the_24() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["bellcore", "datacentre", "film-starwars"] {
        let Some(path) = public_data(&format!("traces/{name}.csv.gz")) else {
            return;
        };
        let packets = rows(&path);
        let mut slots = vec![0.0; (1000.0 * packets[packets.len() - 1].0) as usize + 1];
        packets
            .iter()
            .for_each(|(time, bytes)| slots[(1000.0 * time + 1e-6) as usize] += bytes);

        let mut capture = "time,bytes\n".to_owned();
        for (slot, bytes) in sum(&slots, 6)
            .into_iter()
            .enumerate()
            .filter(|(_, bytes)| *bytes > 0.0)
        {
            writeln!(capture, "{}.{:03},{bytes}", slot / 1000, slot % 1000).unwrap();
        }
        let capture_file = common::text(&folder.path().join("capture.csv"));
        fs::write(&capture_file, capture).unwrap();

        // Eight weeks of five-minute averages, in which the trace repeats.
        let all = sum(&slots, 24);
        let seconds: Vec<f64> = all
            .chunks_exact(1000)
            .map(|second| second.iter().sum())
            .collect();
        let mut endless = seconds.iter().cycle();
        let averages = (0..8 * WEEK / 300).map(|row| {
            (
                START + 300 * row,
                endless.by_ref().take(300).sum::<f64>() as u64,
            )
        });
        let history = write_rows(&folder.path().join("history.csv"), averages);

        let plan = json(["plan", &history, "--bursts", &capture_file]);
        let ratio =
            number(&plan["links"][0]["required_with_bursts_bytes_per_second"]) / true_need(&all);
        println!("{name}: {ratio:.2} times the true need");
        assert!((0.95..=2.0).contains(&ratio), "{name}: {ratio}");
    }
}
