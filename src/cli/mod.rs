//! The command line: one file per subcommand.

mod model;
mod output;
mod synth;
mod table_args;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// How much capacity a link needs, how likely its queue is to overflow, and whether a new flow may
/// come in, from measured traffic.
#[derive(Debug, Parser)]
#[command(version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Queueing theory as a calculator, with no capture
    Model(model::Args),
    /// Write seeded synthetic traffic as a pcap
    Synth(synth::Args),
}

/// A request that makes no sense as given. Exits with 2, where other failures exit with 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Runs the command line on the process's arguments, and returns its exit status: 0 when done,
/// 1 on failure, 2 on wrong usage.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    output::start_logging();
    let outcome = match cli.command {
        Command::Model(args) => model::run(args),
        Command::Synth(args) => synth::run(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::print_error(&error);
            ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
        }
    }
}
