//! Small square matrices with no negative entry, raised to large powers without overflow.

/// e^{log_scale} times the entries, which are stored by rows and of which the largest is 1.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix {
    size: usize,
    entries: Vec<f64>,
    log_scale: f64,
}

impl Matrix {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut entries = vec![0.0; size * size];
        for (i, row) in entries.chunks_mut(size).enumerate() {
            row.iter_mut()
                .enumerate()
                .for_each(|(j, place)| *place = entry(i, j));
        }
        let largest = entries.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        entries.iter_mut().for_each(|entry| *entry /= largest);
        Self {
            size,
            entries,
            log_scale: largest.ln(),
        }
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        self.entries[i * self.size + j]
    }

    pub fn times(&self, other: &Self) -> Self {
        let entry = |i, j| (0..self.size).map(|k| self.at(i, k) * other.at(k, j)).sum();
        let mut product = Self::new(self.size, entry);
        product.log_scale += self.log_scale + other.log_scale;
        product
    }

    pub fn power(&self, exponent: u64) -> Self {
        let mut result = Self::new(self.size, |i, j| f64::from(i == j));
        for is_set in bits(exponent) {
            result = result.times(&result);
            if is_set {
                result = result.times(self);
            }
        }
        result
    }

    /// The logarithm of the largest eigenvalue, as the growth rate of the powers.
    pub fn log_perron_root(&self) -> f64 {
        const POWER: u64 = 1 << 60;
        self.power(POWER).log_scale / POWER as f64
    }

    /// ln(start · M · 1)
    pub fn log_mass_from(&self, start: &[f64]) -> f64 {
        let row_sums = self
            .entries
            .chunks(self.size)
            .map(|row| row.iter().sum::<f64>());
        self.log_scale
            + start
                .iter()
                .zip(row_sums)
                .map(|(p, sum)| p * sum)
                .sum::<f64>()
                .ln()
    }

    /// For transition probabilities: from each state, the mean of `values` at the next one.
    pub fn expected(&self, values: &[f64]) -> Vec<f64> {
        let mean = |row: &[f64]| {
            row.iter().zip(values).map(|(p, x)| p * x).sum::<f64>() / row.iter().sum::<f64>()
        };
        self.entries.chunks(self.size).map(mean).collect()
    }

    /// The equilibrium of the irreducible chain that has these transition probabilities.
    pub fn equilibrium(&self) -> Vec<f64> {
        // The lazy chain (P + I)/2 has the same equilibrium, and is not periodic.
        let lazy = Self::new(self.size, |i, j| self.at(i, j) + f64::from(i == j));
        let row = &lazy.power(1 << 48).entries[..self.size];
        let total: f64 = row.iter().sum();
        row.iter().map(|p| p / total).collect()
    }
}

/// The binary digits of a number, highest first.
pub(super) fn bits(number: u64) -> impl Iterator<Item = bool> {
    (0..u64::BITS - number.leading_zeros())
        .rev()
        .map(move |bit| number >> bit & 1 == 1)
}
