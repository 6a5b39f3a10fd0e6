//! The bytes of a state file.
//!
//! The body is postcard, which stores fields by position and not by name. So it is written from
//! types that serve no other purpose, and a released version's types are never edited: [`v1`],
//! [`v2`], and the [`history`] that both contain. An old version is migrated to the newest, which
//! [`convert`] maps to the working types. The envelope is the same in every version, which tells a
//! newer file from a damaged one.

mod convert;
mod convert_history;
mod history;
mod v1;
mod v2;

use std::io::{self, Read};

use serde::de::DeserializeOwned;

use super::TrafficSelection;
use crate::{
    daemon::findings::HistoryFindings,
    monitor::LinkHistories,
    units::{Span, Timestamp},
};

const MAGIC: &[u8; 8] = b"ebbdstat";
pub const VERSION: u32 = 2;
/// Above the unpacked size of the longest window of a busy link with 64 classes.
pub const MAX_BYTES: u64 = 1 << 30;

/// The content of a state file, in working types.
#[derive(Clone, Debug, PartialEq)]
pub struct SavedLink {
    /// By the wall clock, also for a replay.
    pub saved_at: Timestamp,
    pub selection: TrafficSelection,
    /// The slot that the configuration set, if it set one.
    pub fixed_slot: Option<Span>,
    pub histories: LinkHistories,
    pub findings: HistoryFindings,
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
        Ok(seal(VERSION, &zstd::bulk::compress(&self.body()?, 1)?))
    }

    /// The body in the newest format, before compression.
    pub fn body(&self) -> io::Result<Vec<u8>> {
        postcard::to_stdvec(&v2::LinkV2::from(self)).map_err(io::Error::other)
    }

    pub fn decode(file: &[u8]) -> Result<Self, StateFileError> {
        let stored = match unseal(file).map_err(StateFileError::Damaged)? {
            (0, _) => None,
            (1, body) => unpack(body).and_then(v1::LinkV1::migrate),
            (2, body) => unpack(body),
            (version, _) => return Err(StateFileError::Newer(version)),
        };
        stored
            .and_then(convert::saved_link)
            .filter(|saved| saved.histories.is_sound())
            .ok_or(StateFileError::Damaged("it holds no valid history"))
    }
}

fn unpack<T: DeserializeOwned>(body: &[u8]) -> Option<T> {
    let mut plain = Vec::new();
    let decoder = zstd::Decoder::with_buffer(body).ok()?;
    decoder.take(MAX_BYTES).read_to_end(&mut plain).ok()?;
    let (stored, rest) = postcard::take_from_bytes(&plain).ok()?;
    rest.is_empty().then_some(stored)
}

/// Puts a compressed body in the envelope.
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
