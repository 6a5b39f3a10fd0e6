//! Checks that several kinds of table share.

use std::collections::HashSet;

use super::ConfigError;

/// The longest file name, since a link is named after its file by default.
const MAX_NAME: usize = 255;

/// Returns the formatted message as an error unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        match $condition {
            true => {}
            false => return Err(format!($($message)+)),
        }
    };
}
pub(super) use ensure;

pub fn check_name(name: &str) -> Result<(), String> {
    ensure!(
        (1..=MAX_NAME).contains(&name.chars().count()) && !name.contains(char::is_control),
        "a name has 1 to {MAX_NAME} characters, none of them control characters"
    );
    Ok(())
}

pub fn check_count(what: &'static str, count: usize, max: usize) -> Result<(), ConfigError> {
    match count <= max {
        true => Ok(()),
        false => Err(ConfigError::TooMany { what, max }),
    }
}

pub fn check_distinct<'a>(
    what: &'static str,
    mut names: impl Iterator<Item = &'a str>,
) -> Result<(), ConfigError> {
    let mut seen = HashSet::new();
    match names.find(|name| !seen.insert(*name)) {
        Some(name) => Err(ConfigError::Duplicate {
            what,
            name: name.to_owned(),
        }),
        None => Ok(()),
    }
}
