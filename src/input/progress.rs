//! How far the reading has come.

use std::{
    io::{self, Read},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// Counts bytes as they lie on disk, before decompression. Clones share the count.
#[derive(Clone, Debug, Default)]
pub struct ReadProgress {
    read: Arc<AtomicU64>,
    total: Option<u64>,
}

impl ReadProgress {
    pub(super) fn towards(total: Option<u64>) -> Self {
        Self {
            read: Arc::default(),
            total,
        }
    }

    pub fn read(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }

    /// The size of all the files; `None` if one is a pipe.
    pub fn total(&self) -> Option<u64> {
        self.total
    }

    pub(super) fn counting<R: Read>(&self, stream: R) -> impl Read + use<R> {
        let read = Arc::clone(&self.read);
        CountingReader { stream, read }
    }
}

struct CountingReader<R> {
    stream: R,
    read: Arc<AtomicU64>,
}

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(into)?;
        self.read.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
