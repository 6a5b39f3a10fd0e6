//! `ebbd reload`: has the daemon read its configuration again, and fails if it is refused.

use std::{path::PathBuf, process::Command};

use crate::daemon::{CREDENTIAL, read_token, request_reload};

#[derive(Debug, clap::Args)]
pub struct ReloadArgs {
    /// The daemon's control_socket
    #[arg(long, value_name = "PATH", default_value = "/run/ebbd/control")]
    socket: PathBuf,
    /// Replace the daemon's systemd credential "token" by this file's content [default: within a
    /// unit, the file that its LoadCredential names]
    #[arg(long, value_name = "FILE")]
    credential: Option<PathBuf>,
}

pub fn run(args: ReloadArgs) -> anyhow::Result<()> {
    let file = args.credential.or_else(credential_source);
    let token = file.as_deref().map(read_token).transpose()?;
    request_reload(&args.socket, token.as_deref())
}

/// The file of `LoadCredential=token:FILE`, if this process is a command of a running service.
fn credential_source() -> Option<PathBuf> {
    std::env::var_os("MAINPID")?;
    let output = Command::new("busctl")
        .args(["--json=short", "get-property", "org.freedesktop.systemd1"])
        .arg("/org/freedesktop/systemd1/unit/self")
        .args(["org.freedesktop.systemd1.Service", "LoadCredential"])
        .output();
    let property: serde_json::Value = serde_json::from_slice(&output.ok()?.stdout).ok()?;
    let credentials = property["data"].as_array()?;
    let entry = credentials.iter().find(|entry| entry[0] == CREDENTIAL)?;
    // A relative name is looked up by systemd, and a socket is asked by it; the daemon logs that
    // such a token takes a restart.
    let file = PathBuf::from(entry[1].as_str()?);
    (file.is_absolute() && !crate::input::is_pipe(&file)).then_some(file)
}
