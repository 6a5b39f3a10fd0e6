//! Keeps the work of large responses off the threads that serve requests.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use tokio::{sync::Semaphore, task::spawn_blocking};

/// Renders the responses of one route in turn. So any number of its readers take one thread, and
/// hold up neither a decision nor the readers of another route.
pub struct RenderQueue(Semaphore);

impl RenderQueue {
    pub const fn new() -> Self {
        Self(Semaphore::const_new(1))
    }

    /// The result of `work` is also serialised off the serving threads.
    pub async fn render<R: IntoResponse>(
        &'static self,
        work: impl FnOnce() -> R + Send + 'static,
    ) -> Response {
        let permit = self.0.acquire().await;
        let rendering = spawn_blocking(move || {
            // Held here, since the work goes on even if the client has left.
            let _permit = permit;
            work().into_response()
        });
        rendering.await.unwrap_or_else(|cause| {
            (StatusCode::INTERNAL_SERVER_ERROR, cause.to_string()).into_response()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    /// On one serving thread, as here, a render that ran on it would never be released.
    #[tokio::test]
    async fn slow_renders_take_turns_and_hold_up_nothing_else() {
        static SLOW: RenderQueue = RenderQueue::new();
        static OTHER: RenderQueue = RenderQueue::new();
        let (release, held) = mpsc::channel::<()>();
        let first = tokio::spawn(SLOW.render(move || _ = held.recv()));
        let second = tokio::spawn(SLOW.render(|| ()));
        tokio::task::yield_now().await;
        assert_eq!(OTHER.render(|| ()).await.status(), StatusCode::OK);
        assert!(!first.is_finished() && !second.is_finished());
        drop(release);
        assert_eq!(second.await.unwrap().status(), StatusCode::OK);
    }
}
