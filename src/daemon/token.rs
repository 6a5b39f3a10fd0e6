//! The token that guards changes of reservations.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use arc_swap::ArcSwapOption;

use crate::{config::Config, input};

/// The credential's name in a systemd unit: `LoadCredential=token:FILE`.
pub const CREDENTIAL: &str = "token";
pub const MAX_TOKEN_BYTES: u64 = 4096;

/// A token file is read at each change, so replacing it revokes the old token at once. systemd
/// copies a credential only when the service starts, so `ebbd reload` brings its new content.
#[derive(Debug, Default)]
pub struct TokenSource {
    renewed_credential: ArcSwapOption<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot read the token in {path:?}: {cause}")]
pub struct TokenFileError {
    path: PathBuf,
    cause: io::Error,
}

impl TokenSource {
    /// `None` if the daemon has no token. May block on the disk.
    pub fn current(&self, config: &Config) -> Result<Option<String>, TokenFileError> {
        let credential = credentials_folder().map(|folder| folder.join(CREDENTIAL));
        let credential = credential.filter(|file| file.exists());
        let Some(file) = config.admission.token_file.as_ref().or(credential.as_ref()) else {
            return Ok(None);
        };
        match self.renewed_credential.load_full() {
            Some(token) if Some(file) == credential.as_ref() => Ok(Some(token.to_string())),
            _ if input::is_pipe(file) => Err(TokenFileError {
                path: file.clone(),
                cause: io::Error::other("it is read at every change, so it cannot be a pipe"),
            }),
            _ => read_token(file).map(Some),
        }
    }

    pub fn renew_credential(&self, token: String) {
        self.renewed_credential.store(Some(token.into()));
    }
}

/// Whether the token is a copy that systemd made at the start, given whether a reload has just
/// `renewed` the credential named [`CREDENTIAL`].
pub fn may_be_stale(config: &Config, renewed: bool) -> bool {
    credentials_folder().is_some_and(|folder| {
        let credential = folder.join(CREDENTIAL);
        let file = config.admission.token_file.as_ref().unwrap_or(&credential);
        file.starts_with(folder) && file.exists() && !(renewed && *file == credential)
    })
}

fn credentials_folder() -> Option<PathBuf> {
    std::env::var_os("CREDENTIALS_DIRECTORY").map(PathBuf::from)
}

pub fn read_token(path: &Path) -> Result<String, TokenFileError> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?
            .take(MAX_TOKEN_BYTES + 1)
            .read_to_end(&mut bytes)?;
        // A byte-order mark chooses UTF-16, in which PowerShell saves what a command prints.
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        let token = text.trim();
        let valid = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
        match valid && bytes.len() as u64 <= MAX_TOKEN_BYTES {
            true => Ok(token.to_owned()),
            false => Err(io::Error::other(
                "it must be one word of up to 4,096 ASCII characters, as `openssl rand -hex 32` makes",
            )),
        }
    };
    read().map_err(|cause| TokenFileError {
        path: path.into(),
        cause,
    })
}
