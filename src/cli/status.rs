//! `ebbd status`: the links of a running daemon.

use anyhow::Context;

use super::{client::DaemonClient, output};
use crate::export::text;

#[derive(Debug, clap::Args)]
pub struct StatusArgs {
    #[command(flatten)]
    client: DaemonClient,
    /// Print each link's full report, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: StatusArgs) -> anyhow::Result<()> {
    let answer = args.client.get(&["v1", "links"])?;
    match args.json {
        true => output::print_json(&answer),
        false => output::print(
            &text::status(answer).context("the answer is not a list of links; is that ebbd?")?,
        ),
    }
}
