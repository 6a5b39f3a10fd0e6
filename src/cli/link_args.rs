//! The flags that `analyze`, `backtest` and `run` share.

use std::path::PathBuf;

use super::UsageError;
use crate::{
    config::{ConfigError, ConfigKeys, ConfigSources, FlowCountSetting, LinkKeys},
    input::{DirectionChoice, FindingKind},
    measure::QueueLimit,
    repair::InsideAddress,
    units::{Probability, Rate, Size, Span},
};

#[derive(Debug, clap::Args)]
pub struct LinkArgs {
    /// The link's capacity, such as 100Mbit; without it there is no overflow probability or headroom
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    capacity: Option<Rate>,
    /// The queue limit, as a queueing delay [default: 10ms]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    delay: Option<Span>,
    /// The queue limit, as a size such as 512KiB
    #[arg(
        long,
        value_name = "SIZE",
        allow_hyphen_values = true,
        conflicts_with = "delay"
    )]
    buffer: Option<Size>,
    /// The share of time that the limit may be passed, such as 1e-4 or 0.01% [default: 1e-3]
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    target: Option<Probability>,
    /// Give a verdict in spite of a finding of this kind; may be repeated
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    accept: Vec<FindingKind>,
    /// Count only the packets that match this BPF expression
    #[arg(long, value_name = "BPF")]
    filter: Option<String>,
    /// A TOML file of links, classes and settings; flags override it
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The link's name, or which link of the configuration to use [default: the source's name]
    #[arg(long, value_name = "NAME")]
    link: Option<String>,
    /// Name no senders, and keep no addresses
    #[arg(long)]
    no_addresses: bool,

    /// Which directions to size: each as a queue of its own, only in, only out, or both as their sum [default: each]
    #[arg(long, value_name = "each|in|out|both", help_heading = "Directions")]
    direction: Option<DirectionChoice>,
    /// The capacity towards the inside, where the directions differ [default: --capacity]
    #[arg(long, value_name = "RATE", help_heading = "Directions")]
    capacity_in: Option<Rate>,
    /// The capacity away from the inside [default: --capacity]
    #[arg(long, value_name = "RATE", help_heading = "Directions")]
    capacity_out: Option<Rate>,

    /// The time resolution of measurement [default: 1ms; finer for a tight limit, coarser for a coarse table]
    #[arg(long, value_name = "TIME", help_heading = "Measurement")]
    slot: Option<Span>,
    /// Bytes to add to every packet, such as 24B for Ethernet's preamble, checksum and gap
    #[arg(long, value_name = "SIZE", help_heading = "Measurement")]
    overhead: Option<Size>,
    /// A longer gap in a file is a break in it, not silence [default: 1h]
    #[arg(long, value_name = "TIME", help_heading = "Measurement")]
    break_after: Option<Span>,
    /// A prefix or a MAC address on our side of the link, to tell the directions apart; may be repeated
    #[arg(
        long,
        value_name = "MAC|PREFIX",
        value_delimiter = ',',
        help_heading = "Measurement"
    )]
    inside: Vec<InsideAddress>,
    /// VXLAN, Geneve and Ethernet in GRE come from a remote mirror: measure the frames inside them
    #[arg(long, help_heading = "Measurement")]
    mirrored: bool,
    /// Only report duplicates, mirror headers, offloading and wrong timestamps, and do not mend them
    #[arg(long, help_heading = "Measurement")]
    no_repair: bool,

    /// The most flows that may be open at once, as in a NAT or firewall table
    #[arg(
        long,
        value_name = "NUMBER",
        allow_hyphen_values = true,
        help_heading = "Flows"
    )]
    flow_limit: Option<FlowCountSetting>,
    /// The silence that ends a flow; until then it counts as open [default: 15s]
    #[arg(long, value_name = "TIME", help_heading = "Flows")]
    flow_timeout: Option<Span>,
    /// How far ahead to forecast the open flows [default: 2m]
    #[arg(long, value_name = "TIME", help_heading = "Flows")]
    flow_horizon: Option<Span>,
    /// The most flows to keep track of [default: 1000000, or twice the limit]
    #[arg(long, value_name = "NUMBER", help_heading = "Flows")]
    flow_table: Option<FlowCountSetting>,
}

/// For the commands that forecast step by step.
#[derive(Debug, Default, clap::Args)]
pub struct ScheduleArgs {
    /// The history that a forecast uses [default: 5m]
    #[arg(long, value_name = "TIME", help_heading = "Measurement")]
    window: Option<Span>,
    /// The least history for a forecast [default: 30s]
    #[arg(long, value_name = "TIME", help_heading = "Measurement")]
    warmup: Option<Span>,
    /// The time between forecasts [default: 10s]
    #[arg(long, value_name = "TIME", help_heading = "Measurement")]
    step: Option<Span>,
}

impl LinkArgs {
    pub fn layers(self, schedule: ScheduleArgs) -> ConfigSources {
        let link = LinkKeys {
            name: self.link,
            filter: self.filter,
            capacity: self.capacity,
            direction: self.direction,
            capacity_in: self.capacity_in,
            capacity_out: self.capacity_out,
            limit: self
                .delay
                .map(QueueLimit::Delay)
                .or(self.buffer.map(QueueLimit::Buffer)),
            target: self.target,
            slot: self.slot,
            window: schedule.window,
            warmup: schedule.warmup,
            step: schedule.step,
            overhead: self.overhead,
            break_after: self.break_after,
            inside: Some(self.inside).filter(|all| !all.is_empty()),
            mirrored: self.mirrored.then_some(true),
            no_repair: self.no_repair.then_some(true),
            accept: Some(self.accept).filter(|kinds| !kinds.is_empty()),
            flow_limit: self.flow_limit,
            flow_timeout: self.flow_timeout,
            flow_horizon: self.flow_horizon,
            flow_table: self.flow_table,
            addresses: self.no_addresses.then_some(false),
            ..LinkKeys::default()
        };
        ConfigSources {
            file: self.config,
            environment: Vec::new(),
            flags: ConfigKeys {
                link,
                ..ConfigKeys::default()
            },
        }
    }
}

/// Invalid settings are a usage error (exit 2), unless they may come from a file (exit 1).
pub fn refusal(layers: &ConfigSources, error: ConfigError) -> anyhow::Error {
    match layers.file.is_none() || matches!(error, ConfigError::WhichLink { .. }) {
        true => UsageError(error.to_string()).into(),
        false => error.into(),
    }
}
