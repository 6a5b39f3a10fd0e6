//! The tracker against exact queues and exact counts, on traffic whose causes are known.

use std::{net::IpAddr, ops::Range};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::{
    forecast::Objective,
    input::{Direction, IpHeader, Packet, Ports, Protocol, TcpNumbers},
    measure::{
        PacketObserver, QueueLimit,
        testing::{SLOT, least_capacity},
    },
    units::{Rate, Size, Span, Timestamp},
};

const START: Timestamp = Timestamp::from_nanos(1_800_000_000_000_000_000);

fn mbit(rate: f64) -> Rate {
    Rate::from_bytes_per_second(rate * 125_000.0)
}

fn host(number: u8) -> IpAddr {
    [10, 0, 0, number].into()
}

fn settings(capacity: Option<f64>) -> BurstSettings {
    let capacity = capacity.map(mbit);
    BurstSettings {
        queue: QueueSettings {
            slot: SLOT,
            capacity,
            objective: Objective::default(),
            window: None,
            addresses: true,
        },
        only: None,
        directions: Direction::ALL.map(|way| (way, capacity)).into(),
        lateness: Span::from_secs(2),
        overhead: 0,
    }
}

fn packet(seconds: f64, source: u8, protocol: Protocol, bytes: u32) -> Packet {
    let ip = IpHeader {
        ports: Some(Ports {
            source: 40_000,
            destination: source.into(),
        }),
        payload_bytes: bytes - 66,
        ..IpHeader::new(host(source), host(200), protocol)
    };
    Packet {
        ip: Some(ip),
        ..Packet::bare(START + seconds.into(), bytes.into())
    }
}

/// Poisson arrivals of 1,000 bytes.
fn udp(source: u8, rate: f64, seconds: Range<f64>) -> Vec<Packet> {
    let mut random = Pcg64::seed_from_u64(u64::from(source) + seconds.start as u64);
    let next = |time: &f64| Some(time - (1.0 - random.random::<f64>()).ln() * 0.008 / rate);
    let times = std::iter::successors(Some(seconds.start), next);
    let times = times.take_while(|time| *time < seconds.end);
    times
        .map(|time| packet(time, source, Protocol::UDP, 1000))
        .collect()
}

/// Segments from host 9, in writes that each begin a `period` after the last, at a line `rate`.
/// One segment in `repeat` is sent twice.
fn tcp(write: u32, period: f64, rate: f64, repeat: usize, seconds: Range<f64>) -> Vec<Packet> {
    let (mut packets, mut sequence) = (Vec::new(), u32::MAX - 100_000);
    for round in 0..((seconds.end - seconds.start) / period) as u32 {
        let mut time = seconds.start + f64::from(round) * period;
        for offset in (0..write).step_by(1448) {
            let payload = (write - offset).min(1448);
            let mut segment = packet(time, 9, Protocol::TCP, payload + 66);
            if packets.len() % repeat < repeat - 1 {
                sequence = sequence.wrapping_add(1448);
            }
            (segment.ip.iter_mut()).for_each(|ip| {
                ip.tcp = Some(TcpNumbers {
                    sequence,
                    acknowledgement: 0,
                    mss: 0,
                });
            });
            time += segment.bytes as f64 / mbit(rate).bytes_per_second();
            packets.push(segment);
        }
    }
    packets
}

fn quic(mut packets: Vec<Packet>) -> Vec<Packet> {
    let headers = packets.iter_mut().flat_map(|packet| &mut packet.ip);
    (headers.flat_map(|ip| &mut ip.ports)).for_each(|ports| ports.destination = 443);
    packets
}

/// Joins three segments into a frame, then five, and so on.
fn offloaded(packets: Vec<Packet>) -> Vec<Packet> {
    let join = |segments: &[Packet]| {
        let mut frame = segments[0];
        frame.bytes = segments.iter().map(|segment| segment.bytes).sum();
        let payload = frame.bytes as u32 - 66 * segments.len() as u32;
        frame
            .ip
            .iter_mut()
            .for_each(|ip| ip.payload_bytes = payload);
        frame
    };
    let frames = packets.chunks(8).flat_map(|eight| eight.rchunks(5).rev());
    frames.map(join).collect()
}

fn merged(parts: impl IntoIterator<Item = Vec<Packet>>) -> Vec<Packet> {
    let mut packets: Vec<_> = parts.into_iter().flatten().collect();
    packets.sort_by_key(|packet| packet.time);
    packets
}

