//! docs/metrics.md against `/metrics`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
};

use crate::common::{daemon::eventually, demo::Demo, project};

/// Each metric's name, type and labels.
type Listing = BTreeSet<(String, String, BTreeSet<String>)>;

/// With the demo's, these links bring out every metric.
const MORE_LINKS: &str = r#"
[[link]]
name = "ranked"
replay = "../../fixtures/voice.pcap.xz"
capacity = "1Mbit"
priority = true
class = [{ name = "udp", protocol = "udp" }]

[[link]]
name = "unready"
replay = "../../fixtures/three-packets.pcap"
buffer = "1MB"
class = [{ name = "udp", protocol = "udp" }]
"#;

fn documented(manual: &str) -> Listing {
    let mut listing = Listing::new();
    for row in manual.lines() {
        let cells: Vec<_> = row
            .split('|')
            .map(|cell| cell.trim_matches([' ', '`']))
            .collect();
        let [_, name, kind @ ("gauge" | "counter"), labels, meaning, _] = cells[..] else {
            continue;
        };
        assert!(!meaning.is_empty(), "{name}");
        let labels = labels.split([',', ' ']).filter(|label| !label.is_empty());
        let mut labels: BTreeSet<_> = labels.map(str::to_owned).collect();
        listing.insert((name.to_owned(), kind.to_owned(), labels.clone()));
        if let Some(rest) = name.strip_prefix("ebbd_link_") {
            labels.insert("class".to_owned());
            listing.insert((format!("ebbd_class_{rest}"), kind.to_owned(), labels));
        }
    }
    listing
}

/// No label's value may hold a comma or a space.
fn served(metrics: &str) -> Listing {
    let kinds: BTreeMap<_, _> = metrics
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE ")?.split_once(' '))
        .collect();
    let entry = |sample: &str| {
        let mut parts = sample.split(['{', ',', ' ']);
        let name = parts.next()?;
        let labels = parts.filter_map(|part| Some(part.split_once('=')?.0.to_owned()));
        Some((name.to_owned(), kinds[name].to_owned(), labels.collect()))
    };
    let samples = metrics.lines().filter(|line| !line.starts_with('#'));
    samples.filter_map(entry).collect()
}

#[test]
fn the_manual_lists_exactly_the_metrics_with_their_types_and_labels() -> io::Result<()> {
    let demo = Demo::start(|config| {
        format!("speed = \"max\"\nsave_interval = \"1s\"\n{config}{MORE_LINKS}")
    })?;
    let daemon = &demo.daemon;
    for link in ["office", "phone", "ranked", "unready"] {
        daemon.await_metric(&format!("ebbd_capture_ended{{link={link:?}}}"), 1.0);
    }
    eventually("the state is saved", || {
        daemon.metric("ebbd_state_last_save_success_timestamp_seconds")
    });
    let served = served(&daemon.get("/metrics").1);
    let documented = documented(&fs::read_to_string(project("docs/metrics.md"))?);
    let missing: Vec<_> = served.difference(&documented).collect();
    let stale: Vec<_> = documented.difference(&served).collect();
    assert!(
        missing.is_empty() && stale.is_empty(),
        "not listed: {missing:?}\nnot served: {stale:?}"
    );
    Ok(())
}
