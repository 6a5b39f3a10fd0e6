//! `ebbd synth`: seeded traffic, written as a pcap.

mod models;
mod sink;

use std::{
    io::{self, BufWriter, IsTerminal, Write},
    path::{Path, PathBuf},
};

use anyhow::Context;

use self::{models::SynthModelArgs, sink::write_compressed};
use super::UsageError;
use crate::{
    input::{Packet, PacketSource},
    synth::{
        InvalidParameter, MAX_DURATION, PcapWriter, START, SynthModel, SynthTraffic, is_synthetic,
    },
    units::{Rate, Size, Span, grouped},
};

const COMMON: &str = "For every model";

/// In bytes. It holds the longest headers written, which are 58 bytes.
const DEFAULT_SNAP_LENGTH: u16 = 64;

/// The limit without `--packets`. It is almost a terabyte, so more is probably a mistyped unit.
const MAX_IMPLIED_PACKETS: f64 = 1e10;

#[derive(Debug, clap::Args)]
#[command(
    subcommand_value_name = "MODEL",
    subcommand_help_heading = "Models",
    after_help = "Examples:
  ebbd synth -o office.pcap
  ebbd synth heavy-tailed --rate 200Mbit --duration 5m | ebbd analyze - --capacity 1Gbit"
)]
pub struct SynthArgs {
    #[command(subcommand)]
    model: Option<SynthModelArgs>,
    /// The file to write, compressed if it ends in .gz, .zst, .xz or .lz4 [default: standard output]
    #[arg(short, long, global = true, help_heading = COMMON, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The mean rate of all flows together [default: 30Mbit]
    #[arg(long, global = true, help_heading = COMMON)]
    rate: Option<Rate>,
    /// How long the traffic lasts [default: 1m, or as long as --packets takes]
    #[arg(long, global = true, help_heading = COMMON, value_name = "TIME")]
    duration: Option<Span>,
    /// Stop after this many packets
    #[arg(long, global = true, help_heading = COMMON, value_name = "COUNT", value_parser = clap::value_parser!(u64).range(1..))]
    packets: Option<u64>,
    /// The same seed gives the same file [default: 1]
    #[arg(long, global = true, help_heading = COMMON, value_name = "NUMBER")]
    seed: Option<u64>,
    /// Tag every frame with this VLAN
    #[arg(long, global = true, help_heading = COMMON, value_name = "ID")]
    vlan: Option<u16>,
    /// How much of each frame to keep [default: 64B, the headers]
    #[arg(long, global = true, help_heading = COMMON, value_name = "SIZE", value_parser = frame_bytes)]
    snap_length: Option<u16>,
    /// Keep all of each frame, as tcpreplay needs
    #[arg(long, global = true, help_heading = COMMON)]
    whole_frames: bool,
}

pub fn run(args: SynthArgs) -> anyhow::Result<()> {
    let traffic = args.traffic();
    let packets = traffic.packets().map_err(UsageError::from)?;
    args.check_size(&traffic)?;
    let packets = packets.take(args.packets.map_or(usize::MAX, |count| count as usize));
    let snap_length = args.snap_length()?;

    let Some(path) = args
        .output
        .as_deref()
        .filter(|&path| path != Path::new("-"))
    else {
        if io::stdout().is_terminal() {
            return Err(
                UsageError("a pcap is not text: give --output FILE, or pipe it on".into()).into(),
            );
        }
        write(packets, io::stdout().lock(), snap_length)
            .context("cannot write to standard output")?;
        return Ok(());
    };
    if !is_replaceable(path) {
        return Err(UsageError(format!(
            "--output {}: that is a real capture or another kind of file, which will not be overwritten; name a new file",
            path.display()
        ))
        .into());
    }
    let summary = write_compressed(path, |out| write(packets, out, snap_length))
        .with_context(|| format!("cannot write {}", path.display()))?;
    tracing::info!("wrote {summary} to {}", path.display());
    Ok(())
}

/// Whether `path` is absent, empty or a synthetic capture, so that overwriting it loses no data.
fn is_replaceable(path: &Path) -> bool {
    let begins_synthetic = |mut source: PacketSource| {
        (source.next_batch()).is_ok_and(|batch| batch.unwrap_or_default().iter().all(is_synthetic))
    };
    let has_contents = (path.metadata()).is_ok_and(|there| there.is_file() && there.len() > 0);
    !has_contents
        || PacketSource::open(&[path.to_owned()], &Default::default()).is_ok_and(begins_synthetic)
}

impl SynthArgs {
    fn traffic(&self) -> SynthTraffic {
        let mut traffic = self.model.as_ref().map_or(
            SynthTraffic::new(SynthModel::Mixed),
            SynthModelArgs::traffic,
        );
        traffic.rate = self.rate.unwrap_or(traffic.rate);
        traffic.seed = self.seed.unwrap_or(traffic.seed);
        traffic.headers.vlan = self.vlan;
        let enough = self.packets.map(|_| match traffic.model {
            SynthModel::Fbm(fbm) if fbm.slot > Span::ZERO => fbm.max_duration().min(MAX_DURATION),
            _ => MAX_DURATION,
        });
        traffic.duration = self.duration.or(enough).unwrap_or(traffic.duration);
        traffic
    }

    fn check_size(&self, traffic: &SynthTraffic) -> Result<(), UsageError> {
        let (rate, duration) = (traffic.rate, traffic.duration);
        let expected = rate.per(duration) / f64::from(traffic.packet_bytes);
        if self.packets.is_none() && expected > MAX_IMPLIED_PACKETS {
            return Err(UsageError(format!(
                "--rate {rate} for --duration {duration} is about {} packets; lower either, or say how many with --packets",
                grouped(expected as u64)
            )));
        }
        Ok(())
    }

    fn snap_length(&self) -> Result<u16, UsageError> {
        match (self.snap_length, self.whole_frames) {
            (Some(_), true) => Err(UsageError(
                "give --snap-length or --whole-frames, not both".into(),
            )),
            (None, true) => Ok(u16::MAX),
            (given, false) => Ok(given.unwrap_or(DEFAULT_SNAP_LENGTH)),
        }
    }
}

impl From<InvalidParameter> for UsageError {
    fn from(invalid: InvalidParameter) -> Self {
        Self(format!("--{invalid}"))
    }
}

fn frame_bytes(text: &str) -> anyhow::Result<u16> {
    let bytes = text.parse::<Size>()?.bytes();
    let fits = bytes.fract() == 0.0 && (1.0..=u16::MAX.into()).contains(&bytes);
    anyhow::ensure!(
        fits,
        "must be a whole number of bytes, above 0 and at most 65535B"
    );
    Ok(bytes as u16)
}

/// Returns what was written, in words.
fn write(
    packets: impl Iterator<Item = Packet>,
    out: impl Write,
    snap_length: u16,
) -> io::Result<String> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let mut pcap = PcapWriter::new(&mut out, snap_length)?;
    let (mut count, mut bytes, mut last) = (0, 0, START);
    for packet in packets {
        pcap.write(&packet)?;
        count += 1;
        bytes += packet.bytes;
        last = packet.time.unwrap_or(last);
    }
    out.flush()?;
    let size = Size::from_bytes(bytes as f64);
    Ok(format!(
        "{} packets, {size} of traffic over {},",
        grouped(count),
        last.since(START)
    ))
}
