//! The Grafana dashboards, against Grafana's schema and a real Prometheus.

use std::{
    fs, io,
    path::Path,
    process::{Command, Output},
};

use serde_json::{Value, json};

use crate::common::{
    backfill::backfilled, daemon::eventually, demo::Demo, prometheus::Prometheus, *,
};

const FOLDER: &str = "config/grafana/dashboards";
/// Those that the daemon feeds.
const ALL: [&str; 3] = ["admission", "fleet", "link"];
/// A name that does not match itself as a regular expression, and needs escaping in a string.
const LINK: &str = r#"eth0.100 (in|out) [a+b] \d "x"$"#;

fn dashboard(name: &str) -> Value {
    let text = fs::read_to_string(project(&format!("{FOLDER}/{name}.json")));
    serde_json::from_str(&text.expect("the dashboard is there")).expect("it is JSON")
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn panels(names: &[&str]) -> Vec<Value> {
    let dashboards: Vec<_> = names.iter().map(|name| dashboard(name)).collect();
    let panels = dashboards.iter().flat_map(|one| items(&one["panels"]));
    // A collapsed row holds its panels.
    let panels = panels.flat_map(|panel| items(&panel["panels"]).chain([panel]));
    panels
        .filter(|panel| panel["type"] != "row")
        .cloned()
        .collect()
}

#[test]
fn every_panel_is_described_has_a_unit_and_cannot_pass_the_unknown_for_safe() {
    assert_eq!(files_in(FOLDER).len(), ALL.len() + 1);
    for panel in [panels(&ALL), panels(&["plan"])].concat() {
        let (title, field) = (&panel["title"], &panel["fieldConfig"]["defaults"]);
        assert!(panel["description"].is_string(), "{title}");
        assert_eq!(panel["datasource"]["uid"], "$datasource", "{title}");
        assert!(
            field["unit"].is_string() || panel["type"] == "state-timeline",
            "{title}"
        );
        assert!(field["noValue"].is_string(), "{title}");
        assert!(field["custom"]["spanNulls"].is_null(), "{title}");
        if panel["type"] == "stat" {
            // Over a range, a stat shows the last value there was. With none, it takes the first
            // threshold's colour, which is green unless set.
            assert_eq!(panel["targets"][0]["instant"], true, "{title}");
            let colour = field["thresholds"]["steps"][0]["color"].as_str();
            let is_plain = panel["options"]["colorMode"] == "none";
            assert!(
                is_plain || colour.is_some_and(|colour| colour != "green"),
                "{title}"
            );
        }
        if field["unit"] == "bps" && panel["type"] != "table" {
            for query in items(&panel["targets"]).filter_map(|target| target["expr"].as_str()) {
                assert_eq!(query.contains("_bytes_"), query.contains("8 * "), "{query}");
            }
        }
    }
}

#[test]
fn the_link_dashboard_opens_on_the_verdict_and_five_more_panels() {
    let link = dashboard("link");
    let (rows, open): (Vec<_>, Vec<_>) = items(&link["panels"]).partition(|it| it["type"] == "row");
    assert_eq!((open.len(), &open[0]["title"]), (6, &json!("Verdict")));
    assert!(rows.iter().all(|row| row["collapsed"] == true));
}

/// Installs the validator's packages under target/, unless they are there.
fn validate(files: &[String]) -> io::Result<Output> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("grafana");
    let wanted = fs::read(project("tests/grafana/package.json"))?;
    if fs::read(folder.join("installed.json")).ok().as_ref() != Some(&wanted) {
        fs::create_dir_all(&folder)?;
        fs::write(folder.join("package.json"), &wanted)?;
        // The date pins the packages that those packages need.
        let install =
            "install --before=2026-12-20 --legacy-peer-deps --ignore-scripts --no-audit --no-fund";
        let npm = Command::new("npm")
            .args(install.split(' '))
            .current_dir(&folder)
            .output()?;
        assert!(
            npm.status.success(),
            "{}",
            String::from_utf8_lossy(&npm.stderr)
        );
        fs::write(folder.join("installed.json"), &wanted)?;
    }
    Command::new("node")
        .env("NODE_PATH", folder.join("node_modules"))
        .arg(project("tests/grafana/validate.cjs"))
        .args(files)
        .output()
}

