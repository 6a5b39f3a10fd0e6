//! The bytes of a state file.
//!
//! The body has no field names, so any change to a type within [`SavedLink`] is a new version. The
//! envelope around it stays as it is, which tells a newer file from a damaged one.

use std::io::{self, Read};

use serde::{Deserialize, Serialize};

use super::TrafficSelection;
use crate::{
    monitor::LinkHistories,
    units::{Span, Timestamp},
};

const MAGIC: &[u8; 8] = b"ebbdstat";
pub const VERSION: u32 = 1;
/// Twice what the longest window of a busy link with 64 classes takes, unpacked.
pub const MAX_BYTES: u64 = 1 << 30;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedLink {
    /// By the wall clock, also for a replay.
    pub saved_at: Timestamp,
    pub basis: TrafficSelection,
    /// The slot that the configuration set, if it set one.
    pub fixed_slot: Option<Span>,
    pub memory: LinkHistories,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StateFileError {
    #[error("{0}")]
    Damaged(&'static str),
    #[error("it is in format {0}, and this ebbd reads up to format {VERSION}")]
    Newer(u32),
}

impl SavedLink {
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let plain = postcard::to_stdvec(self).map_err(io::Error::other)?;
        Ok(seal(VERSION, &zstd::bulk::compress(&plain, 1)?))
    }

    pub fn decode(file: &[u8]) -> Result<Self, StateFileError> {
        let body = match unseal(file).map_err(StateFileError::Damaged)? {
            (1, body) => body,
            (version, _) if version > VERSION => return Err(StateFileError::Newer(version)),
            _ => {
                return Err(StateFileError::Damaged(
                    "it is in a format that never existed",
                ));
            }
        };
        let mut plain = Vec::new();
        zstd::Decoder::with_buffer(body)
            .and_then(|decoder| decoder.take(MAX_BYTES).read_to_end(&mut plain))
            .map_err(|_| StateFileError::Damaged("it cannot be unpacked"))?;
        match postcard::take_from_bytes::<Self>(&plain) {
            Ok((saved, [])) if saved.memory.is_sound() => Ok(saved),
            _ => Err(StateFileError::Damaged("it holds no sound history")),
        }
    }
}

pub fn seal(version: u32, body: &[u8]) -> Vec<u8> {
    let mut file = [MAGIC, &version.to_le_bytes()[..], body].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

fn unseal(file: &[u8]) -> Result<(u32, &[u8]), &'static str> {
    const CUT: &str = "it is cut short";
    let (covered, checksum) = file.split_last_chunk().ok_or(CUT)?;
    let rest = covered
        .strip_prefix(MAGIC)
        .ok_or("it does not begin as a state file does")?;
    let (version, body) = rest.split_first_chunk().ok_or(CUT)?;
    if crc32fast::hash(covered) != u32::from_le_bytes(*checksum) {
        return Err("its checksum is wrong");
    }
    Ok((u32::from_le_bytes(*version), body))
}
