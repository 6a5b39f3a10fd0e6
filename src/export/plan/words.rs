//! The sentences and tables that the text and the page share.

use super::PlanReport;
use crate::{
    export::{
        answer::Fact,
        tables::{ReportTable, or_dash},
    },
    plan::{
        BurstProfile, BurstSenders, LinkPlan, PlanBacktest, PlanDate, PlanSettings, PlanStatus,
        WEEK,
    },
    units::{Probability, Rate, rounded},
};

/// A longer horizon lists every second or every fourth week, and so on.
const MAX_LISTED_WEEKS: usize = 13;

/// The share of a month that must be known for its percentile to be quoted.
const MIN_KNOWN_MONTH: f64 = 0.9;

const AVERAGES_ONLY: &str = "this covers averages only; bursts within them need more, often several times as much. Give --bursts with a short capture of the busy hour";

pub fn title(plan: &LinkPlan) -> String {
    match plan.direction {
        Some(direction) => format!("{} ({})", plan.name, direction.key()),
        None => plan.name.clone(),
    }
}

/// One sentence, without its subject.
pub fn headline(plan: &LinkPlan, settings: &PlanSettings) -> String {
    let least = if plan.ceiling.is_some() {
        "at least "
    } else {
        ""
    };
    let needs = format!(
        "needs {least}{} for the {} from {}",
        plan.needs(),
        horizon(settings),
        plan.start
    );
    let Some((status, has)) = plan.status.zip(plan.capacity) else {
        return needs;
    };
    let dates = plan.runs_out.unwrap_or_default();
    let outcome = match (status, dates.expected, dates.earliest) {
        (PlanStatus::Full, ..) => "it is full already".to_owned(),
        (_, Some(date), _) => format!("it runs out around {date}"),
        (_, _, Some(date)) if date == plan.start => "it may run out in any week".to_owned(),
        (_, _, Some(date)) => format!("it may run out from {date} on"),
        (PlanStatus::AtRisk, ..) => "it should last, but with too little margin".to_owned(),
        (PlanStatus::CannotTell, ..) => "this history cannot tell whether it lasts".to_owned(),
        _ if settings.bursts.is_some() => "it lasts".to_owned(),
        _ => "it lasts, by its averages".to_owned(),
    };
    format!("{needs}, and has {has}: {outcome}")
}

/// In weeks, where it is a whole number of them.
fn horizon(settings: &PlanSettings) -> String {
    match settings.weeks() {
        weeks @ 2.. if WEEK * weeks as u64 == settings.horizon => format!("{weeks} weeks"),
        _ => settings.horizon.to_string(),
    }
}

pub fn status(status: Option<PlanStatus>) -> &'static str {
    match status {
        Some(PlanStatus::Full) => "Full",
        Some(PlanStatus::RunsOut) => "Runs out",
        Some(PlanStatus::AtRisk) => "At risk",
        Some(PlanStatus::CannotTell) => "Cannot tell",
        Some(PlanStatus::Lasts) => "Lasts",
        None => "No capacity given",
    }
}

/// Such as `95th percentile`.
pub fn percentile(settings: &PlanSettings) -> String {
    let number = settings.percentile.to_string();
    let ending = match number.chars().last() {
        Some('1') => "st",
        Some('2') => "nd",
        Some('3') => "rd",
        _ => "th",
    };
    format!("{number}{ending} percentile")
}

