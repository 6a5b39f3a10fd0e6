//! The state directory, and safe changes to the files in it.

use std::{
    fmt::Write as _,
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, bail};
use rustix::fs::{Access, access};

use super::format::MAX_BYTES;

/// Bytes of a file name before its extensions, which then stays within the 143 bytes of the strictest file system.
const MAX_STEM: usize = 100;
/// Enough to see whether the damage is of one kind.
const MAX_DAMAGED: usize = 3;

#[derive(Debug)]
pub struct StateDirectory {
    links: PathBuf,
    /// The directory itself is locked, since that needs no room on the disk.
    _lock: File,
}

/// The file of one link's history.
#[derive(Clone, Debug)]
pub struct StateFile(PathBuf);

impl StateDirectory {
    pub fn open(folder: &Path) -> anyhow::Result<Self> {
        let unusable = || {
            format!(
                "cannot keep state in {folder:?}; give state_dir a folder that ebbd may write to"
            )
        };
        fs::create_dir_all(folder).with_context(unusable)?;
        access(folder, Access::WRITE_OK)
            .map_err(io::Error::from)
            .with_context(unusable)?;
        let lock = File::open(folder).with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(Self {
                links: folder.join("links"),
                _lock: lock,
            }),
            Err(TryLockError::WouldBlock) => {
                bail!(
                    "another ebbd keeps its state in {folder:?}; stop it, or give this one another state_dir"
                )
            }
            Err(TryLockError::Error(cause)) => Err(cause).with_context(unusable),
        }
    }

    /// A link's name may hold any text, so all but the plainest is written as %XX.
    pub fn file(&self, link: &str) -> StateFile {
        let mut stem = String::new();
        for byte in link.bytes() {
            match byte.is_ascii_alphanumeric()
                || b"-_".contains(&byte)
                || (byte == b'.' && !stem.is_empty())
            {
                true => stem.push(byte.into()),
                false => _ = write!(stem, "%{byte:02X}"),
            }
        }
        if stem.len() > MAX_STEM {
            stem = format!(
                "{}~{:08x}",
                &stem[..MAX_STEM],
                crc32fast::hash(link.as_bytes())
            );
        }
        StateFile(self.links.join(stem + ".state"))
    }
}

impl StateFile {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn read(&self) -> io::Result<Vec<u8>> {
        if !fs::metadata(&self.0)?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let mut bytes = Vec::new();
        File::open(&self.0)?
            .take(MAX_BYTES)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// After a crash or a power cut at any point, the file is whole: the old one or the new.
    pub fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let (folder, temporary) = (
            self.0.parent().unwrap_or(&self.0),
            self.0.with_added_extension("new"),
        );
        let write = || {
            fs::create_dir_all(folder)?;
            let mut file = File::create(&temporary)?;
            file.write_all(bytes)?;
            file.sync_all()?;
            fs::rename(&temporary, &self.0)?;
            File::open(folder)?.sync_all()
        };
        // A partly written file would keep a full disk full.
        write().inspect_err(|_| _ = fs::remove_file(&temporary))
    }

    /// Renames a file that is valid but not usable, replacing the last such file.
    pub fn set_aside(&self) -> io::Result<PathBuf> {
        self.rename("aside")
    }

    /// Renames a damaged file. The oldest of those before it makes room.
    pub fn keep_damaged(&self) -> io::Result<PathBuf> {
        let numbered = |number| self.0.with_added_extension(format!("damaged-{number}"));
        for number in (1..MAX_DAMAGED).rev() {
            // Usually there is no such file.
            let _ = fs::rename(numbered(number), numbered(number + 1));
        }
        self.rename("damaged-1")
    }

    fn rename(&self, ending: &str) -> io::Result<PathBuf> {
        let path = self.0.with_added_extension(ending);
        fs::rename(&self.0, &path).map(|()| path)
    }
}
