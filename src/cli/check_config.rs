//! `ebbd check-config`: whether the daemon would take a configuration.

use std::{
    fs::File,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use anyhow::Context;

use super::output;
use crate::{
    config::{Layers, LinkConfig, Origin},
    daemon::read_token,
    input::{self, Source},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The TOML file; EBBD_ variables in the environment count too, as they do for the daemon
    file: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let layers = Layers {
        file: Some(args.file.clone()),
        environment: std::env::vars_os().collect(),
        ..Layers::default()
    };
    let config = layers.load()?;
    let mut lines = vec![format!("{} is valid", args.file.display())];
    for link in &config.links {
        check_source(link).with_context(|| format!("link {:?}", link.settings.name))?;
        lines.push(describe(link));
    }
    match &config.admission.token_file {
        Some(file) if is_withheld(file) => lines.push(format!(
            "  the token in {file:?} was not checked, since it may be for the daemon alone to read"
        )),
        Some(file) => _ = read_token(file)?,
        None => {}
    }
    output::print(&lines.join("\n"))
}

/// A secret is kept from other users, and systemd's credentials exist only while their unit runs.
fn is_withheld(file: &Path) -> bool {
    File::open(file).is_err_and(|cause| {
        cause.kind() == ErrorKind::PermissionDenied || file.starts_with("/run/credentials")
    })
}

/// Opens no interface, which takes a privilege, and no pipe, which would use up its data.
fn check_source(link: &LinkConfig) -> anyhow::Result<()> {
    let is_pipe = |path: &PathBuf| {
        path.as_os_str() == "-"
            || path
                .metadata()
                .is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
    };
    match (&link.origin, &link.filter) {
        (Origin::Replay(files), filter) if !files.iter().any(is_pipe) => {
            let options = input::Options {
                filter: filter.clone(),
                table: Default::default(),
            };
            Source::open(files, &options)?;
        }
        (_, Some(filter)) => input::check_filter(filter)?,
        (_, None) => {}
    }
    Ok(())
}

/// As it was understood, so that a slip in a unit or a table shows.
fn describe(link: &LinkConfig) -> String {
    let (settings, question) = (&link.settings, link.settings.question);
    let source = match &link.origin {
        Origin::Interface(name) => {
            let missing = if input::interface_exists(name) {
                ""
            } else {
                " (not there now; the daemon waits for it)"
            };
            format!(
                "interface {name:?}{missing}, direction {}",
                link.live.direction.name()
            )
        }
        Origin::Replay(files) => format!("a replay of {files:?}"),
    };
    let capacity = question
        .capacity
        .map_or_else(|| "no capacity".to_owned(), |rate| rate.to_string());
    let classes: Vec<_> = settings.classes.iter().map(|class| &class.name).collect();
    let classes = if classes.is_empty() {
        String::new()
    } else {
        format!("; classes {classes:?}")
    };
    format!(
        "  link {:?}: {source}; {capacity}; over {} at most {} of the time{classes}",
        settings.name, question.objective.limit, question.objective.target
    )
}
