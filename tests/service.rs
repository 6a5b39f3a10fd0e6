//! The daemon as a service: restarts, reloads, systemd, and the commands around it.

mod reload;

use std::{fs, os::unix::net::UnixDatagram, time::Duration};

use rustix::process::Signal;
use tempfile::TempDir;

use crate::common::{
    self,
    daemon::{Daemon, client, eventually},
    text,
};

const REPLAY: &str = "[[link]]\nname = 'wan'\nreplay = 'traffic.pcap'\nspeed = 'max'";
const REQUIRED: &str = r#"ebbd_link_required_capacity_bytes_per_second{method="replay"}"#;

/// A folder with a minute of traffic, for a configuration and a state directory.
struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(TempDir::new().expect("a temporary folder"));
        common::stdout(["synth", "--rate", "2Mbit", "-o", &site.path("traffic.pcap")]);
        site
    }

    fn path(&self, name: &str) -> String {
        text(&self.0.path().join(name))
    }

    fn configure(&self, config: &str) -> String {
        fs::write(self.path("ebbd.toml"), config).expect("the file is written");
        self.path("ebbd.toml")
    }

    fn start(&self, config: &str) -> Daemon {
        Daemon::start([
            "--config",
            &self.configure(config),
            "--state-dir",
            &self.path("state"),
        ])
    }

    fn replayed(&self, config: &str) -> Daemon {
        let daemon = self.start(config);
        daemon.await_metric("ebbd_capture_ended", 1.0);
        daemon
    }

    /// So slowly that whatever history it has was restored.
    fn restart(&self, lines: &str) -> Daemon {
        self.start(&format!("{}\n{lines}", REPLAY.replace("'max'", "0.001")))
    }

    fn reload(&self, daemon: &Daemon, config: &str) {
        let reloads = || daemon.process.log().matches(" reload").count();
        let before = reloads();
        self.configure(config);
        daemon.process.signal(Signal::HUP);
        eventually("the reload is over", || (reloads() > before).then_some(()));
    }
}

#[test]
fn the_window_survives_a_stop_and_a_kill() {
    for signal in [Signal::TERM, Signal::KILL] {
        let site = Site::new();
        let mut daemon = site.replayed(REPLAY);
        let (required, history) = (
            daemon.metric(REQUIRED),
            daemon.metric("ebbd_link_history_seconds"),
        );
        let ended = daemon.metric("process_start_time_seconds");
        if signal == Signal::KILL {
            // Two rounds of saving, of which the second began after the replay's end.
            for _ in 0..2 {
                site.reload(&daemon, REPLAY);
            }
            assert!(daemon.metric("ebbd_state_last_save_success_timestamp_seconds") > ended);
        }
        assert_eq!(
            daemon.process.stop(signal).success(),
            signal == Signal::TERM
        );
        let daemon = site.restart("");
        assert_eq!(daemon.get("/-/ready").0, 200);
        assert_eq!(
            (
                daemon.metric(REQUIRED),
                daemon.metric("ebbd_link_history_seconds")
            ),
            (required, history)
        );
    }
}

#[test]
fn unusable_state_is_moved_and_the_log_says_why() {
    let site = Site::new();
    site.replayed(REPLAY).process.stop(Signal::TERM);
    let mut daemon = site.restart("overhead = '24B'");
    assert!(
        daemon
            .process
            .logged("the overhead has changed")
            .contains("wan.state.aside")
    );
    assert_eq!(daemon.get("/-/ready").0, 503);
    daemon.process.stop(Signal::TERM);
    fs::write(site.path("state/links/wan.state"), "scribble").unwrap();
    site.restart("").process.logged("is damaged");
    assert_eq!(
        fs::read(site.path("state/links/wan.state.damaged-1")).unwrap(),
        b"scribble"
    );
}

#[test]
fn a_save_that_fails_shows_and_stops_nothing() {
    let site = Site::new();
    fs::create_dir_all(site.path("state/links/wan.state.new")).unwrap();
    let daemon = site.replayed(REPLAY);
    daemon.await_metric("ebbd_state_last_save_successful", 0.0);
    assert_eq!(
        (daemon.get("/-/ready").0, daemon.get("/-/healthy").0),
        (200, 200)
    );
}

