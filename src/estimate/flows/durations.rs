//! The distribution of flow durations by Kaplan–Meier.
//!
//! A flow that is still open has lasted *at least* its age, so it counts among those at risk up to
//! there and no further. One that began before the window counts from the age at which the window
//! first saw it.

use crate::{measure::flows::FlowAgeHistogram, theory::flows::DurationDistribution};

/// Ages are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct FlowDurationEstimate {
    /// An age and the share of flows that outlive it, ascending.
    steps: Vec<(f64, f64)>,
    /// The greatest age that was observed.
    max_age: f64,
    ended: f64,
}

impl FlowDurationEstimate {
    /// Censored flows leave at the lower edge of their bin. Counting them half would invent
    /// survivors where many flows end at one age, as they do at the timeout.
    pub fn new(ended: &FlowAgeHistogram, censored: &FlowAgeHistogram) -> Self {
        let bins = ended.cohorts().len().max(censored.cohorts().len());
        let cohort =
            |ages: &FlowAgeHistogram, bin| ages.cohorts().get(bin).copied().unwrap_or_default();
        let mut at_risk = ended.flows() + censored.flows();
        let (mut steps, mut survival, mut max_age) = (Vec::new(), 1.0, 0.0_f64);
        for bin in 0..bins {
            let (ending, leaving) = (cohort(ended, bin), cohort(censored, bin));
            at_risk -= leaving.flows;
            if let Some(age) = ending.age().filter(|&age| age >= max_age) {
                survival *= 1.0 - ending.flows / at_risk.max(ending.flows);
                steps.push((age, survival));
                max_age = age;
            }
            at_risk -= ending.flows;
        }
        let oldest = censored.cohorts().iter().filter_map(|cohort| cohort.age());
        Self {
            steps,
            max_age: oldest.fold(max_age, f64::max),
            ended: ended.flows(),
        }
    }

    /// The estimate cut off at `age`.
    pub fn up_to(&self, age: f64) -> Self {
        let known = self.steps.partition_point(|&(from, _)| from <= age);
        Self {
            steps: self.steps[..known].to_vec(),
            max_age: self.max_age.min(age),
            ended: self.ended,
        }
    }

    pub fn durations(&self) -> DurationDistribution {
        DurationDistribution::Steps(self.steps_to_max_age().collect())
    }

    /// The distribution, extended to have this `mean` if that is more than was observed. The rest
    /// goes to very rare and very long flows, of which a Poisson number is open.
    pub fn durations_with_mean(&self, mean: f64) -> DurationDistribution {
        const LONG_FLOW_SHARE: f64 = 1e-9;
        let rest = (mean - self.mean()).max(0.0);
        let tail = [
            (self.max_age, LONG_FLOW_SHARE),
            (self.max_age + rest / LONG_FLOW_SHARE, 0.0),
        ];
        DurationDistribution::Steps(self.steps.iter().copied().chain(tail).collect())
    }

    /// ∫F̄ as far as it is known.
    pub fn mean(&self) -> f64 {
        self.integral(|survival| survival)
    }

    /// (∫F̄)²/∫F̄², the time over which arrivals add up to the number open.
    pub fn memory(&self) -> f64 {
        let squared = self.integral(|survival| survival * survival);
        self.mean().powi(2) / squared.max(f64::MIN_POSITIVE)
    }

    /// The age that this share of the flows outlive, if so many were seen to end.
    pub fn outlived_by(&self, share: f64) -> Option<f64> {
        let step = self.steps.iter().find(|(_, survival)| *survival <= share);
        step.map(|&(age, _)| age)
    }

    /// Whether an exponential distribution with this mean is near, by Kolmogorov's distance.
    pub fn is_exponential(&self, mean: f64) -> bool {
        // A step is up to a quarter wider than the last, which alone makes a distance of 0.05.
        const MAX_DISTANCE: f64 = 0.1;
        const ONE_PERCENT_POINT: f64 = 1.63;
        let allowed = MAX_DISTANCE + ONE_PERCENT_POINT / self.ended.max(1.0).sqrt();
        self.steps_to_max_age()
            .all(|(age, survival)| (survival - (-age / mean).exp()).abs() <= allowed)
    }

    fn steps_to_max_age(&self) -> impl Iterator<Item = (f64, f64)> {
        let last = self.steps.last().map_or(1.0, |&(_, survival)| survival);
        self.steps.iter().copied().chain([(self.max_age, last)])
    }

    fn integral(&self, of: impl Fn(f64) -> f64) -> f64 {
        let (mut sum, mut from, mut before) = (0.0, 0.0, 1.0);
        for (age, survival) in self.steps_to_max_age() {
            sum += (age - from) * of(before);
            (from, before) = (age, survival);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Span;

    fn ages(seconds: &[u64]) -> FlowAgeHistogram {
        let mut ages = FlowAgeHistogram::default();
        seconds
            .iter()
            .for_each(|&age| ages.add(Span::from_secs(age)));
        ages
    }

    #[test]
    fn a_censored_flow_is_at_risk_only_up_to_its_age() {
        let estimate = FlowDurationEstimate::new(&ages(&[1, 4, 16]), &ages(&[2, 32]));
        let durations = estimate.durations();
        for (age, survival) in [(0.5, 1.0), (1.0, 0.8), (4.0, 1.6 / 3.0), (20.0, 0.8 / 3.0)] {
            assert!((durations.survival(age) - survival).abs() < 1e-12, "{age}");
        }
        assert_eq!(
            (estimate.outlived_by(0.5), estimate.outlived_by(0.1)),
            (Some(16.0), None)
        );
    }

    #[test]
    fn a_flow_from_before_the_window_is_at_risk_only_from_its_age_then() {
        let mut censored = FlowAgeHistogram::default();
        censored.absorb(&ages(&[2]), -1.0);
        let estimate = FlowDurationEstimate::new(&ages(&[1, 4, 16]), &censored);
        assert_eq!(estimate.steps, [(1.0, 0.5), (4.0, 0.25), (16.0, 0.0)]);
    }

    #[test]
    fn without_censoring_the_mean_is_exact() {
        let estimate = FlowDurationEstimate::new(
            &ages(&[1, 100, 101, 110, 688]),
            &FlowAgeHistogram::default(),
        );
        assert!((estimate.mean() - 200.0).abs() < 1e-9);
    }
}