#[test]
fn grafana_s_schema_takes_the_dashboards_and_refuses_each_kind_of_fault() -> io::Result<()> {
    if !installed("node") || !installed("npm") {
        return Ok(());
    }
    let faults = [
        ("/graphTooltip", json!("shared"), "/graphTooltip"),
        (
            "/panels/5/gridPos",
            json!({"x": 0, "y": 0, "h": 1, "wide": 1}),
            "wide",
        ),
        ("/panels/5/type", json!("graph"), "no such panel type"),
        (
            "/panels/5/options/tooltip/mode",
            json!("all"),
            "/tooltip/mode",
        ),
        (
            "/panels/5/fieldConfig/defaults/unit",
            json!("bit/s"),
            "no such unit",
        ),
        (
            "/panels/5/fieldConfig/overrides/0/matcher/id",
            json!("named"),
            "no such matcher",
        ),
        (
            "/panels/5/fieldConfig/overrides/0/properties/1/id",
            json!("custom.fill"),
            "\"fill\"",
        ),
    ];
    let faulty = faults.map(|(place, value, complaint)| {
        let mut link = dashboard("link");
        *link.pointer_mut(place).unwrap() = value;
        (saved(link.to_string().as_bytes()), complaint)
    });
    let mut files = files_in(FOLDER);
    files.extend(faulty.iter().map(|((_, file), _)| file.clone()));
    let output = validate(&files)?;
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(!said.contains(FOLDER), "{said}");
    for ((_, file), complaint) in &faulty {
        let complains = |line: &str| line.starts_with(file) && line.contains(complaint);
        assert!(said.lines().any(complains), "no {complaint} in {said}");
    }
    Ok(())
}

/// Asks Prometheus as Grafana does, with a link chosen and the hour up to some time.
struct Viewer<'a> {
    prometheus: &'a Prometheus,
    instance: &'a str,
    link: &'a str,
}

impl Viewer<'_> {
    /// The finite values that a query gives.
    fn values(&self, target: &Value, time: f64) -> Vec<f64> {
        let escaped = self.link.replace('\\', r"\\").replace('"', r#"\""#);
        let query = [
            ("$__rate_interval", "1m"),
            ("$__range", "1h"),
            ("$daemon", ".*"),
            ("$instance", self.instance),
            ("$link", &escaped),
        ]
        .into_iter()
        .fold(
            target["expr"].as_str().unwrap_or_default().to_owned(),
            |query, (name, value)| query.replace(name, value),
        );
        let [start, end] = [time - 3600.0, time].map(|time| format!("{time:.3}"));
        let series = if target["instant"] == true {
            self.prometheus
                .api("query", &[("query", &query), ("time", &end)])
        } else {
            let range = [
                ("query", &*query),
                ("start", &start),
                ("end", &end),
                ("step", "15"),
            ];
            self.prometheus.api("query_range", &range)
        };
        let points = series
            .iter()
            .flat_map(|one| items(&one["values"]).chain([&one["value"]]));
        let values = points.filter_map(|point| point[1].as_str()?.parse().ok());
        values.filter(|value: &f64| value.is_finite()).collect()
    }

    /// The choices that each variable of a dashboard offers.
    fn choices(&self, name: &str, time: f64) -> Vec<Vec<String>> {
        let choices = |variable: &Value| {
            let query = variable["query"].as_str()?.strip_prefix("label_values(")?;
            let (series, label) = query.strip_suffix(')')?.rsplit_once(", ")?;
            let query = series.replace("\"$link\"", &format!("{LINK:?}"));
            let found = self
                .prometheus
                .api("query", &[("query", &query), ("time", &time.to_string())]);
            let values = found.iter().filter_map(|one| one["metric"][label].as_str());
            Some(values.map(str::to_owned).collect())
        };
        items(&dashboard(name)["templating"]["list"])
            .filter_map(choices)
            .collect()
    }
}

fn awkwardly_named(demo_config: String) -> String {
    demo_config.replace("\"office\"", &format!("'{LINK}'"))
}

/// On config/prometheus, sped up and pointed at `target`.
fn shipped_prometheus(folder: &Path, target: &str) -> io::Result<Prometheus> {
    for (index, rules) in files_in("config/prometheus/rules").iter().enumerate() {
        let rules = fs::read_to_string(rules)?.replace("interval: 2m", "interval: 250ms");
        fs::write(folder.join(format!("{index}.yml")), rules)?;
    }
    let mut config = fs::read_to_string(project("config/prometheus/prometheus.yml"))?;
    let rules = text(&folder.join("*.yml"));
    for (shipped, here) in [
        ("127.0.0.1:19473", target),
        ("rules/*.yml", &rules),
        ("15s", "250ms"),
        ("30s", "250ms"),
    ] {
        assert!(config.contains(shipped), "{shipped}");
        config = config.replace(shipped, here);
    }
    Ok(Prometheus::start(&config, None))
}