#[test]
fn two_daemons_do_not_share_a_state_directory() {
    let site = Site::new();
    let _first = site.start(REPLAY);
    let (config, state) = (site.path("ebbd.toml"), site.path("state"));
    let message = common::failure(
        1,
        [
            "run",
            "--listen",
            "127.0.0.1:0",
            "-c",
            &config,
            "--state-dir",
            &state,
        ],
    );
    assert!(message.contains("another ebbd"), "{message}");
}

#[test]
fn a_reload_asks_new_questions_of_the_same_history() {
    let site = Site::new();
    let voice = "[[link.class]]\nname = 'voice'\ndscp = 'EF'";
    let video = "[[link.class]]\nname = 'video'\ndscp = 'AF41'";
    let daemon = site.replayed(&format!("{REPLAY}\ncapacity = '8Mbit'\n{voice}\n{video}"));
    let kept = [
        "ebbd_link_packets_total",
        "ebbd_link_history_seconds",
        "ebbd_link_measured_seconds_total",
        r#"ebbd_class_bytes_total{class="voice"}"#,
        r#"ebbd_class_history_seconds{class="voice"}"#,
    ];
    let before = kept.map(|series| daemon.metric(series).unwrap());
    let question = "capacity = '16Mbit'\ndelay = '20ms'\ntarget = 0.01\nwindow = '10m'";
    let changed = format!("{REPLAY}\n{question}\n{video}\n{voice}");
    site.reload(&daemon, &changed);
    assert_eq!(kept.map(|series| daemon.metric(series).unwrap()), before);
    assert_eq!(
        daemon.metric("ebbd_link_capacity_bytes_per_second"),
        Some(2e6)
    );
    let from_scratch = Site::new().replayed(&changed).metric(REQUIRED).unwrap();
    common::assert_near(daemon.metric(REQUIRED).unwrap(), from_scratch, 0.02);
}

