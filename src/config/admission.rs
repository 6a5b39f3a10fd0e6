//! The `[[profile]]` and `[[path]]` tables, and the token's file.

use std::{
    collections::BTreeSet,
    convert::Infallible,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    ConfigError,
    checks::{check_count, check_distinct, check_name},
    table::ConfigTable,
};
use crate::{
    admission::{FlowProfile, MeasuredProfile, PathSettings, Profiles},
    units::{Rate, Size, Span},
};

/// Each is tabulated for every queue at every step.
const MAX_PROFILES: usize = 64;
const MAX_PATHS: usize = 1024;
/// Ten times the largest that `ebbd profile` writes.
const MAX_PROFILE_BYTES: u64 = 4 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct AdmissionConfig {
    /// The built-in ones, and those configured.
    pub profiles: Profiles,
    pub admit_on_measured: BTreeSet<String>,
    pub paths: Vec<PathSettings>,
    pub token_file: Option<PathBuf>,
}

#[derive(Clone, Debug, Default)]
pub struct AdmissionKeys {
    pub token_file: Option<PathBuf>,
    profiles: Vec<(String, ProfileDefinition)>,
    admit_on_measured: Vec<String>,
    paths: Vec<PathSettings>,
}

#[derive(Clone, Debug)]
pub(super) enum ProfileDefinition {
    Declared(FlowProfile),
    Measured(PathBuf),
}

impl AdmissionKeys {
    pub(super) fn take(table: &mut ConfigTable) -> Result<Self, ConfigError> {
        Ok(Self {
            token_file: table.take("token_file", "The file with the token for changing reservations. [default: the systemd credential token]")?,
            admit_on_measured: table.take_list("admit_on_measured", "Profiles whose flows are admitted at the mean rate that flows with a match were measured at. [default: none]", str::parse)?,
            profiles: table.take_tables("profile", profile)?,
            paths: table.take_tables("path", path)?,
        })
    }

    /// Only a file has tables.
    pub(super) fn or(self, below: Self) -> Self {
        Self {
            token_file: self.token_file.or(below.token_file),
            admit_on_measured: match self.admit_on_measured.is_empty() {
                true => below.admit_on_measured,
                false => self.admit_on_measured,
            },
            ..below
        }
    }

    /// The files that these keys name.
    pub(super) fn files_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let measured = (self.profiles.iter_mut()).filter_map(|(_, definition)| match definition {
            ProfileDefinition::Measured(path) => Some(path),
            ProfileDefinition::Declared(_) => None,
        });
        measured.chain(&mut self.token_file)
    }

    #[cfg(any(test, feature = "unstable"))]
    pub(super) fn drop_measured_profiles(&mut self) {
        (self.profiles)
            .retain(|(_, definition)| matches!(definition, ProfileDefinition::Declared(_)));
    }

    /// Where one link was `picked` out of several, the paths through the others are left out.
    pub(super) fn load(
        mut self,
        known: &[&String],
        picked: bool,
    ) -> Result<AdmissionConfig, ConfigError> {
        check_count("profiles", self.profiles.len(), MAX_PROFILES)?;
        check_count("paths", self.paths.len(), MAX_PATHS)?;
        check_distinct(
            "profile",
            self.profiles.iter().map(|(name, _)| name.as_str()),
        )?;
        check_distinct("path", self.paths.iter().map(|path| path.name.as_str()))?;
        let missing = |path: &PathSettings| {
            path.links
                .iter()
                .find(|name| !known.contains(name))
                .cloned()
        };
        self.paths.retain(|path| !picked || missing(path).is_none());
        for path in &self.paths {
            if let Some(link) = missing(path) {
                let cause = format!("there is no link {link:?}; there are {known:?}");
                return Err(ConfigError::in_table("path", &path.name, cause));
            }
        }
        let mut profiles = FlowProfile::built_in();
        for (name, definition) in self.profiles {
            let profile = match definition {
                ProfileDefinition::Declared(profile) => profile,
                ProfileDefinition::Measured(file) => measured_profile(&file)?,
            };
            profiles.insert(name, profile);
        }
        if let Some(name) = self
            .admit_on_measured
            .iter()
            .find(|it| !profiles.contains_key(*it))
        {
            let cause = format!(
                "admit_on_measured names it, but there are only {:?}",
                profiles.keys()
            );
            return Err(ConfigError::in_table("profile", name, cause));
        }
        Ok(AdmissionConfig {
            admit_on_measured: self.admit_on_measured.into_iter().collect(),
            profiles,
            paths: self.paths,
            token_file: self.token_file,
        })
    }
}

