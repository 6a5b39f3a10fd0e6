//! Takes settings out of a table one by one, so that every refusal names its key and whatever is
//! left over is known to be unknown.

use std::{fmt::Display, str::FromStr};

use config::{Map, Value, ValueKind};

use super::ConfigError;
use crate::measure::QueueLimit;

/// A line that is added to the end of a file lands in its last table, where these mean nothing.
const DAEMON_KEYS: [&str; 4] = ["listen", "state_dir", "save_interval", "token_file"];

#[derive(Debug)]
pub struct ConfigTable {
    place: String,
    spelling: KeySpelling,
    entries: Vec<(String, Value)>,
    /// The keys that were asked for.
    known: Vec<&'static str>,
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
    ) -> Result<Option<T>, ConfigError> {
        self.take_with(key, str::parse)
    }

    pub fn take_with<T, E: Display>(
        &mut self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, ConfigError> {
        self.remove(key)?
            .map(|value| self.parse(key, value, parse))
            .transpose()
    }

    pub fn require<T: FromStr<Err: Display>>(
        &mut self,
        key: &'static str,
    ) -> Result<T, ConfigError> {
        self.take(key)?.ok_or_else(|| ConfigError::Missing {
            place: self.place.clone(),
            key: self.spell(key),
        })
    }

    /// A list, for which a single value may stand.
    pub fn take_list<T, E: Display>(
        &mut self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Vec<T>, ConfigError> {
        self.remove_list(key)?
            .into_iter()
            .map(|value| self.parse(key, value, &parse))
            .collect()
    }

    /// The tables of `[[key]]`, or the one of `[key]`.
    pub fn take_tables(&mut self, key: &'static str) -> Result<Vec<Self>, ConfigError> {
        if self.spelling == KeySpelling::Environment {
            return Ok(Vec::new());
        }
        let values = self.remove_list(key)?;
        let table = |(index, value): (usize, Value)| match value.kind {
            ValueKind::Table(entries) => Ok(Self::new(
                format!("{}, {key} {}", self.place, index + 1),
                self.spelling,
                entries,
            )),
            other => Err(self.invalid(key, other, format!("must be a table, begun by [[{key}]]"))),
        };
        values.into_iter().enumerate().map(table).collect()
    }

    pub fn take_limit(&mut self) -> Result<Option<QueueLimit>, ConfigError> {
        let delay = self.take("delay")?.map(QueueLimit::Delay);
        let buffer = self.take("buffer")?.map(QueueLimit::Buffer);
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
    pub fn finish(mut self) -> Result<(), ConfigError> {
        let Some((key, _)) = self.entries.first() else {
            return Ok(());
        };
        let similarity =
            |known: &&&str| (strsim::jaro_winkler(known, &normalized(key)) * 100.0) as u8;
        self.known.sort_unstable();
        let advice = match self
            .known
            .iter()
            .max_by_key(similarity)
            .filter(|known| similarity(known) >= 85)
        {
            _ if DAEMON_KEYS.contains(&normalized(key).as_str()) => {
                "it is the daemon's, so move it above the first [[link]]".to_owned()
            }
            Some(known) => format!("did you mean {}?", self.spell(known)),
            None => {
                format!(
                    "here there are {}",
                    self.known
                        .iter()
                        .map(|key| self.spell(key))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
        };
        Err(ConfigError::Unknown {
            key: self.spell(key),
            place: self.place,
            advice,
        })
    }

    fn remove(&mut self, key: &'static str) -> Result<Option<Value>, ConfigError> {
        self.known.push(key);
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

    fn remove_list(&mut self, key: &'static str) -> Result<Vec<Value>, ConfigError> {
        Ok(match self.remove(key)? {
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