pub fn facts(plan: &LinkPlan, settings: &PlanSettings) -> Vec<Fact> {
    let allowed = Probability::describe(1.0 - settings.percentile / 100.0);
    let load = format!(
        "{}; averages over {} should be above it at most {allowed} of the time",
        plan.required, plan.step
    );
    let bursts = settings
        .bursts
        .as_ref()
        .map(|bursts| with_bursts(bursts, plan.required));
    let runs_out = plan.runs_out.map(|dates| match dates.earliest {
        None => "not within the horizon".to_owned(),
        _ if dates.latest == Some(plan.start) => "it has already".to_owned(),
        Some(_) => {
            let [earliest, expected, latest] = [dates.earliest, dates.expected, dates.latest]
                .map(|date| run_out(plan, date, "beyond the horizon"));
            format!("earliest {earliest}; expected {expected}; latest {latest}")
        }
    });
    let yearly = Probability::describe(plan.growth_per_year.abs());
    let growth = match (settings.growth, plan.growth_per_year) {
        (Some(_), ..0.0) => {
            format!("a fall of {yearly} a year, as stated; the capacity does not count on it")
        }
        (Some(_), _) => format!("{yearly} a year, as stated"),
        (None, 0.0) => {
            "none assumed, since no rising trend would have forecast this link better".to_owned()
        }
        (None, _) => format!("{yearly} a year, a trend that has held on this link"),
    };
    let month = (plan
        .months
        .iter()
        .rfind(|month| month.known >= MIN_KNOWN_MONTH))
    .map(|month| format!("{} in {}, and ", month.percentile_95, month.month));
    let billed = format!(
        "95th percentile of {}{} over all the input",
        month.unwrap_or_default(),
        plan.percentile_95
    );
    let busy_hour = plan.busy_hour.map(|busy| {
        let (from, to) = (busy.hour, busy.hour + 1);
        format!(
            "{from:02}:00 to {to:02}:00 {}; on {}s it averages {}",
            zone(settings),
            busy.weekday,
            busy.mean
        )
    });
    let facts = [
        ("Plan for", Some(load)),
        ("From", Some(parts(plan))),
        ("Bursts", bursts.or(Some(AVERAGES_ONLY.to_owned()))),
        ("Runs out", runs_out),
        ("Growth", Some(growth)),
        ("Billed", Some(billed)),
        ("Busy hour", busy_hour),
        ("Record", Some(record(plan.record))),
    ];
    facts
        .into_iter()
        .filter_map(|(label, text)| Some((label, text?)))
        .collect()
}

pub fn zone(settings: &PlanSettings) -> &str {
    settings.time_zone.iana_name().unwrap_or("local time")
}

fn parts(plan: &LinkPlan) -> String {
    let parts = plan.parts;
    let factors = [
        (parts.recovery_factor, "for a return to its usual level"),
        (parts.growth_factor, "for growth"),
        (parts.margin_factor, "as a margin"),
    ];
    let added = factors.into_iter().filter(|(factor, _)| *factor >= 1.005);
    let added = added.map(|(factor, what)| format!(", plus {:.0}% {what}", 100.0 * (factor - 1.0)));
    format!("a level of {}{}", parts.level, added.collect::<String>())
}

fn with_bursts(bursts: &BurstProfile, load: Rate) -> String {
    let scaling = match bursts.senders {
        BurstSenders::Many => {
            "Many senders make its bursts, so they grow with the root of the load".to_owned()
        }
        BurstSenders::One => {
            "One sender makes most of its bursts, so they grow in step with the load".to_owned()
        }
        BurstSenders::Unknown => format!(
            "It does not show who makes its bursts; this is for many senders, and for one it is {}",
            bursts.required_for(BurstSenders::One, load)
        ),
    };
    format!(
        "{} at that load, {}. The capture needs {} at an average of {}. {scaling}",
        bursts.required_at(load),
        bursts.objective,
        bursts.required,
        bursts.mean
    )
}

fn record(record: Option<PlanBacktest>) -> String {
    let Some(record) = record else {
        return "none yet; the history is too short to try the method on".to_owned();
    };
    let nearly = match record.nearly_kept - record.kept {
        0 => String::new(),
        more => format!(" and {more} more nearly (passed up to twice as often as allowed)"),
    };
    format!(
        "of {} plans for {} weeks of this link's past, {} held{nearly}. They asked for {} times what was needed, and {:.0}% of their weeks fell in the band",
        record.plans,
        record.horizon_weeks,
        record.kept,
        rounded(record.cost),
        100.0 * record.weeks_in_band
    )
}

fn run_out(plan: &LinkPlan, date: Option<PlanDate>, otherwise: &str) -> String {
    match date {
        Some(date) if date == plan.start => "now".to_owned(),
        Some(date) => date.to_string(),
        None => otherwise.to_owned(),
    }
}

