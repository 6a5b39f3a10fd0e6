//! The manual: its links lead somewhere, and its commands print what it shows.

use std::{env, fs, os::unix::fs::symlink, path::Path, process::Command};

use crate::common::{self, files_in, project};

/// The text inside each fenced block of one language.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    let of_language = |block: &'a str| block.strip_prefix(language)?.strip_prefix('\n');
    fenced.filter_map(of_language).collect()
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// Each line of the page's `text` blocks must be a line of `output`, in order. `…` stands for the
/// rest of a line.
#[track_caller]
fn assert_shown(page: &str, output: &str) {
    let mut printed = output.lines();
    let shown = blocks(page, "text").concat();
    assert!(!shown.is_empty());
    for line in shown.lines() {
        let found = match line.strip_suffix('…') {
            Some(start) => printed.any(|it| it.starts_with(start)),
            None => printed.any(|it| it == line),
        };
        assert!(found, "{line:?} is not in:\n{output}");
    }
}

#[test]
fn the_readme_shows_what_the_demo_prints() {
    let demo = project("fixtures/demo.pcap.xz");
    let output = common::stdout(["analyze", &demo, "--capacity", "10Mbit"]);
    assert_shown(&fs::read_to_string(project("README.md")).unwrap(), &output);
}

/// A machine with a default route that carries traffic, and a user who is root already.
const TUTORIAL_MACHINE: &str = r#"
set -e
ip link set lo up
ip link add eth0 type veth peer name router
ip link set router up
ip link set eth0 up
ip route add default dev eth0
ebbd synth mixed --rate 1Mbit --duration 10s --whole-frames -o sent.pcap
tcpreplay --quiet --timer nano -i router sent.pcap &
sudo() { "$@"; }
"#;

/// All but its `bash` block, which builds and installs what the tests have already. The namespaces
/// keep the tutorial's ports to itself, and end its servers if it fails.
#[test]
fn the_tutorial_runs_as_written() {
    let namespaces = ["--net", "--pid", "--kill-child"];
    let probe = Command::new("unshare")
        .args(namespaces)
        .arg("true")
        .status();
    if !probe.is_ok_and(|status| status.success()) {
        return common::skip("namespaces need root");
    }
    let tools = ["ip", "tcpdump", "tcpreplay", "curl", "prometheus"];
    if !tools.into_iter().all(common::installed) {
        return;
    }
    let clone = tempfile::tempdir().unwrap();
    fs::create_dir(clone.path().join("target")).unwrap();
    symlink(env!("CARGO_BIN_EXE_ebbd"), clone.path().join("ebbd")).unwrap();
    for folder in ["config", "fixtures"] {
        symlink(project(folder), clone.path().join(folder)).unwrap();
    }
    let page = fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let script = TUTORIAL_MACHINE.to_owned() + &blocks(&page, "sh").concat();
    let path = format!("{}:{}", clone.path().display(), env::var("PATH").unwrap());
    let output = Command::new("timeout")
        .args(["--signal=KILL", "180", "unshare"])
        .args(namespaces)
        .args(["bash", "-c", &script])
        .current_dir(&clone)
        .env("PATH", path)
        .output()
        .unwrap();
    let [printed, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success(), "{printed}{errors}");
    assert!(printed.contains("mine.pcap needs"), "{printed}");
    assert_shown(&page, &printed);
}

fn pages_in(folder: &str) -> Vec<String> {
    let below = |path: String| match path.strip_prefix(&project("")) {
        Some(folder) if Path::new(&path).is_dir() => pages_in(folder),
        _ => Vec::from_iter(path.ends_with(".md").then_some(path)),
    };
    files_in(folder).into_iter().flat_map(below).collect()
}

/// The targets of a page's links within the project.
fn links(page: &str) -> Vec<String> {
    let prose = prose(&fs::read_to_string(page).expect("the page is there"));
    let targets = (prose.split("](").skip(1)).filter_map(|rest| Some(rest.split_once(')')?.0));
    let local = targets.filter(|target| !target.contains("://"));
    local.map(str::to_owned).collect()
}

/// As GitHub makes them of the headings.
fn anchors(page: &Path) -> Vec<String> {
    let prose = prose(&fs::read_to_string(page).expect("the page is there"));
    let headings = prose.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let kept = heading.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        kept.trim().to_lowercase().replace(' ', "-")
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let readme = project("README.md");
    let pages = pages_in("docs");
    let mut faults = Vec::new();
    for page in pages
        .iter()
        .chain([&readme, &project("fixtures/README.md")])
    {
        for link in links(page) {
            let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
            let target = match file {
                "" => page.into(),
                _ => Path::new(page).with_file_name(file),
            };
            let has_anchor = || anchor.is_empty() || anchors(&target).contains(&anchor.to_owned());
            if !(target.exists() && has_anchor()) {
                faults.push(format!("{page}: {link} leads nowhere"));
            }
        }
    }
    let listed: Vec<_> = links(&readme).iter().map(|link| project(link)).collect();
    let unlisted = pages.iter().filter(|page| !listed.contains(page));
    faults.extend(unlisted.map(|page| format!("the README does not list {page}")));
    assert!(faults.is_empty(), "{faults:#?}");
}
