//! Where a document is written, without overwriting an input or an unrelated file.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};

use super::UsageError;
use crate::input::PacketSource;

#[derive(Debug, PartialEq, Eq)]
pub enum OutputDestination {
    StandardOutput,
    File(PathBuf),
}

/// A kind of document, and how to recognise an existing one, which may be overwritten.
#[derive(Clone, Copy, Debug)]
pub struct DocumentKind {
    pub flag: &'static str,
    pub signature: &'static str,
    pub extensions: &'static [&'static str],
}

impl OutputDestination {
    /// Standard output for `-` or no path. Called before the input is read, so that a wrong
    /// path fails at once.
    pub fn check(
        path: Option<PathBuf>,
        kind: DocumentKind,
        inputs: &[PathBuf],
    ) -> anyhow::Result<Self> {
        let Some(path) = path.filter(|path| path != Path::new("-")) else {
            return Ok(Self::StandardOutput);
        };
        let (flag, name) = (kind.flag, path.display());
        let refuse = |what: &str| {
            Err(UsageError(format!(
                "{flag} {name}: that is {what}; name a new file, or - for standard output"
            ))
            .into())
        };
        match fs::metadata(&path) {
            Err(_) => {
                let folder = path.parent().filter(|folder| *folder != Path::new(""));
                ensure!(
                    folder.is_none_or(Path::is_dir),
                    "cannot write {name}: there is no such folder"
                );
            }
            Ok(existing) if existing.is_dir() => return refuse("a folder"),
            Ok(existing) if inputs.iter().any(|input| is_same(input, &existing)) => {
                return refuse("an input");
            }
            Ok(existing) if existing.is_file() && existing.len() > 0 && !kind.matches(&path) => {
                return refuse("a capture or another kind of file, which will not be overwritten");
            }
            Ok(_) => {}
        }
        Ok(Self::File(path))
    }

    pub fn write(
        &self,
        document: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let buffered = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            document(&mut out).and_then(|()| out.flush())
        };
        match self {
            Self::StandardOutput => {
                buffered(&mut io::stdout().lock()).context("cannot write to standard output")
            }
            Self::File(path) => File::create(path)
                .and_then(|mut file| buffered(&mut file))
                .with_context(|| format!("cannot write {}", path.display())),
        }
    }
}

impl DocumentKind {
    /// Whether the file begins as such a document does, or is named like one and holds no traffic.
    fn matches(self, path: &Path) -> bool {
        let mut start = vec![0; self.signature.len()];
        let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
        let named = |extension| self.extensions.iter().any(|own| extension == *own);
        read.is_ok() && start == self.signature.as_bytes()
            || path.extension().is_some_and(named)
                && PacketSource::open(&[path.to_owned()], &Default::default()).is_err()
    }
}

fn is_same(input: &Path, file: &fs::Metadata) -> bool {
    fs::metadata(input).is_ok_and(|input| (input.dev(), input.ino()) == (file.dev(), file.ino()))
}