#[test]
fn every_query_has_data_from_the_demo() -> io::Result<()> {
    if !installed("prometheus") {
        return Ok(());
    }
    let demo = Demo::start(awkwardly_named)?;
    let (folder, daemon) = (tempfile::tempdir()?, &demo.daemon);
    let prometheus = shipped_prometheus(folder.path(), &daemon.address)?;
    // Rates need a scrape before the traffic as well as after it.
    prometheus.value("ebbd_link_ready");
    demo.hurry()?;
    prometheus.value("min(ebbd_capture_ended) == 1");

    let viewers = [LINK, "phone"].map(|link| Viewer {
        prometheus: &prometheus,
        instance: &daemon.address,
        link,
    });
    let now = || prometheus.value("vector(time())");
    for target in panels(&ALL)
        .iter()
        .flat_map(|panel| items(&panel["targets"]))
    {
        for viewer in &viewers {
            let what = format!("{target} has data for {}", viewer.link);
            eventually(&what, || viewer.values(target, now()).pop());
        }
    }
    for name in ALL {
        let choices = viewers[0].choices(name, now());
        let offers = |index: usize, choice: &str| choices[index].iter().any(|one| one == choice);
        assert!(offers(choices.len() - 1, &daemon.address), "{name}");
        assert!(name == "fleet" || offers(0, LINK), "{name}");
    }
    Ok(())
}

#[test]
fn every_query_of_the_plan_dashboard_has_data_from_its_textfile() -> io::Result<()> {
    const NOW: f64 = 1_750_000_000.0;
    if !installed("prometheus") {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let file = crate::plan::history(folder.path(), LINK, 1e7);
    let flags = "--capacity 120Mbit --horizon 2y --textfile -".split(' ');
    let metrics = stdout(["plan", &file].into_iter().chain(flags));
    let samples = metrics.lines().filter(|line| !line.starts_with('#'));
    let samples = samples.map(|line| format!("{line} {NOW}\n")).collect();
    let viewer = Viewer {
        prometheus: &crate::plan::prometheus::holding(folder.path(), samples),
        instance: "",
        link: LINK,
    };
    let panels = panels(&["plan"]);
    for target in panels.iter().flat_map(|panel| items(&panel["targets"])) {
        assert!(!viewer.values(target, NOW).is_empty(), "{target}");
    }
    let runs_out = 2.0;
    assert_eq!(viewer.values(&panels[4]["targets"][0], NOW), [runs_out]);
    assert_eq!(viewer.choices("plan", NOW), [[LINK]]);
    Ok(())
}

#[test]
fn a_backfill_fills_them_too_and_shows_when_nothing_was_known() -> io::Result<()> {
    const START: f64 = 1_750_000_000.0;
    if !installed("prometheus") {
        return Ok(());
    }
    let config = fs::read_to_string(project("config/demo/ebbd.toml"))?;
    let (_kept, config) = saved(awkwardly_named(config).as_bytes());
    let (folder, capture, start) = (
        tempfile::tempdir()?,
        project("fixtures/demo.pcap.xz"),
        START.to_string(),
    );
    let args = [
        &capture, "--config", &config, "--link", LINK, "--start", &start,
    ];
    let prometheus = backfilled(folder.path(), &args);
    let viewer = Viewer {
        prometheus: &prometheus,
        instance: "",
        link: LINK,
    };
    let panels = panels(&["fleet", "link"]);
    for target in panels.iter().flat_map(|panel| items(&panel["targets"])) {
        let needs_rules = target["expr"].to_string().contains(":ebbd_");
        assert_eq!(
            viewer.values(target, START + 300.0).is_empty(),
            needs_rules,
            "{target}"
        );
    }

    let shown = |title: &str, seconds: f64| {
        let panel = panels.iter().find(|panel| panel["title"] == title).unwrap();
        viewer.values(&panel["targets"][0], START + seconds)
    };
    let [warming_up, measured, gone] = [15.0, 300.0, 1800.0];
    let [too_little, not_reporting, cannot_tell] = [1.0, 2.0, 3.0];
    for (time, verdict) in [
        (measured, too_little),
        (warming_up, cannot_tell),
        (gone, not_reporting),
    ] {
        assert_eq!(shown("Verdict", time), [verdict]);
        // The fraction ranks the links that have one verdict.
        assert_eq!(
            shown("Links, the worst off first", time)[0].floor(),
            verdict
        );
        let unknown = f64::from(time != measured);
        assert_eq!(shown("Links where ebbd cannot tell", time), [unknown]);
    }
    assert_eq!(shown("Links short of capacity", measured), [1.0]);
    for time in [warming_up, gone] {
        for title in ["Links short of capacity", "Headroom", "Expected overflow"] {
            assert!(shown(title, time).is_empty(), "{title}");
        }
    }
    // 2 is a reason for "cannot tell", and 1 says that nothing is wrong.
    let findings = [warming_up, measured, gone].map(|time| shown("Findings, and what to do", time));
    assert_eq!(findings, [vec![2.0], vec![1.0], vec![]]);
    Ok(())
}
