//! Flows counted by age.

use crate::units::Span;

/// The first bin ends at 2²⁰ ns, about 1 ms. Above that there are four bins per doubling.
const FIRST_OCTAVE: u32 = 20;
const BINS: usize = 1 + 4 * (u64::BITS - FIRST_OCTAVE) as usize;

/// A histogram with each bin's exact mean, so that the mean of the whole is exact too.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FlowAgeHistogram(pub Vec<AgeBin>);

/// The flows in one bin. The count can be negative in a difference of two histograms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AgeBin {
    pub flows: f64,
    /// The sum of their ages. Whole microseconds add exactly, in any order.
    pub micros: f64,
}

impl FlowAgeHistogram {
    #[inline]
    pub fn add(&mut self, age: Span) {
        let nanos = age.nanos();
        let bin = match nanos.checked_ilog2() {
            Some(octave @ FIRST_OCTAVE..) => {
                1 + 4 * (octave - FIRST_OCTAVE) as usize + (nanos >> (octave - 2) & 3) as usize
            }
            _ => 0,
        };
        if bin >= self.0.len() {
            self.0.resize(bin + 1, AgeBin::default());
        }
        self.0[bin].flows += 1.0;
        self.0[bin].micros += (nanos / 1000) as f64;
    }

    /// Adds `other` multiplied by `times`; −1 subtracts it.
    pub fn absorb(&mut self, other: &Self, times: f64) {
        self.0
            .resize(self.0.len().max(other.0.len()), AgeBin::default());
        for (ours, theirs) in self.0.iter_mut().zip(&other.0) {
            ours.flows += times * theirs.flows;
            ours.micros += times * theirs.micros;
        }
    }

    /// Youngest first, empty ones included, so an index means the same ages in any histogram.
    pub fn cohorts(&self) -> &[AgeBin] {
        &self.0
    }

    pub fn flows(&self) -> f64 {
        self.0.iter().fold(0.0, |sum, bin| sum + bin.flows)
    }

    pub(super) fn is_sound(&self) -> bool {
        let plausible = |number: f64| number.abs() < 1e50 && number.fract() == 0.0;
        self.0.len() <= BINS
            && self
                .0
                .iter()
                .all(|bin| plausible(bin.flows) && plausible(bin.micros))
    }
}

impl AgeBin {
    /// The mean age in seconds, if there are any flows.
    pub fn age(self) -> Option<f64> {
        (self.flows > 0.0).then(|| self.micros.max(0.0) / self.flows / 1e6)
    }
}
