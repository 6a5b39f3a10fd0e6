//! Times the built command as a user runs it, and prints the tables of docs/performance.md.
//!
//! `cargo bench --bench speed [-- PART...]`, the parts being `peers`, `scaling`, `daemon` and `plan`.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/common/mod.rs"]
mod common;
mod daemon;
mod peers;
mod plan;
mod run;
mod scaling;

fn main() {
    let wanted: Vec<_> = std::env::args()
        .skip(1)
        .filter(|arg| !arg.starts_with('-'))
        .collect();
    let folder = tempfile::tempdir().expect("a temporary folder");
    let inputs = run::Inputs::new(folder.path());
    let parts = [
        ("peers", peers::compare as fn(&run::Inputs)),
        ("scaling", scaling::measure),
        ("daemon", daemon::measure),
        ("plan", plan::measure),
    ];
    for (name, part) in parts {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            part(&inputs);
            println!();
        }
    }
}
