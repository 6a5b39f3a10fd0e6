//! `ebbd model`: the theory as a calculator, on the same code as the daemon.

mod congestion;
mod departures;
mod fbm;
mod flows;
mod options;
mod output;
mod path;
mod priority;
mod queue;
mod region;
mod source;
mod spec;
mod traffic;
mod two_speed;

use super::output::{print, print_json};

#[derive(Debug, clap::Args)]
pub struct ModelArgs {
    #[command(subcommand)]
    model: ModelCommand,
    /// Print one JSON object, in bytes and seconds
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Debug, clap::Subcommand)]
enum ModelCommand {
    /// The capacity that a mix of sources needs, and how often it overflows a queue
    Queue(queue::QueueArgs),
    /// How many sources of two kinds fit a link together
    Region(region::RegionArgs),
    /// The capacity and overflow of long-range dependent (fractional Brownian) traffic
    Fbm(fbm::FbmArgs),
    /// The queues of a high and a low class under strict priority
    Priority(priority::PriorityArgs),
    /// How bursty traffic still is when it leaves a queue
    Departures(departures::DeparturesArgs),
    /// The overflow along a path of links, and its bottleneck
    Path(path::PathArgs),
    /// Where a server with two speeds should switch between them
    TwoSpeed(two_speed::TwoSpeedArgs),
    /// The chance that more flows are open at once than a limit allows
    Flows(flows::FlowsArgs),
    /// How long and how bad the congestion periods above a flow limit are
    Congestion(congestion::CongestionPeriodArgs),
}

pub fn run(args: ModelArgs) -> anyhow::Result<()> {
    let out = match args.model {
        ModelCommand::Queue(model) => model.solve(),
        ModelCommand::Region(model) => model.solve(),
        ModelCommand::Fbm(model) => model.solve(),
        ModelCommand::Priority(model) => model.solve(),
        ModelCommand::Departures(model) => model.solve(),
        ModelCommand::Path(model) => model.solve(),
        ModelCommand::TwoSpeed(model) => model.solve(),
        ModelCommand::Flows(model) => model.solve(),
        ModelCommand::Congestion(model) => model.solve(),
    }?;
    if args.json {
        print_json(out.json())
    } else {
        print(&out.to_string())
    }
}
