//! `ebbd analyze --html` and the daemon's page, as a browser shows them.

mod browser;
mod destination;

use std::{fmt::Write, fs, path::Path};

use browser::Browser;
use serde_json::json;

use crate::common::{self, daemon::Daemon, project, public_data, stdout, text};

const DEMO: &str = "fixtures/demo.pcap.xz";
const THREE_PACKETS: &str = "fixtures/three-packets.pcap";
const MARKUP: &str = r#"<script>alert(1)</script> &amp; "'><img src=x>#+%41"#;

/// Opens a page, finds nothing wrong with it in any view, and returns its text.
#[track_caller]
fn inspect(browser: &mut Browser, url: &str) -> String {
    browser.open(url);
    let backgrounds = [(1200, "light"), (760, "light"), (380, "dark")].map(|(width, scheme)| {
        browser.view(width, scheme);
        assert_eq!(
            browser.evaluate(include_str!("layout.js")),
            json!([]),
            "{url} at {width}"
        );
        browser.evaluate("getComputedStyle(document.body).backgroundColor")
    });
    assert_ne!(backgrounds[0], backgrounds[2]);
    assert_eq!(
        browser.evaluate("document.querySelectorAll('script, img').length"),
        0
    );
    let words = browser.evaluate("document.body.textContent");
    let words = words.as_str().expect("it is text").to_owned();
    assert_eq!(browser.complaints(url), [""; 0]);
    assert!(!words.contains("NaN") && !words.contains("inf "), "{words}");
    words
}

/// The page's text and the text report.
#[track_caller]
fn analyze(browser: &mut Browser, args: &[&str]) -> (String, String) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let page = text(&folder.path().join("report.html"));
    let report = stdout(["analyze", "--html", &page].iter().chain(args));
    (inspect(browser, &format!("file://{page}")), report)
}

fn charts(browser: &mut Browser) -> u64 {
    let count = browser.evaluate("document.querySelectorAll('.frame').length");
    count.as_u64().expect("it is a count")
}

/// A row every 10 ms.
fn table(path: &Path, rows: u32, bytes: impl Fn(u32) -> u32, ending: &str) -> String {
    let mut table = "time,bytes\n".to_owned();
    for row in 0..rows {
        writeln!(table, "{}.{:02},{}", row / 100, row % 100, bytes(row))
            .expect("a string takes it");
    }
    fs::write(path, table + ending).expect("the folder is writable");
    text(path)
}

#[test]
fn the_report_shows_the_answer_and_its_charts() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let inputs = [
        (Some(project(DEMO)), "10Mbit"),
        (public_data("traces/datacentre-head.pcap.gz"), "50Mbit"),
    ];
    for (input, capacity) in inputs {
        let Some(input) = input else { continue };
        let (page, report) = analyze(&mut browser, &[&input, "--capacity", capacity]);
        let headline = report.lines().next().expect("the report has a headline");
        assert!(
            page.starts_with("Too little capacity") && page.contains(headline),
            "{page}"
        );
        assert!(page.contains("load, yet the queue overflows"), "{page}");
        assert_eq!(charts(&mut browser), 14);

        // The lines of the leading picture stand as high as the figures say.
        let heights = browser.evaluate(
            "['average', 'needs', 'has'].map((ink) => document.querySelector(`.lead polyline.${ink}`))
                .map((line) => 1 - line.points[0].y / line.ownerSVGElement.viewBox.baseVal.height)",
        );
        let truth = common::json(["analyze", &input, "--capacity", capacity]);
        let has = common::number(&truth["capacity_bytes_per_second"]);
        let rates = [
            &truth["mean_bytes_per_second"],
            &truth["required_bytes_per_second"]["recommended"],
        ];
        for (index, rate) in rates.into_iter().enumerate() {
            let drawn = common::number(&heights[index]) / common::number(&heights[2]);
            common::assert_near(drawn, common::number(rate) / has, 0.02);
        }

        // The worst burst of the direction that is drawn is marked at its time, with its sender.
        let mut bursts = truth["bursts"].as_array().expect("it is a list").iter();
        let worst = bursts.find(|burst| burst["direction"] == truth["direction"]);
        let worst = worst.expect("the link overflows");
        let mark = browser.evaluate(
            "[document.querySelector('.lead circle').cx.baseVal.valueInSpecifiedUnits / 100,
              document.querySelector('.lead li.mark').textContent]",
        );
        let since =
            common::number(&worst["start_seconds"]) - common::number(&truth["first_seconds"]);
        let share = since / common::number(&truth["measured_seconds"]);
        assert!(
            (common::number(&mark[0]) - share).abs() < 0.005,
            "{mark} {share}"
        );
        let sender = worst["sender"]["address"]
            .as_str()
            .expect("it has a sender");
        assert!(mark[1].to_string().contains(sender), "{mark}");
        let remedy = truth["remedies"][0]["text"]
            .as_str()
            .expect("it has a remedy");
        assert!(page.contains(&remedy[..20]), "{page}");
    }
}

