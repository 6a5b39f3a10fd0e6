//! `ebbd admit ... -- COMMAND`.

use std::process::Command;

use rustix::process::Signal;

use super::{
    Api,
    common::{
        self,
        daemon::{Daemon, Process, eventually},
        number,
    },
    daemon, route,
};

fn admit(daemon: &Daemon, options: &str, command: &[&str]) -> Command {
    let mut admit = common::command();
    admit.args(["admit", "--daemon", &daemon.address, "--link", "wan"]);
    admit.args(options.split(' ')).arg("--").args(command);
    admit
}

#[test]
fn the_command_runs_only_if_admitted_and_its_status_is_passed_on() {
    let daemon = daemon(&[]);
    for (rate, command, status, printed) in [
        ("1Mbit", &["echo", "ran"][..], 0, "ran\n"),
        ("1Mbit", &["sh", "-c", "exit 7"], 7, ""),
        ("1Mbit", &["sh", "-c", "kill -9 $$"], 137, ""),
        ("1Mbit", &["no-such-program"], 127, ""),
        ("1Gbit", &["echo", "ran"], 3, ""),
    ] {
        let output = admit(&daemon, &format!("--rate {rate}"), command)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(status), "{command:?}");
        assert_eq!(output.stdout, printed.as_bytes());
        assert!(daemon.ids().is_empty(), "{command:?}");
    }
}

#[test]
fn the_reservation_is_renewed_and_a_signal_ends_the_command_and_releases_it() {
    let daemon = daemon(&[]);
    for signal in [Signal::TERM, Signal::HUP] {
        let options = "job --rate 1Mbit --ttl 1s";
        let mut holder = Process::start(&mut admit(&daemon, options, &["sleep", "100"]));
        eventually("it is renewed", || {
            let (status, held) = daemon.send("GET", &route("job"), "", &[]);
            let lasts = || number(&held["expires_seconds"]) - number(&held["admitted_seconds"]);
            (status == 200 && lasts() > 1.1).then_some(())
        });
        assert_eq!(holder.stop(signal).code(), Some(128 + signal.as_raw()));
        assert!(daemon.ids().is_empty());
    }
}
