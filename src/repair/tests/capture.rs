//! Frames, the files that hold them, and what the meter makes of those files.

use std::fs;

use super::traffic::{MILLISECOND, ROUTER, SentPacket};
use crate::{
    input::{Direction, DirectionChoice, FindingKind, InputOptions, PacketSource},
    measure::{MeasuredStep, Meter, MeterSettings, SilenceHandling, flows::FlowSettings},
    repair::{FindingLimits, RepairOptions},
    units::Span,
};

#[derive(Clone, Debug, Default)]
pub struct TestFrame {
    pub time: i64,
    pub data: Vec<u8>,
    pub length: u32,
    pub interface: u32,
    /// Options of its pcapng block, in words.
    pub options: Vec<u32>,
}

/// How frames are captured and read.
#[derive(Clone)]
pub struct TestSetup {
    pub link_type: u32,
    pub snap_length: usize,
    /// The options of a statistics block at the end of each file.
    pub statistics: Vec<u32>,
    pub filter: Option<&'static str>,
    pub options: RepairOptions,
    pub limits: FindingLimits,
}

#[derive(Debug)]
pub struct TestResult {
    pub packets_read: u64,
    pub findings: Vec<(FindingKind, bool)>,
    pub texts: String,
    steps: Vec<MeasuredStep>,
}

impl TestFrame {
    pub fn ethernet(packet: &SentPacket) -> Self {
        Self::tagged(packet, &[])
    }

    pub fn tagged(packet: &SentPacket, vlans: &[u8]) -> Self {
        let mut macs = [packet.mac(), ROUTER];
        if packet.direction == Direction::Out {
            macs.reverse();
        }
        let tags = vlans.iter().flat_map(|&id| [0x81, 0, 0, id]);
        let header: Vec<_> = macs.concat().into_iter().chain(tags).collect();
        Self::raw(packet).behind(&[&header, &ether_type(packet)[..]].concat())
    }

    pub fn raw(packet: &SentPacket) -> Self {
        let (data, length) = packet.ip();
        Self {
            time: packet.time,
            data,
            length,
            ..Self::default()
        }
    }

    /// With Linux's cooked header of version 1, or of version 2 if the interface is named.
    pub fn cooked(packet: &SentPacket, interface: Option<u8>) -> Self {
        let kind = [0, 4][packet.direction.index()];
        let [high, low] = ether_type(packet);
        let header = match interface {
            None => [&[0, kind, 0, 1, 0, 6][..], &[0; 8], &[high, low]].concat(),
            Some(index) => [
                &[high, low, 0, 0, 0, 0, 0, index, 0, 1, kind, 6][..],
                &[0; 8],
            ]
            .concat(),
        };
        Self::raw(packet).behind(&header)
    }

    pub fn behind(self, header: &[u8]) -> Self {
        Self {
            data: [header, &self.data].concat(),
            length: self.length + header.len() as u32,
            ..self
        }
    }

    pub fn later(self, nanos: i64) -> Self {
        let time = self.time + nanos;
        Self { time, ..self }
    }
}

fn ether_type(packet: &SentPacket) -> [u8; 2] {
    if packet.is_v6 { [0x86, 0xdd] } else { [8, 0] }
}

pub fn ethernet(packets: &[SentPacket]) -> Vec<TestFrame> {
    packets.iter().map(TestFrame::ethernet).collect()
}

pub fn sorted(frames: impl IntoIterator<Item = TestFrame>) -> Vec<TestFrame> {
    let mut frames = Vec::from_iter(frames);
    frames.sort_by_key(|frame| frame.time);
    frames
}

impl Default for TestSetup {
    fn default() -> Self {
        Self {
            link_type: 1,
            snap_length: 192,
            statistics: Vec::new(),
            filter: None,
            options: RepairOptions::default(),
            limits: FindingLimits::default(),
        }
    }
}

impl TestSetup {
    pub fn on_link(link_type: u32) -> Self {
        Self {
            link_type,
            ..Self::default()
        }
    }

    pub fn measure(&self, frames: &[TestFrame]) -> TestResult {
        self.measure_files(&[("one", frames)])
    }

    pub fn measure_files(&self, files: &[(&str, &[TestFrame])]) -> TestResult {
        let folder = tempfile::tempdir().unwrap();
        let write = |(name, frames): &(&str, &[TestFrame])| {
            fs::write(folder.path().join(name), self.pcapng(frames)).unwrap();
            folder.path().join(name)
        };
        let options = InputOptions {
            filter: self.filter.map(str::to_owned),
            mirrors: self.options.mirror_choice(),
            ..InputOptions::default()
        };
        let paths: Vec<_> = files.iter().map(write).collect();
        let mut source = PacketSource::open(&paths, &options).unwrap();
        let (mut meter, mut steps) = (self.meter(), Vec::new());
        let mut out = |step| steps.push(step);
        while let Some(batch) = source.next_batch().unwrap() {
            meter.packets(batch, &mut out);
        }
        meter.input_ended(source.report());
        meter.finish(&mut out);
        let findings = meter.findings();
        TestResult {
            packets_read: meter.totals().all.packets,
            texts: findings.iter().map(|it| it.text.as_str()).collect(),
            findings: findings.iter().map(|it| (it.kind, it.repaired)).collect(),
            steps,
        }
    }

