//! Threads that show that they are alive.

use std::{
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use anyhow::Context;
use tracing::Span;

use super::lock;

/// One pass of a thread's loop takes a fraction of a second; refreshing 64 classes on a slow machine, a few.
pub const STUCK_AFTER: Duration = Duration::from_secs(20);

#[derive(Debug)]
pub struct Heartbeat {
    thread: &'static str,
    state: Mutex<ThreadState>,
}

#[derive(Clone, Copy, Debug)]
enum ThreadState {
    /// Not expected to beat: it has not begun, has finished, or may block on a pipe.
    Idle,
    Beat(Instant),
    Dead,
}

impl Heartbeat {
    /// Runs `work` on a thread of its own, logging within the present span. From its first beat
    /// until it returns, it must keep beating.
    pub fn spawn(
        name: &'static str,
        work: impl FnOnce(&Self) + Send + 'static,
    ) -> anyhow::Result<Arc<Self>> {
        let heartbeat = Arc::new(Self {
            thread: name,
            state: Mutex::new(ThreadState::Idle),
        });
        let (own, span) = (ThreadExitGuard(Arc::clone(&heartbeat)), Span::current());
        thread::Builder::new()
            .name(name.to_owned())
            .spawn(move || {
                let own = own;
                span.in_scope(|| work(&own.0));
            })
            .context("cannot start a thread")?;
        Ok(heartbeat)
    }

    /// For a thread that could not be started.
    pub fn dead(thread: &'static str) -> Arc<Self> {
        let state = Mutex::new(ThreadState::Dead);
        Arc::new(Self { thread, state })
    }

    pub fn beat(&self) {
        *lock(&self.state) = ThreadState::Beat(Instant::now());
    }

    pub fn fault(&self, now: Instant) -> Option<String> {
        match *lock(&self.state) {
            ThreadState::Beat(last) if now.saturating_duration_since(last) > STUCK_AFTER => {
                Some(format!("its {} thread is stuck", self.thread))
            }
            ThreadState::Dead => Some(format!("its {} thread has failed", self.thread)),
            ThreadState::Idle | ThreadState::Beat(_) => None,
        }
    }
}

/// Records how a thread ended.
struct ThreadExitGuard(Arc<Heartbeat>);

impl Drop for ThreadExitGuard {
    fn drop(&mut self) {
        *lock(&self.0.state) = if thread::panicking() {
            ThreadState::Dead
        } else {
            ThreadState::Idle
        };
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    fn wait_for_the_end(heartbeat: &Arc<Heartbeat>) {
        while Arc::strong_count(heartbeat) > 1 {
            thread::yield_now();
        }
    }

    #[test]
    fn a_thread_that_stops_beating_is_stuck_until_it_ends() {
        let (release, hold) = mpsc::sync_channel::<()>(0);
        let work = move |heartbeat: &Heartbeat| {
            heartbeat.beat();
            hold.iter().for_each(drop);
        };
        let heartbeat = Heartbeat::spawn("capture", work).unwrap();
        release.send(()).unwrap();
        let later = Instant::now() + STUCK_AFTER * 2;
        assert_eq!(heartbeat.fault(Instant::now()), None);
        assert_eq!(
            heartbeat.fault(later).unwrap(),
            "its capture thread is stuck"
        );
        drop(release);
        wait_for_the_end(&heartbeat);
        assert_eq!(heartbeat.fault(later), None);
    }

    #[test]
    fn a_thread_that_panics_has_failed() {
        let heartbeat = Heartbeat::spawn("forecast", |_| panic!("on purpose")).unwrap();
        wait_for_the_end(&heartbeat);
        assert_eq!(
            heartbeat.fault(Instant::now()).unwrap(),
            "its forecast thread has failed"
        );
    }
}
