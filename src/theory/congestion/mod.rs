//! Congestion periods: the intervals that the number of open flows spends above a level.
//!
//! The model is M/M/∞: Poisson arrivals at rate Λ, exponential durations of mean 1/μ, and a load
//! ρ = Λ/μ below the level c. A period starts at c + 1 flows and ends at c. Real durations are seldom
//! exponential, so these figures belong beside the periods actually observed.

mod area;
mod exact;
mod sampler;
#[cfg(test)]
mod tests;
mod transform;

use statrs::function::factorial::ln_factorial;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CongestionModel {
    /// Λ
    arrival_rate: f64,
    /// μ
    end_rate: f64,
    /// c
    level: f64,
}

/// What is measured of a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PeriodQuantity {
    /// D, its length.
    Duration,
    /// A, the flows above the level, integrated over time.
    Area,
    /// N, the flows that arrive in it, after the one that starts it.
    Arrivals,
}

/// The chance that a quantity of a period exceeds some amount.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TailProbability {
    Exact(f64),
    /// Too small to work out at a bounded cost, and at most this.
    Below(f64),
}

impl CongestionModel {
    /// `None` unless the load is above 0 and below the level. Most figures cost in proportion to √c.
    pub fn new(arrival_rate: f64, mean_duration: f64, level: u64) -> Option<Self> {
        let model = Self {
            arrival_rate,
            end_rate: mean_duration.recip(),
            level: level as f64,
        };
        (model.load() > 0.0 && model.load() < model.level).then_some(model)
    }

    /// ρ, the mean number of flows open.
    pub fn load(self) -> f64 {
        self.arrival_rate / self.end_rate
    }

    /// Periods per unit of time: the arrivals that find exactly c flows.
    pub fn frequency(self) -> f64 {
        let log_chance =
            self.level * self.load().ln() - self.load() - ln_factorial(self.level as u64);
        self.arrival_rate * log_chance.exp()
    }

    /// P(quantity > x), in at most some tens of milliseconds.
    pub fn tail(self, quantity: PeriodQuantity, x: f64) -> TailProbability {
        // Inverting the transform is quick at any size, but its error is absolute, near 1e-12.
        const FIVE_DIGITS: f64 = 1e-6;
        const TWO_DIGITS: f64 = 1e-9;
        let inverted = self.inverted_tail(quantity, x);
        let precise = inverted
            .filter(|&tail| tail >= FIVE_DIGITS)
            .or_else(|| self.stepped_tail(quantity, x));
        match precise.or(inverted.filter(|&tail| tail >= TWO_DIGITS)) {
            Some(tail) => TailProbability::Exact(tail.min(1.0)),
            None => TailProbability::Below(self.bound(quantity, x).min(TWO_DIGITS)),
        }
    }

    /// The large-deviations estimate of −ln P(quantity > x).
    pub fn exponent(self, quantity: PeriodQuantity, x: f64) -> f64 {
        let (up, down) = (self.arrival_rate, self.down_rate(0.0));
        match quantity {
            PeriodQuantity::Duration => (up.sqrt() - down.sqrt()).powi(2) * x,
            PeriodQuantity::Area => self.area_exponent(x),
            PeriodQuantity::Arrivals => x * ((down - up).powi(2) / (4.0 * up * down)).ln_1p(),
        }
    }

    /// The same for the Gaussian (Ornstein–Uhlenbeck) limit, which has no arrivals to count.
    pub fn gaussian_exponent(self, quantity: PeriodQuantity, x: f64) -> Option<f64> {
        let (up, down) = (self.arrival_rate, self.down_rate(0.0));
        match quantity {
            PeriodQuantity::Duration => Some((down - up).powi(2) / (4.0 * up) * x),
            PeriodQuantity::Area => Some(self.gaussian_area_exponent(x)),
            PeriodQuantity::Arrivals => None,
        }
    }

    /// A bound on P(quantity > x) for every x. It may pass 1, and overstates by 20 to a million times.
    pub fn bound(self, quantity: PeriodQuantity, x: f64) -> f64 {
        let slack = self.level / self.load();
        match quantity {
            PeriodQuantity::Duration => slack * (-self.exponent(quantity, x)).exp(),
            PeriodQuantity::Area => slack * slack * (-self.area_decay() * x).exp(),
            PeriodQuantity::Arrivals => (-self.exponent(quantity, x)).exp(),
        }
    }

    /// The rate at which flows end, `excess` flows above the level.
    fn down_rate(self, excess: f64) -> f64 {
        self.end_rate * (self.level + excess)
    }
}

impl PeriodQuantity {
    /// How fast the quantity grows with time, `excess` flows above the level.
    fn growth_rate(self, excess: f64) -> f64 {
        match self {
            Self::Duration => 1.0,
            Self::Area => excess,
            Self::Arrivals => 0.0,
        }
    }
}
