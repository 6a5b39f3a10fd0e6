//! The distribution of the bytes in windows of one length.

/// Values are gathered in this many equal bins between the least and the greatest. A cumulant
/// weighs them by e^{θx}, which varies little across such a bin at any θ that the data can support.
const BINS: usize = 127;

/// The exact mean and variance, and a histogram. Its atoms are the mean of each bin and the
/// greatest value, each with a count.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WindowBytes {
    pub count: f64,
    pub mean: f64,
    /// The sum of squared deviations from the mean.
    pub squares: f64,
    /// Value and count, ascending.
    pub atoms: Vec<(f32, f32)>,
}

impl WindowBytes {
    /// From values, each with the number of times that it occurred.
    pub(super) fn of(values: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let (mut count, mut sum, mut least, mut greatest) = (0.0, 0.0, f64::MAX, 0.0);
        values.clone().for_each(|(value, times)| {
            count += times;
            sum += value * times;
            // `min` and `max` would also look for NaN, which costs as much again.
            least = if value < least { value } else { least };
            greatest = if value > greatest { value } else { greatest };
        });
        if count == 0.0 {
            return Self::default();
        }
        let mean = sum / count;
        let bins_per_byte = if greatest > least {
            BINS as f64 / (greatest - least)
        } else {
            0.0
        };
        let (mut squares, mut bins) = (0.0, [(0.0, 0.0); BINS + 1]);
        values.for_each(|(value, times)| {
            squares += (value - mean) * (value - mean) * times;
            let below = (((value - least) * bins_per_byte) as u32 as usize).min(BINS - 1);
            let bin = &mut bins[if value == greatest { BINS } else { below }];
            *bin = (bin.0 + value * times, bin.1 + times);
        });
        let filled = bins.iter().filter(|(_, times)| *times > 0.0);
        let atoms = filled
            .map(|(sum, times)| ((sum / times) as f32, *times as f32))
            .collect();
        Self {
            count,
            mean,
            squares,
            atoms,
        }
    }

    /// The moments come from the parts' own, which are exact; only the shape comes from their atoms.
    pub fn merged<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let count: f64 = parts.clone().map(|part| part.count).sum();
        if count == 0.0 {
            return Self::default();
        }
        let mean = parts
            .clone()
            .map(|part| part.mean * part.count)
            .sum::<f64>()
            / count;
        let squares = parts
            .clone()
            .map(|part| part.squares + part.count * (part.mean - mean).powi(2))
            .sum();
        Self {
            count,
            mean,
            squares,
            ..Self::of(parts.flat_map(Self::atoms))
        }
    }

    /// The number of windows. They overlap, so they are not independent.
    pub fn count(&self) -> f64 {
        self.count
    }

    pub fn mean(&self) -> f64 {
        self.mean
    }

    pub fn variance(&self) -> f64 {
        self.squares / self.count.max(1.0)
    }

    pub fn greatest(&self) -> f64 {
        self.atoms.last().map_or(0.0, |&(value, _)| value.into())
    }

    pub fn share_above(&self, level: f64) -> f64 {
        self.atoms()
            .filter(|(value, _)| *value > level)
            .map(|(_, count)| count / self.count)
            .sum()
    }

    /// Value and count, ascending.
    pub fn atoms(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.atoms
            .iter()
            .map(|&(value, count)| (value.into(), count.into()))
    }

    pub(super) fn is_sound(&self) -> bool {
        let plausible = |number: f64| (0.0..1e100).contains(&number);
        [self.count, self.mean, self.squares]
            .into_iter()
            .all(plausible)
            && self.atoms.len() <= BINS + 1
            && self.atoms.is_empty() == (self.count == 0.0)
            && self
                .atoms()
                .all(|(value, count)| plausible(value) && plausible(count) && count > 0.0)
    }
}
