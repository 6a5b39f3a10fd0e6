//! `ebbd synth`, read back by Wireshark's tools.

use std::{
    collections::HashSet,
    fs,
    io::Read,
    process::{Command, Stdio},
};

use crate::common::{self, assert_near, failure, project, skip, text};

const MODELS: [&str; 6] = ["mixed", "poisson", "on-off", "heavy-tailed", "fbm", "flows"];

fn arguments(options: &str) -> impl Iterator<Item = &str> {
    ["synth"].into_iter().chain(options.split_whitespace())
}

/// The pcap on standard output.
fn synth(options: &str) -> Vec<u8> {
    let output = common::ebbd(arguments(options));
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

/// These fields of each packet, as tshark sees them; `None` where it is not installed.
fn tshark<const N: usize>(options: &str, fields: [&str; N]) -> Option<Vec<[String; N]>> {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    fs::write(&file, synth(options)).expect("the file is writable");
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-T", "fields", "-r"]).arg(file.path());
    tshark.args(["ip", "tcp", "udp"].map(|layer| format!("-o{layer}.check_checksum:TRUE")));
    let Ok(output) = tshark
        .args(fields.map(|field| format!("-e{field}")))
        .output()
    else {
        skip("tshark is not installed");
        return None;
    };
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let row = |line: &str| {
        let cells: Vec<_> = line.split('\t').map(String::from).collect();
        cells.try_into().expect("a cell for each field")
    };
    Some(
        String::from_utf8_lossy(&output.stdout)
            .lines()
            .map(row)
            .collect(),
    )
}

#[test]
fn whole_frames_have_good_checksums_and_unbroken_tcp_streams() {
    let fields = [
        "ip.checksum.status",
        "tcp.checksum.status",
        "udp.checksum.status",
        "tcp.analysis.flags",
        "_ws.malformed",
        "frame.len",
        "frame.cap_len",
    ];
    for model in ["mixed", "fbm --protocol tcp --vlan 7 --packet-size 333B"] {
        let Some(rows) = tshark(
            &format!("{model} --rate 3Mbit --packets 3000 --duration 20s --whole-frames"),
            fields,
        ) else {
            return;
        };
        assert_eq!(rows.len(), 3000);
        for [ip, tcp, udp, complaints, malformed, length, kept] in rows {
            assert_eq!(
                [ip, tcp + &udp, complaints, malformed, kept],
                ["1", "1", "", "", &length]
            );
        }
    }
}

#[test]
fn options_reach_the_headers() {
    let options = "poisson --flows 300 --rate 4Mbit --duration 10s --packet-size 500B \
                   --vlan 12 --dscp 46 --port 4000 --snap-length 50B";
    let fields = [
        "vlan.id",
        "ip.dsfield.dscp",
        "udp.dstport",
        "frame.len",
        "frame.cap_len",
        "udp.stream",
    ];
    let Some(rows) = tshark(options, fields) else {
        return;
    };
    assert_near(rows.len() as f64, 10_000.0, 0.03);
    assert!(
        rows.iter()
            .all(|row| row[..5] == ["12", "46", "4000", "500", "50"])
    );
    assert_eq!(
        rows.iter().map(|row| &row[5]).collect::<HashSet<_>>().len(),
        300
    );
}

#[test]
fn connections_run_from_syn_to_fin() {
    let options = "flows --arrival-rate 50 --mean-duration 200ms --rate 2Mbit --duration 20s";
    let Some(rows) = tshark(options, ["tcp.stream", "tcp.flags", "frame.time_relative"]) else {
        return;
    };
    let (mut seen, mut ended, mut syns) = (HashSet::new(), HashSet::new(), 0.0);
    for [stream, flags, time] in &rows {
        let is_syn = flags == "0x0002";
        let was_open_at_the_start = time.parse::<f64>().unwrap() < 0.1;
        assert!(seen.insert(stream) == is_syn || was_open_at_the_start);
        assert!(!ended.contains(stream));
        syns += f64::from(is_syn);
        if flags == "0x0011" {
            ended.insert(stream);
        }
    }
    assert_near(syns, 1000.0, 0.1);
    assert!((1..30).contains(&(seen.len() - ended.len())));
}

#[test]
fn the_commands_in_their_readme_make_the_fixtures() {
    let readme = fs::read_to_string(project("fixtures/README.md")).unwrap();
    let commands: Vec<_> = readme
        .lines()
        .filter_map(|line| line.strip_prefix("ebbd synth ")?.split_once(" -o "))
        .collect();
    assert!(commands.len() >= 3);
    for (options, path) in commands {
        assert!(
            synth(options) == unpacked(&project(path)),
            "{path} has changed"
        );
    }
}

/// A seed means the same traffic on every machine, and in every release.
#[test]
fn every_model_gives_the_bytes_it_always_has() {
    let sums =
        MODELS.map(|model| crc32fast::hash(&synth(&format!("{model} --duration 2s --seed 7"))));
    assert_eq!(
        sums,
        [
            0x319a_1cbf,
            0xbeac_2063,
            0x537f_6b16,
            0x5e15_301e,
            0x4613_94ea,
            0xcd66_49c9
        ]
    );
}

#[test]
fn a_file_is_compressed_as_its_name_says() {
    let folder = tempfile::tempdir().unwrap();
    for name in [
        "a.pcap",
        "a.pcap.gz",
        "a.pcap.zst",
        "a.pcap.xz",
        "a.pcap.lz4",
    ] {
        let path = text(&folder.path().join(name));
        assert_eq!(
            common::stdout(["synth", "--packets", "100", "--output", &path]),
            ""
        );
        assert_eq!(unpacked(&path), synth("--packets 100 -o -"), "{name}");
    }
}

fn unpacked(path: &str) -> Vec<u8> {
    let file = fs::File::open(path).expect("the file exists");
    let mut reader: Box<dyn Read> = match path.rsplit('.').next() {
        Some("gz") => Box::new(flate2::read::GzDecoder::new(file)),
        Some("zst") => Box::new(zstd::Decoder::new(file).expect("a decoder")),
        Some("xz") => Box::new(liblzma::read::XzDecoder::new(file)),
        Some("lz4") => Box::new(lz4_flex::frame::FrameDecoder::new(file)),
        _ => Box::new(file),
    };
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).expect("the file is whole");
    bytes
}

