use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_pcg::Pcg64;

use super::*;

const YEAR: i64 = 365 * 86_400_000;

fn settings() -> MeterSettings {
    MeterSettings {
        slot: Span::from_millis(1),
        step_slots: 1000,
        first_step_slots: 1000,
        lateness: Span::from_millis(200),
        break_after: Span::from_secs(3600),
        silence: SilenceHandling::Stepped,
        overhead: 0,
        direction: Default::default(),
        captured_direction: None,
        classes: Vec::new(),
        flows: FlowSettings::default(),
        repair: Default::default(),
    }
}

fn at(millis: i64) -> Timestamp {
    Timestamp::from_nanos(millis * 1_000_000)
}

/// Packets of 100 bytes at these milliseconds.
fn measure(
    settings: MeterSettings,
    times: impl IntoIterator<Item = i64>,
) -> (Vec<MeasuredStep>, TrafficTotals) {
    let (mut meter, mut steps) = (Meter::new(settings), Vec::new());
    let mut out = |step| steps.push(step);
    times
        .into_iter()
        .for_each(|time| meter.packet(&Packet::bare(at(time), 100), &mut out));
    meter.finish(&mut out);
    // Which step a packet near an edge is credited to depends on the order.
    steps.iter_mut().for_each(|step| step.coverage.seen = 0);
    (steps, meter.totals)
}

fn lengths(steps: &[MeasuredStep]) -> Vec<u64> {
    steps.iter().map(|step| step.link.slots()).collect()
}

#[test]
fn slots_count_from_the_first_packet_to_the_last() {
    let (steps, _) = measure(settings(), [5000, 5000, 5999, 6000, 8500]);
    assert_eq!(lengths(&steps), [1000, 1000, 1000, 501]);
    assert_eq!(steps[0].link.busy(), [(0, 200.0), (999, 100.0)]);
    assert_eq!(
        (steps[3].start, steps[3].link.busy()),
        (at(8000), &[(500, 100.0)][..])
    );
}

#[test]
fn disorder_within_the_lateness_changes_nothing() {
    let mut random = Pcg64::seed_from_u64(1);
    let mut times: Vec<i64> = (0..50_000).map(|_| random.random_range(0..5000)).collect();
    times.sort_unstable();
    let ordered = measure(settings(), times.clone());
    times
        .chunks_mut(1500)
        .for_each(|chunk| chunk.shuffle(&mut random));
    assert_eq!(measure(settings(), times), ordered);
}

#[test]
fn one_wrong_time_costs_one_packet() {
    let (clean, _) = measure(settings(), 0..5000);
    for wrong in [-10 * YEAR, 100, 10 * YEAR] {
        let (steps, totals) = measure(settings(), (0..3000).chain([wrong]).chain(3000..5000));
        assert_eq!(steps, clean);
        assert_eq!(
            (totals.all.packets, totals.misplaced, totals.jumps),
            (5001, 1, 0)
        );
    }
}

#[test]
fn an_early_packet_makes_no_other_late() {
    let (steps, totals) = measure(settings(), (0..1000).chain([1150]).chain(1000..5000));
    assert_eq!(totals.misplaced, 0);
    assert_eq!(steps[1].link.busy()[150], (150, 200.0));
}

#[test]
fn a_jump_either_way_is_a_break() {
    for (jump, away) in [
        (100 * YEAR, Span::from_millis(100 * YEAR as u64 - 1499)),
        (-YEAR, Span::ZERO),
    ] {
        let (steps, totals) = measure(settings(), (0..1500).chain(jump..jump + 1500));
        assert_eq!(lengths(&steps), [1000, 500, 1000, 500]);
        assert_eq!(
            steps
                .iter()
                .map(|step| step.break_before)
                .collect::<Vec<_>>(),
            [None, None, Some(away), None]
        );
        assert_eq!((totals.jumps, totals.misplaced), (1, 0));
    }
}

#[test]
fn packets_years_apart_all_find_a_slot() {
    let (steps, totals) = measure(settings(), (0..600).map(|n| n * YEAR / 4));
    assert_eq!(lengths(&steps), [1; 600]);
    assert_eq!((totals.jumps, totals.misplaced), (599, 0));
}

#[test]
fn joined_silence_comes_in_one_piece() {
    let (steps, _) = measure(
        MeterSettings {
            silence: SilenceHandling::Joined,
            ..settings()
        },
        [0, 3_000_400],
    );
    assert_eq!(lengths(&steps), [1000, 2_999_000, 401]);
}

#[test]
fn ticks_close_an_idle_links_steps_and_an_outage_is_not_silence() {
    let (mut meter, mut steps) = (Meter::new(settings()), Vec::new());
    let mut out = |step| steps.push(step);
    [0, 1100, 2499]
        .into_iter()
        .for_each(|now| meter.tick(at(now), &mut out));
    meter.lost(7);
    meter.finish(&mut out);
    [60_000, 61_300]
        .into_iter()
        .for_each(|now| meter.tick(at(now), &mut out));
    assert_eq!(lengths(&steps), [1000, 1000, 500, 1000]);
    assert_eq!(steps[2].coverage.lost, 7);
    assert_eq!(steps[3].break_before, Some(Span::from_millis(57_501)));
}

#[test]
fn classes_add_up_to_the_link_with_its_overhead() {
    let classes = vec![
        ClassRule {
            vlans: vec![1],
            ..ClassRule::default()
        },
        ClassRule::default(),
    ];
    let (mut meter, mut steps) = (
        Meter::new(MeterSettings {
            classes,
            overhead: 24,
            ..settings()
        }),
        Vec::new(),
    );
    let mut out = |step| steps.push(step);
    for vlan in [Some(1), Some(2), None] {
        meter.packet(
            &Packet {
                vlan,
                ..Packet::bare(at(0), 76)
            },
            &mut out,
        );
    }
    meter.finish(&mut out);
    assert_eq!(
        meter.totals.classes,
        [
            PacketsAndBytes {
                packets: 1,
                bytes: 100
            },
            PacketsAndBytes {
                packets: 2,
                bytes: 200
            }
        ]
    );
    assert_eq!(
        steps[0]
            .classes
            .iter()
            .map(|class| class.bytes())
            .collect::<Vec<_>>(),
        [100.0, 200.0]
    );
    assert_eq!(steps[0].link.bytes(), 300.0);
}
