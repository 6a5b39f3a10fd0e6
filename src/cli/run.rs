//! `ebbd run`: the daemon.

use std::{net::SocketAddr, path::PathBuf};

use super::{
    link_args::{LinkArgs, ScheduleArgs, refusal},
    table_args::TableArgs,
};
use crate::{
    config::{PacketOrigin, ReplaySpeed},
    daemon,
};

#[derive(Debug, clap::Args)]
pub struct RunArgs {
    /// Capture on this network interface
    #[arg(long, short, value_name = "NAME", conflicts_with = "replay")]
    interface: Option<String>,
    /// Play these captures or tables, and then go on serving their last forecast
    #[arg(long, value_name = "FILE", num_args = 1..)]
    replay: Vec<PathBuf>,
    /// How many times as fast as it was captured to replay, or max [default: 1]
    #[arg(long, value_name = "N|max", conflicts_with = "interface")]
    speed: Option<ReplaySpeed>,
    /// The address of the HTTP server [default: 127.0.0.1:19473]
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = crate::config::listen_address)]
    listen: Option<SocketAddr>,
    /// Keep the history and the reservations in this folder, across restarts
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// A file with the token that requests must bear to change reservations; required beyond loopback
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: RunArgs) -> anyhow::Result<()> {
    let mut layers = args.link.layers(args.schedule);
    layers.environment = std::env::vars_os().collect();
    let replay = (!args.replay.is_empty()).then_some(PacketOrigin::Replay(args.replay));
    let flags = &mut layers.flags;
    flags.admission.token_file = args.token_file;
    (flags.listen, flags.state_dir) = (args.listen, args.state_dir);
    (flags.link.origin, flags.link.speed) = (
        args.interface.map(PacketOrigin::Interface).or(replay),
        args.speed,
    );
    let config = layers.load().map_err(|error| refusal(&layers, error))?;
    daemon::run(layers, config, args.table.into())
}
