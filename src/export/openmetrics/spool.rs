//! Many series of samples, written in time order and read back one series at a time.
//!
//! They share one temporary file, in which each series is a chain of chunks. Only the chunk that
//! is being filled is in memory.

use std::{fs::File, io, os::unix::fs::FileExt};

/// A chunk is about a page of the disk.
const CHUNK_SAMPLES: usize = 255;
const WORD: usize = size_of::<u64>();
/// Two words for each sample, and one for where the next chunk is.
const CHUNK_BYTES: usize = (2 * CHUNK_SAMPLES + 1) * WORD;

#[derive(Debug)]
pub struct SampleSpool {
    file: File,
    /// The end of the places that have been given out.
    end: u64,
}

/// One series.
#[derive(Debug)]
pub struct SpooledSeries {
    first: u64,
    /// The place that is kept for the open chunk.
    last: u64,
    open: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimedSample {
    pub millis: u64,
    pub value: f64,
}

impl SampleSpool {
    /// The file has no name, so it is gone however the process ends.
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: tempfile::tempfile()?,
            end: 0,
        })
    }

    pub fn chain(&mut self) -> SpooledSeries {
        let first = self.reserve();
        SpooledSeries {
            first,
            last: first,
            open: Vec::with_capacity(CHUNK_BYTES),
        }
    }

    pub fn push(&mut self, chain: &mut SpooledSeries, sample: TimedSample) -> io::Result<()> {
        chain.open.extend(sample.millis.to_ne_bytes());
        chain.open.extend(sample.value.to_ne_bytes());
        if chain.open.len() + WORD == CHUNK_BYTES {
            let next = self.reserve();
            chain.open.extend(next.to_ne_bytes());
            self.file.write_all_at(&chain.open, chain.last)?;
            chain.open.clear();
            chain.last = next;
        }
        Ok(())
    }

    /// Gives `each` the chain's samples, oldest first.
    pub fn read(
        &self,
        chain: &SpooledSeries,
        mut each: impl FnMut(TimedSample) -> io::Result<()>,
    ) -> io::Result<()> {
        let (mut place, mut chunk) = (chain.first, [0; CHUNK_BYTES]);
        while place != chain.last {
            self.file.read_exact_at(&mut chunk, place)?;
            samples(&chunk).try_for_each(&mut each)?;
            let (words, _) = chunk.as_chunks();
            place = u64::from_ne_bytes(words[2 * CHUNK_SAMPLES]);
        }
        samples(&chain.open).try_for_each(each)
    }

    fn reserve(&mut self) -> u64 {
        self.end += CHUNK_BYTES as u64;
        self.end - CHUNK_BYTES as u64
    }
}

fn samples(chunk: &[u8]) -> impl Iterator<Item = TimedSample> {
    let (words, _) = chunk.as_chunks();
    let (pairs, _) = words.as_chunks();
    pairs.iter().map(|&[millis, value]| TimedSample {
        millis: u64::from_ne_bytes(millis),
        value: f64::from_ne_bytes(value),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interleaved_series_come_back_apart_and_in_order() -> io::Result<()> {
        let mut spool = SampleSpool::new()?;
        let lengths = [0, 1, CHUNK_SAMPLES, CHUNK_SAMPLES + 1, 2000].map(|length| length as u64);
        let mut chains = lengths.map(|length| (length, spool.chain()));
        let sample = |length: u64, millis: u64| TimedSample {
            millis,
            value: (length * millis) as f64 / 3.0,
        };
        for millis in 0..2000 {
            for (length, chain) in chains.iter_mut().filter(|(length, _)| millis < *length) {
                spool.push(chain, sample(*length, millis))?;
            }
        }
        for (length, chain) in &chains {
            let mut read = Vec::new();
            spool.read(chain, |sample| {
                read.push(sample);
                Ok(())
            })?;
            assert_eq!(
                read,
                Vec::from_iter((0..*length).map(|millis| sample(*length, millis)))
            );
            assert_eq!(chain.open.capacity(), CHUNK_BYTES);
        }
        Ok(())
    }
}
