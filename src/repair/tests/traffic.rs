//! Seeded clean traffic: TCP transfers, a video stream and small datagrams, in IPv4 and IPv6.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::input::{Direction, TcpFlags};

pub const MILLISECOND: i64 = 1_000_000;
pub const SECOND: i64 = 1000 * MILLISECOND;
pub const START: i64 = 1_750_000_000 * SECOND;
pub const SECONDS: i64 = 20;
pub const ROUTER: [u8; 6] = [2, 0, 0, 0, 0, 0xf1];
pub const HOSTS: u8 = 6;

/// A packet between a server outside and one of the hosts inside.
#[derive(Clone, Copy, Debug)]
pub struct SentPacket {
    /// In nanoseconds, a whole number of microseconds.
    pub time: i64,
    pub host: u8,
    pub port: u16,
    pub direction: Direction,
    pub is_v6: bool,
    pub id: u16,
    pub hop_limit: u8,
    pub payload: u32,
    /// TCP's sequence number, or the first bytes of a datagram.
    pub sequence: u32,
    /// `None` for UDP.
    pub tcp: Option<(TcpFlags, u32)>,
    pub mtu: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct TrafficKind {
    pub seed: u64,
    pub v6_share: f64,
    pub has_replies: bool,
    pub mtu: u32,
}

impl TrafficKind {
    /// One-way, and by the seed IPv4, mixed or IPv6.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            v6_share: (seed % 3) as f64 / 2.0,
            has_replies: false,
            mtu: 1500,
        }
    }

    pub fn two_way(self) -> Self {
        Self {
            has_replies: true,
            ..self
        }
    }

    pub fn packets(self) -> Vec<SentPacket> {
        let mut random = Pcg64::seed_from_u64(self.seed);
        let mut packets = Vec::new();
        for port in 0..40 {
            let syn = self.first_packet(port, &mut random);
            let pace = random.random_range(200..600) * 1000;
            self.transfer(syn, random.random_range(5..90), pace, &mut packets);
        }
        // Its headers are all alike, and its packets come three at a time.
        let video = self.first_packet(40, &mut random);
        packets.extend((0..SECONDS * 30).map(|number| SentPacket {
            time: START + number / 3 * 100 * MILLISECOND + number % 3 * 20_000,
            id: 0,
            payload: 1000,
            sequence: number as u32,
            ..video
        }));
        for port in 41..400 {
            packets.push(self.first_packet(port, &mut random));
        }
        packets.sort_by_key(|packet| packet.time);
        packets
    }

    fn first_packet(self, port: u16, random: &mut Pcg64) -> SentPacket {
        SentPacket {
            time: START + random.random_range(0..(SECONDS - 1) * 1_000_000) * 1000,
            host: random.random_range(0..HOSTS),
            port: 40_000 + port,
            direction: Direction::In,
            is_v6: random.random_bool(self.v6_share),
            id: random.random(),
            hop_limit: 57,
            payload: random.random_range(30..300),
            sequence: random.random(),
            tcp: None,
            mtu: self.mtu,
        }
    }

    fn transfer(self, first: SentPacket, segments: u32, pace: i64, out: &mut Vec<SentPacket>) {
        let syn_ack = TcpFlags(TcpFlags::SYN.0 | TcpFlags::ACK.0);
        let mut packet = SentPacket {
            payload: 0,
            tcp: Some((syn_ack, 1)),
            ..first
        };
        out.push(packet);
        packet.sequence = packet.sequence.wrapping_add(1);
        packet.tcp = Some((TcpFlags::ACK, 1));
        for number in 0..segments {
            packet.sequence = packet.sequence.wrapping_add(packet.payload);
            packet.payload = packet.mss();
            packet.id = packet.id.wrapping_add(1);
            packet.time += pace;
            out.push(packet);
            if self.has_replies && number % 2 == 1 {
                out.push(SentPacket {
                    time: packet.time + 3 * MILLISECOND,
                    direction: Direction::Out,
                    hop_limit: 64,
                    payload: 0,
                    sequence: 1,
                    tcp: Some((TcpFlags::ACK, packet.sequence.wrapping_add(packet.payload))),
                    ..packet
                });
            }
        }
    }
}

impl SentPacket {
    pub fn mss(&self) -> u32 {
        self.mtu - if self.is_v6 { 60 } else { 40 }
    }

    pub fn is_syn(&self) -> bool {
        self.tcp.is_some_and(|(flags, _)| flags.has(TcpFlags::SYN))
    }

    pub fn mac(&self) -> [u8; 6] {
        [2, 0, 0, 0, 1, self.host]
    }

    /// The headers and the first bytes of the IP packet, and its whole length. Checksums are zero.
    pub fn ip(&self) -> (Vec<u8>, u32) {
        let mut ports = [443_u16, self.port].map(u16::to_be_bytes);
        let mut ends = match self.is_v6 {
            true => [1, 2]
                .map(|net| [&[0x20, 1, 0xd, 0xb8, 0, net][..], &[0; 9], &[self.host]].concat()),
            false => [vec![203, 0, 113, 7], vec![192, 0, 2, self.host]],
        };
        if self.direction == Direction::Out {
            ports.reverse();
            ends.reverse();
        }
        let mut transport = ports.concat();
        let protocol = match self.tcp {
            Some((flags, acknowledgement)) => {
                transport.extend(
                    [self.sequence, acknowledgement]
                        .map(u32::to_be_bytes)
                        .concat(),
                );
                transport.extend([
                    if self.is_syn() { 0x60 } else { 0x50 },
                    flags.0,
                    1,
                    0,
                    0,
                    0,
                    0,
                    0,
                ]);
                if self.is_syn() {
                    transport.extend((0x0204_0000 | self.mss()).to_be_bytes());
                }
                6
            }
            None => {
                transport.extend(((self.payload + 8) << 16).to_be_bytes());
                17
            }
        };
        let length = transport.len() as u32 + self.payload;
        let mut payload = self.sequence.to_be_bytes().to_vec();
        payload.resize(self.payload.min(160) as usize, 0);
        let [high, low] = (length as u16).to_be_bytes();
        let header = match self.is_v6 {
            true => vec![0x60, 0, 0, 0, high, low, protocol, self.hop_limit],
            false => {
                let ([high, low], [a, b]) =
                    ((length as u16 + 20).to_be_bytes(), self.id.to_be_bytes());
                vec![
                    0x45,
                    0,
                    high,
                    low,
                    a,
                    b,
                    0x40,
                    0,
                    self.hop_limit,
                    protocol,
                    0,
                    0,
                ]
            }
        };
        let header = [header, ends.concat()].concat();
        let length = header.len() as u32 + length;
        ([header, transport, payload].concat(), length)
    }
}
