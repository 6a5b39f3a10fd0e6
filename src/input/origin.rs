//! Where bytes come from: a file, a named pipe or standard input.

use std::{
    fs::{self, File},
    io::{self, IsTerminal},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use super::{
    ReadProgress,
    buffer::ReadBuffer,
    compression,
    error::{InputError, InputFault},
};

/// An input that is known to exist, and holds no descriptor.
pub struct UnopenedInput {
    /// `None` for standard input.
    path: Option<PathBuf>,
    pub name: String,
    /// `None` for a pipe.
    pub size: Option<u64>,
    /// Device and inode, which are the same for two names of one file.
    pub identity: Option<(u64, u64)>,
}

impl UnopenedInput {
    /// `-` is standard input.
    pub fn find(path: &Path) -> Result<Self, InputError> {
        if path == Path::new("-") {
            return Ok(Self {
                path: None,
                name: "standard input".to_owned(),
                size: None,
                identity: None,
            });
        }
        let name = path.display().to_string();
        match fs::metadata(path) {
            Err(error) => Err(InputFault::Open(error).in_file(&name)),
            Ok(file) if file.is_dir() => Err(InputFault::Folder.in_file(&name)),
            Ok(file) => Ok(Self {
                path: Some(path.to_owned()),
                name,
                size: file.is_file().then_some(file.len()),
                identity: Some((file.dev(), file.ino())),
            }),
        }
    }

    /// A pipe can be read only once, and may keep its reader waiting.
    pub fn is_pipe(&self) -> bool {
        self.size.is_none()
    }

    /// The contents, decompressed.
    pub fn open(&self, progress: &ReadProgress) -> Result<ReadBuffer, InputFault> {
        compression::unpack(match &self.path {
            Some(path) => {
                ReadBuffer::new(progress.counting(File::open(path).map_err(InputFault::Open)?))
            }
            None if io::stdin().is_terminal() => return Err(InputFault::Terminal),
            None => ReadBuffer::new(progress.counting(io::stdin())),
        })
    }
}

/// False for what cannot be found.
pub fn is_pipe(path: &Path) -> bool {
    UnopenedInput::find(path).is_ok_and(|origin| origin.is_pipe())
}
