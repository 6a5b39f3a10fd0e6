//! Takes settings out of a table one by one, so that every refusal names its key and whatever is
//! left over is known to be unknown.

use std::{fmt::Display, str::FromStr};

use config::{Map, Value, ValueKind};

use super::ConfigError;
use crate::measure::QueueLimit;

/// A line that is added to the end of a file lands in its last table, where these mean nothing.
const DAEMON_KEYS: [&str; 5] = [
    "listen",
    "control_socket",
    "state_dir",
    "save_interval",
    "token_file",
];

#[derive(Debug)]
pub struct ConfigTable {
    place: String,
    spelling: KeySpelling,
    entries: Vec<(String, Value)>,
    /// The keys that were asked for, each with its text for docs/config-keys.md. A text may end in
    /// `[default: ...]`; that of a table is empty.
    pub known: Vec<(&'static str, &'static str)>,
}

/// How a key is written where the table came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeySpelling {
    File,
    Environment,
}

impl ConfigTable {
    pub fn new(place: String, spelling: KeySpelling, entries: Map<String, Value>) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        Self {
            place,
            spelling,
            entries,
            known: Vec::new(),
        }
    }

    pub fn take<T: FromStr<Err: Display>>(
        &mut self,
        key: &'static str,
        help: &'static str,
    ) -> Result<Option<T>, ConfigError> {
        self.take_with(key, help, str::parse)
    }

    pub fn take_with<T, E: Display>(
        &mut self,
        key: &'static str,
        help: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, ConfigError> {
        self.remove(key, help)?
            .map(|value| self.parse(key, value, parse))
            .transpose()
    }

    pub fn require<T: FromStr<Err: Display>>(
        &mut self,
        key: &'static str,
        help: &'static str,
    ) -> Result<T, ConfigError> {
        self.take(key, help)?.ok_or_else(|| ConfigError::Missing {
            place: self.place.clone(),
            key: self.spell(key),
        })
    }

    /// A list, for which a single value may stand.
    pub fn take_list<T, E: Display>(
        &mut self,
        key: &'static str,
        help: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Vec<T>, ConfigError> {
        self.remove_list(key, help)?
            .into_iter()
            .map(|value| self.parse(key, value, &parse))
            .collect()
    }

    /// The tables of `[[key]]`, or the one of `[key]`.
    pub fn take_tables<T>(
        &mut self,
        key: &'static str,
        parse: impl Fn(&mut Self) -> Result<T, ConfigError>,
    ) -> Result<Vec<T>, ConfigError> {
        if self.spelling == KeySpelling::Environment {
            return Ok(Vec::new());
        }
        let values = self.remove_list(key, "")?;
        let table = |(index, value): (usize, Value)| match value.kind {
            ValueKind::Table(entries) => {
                let place = format!("{}, {key} {}", self.place, index + 1);
                parse(&mut Self::new(place, self.spelling, entries))
            }
            other => Err(self.invalid(key, other, format!("must be a table, begun by [[{key}]]"))),
        };
        values.into_iter().enumerate().map(table).collect()
    }

    pub fn take_limit(&mut self) -> Result<Option<QueueLimit>, ConfigError> {
        let delay = self
            .take(
                "delay",
                "The queue limit, as a queueing delay. [default: 10ms]",
            )?
            .map(QueueLimit::Delay);
        let buffer = self
            .take("buffer", "The queue limit as a size, in place of `delay`.")?
            .map(QueueLimit::Buffer);
        self.either(("delay", delay), ("buffer", buffer))
    }

    /// At most one of two settings.
    pub fn either<T>(
        &self,
        first: (&str, Option<T>),
        second: (&str, Option<T>),
    ) -> Result<Option<T>, ConfigError> {
        match (first.1, second.1) {
            (Some(_), Some(_)) => Err(ConfigError::Both {
                place: self.place.clone(),
                keys: [self.spell(first.0), self.spell(second.0)],
            }),
            (first, second) => Ok(first.or(second)),
        }
    }

    /// Refuses whatever was not taken.
    pub fn finish(&self) -> Result<(), ConfigError> {
        let Some((key, _)) = self.entries.first() else {
            return Ok(());
        };
        let mut known: Vec<_> = self.known.iter().map(|(key, _)| *key).collect();
        known.sort_unstable();
        let similarity =
            |known: &&&str| (strsim::jaro_winkler(known, &normalized(key)) * 100.0) as u8;
        let advice = match known.iter().max_by_key(similarity) {
            _ if DAEMON_KEYS.contains(&normalized(key).as_str()) => {
                "it is the daemon's, so move it above the first [[link]]".to_owned()
            }
            Some(near) if similarity(&near) >= 85 => format!("did you mean {}?", self.spell(near)),
            _ => {
                let known: Vec<_> = known.iter().map(|key| self.spell(key)).collect();
                format!("here there are {}", known.join(", "))
            }
        };
        Err(ConfigError::Unknown {
            key: self.spell(key),
            place: self.place.clone(),
            advice,
        })
    }

    fn remove(
        &mut self,
        key: &'static str,
        help: &'static str,
    ) -> Result<Option<Value>, ConfigError> {
        self.known.push((key, help));
        let mut found = self
            .entries
            .extract_if(.., |(candidate, _)| normalized(candidate) == key);
        match (found.next(), found.next()) {
            (Some((first, _)), Some((second, _))) => Err(ConfigError::Both {
                place: self.place.clone(),
                keys: [first, second],
            }),
            (found, _) => Ok(found.map(|(_, value)| value)),
        }
    }

    fn remove_list(
        &mut self,
        key: &'static str,
        help: &'static str,
    ) -> Result<Vec<Value>, ConfigError> {
        Ok(match self.remove(key, help)? {
            Some(Value {
                kind: ValueKind::Array(values),
                ..
            }) => values,
            single => single.into_iter().collect(),
        })
    }

    fn parse<T, E: Display>(
        &self,
        key: &str,
        value: Value,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<T, ConfigError> {
        if matches!(value.kind, ValueKind::Table(_) | ValueKind::Array(_)) {
            return Err(self.invalid(key, value, "must be a single value"));
        }
        let text = value.to_string();
        if text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.invalid(key, text, "it is not in UTF-8; save or set it as that"));
        }
        parse(text.trim()).map_err(|cause| self.invalid(key, text, cause))
    }

    fn invalid(&self, key: &str, value: impl Display, cause: impl Display) -> ConfigError {
        let (place, key) = (self.place.clone(), self.spell(key));
        ConfigError::Invalid {
            place,
            key,
            value: value.to_string(),
            cause: cause.to_string(),
        }
    }

    fn spell(&self, key: &str) -> String {
        match self.spelling {
            KeySpelling::File => key.to_owned(),
            KeySpelling::Environment => format!("EBBD_{}", key.to_uppercase()),
        }
    }
}

/// Keys are the same in any letter case, and with a flag's dashes.
fn normalized(key: &str) -> String {
    key.to_lowercase().replace('-', "_")
}
