//! Whole files: compressed, cut short, merged and piped.

use std::{fs, io::Write, path::PathBuf};

use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use super::{file::read_all, *};
use crate::units::Span;

pub fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A pcap of records, each with its second, its length on the wire and its captured bytes.
pub fn pcap<'a>(
    link_type: u32,
    records: impl IntoIterator<Item = (u32, u32, &'a [u8])>,
) -> Vec<u8> {
    let header = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, link_type];
    let mut file = header.map(u32::to_le_bytes).concat();
    for (second, length, frame) in records {
        file.extend(
            [second, 0, frame.len() as u32, length]
                .map(u32::to_le_bytes)
                .concat(),
        );
        file.extend(frame);
    }
    file
}

fn at_seconds(seconds: impl IntoIterator<Item = u32>) -> Vec<u8> {
    pcap(
        1,
        seconds
            .into_iter()
            .map(|second| (second, 60, &[0xee; 14][..])),
    )
}

/// `data` under gzip, zstd, lz4 and xz.
fn compressed(data: &[u8]) -> [Vec<u8>; 4] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(data).unwrap();
    let mut lz4 = lz4_flex::frame::FrameEncoder::new(Vec::new());
    lz4.write_all(data).unwrap();
    [
        gzip.finish().unwrap(),
        zstd::encode_all(data, 1).unwrap(),
        lz4.finish().unwrap(),
        liblzma::encode_all(data, 0).unwrap(),
    ]
}

fn saved(files: impl IntoIterator<Item = Vec<u8>>) -> (TempDir, Vec<PathBuf>) {
    let folder = TempDir::new().unwrap();
    let save = |(number, contents): (usize, Vec<u8>)| {
        let path = folder.path().join(number.to_string());
        fs::write(&path, contents).unwrap();
        path
    };
    let paths = files.into_iter().enumerate().map(save).collect();
    (folder, paths)
}

fn seconds(packets: &[Packet]) -> impl Iterator<Item = u32> {
    packets
        .iter()
        .map(|packet| packet.time.unwrap().seconds() as u32)
}

fn drain(source: &mut PacketSource) -> Result<Vec<u32>, InputError> {
    let mut all = Vec::new();
    while let Some(batch) = source.next_batch()? {
        all.extend(seconds(batch));
    }
    Ok(all)
}

fn open(paths: &[PathBuf]) -> PacketSource {
    PacketSource::open(paths, &InputOptions::default()).unwrap()
}

#[test]
fn compressed_files_that_were_joined_are_read_to_the_end() {
    let file = at_seconds(1..=100);
    let (head, tail) = file.split_at(1000);
    for (head, tail) in compressed(head).into_iter().zip(compressed(tail)) {
        let (packets, warnings) =
            read_all(&[head, tail].concat(), &InputOptions::default()).unwrap();
        assert!(seconds(&packets).eq(1..=100));
        assert_eq!(warnings, [""; 0]);
    }
}

#[test]
fn a_compressed_file_cut_anywhere_says_so_and_invents_nothing() {
    let table: String = (1..=30).map(|second| format!("{second},60\n")).collect();
    for file in [
        compressed(&at_seconds(1..=30)),
        compressed(table.as_bytes()),
    ]
    .concat()
    {
        for length in 6..file.len() {
            let said = match read_all(&file[..length], &InputOptions::default()) {
                Ok((packets, warnings)) => {
                    assert!(seconds(&packets).eq(1..=packets.len() as u32));
                    assert!(packets.iter().all(|packet| packet.bytes == 60));
                    warnings.concat()
                }
                Err(error) => error.to_string(),
            };
            assert!(said.contains("cut short"), "{:x?}: {said}", &file[..length]);
        }
    }
}

#[test]
fn a_long_compressed_file_keeps_its_order_its_cut_and_its_damage() {
    let count = 200_000;
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&at_seconds(1..=count)).unwrap();
    let mut file = gzip.finish().unwrap();
    let checksum = file.len() - 8;
    for (length, warned) in [(file.len(), 0), (checksum, 1)] {
        let (packets, warnings) = read_all(&file[..length], &InputOptions::default()).unwrap();
        assert!(seconds(&packets).eq(1..=count));
        assert_eq!(warnings.len(), warned);
    }
    file[checksum] ^= 1;
    let error = read_all(&file, &InputOptions::default())
        .unwrap_err()
        .to_string();
    assert!(error.contains("cannot unpack its gzip data"), "{error}");
}

#[test]
fn overlapping_files_interleave_and_progress_reaches_its_total() {
    let table: String = (3..30_000)
        .step_by(3)
        .map(|second| format!("{second},60\n"))
        .collect();
    let [odd, even] = [1, 2].map(|first| at_seconds((first..30_000).step_by(3)));
    let (_folder, paths) = saved([table.into_bytes(), even, at_seconds([]), odd]);
    let mut source = open(&paths);
    assert!(drain(&mut source).unwrap().into_iter().eq(1..30_000));
    assert_eq!(Some(source.progress().read()), source.progress().total());
}

#[test]
fn one_time_in_the_future_does_not_hold_back_its_file() {
    let (_folder, paths) = saved([at_seconds([1, 999, 2]), at_seconds([3, 4])]);
    assert_eq!(drain(&mut open(&paths)).unwrap(), [1, 999, 2, 3, 4]);
}

#[test]
fn rotated_files_are_not_limited_but_overlapping_ones_and_warnings_are() {
    let cut = |file: Vec<u8>| [file, vec![1; 5]].concat();
    let (_folder, paths) = saved((1..=600).rev().map(|n| cut(at_seconds([2 * n, 2 * n + 1]))));
    let mut source = open(&paths);
    assert!(drain(&mut source).unwrap().into_iter().eq(2..=1201));
    assert_eq!(
        source.warnings()[20..],
        ["and 580 more warnings about the input files"]
    );

    let (_folder, paths) = saved((1..=600).map(|n| at_seconds([n, 1000])));
    let error = drain(&mut open(&paths)).unwrap_err().to_string();
    assert!(
        error.contains("overlaps in time with 512 other files"),
        "{error}"
    );
}

#[test]
fn a_pipe_gives_what_has_come_so_far() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let file = at_seconds(1..=3);
    let (early, late) = file.split_at(file.len() - 10);
    writer.write_all(early).unwrap();
    let mut source =
        open(&[format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&reader)).into()]);
    assert!(seconds(source.next_batch().unwrap().unwrap()).eq([1, 2]));
    writer.write_all(late).unwrap();
    drop(writer);
    assert_eq!(drain(&mut source).unwrap(), [3]);
    assert_eq!(source.progress().total(), None);
}

#[test]
fn a_binned_table_has_a_resolution_until_a_row_contradicts_it() {
    let mut table: String = (0..5000).map(|bin| format!("{bin}e-1,60\n")).collect();
    table.push_str("500.05,60\n");
    let (_folder, paths) = saved([table.into_bytes(), at_seconds([0, 300, 600])]);
    assert_eq!(open(&paths[1..]).resolution(), None);
    let mut source = open(&paths[..1]);
    assert_eq!(source.resolution(), Some(Span::from_millis(100)));
    drain(&mut source).unwrap();
    assert!(source.warnings()[0].contains("grid of 100 ms, but line 5001 does not"));
}
