//! `ebbd admit`, `release`, `profile` and `analyze --profile`, and the tables that they go by.

use std::{fs, process::Command};

use super::{
    Api,
    common::{
        self,
        daemon::{Daemon, Process},
        number, project,
    },
    daemon,
};

fn status(daemon: &Daemon, line: &str) -> Option<i32> {
    common::ebbd(line.split(' ').chain(["--daemon", &daemon.address]))
        .status
        .code()
}

#[test]
fn the_exit_status_says_what_was_decided() {
    let (_file, token) = common::saved(b"s3cret\n");
    let guarded = daemon(&["--token-file", &token]);
    for (line, expected) in [
        ("admit --dry-run --rate 1Mbit", 0),
        ("admit backup/1 --rate 60Mbit --ttl 5m", 0),
        ("admit backup/1 --rate 60Mbit --link wan", 0),
        ("admit backup/2 --rate 60Mbit", 3),
        ("admit --dry-run --rate 60Mbit", 3),
        ("admit calls --profile radio", 2),
        ("admit calls --rate 5", 2),
        ("admit calls --rate 5Mbit --link lan", 2),
        ("release backup/1", 0),
        ("admit backup/2 --rate 60Mbit", 0),
    ] {
        assert_eq!(
            status(&guarded, &format!("{line} --token-file {token}")),
            Some(expected),
            "{line}"
        );
    }
    assert_eq!(status(&guarded, "release backup/2"), Some(1));
    assert_eq!(guarded.ids(), ["backup/2"]);
    let links = common::stdout(["status", "--daemon", &guarded.address]);
    assert!(links.contains("wan: 60 Mbit/s is reserved"), "{links}");

    let warming = Daemon::replayed(
        &project("fixtures/three-packets.pcap"),
        &["--capacity", "1Gbit"],
    );
    assert_eq!(status(&warming, "admit a --profile voice"), Some(4));
}

#[test]
fn https_works_through_a_proxy_whose_certificate_is_trusted() {
    if !common::installed("socat") || !common::installed("openssl") {
        return;
    }
    let (daemon, folder) = (daemon(&[]), tempfile::tempdir().unwrap());
    let certify = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert \
        -subj /CN=proxy -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    let mut openssl = Command::new("openssl");
    let made = openssl
        .args(certify.split(' '))
        .current_dir(&folder)
        .output();
    assert!(made.unwrap().status.success());
    let listen = "OPENSSL-LISTEN:0,bind=127.0.0.1,fork,cert=cert,key=key,verify=0";
    let to = format!("TCP:{}", daemon.address);
    let proxy = Process::start(
        Command::new("socat")
            .args(["-d", "-d", listen, &to])
            .current_dir(&folder),
    );
    let url = format!("https://{}", proxy.logged("listening on AF=2 "));
    let admit = ["admit", "a", "--rate", "1Mbit", "--daemon", &url];
    assert!(common::failure(1, admit).contains("SSL_CERT_FILE"));
    let mut trusting = common::command();
    trusting
        .args(admit)
        .env("SSL_CERT_FILE", folder.path().join("cert"));
    assert!(trusting.output().unwrap().status.success());
    assert_eq!(daemon.ids(), ["a"]);
}

/// The fixture is a call of 85.6 kbit/s, on for 1 s and off for 1.5 s on average.
#[test]
fn a_learnt_profile_is_close_to_the_true_one_and_better_than_its_bounds() {
    let folder = tempfile::tempdir().unwrap();
    let [learnt, config] =
        ["call.json", "ebbd.toml"].map(|name| common::text(&folder.path().join(name)));
    let call = project("fixtures/voice.pcap.xz");
    common::stdout(["profile", &call, "-o", &learnt]);
    let tables = r#"profile = [
        {name = "learnt", measured = "call.json"},
        {name = "voice", peak = "85.6kbit", on = "1s", off = "1.5s"},
        {name = "bounded", peak = "85.6kbit", mean = "34.24kbit"},
        {name = "bucket", rate = "34.24kbit", burst = "100kB"},
        {name = "peak", rate = "85.6kbit"},
    ]"#;
    fs::write(&config, tables).unwrap();
    let link = ["analyze", &call, "--capacity", "10Mbit", "--delay", "100ms"];
    let report = common::json(link.into_iter().chain(["--config", &config]));
    let fit = |name: &str| number(&report["admissible_flows"][name]);
    common::assert_near(fit("learnt"), fit("voice"), 0.1);
    assert!(fit("voice") > fit("bounded") && fit("bounded") > 1.5 * fit("peak"));
    assert!(fit("bounded") > fit("bucket"));
    assert_eq!(
        fit("peak"),
        (number(&report["headroom_bytes_per_second"]) / 10_700.0).floor()
    );

    let text = common::stdout(link.into_iter().chain(["--profile", &learnt]));
    assert!(
        text.contains(&format!("{} more flows of", fit("learnt"))),
        "{text}"
    );
    assert!(common::failure(2, ["analyze", &call, "--profile", "voice"]).contains("--capacity"));
    let short = project("fixtures/three-packets.pcap");
    assert!(common::failure(1, ["profile", &short]).contains("too short"));
}

#[test]
fn senseless_tables_are_refused() {
    for (tables, complaint) in [
        ("profile = {name = 'a', peak = '1Mbit'}", "give one of"),
        (
            "profile = {name = 'a', peak = '1Mbit', mean = '2Mbit'}",
            "below the mean",
        ),
        ("profile = {name = 'a', rate = '0Mbit'}", "at least 1 bit/s"),
        (
            "profile = {name = 'a', measured = 'missing.json'}",
            "missing.json",
        ),
        (
            "profile = [{name = 'a', rate = '1Mbit'}, {name = 'a', rate = '2Mbit'}]",
            "its own name",
        ),
        ("path = {name = 'a', links = ['wan', 'wan']}", "each once"),
        (
            "path = {name = 'a', links = ['wan', 'lan']}",
            "no link \"lan\"",
        ),
        (
            "priority = true\nclass = {name = 'a', capacity = '1Mbit'}",
            "under priority",
        ),
    ] {
        let (_file, config) = common::saved(format!("interface = 'wan'\n{tables}").as_bytes());
        let refusal = common::failure(1, ["check-config", &config]);
        assert!(refusal.contains(complaint), "{refusal}");
    }
}
