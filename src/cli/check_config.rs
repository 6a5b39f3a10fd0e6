//! `ebbd check-config`: validates a configuration as the daemon would.

use std::{
    fs::File,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use anyhow::Context;

use super::{output, table_args::TableArgs};
use crate::{
    config::{ConfigSources, LinkConfig, PacketOrigin},
    daemon::read_token,
    input::{self, PacketSource},
};

#[derive(Debug, clap::Args)]
pub struct CheckConfigArgs {
    /// The TOML file; EBBD_ variables in the environment count too, as they do for the daemon
    file: PathBuf,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: CheckConfigArgs) -> anyhow::Result<()> {
    let sources = ConfigSources {
        file: Some(args.file.clone()),
        environment: std::env::vars_os().collect(),
        ..ConfigSources::default()
    };
    let config = sources.load()?;
    let state = match &config.state_dir {
        Some(folder) => format!("keeps its state in {folder:?}"),
        None => "keeps no state unless its unit or a flag gives a folder".to_owned(),
    };
    let mut lines = vec![
        format!("{} is valid", args.file.display()),
        format!("  the daemon listens on {}, and {state}", config.listen),
    ];
    for link in &config.links {
        check_source(link, &args.table)
            .with_context(|| format!("link {:?}", link.settings.name))?;
        lines.push(describe(link));
        if let PacketOrigin::Interface(_) = link.origin {
            lines.push(format!("    {}", link.describe_buffer()));
        }
    }
    let paths = config.admission.paths.iter();
    lines.extend(paths.map(|path| format!("  path {:?}: {:?}", path.name, path.links)));
    let profiles = Vec::from_iter(config.admission.profiles.keys());
    lines.push(format!("  profiles {profiles:?}"));
    match &config.admission.token_file {
        Some(file) if is_daemon_only(file) => lines.push(format!(
            "  the token in {file:?} was not checked, since it may be for the daemon alone to read"
        )),
        Some(file) => _ = read_token(file)?,
        None if config.listen.ip().to_canonical().is_loopback() => {}
        None => lines.push(
            "  beyond loopback, reservations can be changed only with a token_file or a systemd credential".to_owned(),
        ),
    }
    output::print(&lines.join("\n"))
}

/// Whether only the daemon can read the file: by its permissions, or as a systemd credential.
fn is_daemon_only(file: &Path) -> bool {
    File::open(file).is_err_and(|cause| {
        cause.kind() == ErrorKind::PermissionDenied || file.starts_with("/run/credentials")
    })
}

/// Opens no interface, which needs a privilege, and no pipe, which would lose its data.
fn check_source(link: &LinkConfig, table: &TableArgs) -> anyhow::Result<()> {
    match (&link.origin, &link.filter) {
        (PacketOrigin::Replay(files), _) if !files.iter().any(|file| input::is_pipe(file)) => {
            let options = link.input_options(table.clone().into());
            PacketSource::open(files, &options)?;
        }
        (PacketOrigin::Interface(name), Some(filter)) => input::check_filter(filter, Some(name))?,
        (_, Some(filter)) => input::check_filter(filter, None)?,
        (_, None) => {}
    }
    Ok(())
}

/// The settings as parsed, so that a wrong unit or a key in the wrong table is visible.
fn describe(link: &LinkConfig) -> String {
    let (settings, goal) = (&link.settings, link.settings.goal);
    let source = match &link.origin {
        PacketOrigin::Interface(name) => {
            let missing = if input::interface_exists(name) {
                ""
            } else {
                " (not there now; the daemon waits for it)"
            };
            format!("interface {name:?}{missing}")
        }
        PacketOrigin::Replay(files) => format!("a replay of {files:?}"),
    };
    let direction = settings.directions.choice.name();
    let capacity = match (settings.directions.capacities, goal.capacity) {
        (Some([incoming, outgoing]), _) => format!("{incoming} in and {outgoing} out"),
        (None, Some(rate)) => rate.to_string(),
        (None, None) => "no capacity".to_owned(),
    };
    let classes: Vec<_> = settings.classes.iter().map(|class| &class.name).collect();
    let classes = if classes.is_empty() {
        String::new()
    } else {
        format!("; classes {classes:?}")
    };
    let filter = (link.filter.as_ref()).map_or_else(String::new, |it| format!(", filter {it:?}"));
    format!(
        "  link {:?}: {source}, direction {direction}{filter}; {capacity}; over {} at most {} of the time{classes}",
        settings.name, goal.objective.limit, goal.objective.target
    )
}
