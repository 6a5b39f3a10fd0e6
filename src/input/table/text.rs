//! Refuses data that is not text, converts UTF-16 to UTF-8, and removes a byte-order mark.
//!
//! Only digits and a few English words are ever interpreted, so legacy code pages need no decoding.

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::input::{buffer::ReadBuffer, error::InputFault};

/// The first bytes of files that are often mistaken for input, with their kind and a remedy.
const UNSUPPORTED_FORMATS: [(&[u8], &str, &str); 6] = [
    (
        b"PK\x03\x04",
        "a zip archive or a spreadsheet",
        "unpack it, or save it as CSV",
    ),
    (
        b"\xd0\xcf\x11\xe0",
        "a spreadsheet or other Office file",
        "save it as CSV",
    ),
    (
        b"BZh",
        "bzip2 data",
        "pipe it in through `bzip2 -dc`, with - as the file",
    ),
    (b"7z\xbc\xaf", "a 7-Zip archive", "unpack it first"),
    (
        b"\x1f\x8b",
        "gzip data compressed a second time",
        "unpack it once first",
    ),
    (
        b"snoop\0",
        "a snoop capture",
        "convert it with `editcap -F pcapng`",
    ),
];

/// The text in `buffer`, without a byte-order mark.
pub fn decode(mut buffer: ReadBuffer) -> Result<ReadBuffer, InputFault> {
    let start = buffer.peek(6)?;
    if let Some(&(_, kind, remedy)) = UNSUPPORTED_FORMATS
        .iter()
        .find(|known| start.starts_with(known.0))
    {
        return Err(InputFault::Unsupported { kind, remedy });
    }
    let shown: Vec<_> = start
        .iter()
        .take(6)
        .map(|byte| format!("{byte:02x}"))
        .collect();
    let wide = match start {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    if wide.is_some() {
        buffer = ReadBuffer::new(DecodeReaderBytesBuilder::new().encoding(wide).build(buffer));
    }
    if buffer.peek(4)?.starts_with("\u{feff}".as_bytes()) {
        buffer.advance(3);
    }
    let is_binary = |text: &[u8]| {
        let mut first_line = text.iter().take_while(|byte| !b"\r\n".contains(byte));
        first_line.any(|byte| byte.is_ascii_control() && !b"\t\x0c\x1b".contains(byte))
    };
    match buffer.view() {
        [] if buffer.was_cut() => Err(InputFault::CutHeader(0)),
        [] => Err(InputFault::Empty),
        text if is_binary(text) => Err(InputFault::Foreign(shown.join(" "))),
        _ => Ok(buffer),
    }
}
