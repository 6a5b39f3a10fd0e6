//! `ebbd man` and `ebbd completions`: both made from the definition of the command line.

use std::{fs, path::PathBuf};

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, output};

#[derive(Debug, clap::Args)]
pub struct ManArgs {
    /// The folder for ebbd.1 and a page for each command, such as /usr/local/share/man/man1
    folder: PathBuf,
}

#[derive(Debug, clap::Args)]
pub struct CompletionsArgs {
    /// The shell to complete in
    shell: Shell,
}

pub fn man(ManArgs { folder }: ManArgs) -> anyhow::Result<()> {
    fs::create_dir_all(&folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
        .with_context(|| format!("cannot write the manual to {folder:?}"))
}

pub fn completions(args: CompletionsArgs) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "ebbd", &mut script);
    output::print(&String::from_utf8_lossy(&script))
}

#[cfg(test)]
mod reference;
