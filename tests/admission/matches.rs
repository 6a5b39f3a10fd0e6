//! Reservations with a match, on a replay that goes on while they are made.

use super::{
    Api,
    common::{
        self,
        daemon::{Daemon, eventually},
        number,
    },
};

/// Three hosts send 1 Mbit/s each.
#[test]
fn the_listing_the_report_and_the_metrics_say_what_each_one_sends() {
    let (_file, capture) = common::saved(b"");
    let synth = "synth poisson --flows 3 --rate 3Mbit --packet-size 1500B --duration 20m -o";
    common::stdout(synth.split(' ').chain([&*capture]));
    let run = "--link wan --capacity 50Mbit --speed 15 --warmup 10s --replay";
    let daemon = Daemon::start(run.split(' ').chain([&*capture]));
    daemon.await_metric("ebbd_link_admission_open", 1.0);
    let cases = [
        ("conforming", "2Mbit", "198.18.0.1"),
        ("exceeding", "300kbit", "198.18.0.2"),
        ("silent", "10Mbit", "198.18.0.9"),
    ];
    for (id, rate, source) in cases {
        let line = format!("admit {id} --rate {rate} --match source={source},protocol=udp");
        common::stdout(line.split(' ').chain(["--daemon", &daemon.address]));
    }

    eventually("each has its state and its rate", || {
        let (_, list) = daemon.send("GET", "/v1/links/wan/reservations", "", &[]);
        let mut each = list["reservations"].as_array()?.iter().zip(cases);
        let is_right = each.all(|(listed, (state, _, source))| {
            assert_eq!(listed["match"]["source"], source);
            let sent = if state == "silent" { 0.0 } else { 125_000.0 };
            let error = number(&listed["measured_bytes_per_second"]) - sent;
            listed["state"] == state && error.abs() <= 0.1 * sent
        });
        is_right.then_some(())
    });
    let (_, report) = daemon.send("GET", "/v1/links", "", &[]);
    assert_eq!(
        report["links"][0]["reservations"]["listed"][0]["id"],
        "exceeding"
    );
    let named = r#"ebbd_reservation_declared_bytes_per_second{id="exceeding",state="exceeding"}"#;
    assert_eq!(daemon.metric(named), Some(37_500.0));
    daemon.delete("exceeding");
    assert_eq!(
        daemon.metric(r#"ebbd_link_reservations{state="exceeding"}"#),
        Some(0.0)
    );
}