/// Reads what `ebbd profile` wrote.
pub fn measured_profile(path: &Path) -> Result<FlowProfile, ConfigError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_PROFILE_BYTES).read_to_end(&mut bytes))
        .map_err(|cause| ConfigError::Unreadable {
            path: path.into(),
            cause,
        })?;
    let learnt = MeasuredProfile::parse(&bytes).map_err(|cause| ConfigError::Syntax {
        path: path.into(),
        cause: cause.to_string(),
    })?;
    Ok(FlowProfile::Measured(Arc::new(learnt)))
}

/// The keys that are given say which kind of profile it is.
pub(super) fn profile(table: &mut ConfigTable) -> Result<(String, ProfileDefinition), ConfigError> {
    let name = table.require::<String>("name", "What requests call it.");
    let rates: [Option<Rate>; 3] = [
        table.take(
            "rate",
            "A constant rate, or with `burst` that of a token bucket.",
        )?,
        table.take(
            "peak",
            "The peak rate, with `mean`, with `on` and `off`, or with a token bucket.",
        )?,
        table.take("mean", "The mean rate.")?,
    ];
    let periods: [Option<Span>; 2] = [
        table.take("on", "The mean time for which the flow sends at its peak.")?,
        table.take("off", "The mean time for which it is silent.")?,
    ];
    let burst: Option<Size> = table.take("burst", "The size of the token bucket.")?;
    let measured = table.take(
        "measured",
        "In place of all these: a file that `ebbd profile` wrote.",
    )?;
    table.finish()?;
    let name = name?;
    let refuse = |cause: &str| Err(ConfigError::in_table("profile", &name, cause.to_owned()));
    check_name(&name).map_err(|cause| ConfigError::in_table("profile", &name, cause))?;
    if rates
        .iter()
        .flatten()
        .any(|rate| rate.bytes_per_second() < 0.125)
    {
        return refuse("a rate must be at least 1 bit/s");
    }
    if periods
        .iter()
        .flatten()
        .any(|period| *period < Span::from_nanos(1000))
    {
        return refuse("on and off must be at least 1 µs");
    }
    let profile = match (rates, periods, burst, measured) {
        ([None, None, None], [None, None], None, Some(file)) => {
            return Ok((name, ProfileDefinition::Measured(file)));
        }
        ([Some(rate), None, None], [None, None], None, None) => FlowProfile::Constant(rate),
        ([None, Some(peak), Some(mean)], [None, None], None, None) => {
            FlowProfile::PeakAndMean { peak, mean }
        }
        ([Some(rate), peak, None], [None, None], Some(burst), None) => {
            FlowProfile::TokenBucket { rate, burst, peak }
        }
        ([None, Some(peak), None], [Some(on), Some(off)], None, None) => {
            FlowProfile::OnOff { peak, on, off }
        }
        _ => {
            return refuse(
                "give one of: rate; peak and mean; rate and burst, with or without peak; peak, on and off; measured",
            );
        }
    };
    match rates {
        [_, Some(peak), _] if peak < profile.mean() => refuse("the peak is below the mean rate"),
        _ => Ok((name, ProfileDefinition::Declared(profile))),
    }
}

pub(super) fn path(table: &mut ConfigTable) -> Result<PathSettings, ConfigError> {
    let name = table.require::<String>("name", "What requests call it.");
    let links = table.take_list("links", "The names of its links, in order.", |name| {
        Ok::<_, Infallible>(name.to_owned())
    })?;
    table.finish()?;
    let name = name?;
    check_name(&name).map_err(|cause| ConfigError::in_table("path", &name, cause))?;
    if links.is_empty() || check_distinct("link", links.iter().map(String::as_str)).is_err() {
        let cause = r#"name its links in order, each once: links = ["access", "uplink"]"#;
        return Err(ConfigError::in_table("path", &name, cause.to_owned()));
    }
    Ok(PathSettings { name, links })
}
