//! Why settings were refused.

use std::{io, path::PathBuf};

/// A `place` is the file and table, or the environment. Users' text is quoted with escapes.
#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error("cannot read {path:?}: {cause}")]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{path:?}: {cause}")]
    Syntax { path: PathBuf, cause: String },
    #[error("{place}: unknown setting {key:?}; {advice}")]
    Unknown {
        place: String,
        key: String,
        advice: String,
    },
    #[error("{place}: {key} = {value:?}: {cause}")]
    Invalid {
        place: String,
        key: String,
        value: String,
        cause: String,
    },
    #[error("{place}: {key} is missing")]
    Missing { place: String, key: String },
    #[error("{place}: {} and {} exclude each other; keep one", keys[0], keys[1])]
    Both { place: String, keys: [String; 2] },
    #[error("{what} {name:?}: {cause}")]
    InTable {
        what: &'static str,
        name: String,
        cause: String,
    },
    #[error("two of the {what} names are {name:?}; give each its own name")]
    Duplicate { what: &'static str, name: String },
    #[error("more than {max} {what}")]
    TooMany { what: &'static str, max: usize },
    #[error(
        "nothing to measure: give --interface NAME or --replay FILE, or in the configuration file a [[link]] \
         with an interface"
    )]
    NoSource,
    #[error("the configuration has several links; choose one with --link: {names:?}")]
    WhichLink { names: Vec<String> },
}

impl ConfigError {
    /// For keys that are each valid, but not together. `what` is the kind of table.
    pub(super) fn in_table(what: &'static str, name: &str, cause: String) -> Self {
        let name = name.to_owned();
        Self::InTable { what, name, cause }
    }
}
