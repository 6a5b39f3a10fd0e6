//! Generates docs/config-keys.md from the keys that the parsers ask for.

use std::{fmt::Write, fs};

use super::{
    ConfigKeys, LinkKeys, admission, classes,
    table::{ConfigTable, KeySpelling},
};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/config-keys.md");

/// The keys that `parse` asks an empty table for, each with its help.
fn keys<T>(parse: fn(&mut ConfigTable) -> T) -> Vec<(&'static str, &'static str)> {
    let mut table = ConfigTable::new(String::new(), KeySpelling::File, [].into());
    parse(&mut table);
    table.known.retain(|(_, help)| !help.is_empty());
    table.known
}

fn page() -> String {
    let (mut daemon, link) = (keys(ConfigKeys::take), keys(LinkKeys::take));
    daemon.retain(|key| !link.contains(key));
    let mut page = "<!-- Generated: EBBD_UPDATE_DOCS=1 cargo test --lib config::reference -->\n\
                    # Configuration keys\n"
        .to_owned();
    for (heading, keys) in [
        ("The daemon, above the first table", daemon),
        ("`[[link]]`, or above the first table for every link", link),
        ("`[[link.class]]`", keys(classes::class)),
        ("`[[profile]]`", keys(admission::profile)),
        ("`[[path]]`", keys(admission::path)),
    ] {
        writeln!(page, "\n## {heading}\n\n| key | default | |\n|---|---|---|").unwrap();
        for (key, help) in keys {
            let (text, mut default) = help.split_once(" [default: ").unwrap_or((help, ""));
            if heading.contains("class") && matches!(key, "delay" | "buffer") {
                default = "the link's";
            }
            writeln!(
                page,
                "| `{key}` | {} | {text} |",
                default.trim_end_matches(']')
            )
            .unwrap();
        }
    }
    page
}

#[test]
fn the_page_of_keys_is_up_to_date() {
    if std::env::var_os("EBBD_UPDATE_DOCS").is_some() {
        fs::write(PAGE, page()).unwrap();
    }
    let current = fs::read_to_string(PAGE).unwrap() == page();
    assert!(
        current,
        "{PAGE} is stale; run this test with EBBD_UPDATE_DOCS=1"
    );
}
