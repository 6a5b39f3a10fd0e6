//! Where the page goes, and what it never replaces.

use std::{fs, io, os::unix::fs::symlink};

use super::THREE_PACKETS;
use crate::common::{failure, json, project, stdout, text};

#[test]
fn the_page_goes_to_a_file_beside_the_usual_result_or_alone_to_standard_output() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let (input, page) = (project(THREE_PACKETS), text(&folder.path().join("page")));
    assert_eq!(
        stdout(["analyze", "--html", &page, &input]),
        stdout(["analyze", &input])
    );
    assert_eq!(json(["analyze", &input, "--html", &page])["packets"], 3);
    let written = fs::read_to_string(&page)?;
    assert!(written.starts_with("<!DOCTYPE html>") && written.ends_with("</html>"));
    for args in [
        &["--html", &input][..],
        &[&input, "--html"],
        &["--html", "-", &input],
    ] {
        assert_eq!(stdout(["analyze"].iter().chain(args)), written, "{args:?}");
    }
    assert!(failure(2, ["analyze", &input, "--json", "--html"]).contains("give --html a file"));
    assert!(failure(2, ["analyze", "--html"]).contains("give a FILE"));
    assert!(
        failure(1, ["analyze", &input, "--html", &format!("{page}.d/page")])
            .contains("no such folder")
    );
    Ok(())
}

#[test]
fn no_capture_is_overwritten() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = |name: &str| text(&folder.path().join(name));
    let capture = fs::read(project(THREE_PACKETS))?;
    let files = [
        ("input.pcap", &capture[..]),
        ("other.pcap", &capture),
        ("cut.pcap", &capture[..10]),
        ("capture.html", &capture),
        ("table.html", b"time,bytes\n0,100\n1,200\n"),
    ];
    for (name, contents) in files {
        fs::write(path(name), contents)?;
    }
    symlink(path("input.pcap"), path("link.html"))?;
    for (name, contents) in files.into_iter().chain([("link.html", &capture[..])]) {
        let message = failure(2, ["analyze", "--html", &path(name), &path("input.pcap")]);
        assert!(message.contains("name a new file"), "{message}");
        assert_eq!(fs::read(path(name))?, contents);
    }
    fs::write(path("old.html"), "<p>Last week's</p>")?;
    stdout(["analyze", "--html", &path("old.html"), &path("input.pcap")]);
    assert!(fs::read_to_string(path("old.html"))?.contains("input.pcap"));
    Ok(())
}
