//! Synthetic inputs, and the time and memory that a command takes.

use std::{
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use crate::common;

pub const EBBD: &str = env!("CARGO_BIN_EXE_ebbd");

pub struct Inputs<'a>(&'a Path);

impl<'a> Inputs<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self(folder)
    }

    pub fn path(&self, name: &str) -> String {
        common::text(&self.0.join(name))
    }

    /// The capture that `ebbd synth` makes of these options, made once.
    pub fn synth(&self, options: &str) -> String {
        let path = self.path(&format!("{}.pcap", options.replace(' ', "")));
        if !Path::new(&path).exists() {
            common::stdout(
                ["synth"]
                    .into_iter()
                    .chain(options.split(' '))
                    .chain(["-o", &path]),
            );
        }
        path
    }

    /// So many records of 64 bytes, in 10,000 flows, 100,000 a second.
    pub fn packets(&self, count: u64) -> String {
        self.synth(&format!(
            "poisson --flows 10000 --rate 800Mbit --packets {count}"
        ))
    }
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub megabytes: f64,
}

/// The median run of each command. They take turns, so that a busy spell slows all alike, and a
/// first round that is not counted fills the page cache.
pub fn race(commands: &[Vec<&str>], rounds: usize) -> Vec<Cost> {
    let rounds: Vec<Vec<_>> = (0..=rounds)
        .map(|_| commands.iter().map(|words| cost(words)).collect())
        .collect();
    let median = |index| {
        let mut costs: Vec<Cost> = rounds[1..].iter().map(|round| round[index]).collect();
        costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        costs[costs.len() / 2]
    };
    (0..commands.len()).map(median).collect()
}

fn cost(words: &[&str]) -> Cost {
    let began = Instant::now();
    let output = Command::new("time")
        .args(["-f", "%U %S %M"])
        .args(words)
        .stdout(Stdio::null())
        .output();
    let seconds = began.elapsed().as_secs_f64();
    let output = output.expect("GNU time is installed");
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{words:?}: {log}");
    let figures: Vec<f64> = log
        .lines()
        .last()
        .unwrap_or_default()
        .split(' ')
        .flat_map(str::parse)
        .collect();
    Cost {
        seconds,
        cpu_seconds: figures[0] + figures[1],
        megabytes: figures[2] * 1024.0 / 1e6,
    }
}
