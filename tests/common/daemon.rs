//! A running `ebbd run`, and other servers that a test starts on loopback.

use std::{
    ffi::OsStr,
    process::{Child, Command, ExitStatus, Stdio},
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

/// A child process that is killed when dropped, with its log.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().expect("a temporary file");
        let stderr = log.reopen().expect("the log opens");
        let child = command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(stderr)
            .spawn()
            .expect("the process starts");
        Self { child, log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).expect("the log is there"))
            .into_owned()
    }

    /// Waits until `text` is in the log, and returns the rest of its line.
    #[track_caller]
    pub fn logged(&self, text: &str) -> String {
        let rest = || {
            Some(
                self.log()
                    .split_once(text)?
                    .1
                    .split_once('\n')?
                    .0
                    .to_owned(),
            )
        };
        patiently(rest)
            .unwrap_or_else(|| panic!("{text:?} never came in this log:\n{}", self.log()))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).expect("the process is there");
    }

    #[track_caller]
    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        eventually("the process ends", || {
            self.child.try_wait().expect("it is our child")
        })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Daemon {
    pub process: Process,
    /// Such as `127.0.0.1:40123`.
    pub address: String,
}

impl Daemon {
    /// `ebbd run` with these arguments, on a free port.
    pub fn start(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        Self::from(
            super::command()
                .args(["run", "--listen", "127.0.0.1:0"])
                .args(args),
        )
    }

    /// A daemon that has played `file` to its end.
    pub fn replayed(file: &str, args: &[&str]) -> Self {
        let daemon = Self::start(["--replay", file, "--speed", "max"].iter().chain(args));
        daemon.await_metric("ebbd_capture_ended", 1.0);
        daemon
    }

    pub fn from(command: &mut Command) -> Self {
        let process = Process::start(command);
        Self {
            address: process.logged("serving on http://"),
            process,
        }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// The status and the body.
    #[track_caller]
    pub fn get(&self, path: &str) -> (u16, String) {
        get(&self.url(path)).expect("the daemon answers")
    }

    /// The first sample that has the name and the labels of `series`, such as `name{a="b"}`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let (name, labels) = series
            .trim_end_matches('}')
            .split_once('{')
            .unwrap_or((series, ""));
        let wanted = |line: &&str| {
            line.split(['{', ' ']).next() == Some(name)
                && labels.split(',').all(|label| line.contains(label))
        };
        self.get("/metrics")
            .1
            .lines()
            .find(wanted)?
            .rsplit(' ')
            .next()?
            .parse()
            .ok()
    }

    #[track_caller]
    pub fn await_metric(&self, series: &str, value: f64) {
        if patiently(|| (self.metric(series) == Some(value)).then_some(())).is_none() {
            panic!(
                "{series} is {:?}, not {value}:\n{}",
                self.metric(series),
                self.process.log()
            );
        }
    }
}

/// A client that takes any status for an answer, and no proxy.
pub fn client() -> ureq::Agent {
    let config = ureq::Agent::config_builder()
        .http_status_as_error(false)
        .proxy(None)
        .timeout_global(Some(PATIENCE));
    config.build().into()
}

pub fn get(url: &str) -> Option<(u16, String)> {
    let mut response = client().get(url).call().ok()?;
    Some((
        response.status().as_u16(),
        response.body_mut().read_to_string().ok()?,
    ))
}

/// Long enough for a machine that is very busy; a test that passes never waits it out.
const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub fn eventually<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    patiently(attempt).unwrap_or_else(|| panic!("gave up waiting until {what}"))
}

fn patiently<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let began = Instant::now();
    loop {
        match attempt() {
            None if began.elapsed() < PATIENCE => std::thread::sleep(Duration::from_millis(20)),
            outcome => return outcome,
        }
    }
}
