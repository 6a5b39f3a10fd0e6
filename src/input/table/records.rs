//! Splits text into records of cells, as the text arrives.

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::fault::TableFault;

/// The longest record, in MiB: thousands of times any real one.
const MAX_RECORD_MIB: usize = 1;

/// A CSV parser that holds its latest record.
pub struct RecordParser {
    parser: csv_core::Reader,
    /// Set where the delimiter is a space: a run of spaces then counts as one.
    aligned: bool,
    text: Vec<u8>,
    ends: Vec<usize>,
    /// How much of `text` and `ends` the record in progress has filled.
    filled: (usize, usize),
    cells: usize,
    count: u64,
    line: u64,
}

impl RecordParser {
    pub fn new(delimiter: u8) -> Self {
        Self {
            parser: ReaderBuilder::new().delimiter(delimiter).build(),
            aligned: delimiter == b' ',
            text: vec![0; 256],
            ends: vec![0; 16],
            filled: (0, 0),
            cells: 0,
            count: 0,
            line: 0,
        }
    }

    /// Takes bytes from `input` until it runs out or a record is complete, and says how many it
    /// took and whether one is. An empty `input` is the end of the text.
    #[inline]
    pub fn feed(&mut self, input: &[u8]) -> Result<(usize, bool), TableFault> {
        let mut taken = 0;
        loop {
            let (text, ends) = self.filled;
            let (result, read, new_text, new_ends) = self.parser.read_record(
                &input[taken..],
                &mut self.text[text..],
                &mut self.ends[ends..],
            );
            taken += read;
            self.filled = (text + new_text, ends + new_ends);
            match result {
                ReadRecordResult::Record => break,
                ReadRecordResult::InputEmpty | ReadRecordResult::End => return Ok((taken, false)),
                _ if self.filled.0.max(self.filled.1) >= MAX_RECORD_MIB << 20 => {
                    return Err(TableFault::LongLine {
                        line: self.line + 1,
                        limit: MAX_RECORD_MIB,
                    });
                }
                ReadRecordResult::OutputFull => self.text.resize(2 * self.text.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
            }
        }
        self.cells = std::mem::take(&mut self.filled).1;
        self.count += 1;
        // The parser counts only line feeds, so the count of records stands in where lines end in
        // a bare carriage return.
        let passed_line_feed = input[..taken].last() == Some(&b'\n');
        self.line = (self.parser.line() - u64::from(passed_line_feed)).max(self.count);
        if self.aligned {
            self.drop_empty_cells();
        }
        Ok((taken, true))
    }

    /// The cell at `index` without the space around it; empty beyond the last.
    #[inline]
    pub fn cell(&self, index: usize) -> &[u8] {
        if index >= self.cells {
            return &[];
        }
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        // The parser leaves the quotes on a cell that has a space before them.
        match self.text[start..self.ends[index]].trim_ascii() {
            [b'"', cell @ .., b'"'] | cell => cell,
        }
    }

    pub fn cells(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.cells).map(|index| self.cell(index))
    }

    /// The number of records so far, not counting blank lines.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The line on which the latest record ended.
    pub fn line(&self) -> u64 {
        self.line
    }

    fn drop_empty_cells(&mut self) {
        let (mut kept, mut start) = (0, 0);
        for index in 0..self.cells {
            let end = self.ends[index];
            self.ends[kept] = end;
            kept += usize::from(end > start);
            start = end;
        }
        self.cells = kept;
    }
}
