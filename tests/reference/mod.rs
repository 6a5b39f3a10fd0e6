//! The reference pages that are generated from what a daemon serves.

mod json;
mod metrics;

use std::fs;

use crate::common::project;

const MARK: &str = "<!-- The rest is generated from the code by `make docs`. -->\n";

/// Holds the part of a page below the mark to `generated`, or rewrites it if asked to.
#[track_caller]
fn assert_current(page: &str, generated: &str) {
    let text = fs::read_to_string(project(page)).expect("the page is there");
    let (head, current) = text.split_once(MARK).expect("the page has the mark");
    if std::env::var_os("EBBD_UPDATE_DOCS").is_some() {
        let text = [head, MARK, generated].concat();
        return fs::write(project(page), text).expect("the page is writable");
    }
    let differing = (generated.lines().zip(current.lines())).find(|(new, old)| new != old);
    assert!(
        current == generated,
        "{page} is stale; run `make docs`. First difference: {differing:#?}"
    );
}
