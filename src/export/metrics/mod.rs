//! Reports as Prometheus metrics. They are built anew for each scrape, so a series that is
//! unknown, or whose link is gone, is absent.

mod admission;
mod capture;
mod curves;
mod families;
mod flows;
mod queue;
mod value;

pub use admission::{DecisionCounts, admission};
pub use families::{CONTENT_TYPE, MetricFamilies};

pub(super) use self::{
    families::MetricScope,
    value::{ByLabel, samples},
};
use super::Report;

pub fn families(reports: &[Report]) -> MetricFamilies {
    let mut families = MetricFamilies::default();
    samples! { &mut families.scope("ebbd", &[("version", env!("CARGO_PKG_VERSION"))]);
        /// Always 1; the label gives the version.
        gauge "build_info" = 1.0;
    }
    curves::grid(&mut families.scope("ebbd_grid", &[]));
    for report in reports {
        let link = ("link", report.name());
        capture::export(&mut families.scope("ebbd_capture", &[link]), report);
        flows::export(&mut families.scope("ebbd_flows", &[link]), &report.flows);
        queue::export(&mut families.scope("ebbd_link", &[link]), &report.link);
        queue::findings(&mut families.scope("ebbd_link", &[link]), report);
        for direction in &report.directions {
            let labels = [link, ("direction", &direction.summary.name)];
            queue::direction(&mut families.scope("ebbd_direction", &labels), direction);
        }
        if let Ok(forecast) = &report.link.forecast {
            curves::export(&mut families.scope("ebbd_curve", &[link]), forecast);
        }
        if let Some(reserved) = &report.link.reserved {
            admission::admissible(&mut families.scope("ebbd", &[link]), reserved);
        }
        if let Some(all) = &report.reservations {
            admission::reservations(&mut families, link, all);
        }
        for class in &report.classes {
            let mut out = families.scope("ebbd_class", &[link, ("class", &class.summary.name)]);
            queue::export(&mut out, class);
            if let Some(reserved) = &class.reserved {
                admission::admissible(&mut out, reserved);
            }
        }
    }
    families
}
