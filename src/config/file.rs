//! Reads the TOML file and the environment into keys.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use config::{Environment, FileFormat, Source};

use super::{
    ConfigError,
    keys::{ConfigKeys, LinkKeys},
    table::{ConfigTable, KeySpelling},
    values::PacketOrigin,
};

/// A thousand times a configuration of many links.
const MAX_BYTES: u64 = 4 << 20;

/// The top of the file, and its links.
pub fn read(path: &Path) -> Result<(ConfigKeys, Vec<LinkKeys>), ConfigError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .and_then(|length| match length as u64 {
            ..=MAX_BYTES => Ok(()),
            _ => Err(io::Error::other(
                "it is over 4 MiB, which no configuration is",
            )),
        })
        .map_err(|cause| ConfigError::Unreadable {
            path: path.into(),
            cause,
        })?;
    parse(path, &bytes)
}

/// As [`read`], given the file's bytes.
pub fn parse(path: &Path, bytes: &[u8]) -> Result<(ConfigKeys, Vec<LinkKeys>), ConfigError> {
    // A byte-order mark chooses UTF-16. Other bytes that are not UTF-8 are harmless in a comment,
    // and refused in a value.
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    if text.contains('\0') {
        return Err(ConfigError::Syntax {
            path: path.into(),
            cause: "it has zero bytes, as UTF-32 and UTF-16 without a byte-order mark do; save it as UTF-8".to_owned(),
        });
    }
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let entries = config::File::from_str(&text, FileFormat::Toml)
        .collect()
        .map_err(|cause| ConfigError::Syntax {
            path: path.into(),
            cause: syntax_advice(&cause.to_string()),
        })?;
    let mut table = ConfigTable::new(path.display().to_string(), KeySpelling::File, entries);
    let mut top = ConfigKeys::take(&mut table)?;
    let mut links = table.take_tables("link", |table| {
        let keys = LinkKeys::take(table)?;
        table.finish().map(|()| keys)
    })?;
    table.finish()?;
    let files = top.state_dir.iter_mut().chain(&mut top.control_socket);
    for file in files.chain(top.admission.files_mut()) {
        *file = beside(path, file.clone());
    }
    for link in links.iter_mut().chain([&mut top.link]) {
        if let Some(PacketOrigin::Replay(files)) = &mut link.origin {
            *files = files.drain(..).map(|file| beside(path, file)).collect();
        }
    }
    Ok((top, links))
}

/// The parser quotes the faulty line, which may be of any length and hold anything.
fn syntax_advice(message: &str) -> String {
    let printable = |line: &str| {
        line.chars()
            .take(200)
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect()
    };
    let lines: Vec<String> = message.lines().map(printable).collect();
    let advice = match message.contains('\u{a0}') {
        true => "The line has a no-break space, as text from a web page may; type a space instead",
        false => "Text and values with a unit go in straight quotes: capacity = \"100Mbit\"",
    };
    format!("{}\n{advice}", lines.join("\n"))
}

pub fn environment(variables: &[(OsString, OsString)]) -> Result<ConfigKeys, ConfigError> {
    let ours = variables
        .iter()
        .map(|(name, value)| {
            (
                name.to_string_lossy().into_owned(),
                value.to_string_lossy().into_owned(),
            )
        })
        .filter(|(name, _)| !is_foreign(name));
    let entries = Environment::with_prefix("EBBD")
        .prefix_separator("_")
        .ignore_empty(true)
        .source(Some(ours.collect()))
        .collect()
        .map_err(|cause| ConfigError::Syntax {
            path: "the environment".into(),
            cause: cause.to_string(),
        })?;
    let mut table = ConfigTable::new(
        "the environment".to_owned(),
        KeySpelling::Environment,
        entries,
    );
    let keys = ConfigKeys::take(&mut table)?;
    table.finish().map(|()| keys)
}

/// Whether a variable is no setting, though it may start with `EBBD_`. The test suite has such
/// variables, and Kubernetes sets some for every service whose name starts with ebbd, such as
/// `EBBD_SERVICE_HOST` and `EBBD_METRICS_PORT_80_TCP`.
fn is_foreign(name: &str) -> bool {
    name.starts_with("EBBD_TEST_")
        || name == "EBBD_UPDATE_DOCS"
        || (name.split('_')).any(|word| matches!(word, "PORT" | "SERVICE"))
}

/// A path in a file is relative to that file.
fn beside(file: &Path, path: PathBuf) -> PathBuf {
    match file.parent() {
        Some(folder) if path != Path::new("-") => folder.join(path),
        _ => path,
    }
}
