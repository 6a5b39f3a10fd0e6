//! Generates docs/config-keys.md from the keys that the parsers ask for.

use std::fmt::Write;

use super::{
    ConfigKeys, LinkKeys, admission, classes,
    table::{ConfigTable, KeySpelling},
};
use crate::testing::assert_generated;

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
    let mut page = "# Configuration keys\n".to_owned();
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
    assert_generated("config-keys.md", &page());
}
