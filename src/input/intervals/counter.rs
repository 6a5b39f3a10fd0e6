//! Running totals into intervals, across wraps, resets and missed polls.

use super::{
    assemble::{UnknownTime, moment},
    name::CounterName,
    series::{Interval, RawSample},
    steps,
};
use crate::{
    input::{
        Finding, FindingKind,
        table::{ValueUnit, rising::MODULUS_32},
    },
    units::{Rate, grouped},
};

/// The polls on either side of a fall whose rates say what traffic is plausible.
const NEIGHBOURS: usize = 24;
/// A wrap may imply up to this many times the highest of those rates. More is a reset.
const MAX_RATE_FACTOR: f64 = 1.5;
/// Up to two polls in a row may be missed. A longer average would flatten the daily peak.
const MAX_STEPS_BRIDGED: f64 = 3.5;

/// 32 if the counter may be that narrow, and otherwise 64.
pub fn width(samples: &[RawSample], name: Option<CounterName>, unit: ValueUnit) -> i32 {
    let is_wide = samples.iter().any(|sample| sample.value >= MODULUS_32);
    match is_wide || name == Some(CounterName::Bits64) || unit != ValueUnit::BYTES {
        true => 64,
        false => 32,
    }
}

/// Whether `values` reach into the lowest and the highest eighth of 32 bits, and not beyond.
pub fn fills_32_bits(values: impl Iterator<Item = f64>) -> bool {
    let range = (f64::MAX, 0_f64);
    let (low, high) = values.fold(range, |(low, high), value| {
        (low.min(value), high.max(value))
    });
    low < MODULUS_32 / 8.0 && (0.875 * MODULUS_32..MODULUS_32).contains(&high)
}

/// Whether `values` fill 32 bits, and their differences as a counter vary far less than they do.
pub fn wraps_often(values: &[f64]) -> bool {
    let roughness = |values: &[f64]| {
        let changes = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        changes.sum::<f64>()
    };
    let rises = values
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).rem_euclid(MODULUS_32));
    values.len() > NEIGHBOURS
        && fills_32_bits(values.iter().copied())
        && 2.0 * roughness(&rises.collect::<Vec<_>>()) < roughness(values)
}

/// The rise between each two polls of a counter of `width` bits.
pub fn differences(
    mut polls: Vec<RawSample>,
    width: i32,
    unknown: &mut UnknownTime,
    findings: &mut Vec<Finding>,
) -> Vec<Interval> {
    polls.retain(|poll| !poll.value.is_nan());
    drop_failed_polls(&mut polls);
    drop_stale_polls(&mut polls);
    let (steps, modulus) = (steps::between(&polls), 2_f64.powi(width));
    let expected = steps::expected(&steps);
    let rise = |index: usize| polls[index + 1].value - polls[index].value;
    // In bytes per second. `None` where the counter falls at every poll nearby.
    let plausible = |index: usize| {
        let near = index.saturating_sub(NEIGHBOURS)..steps.len().min(index + NEIGHBOURS + 1);
        let rates = near.map(|near| rise(near) / steps[near].seconds());
        let highest = rates.filter(|rate| *rate >= 0.0).reduce(f64::max)?;
        Some(MAX_RATE_FACTOR * highest)
    };
    let (mut intervals, mut wraps, mut resets) = (Vec::new(), 0, Vec::new());
    for (index, &length) in steps.iter().enumerate() {
        let (start, mut bytes) = (polls[index].time, rise(index));
        let most = || plausible(index).map(|rate| rate * length.seconds());
        let is_too_long = steps::skips_a_row(length, expected[index])
            && (length.seconds() > MAX_STEPS_BRIDGED * expected[index].seconds()
                || width == 32 && most().is_none_or(|most| most > modulus));
        if is_too_long {
            unknown.add(start, start + length);
        }
        if bytes < 0.0 {
            bytes += modulus;
            // Near the modulus, the rises understate the traffic, as the
            // larger differences are the ones that wrap.
            let is_wrap = match most() {
                Some(most) if most < modulus / 2.0 => {
                    bytes <= most || width == 32 && polls[index + 1].value > most
                }
                _ => width == 32,
            };
            if !is_wrap {
                resets.extend((!is_too_long || width == 64).then_some(start));
                continue;
            }
            wraps += u64::from(!is_too_long);
        }
        intervals.extend((!is_too_long).then_some(Interval {
            start,
            length,
            bytes,
        }));
    }
    findings.extend((wraps > 0).then(|| wrap_finding(wraps, width, &intervals)));
    findings.extend(resets.first().map(|first| {
        let text = format!(
            "the counter began again ({} in all, the first after {}); the interval of each reset \
             is left out as unknown",
            grouped(resets.len() as u64),
            moment(*first)
        );
        Finding::repaired(FindingKind::CounterReset, text)
    }));
    intervals
}

/// Some pollers write 0 when they get no answer. The whole counter would then pass for the traffic
/// of the next interval. A true 0 is followed by values as small as the rises after it.
fn drop_failed_polls(polls: &mut Vec<RawSample>) {
    const MAX_FIRST_RISE_FACTOR: f64 = 100.0;
    let (mut kept, mut before) = (Vec::with_capacity(polls.len()), None);
    let mut runs = polls
        .chunk_by(|a, b| (a.value == 0.0) == (b.value == 0.0))
        .peekable();
    while let Some(run) = runs.next() {
        let has_failed = runs
            .peek()
            .filter(|_| run[0].value == 0.0)
            .is_some_and(|after| {
                let rises = after
                    .windows(2)
                    .take(NEIGHBOURS)
                    .map(|pair| pair[1].value - pair[0].value);
                let is_too_high = |rise| after[0].value > MAX_FIRST_RISE_FACTOR * rise;
                before.is_some_and(|before| after[0].value >= before)
                    || rises.reduce(f64::max).is_some_and(is_too_high)
            });
        if !has_failed {
            kept.extend(run);
            before = Some(run[run.len() - 1].value);
        }
    }
    *polls = kept;
}

/// A counter that is read more often than it is updated stands still and then jumps, at a steady
/// pace. Each jump would pass for a burst, so only the polls that saw a new value are kept.
fn drop_stale_polls(polls: &mut Vec<RawSample>) {
    let changes = polls
        .windows(2)
        .filter(|pair| pair[0].value != pair[1].value);
    let fresh: Vec<_> = changes.map(|pair| pair[1]).collect();
    if 3 * fresh.len() <= 2 * polls.len() && steps::is_slower_and_regular(&fresh, polls) {
        *polls = fresh;
    }
}

fn wrap_finding(wraps: u64, width: i32, intervals: &[Interval]) -> Finding {
    let text = format!(
        "the {width}-bit counter wrapped ({} in all)",
        grouped(wraps)
    );
    if width == 64 {
        return Finding::repaired(FindingKind::CounterWrap, text);
    }
    let step = steps::usual(intervals.iter().map(|each| each.length).collect());
    let limit = Rate::from_bytes_per_second(MODULUS_32 / step.seconds());
    let is_near_limit = intervals.iter().any(|each| each.bytes > MODULUS_32 / 2.0);
    let (likelihood, remedy) = match is_near_limit {
        true => ("may have wrapped twice between polls, as it does", "poll"),
        false => (
            "would wrap twice between polls, unseen,",
            "if the link gets there, poll",
        ),
    };
    Finding {
        kind: FindingKind::CounterWrap,
        text: format!(
            "{text}; it {likelihood} above {limit}; {remedy} the 64-bit counters ifHCInOctets and \
             ifHCOutOctets"
        ),
        repaired: !is_near_limit,
    }
}
