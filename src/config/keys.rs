//! The settings from one source: typed, but optional and not yet checked together.

use std::{convert::Infallible, net::SocketAddr, path::PathBuf};

use super::{
    ConfigError,
    admission::AdmissionKeys,
    classes::{self, ClassKeys},
    table::ConfigTable,
    values::{FlowCountSetting, PacketOrigin, ReplaySpeed, listen_address},
};
use crate::{
    input::DirectionChoice,
    measure::QueueLimit,
    units::{Probability, Rate, Size, Span},
};

#[derive(Clone, Debug, Default)]
pub struct ConfigKeys {
    pub listen: Option<SocketAddr>,
    pub state_dir: Option<PathBuf>,
    pub save_interval: Option<Span>,
    pub admission: AdmissionKeys,
    /// Defaults for every link.
    pub link: LinkKeys,
}

#[derive(Clone, Debug, Default)]
pub struct LinkKeys {
    pub name: Option<String>,
    pub origin: Option<PacketOrigin>,
    pub speed: Option<ReplaySpeed>,
    pub filter: Option<String>,
    pub direction: Option<DirectionChoice>,
    pub promiscuous: Option<bool>,
    pub capture_buffer: Option<Size>,
    pub capacity: Option<Rate>,
    pub limit: Option<QueueLimit>,
    pub target: Option<Probability>,
    pub slot: Option<Span>,
    pub window: Option<Span>,
    pub warmup: Option<Span>,
    pub step: Option<Span>,
    pub overhead: Option<Size>,
    pub break_after: Option<Span>,
    pub flow_limit: Option<FlowCountSetting>,
    pub flow_timeout: Option<Span>,
    pub flow_horizon: Option<Span>,
    pub flow_table: Option<FlowCountSetting>,
    pub priority: Option<bool>,
    pub classes: Option<Vec<ClassKeys>>,
}

impl ConfigKeys {
    pub(super) fn take(table: &mut ConfigTable) -> Result<Self, ConfigError> {
        Ok(Self {
            listen: table.take_with("listen", listen_address)?,
            state_dir: table.take("state_dir")?,
            save_interval: table.take("save_interval")?,
            admission: AdmissionKeys::take(table)?,
            link: LinkKeys::take(table)?,
        })
    }

    /// These keys, with those of `below` where these are not set.
    pub(super) fn or(self, below: Self) -> Self {
        Self {
            listen: self.listen.or(below.listen),
            state_dir: self.state_dir.or(below.state_dir),
            save_interval: self.save_interval.or(below.save_interval),
            admission: self.admission.or(below.admission),
            link: self.link.or(below.link),
        }
    }
}

impl LinkKeys {
    pub(super) fn take(table: &mut ConfigTable) -> Result<Self, ConfigError> {
        let interface = table.take("interface")?.map(PacketOrigin::Interface);
        let files = table.take_list("replay", |path| Ok::<_, Infallible>(path.into()))?;
        let replay = (!files.is_empty()).then_some(PacketOrigin::Replay(files));
        Ok(Self {
            name: table.take("name")?,
            origin: table.either(("interface", interface), ("replay", replay))?,
            speed: table.take("speed")?,
            filter: table.take("filter")?,
            direction: table.take("direction")?,
            promiscuous: table.take("promiscuous")?,
            capture_buffer: table.take("capture_buffer")?,
            capacity: table.take("capacity")?,
            limit: table.take_limit()?,
            target: table.take("target")?,
            slot: table.take("slot")?,
            window: table.take("window")?,
            warmup: table.take("warmup")?,
            step: table.take("step")?,
            overhead: table.take("overhead")?,
            break_after: table.take("break_after")?,
            flow_limit: table.take("flow_limit")?,
            flow_timeout: table.take("flow_timeout")?,
            flow_horizon: table.take("flow_horizon")?,
            flow_table: table.take("flow_table")?,
            priority: table.take("priority")?,
            classes: classes::take(table)?,
        })
    }

    pub(super) fn or(self, below: Self) -> Self {
        Self {
            name: self.name.or(below.name),
            origin: self.origin.or(below.origin),
            speed: self.speed.or(below.speed),
            filter: self.filter.or(below.filter),
            direction: self.direction.or(below.direction),
            promiscuous: self.promiscuous.or(below.promiscuous),
            capture_buffer: self.capture_buffer.or(below.capture_buffer),
            capacity: self.capacity.or(below.capacity),
            limit: self.limit.or(below.limit),
            target: self.target.or(below.target),
            slot: self.slot.or(below.slot),
            window: self.window.or(below.window),
            warmup: self.warmup.or(below.warmup),
            step: self.step.or(below.step),
            overhead: self.overhead.or(below.overhead),
            break_after: self.break_after.or(below.break_after),
            flow_limit: self.flow_limit.or(below.flow_limit),
            flow_timeout: self.flow_timeout.or(below.flow_timeout),
            flow_horizon: self.flow_horizon.or(below.flow_horizon),
            flow_table: self.flow_table.or(below.flow_table),
            priority: self.priority.or(below.priority),
            classes: self.classes.or(below.classes),
        }
    }

    /// A link without a name goes by its interface's, or its first file's.
    pub(super) fn name_or_default(&self) -> Option<String> {
        self.name.clone().or_else(|| match self.origin.as_ref()? {
            PacketOrigin::Interface(name) => Some(name.clone()),
            PacketOrigin::Replay(files) => match files.first()? {
                dash if dash.as_os_str() == "-" => Some("stdin".to_owned()),
                file => {
                    let name = file
                        .file_name()
                        .unwrap_or(file.as_os_str())
                        .to_string_lossy();
                    Some(name.replace(char::is_control, "\u{fffd}"))
                }
            },
        })
    }
}