#[test]
fn a_replay_is_played_again_for_a_history_that_starts_anew() {
    let site = Site::new();
    let daemon = site.replayed(REPLAY);
    daemon.process.logged("at the end: needs");
    let packets = daemon.metric("ebbd_link_packets_total").unwrap();
    let (mut config, mut plays) = (REPLAY.to_owned(), 1.0);
    for line in [
        "overhead = '24B'",
        "slot = '2ms'",
        "[[link.class]]\nname = 'voice'\ndscp = 'EF'",
    ] {
        (config, plays) = (format!("{config}\n{line}"), plays + 1.0);
        site.reload(&daemon, &config);
        daemon.await_metric("ebbd_link_packets_total", plays * packets);
        daemon.await_metric("ebbd_link_ready", 1.0);
    }
    daemon.await_metric(r#"ebbd_class_ready{class="voice"}"#, 1.0);
}

#[test]
fn a_forecast_stands_in_while_finer_slots_warm_up() {
    let site = Site::new();
    site.replayed(REPLAY).process.stop(Signal::TERM);
    let link = REPLAY.replace("'max'", "0.001\ncapacity = '1Gbit'");
    let daemon = site.start(&link);
    let what_if = || {
        let request = client().post(daemon.url("/v1/links/wan/what-if"));
        let mut answer = request.send(r#"{"rate": "1Mbit"}"#).unwrap();
        let body = answer.body_mut().read_to_string().unwrap();
        let open = daemon.metric("ebbd_link_admission_open");
        (answer.status().as_u16(), body.contains("warming_up"), open)
    };
    assert_eq!(what_if(), (200, false, Some(1.0)));
    site.reload(&daemon, &format!("{link}\ndelay = '5ms'"));
    assert_eq!(what_if(), (503, true, Some(0.0)));
    daemon
        .process
        .logged("the slot changes from 1 ms to 500 µs");
    assert_eq!(daemon.metric("ebbd_link_delay_limit_seconds"), Some(0.005));
    assert_eq!(daemon.metric(r#"ebbd_link_flag{flag="coarse"}"#), Some(1.0));
    site.reload(&daemon, &format!("{link}\ndelay = '5ms'\noverhead = '24B'"));
    assert_eq!(daemon.metric("ebbd_link_ready"), Some(0.0));
}

#[test]
fn a_reload_adds_and_removes_links_or_changes_nothing() {
    let site = Site::new();
    let daemon = site.replayed(REPLAY);
    let other = REPLAY.replace("wan", "lan");
    for (faulty, cause) in [
        (format!("{other}\ncapacity = 100"), "give a unit"),
        (format!("{other}\nfilter = 'udp prot 9'"), "pcap-filter"),
        (other.replace("traffic", "missing"), "missing.pcap"),
        (format!("token_file = 'lost'\n{other}"), "read the token"),
    ] {
        site.reload(&daemon, &faulty);
        daemon.process.logged(cause);
        daemon.await_metric("ebbd_config_last_reload_successful", 0.0);
        assert_eq!(daemon.metric(r#"ebbd_link_ready{link="wan"}"#), Some(1.0));
    }
    site.reload(&daemon, &other);
    daemon.await_metric("ebbd_config_last_reload_successful", 1.0);
    daemon.await_metric(r#"ebbd_link_ready{link="lan"}"#, 1.0);
    assert!(!daemon.get("/metrics").1.contains("\"wan\""));
}

#[test]
fn systemd_hears_of_each_phase() {
    let site = Site::new();
    let socket = UnixDatagram::bind(site.path("notify")).unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(90)))
        .unwrap();
    let hear = |word: &str| {
        let mut message = [0; 512];
        loop {
            let length = socket.recv(&mut message).expect(word);
            if String::from_utf8_lossy(&message[..length]).contains(word) {
                break;
            }
        }
    };
    let daemon = Daemon::from(
        common::command()
            .args([
                "run",
                "--listen",
                "127.0.0.1:0",
                "-c",
                &site.configure(REPLAY),
            ])
            .env("NOTIFY_SOCKET", site.path("notify")),
    );
    hear("READY=1");
    hear("WATCHDOG=1\nSTATUS=links with a forecast: 1 of 1");
    daemon.process.signal(Signal::HUP);
    hear("RELOADING=1");
    hear("READY=1");
    daemon.process.signal(Signal::TERM);
    hear("STOPPING=1");
}

#[test]
fn status_shows_each_link_and_class() {
    let site = Site::new();
    let mut daemon = site.replayed(&format!(
        "{REPLAY}\ncapacity = '3Mbit'\n[[link.class]]\nname = 'voice'\ndscp = 46"
    ));
    let address = daemon.address.clone();
    let table = common::stdout(["status", "--daemon", &address]);
    let row = |name| {
        table
            .lines()
            .find(|line| line.trim_start().starts_with(name))
            .unwrap()
    };
    assert!(
        row("wan ").contains("too little") && row("wan/voice").contains("enough"),
        "{table}"
    );
    let report = &common::json(["status", "--daemon", &daemon.url("/")])["links"][0];
    assert_eq!(
        report["required_bytes_per_second"]["replay"].as_f64(),
        daemon.metric(REQUIRED)
    );
    daemon.process.stop(Signal::TERM);
    assert!(common::failure(1, ["status", "--daemon", &address]).contains("start the daemon"));
}

#[test]
fn check_config_says_what_it_understood_or_what_is_wrong() {
    let site = Site::new();
    let sound = common::stdout([
        "check-config",
        &site.configure("interface = 'wan9'\ncapacity = '1Gbit'\ncapacity_out = '40Mbit'"),
    ]);
    assert!(
        sound.contains("1 Gbit/s in and 40 Mbit/s out") && sound.contains("not there now"),
        "{sound}"
    );
    let credential = "interface = 'wan9'\ntoken_file = '/run/credentials/absent.service/token'";
    assert!(common::stdout(["check-config", &site.configure(credential)]).contains("not checked"));
    for (faulty, cause) in [
        ("interface = 'wan9'\nfilter = 'udp prot 9'", "pcap-filter"),
        (
            "interface = 'wan9'\ndirection = 'up'",
            "give each, in, out or both",
        ),
        (
            "interface = 'wan9'\ncapture_buffer = '4GiB'",
            "1 MB to 1 GiB",
        ),
        (
            "interface = ''\nname = 'wan'",
            "cannot be an interface's name",
        ),
        ("replay = 'missing.pcap'", "cannot open"),
        ("interface = 'wan9'\ntoken_file = 'lost'", "read the token"),
        ("interface = 'wan9'\ntoken_file = 'ebbd.toml'", "one word"),
    ] {
        let message = common::failure(1, ["check-config", &site.configure(faulty)]);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_manual_and_the_completions_know_the_flags() {
    let site = Site::new();
    common::stdout(["man", &site.path("man")]);
    assert!(
        fs::read_to_string(site.path("man/ebbd-run.1"))
            .unwrap()
            .contains(r"state\-dir")
    );
    assert!(common::stdout(["completions", "bash"]).contains("--state-dir"));
}
