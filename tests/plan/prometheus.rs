//! Plans from a real Prometheus.

use std::{fmt::Write, fs, net::TcpListener, path::Path, process::Command};

use serde_json::Value;

use super::{DAY, START, traffic};
use crate::common::{
    self, assert_near, daemon::Process, failure, installed, json, number, prometheus::Prometheus,
};

/// Three days after the 90 that have data.
const UNTIL: &str = "2025-04-09";
const COUNTER: &str = "node_network_receive_bytes_total";

/// The readings of a counter over 90 days, with a reset and a gap. They are taken 47 s after each
/// five minutes, and so lie between the points of a query.
fn readings(peak: f64) -> Vec<(u64, u64)> {
    let mut total = 1 << 40;
    let rows = traffic(peak, 90, 300).map(|(time, bytes)| {
        total = if time == START + 50 * DAY {
            0
        } else {
            total + bytes
        };
        (time + 47, total)
    });
    rows.filter(|(time, _)| (time - START) / DAY != 70)
        .collect()
}

fn run(program: &str, folder: &Path, line: &str) {
    let output = Command::new(program)
        .args(line.split(' '))
        .current_dir(folder)
        .output();
    assert!(
        output.as_ref().is_ok_and(|output| output.status.success()),
        "{output:?}"
    );
}

/// A Prometheus that has these lines of OpenMetrics as its history.
pub fn holding(folder: &Path, samples: String) -> Prometheus {
    fs::write(folder.join("history.om"), samples + "# EOF\n").expect("the folder is writable");
    let line = "tsdb create-blocks-from openmetrics --max-block-duration=2000h history.om data";
    run("promtool", folder, line);
    Prometheus::start("", Some(&folder.join("data")))
}

#[test]
fn ninety_days_of_counters_give_the_same_plan_as_their_file() {
    if !installed("prometheus") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (mut history, mut file) = (String::new(), format!("time,{COUNTER}\n"));
    for (device, peak) in [("eth0", 1e7), ("eth1", 2e6)] {
        for (time, total) in readings(peak) {
            writeln!(history, "{COUNTER}{{device=\"{device}\"}} {total} {time}").unwrap();
            if device == "eth0" {
                writeln!(file, "{time},{total}").unwrap();
            }
        }
    }
    for (device, speed) in [("eth0", 1.25e8), ("eth1", 1.25e6)] {
        writeln!(
            history,
            "node_network_speed_bytes{{device=\"{device}\"}} {speed} {}",
            START + 89 * DAY
        )
        .unwrap();
    }
    let prometheus = holding(folder.path(), history);
    let url = format!("http://{}", prometheus.address);
    let args = |query| {
        [
            "plan",
            "--prometheus",
            &url,
            "--until",
            UNTIL,
            "--query",
            query,
        ]
    };

    let (_kept, file) = common::saved(file.as_bytes());
    let mut expected = json(["plan", &file, "--capacity", "1Gbit"])["links"][0].take();
    let links = json(
        args(COUNTER)
            .into_iter()
            .chain(["--capacity-query", "node_network_speed_bytes"]),
    )["links"]
        .take();
    assert_eq!(
        (&links[0]["name"], &links[0]["status"]),
        (&"device=eth1".into(), &"full".into())
    );
    expected["name"] = "device=eth0".into();
    assert_eq!(links[1], expected);
    assert!(expected["findings"].to_string().contains("counter_reset"));

    // Prometheus's own rate is an independent reading of the same counter.
    let query = format!("8 * rate({COUNTER}{{device=\"eth0\"}}[10m])");
    let rate = json(args(&query))["links"][0].take();
    let required = |plan: &Value| number(&plan["required_bytes_per_second"]);
    assert_near(required(&rate), required(&expected), 0.01);
    assert_eq!(rate["direction"], "in");

    let smoothed = query.replace("10m", "1h");
    assert!(
        json(args(&smoothed))["warnings"][0]
            .to_string()
            .contains("flattens the peaks")
    );

    // The second series has both signs, so it cannot be traffic.
    let odd = format!("{query} or vector(time() % 600 - 100)");
    let partly = json(
        args(&odd)
            .into_iter()
            .chain(["--unit", "bit/s", "--history", "9d"]),
    );
    assert!(
        partly["warnings"][0]
            .to_string()
            .contains("1 of 2 series have no plan")
    );

    let scaled = format!("{query} / 1000");
    for (query, advice) in [
        ("rate(", "parse error"),
        ("no_such_bytes_total", "--history"),
        (&scaled, "--unit"),
    ] {
        let message = common::ebbd(args(query));
        assert!(
            !message.status.success() && String::from_utf8_lossy(&message.stderr).contains(advice),
            "{message:?}"
        );
    }
}

#[test]
fn https_checks_the_certificate_and_sends_the_credentials() {
    // The bcrypt hash of "secret".
    const WEB: &str = "tls_server_config: {cert_file: cert.pem, key_file: key.pem}\n\
        basic_auth_users: {planner: '$2b$04$abcdefghijklmnopqrstuu2r9OfJnfCsdneAXAGHnS4UpFFP8WIrW'}\n";
    if !installed("prometheus") || !installed("openssl") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| common::text(&folder.path().join(name));
    run(
        "openssl",
        folder.path(),
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem \
         -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE",
    );
    for (name, text) in [
        ("web.yml", WEB),
        ("prometheus.yml", ""),
        ("right", "planner:secret\n"),
        ("wrong", "token\n"),
    ] {
        fs::write(path(name), text).unwrap();
    }
    let address = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let server = Process::start(
        Command::new("prometheus")
            .args([
                "--config.file=prometheus.yml",
                "--web.config.file=web.yml",
                "--storage.tsdb.path=data",
            ])
            .arg(format!("--web.listen-address={address}"))
            .current_dir(&folder),
    );
    server.logged("Server is ready");

    let url = format!("https://{address}");
    let args = [
        "plan",
        "--prometheus",
        &url,
        "--query",
        "vector(1e6)",
        "--unit",
        "B/s",
        "--history",
        "2d",
    ];
    assert!(failure(1, args).contains("SSL_CERT_FILE"));
    let with = |credentials: &str| {
        let mut command = common::command();
        command
            .args(args)
            .args(["--csv", "--credentials-file", &path(credentials)]);
        command
            .env("SSL_CERT_FILE", path("cert.pem"))
            .output()
            .unwrap()
    };
    assert!(String::from_utf8_lossy(&with("wrong").stderr).contains("status 401"));
    let right = with("right");
    assert!(
        String::from_utf8_lossy(&right.stdout).contains(",1000000.0,"),
        "{right:?}"
    );
}
