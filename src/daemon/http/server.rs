//! Connections, and the limits that keep one client from hurting the others.

use std::{collections::VecDeque, convert::Infallible, pin::pin, time::Duration};

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    net::{TcpListener, TcpStream},
    task::JoinHandle,
    time::{sleep, timeout},
};
use tracing::debug;

/// Half of the usual limit on open files. One more closes the oldest, so that clients which only
/// hold connections open cannot keep anyone out.
const MAX_CONNECTIONS: usize = 512;
/// For a request's head to come, for its body to come, and for the last answer to be read.
pub const PATIENCE: Duration = Duration::from_secs(10);
/// After this a connection takes no further request, which also ends one that stopped reading.
const MAX_CONNECTION_AGE: Duration = Duration::from_secs(50);
const MAX_HEAD_BYTES: usize = 32 << 10;
/// Accepting fails while the process is out of files, and trying again at once would spin.
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(50);

pub async fn serve(listener: TcpListener, routes: Router) -> Infallible {
    let mut connections: VecDeque<JoinHandle<()>> = VecDeque::new();
    loop {
        let accepted = listener.accept().await;
        connections.retain(|connection| !connection.is_finished());
        if (accepted.is_err() || connections.len() >= MAX_CONNECTIONS)
            && let Some(oldest) = connections.pop_front()
        {
            oldest.abort();
        }
        match accepted {
            Ok((stream, _)) => {
                connections.push_back(tokio::spawn(serve_connection(stream, routes.clone())))
            }
            Err(cause) => {
                debug!("cannot accept a connection: {cause}");
                sleep(ACCEPT_RETRY_DELAY).await;
            }
        }
    }
}

/// A connection that fails is the client's concern.
async fn serve_connection(stream: TcpStream, routes: Router) {
    let _ = stream.set_nodelay(true);
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(MAX_HEAD_BYTES)
        .half_close(true)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes));
    let mut connection = pin!(connection);
    if timeout(MAX_CONNECTION_AGE, connection.as_mut())
        .await
        .is_err()
    {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(PATIENCE, connection).await;
    }
}