fn feed(tracker: &mut BurstTracker, packets: &[Packet]) {
    for packet in packets {
        let time = packet.time.unwrap();
        tracker.packets(&[*packet], time);
    }
}

fn track(packets: &[Packet], settings: BurstSettings) -> LinkBursts {
    let mut tracker = BurstTracker::new(settings);
    tracker.begin(START);
    feed(&mut tracker, packets);
    tracker.end();
    tracker.summary()
}

fn slots<'a>(packets: impl IntoIterator<Item = &'a Packet>, seconds: usize) -> Vec<f64> {
    let mut slots = vec![0.0; seconds * 1000];
    for packet in packets {
        let slot = packet.time.unwrap().since(START).nanos() / SLOT.nanos();
        slots[slot as usize] += packet.bytes as f64;
    }
    slots
}

fn is_from(packet: &Packet, source: IpAddr) -> bool {
    packet.ip.is_some_and(|ip| ip.source == source)
}

#[track_caller]
fn assert_near(rate: Rate, bytes_per_slot: f64, share: f64) {
    let ratio = rate.per(SLOT) / bytes_per_slot;
    assert!((ratio - 1.0).abs() <= share, "{ratio}");
}

/// Host 1 sends most bytes. Host 2's burst has more packets than a batch.
fn office() -> Vec<Packet> {
    merged([
        udp(1, 3.0, 0.0..60.0),
        udp(3, 1.0, 0.0..60.0),
        udp(2, 30.0, 20.0..23.0),
        udp(4, 20.0, 40.0..40.5),
    ])
}

#[test]
fn the_worst_burst_is_the_longest_queue_and_its_shares_are_exact() {
    let packets = office();
    let found = track(&packets, settings(Some(20.0)));
    let (queue, burst) = found.worst()[0];
    let backlogs = slots(&packets, 60)
        .into_iter()
        .scan(0.0, |backlog: &mut f64, bytes| {
            *backlog = (*backlog + bytes - 2500.0).max(0.0);
            Some(*backlog)
        });
    let longest = backlogs.fold(0.0, f64::max);
    assert!((burst.queue(queue.service).bytes() - longest).abs() < 1.0);

    let inside = |packet: &&Packet| (burst.start..burst.end()).contains(&packet.time.unwrap());
    let inside: Vec<_> = packets.iter().filter(inside).collect();
    assert_eq!(burst.shares.talkers.len(), 3);
    for (talker, share) in &burst.shares.talkers {
        let own = inside.iter().filter(|it| is_from(it, talker.source));
        assert!((share - own.count() as f64 / inside.len() as f64).abs() < 1e-9);
    }
    assert_eq!(burst.shares.services[0].0.port, Some(2));
    assert_eq!(burst.shares.dscp, [(0, 1.0)]);
}

#[test]
fn bursts_are_found_whatever_the_capacity_and_the_order_of_packets() {
    let ordered = office();
    // As a capture of two interfaces has them: one of them up to a second late.
    let mut late = ordered.clone();
    late.sort_by_key(|it| it.time.unwrap() + Span::from_secs(is_from(it, host(3)).into()));
    for capacity in [None, Some(10.0), Some(1000.0)] {
        let found = track(&ordered, settings(capacity));
        for (index, (start, length, sender)) in [(20.0, 3.0, 2), (40.0, 0.5, 4)].iter().enumerate()
        {
            let (_, burst) = found.worst()[index];
            assert!((burst.start.since(START).seconds() - start).abs() < 0.05);
            assert!((burst.length.seconds() - length).abs() < 0.05, "{burst:?}");
            assert_eq!(burst.shares.sender.unwrap().0, host(*sender));
        }
        let again = track(&late, settings(capacity));
        assert_eq!(again.worst()[0].1.shares.services.len(), 3);
        let ratio = again.worst()[0].1.bytes / found.worst()[0].1.bytes;
        assert!((ratio - 1.0).abs() < 0.005, "{ratio}");
    }
}