#[test]
fn bad_parameters_are_refused_by_name_and_leave_the_file_alone() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "precious").unwrap();
    let path = text(file.path());
    for (options, name) in [
        ("--rate 100", "--rate"),
        ("--rate 1kbit", "--rate"),
        ("poisson --rate 0bit", "--rate"),
        ("poisson --rate 1Tbit --duration 30d", "--packets"),
        ("--duration 0s", "--duration"),
        ("--duration 50years", "--duration"),
        ("--packets 0", "--packets"),
        ("--vlan 4095", "--vlan"),
        ("--snap-length 0B", "--snap-length"),
        ("--snap-length 96B --whole-frames", "--whole-frames"),
        ("poisson --hurst 0.7", "--hurst"),
        ("poisson --flows 0", "--flows"),
        ("poisson --dscp 64", "--dscp"),
        ("poisson --port 0", "--port"),
        ("poisson --packet-size 20B", "--packet-size"),
        ("poisson --packet-size 1MB", "--packet-size"),
        ("on-off --flows 100000000", "--flows"),
        ("on-off --off 0s", "--off"),
        ("on-off --on 1us --off 1us --rate 1kbit", "--on"),
        ("on-off --slot 1us", "--slot"),
        ("on-off --slot 1s", "--on"),
        ("heavy-tailed --tail-index 1", "--tail-index"),
        ("heavy-tailed --tail-index NaN", "--tail-index"),
        ("fbm --hurst 1", "--hurst"),
        ("fbm --hurst NaN", "--hurst"),
        ("fbm --sigma 1GB", "--sigma"),
        ("fbm --duration 2h", "--duration"),
        ("fbm --slot 0s --packets 5", "--slot"),
        ("flows --arrival-rate 0", "--arrival-rate"),
        ("flows --arrival-rate 1e6", "--arrival-rate"),
        (
            "flows --mean-duration 1us --arrival-rate 1",
            "--mean-duration",
        ),
        ("flows --mean-duration 1h", "--rate"),
    ] {
        let message = failure(2, arguments(options).chain(["-o", &path]));
        assert!(message.contains(name), "{options}: {message}");
    }
    assert_eq!(fs::read_to_string(&file).unwrap(), "precious");
}

#[test]
fn a_file_that_cannot_be_made_is_a_failure() {
    let folder = tempfile::tempdir().unwrap();
    let path = text(&folder.path().join("missing/a.pcap"));
    assert!(failure(1, ["synth", "-o", &path]).contains(&path));
}

#[test]
fn a_reader_may_leave_early() {
    let mut child = common::command()
        .args(arguments("poisson --duration 1h"))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 1000])
        .unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn only_a_synthetic_capture_is_overwritten() {
    let mut capture = synth("poisson --packets 5");
    let (_file, path) = common::saved(&capture);
    common::stdout(["synth", "--packets", "9", "-o", &path]);
    assert_eq!(common::json(["analyze", &path])["packets"], 9);
    // The first byte of the first packet's source address.
    capture[24 + 16 + 14 + 12] = 10;
    for contents in [&capture[..], b"capacity = '1Gbit'", b"time,bytes\n0,1\n"] {
        let (_file, path) = common::saved(contents);
        assert!(failure(2, ["synth", "-o", &path]).contains("will not be overwritten"));
        assert_eq!(fs::read(&path).unwrap(), contents);
    }
}
