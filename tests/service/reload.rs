//! Pipes, which must never block the daemon, and what a reload tells whoever asked for it.

use std::{fs, os::unix::fs::MetadataExt, process::Output};

use rustix::{
    fs::{CWD, Mode, mkfifoat},
    process::Signal,
};

use super::{REPLAY, Site};
use crate::common::{
    self,
    daemon::{Daemon, client},
};

const FROM_PIPE: &str = "[[link]]\nname = 'wan'\nreplay = 'pipe'\nspeed = 'max'";

impl Site {
    /// With a named pipe called `pipe`, which nobody writes to yet.
    fn with_pipe() -> Self {
        let site = Self::new();
        mkfifoat(CWD, site.path("pipe"), Mode::RWXU).expect("the pipe is made");
        site
    }

    fn fill_pipe(&self, bytes: &[u8]) {
        fs::write(self.path("pipe"), bytes).expect("the daemon reads the pipe");
    }

    fn traffic(&self) -> Vec<u8> {
        fs::read(self.path("traffic.pcap")).expect("the capture is there")
    }

    /// With a control socket, and this folder as that of its systemd credentials.
    fn start_as_unit(&self, config: &str) -> Daemon {
        Daemon::from(
            common::command()
                .args([
                    "run",
                    "--listen",
                    "127.0.0.1:0",
                    "-c",
                    &self.configure(config),
                ])
                .env("EBBD_CONTROL_SOCKET", self.path("control"))
                .env("CREDENTIALS_DIRECTORY", self.path("")),
        )
    }

    fn ebbd_reload(&self, config: &str, flags: &[&str]) -> Output {
        self.configure(config);
        common::ebbd([&["reload", "--socket", &self.path("control")], flags].concat())
    }
}

#[test]
fn a_silent_pipe_is_served_at_once_and_keeps_the_saved_history() {
    let site = Site::with_pipe();
    // Rows of five minutes, so the slot is known only once the pipe has brought some.
    let rows = (0..40).map(|row| format!("{},{}\n", 1_800_000_000 + row * 300, 9000 + row % 7));
    let table = format!("time,bytes\n{}", rows.collect::<String>());
    let mut history = Vec::new();
    for _ in 0..2 {
        let mut daemon = site.start(FROM_PIPE);
        let (status, reason) = daemon.get("/-/ready");
        assert!(status == 503 && reason.contains("waiting for"), "{reason}");
        assert_eq!(daemon.get("/-/healthy").0, 200);
        site.fill_pipe(table.as_bytes());
        daemon.await_metric("ebbd_capture_ended", 1.0);
        assert_eq!(daemon.get("/-/ready").0, 200);
        history.extend(daemon.metric("ebbd_link_history_seconds"));
        assert!(daemon.process.stop(Signal::TERM).success());
    }
    assert_eq!(history, [12_000.0, 24_000.0]);
    assert!(site.start(FROM_PIPE).process.stop(Signal::TERM).success());
}

#[test]
fn a_daemon_whose_only_input_is_no_capture_fails() {
    let message = common::failure(1, ["run", "--listen", "127.0.0.1:0", "--replay", "-"]);
    assert!(message.contains("empty"), "{message}");
}

#[test]
fn a_reload_to_a_pipe_is_done_before_its_first_byte() {
    let site = Site::with_pipe();
    let daemon = site.replayed(REPLAY);
    let packets = daemon.metric("ebbd_link_packets_total").unwrap();
    site.reload(&daemon, FROM_PIPE);
    daemon.await_metric("ebbd_capture_up", 0.0);
    site.reload(&daemon, &format!("{FROM_PIPE}\nfilter = 'udp'"));
    daemon.process.logged("its pipe is being read");
    site.fill_pipe(&site.traffic());
    daemon.await_metric("ebbd_link_packets_total", 2.0 * packets);
    daemon.await_metric("ebbd_link_ready", 1.0);
}

