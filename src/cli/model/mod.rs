//! `ebbd model`: the theory as a calculator, on the same code as the daemon.

mod congestion;
mod departures;
mod fbm;
mod flows;
mod options;
mod path;
mod priority;
mod queue;
mod region;
mod sheet;
mod source;
mod spec;
mod traffic;
mod two_speed;

use super::output;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    model: Model,
    /// Print one JSON object, in bytes and seconds
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Debug, clap::Subcommand)]
enum Model {
    /// The capacity that a mix of sources needs, and how often it overflows a queue
    Queue(queue::Args),
    /// How many sources of two kinds fit a link together
    Region(region::Args),
    /// The capacity and overflow of long-range dependent (fractional Brownian) traffic
    Fbm(fbm::Args),
    /// The queues of a high and a low class under strict priority
    Priority(priority::Args),
    /// How bursty traffic still is when it leaves a queue
    Departures(departures::Args),
    /// The overflow along a path of links, and its bottleneck
    Path(path::Args),
    /// Where a server with two speeds should switch between them
    TwoSpeed(two_speed::Args),
    /// The chance that more flows are open at once than a limit allows
    Flows(flows::Args),
    /// How long and how bad the spells above a flow limit are
    Congestion(congestion::Args),
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let sheet = match args.model {
        Model::Queue(model) => model.solve(),
        Model::Region(model) => model.solve(),
        Model::Fbm(model) => model.solve(),
        Model::Priority(model) => model.solve(),
        Model::Departures(model) => model.solve(),
        Model::Path(model) => model.solve(),
        Model::TwoSpeed(model) => model.solve(),
        Model::Flows(model) => model.solve(),
        Model::Congestion(model) => model.solve(),
    }?;
    if args.json {
        output::print_json(sheet.json())
    } else {
        output::print(&sheet.to_string())
    }
}
