//! Plans as metrics, for the textfile collector of node_exporter.

use super::PlanReport;
use crate::{
    export::metrics::{ByLabel, MetricFamilies, MetricScope, samples},
    input::Direction,
    plan::{LinkPlan, PlanStatus},
    units::Timestamp,
};

impl PlanReport {
    pub fn metrics(&self, now: Timestamp) -> MetricFamilies {
        let mut families = MetricFamilies::default();
        samples! { &mut families.scope("ebbd_plan", &[]);
            /// When the plan was made.
            gauge "timestamp_seconds" = now;
            /// How far the plan looks ahead.
            gauge "horizon_seconds" = self.settings.horizon;
            /// Warnings about the input as a whole, such as series that have no plan. They are in the log.
            gauge "warnings" = self.warnings.len() as u64;
        }
        for plan in &self.links {
            let labels = [
                ("link", &plan.name[..]),
                (
                    "direction",
                    plan.direction.map_or("unknown", Direction::key),
                ),
            ];
            export(&mut families.scope("ebbd_plan", &labels), plan);
        }
        families
    }
}

fn export(out: &mut MetricScope, plan: &LinkPlan) {
    let dates = plan.runs_out.unwrap_or_default();
    let dates = [
        ("earliest", dates.earliest),
        ("expected", dates.expected),
        ("latest", dates.latest),
    ];
    let statuses = plan.status.map(|own| {
        ByLabel(
            "status",
            PlanStatus::ALL.map(|status| (<&str>::from(status), status == own)),
        )
    });
    let band = (plan.weeks.last()).map(|week| {
        ByLabel(
            "bound",
            [
                ("low", week.low),
                ("expected", week.expected),
                ("high", week.high),
            ],
        )
    });
    let mut caveats: Vec<_> = plan
        .caveats
        .iter()
        .map(|caveat| (<&str>::from(caveat.kind), true))
        .collect();
    caveats.dedup();
    samples! { out;
        /// The capacity to have over the horizon: with the bursts if a capture was given, and otherwise for the averages alone.
        gauge "required_capacity_bytes_per_second" = plan.needs();
        /// The capacity that the link has.
        gauge "capacity_bytes_per_second" = plan.capacity;
        /// The percentile of a week like the latest ones.
        gauge "level_bytes_per_second" = plan.parts.level;
        /// The percentile of the horizon's last week, with its 80% band.
        gauge "last_week_bytes_per_second" = band;
        /// The growth a year that the plan assumes; 0.3 is 30%.
        gauge "growth_ratio" = plan.growth_per_year;
        /// When the capacity runs out. Absent if that is not within the horizon.
        gauge "run_out_timestamp_seconds" = ByLabel("bound", dates.map(|(bound, date)| (bound, date.map(|date| date.0))));
        /// 1 for the link's status, and 0 for the others. Absent without a capacity.
        gauge "status" = statuses;
        /// 1 for each kind of caveat that the plan has.
        gauge "caveat" = ByLabel("kind", caveats);
        /// The share of past plans for this link that would have held.
        gauge "record_kept_ratio" = plan.record.map(|record| f64::from(record.kept) / f64::from(record.plans));
    }
}
