//! Who may change reservations, and what a bad client can do to the others.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use super::{
    Api, MEGABIT,
    common::{self, daemon::Daemon},
    daemon, matched, route, verdict,
};

#[test]
fn a_web_page_can_change_nothing_but_curl_can() {
    let daemon = daemon(&[]);
    let form = ("content-type", "application/x-www-form-urlencoded");
    assert_eq!(
        daemon
            .send(
                "PUT",
                &route("a"),
                MEGABIT,
                &[form, ("host", "localhost:1")]
            )
            .0,
        201
    );
    for (header, expected) in [
        (("origin", "https://example.org"), "403 from_browser"),
        (("origin", "null"), "403 from_browser"),
        (("sec-fetch-site", "same-origin"), "403 from_browser"),
        (("host", "rebound.example:19473"), "403 foreign_host"),
        (("host", "localhost.example"), "403 foreign_host"),
    ] {
        assert_eq!(
            verdict(daemon.send("PUT", &route("b"), MEGABIT, &[header])),
            expected
        );
        assert_eq!(
            verdict(daemon.send("DELETE", &route("a"), "", &[header])),
            expected
        );
    }
    for method in ["OPTIONS", "POST"] {
        assert_eq!(
            verdict(daemon.send(method, &route("b"), MEGABIT, &[])),
            "405 wrong_method"
        );
    }
    assert_eq!(daemon.ids(), ["a"]);
}

#[test]
fn beyond_loopback_a_change_needs_the_token() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        let mut daemon = Daemon::from(
            common::command()
                .args([
                    "run",
                    "--replay",
                    &common::project("fixtures/voice.pcap.xz"),
                ])
                .args(["--speed", "max", "--link", "wan", "--capacity", "100Mbit"])
                .args(["--listen", "0.0.0.0:0"])
                .env("CREDENTIALS_DIRECTORY", folder.path()),
        );
        daemon.address = daemon.address.replace("0.0.0.0", "127.0.0.1");
        daemon.await_metric("ebbd_capture_ended", 1.0);
        daemon
    };
    assert_eq!(verdict(start().put("a", MEGABIT)), "403 no_token");

    fs::write(folder.path().join("token"), "s3cret\r\n").unwrap();
    let daemon = start();
    let bearing = |value| {
        daemon
            .send(
                "PUT",
                &route("a"),
                &matched("1Mbit", 1),
                &[("authorization", value)],
            )
            .0
    };
    let attempts = [
        "Bearer s3cre",
        "Bearer s3cret1",
        "Basic s3cret",
        "Bearer ",
        "Bearer s3cret",
    ];
    assert_eq!(attempts.map(bearing), [401, 401, 401, 401, 201]);
    assert_eq!((daemon.delete("a"), daemon.ids().len()), (401, 1));
    let shown = |headers| daemon.send("GET", &route("a"), "", headers).1["match"].is_object();
    assert!(shown(&[("authorization", "Bearer s3cret")]) && !shown(&[]));
    assert_eq!(
        daemon.send("POST", "/v1/links/wan/what-if", MEGABIT, &[]).0,
        200
    );
}

#[test]
fn stalled_clients_hurt_nobody_and_are_sent_away() {
    let daemon = daemon(&[]);
    let stalled = |text: &str| {
        let mut stream = TcpStream::connect(&daemon.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(90)))
            .unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let half_a_head = "GET /metrics HTTP/1.1\r\n";
    let over_the_limit: Vec<_> = (0..520).map(|_| stalled(half_a_head)).collect();
    let _never_reads = stalled(&"GET /metrics HTTP/1.1\r\n\r\n".repeat(2000));
    let head = format!(
        "PUT {} HTTP/1.1\r\nContent-Length: 17\r\n\r\n{{",
        route("slow")
    );
    let mut half_a_body = stalled(&head);

    assert_eq!(
        (daemon.get("/metrics").0, daemon.put("a", MEGABIT).0),
        (200, 201)
    );

    let mut answer = [0; 12];
    half_a_body.read_exact(&mut answer).unwrap();
    assert_eq!(&answer, b"HTTP/1.1 408");
    for mut stream in over_the_limit {
        let outcome = stream.read_to_end(&mut Vec::new());
        assert!(!outcome.is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock));
    }
    assert_eq!(daemon.ids(), ["a"]);
}
