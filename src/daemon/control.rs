//! The Unix socket on which `ebbd reload` asks for a reload and, unlike SIGHUP, learns the outcome.
//!
//! The client sends the new content of the token credential, or nothing, and closes its side. The
//! daemon answers with [`RELOADED`], or with the reason for its refusal.

use std::{
    fs,
    io::{Read, Write},
    net::Shutdown,
    os::unix::{fs::FileTypeExt, net},
    path::Path,
    sync::{Arc, mpsc::Sender},
    time::Duration,
};

use anyhow::{Context, ensure};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{UnixListener, UnixStream},
    sync::oneshot,
    time::{sleep, timeout},
};
use tracing::{debug, warn};

use super::{shared::DaemonState, supervisor::ReloadRequest, token::MAX_TOKEN_BYTES};

const RELOADED: &str = "reloaded";
/// Above the longest reload, and below the 90 s after which systemd gives up on one.
const TIMEOUT: Duration = Duration::from_secs(60);
/// Above the longest refusal, which lists the names of 256 links.
const MAX_ANSWER_BYTES: u64 = 1 << 20;

/// Replaces a socket that no daemon listens on any more.
pub fn bind(path: &Path) -> anyhow::Result<UnixListener> {
    let is_socket = fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
    let context = || format!("cannot listen on {path:?}; give control_socket another path");
    if is_socket && net::UnixStream::connect(path).is_err() {
        fs::remove_file(path).with_context(context)?;
    }
    UnixListener::bind(path).with_context(context)
}

pub async fn serve(
    listener: UnixListener,
    shared: Arc<DaemonState>,
    reloads: Sender<ReloadRequest>,
) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // The process is out of file descriptors, and an immediate retry would spin.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        if let Ok(Err(cause)) = timeout(TIMEOUT, answer(stream, &shared, &reloads)).await {
            debug!("a request to reload has failed: {cause}");
        }
    }
}

async fn answer(
    mut stream: UnixStream,
    shared: &DaemonState,
    reloads: &Sender<ReloadRequest>,
) -> anyhow::Result<()> {
    let user = stream.peer_cred()?.uid();
    if user != 0 && user != rustix::process::geteuid().as_raw() {
        warn!("refused a reload by user {user}, who is neither root nor the daemon's user");
        return Ok(());
    }
    let mut token = String::new();
    let mut request = (&mut stream).take(MAX_TOKEN_BYTES);
    request.read_to_string(&mut token).await?;
    let renewed_credential = !token.is_empty();
    // The old token is revoked even if the configuration is then refused.
    if renewed_credential {
        shared.token.renew_credential(token);
    }
    let (reply, outcome) = oneshot::channel();
    let reply = Some(reply);
    reloads.send(ReloadRequest {
        renewed_credential,
        reply,
    })?;
    let answer = outcome.await?.err().unwrap_or(RELOADED.to_owned());
    Ok(stream.write_all(answer.as_bytes()).await?)
}

/// Asks the daemon at `socket` to reload, and fails if it refuses.
pub fn request_reload(socket: &Path, credential: Option<&str>) -> anyhow::Result<()> {
    let mut answer = String::new();
    let mut exchange = || {
        let mut stream = net::UnixStream::connect(socket)?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.write_all(credential.unwrap_or_default().as_bytes())?;
        stream.shutdown(Shutdown::Write)?;
        stream.take(MAX_ANSWER_BYTES).read_to_string(&mut answer)
    };
    // Not kept as the source of the error, since a broken pipe there would count as success.
    exchange().map_err(|cause| {
        anyhow::anyhow!("cannot reach the daemon at {socket:?}: {cause}; it needs that control_socket, and you must be root or its user")
    })?;
    ensure!(!answer.is_empty(), "the daemon did not answer; see its log");
    ensure!(
        answer == RELOADED,
        "the daemon keeps its old configuration: {answer}"
    );
    Ok(())
}
