//! The daemon of config/demo.

use std::{fs, io};

use tempfile::TempDir;

use super::{daemon::Daemon, project, text};

pub struct Demo {
    pub daemon: Daemon,
    folder: TempDir,
}

impl Demo {
    /// On its configuration as changed by `edit`, with a state folder.
    pub fn start(edit: impl Fn(String) -> String) -> io::Result<Self> {
        let folder = tempfile::tempdir()?;
        let [config, state] = ["ebbd.toml", "state"].map(|name| text(&folder.path().join(name)));
        let shipped = fs::read_to_string(project("config/demo/ebbd.toml"))?;
        fs::write(&config, edit(shipped).replace("../../", &project("")))?;
        let daemon = Daemon::start(["--config", &config, "--state-dir", &state]);
        Ok(Self { daemon, folder })
    }

    /// Plays the files through at full speed.
    pub fn hurry(&self) -> io::Result<()> {
        let config = self.folder.path().join("ebbd.toml");
        fs::write(
            &config,
            format!("speed = \"max\"\n{}", fs::read_to_string(&config)?),
        )?;
        self.daemon.process.signal(rustix::process::Signal::HUP);
        Ok(())
    }
}
