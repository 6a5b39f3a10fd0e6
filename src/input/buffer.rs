//! A sliding view of a stream of bytes, which the parsers read in place.

use std::{
    io::{self, BufRead, ErrorKind, Read},
    mem,
};

use super::{error::InputFault, read_ahead::ReadAhead};

/// Bytes per read. Large enough to make system calls rare, small enough to stay in the processor's cache.
pub const CHUNK: usize = 128 << 10;
/// Decompression gets a thread of its own after this many bytes, which a small file, or a look at
/// the start of a large one, never reaches.
const READ_AHEAD_AFTER: u64 = 4 << 20;

/// The bytes of a stream that have been read and not yet consumed.
///
/// It grows only when it is full of unconsumed bytes, so its user bounds its size.
pub struct ReadBuffer {
    stream: Box<dyn Read + Send>,
    /// The compression that `stream` undoes, to be named in errors.
    compression: Option<&'static str>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    state: StreamState,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum StreamState {
    Open,
    Ended,
    Cut,
}

impl ReadBuffer {
    pub fn new(stream: impl Read + Send + 'static) -> Self {
        Self {
            stream: Box::new(stream),
            compression: None,
            buffer: vec![0; CHUNK],
            start: 0,
            end: 0,
            offset: 0,
            state: StreamState::Open,
        }
    }

    pub fn unpacking(stream: impl Read + Send + 'static, compression: &'static str) -> Self {
        Self {
            compression: Some(compression),
            ..Self::new(stream)
        }
    }

    #[inline]
    pub fn view(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    #[inline]
    pub fn advance(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
    }

    /// The place in the stream of the first of [`Self::view`].
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The place in the stream after the last of [`Self::view`].
    pub fn end_offset(&self) -> u64 {
        self.offset + self.view().len() as u64
    }

    pub fn has_ended(&self) -> bool {
        self.state != StreamState::Open
    }

    /// Whether the stream stopped in the middle of its compressed data.
    pub fn was_cut(&self) -> bool {
        self.state == StreamState::Cut
    }

    /// Waits for more bytes; false if the stream has none left.
    pub fn extend(&mut self) -> Result<bool, InputFault> {
        self.read_once().map_err(|cause| {
            let offset = self.end_offset();
            match self.compression {
                Some(format) if cause.raw_os_error().is_none() => InputFault::Unpack {
                    format,
                    offset,
                    cause,
                },
                _ => InputFault::Read { offset, cause },
            }
        })
    }

    /// Waits until `count` bytes are in view, or the stream ends.
    pub fn peek(&mut self, count: usize) -> Result<&[u8], InputFault> {
        while self.view().len() < count && self.extend()? {}
        Ok(self.view())
    }

    fn read_once(&mut self) -> io::Result<bool> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.end == self.buffer.len() {
            self.buffer.resize(2 * self.end, 0);
        }
        while self.state == StreamState::Open {
            match self.stream.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.state = StreamState::Ended,
                Ok(count) => {
                    let was_short = self.end_offset() < READ_AHEAD_AFTER;
                    self.end += count;
                    if self.compression.is_some()
                        && was_short
                        && self.end_offset() >= READ_AHEAD_AFTER
                    {
                        let stream = mem::replace(&mut self.stream, Box::new(io::empty()));
                        self.stream = Box::new(ReadAhead::start(stream, CHUNK)?);
                    }
                    return Ok(true);
                }
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.state = StreamState::Cut
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }
}

/// Lets a decoder take over once the first bytes have shown which one is needed.
impl BufRead for ReadBuffer {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.view().is_empty() && !self.read_once()? && self.was_cut() {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        Ok(self.view())
    }

    fn consume(&mut self, count: usize) {
        self.advance(count);
    }
}

impl Read for ReadBuffer {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.advance(count);
        Ok(count)
    }
}
