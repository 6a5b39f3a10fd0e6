//! Runs a decompressor on a thread of its own, a little ahead of the parser.

use std::{
    io::{self, Cursor, Read},
    mem,
    sync::mpsc::{self, Receiver, Sender},
    thread,
};

/// One being filled, one being read, and one spare for when a thread is preempted.
const BUFFERS: usize = 3;

/// Gives the bytes and the errors of a stream, in their order.
pub struct ReadAhead {
    filled: Receiver<io::Result<Vec<u8>>>,
    spent: Sender<Vec<u8>>,
    chunk: Cursor<Vec<u8>>,
}

impl ReadAhead {
    /// Reads `chunk_size` bytes at a time. The thread ends with the stream, or when this is dropped.
    pub fn start(mut stream: Box<dyn Read + Send>, chunk_size: usize) -> io::Result<Self> {
        let (results, filled) = mpsc::channel();
        let (spent, spare) = mpsc::channel();
        thread::Builder::new()
            .name("unpack".to_owned())
            .spawn(move || {
                // The reader starts with one buffer of its own.
                for mut chunk in std::iter::repeat_n(Vec::new(), BUFFERS - 1).chain(spare) {
                    chunk.resize(chunk_size, 0);
                    let result = loop {
                        match stream.read(&mut chunk) {
                            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                            result => break result,
                        }
                    };
                    let is_last = !matches!(result, Ok(1..));
                    let result = result.map(|count| {
                        chunk.truncate(count);
                        chunk
                    });
                    if results.send(result).is_err() || is_last {
                        break;
                    }
                }
            })?;
        Ok(Self {
            filled,
            spent,
            chunk: Cursor::default(),
        })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            // A thread that has finished needs no buffers back.
            self.spent
                .send(mem::take(&mut self.chunk).into_inner())
                .ok();
            self.chunk = Cursor::new(self.filled.recv().map_err(io::Error::other)??);
        }
        self.chunk.read(into)
    }
}
