//! Time and memory of `ebbd plan` for 10 to 1,000 links, each a year of five-minute rows.

use std::{f64::consts::TAU, fmt::Write, fs};

use crate::run::{EBBD, Inputs, race};

const ROWS: u32 = 365 * 288;

/// The links are names for this many different files, which keeps 2 GB off the disk.
const DIFFERENT: usize = 20;

pub fn measure(inputs: &Inputs) {
    let files: Vec<_> = (0..1000)
        .map(|link| inputs.path(&format!("link-{link}.csv")))
        .collect();
    for (link, file) in files.iter().enumerate() {
        let made = match link {
            ..DIFFERENT => fs::write(file, year(link as f64)),
            _ => fs::hard_link(&files[link % DIFFERENT], file),
        };
        made.expect("the folder is writable");
    }
    println!("| links | time | CPU time | memory |\n|---|---|---|---|");
    for links in [10, 100, 1000] {
        let flags = [
            EBBD,
            "plan",
            "--capacity",
            "1Gbit",
            "--horizon",
            "12w",
            "--json",
        ];
        let command = flags
            .into_iter()
            .chain(files[..links].iter().map(String::as_str));
        let cost = race(&[command.collect()], 1)[0];
        println!(
            "| {links} | {:.1} s | {:.1} s | {:.0} MB |",
            cost.seconds, cost.cpu_seconds, cost.megabytes
        );
    }
}

/// A daily cycle with noise, which grows by 5% a year for each step of `link`.
fn year(link: f64) -> String {
    let mut text = "time,bytes\n".to_owned();
    for row in 0..ROWS {
        let day = f64::from(row) / 288.0;
        let noise = (43_758.545 * (f64::from(row) + link).sin()).fract();
        let rate = 5e7
            * (0.6 - 0.4 * (TAU * day).cos())
            * (1.0 + 0.2 * noise)
            * (0.05 * link * day / 365.0).exp();
        _ = writeln!(text, "{},{:.0}", 1_735_689_600 + 300 * row, 300.0 * rate);
    }
    text
}
