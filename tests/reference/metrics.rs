//! docs/metrics.md, from `/metrics`.

use std::{collections::BTreeMap, io};

use super::assert_current;
use crate::common::{daemon::eventually, demo::Demo, stdout};

/// A metric goes under the last heading that has a part of its name.
const SECTIONS: [(&str, &[&str]); 7] = [
    ("The daemon", &[""]),
    ("Links and classes", &["_link_", "_class_", "_direction_"]),
    ("Capture", &["_capture_"]),
    ("Flows", &["ebbd_flows_"]),
    (
        "Admission",
        &["_admissi", "_reserv", "_booked_", "_path_", "_profile_"],
    ),
    ("Curves", &["_curve_", "_grid_"]),
    ("The textfile of `ebbd plan`", &["ebbd_plan_"]),
];

/// With the demo's, these links bring out every metric.
const MORE_LINKS: &str = r#"
[[link]]
name = "ranked"
replay = "../../fixtures/voice.pcap.xz"
capacity = "1Mbit"
priority = true
class = [{ name = "udp", protocol = "udp" }]

[[link]]
name = "matched"
replay = "../../fixtures/voice.pcap.xz"
capacity = "1Mbit"
speed = 8
warmup = "10s"

[[link]]
name = "unready"
replay = "../../fixtures/three-packets.pcap"
capacity = "1Mbit"
buffer = "1MB"
class = [{ name = "udp", protocol = "udp" }]
"#;

/// The type, labels and help of each metric, by name. No label's value may hold a comma or a space.
fn served(metrics: &str) -> BTreeMap<&str, (&str, Vec<&str>, &str)> {
    let mut served = BTreeMap::<_, (_, Vec<_>, _)>::new();
    for line in metrics.lines() {
        match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
            ["#", "TYPE", name, kind] => served.entry(name).or_default().0 = kind,
            ["#", "HELP", name, help] => served.entry(name).or_default().2 = help,
            _ => {
                let mut parts = line.split(['{', ',', ' ']);
                let labels = &mut served.entry(parts.next().unwrap_or(line)).or_default().1;
                for (label, _) in parts.filter_map(|part| part.split_once('=')) {
                    labels.extend((!labels.contains(&label)).then_some(label));
                }
            }
        }
    }
    served
}

fn tables(metrics: &str) -> String {
    let (served, mut rows) = (served(metrics), SECTIONS.map(|_| String::new()));
    for (&name, (kind, labels, help)) in &served {
        let twin = |from, to| Some(format!("{to}{}", name.strip_prefix(from)?));
        let has_twin = |from, to| twin(from, to).map(|twin| served.contains_key(&*twin));
        if has_twin("ebbd_class_", "ebbd_link_") == Some(true) {
            continue;
        }
        let only = (has_twin("ebbd_link_", "ebbd_class_") == Some(false)).then_some(" Links only.");
        let fits = |(_, parts): &(_, &[&str])| parts.iter().any(|part| name.contains(part));
        let section = SECTIONS.iter().rposition(fits).unwrap_or_default();
        let (labels, only) = (labels.join(", "), only.unwrap_or_default());
        rows[section] += &format!("| `{name}` | {kind} | {labels} | {help}{only} |\n");
    }
    let head = "| metric | type | labels | meaning |\n|---|---|---|---|";
    let tables = SECTIONS.iter().zip(rows);
    let mut tables =
        Vec::from_iter(tables.map(|((title, _), rows)| format!("\n## {title}\n\n{head}\n{rows}")));
    tables.rotate_left(1);
    tables.concat()
}

#[test]
fn the_page_of_metrics_is_up_to_date() -> io::Result<()> {
    let demo = Demo::start(|config| {
        format!("speed = \"max\"\nsave_interval = \"1s\"\n{config}{MORE_LINKS}")
    })?;
    let daemon = &demo.daemon;
    daemon.await_metric(r#"ebbd_link_admission_open{link="matched"}"#, 1.0);
    let admit = "admit call --link matched --profile g711 --match port=5004 --daemon";
    stdout(admit.split(' ').chain([&*daemon.address]));
    eventually("the call is measured", || {
        daemon.metric("ebbd_profile_measured_bytes_per_second")
    });
    for link in ["office", "phone", "ranked", "unready"] {
        daemon.await_metric(&format!("ebbd_capture_ended{{link={link:?}}}"), 1.0);
    }
    eventually("the state is saved", || {
        daemon.metric("ebbd_state_last_save_success_timestamp_seconds")
    });
    let folder = tempfile::tempdir()?;
    let file = crate::plan::history(folder.path(), "wan", 1e7);
    let flags = "--capacity 120Mbit --horizon 1y --textfile -".split(' ');
    let plan = stdout(["plan", &file].into_iter().chain(flags));
    let metrics = daemon.get("/metrics").1 + &plan;
    assert_current("docs/metrics.md", &tables(&metrics));
    Ok(())
}
