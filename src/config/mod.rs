//! The configuration file, the environment and flags, into validated settings.
//!
//! All three give the same [`ConfigKeys`]. A flag overrides the environment, which overrides a link's
//! own table, which overrides the top of the file.

mod admission;
mod checks;
mod classes;
mod error;
mod file;
mod keys;
mod link;
mod link_checks;
#[cfg(test)]
mod reference;
#[cfg(test)]
mod sample;
mod table;
mod values;

use std::{
    ffi::OsString,
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
};

pub use admission::{AdmissionConfig, measured_profile};
pub use classes::dscp;
pub use error::ConfigError;
pub use keys::{ConfigKeys, LinkKeys};
pub use link::LinkConfig;
pub use values::{FlowCountSetting, PacketOrigin, ReplaySpeed, listen_address};

use crate::{admission::Profiles, units::Span};

/// Loopback, so that nothing is exposed until someone asks for it.
pub const DEFAULT_LISTEN: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 19473);

/// Each link has two threads and a capture buffer; beyond this, run several daemons.
const MAX_LINKS: usize = 256;

/// The daemon's whole configuration.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub listen: SocketAddr,
    pub state_dir: Option<PathBuf>,
    /// `None` leaves it to each link's schedule.
    pub save_interval: Option<Span>,
    pub control_socket: Option<PathBuf>,
    pub links: Vec<LinkConfig>,
    pub admission: AdmissionConfig,
}

/// Where settings come from. Kept, so that the daemon can read them again.
#[derive(Clone, Debug, Default)]
pub struct ConfigSources {
    pub file: Option<PathBuf>,
    pub environment: Vec<(OsString, OsString)>,
    pub flags: ConfigKeys,
}

impl ConfigSources {
    /// Reads the file and applies the overrides. A source or a name among the overrides picks one link.
    pub fn load(&self) -> Result<Config, ConfigError> {
        let overrides = self.flags.clone().or(file::environment(&self.environment)?);
        let file = self.file.as_deref().map(file::read).transpose()?;
        Config::of(overrides, file.unwrap_or_default())
    }

    /// The one link that `files` are to be measured as.
    pub fn load_for(&self, files: &[PathBuf]) -> Result<LinkConfig, ConfigError> {
        Ok(self.load_with_profiles(files)?.0)
    }

    /// The same, with the profiles that may be asked about.
    pub fn load_with_profiles(
        &self,
        files: &[PathBuf],
    ) -> Result<(LinkConfig, Profiles), ConfigError> {
        let mut sources = self.clone();
        sources.flags.link.origin = Some(PacketOrigin::Replay(files.to_vec()));
        let mut config = sources.load()?;
        let link = config.links.pop().ok_or(ConfigError::NoSource)?;
        Ok((link, config.admission.profiles))
    }
}

impl Config {
    /// From a file's contents, without the profiles that would take another file.
    #[cfg(any(test, feature = "unstable"))]
    pub fn parse_alone(contents: &[u8]) -> Result<Self, ConfigError> {
        let (mut top, links) = file::parse("ebbd.toml".as_ref(), contents)?;
        top.admission.drop_measured_profiles();
        Self::of(ConfigKeys::default(), (top, links))
    }

    fn of(
        overrides: ConfigKeys,
        (top, mut links): (ConfigKeys, Vec<LinkKeys>),
    ) -> Result<Self, ConfigError> {
        checks::check_count("links", links.len(), MAX_LINKS)?;
        if links.is_empty() {
            links.push(LinkKeys::default());
        }
        let picked = overrides.link.origin.is_some() || overrides.link.name.is_some();
        if picked {
            links = vec![pick(links, overrides.link.name.as_deref())?];
        }
        let links: Vec<_> = links
            .into_iter()
            .map(|link| link::validate(overrides.link.clone().or(link).or(top.link.clone())))
            .collect::<Result<_, _>>()?;
        let names: Vec<_> = links.iter().map(|link| &link.settings.name).collect();
        checks::check_distinct("link", names.iter().map(|name| name.as_str()))?;
        let keys = overrides.or(top);
        Ok(Self {
            listen: keys.listen.unwrap_or(DEFAULT_LISTEN),
            state_dir: keys.state_dir,
            save_interval: keys.save_interval,
            control_socket: keys.control_socket,
            admission: keys.admission.load(&names, picked)?,
            links,
        })
    }
}

fn pick(mut links: Vec<LinkKeys>, name: Option<&str>) -> Result<LinkKeys, ConfigError> {
    let names: Vec<_> = links
        .iter()
        .map(|link| link.name_or_default().unwrap_or_default())
        .collect();
    let index = match names.len() {
        1 => Some(0),
        _ => names
            .iter()
            .position(|candidate| Some(candidate.as_str()) == name),
    };
    let index = index.ok_or_else(|| ConfigError::WhichLink {
        names: names.clone(),
    })?;
    let mut link = links.swap_remove(index);
    link.name = link.name_or_default();
    Ok(link)
}

#[cfg(test)]
mod tests;
