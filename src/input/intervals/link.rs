//! The one link that some exports are about: its series chosen, and those of several files joined.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    Export, ExportFault, ExportSummary, Interval, IntervalSeries,
    assemble::{UnknownTime, moment},
    fault::listed,
    spread::{self, FLOW_STEP, MAX_FLOW_SILENCE},
};
use crate::{
    input::{Direction, Finding, FindingKind, FlowLog, TableOptions},
    units::{Span, grouped},
};

pub struct ExportedLink {
    /// One, or `in` and `out`.
    pub series: Vec<IntervalSeries>,
    pub summary: ExportSummary,
    /// Whether all files are plain tables of time and bytes.
    pub is_plain: bool,
    pub warnings: Vec<String>,
}

/// What the rows of several files mean where they cover the same time.
#[derive(Clone, Copy, PartialEq)]
enum OverlapRule {
    /// Flows that last from one file into the next.
    Flows,
    /// Plain tables of several sources, which are added up with a warning.
    Sources,
    Refused,
}

impl ExportedLink {
    /// `exports` is not empty.
    pub fn of(mut exports: Vec<Export>, options: &TableOptions) -> Result<Self, ExportFault> {
        let is_plain = exports.iter().all(|export| export.is_plain);
        let rule = match exports.iter().all(|export| export.flows.is_some()) {
            true => OverlapRule::Flows,
            false if is_plain => OverlapRule::Sources,
            false => OverlapRule::Refused,
        };
        let (mut all, mut warnings) = (Vec::new(), Vec::new());
        for export in &mut exports {
            all.append(&mut one_link(std::mem::take(&mut export.series), options)?);
            warnings.append(&mut export.warnings);
        }
        let all = if is_plain {
            all
        } else {
            one_link(all, options)?
        };
        let mut by_direction: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let has_directions = all.iter().all(|series| series.direction.is_some());
        for series in all {
            let direction = series.direction.filter(|_| has_directions);
            by_direction.entry(direction).or_default().push(series);
        }
        if let Some(wanted) = options.direction.only().filter(|_| has_directions) {
            by_direction.retain(|direction, _| *direction == Some(wanted));
            if by_direction.is_empty() {
                return Err(ExportFault::NoSuchDirection(wanted));
            }
        }
        let mut series = Vec::new();
        for (direction, parts) in by_direction {
            let joined = join(parts, rule, &mut warnings)?;
            series.push(IntervalSeries {
                direction,
                ..joined
            });
        }
        let longest = |of: fn(&IntervalSeries) -> Span| series.iter().map(of).max();
        let format = exports[0].format;
        let flows = (rule == OverlapRule::Flows).then(|| {
            let logs = exports.into_iter().filter_map(|export| export.flows);
            let flows = logs.flat_map(|log| log.flows).collect();
            Arc::new(FlowLog::new(flows, Vec::new()))
        });
        let rows = (flows.as_ref()).map_or(series[0].intervals.len(), |log| log.flows.len());
        let summary = ExportSummary {
            format,
            link: series[0].link.clone(),
            rows: rows as u64,
            step: longest(|series| series.step).unwrap_or_default(),
            averaged_over: longest(|series| series.averaged_over).unwrap_or_default(),
            unit: series[0].unit.clone(),
            directions: series.iter().filter_map(|it| it.direction).collect(),
            flows,
        };
        Ok(Self {
            series,
            summary,
            is_plain,
            warnings,
        })
    }
}

