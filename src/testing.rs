//! Shared by the tests that generate the reference pages.

use std::{env, fs};

/// Fails unless the reference page `name` holds `text`. With `EBBD_UPDATE_DOCS` set, writes it first.
pub fn assert_generated(name: &str, text: &str) {
    let path = format!("{}/docs/{name}", env!("CARGO_MANIFEST_DIR"));
    let text = format!("<!-- Generated from the code by `make docs`. -->\n{text}");
    if env::var_os("EBBD_UPDATE_DOCS").is_some() {
        fs::write(&path, &text).unwrap();
    }
    let is_current = fs::read_to_string(&path).is_ok_and(|page| page == text);
    assert!(is_current, "{path} is stale; run `make docs`");
}
