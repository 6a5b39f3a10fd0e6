//! Snapshots as Prometheus metrics. They are built anew for each scrape, so a series that is
//! unknown, or whose link is gone, is simply absent.

mod admission;
mod capture;
mod curves;
mod families;
mod flows;
mod traffic;

pub use admission::{DecisionCounts, admission};
pub use families::{CONTENT_TYPE, MetricFamilies};

use crate::monitor::LinkSnapshot;

pub fn families<'a>(snapshots: impl IntoIterator<Item = &'a LinkSnapshot>) -> MetricFamilies {
    let mut families = MetricFamilies::default();
    let version = [("version", env!("CARGO_PKG_VERSION"))];
    families.scope("ebbd", &version).gauge(
        "build_info",
        "Always 1; the label gives the version.",
        1.0,
    );
    curves::grid(&mut families.scope("ebbd_grid", &[]));
    for snapshot in snapshots {
        let settings = snapshot.settings();
        let link = ("link", settings.name.as_str());
        capture::export(&mut families.scope("ebbd_capture", &[link]), snapshot);
        if let Ok(forecast) = snapshot.link_forecast() {
            curves::export(&mut families.scope("ebbd_curve", &[link]), forecast);
        }
        flows::export(&mut families.scope("ebbd_flows", &[link]), snapshot);
        let (view, count) = (&snapshot.outlook.link, snapshot.totals.all);
        traffic::export(
            &mut families.scope("ebbd_link", &[link]),
            snapshot,
            settings.question,
            view,
            count,
        );
        for (class, view, count) in snapshot.classes() {
            let labels = [link, ("class", &class.name)];
            traffic::export(
                &mut families.scope("ebbd_class", &labels),
                snapshot,
                class.question,
                view,
                count,
            );
        }
    }
    families
}
