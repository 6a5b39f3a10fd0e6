//! What each request is answered, and what the metrics say then.

use std::{fs, sync::Barrier, thread};

use rustix::process::Signal;

use super::{
    Api, HEADROOM, MEGABIT, RESERVED,
    common::{
        self,
        daemon::{Daemon, eventually},
        number,
    },
    daemon, matched, route, verdict,
};

#[test]
fn a_reservation_is_made_repeated_listed_and_released() {
    let daemon = daemon(&[]);
    let headroom = daemon.metric(HEADROOM).unwrap();
    let voices = daemon
        .metric(r#"ebbd_admissible_flows{profile="voice"}"#)
        .unwrap();
    let calls = r#"{"profile": "voice", "count": 10}"#;

    let (status, asked) = daemon.send("POST", "/v1/links/wan/what-if", calls, &[]);
    assert_eq!((status, number(&asked["admissible_flows"])), (200, voices));
    assert_eq!(daemon.metric(HEADROOM), Some(headroom));

    let (status, granted) = daemon.put("call%2F1", calls);
    assert_eq!(status, 201);
    let after = number(&granted["headroom_bytes_per_second"]["after"]);
    assert_eq!(daemon.metric(HEADROOM), Some(after));
    assert_eq!(verdict(daemon.put("call%2F1", calls)), "200 already_held");
    assert_eq!(verdict(daemon.put("call%2F1", MEGABIT)), "409 id_in_use");
    assert_eq!(
        verdict(daemon.put("big", r#"{"rate": "100Mbit"}"#)),
        "409 no_headroom"
    );
    assert_eq!(daemon.ids(), ["call/1"]);
    assert_eq!(
        daemon.metric(r#"ebbd_admissible_flows{profile="voice"}"#),
        Some(voices - 10.0)
    );
    assert_eq!(
        daemon.metric(r#"ebbd_admission_decisions_total{reason="no_headroom"}"#),
        Some(1.0)
    );

    assert_eq!(
        [daemon.delete("call%2F1"), daemon.delete("call%2F1")],
        [204, 204]
    );
    assert_eq!(
        [daemon.metric(HEADROOM), daemon.metric(RESERVED)],
        [Some(headroom), Some(0.0)]
    );
}

#[test]
fn racing_requests_book_the_headroom_and_no_more() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = daemon(&["--state-dir", &common::text(folder.path())]);
    let fit = (daemon.metric(HEADROOM).unwrap() / 125_000.0) as usize;
    let (daemon, start) = (&daemon, &Barrier::new(250));
    let statuses: Vec<_> = thread::scope(|scope| {
        let ask = |id: u32| {
            scope.spawn(move || {
                start.wait();
                let bodies = [MEGABIT.to_owned(), matched("1Mbit", id)];
                daemon.put(&id.to_string(), &bodies[id as usize % 2]).0
            })
        };
        let racers: Vec<_> = (0..250).map(ask).collect();
        racers
            .into_iter()
            .map(|racer| racer.join().unwrap())
            .collect()
    });
    let count = |wanted| statuses.iter().filter(|status| **status == wanted).count();
    assert_eq!(
        (count(201), count(409), daemon.ids().len()),
        (fit, 250 - fit, fit)
    );
    assert_eq!(daemon.metric(RESERVED), Some(fit as f64 * 125_000.0));
}

#[test]
fn a_refusal_has_retry_after_only_if_an_expiry_makes_room() {
    let daemon = daemon(&[]);
    daemon.put("first", r#"{"rate": "60Mbit", "ttl": "10m"}"#);
    let wait = |rate| {
        let request = common::daemon::client().put(daemon.url(&route("second")));
        let answer = request.send(matched(rate, 1)).unwrap();
        assert_eq!(answer.status(), 409);
        answer
            .headers()
            .get("retry-after")?
            .to_str()
            .ok()?
            .parse()
            .ok()
    };
    assert!(matches!(wait("60Mbit"), Some(500..=600_u64)));
    assert_eq!(wait("200Mbit"), None);
}

#[test]
fn a_reservation_expires_while_the_replay_s_clock_stands_still() {
    let daemon = daemon(&[]);
    assert_eq!(
        daemon
            .put("brief", r#"{"rate": "1Mbit", "ttl": "200ms"}"#)
            .0,
        201
    );
    daemon.await_metric(RESERVED, 0.0);
    assert_eq!(daemon.send("GET", &route("brief"), "", &[]).0, 404);
}

#[test]
fn the_flow_limit_refuses_what_the_headroom_would_take() {
    let daemon = daemon(&["--flow-limit", "20"]);
    let room = daemon
        .metric(r#"ebbd_admissible_flows{profile="voice"}"#)
        .unwrap();
    assert!((10.0..20.0).contains(&room), "{room}");
    let calls = |count: f64| format!(r#"{{"profile": "voice", "count": {count}}}"#);
    assert_eq!(
        verdict(daemon.put("a", &calls(room + 1.0))),
        "409 flow_limit"
    );
    assert_eq!(daemon.put("a", &calls(room)).0, 201);
    assert_eq!(verdict(daemon.put("b", MEGABIT)), "409 flow_limit");
    assert_eq!(daemon.metric("ebbd_link_admission_open"), Some(0.0));
    daemon.delete("a");
    assert_eq!(daemon.put("b", MEGABIT).0, 201);
}

#[test]
fn what_is_malformed_or_unknown_is_named() {
    let daemon = daemon(&[]);
    for (id, body, expected) in [
        ("a", "rate=1Mbit", "400 not_json"),
        ("a", r#"{"rate": "1"}"#, "422 malformed"),
        ("a", r#"{"profile": "radio"}"#, "422 unknown_profile"),
        (
            "a",
            r#"{"rate": "1Mbit", "class": "gold"}"#,
            "422 unknown_class",
        ),
        ("a", &" ".repeat(17_000), "413 too_large"),
        (&"a".repeat(256), MEGABIT, "400 bad_address"),
        ("a%0Ab", MEGABIT, "400 bad_address"),
        ("%FF", MEGABIT, "400 bad_address"),
    ] {
        assert_eq!(verdict(daemon.put(id, body)), expected);
    }
    for method in ["PUT", "DELETE", "GET"] {
        let answer = daemon.send(method, "/v1/links/lan/reservations/a", MEGABIT, &[]);
        assert_eq!(verdict(answer), "404 not_found");
    }
    assert!(daemon.ids().is_empty());
}

#[test]
fn without_a_measurement_or_a_capacity_there_is_no_decision() {
    let short = common::project("fixtures/three-packets.pcap");
    let warming = Daemon::replayed(&short, &["--link", "wan", "--capacity", "1Gbit"]);
    assert_eq!(verdict(warming.put("a", MEGABIT)), "503 warming_up");
    assert_eq!(warming.metric("ebbd_admissible_flows"), None);
    let unsized_link = Daemon::replayed(&short, &["--link", "wan"]);
    assert_eq!(verdict(unsized_link.put("a", MEGABIT)), "503 no_capacity");
}

#[test]
fn a_path_is_reported_and_its_reservations_outlive_a_mistaken_reload() {
    let replay = common::project("fixtures/voice.pcap.xz");
    let wan = format!(
        "replay = {replay:?}\nspeed = 'max'\n[[link]]\nname = 'wan'\ncapacity = '10Mbit'\n"
    );
    let whole = format!(
        "{wan}[[link]]\nname = 'dsl'\ncapacity = '2Mbit'\n[[path]]\nname = 'home'\nlinks = ['wan', 'dsl']\n"
    );
    let (_file, config) = common::saved(whole.as_bytes());
    let daemon = Daemon::start(["--config", &config]);
    for link in ["wan", "dsl"] {
        daemon.await_metric(&format!("ebbd_capture_ended{{link=\"{link}\"}}"), 1.0);
    }
    let put = |id, body| {
        daemon.send(
            "PUT",
            &format!("/v1/paths/home/reservations/{id}"),
            body,
            &[],
        )
    };
    assert_eq!(put("big", r#"{"rate": "3Mbit"}"#).0, 409);
    let (status, answer) = put("calls", r#"{"profile": "voice", "count": 40}"#);
    assert_eq!((status, daemon.ids()), (201, vec!["calls".to_owned()]));

    assert_eq!(daemon.put("own", r#"{"rate": "1kbit"}"#).0, 201);
    for wrong in [&route("calls"), "/v1/paths/home/reservations/own"] {
        let answer = daemon.send("DELETE", wrong, "", &[]);
        assert_eq!(verdict(answer), "409 held_elsewhere");
    }
    assert_eq!(daemon.ids(), ["own", "calls"]);
    assert_eq!([daemon.delete("own"), daemon.delete("own")], [204, 204]);

    let (_, paths) = daemon.send("GET", "/v1/paths", "", &[]);
    let overflow = number(&paths["paths"][0]["overflow_probability"]);
    assert!(overflow > 0.0 && answer["overflow_probability"]["after"] == overflow);
    assert_eq!(paths["paths"][0]["bottleneck"], "dsl");
    assert_eq!(
        daemon.metric("ebbd_path_overflow_probability"),
        Some(overflow)
    );
    assert_eq!(
        daemon.metric(r#"ebbd_path_bottleneck{link="dsl"}"#),
        Some(1.0)
    );

    let on_dsl = || daemon.metric(r#"ebbd_link_reserved_flows{link="dsl"}"#);
    for (text, expected) in [(&wan, None), (&whole, Some(40.0))] {
        fs::write(&config, text).unwrap();
        daemon.process.signal(Signal::HUP);
        eventually("the reload shows", || (on_dsl() == expected).then_some(()));
        assert_eq!(daemon.ids(), ["calls"]);
    }
}