/// A link's caveats, and what was wrong with its input.
pub fn caveats(plan: &LinkPlan) -> Vec<String> {
    let caveats = plan.caveats.iter().map(|caveat| caveat.text.clone());
    caveats
        .chain(plan.findings.iter().map(|finding| finding.text.clone()))
        .collect()
}

pub fn weeks(plan: &LinkPlan) -> ReportTable {
    let stride = plan.weeks.len().div_ceil(MAX_LISTED_WEEKS).max(1);
    let rows = plan.weeks.iter().rev().step_by(stride).rev().map(|week| {
        let rates = [week.low, week.expected, week.high].map(|rate| rate.to_string());
        [week.start.to_string()].into_iter().chain(rates).collect()
    });
    ReportTable {
        title: "The coming weeks, with an 80% band",
        header: vec!["week from", "low", "expected", "high"],
        rows: rows.collect(),
    }
}

impl PlanReport {
    /// The first sentence for many links.
    pub(super) fn summary(&self) -> String {
        let count = |wanted: &[PlanStatus]| {
            let statuses = self.links.iter().filter_map(|plan| plan.status);
            statuses.filter(|status| wanted.contains(status)).count()
        };
        let (all, horizon) = (self.links.len(), horizon(&self.settings));
        match count(&PlanStatus::ALL) {
            0 => format!("Plans for {all} series over the next {horizon}"),
            _ => format!(
                "Of {all} series, {} full or running out within {horizon}, and {} at risk or in doubt",
                count(&[PlanStatus::Full, PlanStatus::RunsOut]),
                count(&[PlanStatus::AtRisk, PlanStatus::CannotTell])
            ),
        }
    }

    pub(super) fn ranking(&self) -> ReportTable {
        let has_capacity = self.links.iter().any(|plan| plan.capacity.is_some());
        let mut header = vec![
            "link", "needs", "level", "growth", "has", "status", "earliest", "expected",
        ];
        header.truncate(if has_capacity { 8 } else { 4 });
        // Labels that every link has, such as job=snmp, would only make the names long.
        let is_shared = |label: &&str| {
            let has = |plan: &LinkPlan| plan.name.split(',').any(|own| own == *label);
            label.contains('=') && self.links.iter().all(has)
        };
        let first = self
            .links
            .iter()
            .take(1)
            .flat_map(|plan| plan.name.split(','));
        let shared: Vec<_> = first.filter(is_shared).collect();
        let row = |plan: &LinkPlan| {
            let own = plan.name.split(',').filter(|label| !shared.contains(label));
            let name = Some(Vec::from_iter(own).join(",")).filter(|name| !name.is_empty());
            let title = title(plan).replacen(&plan.name, name.as_ref().unwrap_or(&plan.name), 1);
            let dates = plan.runs_out.unwrap_or_default();
            let mark = if plan.caveats.is_empty() { "" } else { " *" };
            let cells = [
                title + mark,
                plan.needs().to_string(),
                plan.parts.level.to_string(),
                format!("{:.0}%", 100.0 * plan.growth_per_year),
                or_dash(plan.capacity),
                status(plan.status).to_lowercase(),
                run_out(plan, dates.earliest, "-"),
                run_out(plan, dates.expected, "-"),
            ];
            cells.into_iter().take(header.len()).collect()
        };
        ReportTable {
            title: if has_capacity {
                "Links, by which runs out first"
            } else {
                "Links, by size"
            },
            rows: self.links.iter().map(row).collect(),
            header,
        }
    }

    /// What holds for every link. With `is_ranked`, the links' own facts are not all shown.
    pub fn notes(&self, is_ranked: bool) -> Vec<String> {
        let mut notes = self.warnings.clone();
        match &self.settings.bursts {
            Some(bursts) => notes.extend(
                bursts
                    .warnings
                    .iter()
                    .map(|text| format!("--bursts: {text}")),
            ),
            None => notes.extend(is_ranked.then(|| AVERAGES_ONLY.to_owned())),
        }
        notes
    }
}