    pub fn meter(&self) -> Meter {
        let mut meter = Meter::new(MeterSettings {
            slot: Span::from_nanos(MILLISECOND as u64),
            step_slots: 5000,
            first_step_slots: 5000,
            lateness: Span::from_secs(2),
            break_after: Span::from_secs(3600),
            silence: match self.options.is_live {
                true => SilenceHandling::Stepped,
                false => SilenceHandling::Joined,
            },
            overhead: 0,
            classes: Vec::new(),
            flows: FlowSettings::default(),
            direction: DirectionChoice::Each,
            captured_direction: None,
            repair: self.options.clone(),
        });
        *meter.finding_limits() = self.limits;
        meter
    }

    /// With four interfaces. Without frames it is a file of no bytes.
    fn pcapng(&self, frames: &[TestFrame]) -> Vec<u8> {
        let mut file = Vec::new();
        let mut block = |kind: u32, head: &[u32], data: &[u8], options: &[u32]| {
            let padded = data.len().next_multiple_of(4);
            let length = (12 + 4 * (head.len() + options.len()) + padded) as u32;
            let write = |file: &mut Vec<u8>, words: &[u32]| {
                (words.iter()).for_each(|word| file.extend_from_slice(&word.to_le_bytes()));
            };
            write(&mut file, &[&[kind, length], head].concat());
            file.extend_from_slice(data);
            file.resize(file.len() + padded - data.len(), 0);
            write(&mut file, &[options, &[length]].concat());
        };
        block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], &[], &[]);
        (0..4).for_each(|_| block(1, &[self.link_type, 0], &[], &[]));
        for frame in frames {
            let data = &frame.data[..frame.data.len().min(self.snap_length)];
            let micros = (frame.time / 1000) as u64;
            let time = [(micros >> 32) as u32, micros as u32];
            let head = [
                frame.interface,
                time[0],
                time[1],
                data.len() as u32,
                frame.length,
            ];
            block(6, &head, data, &frame.options);
        }
        block(5, &[0; 3], &[], &self.statistics);
        if frames.is_empty() { Vec::new() } else { file }
    }
}

impl TestResult {
    pub fn seconds(&self) -> f64 {
        self.steps.iter().map(|step| step.length.seconds()).sum()
    }

    /// Of one direction's queue, or of the sum.
    pub fn bytes(&self, direction: Option<Direction>) -> f64 {
        (self
            .steps
            .iter()
            .map(|step| step.bytes_of(direction).0.bytes()))
        .sum()
    }

    pub fn is_split(&self) -> bool {
        self.steps.iter().any(|step| step.directions.is_some())
    }

    /// The least rate, in bytes per slot, at which no byte waits for over 10 slots.
    fn need(&self) -> f64 {
        let (mut busy, mut first) = (Vec::new(), 0);
        for step in &self.steps {
            busy.extend((step.link.busy().iter()).map(|&(slot, bytes)| (first + slot, bytes)));
            first += step.link.slots();
        }
        let overflows = |rate: f64| {
            let (mut queue, mut before) = (0.0, 0);
            busy.iter().any(|&(slot, bytes)| {
                queue = (queue - rate * (slot - before) as f64).max(0.0) + bytes;
                before = slot;
                queue > 11.0 * rate
            })
        };
        let (mut low, mut high) = (0.0, 1e5);
        while high - low > 0.002 * high {
            let middle = (low + high) / 2.0;
            *(if overflows(middle) {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        high
    }

    /// Has just these findings, all repaired, and the mean within 1% and the need within 5% of `clean`.
    #[track_caller]
    pub fn assert_repaired(&self, kinds: &[FindingKind], clean: &Self, case: impl std::fmt::Debug) {
        let expected: Vec<_> = kinds.iter().map(|&kind| (kind, true)).collect();
        assert_eq!(self.findings, expected, "{case:?}: {}", self.texts);
        let mean = |result: &Self| result.bytes(None) / result.seconds();
        let (mean, need) = (mean(self) / mean(clean), self.need() / clean.need());
        assert!(
            (mean - 1.0).abs() < 0.01 && (need - 1.0).abs() < 0.05,
            "{case:?}: {mean} of the mean, {need} of the need"
        );
    }
}
