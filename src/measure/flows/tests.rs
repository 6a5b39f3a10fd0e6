use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{ages::AgeBin, *};
use crate::{
    input::{IpHeader, Packet, Ports, Protocol, TcpFlags},
    measure::{Meter, MeterSettings, SilenceHandling, TrafficTotals},
    units::Timestamp,
};

const SYN: u8 = TcpFlags::SYN.0;
const ACK: u8 = TcpFlags::ACK.0;
const FIN: u8 = TcpFlags::FIN.0 | ACK;
const RST: u8 = TcpFlags::RST.0;

/// A timeout of one second, and steps of two.
fn meter(limit: Option<u64>, table: usize) -> Meter {
    Meter::new(MeterSettings {
        slot: Span::from_millis(1),
        step_slots: 2000,
        first_step_slots: 2000,
        lateness: Span::from_millis(200),
        break_after: Span::from_secs(3600),
        silence: SilenceHandling::Stepped,
        overhead: 0,
        direction: Default::default(),
        captured_direction: None,
        classes: Vec::new(),
        flows: FlowSettings {
            limit,
            table,
            timeout: Span::from_secs(1),
            ..FlowSettings::default()
        },
        repair: Default::default(),
    })
}

fn at(millis: i64) -> Timestamp {
    Timestamp::from_nanos(millis * 1_000_000)
}

fn tcp(millis: i64, port: u16, flags: u8) -> Packet {
    let ip = IpHeader {
        source: Ipv4Addr::new(192, 0, 2, 1).into(),
        destination: Ipv4Addr::new(192, 0, 2, 2).into(),
        protocol: Protocol::TCP,
        dscp: 0,
        ports: Some(Ports {
            source: port,
            destination: 80,
        }),
        tcp_flags: TcpFlags(flags),
        tcp: None,
        header_bytes: 0,
        payload_bytes: 0,
    };
    Packet {
        ip: Some(ip),
        ..Packet::bare(at(millis), 100)
    }
}

fn edited(mut packet: Packet, edit: impl FnOnce(&mut IpHeader)) -> Packet {
    packet.ip.as_mut().map(edit);
    packet
}

fn reply(packet: Packet) -> Packet {
    edited(packet, |ip| {
        (ip.source, ip.destination) = (ip.destination, ip.source);
        ip.ports = ip.ports.map(|ports| Ports {
            source: ports.destination,
            destination: ports.source,
        });
    })
}

/// Watches from time 0 until `until`.
fn watch(mut meter: Meter, packets: &[Packet], until: i64) -> (FlowDigest, TrafficTotals) {
    let mut digests = Vec::new();
    let mut out = |step: crate::measure::MeasuredStep| digests.push(step.flows);
    meter.tick(at(0), &mut out);
    packets
        .iter()
        .for_each(|packet| meter.packet(packet, &mut out));
    meter.tick(at(until - 1), &mut out);
    meter.finish(&mut out);
    assert!(digests.iter().all(FlowDigest::is_sound));
    let whole = FlowDigest::merged(&digests.iter().collect::<Vec<_>>());
    (whole, meter.totals().clone())
}

fn measure(packets: &[Packet]) -> (FlowDigest, TrafficTotals) {
    watch(meter(None, 1000), packets, 11_000)
}

fn ages(ages: &FlowAgeHistogram) -> Vec<(f64, f64)> {
    let pair = |cohort: &AgeBin| Some((cohort.age()?, cohort.flows));
    ages.cohorts().iter().filter_map(pair).collect()
}

#[test]
fn a_connection_is_one_flow_from_its_syn_to_its_first_fin() {
    let (flows, totals) = measure(&[
        tcp(2000, 1, SYN),
        reply(tcp(2010, 1, SYN | ACK)),
        tcp(2020, 1, ACK),
        tcp(2500, 1, FIN),
        reply(tcp(2510, 1, FIN)),
        tcp(2520, 1, ACK),
        reply(tcp(2530, 1, RST)),
    ]);
    assert_eq!((totals.flows.all(), flows.arrived), (1, 1));
    assert_eq!(ages(&flows.ended), [(0.5, 1.0)]);
    assert!((flows.levels.mean() - 0.05).abs() < 1e-12);
}

#[test]
fn a_syn_reuses_the_ports_of_a_closed_connection() {
    let flags = [SYN, SYN, RST, ACK, SYN, FIN];
    let packets: Vec<_> = (20..)
        .zip(flags)
        .map(|(time, flags)| tcp(time * 100, 1, flags))
        .collect();
    assert_eq!(ages(&measure(&packets).0.ended), [(0.1, 1.0), (0.2, 1.0)]);
}

