//! Adds up intervals that overlap, such as flow records, with each spread evenly over its length.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;

use super::{
    assemble::{MAX_BYTES, RawSeries, UnknownTime},
    fault::{ExportFault, quoted},
    series::{Interval, IntervalSeries, median_length},
};
use crate::{
    input::{Direction, table::zone},
    units::{Span, Timestamp},
};

/// Most flow logs give their times to the second.
pub const FLOW_STEP: Span = Span::from_secs(1);
/// Longer without any flow, and the exporter was down or a file is missing.
pub const MAX_FLOW_SILENCE: Span = Span::from_secs(3600);

/// The load of each link and direction. Flows of no known direction count in both.
pub fn flow_series(
    raw: Vec<RawSeries>,
    zone: Option<&TimeZone>,
) -> Result<Vec<IntervalSeries>, ExportFault> {
    let mut links: BTreeMap<String, BTreeMap<Option<Direction>, Vec<Interval>>> = BTreeMap::new();
    for RawSeries { name, samples, .. } in raw {
        if let Some(negative) = samples.iter().find(|sample| sample.value < 0.0) {
            return Err(ExportFault::MixedSigns(quoted(&name.full), negative.time));
        }
        if let Some(huge) = samples.iter().find(|sample| sample.value > MAX_BYTES) {
            return Err(ExportFault::TooManyBytes(quoted(&name.full), huge.time));
        }
        let flows = links.entry(name.link).or_default().entry(name.direction);
        flows
            .or_default()
            .extend(samples.into_iter().map(|sample| Interval {
                start: zone.map_or(sample.time, |zone| {
                    Timestamp::from_nanos(zone::instants(zone, sample.time.nanos())[0])
                }),
                length: sample.length,
                bytes: sample.value,
            }));
    }
    let mut series = Vec::new();
    for (link, flows) in &links {
        let directions: Vec<_> = match flows.keys().any(Option::is_some) {
            true => Direction::ALL.map(Some).into(),
            false => vec![None],
        };
        for direction in directions {
            // The other direction's flows carry no bytes here, but show that the link was watched.
            let all = flows.iter().flat_map(|(of, flows)| {
                let share = f64::from(of.is_none() || *of == direction);
                flows.iter().map(move |flow| Interval {
                    bytes: share * flow.bytes,
                    ..*flow
                })
            });
            let mut unknown = UnknownTime::default();
            let own = flows.get(&direction).or(flows.get(&None));
            series.push(IntervalSeries {
                link: link.clone(),
                direction,
                step: FLOW_STEP,
                intervals: sum(all, FLOW_STEP, MAX_FLOW_SILENCE, &mut unknown),
                findings: unknown.finding().into_iter().collect(),
                unit: "bytes".to_owned(),
                averaged_over: median_length(own.map_or(&[], Vec::as_slice)).max(FLOW_STEP),
            });
        }
    }
    Ok(series)
}

/// The sum of `intervals`, with their edges rounded to multiples of `step`. Time that none covers
/// is silence up to `max_silence`, and unknown if longer. So is time under an interval of NaN bytes.
pub fn sum(
    intervals: impl Iterator<Item = Interval>,
    step: Span,
    max_silence: Span,
    unknown: &mut UnknownTime,
) -> Vec<Interval> {
    let nanos = i128::from(step.nanos());
    let index = |time: Timestamp| (i128::from(time.nanos()) + nanos / 2).div_euclid(nanos);
    let time = |index: i128| {
        Timestamp::from_nanos((index * nanos).clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    };
    // At each edge, the change in bytes per step and in the numbers of known and unknown intervals.
    let mut changes: BTreeMap<i128, (f64, i64, i64)> = BTreeMap::new();
    for interval in intervals {
        let start = index(interval.start);
        let end = index(interval.end()).max(start + 1);
        let bytes = interval.bytes / (end - start) as f64;
        for (edge, sign) in [(start, 1), (end, -1)] {
            let change = changes.entry(edge).or_default();
            match bytes.is_nan() {
                true => change.2 += sign,
                false => *change = (change.0 + sign as f64 * bytes, change.1 + sign, change.2),
            }
        }
    }
    let (mut sum, mut bytes, mut open, mut lost) = (Vec::new(), 0_f64, 0, 0);
    for ((&from, change), &to) in changes.iter().zip(changes.keys().skip(1)) {
        open += change.1;
        lost += change.2;
        // Starting afresh when nothing is open keeps rounding errors from adding up.
        bytes = if open == 0 {
            0.0
        } else {
            (bytes + change.0).max(0.0)
        };
        let (start, length) = (time(from), time(to).since(time(from)));
        if lost > 0 || open == 0 && length > max_silence {
            unknown.add(start, time(to));
        } else if length > Span::ZERO {
            let bytes = bytes * (to - from) as f64;
            sum.push(Interval {
                start,
                length,
                bytes,
            });
        }
    }
    sum
}
