//! Recognises compressed data by its first bytes, and unpacks it as a stream.

use std::io::{self, BufRead, ErrorKind, Read};

use liblzma::{bufread::XzDecoder, stream};

use super::{buffer::ReadBuffer, error::InputFault};

/// A decoder may keep 2^27 bytes (128 MiB) of history: what `zstd --ultra -22` needs, and twice
/// what `xz -9` does.
const HISTORY_LOG: u32 = 27;

/// The contents of `packed`, which is itself if it is not compressed.
pub fn unpack(mut packed: ReadBuffer) -> Result<ReadBuffer, InputFault> {
    Ok(match packed.peek(6)? {
        [0x1f, 0x8b, ..] => {
            ReadBuffer::unpacking(flate2::bufread::MultiGzDecoder::new(packed), "gzip")
        }
        // pzstd starts with a skippable frame.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(packed).map_err(InputFault::Open)?;
            decoder
                .window_log_max(HISTORY_LOG)
                .map_err(InputFault::Open)?;
            ReadBuffer::unpacking(decoder, "zstd")
        }
        [0x04, 0x22, 0x4d, 0x18, ..] => ReadBuffer::unpacking(Lz4Frames::new(packed), "lz4"),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let decoder =
                stream::Stream::new_stream_decoder(1 << HISTORY_LOG, stream::CONCATENATED)
                    .map_err(|error| InputFault::Open(error.into()))?;
            ReadBuffer::unpacking(XzDecoder::new_stream(packed, decoder), "xz")
        }
        _ => packed,
    })
}

/// All the frames of an lz4 file. Left to itself the decoder reports the end of the data after
/// each frame, and also where a file is cut between two blocks.
struct Lz4Frames {
    decoder: lz4_flex::frame::FrameDecoder<EofDetector>,
}

/// Notes whether its reader has tried to read past the end.
struct EofDetector {
    packed: ReadBuffer,
    overrun: bool,
}

impl Lz4Frames {
    fn new(packed: ReadBuffer) -> Self {
        let overrun = false;
        Self {
            decoder: lz4_flex::frame::FrameDecoder::new(EofDetector { packed, overrun }),
        }
    }
}

impl Read for Lz4Frames {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.decoder.read(into)?;
            let input = self.decoder.get_mut();
            if input.overrun {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            if count > 0 || input.packed.fill_buf()?.is_empty() {
                return Ok(count);
            }
        }
    }
}

impl Read for EofDetector {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.packed.read(into)?;
        self.overrun |= count == 0 && !into.is_empty();
        Ok(count)
    }
}