#[test]
fn an_idle_flow_counts_until_its_timeout_and_then_starts_anew() {
    let (flows, totals) = measure(&[tcp(2000, 1, ACK), tcp(2500, 1, ACK), tcp(3600, 1, ACK)]);
    assert_eq!(totals.flows.tcp, 2);
    assert_eq!(ages(&flows.ended), [(1.0, 1.0), (1.5, 1.0)]);
    assert_eq!(flows.open.map(|open| open.flows()), Some(0.0));
}

#[test]
fn a_flow_that_was_already_running_is_open_but_no_arrival() {
    let packets: Vec<_> = (1..22).map(|half| tcp(half * 500, 1, ACK)).collect();
    let (flows, _) = measure(&packets);
    assert_eq!((flows.arrived, flows.levels.mean()), (0, 1.0));
    assert_eq!((flows.ended.flows(), flows.censored.flows()), (0.0, 0.0));
    assert_eq!(flows.open.map(|open| open.flows()), Some(1.0));
}

#[test]
fn a_break_censors_the_open_flows() {
    let later = 10_000_000;
    let times = [2000, 2400, 2800, later, later + 100];
    let (mut meter, mut digests) = (meter(None, 10), Vec::new());
    let mut out = |step: crate::measure::MeasuredStep| digests.push(step.flows);
    meter.tick(at(0), &mut out);
    for time in times {
        meter.packet(&tcp(time, 1, ACK), &mut out);
    }
    meter.finish(&mut out);
    let flows = FlowDigest::merged(&digests.iter().collect::<Vec<_>>());
    assert_eq!(ages(&flows.censored), [(0.8, 1.0)]);
    assert_eq!((flows.ended.flows(), flows.open), (0.0, None));
}

#[test]
fn fragments_are_in_no_flow_and_portless_protocols_go_by_address() {
    let portless = |protocol| {
        edited(tcp(2000, 0, 0), |ip| {
            (ip.protocol, ip.ports) = (protocol, None)
        })
    };
    let version_6 = edited(tcp(2000, 1, 0), |ip| {
        ip.protocol = Protocol::UDP;
        ip.source = IpAddr::V6(Ipv6Addr::LOCALHOST);
        ip.destination = IpAddr::V6(Ipv6Addr::UNSPECIFIED);
    });
    let (_, totals) = measure(&[
        portless(Protocol::UDP),
        portless(Protocol::ICMP),
        reply(portless(Protocol::ICMP)),
        portless(Protocol(50)),
        version_6,
        reply(version_6),
    ]);
    assert_eq!((totals.flows.udp, totals.flows.other), (1, 2));
}

#[test]
fn a_full_table_counts_what_it_turns_away_and_loses_no_bytes() {
    let mut packets: Vec<_> = (0..50).map(|port| tcp(2000, port, SYN)).collect();
    packets.extend([0, 98, 99].map(|port| tcp(6000, port, SYN)));
    let (flows, totals) = watch(meter(None, 20), &packets, 11_000);
    assert_eq!((flows.peak(), totals.all.bytes), (20, 5300));
    assert_eq!(flows.untracked, totals.flows.untracked_packets);
    assert_eq!((flows.untracked, totals.flows.all()), (30, 23));
}

#[test]
fn levels_and_spells_match_a_count_in_every_slot() {
    const LIMIT: usize = 24;
    let mut random = Pcg64::seed_from_u64(1);
    let lives: Vec<(i64, i64)> = (0..1000)
        .map(|_| random.random_range(0..20_000))
        .collect::<Vec<_>>()
        .into_iter()
        .map(|start| (start, start + random.random_range(150..800)))
        .collect();
    let mut packets: Vec<_> = (0..)
        .zip(&lives)
        .flat_map(|(port, &(start, end))| [tcp(start, port, SYN), tcp(end, port, FIN)])
        .collect();
    packets.sort_by_cached_key(|packet| {
        let delay = Span::from_millis(random.random_range(0..100));
        packet.time.map(|time| time + delay)
    });
    let (flows, _) = watch(meter(Some(LIMIT as u64), 1000), &packets, 22_000);

    let open = |slot| {
        lives
            .iter()
            .filter(|(a, b)| (*a..*b).contains(&slot))
            .count()
    };
    let levels: Vec<_> = (1000..22_000).map(open).collect();
    let spells: Vec<_> = levels
        .split(|&level| level <= LIMIT)
        .filter(|spell| !spell.is_empty())
        .collect();
    let above = spells.concat();
    let area = above.iter().map(|level| level - LIMIT).sum::<usize>() as f64 / 1000.0;
    let mean = levels.iter().sum::<usize>() as f64 / levels.len() as f64;
    let seen = flows.spells.expect("there is a limit");
    assert!((flows.levels.mean() - mean).abs() < 1e-9);
    assert_eq!(seen.slots_above, above.len() as u64);
    assert_eq!(seen.duration.count(), spells.len() as f64);
    assert!((seen.area.mean() * seen.area.count() - area).abs() < 1e-9);
}
