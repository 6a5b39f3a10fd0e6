//! The command line: one file per subcommand.

mod admit;
mod analyze;
mod backfill;
mod backtest;
mod check_config;
mod client;
mod destination;
mod hold;
mod link_args;
mod logging;
mod manual;
mod model;
mod output;
mod pipeline;
mod plan;
mod profile;
mod reload;
mod run;
mod status;
mod synth;
mod table_args;
mod time_range;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::input::InputError;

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
    /// Report how much capacity the traffic of a capture needs
    Analyze(analyze::AnalyzeArgs),
    /// Forecast a capture step by step, and score each forecast against what came next
    Backtest(backtest::BacktestArgs),
    /// Write a capture's forecasts as history for Prometheus, at the capture's own times
    Backfill(backfill::BackfillArgs),
    /// Plan the capacity for the coming weeks from months of counters, and say when it runs out
    Plan(plan::PlanArgs),
    /// Watch links or replay captures, and serve forecasts to Prometheus
    Run(run::RunArgs),
    /// Show the links of a running daemon
    Status(status::StatusArgs),
    /// Check a configuration file, and show how it is understood
    CheckConfig(check_config::CheckConfigArgs),
    /// Have the daemon read its configuration again, and fail if it is refused
    Reload(reload::ReloadArgs),
    /// Ask the daemon for room for new flows, and reserve it
    Admit(admit::AdmitArgs),
    /// Give a reservation back to the daemon
    Release(admit::ReleaseArgs),
    /// Learn a flow profile from a capture of one such flow
    Profile(profile::ProfileArgs),
    /// Queueing theory as a calculator, with no capture
    Model(model::ModelArgs),
    /// Write seeded synthetic traffic as a pcap
    Synth(synth::SynthArgs),
    /// Print a script that completes ebbd's commands and flags in a shell
    Completions(manual::CompletionsArgs),
    /// Write the manual pages
    Man(manual::ManArgs),
}

/// A mistake on the command line. Exits with 2, where other failures exit with 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UsageError(String);

/// Runs the command line on the process's arguments, and returns its exit status: 0 when done,
/// 1 on failure, 2 on wrong usage; and from `admit`, 3 when refused and 4 without a measurement.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    logging::start();
    let outcome = match cli.command {
        Command::Analyze(args) => analyze::run(args),
        Command::Backtest(args) => backtest::run(args),
        Command::Backfill(args) => backfill::run(args),
        Command::Plan(args) => plan::run(args),
        Command::Run(args) => run::run(args),
        Command::Status(args) => status::run(args),
        Command::CheckConfig(args) => check_config::run(args),
        Command::Reload(args) => reload::run(args),
        Command::Admit(args) => match admit::admit(args) {
            Ok(status) => return status,
            Err(error) => Err(error),
        },
        Command::Release(args) => admit::release(args),
        Command::Profile(args) => profile::run(args),
        Command::Model(args) => model::run(args),
        Command::Synth(args) => synth::run(args),
        Command::Completions(args) => manual::completions(args),
        Command::Man(args) => manual::man(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            logging::print_error(&error);
            let usage =
                error.is::<UsageError>() || error.downcast_ref().is_some_and(InputError::is_usage);
            ExitCode::from(if usage { 2 } else { 1 })
        }
    }
}