#[test]
fn odd_traffic_and_odd_questions_get_a_sound_page() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = |name: &str| folder.path().join(name);
    let steady = table(&path("steady.csv"), 1000, |_| 1000, "");
    let idle = table(&path("idle.csv"), 1000, |_| 0, "");
    let spike = table(
        &path("<script>.csv"),
        1000,
        |row| u32::from(row == 500) * 1_000_000_000,
        "",
    );
    let log = text(&path("log.csv"));
    let flows = (0..500).map(|flow| format!("{flow}.{},{}\n", flow * 7 % 10, 1 + flow * 13 % 40));
    fs::write(
        &log,
        "start,duration\n".to_owned() + &flows.collect::<String>(),
    )
    .expect("the folder is writable");
    let (demo, three) = (project(DEMO), project(THREE_PACKETS));
    for (args, expected) in [
        (&[&*three][..], "too short for a forecast"),
        (
            &[&log, "--flow-limit", "20"],
            "Periods above the flow limit",
        ),
        (&[&steady], "does not vary enough"),
        (&[&idle, "--capacity", "1Mbit"], "The link is idle"),
        (&[&spike, "--target", "1e-9"], "<script>.csv needs"),
        (&[&demo, "--capacity", "1Mbit", "--link", MARKUP], MARKUP),
        (
            &[&demo, "--capacity", "1Gbit", "--buffer", "2MB"],
            "and the bursts fit",
        ),
    ] {
        let (page, _) = analyze(&mut browser, args);
        assert!(page.contains(expected), "{args:?}: {page}");
    }
}

