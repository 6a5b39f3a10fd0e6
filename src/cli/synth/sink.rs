//! A file that is compressed as its name says.

use std::{
    ffi::OsStr,
    fs::File,
    io::{self, Write},
    path::Path,
};

use flate2::{Compression, write::GzEncoder};
use liblzma::write::XzEncoder;
use lz4_flex::frame::FrameEncoder;

/// As the `xz` command's default.
const XZ_PRESET: u32 = 6;

pub enum CompressedWriter {
    Plain(File),
    Gzip(GzEncoder<File>),
    Zstd(zstd::Encoder<'static, File>),
    Xz(XzEncoder<File>),
    Lz4(FrameEncoder<File>),
}

impl CompressedWriter {
    pub fn create(path: &Path) -> io::Result<Self> {
        let file = File::create(path)?;
        Ok(match path.extension().and_then(OsStr::to_str) {
            Some("gz") => Self::Gzip(GzEncoder::new(file, Compression::default())),
            Some("zst") => Self::Zstd(zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?),
            Some("xz") => Self::Xz(XzEncoder::new(file, XZ_PRESET)),
            Some("lz4") => Self::Lz4(FrameEncoder::new(file)),
            _ => Self::Plain(file),
        })
    }

    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(file) => file,
            Self::Gzip(encoder) => encoder,
            Self::Zstd(encoder) => encoder,
            Self::Xz(encoder) => encoder,
            Self::Lz4(encoder) => encoder,
        }
    }

    /// Ends the stream. Merely dropping an encoder would hide a full disk.
    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Plain(file) => file,
            Self::Gzip(encoder) => encoder.finish()?,
            Self::Zstd(encoder) => encoder.finish()?,
            Self::Xz(encoder) => encoder.finish()?,
            Self::Lz4(encoder) => encoder.finish()?,
        }
        .flush()
    }
}
