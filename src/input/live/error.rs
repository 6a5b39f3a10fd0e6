//! Why an interface cannot be watched.

use super::device::{ANY, DeviceStatus};

#[derive(Clone, Debug, thiserror::Error)]
pub enum LiveError {
    #[error("there is no interface {0:?}; `ip link` lists those there are")]
    Missing(String),
    #[error("interface {0:?} is down")]
    Down(String),
    #[error("interface {0:?} has no carrier")]
    NoCarrier(String),
    #[error("interface {0:?} has been replaced by another of that name")]
    Replaced(String),
    #[error(
        "capturing on {0:?} needs the capability CAP_NET_RAW. Grant it with `sudo setcap cap_net_raw+ep {program}`, \
         or with AmbientCapabilities=CAP_NET_RAW in a systemd unit, or with --cap-add NET_RAW to a container",
        program = std::env::current_exe().unwrap_or_else(|_| "ebbd".into()).display()
    )]
    NotPermitted(String),
    #[error("filter {filter:?} is not valid: {cause}; see `man pcap-filter`")]
    Filter { filter: String, cause: String },
    #[error("cannot capture on {name:?}: {cause}")]
    Failed { name: String, cause: String },
}

impl LiveError {
    /// Whether the interface is merely not there or not up.
    pub(super) fn is_absence(&self) -> bool {
        matches!(
            self,
            Self::Missing(_) | Self::Down(_) | Self::NoCarrier(_) | Self::Replaced(_)
        )
    }

    /// Why the interface can carry no packets, if it cannot.
    pub(super) fn unless_up(name: &str, device: DeviceStatus) -> Option<Self> {
        match (device.is_up(), device.has_carrier()) {
            (false, _) => Some(Self::Down(name.to_owned())),
            (true, false) => Some(Self::NoCarrier(name.to_owned())),
            (true, true) => None,
        }
    }

    /// The pcap crate keeps libpcap's text and not its code, so the kernel is asked what is wrong.
    pub(super) fn explain(name: &str, error: pcap::Error) -> Self {
        let cause = text(error);
        if cause.contains("not permitted") || cause.to_lowercase().contains("permission") {
            return Self::NotPermitted(name.to_owned());
        }
        let device = DeviceStatus::query(name);
        match device.map(|device| device.map(|device| Self::unless_up(name, device))) {
            Ok(None) if name != ANY => Self::Missing(name.to_owned()),
            Ok(Some(Some(absence))) => absence,
            // It has come back since the failure.
            _ if cause.contains("disappeared") => Self::Replaced(name.to_owned()),
            _ if cause.is_empty()
                || cause.contains("No such device")
                || cause.contains("not up") =>
            {
                Self::Down(name.to_owned())
            }
            _ => Self::Failed {
                name: name.to_owned(),
                cause,
            },
        }
    }
}

fn text(error: pcap::Error) -> String {
    match error {
        pcap::Error::PcapError(cause) => cause,
        other => other.to_string(),
    }
}
