//! Two directions through the meter and the monitor, against each direction measured by itself.

use super::*;
use crate::{
    forecast::Method,
    input::{FindingKind, Packet},
    units::Rate,
    unstable::fuzz::{outputs::snapshot, samples::link},
};

/// A burst of `burst` packets of 1,000 bytes every 100 ms, 20 µs apart, from `from` to `to` seconds.
pub(super) fn bursts(direction: Option<Direction>, burst: u64, from: u64, to: u64) -> Vec<Packet> {
    let nanos =
        (from * 10..to * 10).flat_map(|at| (0..burst).map(move |n| at * 100_000_000 + n * 20_000));
    let packet = |nanos| Packet {
        direction,
        ..Packet::bare(Timestamp::default() + Span::from_nanos(nanos), 1000)
    };
    nanos.map(packet).collect()
}

fn merged(parts: &[Vec<Packet>]) -> Vec<Packet> {
    let mut packets = parts.concat();
    packets.sort_by_key(|packet| packet.time);
    packets
}

/// The snapshot after each step.
fn run(monitor: &mut LinkMonitor, packets: &[Packet]) -> Vec<LinkSnapshot> {
    let (mut meter, mut forecasts) = (monitor.meter(Span::ZERO), Vec::new());
    let mut step = |step| {
        monitor.step(&step);
        forecasts.push(monitor.refresh());
    };
    packets.iter().for_each(|it| meter.packet(it, &mut step));
    meter.finish(&mut step);
    (forecasts.into_iter().map(|it| snapshot(it, meter.totals()))).collect()
}

pub(super) fn analyze(keys: &str, packets: &[Packet]) -> LinkSnapshot {
    let mut settings = link(keys);
    settings.directions.captured = None;
    let mut monitor = LinkMonitor::new(settings, None, ForecastHorizon::WholeInput);
    run(&mut monitor, packets).pop().unwrap()
}

fn need(queue: &QueueSnapshot) -> f64 {
    let required = queue.forecast.as_ref().unwrap().required;
    required.get(Method::Replay).unwrap().bytes_per_second()
}

fn two_way() -> [Vec<Packet>; 2] {
    [(Direction::In, 20), (Direction::Out, 12)].map(|(way, burst)| bursts(Some(way), burst, 0, 20))
}

#[test]
fn each_direction_needs_what_it_would_alone_and_the_link_needs_the_larger() {
    let parts = two_way();
    let alone =
        (parts.each_ref()).map(|it| need(&analyze("direction = 'both'", it).forecasts.link));
    let each = analyze("[[class]]\nname = 'all'", &merged(&parts));
    assert_eq!(each.directions().count(), 2);
    for (direction, forecasts) in each.directions() {
        let only = analyze(&format!("direction = '{direction}'"), &merged(&parts));
        for queue in forecasts.queues().chain([&only.forecasts.link]) {
            assert_eq!(need(queue), alone[direction.index()], "{direction}");
        }
        assert_eq!(only.direction_finding(), None);
    }
    assert_eq!(need(&each.forecasts.link), alone[0]);
    assert!(each.direction_finding().unwrap().repaired);
    let sum = analyze("direction = 'both'", &merged(&parts));
    assert!((need(&sum.forecasts.link) / (alone[0] + alone[1]) - 1.0).abs() < 0.02);
    assert_eq!(
        (sum.directions().count(), sum.direction_finding()),
        (0, None)
    );
}

#[test]
fn the_slower_direction_can_be_worse_off_with_less_traffic() {
    let keys =
        "capacity = '100Mbit'\ncapacity_out = '5Mbit'\n[[class]]\nname = 'all'\ncapacity = '5Mbit'";
    let forecasts = analyze(keys, &merged(&two_way())).forecasts;
    assert_eq!(forecasts.link.direction, Some(Direction::Out));
    assert_eq!(forecasts.link.goal.capacity, "5Mbit".parse::<Rate>().ok());
    // The class has one capacity in both directions.
    assert_eq!(forecasts.classes[0].direction, Some(Direction::In));
}

#[test]
fn packets_of_unknown_direction_count_in_both() {
    let [inward, outward] = two_way();
    let both = analyze("", &merged(&[inward, outward, bursts(None, 8, 0, 20)]));
    let bytes = both.directions().map(|(_, it)| it.link.history.bytes());
    assert_eq!(bytes.collect::<Vec<_>>(), [28.0 * 200e3, 20.0 * 200e3]);
    assert!(both.direction_finding().unwrap().text.contains("20%"));
}

#[test]
fn settings_that_need_directions_say_so_where_the_input_has_none() {
    let packets = bursts(None, 8, 0, 5);
    assert_eq!(analyze("", &packets).direction_finding(), None);
    for keys in [
        "direction = 'out'",
        "capacity_in = '9Mbit'\ncapacity_out = '1Mbit'",
    ] {
        let snapshot = analyze(keys, &packets);
        let finding = snapshot.direction_finding().unwrap();
        assert_eq!(
            (finding.kind, finding.repaired),
            (FindingKind::BothDirections, false)
        );
        assert_eq!(snapshot.directions().count(), 0);
    }
}

#[test]
fn a_sum_stands_for_both_directions_until_it_ages_out() {
    let monitor = || LinkMonitor::new(link("window = '40s'"), None, ForecastHorizon::NextStep);
    let sum = run(&mut monitor(), &bursts(None, 32, 0, 40)).pop().unwrap();
    let mut restored = monitor();
    restored.restore(&sum.forecasts.histories());
    let snapshots = run(&mut restored, &bursts(Some(Direction::In), 20, 40, 100));
    let outward = |snapshot: &LinkSnapshot| need(&snapshot.forecasts.directions[1].link);
    assert!(outward(&snapshots[0]) > 0.9 * need(&sum.forecasts.link));
    let last = snapshots.last().unwrap();
    assert_eq!(outward(last), 0.0);
    let mut again = monitor();
    again.restore(&last.forecasts.histories());
    assert_eq!(again.refresh().histories(), last.forecasts.histories());
}

#[test]
fn a_link_s_counters_follow_the_direction_that_overflows() {
    let packets = merged(&[
        bursts(Some(Direction::In), 40, 0, 40),
        bursts(Some(Direction::Out), 80, 40, 80),
    ]);
    let settings = link("capacity = '10Mbit'\nwindow = '30s'");
    let snapshots = run(
        &mut LinkMonitor::new(settings, None, ForecastHorizon::NextStep),
        &packets,
    );
    let over = |queue: &QueueSnapshot| queue.checked.over_at_capacity;
    assert!(
        snapshots
            .windows(2)
            .all(|it| over(&it[0].forecasts.link) < over(&it[1].forecasts.link))
    );
    let last = &snapshots.last().unwrap().forecasts;
    assert_eq!(
        over(&last.link),
        over(&last.directions[0].link) + over(&last.directions[1].link)
    );
}
