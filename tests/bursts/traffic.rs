//! Captures of UDP streams with known senders and times.

use std::ops::Range;

use etherparse::{IpNumber, Ipv4Header, Ipv6Header};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// 2027-01-15 08:00:00 UTC.
pub const START: f64 = 1.8e9;
const MACS: [u8; 12] = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1];
const FRAME_BYTES: u16 = 1000;

/// Poisson arrivals from `10.0.0.HOST`.
pub struct Stream {
    host: u8,
    mbit: f64,
    seconds: Range<f64>,
    dscp: u8,
}

impl Stream {
    pub fn new(host: u8, mbit: f64, seconds: Range<f64>) -> Self {
        Self {
            host,
            mbit,
            seconds,
            dscp: 0,
        }
    }

    pub fn marked(self, dscp: u8) -> Self {
        Self { dscp, ..self }
    }
}

/// How the packets were captured. By default, as the headers of plain IPv4.
#[derive(Clone, Copy, Default)]
pub struct Framing {
    /// Whole frames, which can be sent.
    pub is_whole: bool,
    /// IPv6 from `2001:db8::a00:HOST`, in a VLAN.
    pub is_tagged_ipv6: bool,
    /// In ERSPAN type I.
    pub is_mirrored: bool,
    /// When the clock is set back by an hour, in seconds.
    pub clock_step_at: Option<f64>,
}

pub fn pcap(streams: &[Stream]) -> Vec<u8> {
    framed(streams, Framing::default())
}

pub fn framed(streams: &[Stream], framing: Framing) -> Vec<u8> {
    write(arrivals(streams), framing)
}

/// One packet from each of so many senders, a microsecond apart.
pub fn flood(senders: u32) -> Vec<u8> {
    let packet = |index| (f64::from(index) * 1e-6, (11 << 24) + index, 0);
    write((0..senders).map(packet), Framing::default())
}

/// Time, source and DSCP.
fn arrivals(streams: &[Stream]) -> Vec<(f64, u32, u8)> {
    let (mut random, mut packets) = (Pcg64::seed_from_u64(1), Vec::new());
    for stream in streams {
        let mean_gap = f64::from(FRAME_BYTES) * 8e-6 / stream.mbit;
        let mut time = stream.seconds.start;
        while time < stream.seconds.end {
            packets.push((
                time,
                u32::from_be_bytes([10, 0, 0, stream.host]),
                stream.dscp,
            ));
            time -= (1.0 - random.random::<f64>()).ln() * mean_gap;
        }
    }
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    packets
}

fn write(packets: impl IntoIterator<Item = (f64, u32, u8)>, framing: Framing) -> Vec<u8> {
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let mut file = words(&[0xa1b2_c3d4, 2 | 4 << 16, 0, 0, 65_535, 1]);
    for (index, (time, source, dscp)) in packets.into_iter().enumerate() {
        let (mut frame, mut length) = (headers(index as u16, source, dscp, framing), FRAME_BYTES);
        if framing.is_whole {
            frame.resize(length.into(), 0);
        }
        if framing.is_mirrored {
            let ip = ipv4(index as u16, 1, 0, IpNumber::GRE, length + 4);
            frame = [&MACS[..], &[8, 0], &ip, &[0, 0, 0x88, 0xbe], &frame].concat();
            length += 38;
        }
        let step = framing
            .clock_step_at
            .filter(|&at| time > at)
            .map_or(0.0, |_| 3600.0);
        let (seconds, micros) = (
            (START + time.floor() - step) as u32,
            (time.fract() * 1e6) as u32,
        );
        file.extend(words(&[seconds, micros, frame.len() as u32, length.into()]));
        file.extend(frame);
    }
    file
}

/// Up to the end of a number in the payload, by which no packet is a duplicate of another.
fn headers(number: u16, source: u32, dscp: u8, framing: Framing) -> Vec<u8> {
    let udp = |length: u16| [40_000, 5000, length, 0, number].map(u16::to_be_bytes);
    if !framing.is_tagged_ipv6 {
        let length = FRAME_BYTES - 34;
        let ip = ipv4(number, source, dscp, IpNumber::UDP, length);
        return [&MACS[..], &[8, 0], &ip, udp(length).as_flattened()].concat();
    }
    let address = |host: u32| (0x2001_0db8_u128 << 96 | u128::from(host)).to_be_bytes();
    let ip = Ipv6Header {
        payload_length: FRAME_BYTES - 58,
        next_header: IpNumber::UDP,
        hop_limit: 64,
        source: address(source),
        destination: address(1),
        ..Ipv6Header::default()
    };
    let tag = [0x81, 0, 0, 10, 0x86, 0xdd];
    [
        &MACS[..],
        &tag,
        &ip.to_bytes(),
        udp(ip.payload_length).as_flattened(),
    ]
    .concat()
}

fn ipv4(id: u16, source: u32, dscp: u8, protocol: IpNumber, payload: u16) -> Vec<u8> {
    let mut ip = Ipv4Header::new(payload, 64, protocol, source.to_be_bytes(), [192, 0, 2, 1])
        .expect("the payload fits");
    (ip.identification, ip.dscp) = (id, dscp.try_into().expect("a DSCP"));
    ip.header_checksum = ip.calc_header_checksum();
    ip.to_bytes().to_vec()
}
