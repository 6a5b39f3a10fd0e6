//! Pieces of many series in one temporary file.

use std::{collections::BTreeMap, fs::File, io, ops::Range, os::unix::fs::FileExt};

use super::{MetricLabels, PrometheusError};
use crate::units::Timestamp;

const MAX_SERIES: usize = 100_000;

#[derive(Debug)]
pub struct SeriesSpool {
    /// A sample is two words: its nanoseconds and its value.
    file: File,
    length: u64,
    /// Where each series' pieces are in the file, in bytes.
    pieces: BTreeMap<MetricLabels, Vec<Range<u64>>>,
}

impl SeriesSpool {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: tempfile::tempfile()?,
            length: 0,
            pieces: BTreeMap::new(),
        })
    }

    pub fn append(
        &mut self,
        labels: MetricLabels,
        samples: &[(Timestamp, f64)],
    ) -> Result<(), PrometheusError> {
        let words = samples
            .iter()
            .map(|(time, value)| [time.nanos().to_ne_bytes(), value.to_ne_bytes()]);
        let words: Vec<_> = words.collect();
        let bytes = words.as_flattened().as_flattened();
        self.file.write_all_at(bytes, self.length)?;
        let start = self.length;
        self.length += bytes.len() as u64;
        self.pieces
            .entry(labels)
            .or_default()
            .push(start..self.length);
        match self.pieces.len() > MAX_SERIES {
            true => Err(PrometheusError::TooManySeries(MAX_SERIES)),
            false => Ok(()),
        }
    }

    pub fn labels(&self) -> impl ExactSizeIterator<Item = &MetricLabels> {
        self.pieces.keys()
    }

    /// A series' samples in order, without those that two steps both showed.
    pub fn samples(&self, labels: &MetricLabels) -> Result<Vec<(Timestamp, f64)>, PrometheusError> {
        let mut samples = Vec::new();
        for piece in self.pieces.get(labels).into_iter().flatten() {
            let mut words = vec![[[0; 8]; 2]; (piece.end - piece.start) as usize / 16];
            self.file
                .read_exact_at(words.as_flattened_mut().as_flattened_mut(), piece.start)?;
            for [time, value] in words {
                let time = Timestamp::from_nanos(i64::from_ne_bytes(time));
                if samples.last().is_none_or(|&(last, _)| time > last) {
                    samples.push((time, f64::from_ne_bytes(value)));
                }
            }
        }
        Ok(samples)
    }
}
