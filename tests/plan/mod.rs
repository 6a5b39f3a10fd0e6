//! `ebbd plan`: its figures against other tools and real traffic, its outputs, and what it refuses.

mod accuracy;
pub mod prometheus;

use std::{fmt::Write, fs, path::Path, process::Command};

use serde_json::Value;

use crate::common::{self, assert_near, failure, installed, json, number, stdout};

/// 2025-01-06, a Monday.
const START: u64 = 1_736_121_600;
const DAY: u64 = 86_400;

/// The bytes in each interval of a link that peaks daily at about `peak` bytes a second, and grows
/// by 0.2% a day.
fn traffic(peak: f64, days: u64, step: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..days * DAY / step).map(move |row| {
        let day = (row * step) as f64 / DAY as f64;
        let cycle = 0.6 - 0.4 * (std::f64::consts::TAU * day).cos();
        let noise = 0.9 + 0.2 * (row as f64 * 0.618_033_988_75).fract();
        let bytes = peak * cycle * noise * 1.002_f64.powf(day) * step as f64;
        (START + row * step, bytes as u64)
    })
}

fn write_rows(path: &Path, rows: impl Iterator<Item = (u64, u64)>) -> String {
    let mut text = "time,bytes\n".to_owned();
    rows.for_each(|(time, bytes)| _ = writeln!(text, "{time},{bytes}"));
    fs::write(path, text).expect("the folder is writable");
    common::text(path)
}

/// Twenty weeks of hourly rows. At a `peak` of 1e7 they reach 107 Mbit/s, and 126 in 12 weeks more.
pub fn history(folder: &Path, name: &str, peak: f64) -> String {
    write_rows(
        &folder.join(format!("{name}.csv")),
        traffic(peak, 140, 3600),
    )
}

