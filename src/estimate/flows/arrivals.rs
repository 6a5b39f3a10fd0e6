//! The cumulant of the number of flows that arrive in a second.
//!
//! It is estimated from counts in blocks, which must be longer than the correlation. There are too
//! few long blocks to show a tail, so the shape comes from short blocks and is scaled to the
//! variance of long ones. Arrivals that pass for Poisson at every scale are modelled as Poisson,
//! which avoids the noise of an estimated variance.

use crate::{
    measure::{WindowBytes, flows::FlowDigest, scale_slots},
    theory::{DiscreteDistribution, IndependentCopies, IndependentSum, SourceModel},
    units::Span,
};

/// The least number of blocks for estimating a variance, and a tail.
const MIN_VARIANCE_BLOCKS: f64 = 8.0;
const MIN_TAIL_BLOCKS: f64 = 100.0;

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
    /// Uses blocks of up to `memory` seconds. If no flow arrived, one is assumed.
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
            .filter(|blocks| blocks.counts.mean() > 0.0 && blocks.number >= MIN_VARIANCE_BLOCKS)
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
            .rfind(|blocks| blocks.number >= MIN_TAIL_BLOCKS && blocks.length * 4 <= long.length)
            .unwrap_or(&scales[0]);
        // Batches that are `stretch` times larger and rarer have the same mean and `stretch` times
        // the variance.
        let stretch = match short.dispersion() {
            0.0 => 1.0,
            dispersion => (long.dispersion() / dispersion).max(1.0),
        };
        let batches = short.counts.atoms();
        let batches =
            DiscreteDistribution::new(batches.map(|(count, blocks)| (count * stretch, blocks)));
        let blocks_per_second = per_second / (stretch * short.counts.mean());
        Self {
            per_second,
            dispersion: Some((long.dispersion(), long.length)),
            cumulant: IndependentSum(
                IndependentCopies(blocks_per_second, batches),
                SourceModel::Constant(0.0),
            ),
        }
    }
}

impl BlockCounts<'_> {
    fn dispersion(&self) -> f64 {
        self.counts.variance() / self.counts.mean() * self.number / (self.number - 1.0)
    }

    /// Allows four standard errors, because about 30 scales are tested, plus a harmless 5%.
    fn may_be_poisson(&self, arrived: f64) -> bool {
        let error = (2.0 / self.number + 1.0 / arrived).sqrt();
        (self.dispersion() - 1.0).abs() <= 0.05 + 4.0 * error
    }
}
