//! Runs the built command as a user would.

pub mod backfill;
pub mod daemon;
pub mod demo;
pub mod prometheus;

use std::{
    ffi::OsStr,
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;

pub fn command() -> Command {
    Command::new(env!("CARGO_BIN_EXE_ebbd"))
}

pub fn ebbd(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Output {
    command().args(args).output().expect("ebbd starts")
}

/// Standard output of a command that must succeed.
pub fn stdout(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> String {
    let output = ebbd(args);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).expect("output is UTF-8")
}

/// The result of a command that must succeed, run with `--json`.
pub fn json<'a>(args: impl IntoIterator<Item = &'a str>) -> Value {
    serde_json::from_str(&stdout(args.into_iter().chain(["--json"]))).expect("output is JSON")
}

/// Standard error of a command that must exit with `status`.
pub fn failure(status: i32, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> String {
    let output = ebbd(args);
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(status), "{message}");
    message
}

/// A file of this repository.
pub fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The files in a folder of this repository.
pub fn files_in(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(project(folder)).expect("the folder is there");
    entries.flatten().map(|entry| text(&entry.path())).collect()
}

/// A file of the public data under `EBBD_TEST_DATA`; says so and gives `None` where that is not set.
pub fn public_data(path: &str) -> Option<String> {
    let Some(folder) = std::env::var_os("EBBD_TEST_DATA") else {
        skip(&format!("{path}: EBBD_TEST_DATA is not set"));
        return None;
    };
    Some(text(&PathBuf::from(folder).join(path)))
}

/// Whether `program` is on the path; says so where it is not.
pub fn installed(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path).any(|folder| folder.join(program).is_file());
    if !found {
        skip(&format!("{program} is not installed"));
    }
    found
}

/// Reports that the running test cannot check anything here; `make test` counts these lines. Where
/// `CI` is set the test fails instead, so that a green run means that every test ran.
pub fn skip(reason: &str) {
    let is_ci = std::env::var_os("CI").is_some();
    assert!(!is_ci, "no test may be skipped in CI: {reason}");
    let thread = std::thread::current();
    let line = format!("skipped: {}: {reason}\n", thread.name().unwrap_or("a test"));
    // The test runner captures `eprintln!`, but not a direct write.
    (std::io::stderr().write_all(line.as_bytes())).expect("standard error is open");
}

/// A file that lasts as long as the first of the pair, and its path.
pub fn saved(contents: &[u8]) -> (tempfile::NamedTempFile, String) {
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file can be made");
    file.write_all(contents).expect("it can be written");
    let path = text(file.path());
    (file, path)
}

pub fn text(path: &Path) -> String {
    path.to_str().expect("the path is UTF-8").to_owned()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual - expected).abs() <= share * expected.abs(),
        "{actual} is not within {share} of {expected}"
    );
}
