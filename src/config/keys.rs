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
    input::{DirectionChoice, FindingKind},
    measure::QueueLimit,
    repair::InsideAddress,
    units::{Probability, Rate, Size, Span},
};

#[derive(Clone, Debug, Default)]
pub struct ConfigKeys {
    pub listen: Option<SocketAddr>,
    pub state_dir: Option<PathBuf>,
    pub save_interval: Option<Span>,
    pub control_socket: Option<PathBuf>,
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
    pub capacity_in: Option<Rate>,
    pub capacity_out: Option<Rate>,
    pub limit: Option<QueueLimit>,
    pub target: Option<Probability>,
    pub slot: Option<Span>,
    pub window: Option<Span>,
    pub warmup: Option<Span>,
    pub step: Option<Span>,
    pub overhead: Option<Size>,
    pub break_after: Option<Span>,
    pub inside: Option<Vec<InsideAddress>>,
    pub mirrored: Option<bool>,
    pub no_repair: Option<bool>,
    pub flow_limit: Option<FlowCountSetting>,
    pub flow_timeout: Option<Span>,
    pub flow_horizon: Option<Span>,
    pub flow_table: Option<FlowCountSetting>,
    pub addresses: Option<bool>,
    pub accept: Option<Vec<FindingKind>>,
    pub priority: Option<bool>,
    pub classes: Option<Vec<ClassKeys>>,
}

impl ConfigKeys {
    pub(super) fn take(table: &mut ConfigTable) -> Result<Self, ConfigError> {
        Ok(Self {
            listen: table.take_with("listen", "The IP address and port of the HTTP server. [default: 127.0.0.1:19473]", listen_address)?,
            state_dir: table.take("state_dir", "The folder that keeps history and reservations across restarts. The systemd unit overrides it.")?,
            save_interval: table.take("save_interval", "The time between saves of the history. [default: half of window less warmup]")?,
            control_socket: table.take("control_socket", "The Unix socket on which `ebbd reload` reaches the daemon. The systemd unit overrides it.")?,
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
            control_socket: self.control_socket.or(below.control_socket),
            admission: self.admission.or(below.admission),
            link: self.link.or(below.link),
        }
    }
}

impl LinkKeys {
    pub(super) fn take(table: &mut ConfigTable) -> Result<Self, ConfigError> {
        let interface = table
            .take(
                "interface",
                "The interface to capture on. One that is missing or down is waited for.",
            )?
            .map(PacketOrigin::Interface);
        let files = table.take_list("replay", "In place of `interface`: a capture or table, or a list of them. `-` is standard input.", |path| Ok::<_, Infallible>(path.into()))?;
        let replay = (!files.is_empty()).then_some(PacketOrigin::Replay(files));
        Ok(Self {
            name: table.take("name", "The `link` label. [default: the name of the interface or the first file]")?,
            origin: table.either(("interface", interface), ("replay", replay))?,
            speed: table.take("speed", "How many times as fast as it was captured a replay runs, or `max`. [default: 1]")?,
            filter: table.take("filter", "A BPF expression that packets must match; see `man pcap-filter`.")?,
            direction: table.take("direction", "Which directions to size: `each` as a queue of its own, only `in`, only `out`, or `both` as their sum. [default: each]")?,
            promiscuous: table.take("promiscuous", "Whether the interface takes frames for other machines too. [default: true]")?,
            capture_buffer: table.take("capture_buffer", "The kernel's room for each direction's unread packets. [default: 8 to 128MiB by the capacity, or 16MiB without one]")?,
            capacity: table.take("capacity", "The link's rate. Without it there is no overflow probability, headroom or admission.")?,
            capacity_in: table.take("capacity_in", "The rate towards the inside, where the directions differ. [default: `capacity`]")?,
            capacity_out: table.take("capacity_out", "The rate away from the inside. [default: `capacity`]")?,
            limit: table.take_limit()?,
            target: table.take("target", "The share of time that the queue may be over its limit. [default: 0.1%]")?,
            slot: table.take("slot", "The time resolution of measurement. [default: 1ms, or a tenth of the tightest limit]")?,
            window: table.take("window", "The history that a forecast uses. [default: 5m, or 300 rows of a coarse table]")?,
            warmup: table.take("warmup", "The least history for a forecast. [default: 30s, or 30 rows]")?,
            step: table.take("step", "The time between forecasts. [default: 10s, or 10 rows]")?,
            overhead: table.take("overhead", "Added to every frame's length; 24B gives Ethernet's rate on the wire. [default: 0B]")?,
            break_after: table.take("break_after", "A longer gap in a file is a break, not silence. [default: 1h]")?,
            inside: Some(table.take_list("inside", "Prefixes, IP addresses or MAC addresses on our side of the link, which tell the directions apart.", str::parse)?).filter(|all| !all.is_empty()),
            mirrored: table.take("mirrored", "Whether VXLAN, Geneve and Ethernet in GRE come from a remote mirror, so that the inner frames are measured. [default: false]")?,
            no_repair: table.take("no_repair", "Whether flaws of the capture are only reported, and not mended. [default: false]")?,
            flow_limit: table.take("flow_limit", "The number of concurrent flows that a firewall or NAT can hold.")?,
            flow_timeout: table.take("flow_timeout", "The silence that ends a flow. [default: 15s]")?,
            flow_horizon: table.take("flow_horizon", "How far ahead concurrent flows are forecast. [default: 2m, or half the window if less]")?,
            flow_table: table.take("flow_table", "The most flows that are tracked. [default: 1000000, or twice flow_limit if more]")?,
            addresses: table.take("addresses", "Whether the senders of bursts are named. Addresses are never in metrics or saved state. [default: true]")?,
            accept: Some(table.take_list("accept", "Kinds of finding, such as `capture_loss`, in spite of which a verdict is given and flows are admitted.", str::parse)?).filter(|kinds| !kinds.is_empty()),
            priority: table.take("priority", "Whether the classes are served in strict priority, the first one first. [default: false]")?,
            classes: Some(table.take_tables("class", classes::class)?).filter(|all| !all.is_empty()),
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
            // A capacity overrides that of either direction in the layers below it.
            capacity_in: (self.capacity_in)
                .or(below.capacity_in.filter(|_| self.capacity.is_none())),
            capacity_out: (self.capacity_out)
                .or(below.capacity_out.filter(|_| self.capacity.is_none())),
            limit: self.limit.or(below.limit),
            target: self.target.or(below.target),
            slot: self.slot.or(below.slot),
            window: self.window.or(below.window),
            warmup: self.warmup.or(below.warmup),
            step: self.step.or(below.step),
            overhead: self.overhead.or(below.overhead),
            break_after: self.break_after.or(below.break_after),
            inside: self.inside.or(below.inside),
            mirrored: self.mirrored.or(below.mirrored),
            no_repair: self.no_repair.or(below.no_repair),
            flow_limit: self.flow_limit.or(below.flow_limit),
            flow_timeout: self.flow_timeout.or(below.flow_timeout),
            flow_horizon: self.flow_horizon.or(below.flow_horizon),
            flow_table: self.flow_table.or(below.flow_table),
            addresses: self.addresses.or(below.addresses),
            accept: self.accept.or(below.accept),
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