#[test]
fn links_are_ranked_by_which_runs_out_first_in_every_view() {
    let folder = tempfile::tempdir().unwrap();
    let awkward = "=1+1, \"x\"";
    let files = [
        ("quiet", 1e6),
        ("later", 1e7),
        (awkward, 2e7),
        ("soon", 1.07e7),
    ]
    .map(|(name, peak)| history(folder.path(), name, peak));
    let args = |more: &[&'static str]| {
        let flags = ["plan", "--capacity", "120Mbit", "--horizon", "12w"]
            .into_iter()
            .chain(more.to_vec());
        flags
            .chain(files.iter().map(String::as_str))
            .collect::<Vec<_>>()
    };
    let plan = json(args(&[]));
    let links = plan["links"].as_array().unwrap();
    let column = |key| {
        links
            .iter()
            .map(|link| link[key].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(column("name"), [awkward, "soon", "later", "quiet"]);
    assert_eq!(column("status"), ["full", "runs_out", "runs_out", "lasts"]);
    let date = |key| links[1]["runs_out"][key].as_u64().unwrap_or(u64::MAX);
    let dates = ["earliest", "expected", "latest"].map(date);
    assert!(dates.is_sorted() && links[3]["runs_out"]["earliest"].is_null());
    assert_eq!(links[0]["weeks"][1]["start_seconds"], START + 147 * DAY);
    assert_near(
        number(&links[0]["growth_per_year"]),
        1.002_f64.powf(365.25) - 1.0,
        0.05,
    );

    let text = stdout(args(&[]));
    assert!(
        text.starts_with("Of 4 series, 3 full or running out") && text.contains("averages only"),
        "{text}"
    );
    let csv = stdout(args(&["--csv"]));
    assert!(
        csv.lines()
            .nth(1)
            .unwrap()
            .starts_with(r#""'=1+1, ""x""",,full,15000000.0,"#),
        "{csv}"
    );

    let textfile = common::text(&folder.path().join("plan.prom"));
    for _replaced in 0..2 {
        stdout(args(&[]).into_iter().chain(["--textfile", &textfile]));
    }
    let sample = format!(
        "ebbd_plan_run_out_timestamp_seconds{{link=\"soon\",direction=\"unknown\",bound=\"expected\"}} {}\n",
        dates[1]
    );
    assert!(fs::read_to_string(&textfile).unwrap().contains(&sample));
    if installed("promtool") {
        let metrics = fs::File::open(&textfile).unwrap();
        let check = Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(metrics)
            .output()
            .unwrap();
        assert!(check.status.success(), "{check:?}");
    }
}

#[test]
fn files_that_follow_one_another_are_one_history() {
    let folder = tempfile::tempdir().unwrap();
    let rows: Vec<_> = traffic(1e7, 140, 3600).collect();
    // In any order, and with a row twice at each seam.
    let files = [1440..3360, 0..721, 720..1441].map(|part| {
        let path = folder.path().join(format!("{}.csv", part.start));
        write_rows(&path, rows[part].iter().copied())
    });
    let mut joined = json(["plan", &files[0], &files[1], &files[2]])["links"].take();
    joined[0]["name"] = "all".into();
    assert_eq!(
        joined,
        json(["plan", &history(folder.path(), "all", 1e7)])["links"]
    );

    let far_apart = json([
        "plan",
        &files[1],
        &write_rows(
            &folder.path().join("late.csv"),
            rows[3000..].iter().copied(),
        ),
    ]);
    assert_eq!(far_apart["links"].as_array().unwrap().len(), 2);
}

#[test]
fn the_billed_percentile_is_within_one_rank_of_rrdtool_s() {
    if !installed("rrdtool") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let rrdtool = |line: String| {
        let output = Command::new("rrdtool")
            .args(line.split(' '))
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    // A month with a gap, which both must leave out.
    let rows: Vec<_> = traffic(1e7, 30, 300)
        .filter(|(time, _)| (time - START) / DAY != 9)
        .collect();
    rrdtool(format!(
        "create a.rrd -b {START} -s 300 DS:a:GAUGE:300:U:U RRA:AVERAGE:0:1:9000"
    ));
    let updates = rows.iter().map(|&(time, bytes)| {
        let after_gap = if time == START + 10 * DAY {
            format!(" {time}:U")
        } else {
            String::new()
        };
        format!("{after_gap} {}:{}", time + 300, bytes as f64 / 300.0)
    });
    rrdtool(format!("update a.rrd{}", updates.collect::<String>()));
    let printed = rrdtool(format!(
        "graph /dev/null -w 9000 -s {START} -e {} DEF:a=a.rrd:a:AVERAGE VDEF:p=a,95,PERCENTNAN PRINT:p:%lf",
        START + 30 * DAY
    ));
    let theirs: f64 = printed.lines().last().unwrap().parse().unwrap();

    let file = write_rows(&folder.path().join("a.csv"), rows.iter().copied());
    let ours = number(&json(["plan", &file])["links"][0]["percentile_95_bytes_per_second"]);
    let rank = |rate: f64| {
        rows.iter()
            .filter(|row| row.1 as f64 <= rate * 300.0 + 0.5)
            .count()
    };
    println!(
        "ranks {} and {} of {}",
        rank(ours),
        rank(theirs),
        rows.len()
    );
    assert!(
        rank(ours).abs_diff(rank(theirs)) <= 1,
        "{ours} and {theirs}"
    );
}

#[test]
fn a_capture_says_whether_one_sender_makes_the_bursts() {
    let folder = tempfile::tempdir().unwrap();
    let (file, capture) = (
        history(folder.path(), "a", 1e6),
        common::text(&folder.path().join("a.pcap")),
    );
    for (flows, senders) in [("1", "one"), ("30", "many")] {
        stdout([
            "synth", "on-off", "--flows", flows, "--rate", "2Mbit", "-o", &capture,
        ]);
        let plan = json(["plan", &file, "--bursts", &capture]);
        let (bursts, link) = (&plan["bursts"], &plan["links"][0]);
        assert_eq!(bursts["senders"], senders);
        let rate = |of: &Value, name: &str| number(&of[format!("{name}_bytes_per_second")]);
        let in_step = rate(link, "required") * rate(bursts, "required") / rate(bursts, "mean");
        assert_eq!(
            rate(link, "required_with_bursts") < 0.99 * in_step,
            senders == "many"
        );
    }
}

#[test]
fn a_mistake_is_refused_with_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let file = history(folder.path(), "a", 1e6);
    let capture = common::project("fixtures/three-packets.pcap");
    for (status, args, advice) in [
        (2, vec![&file, "--horizon", "6m"], "6months"),
        (2, vec![&file, "--percentile", "0.95"], "such as 95"),
        (2, vec![&file, "--growth", "1.3"], "30%"),
        (2, vec![&file, "--capacity", "0bit"], "above 0"),
        (2, vec![&file, "--delay", "5ms"], "--bursts"),
        (2, vec![&file, "--textfile", &file], "an input"),
        (2, vec![&file, "--html", "-", "--json"], "a file each"),
        (2, vec!["--prometheus", "localhost:9"], "--query"),
        (
            2,
            vec!["--prometheus", "http://a:b@localhost:9", "--query", "x"],
            "--credentials-file",
        ),
        (1, vec![&capture], "an export of rates"),
        (1, vec![&file, "--bursts", &capture], "--bursts"),
        (1, vec![&file, "--bursts", &file], "give a capture"),
    ] {
        let message = failure(status, ["plan"].iter().chain(&args));
        assert!(message.contains(advice), "{args:?}: {message}");
    }
}
