//! Imports run one way, as the table in docs/architecture.md has them.

use std::{collections::BTreeSet, fs, path::Path};

/// A module may use those after it.
const LAYERS: &[&str] = &[
    "cli",
    "daemon",
    "export",
    "plan",
    "config",
    "monitor",
    "admission",
    "bursts",
    "forecast",
    "estimate",
    "measure",
    "repair",
    "synth",
    "input",
    "units",
    "theory",
];

#[test]
fn no_module_uses_one_above_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (depth, module) in LAYERS.iter().enumerate() {
        let used = modules_used(&source.join(module));
        let above: Vec<_> = (LAYERS[..depth].iter())
            .filter(|above| used.contains(**above))
            .collect();
        assert!(above.is_empty(), "{module} uses {above:?}");
    }
    assert!(modules_used(&source.join("cli")).contains("daemon"));
}

/// By the code under `path`. Its tests may use any.
fn modules_used(path: &Path) -> BTreeSet<String> {
    let name = path.file_stem().expect("a name").to_string_lossy();
    if name.starts_with("test") {
        return BTreeSet::new();
    }
    if let Ok(entries) = fs::read_dir(path) {
        return (entries.flatten())
            .flat_map(|entry| modules_used(&entry.path()))
            .collect();
    }
    let text = fs::read_to_string(path).expect("source is text");
    let code = text.split("mod tests {").next().unwrap_or_default();
    code.split("crate::").skip(1).flat_map(roots).collect()
}

/// The first name of a path, or of each path in a `{...}` list.
fn roots(path: &str) -> Vec<String> {
    let first = |path: &str| -> String {
        let name = path.trim_start().chars();
        name.take_while(char::is_ascii_lowercase).collect()
    };
    let (mut depth, mut found) = (0, vec![first(path)]);
    for (at, character) in path.char_indices() {
        depth += i32::from(character == '{') - i32::from(character == '}');
        match (depth, character) {
            (0, _) => break,
            (1, '{' | ',') => found.push(first(&path[at + 1..])),
            _ => {}
        }
    }
    found
}