#[test]
fn the_live_page_shows_every_link_in_its_state() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let folder = tempfile::tempdir().expect("a temporary folder");
    let broken = table(
        &folder.path().join("<script>.csv"),
        20_000,
        |row| row % 977,
        "200.00,many\n200.01,1\n",
    );
    let (demo, three) = (project(DEMO), project(THREE_PACKETS));
    let config = folder.path().join("ebbd.toml");
    let links = format!(
        "[[link]]\nname = 'new'\nreplay = {three:?}\nspeed = 'max'\n\
         [[link]]\nname = {MARKUP:?}\nreplay = {demo:?}\nspeed = 'max'\ncapacity = '10Mbit'\n\
         [[link.class]]\nname = '<img src=y>'\ndscp = 46\n\
         [[link]]\nname = 'broken'\nreplay = {broken:?}\nspeed = 'max'\n"
    );
    fs::write(&config, links).expect("the folder is writable");
    let daemon = Daemon::start(["--config", &text(&config)]);
    daemon.await_metric(r#"ebbd_capture_up{link="broken"}"#, 0.0);
    daemon.await_metric(r#"ebbd_capture_ended{link="new"}"#, 1.0);
    daemon.await_metric(r#"ebbd_capture_ended{link="<script>}"#, 1.0);

    let list = inspect(&mut browser, &daemon.url("/"));
    assert!(
        list.starts_with("3 links: 1 with too little capacity, 2 without a forecast."),
        "{list}"
    );
    let urls = browser.evaluate("[...document.querySelectorAll('td a')].map((link) => link.href)");
    let most_pressing_first = [
        (
            ["Capture down", "broken has no forecast", "<script>.csv"],
            1,
        ),
        (["Too little capacity", MARKUP, "<img src=y>"], 14),
        (["Too little data", "new has no forecast", "3 packets"], 1),
    ];
    for (index, (phrases, count)) in most_pressing_first.into_iter().enumerate() {
        let page = inspect(
            &mut browser,
            urls[index].as_str().expect("each link is listed"),
        );
        assert!(phrases.iter().all(|phrase| page.contains(phrase)), "{page}");
        assert_eq!(charts(&mut browser), count, "{page}");
    }
    let (status, page) = daemon.get("/?link=%3Cscript%3E");
    assert_eq!(status, 404);
    assert!(
        page.contains("no link named") && !page.contains("<script"),
        "{page}"
    );
}

#[test]
fn a_single_link_is_shown_at_once_and_kept_fresh() {
    let daemon = Daemon::replayed(&project(DEMO), &["--link", "<script>"]);
    let response = common::daemon::client()
        .get(daemon.url("/"))
        .call()
        .expect("the daemon answers");
    let policy = response.headers()["content-security-policy"]
        .to_str()
        .expect("it is text");
    assert!(policy.starts_with("default-src 'none'"), "{policy}");
    assert!(daemon.get("/").1.contains(r#"http-equiv="refresh""#));
    // A request under another name may come from a foreign page, so it is told no address.
    let request = common::daemon::client().get(daemon.url("/"));
    let foreign = request.header("host", "ebbd.example").call();
    let foreign = foreign.and_then(|mut answer| answer.body_mut().read_to_string());
    let foreign = foreign.expect("the daemon answers");
    assert!(
        foreign.contains("Burst 1") && !foreign.contains("198.1"),
        "{foreign}"
    );
    assert!(daemon.get("/").1.contains("from 198.18."));
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let page = inspect(&mut browser, &daemon.url("/"));
    assert!(page.contains("<script> needs"), "{page}");
}

#[test]
fn the_browser_reports_a_page_that_misbehaves() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let folder = tempfile::tempdir().expect("a temporary folder");
    let page = folder.path().join("bad.html");
    let markup = "<!DOCTYPE html><img src=absent.png><script>undefinedName</script><hr style='width: 9000px'>";
    fs::write(&page, markup).expect("the folder is writable");
    let url = format!("file://{}", text(&page));
    browser.open(&url);
    assert_eq!(
        browser.evaluate(include_str!("layout.js")),
        json!(["the page scrolls sideways"])
    );
    let complaints = browser.complaints(&url).join("\n");
    assert!(
        complaints.contains("undefinedName") && complaints.contains("request: file://"),
        "{complaints}"
    );
}

#[test]
fn the_live_page_lists_reservations_with_their_states() {
    let flags = ["--link", "wan", "--capacity", "100Mbit"];
    let daemon = Daemon::replayed(&project("fixtures/voice.pcap.xz"), &flags);
    assert!(!daemon.get("/").1.contains("Reservations"));
    for request in [
        "admit backup --rate 2Mbit",
        "admit camera --rate 3Mbit --match source=192.0.2.9",
    ] {
        stdout(request.split(' ').chain(["--daemon", &daemon.address]));
    }
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let page = inspect(&mut browser, &daemon.url("/"));
    for words in [
        "1 silent, 1 unmatched.",
        "camerasilent3 Mbit/s",
        "backupunmatched2 Mbit/s",
        "beside the 5 Mbit/s that is reserved",
    ] {
        assert!(page.contains(words), "{words}: {page}");
    }
}
