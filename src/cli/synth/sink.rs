//! A file that is compressed as its extension says.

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

/// Creates `path` and calls `write` on it. Each encoder is finished explicitly, because dropping it
/// would hide a full disk.
pub fn write_compressed<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> io::Result<T> {
    let mut file = File::create(path)?;
    let result;
    match path.extension().and_then(OsStr::to_str) {
        Some("gz") => {
            let mut out = GzEncoder::new(file, Compression::default());
            result = write(&mut out)?;
            out.finish()?;
        }
        Some("zst") => {
            let mut out = zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?;
            result = write(&mut out)?;
            out.finish()?;
        }
        Some("xz") => {
            let mut out = XzEncoder::new(file, XZ_PRESET);
            result = write(&mut out)?;
            out.finish()?;
        }
        Some("lz4") => {
            let mut out = FrameEncoder::new(file);
            result = write(&mut out)?;
            out.finish()?;
        }
        _ => result = write(&mut file)?,
    }
    Ok(result)
}
