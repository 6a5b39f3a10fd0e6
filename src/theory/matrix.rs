//! Small square matrices with no negative entry, raised to large powers without overflow.

/// e^{log_scale} times the rows, whose largest entry is 1.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix {
    rows: Vec<Vec<f64>>,
    log_scale: f64,
}

impl Matrix {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut rows: Vec<Vec<f64>> = (0..size)
            .map(|i| (0..size).map(|j| entry(i, j)).collect())
            .collect();
        let largest = rows
            .iter()
            .flatten()
            .copied()
            .fold(f64::MIN_POSITIVE, f64::max);
        rows.iter_mut()
            .flatten()
            .for_each(|entry| *entry /= largest);
        Self {
            rows,
            log_scale: largest.ln(),
        }
    }

    fn times(&self, other: &Self) -> Self {
        let entry = |i: usize, j: usize| {
            self.rows[i]
                .iter()
                .zip(&other.rows)
                .map(|(x, row)| x * row[j])
                .sum()
        };
        let mut product = Self::new(self.rows.len(), entry);
        product.log_scale += self.log_scale + other.log_scale;
        product
    }

    pub fn power(&self, exponent: u64) -> Self {
        let mut result = Self::new(self.rows.len(), |i, j| f64::from(i == j));
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            result = result.times(&result);
            if exponent >> bit & 1 == 1 {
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
        let mass: f64 = start
            .iter()
            .zip(&self.rows)
            .map(|(p, row)| p * row.iter().sum::<f64>())
            .sum();
        self.log_scale + mass.ln()
    }

    /// The equilibrium of the irreducible chain that has these transition probabilities.
    pub fn equilibrium(&self) -> Vec<f64> {
        // A chain that also rests at times has the same equilibrium, and cannot be periodic.
        let lazy = Self::new(self.rows.len(), |i, j| self.rows[i][j] + f64::from(i == j));
        let row = lazy.power(1 << 48).rows.swap_remove(0);
        let total: f64 = row.iter().sum();
        row.iter().map(|p| p / total).collect()
    }
}
