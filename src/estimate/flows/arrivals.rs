//! The cumulant of the number of flows that arrive in a second.
//!
//! Counts in blocks give it, if the blocks outlast the correlation. But long blocks are few, and
//! few blocks have no tail. So the shape comes from short blocks, and is stretched to the variance
//! of blocks as long as the flows remember. Arrivals that are Poisson at every scale are taken to
//! be just that, which spares the forecast the noise of an estimated variance.

use crate::{
    measure::{WindowBytes, flows::FlowDigest, scale_slots},
    theory::{DiscreteDistribution, IndependentCopies, IndependentSum, SourceModel},
    units::Span,
};

/// The fewest blocks that show a variance, and the fewest that show a tail.
const FOR_VARIANCE: f64 = 8.0;
const FOR_TAIL: f64 = 100.0;

pub type ArrivalCumulant = IndependentSum<IndependentCopies<DiscreteDistribution>, SourceModel>;

#[derive(Clone, Debug)]
pub struct FlowArrivalDistribution {
    pub per_second: f64,
    /// The variance of a count over its mean, in blocks of this length; `None` for Poisson arrivals.
    pub dispersion: Option<(f64, Span)>,
    pub cumulant: ArrivalCumulant,
}

/// The counts in blocks of one length.
struct BlockCounts<'a> {
    length: Span,
    /// How many would fit in the measurement side by side.
    number: f64,
    counts: &'a WindowBytes,
}

impl FlowArrivalDistribution {
    /// For flows that add up over `memory` seconds. Where none arrived, the next is taken to be due.
    pub fn new(flows: &FlowDigest, slot: Span, memory: f64) -> Self {
        let (arrived, slots) = (flows.arrived.max(1) as f64, flows.levels.count());
        let per_second = arrived / (slots * slot.seconds());
        let scales = scale_slots()
            .zip(&flows.arrivals)
            .map(|(width, counts)| BlockCounts {
                length: slot * width,
                number: slots / width as f64,
                counts,
            });
        let scales: Vec<_> = scales
            .filter(|blocks| blocks.counts.mean() > 0.0 && blocks.number >= FOR_VARIANCE)
            .filter(|blocks| blocks.length <= slot.max(memory.into()))
            .collect();
        let is_poisson = scales.iter().all(|blocks| blocks.may_be_poisson(arrived));
        let (Some(long), false) = (scales.last(), is_poisson) else {
            let poisson = SourceModel::Poisson {
                mean: per_second,
                size: 1.0,
            };
            return Self {
                per_second,
                dispersion: None,
                cumulant: IndependentSum(
                    IndependentCopies(0.0, DiscreteDistribution::default()),
                    poisson,
                ),
            };
        };
        let short = scales
            .iter()
            .rfind(|blocks| blocks.number >= FOR_TAIL && blocks.length * 4 <= long.length)
            .unwrap_or(&scales[0]);
        // Clumps so many times as large and as rare keep the mean, and multiply the variance.
        let stretch = match short.dispersion() {
            0.0 => 1.0,
            dispersion => (long.dispersion() / dispersion).max(1.0),
        };
        let clumps = short.counts.atoms();
        let clumps =
            DiscreteDistribution::new(clumps.map(|(count, blocks)| (count * stretch, blocks)));
        let blocks_per_second = per_second / (stretch * short.counts.mean());
        Self {
            per_second,
            dispersion: Some((long.dispersion(), long.length)),
            cumulant: IndependentSum(
                IndependentCopies(blocks_per_second, clumps),
                SourceModel::Constant(0.0),
            ),
        }
    }
}

impl BlockCounts<'_> {
    fn dispersion(&self) -> f64 {
        self.counts.variance() / self.counts.mean() * self.number / (self.number - 1.0)
    }

    /// Four standard errors, as some thirty scales are tested, and 5% that would change nothing.
    fn may_be_poisson(&self, arrived: f64) -> bool {
        let error = (2.0 / self.number + 1.0 / arrived).sqrt();
        (self.dispersion() - 1.0).abs() <= 0.05 + 4.0 * error
    }
}
