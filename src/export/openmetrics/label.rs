//! Labels that a user adds to every series.

use std::str::FromStr;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExtraLabel {
    name: String,
    value: String,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LabelError {
    #[error("write it as NAME=VALUE, such as job=ebbd")]
    NoValue,
    #[error("a label's name is a letter, and then letters, digits and _")]
    Name,
}

impl ExtraLabel {
    pub(super) fn pair(&self) -> (&str, &str) {
        (&self.name, &self.value)
    }
}

impl FromStr for ExtraLabel {
    type Err = LabelError;

    fn from_str(text: &str) -> Result<Self, LabelError> {
        // To Prometheus a label with an empty value is no label.
        let pair = text.split_once('=').filter(|(_, value)| !value.is_empty());
        let (name, value) = pair.ok_or(LabelError::NoValue)?;
        let valid = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let label = || Self {
            name: name.to_owned(),
            value: value.to_owned(),
        };
        valid.then(label).ok_or(LabelError::Name)
    }
}

/// As a label's value or a help text.
pub(super) fn escaped(text: &str) -> String {
    text.replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace('\n', r"\n")
}
