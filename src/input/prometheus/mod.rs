//! Months of samples from the HTTP API of Prometheus.
//!
//! A range is asked for page by page, and each page has a piece of every series. The pieces go to
//! a temporary file and are read back one series at a time, so that memory holds one page at most.

mod expression;
mod reply;
mod spool;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

pub use expression::CounterRate;
pub use reply::{MetricLabels, PrometheusError, RangeReply};
pub use spool::SeriesSpool;

use self::reply::NAME_LABEL;
use crate::units::{Span, Timestamp};

/// Prometheus refuses a query of more than 11,000 points per series.
const MAX_PAGE_POINTS: u64 = 10_000;

/// A page that the server finds too large is halved, down to this many points.
const MIN_PAGE_POINTS: u64 = 8;

/// The longest that a sample may lie before the point that shows it. Prometheus's own limit is five
/// minutes unless it is configured.
const MAX_LOOKBACK: Span = Span::from_secs(3600);

/// A server may send a different warning for every page.
const MAX_WARNINGS: usize = 5;

/// The parameters of `query_range`. Both ends are included.
#[derive(Clone, Debug)]
pub struct RangeQuery {
    pub query: String,
    pub start: Timestamp,
    pub end: Timestamp,
    /// Above 0.
    pub step: Span,
}

#[derive(Debug)]
pub struct RangeResult {
    pub series: SeriesSpool,
    /// The server's reasons why the result may be incomplete.
    pub warnings: BTreeSet<String>,
    /// Whether some raw samples have the times of the steps, since the server would not give their own.
    pub lacks_times: bool,
}

impl RangeQuery {
    /// Asks `server` for each page, oldest first.
    pub fn fetch(
        &self,
        mut server: impl FnMut(&Self) -> Result<RangeReply, PrometheusError>,
    ) -> Result<RangeResult, PrometheusError> {
        let mut result = RangeResult {
            series: SeriesSpool::new()?,
            warnings: BTreeSet::new(),
            lacks_times: false,
        };
        let (mut start, mut points) = (self.start, MAX_PAGE_POINTS);
        while start <= self.end {
            let end = self.end.min(start + self.step * (points - 1));
            let page = Self {
                start,
                end,
                ..self.clone()
            };
            match page.with_sample_times(&mut server, &mut result.lacks_times) {
                Err(PrometheusError::TooLarge(_)) if points > MIN_PAGE_POINTS => points /= 2,
                reply => {
                    let reply = reply?;
                    let room = MAX_WARNINGS - result.warnings.len();
                    result
                        .warnings
                        .extend(reply.warnings.into_iter().take(room));
                    for (labels, samples) in reply.series {
                        result.series.append(labels, &samples)?;
                    }
                    start = end + self.step;
                }
            }
        }
        Ok(result)
    }

    /// A range query stamps each value with its step, though it was scraped up to minutes before.
    /// That would make a counter's rate uneven, and repeat its last value in a gap. So raw series,
    /// which are those with a name, get their own times from a second query.
    fn with_sample_times(
        &self,
        server: &mut impl FnMut(&Self) -> Result<RangeReply, PrometheusError>,
        lacks_times: &mut bool,
    ) -> Result<RangeReply, PrometheusError> {
        let mut reply = server(self)?;
        if !reply
            .series
            .iter()
            .any(|(labels, _)| labels.contains_key(NAME_LABEL))
        {
            return Ok(reply);
        }
        // The line break ends any comment in the user's query.
        let query = format!("timestamp({}\n)", self.query);
        let times: BTreeMap<_, _> = match server(&Self {
            query,
            ..self.clone()
        }) {
            Ok(times) => times.series.into_iter().collect(),
            // `timestamp` drops the name, and fails on series that differ in nothing else.
            Err(PrometheusError::Refused(_)) => {
                *lacks_times = true;
                return Ok(reply);
            }
            Err(error) => return Err(error),
        };
        for (labels, samples) in &mut reply.series {
            let mut unnamed = labels.clone();
            unnamed.remove(NAME_LABEL);
            let times = times.get(&unnamed).map_or(&[][..], Vec::as_slice);
            for (time, _) in samples {
                if let Ok(index) = times.binary_search_by_key(time, |&(step, _)| step) {
                    let own = reply::timestamp(times[index].1);
                    *time = Some(own)
                        .filter(|own| (*time - MAX_LOOKBACK..=*time).contains(own))
                        .unwrap_or(*time);
                }
            }
        }
        Ok(reply)
    }
}