/// Fails if `series` are of several links. `--series eth1` prefers eth1 to eth10 and eth1.100.
fn one_link(
    mut series: Vec<IntervalSeries>,
    options: &TableOptions,
) -> Result<Vec<IntervalSeries>, ExportFault> {
    let wanted = options.series.as_deref().unwrap_or_default().to_lowercase();
    let is_between = |c: char| !c.is_alphanumeric() && !"./-_#".contains(c);
    let is_whole = |series: &IntervalSeries| {
        let link = series.link.to_lowercase();
        link.match_indices(&wanted).any(|(at, _)| {
            let (before, after) = (&link[..at], &link[at + wanted.len()..]);
            before.chars().next_back().is_none_or(is_between)
                && after.chars().next().is_none_or(is_between)
        })
    };
    let is_same = |series: &IntervalSeries| series.link.to_lowercase() == wanted;
    let preferences: [&dyn Fn(&IntervalSeries) -> bool; 2] = [&is_whole, &is_same];
    for is_better in preferences {
        if !wanted.is_empty() && series.iter().any(is_better) {
            series.retain(is_better);
        }
    }
    let has_directions = series.iter().all(|it| it.direction.is_some());
    let mut names: Vec<_> = (series.iter())
        .map(|it| match it.direction.filter(|_| !has_directions) {
            Some(direction) => super::name::joined([&it.link, Direction::key(direction)]),
            None => it.link.clone(),
        })
        .collect();
    names.sort_unstable();
    names.dedup();
    match names.len() {
        ..=1 => Ok(series),
        _ => Err(ExportFault::SeveralSeries(listed(
            names.iter().map(String::as_str),
        ))),
    }
}

/// One series from its `parts`, each from another file.
fn join(
    mut parts: Vec<IntervalSeries>,
    rule: OverlapRule,
    warnings: &mut Vec<String>,
) -> Result<IntervalSeries, ExportFault> {
    parts.sort_by_key(|part| part.intervals[0].start);
    let mut parts = parts.into_iter();
    let mut whole = parts.next().ok_or(ExportFault::NoValues)?;
    let (mut unknown, mut repeated, mut added) = (UnknownTime::default(), 0, Vec::new());
    for mut part in parts {
        whole.findings.append(&mut part.findings);
        whole.step = whole.step.max(part.step);
        whole.averaged_over = whole.averaged_over.max(part.averaged_over);
        let end = whole.intervals[whole.intervals.len() - 1].end();
        // Stamps slip, so an interval belongs to the time that its middle is in.
        let middle = |it: &Interval| it.start + Span::from_nanos(it.length.nanos() / 2);
        let shared = part.intervals.partition_point(|it| middle(it) < end);
        let is_new = |it: &&Interval| {
            let found = (whole.intervals).binary_search_by_key(&it.start, |known| known.start);
            found.is_err() || found.is_ok_and(|at| whole.intervals[at].bytes != it.bytes)
        };
        let differing = part.intervals[..shared].iter().filter(is_new).count();
        match rule {
            OverlapRule::Flows if differing > 0 || shared == 0 => added.push(part.intervals),
            OverlapRule::Sources if differing > 0 => added.push(part.intervals),
            // The first and the last row of an export are often incomplete.
            OverlapRule::Refused if differing > 2 => {
                return Err(ExportFault::FilesOverlap(moment(part.intervals[0].start)));
            }
            _ => {
                repeated += shared as u64;
                if let Some(first) = part.intervals.get_mut(shared) {
                    if first.start.since(end) * 2 < part.step && first.end() > end {
                        (first.start, first.length) = (end, first.end().since(end));
                    }
                    unknown.add(end, first.start);
                }
                whole.intervals.extend(&part.intervals[shared..]);
            }
        }
    }
    if !added.is_empty() {
        let (step, max_silence) = match rule {
            OverlapRule::Flows => (FLOW_STEP, MAX_FLOW_SILENCE),
            _ => {
                warnings.push("the tables cover the same time, and were added up".to_owned());
                (whole.step, Span::ZERO)
            }
        };
        let all = added.into_iter().flatten().chain(whole.intervals);
        unknown = UnknownTime::default();
        whole.intervals = spread::sum(all, step, max_silence, &mut unknown);
    }
    whole.findings.extend(unknown.finding());
    whole.findings.extend((repeated > 0).then(|| {
        let count = grouped(repeated);
        let text = format!("rows that are in two of the files ({count}) count once");
        Finding::repaired(FindingKind::Duplicates, text)
    }));
    Ok(whole)
}
