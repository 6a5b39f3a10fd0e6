//! Reservations against crashes, a failing disk and a damaged file.

use std::{collections::BTreeSet, fs, process::Command, sync::Mutex, thread, time::Duration};

use rustix::process::{Pid, Resource, Rlimit, Signal, prlimit};

use super::{
    Api, HEADROOM, MEGABIT,
    common::{self, daemon::Daemon},
    daemon, matched, try_send, verdict,
};

/// A caller reserves and releases as fast as it can, and the daemon is killed under it.
#[test]
fn no_kill_loses_an_acknowledged_change() {
    let folder = tempfile::tempdir().unwrap();
    let state = common::text(folder.path());
    let (mut held, mut released) = (BTreeSet::new(), BTreeSet::new());
    for round in 0..12 {
        let mut daemon = daemon(&["--state-dir", &state]);
        let found: BTreeSet<_> = daemon.ids().into_iter().collect();
        assert!(
            found.is_superset(&held) && found.is_disjoint(&released),
            "round {round}"
        );
        let url = daemon.url(&super::route(""));
        let mut change = |number: u32| {
            let id = format!("{round}-{number}");
            let body = matched("1kbit", number);
            let (status, _) = try_send(&format!("{url}{id}"), "PUT", &body, &[])?;
            assert_eq!(status, 201);
            if number.is_multiple_of(3) {
                assert_eq!(try_send(&format!("{url}{id}"), "DELETE", "", &[])?.0, 204);
                return Some(released.insert(id));
            }
            Some(held.insert(id))
        };
        (0..2).for_each(|number| _ = change(number));
        thread::scope(|scope| {
            scope.spawn(|| (2..50_000).map_while(&mut change).count());
            thread::sleep(Duration::from_micros(round * 7919));
            daemon.process.stop(Signal::KILL);
        });
    }
    assert!(held.len() >= 12 && released.len() >= 12);
}

/// Callers race for the last room, and go on racing after each kill.
#[test]
fn racing_across_kills_books_the_headroom_and_no_more() {
    let folder = tempfile::tempdir().unwrap();
    let args = ["--state-dir", &common::text(folder.path())];
    let fit = (daemon(&[]).metric(HEADROOM).unwrap() / 125_000.0) as usize;
    let granted = Mutex::new(BTreeSet::new());
    let race = |url: &str, racer: u32| {
        for number in racer * 1000.. {
            let body = matched("1Mbit", number);
            match try_send(&format!("{url}{number}"), "PUT", &body, &[]) {
                Some((201, _)) => granted.lock().unwrap().insert(number.to_string()),
                _ => break,
            };
        }
    };
    for (round, kill_at) in [(0, fit / 3), (1, 2 * fit / 3), (2, fit - 8)] {
        let mut daemon = daemon(&args);
        let url = daemon.url(&super::route(""));
        thread::scope(|scope| {
            let (race, url) = (&race, &url);
            let racers =
                [0, 1, 2, 3].map(|racer| scope.spawn(move || race(url, 4 * round + racer)));
            while granted.lock().unwrap().len() < kill_at && !racers[0].is_finished() {
                thread::yield_now();
            }
            daemon.process.stop(Signal::KILL);
        });
    }
    let last = daemon(&args);
    race(&last.url(&super::route("")), 12);
    let held = BTreeSet::from_iter(last.ids());
    assert!(held.is_superset(&granted.lock().unwrap()));
    assert_eq!(held.len(), fit);
}

#[test]
fn a_restart_keeps_the_room_taken_and_the_times_to_live() {
    let folder = tempfile::tempdir().unwrap();
    let args = ["--state-dir", &common::text(folder.path())];
    let mut first = daemon(&args);
    let (_, granted) = first.put(
        "long",
        r#"{"profile": "video", "count": 3, "match": {"port": 5004}}"#,
    );
    let headroom = first.metric(HEADROOM).unwrap();
    assert_eq!(
        first.put("brief", r#"{"rate": "1Mbit", "ttl": "1s"}"#).0,
        201
    );
    first.process.stop(Signal::KILL);

    let second = daemon(&args);
    second.await_metric("ebbd_link_reserved_flows", 3.0);
    assert_eq!(
        second.send("GET", &super::route("long"), "", &[]).1,
        granted["reservation"]
    );
    common::assert_near(second.metric(HEADROOM).unwrap(), headroom, 1e-4);
}

/// The kernel refuses every write once the limit on a file's size is zero.
#[test]
fn a_failing_disk_fails_the_request_and_books_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let state = common::text(folder.path());
    let mut failing = Daemon::from(
        Command::new("sh")
            .args([
                "-c",
                r#"trap "" XFSZ; exec "$@""#,
                "sh",
                env!("CARGO_BIN_EXE_ebbd"),
                "run",
            ])
            .args([
                "--replay",
                &common::project("fixtures/voice.pcap.xz"),
                "--speed",
                "max",
            ])
            .args(["--link", "wan", "--capacity", "100Mbit"])
            .args(["--listen", "127.0.0.1:0", "--state-dir", &state]),
    );
    failing.await_metric("ebbd_capture_ended", 1.0);
    let pid = Pid::from_raw(failing.process.id() as i32);
    let allow = |current| {
        prlimit(
            pid,
            Resource::Fsize,
            Rlimit {
                current,
                maximum: None,
            },
        )
        .unwrap()
    };
    assert_eq!(failing.put("before", MEGABIT).0, 201);
    let headroom = failing.metric(HEADROOM);

    allow(Some(0));
    assert_eq!(verdict(failing.put("during", MEGABIT)), "500 store_failed");
    assert_eq!(failing.delete("before"), 500);
    assert_eq!(
        (failing.ids(), failing.metric(HEADROOM)),
        (vec!["before".to_owned()], headroom)
    );

    allow(None);
    assert_eq!(failing.put("after", MEGABIT).0, 201);
    failing.process.stop(Signal::KILL);
    assert_eq!(daemon(&["--state-dir", &state]).ids(), ["after", "before"]);
}

#[test]
fn a_damaged_store_stops_the_start_and_is_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let state = common::text(folder.path());
    let mut writer = daemon(&["--state-dir", &state]);
    assert_eq!(writer.put("needle", MEGABIT).0, 201);
    writer.process.stop(Signal::KILL);
    let file = folder.path().join("reservations.redb");
    let sound = fs::read(&file).unwrap();
    let mut flipped = sound.clone();
    flipped[sound
        .windows(6)
        .position(|bytes| bytes == b"needle")
        .unwrap()] ^= 1;
    let replay = common::project("fixtures/three-packets.pcap");
    for damaged in [&flipped[..], &sound[..sound.len() / 2], b"notes", b""] {
        fs::write(&file, damaged).unwrap();
        let args = [
            "run",
            "--replay",
            &replay,
            "--listen",
            "127.0.0.1:0",
            "--state-dir",
            &state,
        ];
        let complaint = common::failure(1, args);
        assert!(
            complaint.contains("reservations.redb\" is damaged"),
            "{complaint}"
        );
        assert!(fs::read(&file).unwrap() == damaged);
    }
}