#[test]
fn the_sender_is_the_one_that_sent_more_than_usual_even_to_many_hosts() {
    let mut scan = udp(2, 15.0, 10.0..12.0);
    for (index, ip) in scan.iter_mut().flat_map(|it| &mut it.ip).enumerate() {
        ip.destination = std::net::Ipv6Addr::from_bits(index as u128).into();
    }
    let packets = merged([udp(1, 20.0, 0.0..20.0), scan]);
    let found = track(&packets, settings(Some(28.0)));
    let shares = &found.worst()[0].1.shares;
    assert_eq!(shares.sender.unwrap().0, host(2));
    let listed = (shares.talkers.iter()).map(|(it, _)| (it.source, it.destination.is_some()));
    assert_eq!(Vec::from_iter(listed), [(host(1), true), (host(2), false)]);
    assert!(shares.error > 0.0 && shares.error <= 0.002);
}

#[test]
fn the_needs_with_and_without_a_sender_agree_with_bisection_on_a_plain_queue() {
    let packets = office();
    let buffer = QueueLimit::Buffer(Size::from_bytes(20_000.0));
    for limit in [Objective::default().limit, buffer] {
        let mut settings = settings(Some(10.0));
        settings.queue.objective.limit = limit;
        let found = track(&packets, settings);
        let queue = found.queue(None).unwrap();
        assert_near(
            queue.required,
            least_capacity(&slots(&packets, 60), limit, 1e-3),
            0.01,
        );
        for burst in &queue.bursts[..2] {
            let sender = queue.sender_of(burst).unwrap();
            let rest = slots(packets.iter().filter(|it| !is_from(it, sender.address)), 60);
            assert_near(
                sender.required_without,
                least_capacity(&rest, limit, 1e-3),
                0.01,
            );
        }
    }
}

#[test]
fn a_shaper_needs_the_stated_buffer() {
    let packets = office();
    let found = track(&packets, settings(Some(10.0)));
    let (queue, burst) = found.worst()[0];
    let sent = packets.iter().filter(|it| is_from(it, host(2))).count() as f64 * 1000.0;
    for &(rate, backlog) in &queue.sender_of(burst).unwrap().shapers {
        let expected = sent - rate.per(Span::from_secs(3));
        assert!((backlog.bytes() / expected - 1.0).abs() < 0.002, "{rate}");
    }
}

#[test]
fn a_shaper_is_offered_as_long_as_the_senders_average_fits_beside_the_rest() {
    // The rest needs about 6.4 Mbit/s, and the sender averages a tenth of its peak.
    for (peak, offered) in [(15.0, Some(2.5)), (27.0, Some(3.0)), (45.0, None)] {
        let packets = merged([udp(1, 4.4, 0.0..20.0), udp(2, peak, 5.0..7.0)]);
        let found = track(&packets, settings(Some(10.0)));
        let input = RemedyInput {
            capacity: Some(mbit(10.0)),
            recommended: mbit(peak),
            least_buffer: None,
            rest: None,
            has_priority: false,
            sensitive_class: None,
            bursts: found.queue(None),
        };
        let rate = input
            .remedies()
            .into_iter()
            .find_map(|remedy| match remedy {
                Remedy::Shaper(shaper) => Some(shaper.rate.bytes_per_second().round() / 125_000.0),
                _ => None,
            });
        assert_eq!(
            rate,
            offered,
            "{:?}",
            input.bursts.unwrap().senders[0].required_without
        );
    }
}

