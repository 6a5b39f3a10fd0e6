//! The costly parts of a report: worked out on first use, and at most once for each forecast.

use std::{
    ops::Deref,
    sync::{Arc, LazyLock, Mutex, PoisonError},
};

use serde::{Serialize, Serializer};

use super::{QueueReport, RemedyReport, Report};
use crate::monitor::LinkSnapshot;

/// A value that is computed when it is first read. Clones share it.
#[derive(Debug)]
pub struct Deferred<T>(Arc<LazyLock<T, Computation<T>>>);

type Computation<T> = Box<dyn FnOnce() -> T + Send>;

impl<T> Deferred<T> {
    pub fn new(compute: impl FnOnce() -> T + Send + 'static) -> Self {
        Self(Arc::new(LazyLock::new(Box::new(compute))))
    }
}

impl<T> Clone for Deferred<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Deref for Deferred<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Serialize> Serialize for Deferred<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        T::serialize(self, serializer)
    }
}

/// Makes up-to-date reports that take over the costly parts of the last ones, where they still hold.
#[derive(Debug, Default)]
pub struct ReportCache(Mutex<Vec<Report>>);

impl ReportCache {
    pub fn reports(&self, snapshots: &[LinkSnapshot]) -> Vec<Report> {
        let mut reports: Vec<_> = snapshots.iter().map(Report::of).collect();
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for ((report, last), snapshot) in reports.iter_mut().zip(last.iter()).zip(snapshots) {
            if report.link.reuse(&last.link) {
                report.busiest = last.busiest.clone();
                report.remedies = RemedyReport::list(snapshot, &report.link);
                if report.flows.state == last.flows.state {
                    report.flows.curves = last.flows.curves.clone();
                }
            }
            let classes = report.classes.iter_mut().zip(&last.classes);
            for (queue, last) in classes.chain(report.directions.iter_mut().zip(&last.directions)) {
                queue.reuse(last);
            }
        }
        last.clone_from(&reports);
        reports
    }
}

impl QueueReport {
    /// Takes the curves of `last` if both are of the same refresh, and says whether they are.
    fn reuse(&mut self, last: &Self) -> bool {
        let is_same = matches!((&self.forecast, &last.forecast),
            (Ok(new), Ok(old)) if Arc::ptr_eq(&new.input, &old.input));
        if is_same {
            self.curves = last.curves.clone();
        }
        is_same
    }
}
