//! When and who in an operator's words, for the text report and the page.

use super::{
    answer::Fact,
    report::{BurstReport, Report},
    tables::{ReportTable, or_dash},
};
use crate::{
    forecast::Method,
    measure::QueueLimit,
    units::{Probability, Timestamp},
};

/// The most talkers, services or transfers that are named in a line.
const MAX_NAMED: usize = 3;

/// What must be read with the headline: that its figure is of elastic traffic, or hides a busy period.
pub fn caveat(report: &Report) -> Option<String> {
    elastic(report).or_else(|| busy_period(report))
}

fn elastic(report: &Report) -> Option<String> {
    let elastic = report.elastic.as_ref()?;
    let (share, rest) = (
        Probability::describe(elastic.share),
        elastic.rest_required_bytes_per_second,
    );
    let way = (elastic.direction).map_or(String::new(), |it| format!(" {it}bound"));
    Some(format!(
        "But {share} of the traffic is elastic: it takes whatever there is. The rest needs {rest}{way}."
    ))
}

fn busy_period(report: &Report) -> Option<String> {
    let period = (*report.busiest)?.period;
    let length = period.end.since(period.start);
    let verdict = match report.link.summary.capacity {
        Some(has) if period.required > has => {
            format!(": {} more than it has", period.required - has)
        }
        _ => String::new(),
    };
    period.stands_out.then(|| {
        format!(
            "Its busiest period, the {length} from {}, needs {}{verdict}.",
            clock(period.start, "%Y-%m-%d %H:%M:%S UTC"),
            period.required
        )
    })
}

/// The lines on the worst burst and on elastic traffic, for under the headline.
pub fn facts(report: &Report) -> Vec<Fact> {
    let mut facts = Vec::new();
    if let Some(burst) = report.bursts.first() {
        let start = clock(burst.start, "%Y-%m-%d %H:%M:%S%.3f UTC");
        let (length, peak) = (burst.length, burst.peak_bytes_per_second);
        let way = (burst.direction).map_or(String::new(), |it| format!(" ({})", it.key()));
        let when = format!("the worst burst{way}: {start}, for {length} at up to {peak}");
        facts.push(("When", when));
        if let Some(sender) = burst.sender {
            let with = (report.link.summary.required.get(Method::Replay)).filter(|_| {
                report
                    .link
                    .summary
                    .direction
                    .is_none_or(|it| burst.direction == Some(it))
            });
            let without = sender.required_without_bytes_per_second.map(|needs| {
                let with = with.filter(|with| *with > needs * 1.01);
                let with = with
                    .map(|with| format!(" instead of {with}"))
                    .unwrap_or_default();
                format!("; in hindsight, without that sender the link needed {needs}{with}")
            });
            let (address, share) = (sender.address, Probability::describe(sender.share));
            let without = without.unwrap_or_default();
            facts.push(("Who", format!("{address} sent {share} of it{without}")));
        }
    }
    let transfers = report.elastic.iter().flat_map(|elastic| &elastic.transfers);
    let named = transfers.map(|it| format!("{} to {} ({})", it.source, it.destination, it.bytes));
    facts.extend(list(named).map(|list| ("Elastic", list)));
    facts
}

/// `None` without a burst.
pub fn table(report: &Report) -> Option<ReportTable> {
    let (bursts, link) = (&*report.bursts, &report.link.summary);
    let worst = bursts.first()?;
    let date = |burst: &BurstReport| clock(burst.start, "%F");
    let time_format = match bursts.iter().all(|burst| date(burst) == date(worst)) {
        true => "%H:%M:%S%.3f",
        false => "%m-%d %H:%M:%S%.3f",
    };
    let has_senders = bursts.iter().any(|burst| burst.sender.is_some());
    let row = |burst: &BurstReport| {
        let way = (burst.direction).map_or(String::new(), |it| format!(" {}", it.key()));
        let mut cells = vec![
            clock(burst.start, time_format) + &way,
            burst.length.to_string(),
            burst.peak_bytes_per_second.to_string(),
            match link.objective.limit {
                _ if !worst.is_at_capacity => burst.bytes.to_string(),
                QueueLimit::Delay(_) => burst.delay_seconds.to_string(),
                QueueLimit::Buffer(_) => burst.queue_bytes.to_string(),
            },
        ];
        if has_senders {
            cells.extend([
                or_dash(burst.sender.map(|sender| sender.address)),
                or_dash(burst.sender.map(|it| Probability::describe(it.share))),
                or_dash(
                    burst
                        .sender
                        .and_then(|it| it.required_without_bytes_per_second),
                ),
            ]);
        }
        cells
    };
    let (title, measure) = match worst.is_at_capacity {
        true => ("Worst bursts", "queue"),
        false => ("Largest bursts", "size"),
    };
    let mut header = vec!["start", "length", "peak", measure];
    if has_senders {
        header.extend(["sender", "share", "need without it"]);
    }
    Some(ReportTable {
        title,
        header,
        rows: bursts.iter().map(row).collect(),
    })
}

/// What a burst was made of.
pub fn breakdown(burst: &BurstReport) -> Vec<Fact> {
    let entry = |name: String, share| format!("{name} ({})", Probability::describe(share));
    let talkers = burst.talkers.iter().map(|talker| {
        let to = (talker.destination.zip(talker.protocol.as_ref()))
            .map_or("many".to_owned(), |(to, protocol)| {
                format!("{to} by {protocol}")
            });
        entry(format!("{} to {to}", talker.source), talker.share)
    });
    let services = burst.services.iter().map(|service| {
        let port = service.port.map(|port| format!("/{port}"));
        entry(
            service.protocol.clone() + &port.unwrap_or_default(),
            service.share,
        )
    });
    let dscp = (burst.dscp.iter()).map(|it| entry(it.dscp.to_string(), it.share));
    let queue = format!(
        "{} or {}, had nothing been dropped",
        burst.queue_bytes, burst.delay_seconds
    );
    let lines = [
        ("Queue", burst.is_at_capacity.then_some(queue)),
        ("Talkers", list(talkers)),
        ("Services", list(services)),
        ("DSCP", list(dscp)),
    ];
    let lines = lines.into_iter();
    lines
        .filter_map(|(label, text)| Some((label, text?)))
        .collect()
}

fn list(entries: impl Iterator<Item = String>) -> Option<String> {
    entries
        .take(MAX_NAMED)
        .reduce(|list, entry| format!("{list}, {entry}"))
}

/// In a `strftime` format; or in seconds, where the input has no dates.
fn clock(time: Timestamp, format: &str) -> String {
    match jiff::Timestamp::from_nanosecond(time.nanos().into()) {
        Ok(date) if time.is_dated() => date.strftime(format).to_string(),
        _ => format!("{:.3} s", time.seconds()),
    }
}