#[test]
fn only_a_transfer_that_the_network_holds_back_is_elastic() {
    const NEVER: usize = usize::MAX;
    // Begins and ends in the middle of a batch and of a part.
    let during = || 4.3..27.6;
    let bulk = |rate, repeat| tcp(1448, 0.012_112 / rate, rate, repeat, during());
    let cases = [
        ("fills the link", bulk(8.0, NEVER), Some(10.0), true),
        ("loses segments", bulk(8.0, 300), None, true),
        ("paced in full segments", bulk(3.0, 1000), Some(10.0), false),
        ("captured twice", bulk(3.0, 2), Some(10.0), false),
        (
            "video frames",
            tcp(32_000, 0.033, 100.0, 100, during()),
            Some(10.0),
            false,
        ),
        (
            "video chunks",
            tcp(144_800, 0.3, 10.0, 50, during()),
            Some(10.0),
            false,
        ),
        (
            "too short",
            tcp(1448, 0.0015, 8.0, 50, 4.0..6.0),
            Some(10.0),
            false,
        ),
        ("a flood of UDP", udp(9, 8.0, during()), Some(10.0), false),
        ("QUIC", quic(udp(9, 8.5, during())), Some(10.0), true),
        (
            "a flood on QUIC's port",
            quic(udp(9, 12.0, during())),
            Some(10.0),
            false,
        ),
        (
            "paced above the capacity",
            bulk(10.0, NEVER),
            Some(10.0),
            false,
        ),
        (
            "loses segments elsewhere",
            bulk(1.5, 100),
            Some(10.0),
            false,
        ),
        ("offloaded", offloaded(bulk(8.0, NEVER)), Some(10.0), true),
        (
            "offloaded video",
            offloaded(tcp(32_000, 0.033, 100.0, NEVER, during())),
            Some(10.0),
            false,
        ),
    ];
    let rest = udp(1, 2.0, 0.0..30.0);
    let rest_needs = least_capacity(&slots(&rest, 30), Objective::default().limit, 1e-3);
    for (case, packets, capacity, is_elastic) in cases {
        let bytes: u64 = packets.iter().map(|packet| packet.bytes).sum();
        let found = track(&merged([rest.clone(), packets]), settings(capacity)).elastic();
        assert_eq!(found.is_some(), is_elastic, "{case}");
        if let Some(elastic) = found {
            assert_near(elastic.rest_required, rest_needs, 0.02);
            let size = Size::from_bytes(bytes as f64);
            assert_eq!(elastic.transfers, [((host(9), host(200)), size)]);
        }
    }
}

#[test]
fn each_direction_has_its_own_queue() {
    let going = |direction, mut packets: Vec<Packet>| {
        (packets.iter_mut()).for_each(|packet| packet.direction = Some(direction));
        packets
    };
    let packets = merged([
        going(Direction::In, udp(1, 14.0, 5.0..8.0)),
        going(Direction::Out, udp(2, 14.0, 5.0..8.0)),
        going(Direction::Out, udp(3, 30.0, 12.0..12.5)),
    ]);
    let worst = |settings| {
        let found = track(&packets, settings);
        let (queue, burst) = found.worst()[0];
        (queue.direction, burst.start.since(START).seconds().round())
    };
    assert_eq!(worst(settings(Some(20.0))), (Some(Direction::Out), 12.0));
    let mut summed = settings(Some(20.0));
    summed.directions.clear();
    assert_eq!(worst(summed), (None, 5.0));
}

#[test]
fn one_way_traffic_from_before_the_directions_were_known_counts_in_its_own() {
    let mut packets = merged([udp(1, 2.0, 0.0..9.0), udp(1, 30.0, 2.0..2.5)]);
    for packet in packets
        .iter_mut()
        .filter(|it| it.time > Some(START + Span::from_secs(5)))
    {
        packet.direction = Some(Direction::Out);
    }
    let found = track(&packets, settings(Some(10.0)));
    let directions = found.worst().into_iter().map(|(queue, _)| queue.direction);
    assert_eq!(Vec::from_iter(directions), [Some(Direction::Out)]);
}

#[test]
fn a_daemon_shows_a_burst_while_it_lasts_and_forgets_it_after_an_hour() {
    let mut settings = settings(Some(10.0));
    settings.queue.window = Some(Span::from_secs(300));
    let mut tracker = BurstTracker::new(settings);
    feed(&mut tracker, &merged([udp(2, 20.0, 0.0..5.0)]));
    assert_eq!(
        tracker.summary().worst()[0].1.shares.sender.unwrap().0,
        host(2)
    );
    for seconds in 5..3700 {
        tracker.tick(START + Span::from_secs(seconds));
        if seconds == 3500 {
            assert_eq!(tracker.summary().worst().len(), 1);
        }
    }
    let found = tracker.summary();
    assert!(found.worst().is_empty() && found.queue(None).unwrap().senders.is_empty());
    assert_eq!(found.queue(None).unwrap().required, Rate::default());
}

#[test]
fn switching_addresses_off_leaves_none() {
    let packets = merged([office(), tcp(1448, 0.0015, 8.0, 100, 30.0..38.0)]);
    let named = track(&packets, settings(Some(10.0)));
    assert!(named.elastic().is_some() && format!("{named:?}").contains("10.0.0."));
    let mut off = settings(Some(10.0));
    off.queue.addresses = false;
    let anonymous = track(&packets, off);
    assert!(!format!("{anonymous:?}").contains("10.0.0."));
    assert_eq!(anonymous, named.without_addresses());
}
