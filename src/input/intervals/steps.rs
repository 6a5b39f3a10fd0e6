//! How far apart rows are meant to be, which tells a late row from a missing one.

use super::series::RawSample;
use crate::units::Span;

/// This many like steps in a row are a polling interval. Missing rows seldom make so many by chance.
const MIN_RUN: usize = 8;

/// Within a quarter of `usual`.
fn is_like(step: Span, usual: Span) -> bool {
    step.nanos().abs_diff(usual.nanos()) <= usual.nanos() / 4
}

/// Whether a step is nearer to two intervals than a late poll would be.
pub fn skips_a_row(step: Span, expected: Span) -> bool {
    step.seconds() > 1.75 * expected.seconds()
}

pub fn between(samples: &[RawSample]) -> Vec<Span> {
    let pairs = samples.windows(2);
    pairs.map(|pair| pair[1].time.since(pair[0].time)).collect()
}

/// Whether `some` of `all` samples come at a longer interval of their own.
pub fn is_slower_and_regular(some: &[RawSample], all: &[RawSample]) -> bool {
    let steps = between(some);
    steps.len() >= 2 * MIN_RUN
        && regularity(&steps, &expected(&steps)) > 0.9
        && !is_like(median(&between(all)), median(&steps))
}

pub fn median(steps: &[Span]) -> Span {
    let mut steps = steps.to_vec();
    match steps.len() {
        0 => Span::ZERO,
        count => *steps.select_nth_unstable((count - 1) / 2).1,
    }
}

/// The polling interval at each of `steps`: that of its run, or else the longer of the runs on
/// either side. Round-robin databases keep older rows at longer intervals.
pub fn expected(steps: &[Span]) -> Vec<Span> {
    let mut expected = Vec::with_capacity(steps.len());
    let (mut start, mut latest) = (0, None);
    while let Some(&first) = steps.get(start) {
        let like = steps[start..]
            .iter()
            .take_while(|step| is_like(**step, first));
        let end = start + like.count();
        if end - start >= MIN_RUN {
            let usual = median(&steps[start..end]);
            expected.resize(start, usual.max(latest.unwrap_or(usual)));
            expected.resize(end, usual);
            latest = Some(usual);
        }
        start = end;
    }
    expected.resize(steps.len(), latest.unwrap_or_else(|| median(steps)));
    expected
}

/// The share of `steps` that are like the `expected` ones.
pub fn regularity(steps: &[Span], expected: &[Span]) -> f64 {
    let like = (steps.iter().zip(expected)).filter(|(step, expected)| is_like(**step, **expected));
    like.count() as f64 / steps.len().max(1) as f64
}

/// The shortest length that a fifth of `lengths` are like, as a round figure if they slip.
pub fn usual(mut lengths: Vec<Span>) -> Span {
    lengths.sort_unstable();
    let like = |length: Span| {
        let from = lengths.partition_point(|each| *each < length && !is_like(*each, length));
        let to = lengths.partition_point(|each| *each < length || is_like(*each, length));
        &lengths[from..to]
    };
    let mut deciles = (1..10).filter_map(|tenths| lengths.get(lengths.len() * tenths / 10));
    let common = deciles
        .find_map(|length| Some(like(*length)).filter(|like| 5 * like.len() >= lengths.len()));
    let common = common.unwrap_or(&lengths);
    let usual = median(common);
    let exact = common.iter().filter(|length| **length == usual).count();
    let round = [60_000, 1000, 1].into_iter().find_map(|millis| {
        let unit = Span::from_millis(millis);
        let round = unit * (usual.seconds() / unit.seconds()).round() as u64;
        (round.nanos().abs_diff(usual.nanos()) <= usual.nanos() / 50).then_some(round)
    });
    round
        .filter(|_| 10 * exact < 9 * common.len())
        .unwrap_or(usual)
}