#[test]
fn no_pipe_that_a_reload_names_holds_up_a_stop() {
    let site = Site::with_pipe();
    for config in [
        FROM_PIPE.to_owned(),
        format!("token_file = 'pipe'\n{REPLAY}"),
        format!("{REPLAY}\n[[profile]]\nname = 'a'\nmeasured = 'pipe'"),
    ] {
        let mut daemon = site.start(REPLAY);
        site.configure(&config);
        daemon.process.signal(Signal::HUP);
        daemon.process.logged("reading the configuration again");
        assert!(daemon.process.stop(Signal::TERM).success(), "{config}");
        assert!(!daemon.process.log().contains("could not be read in"));
    }
    let daemon = site.start(REPLAY);
    fs::rename(site.path("pipe"), site.path("ebbd.toml")).unwrap();
    daemon.process.signal(Signal::HUP);
    daemon
        .process
        .logged("is a pipe, which cannot be read again");
}

#[test]
fn ebbd_reload_fails_with_the_reason_if_the_daemon_refuses() {
    let site = Site::new();
    assert_eq!(site.ebbd_reload(REPLAY, &[]).status.code(), Some(1));
    // The second daemon finds the socket that the first has left.
    drop(site.start_as_unit(REPLAY));
    let daemon = site.start_as_unit(REPLAY);
    for (config, cause) in [
        (format!("{REPLAY}\ncapacity = 100"), "give a unit"),
        (REPLAY.replace("traffic", "missing"), "missing.pcap"),
        (format!("token_file = 'lost'\n{REPLAY}"), "read the token"),
    ] {
        let output = site.ebbd_reload(&config, &[]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(cause),
            "{message}"
        );
    }
    let changed = format!("{REPLAY}\ncapacity = '8Mbit'");
    assert!(site.ebbd_reload(&changed, &[]).status.success());
    assert_eq!(
        daemon.metric("ebbd_link_capacity_bytes_per_second"),
        Some(1e6)
    );
}

#[test]
fn a_replaced_token_is_revoked() {
    let site = Site::new();
    let write = |file, token: &str| fs::write(site.path(file), token).unwrap();
    write("token", "first");
    let daemon = site.start_as_unit(REPLAY);
    let valid = || {
        let is_valid = |token: &&str| {
            let request = client().delete(daemon.url("/v1/links/wan/reservations/a"));
            let request = request.header("authorization", format!("Bearer {token}"));
            request.call().unwrap().status() != 401
        };
        Vec::from_iter(
            ["first", "second", "third", "fourth"]
                .into_iter()
                .filter(is_valid),
        )
    };
    assert_eq!(valid(), ["first"]);
    daemon.process.signal(Signal::HUP);
    daemon.process.logged("credential that was not read again");
    write("source", "second\n");
    site.ebbd_reload("not TOML", &["--credential", &site.path("source")]);
    assert_eq!(valid(), ["second"]);
    write("own", "third");
    site.ebbd_reload(&format!("token_file = 'own'\n{REPLAY}"), &[]);
    assert_eq!(valid(), ["third"]);
    let utf16 = "\u{feff}fourth\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    fs::write(site.path("own"), Vec::from_iter(utf16)).unwrap();
    assert_eq!(valid(), ["fourth"]);
}

#[test]
fn each_line_for_the_journal_has_its_priority() {
    let site = Site::new();
    let (config, path) = (site.configure(REPLAY), site.path("journal"));
    let start = |stream: Option<&str>, args: &[&str]| {
        let log = fs::File::create(&path).unwrap();
        let file = log.metadata().unwrap();
        let own = format!("{}:{}", file.dev(), file.ino());
        let mut command = common::command();
        command
            .args(args)
            .env("JOURNAL_STREAM", stream.unwrap_or(&own));
        command.stderr(log).output().unwrap();
        fs::read_to_string(&path).unwrap()
    };
    let log = start(None, &["run", "--listen", "127.0.0.1:0", "--replay", "-"]);
    assert!(
        log.contains("<6> INFO serving on") && log.contains("<3>ERROR"),
        "{log}"
    );
    site.configure("two\nlines");
    let log = start(None, &["check-config", &config]);
    assert!(
        log.lines().count() > 1 && log.lines().all(|line| line.starts_with("<3>")),
        "{log}"
    );
    assert!(start(Some("1:1"), &["check-config", &config]).starts_with("error: "));
}
