//! Runs the command of `ebbd admit ... -- COMMAND`, and passes signals on to it.

use std::{
    ffi::OsString,
    io::{self, IsTerminal},
    os::unix::process::ExitStatusExt,
    process::Command,
};

use rustix::process::{Pid, Signal, kill_process};
use tokio::{
    runtime::Runtime,
    signal::unix::{self, SignalKind},
};

/// From its creation on, no signal but SIGKILL ends this process before it has released.
#[derive(Debug)]
pub struct CommandRunner {
    runtime: Runtime,
    /// SIGCHLD, SIGTERM, SIGHUP, SIGINT and SIGQUIT.
    signals: [unix::Signal; 5],
}

impl CommandRunner {
    pub fn new() -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .build()?;
        let _context = runtime.enter();
        let signals = [
            unix::signal(SignalKind::child())?,
            unix::signal(SignalKind::terminate())?,
            unix::signal(SignalKind::hangup())?,
            unix::signal(SignalKind::interrupt())?,
            unix::signal(SignalKind::quit())?,
        ];
        Ok(Self { runtime, signals })
    }

    /// Returns the exit status as a shell gives it: 128 plus the signal that ended the command,
    /// 127 if it was not found, and 126 if it could not be run.
    pub fn run(&mut self, program: &OsString, arguments: &[OsString]) -> io::Result<u8> {
        let mut child = match Command::new(program).args(arguments).spawn() {
            Ok(child) => child,
            Err(cause) => {
                eprintln!("ebbd: cannot run {program:?}: {cause}");
                return Ok(if cause.kind() == io::ErrorKind::NotFound {
                    127
                } else {
                    126
                });
            }
        };
        let [ended, terminate, hangup, interrupt, quit] = &mut self.signals;
        // A terminal sends these two to the command itself.
        let passes_keys = !io::stdin().is_terminal();
        self.runtime.block_on(async {
            loop {
                if let Some(status) = child.try_wait()? {
                    let code = status.code().or(status.signal().map(|signal| 128 + signal));
                    return Ok(code.unwrap_or(1) as u8);
                }
                let signal = tokio::select! {
                    _ = ended.recv() => continue,
                    _ = terminate.recv() => Signal::TERM,
                    _ = hangup.recv() => Signal::HUP,
                    _ = interrupt.recv(), if passes_keys => Signal::INT,
                    _ = quit.recv(), if passes_keys => Signal::QUIT,
                };
                // It fails only if the command has changed its user, and that one goes on.
                _ = kill_process(Pid::from_child(&child), signal);
            }
        })
    }
}
