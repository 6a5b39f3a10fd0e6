//! The grid that a table's times lie on. The table shows no burst shorter than its spacing.

use crate::units::Span;

const NANOS_PER_SECOND: u64 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeGrid {
    origin: i64,
    spacing: u64,
}

impl TimeGrid {
    /// The widest grid through `times`, given in nanoseconds; `None` if they are too few to tell.
    pub fn through(times: &[i64]) -> Option<Self> {
        let origin = *times.first()?;
        let steps = times.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let spacing = times
            .iter()
            .fold(0, |spacing, time| gcd(spacing, time.abs_diff(origin)));
        let spacing = match steps {
            // One step is no evidence of a grid, but rows that share their times were rounded: to
            // the second, or to their last decimal.
            0 | 1 if times.len() <= 2 => return None,
            0 | 1 => {
                let common = gcd(spacing, origin.unsigned_abs());
                let mut decimals = (0..=9).map(|power| NANOS_PER_SECOND / 10_u64.pow(power));
                decimals.find(|unit| common > 0 && common.is_multiple_of(*unit))?
            }
            _ => spacing,
        };
        Some(Self { origin, spacing })
    }

    pub fn spacing(self) -> Span {
        Span::from_nanos(self.spacing)
    }

    /// Whether most of `times` are followed by the next point of the grid, and none by itself.
    pub fn is_filled_by(self, times: &[i64]) -> bool {
        let steps = || times.windows(2).map(|pair| pair[1].abs_diff(pair[0]));
        2 * steps().filter(|step| *step == self.spacing).count() > times.len()
            && steps().all(|step| step > 0)
    }

    #[inline]
    pub fn holds(self, time: i64) -> bool {
        time.abs_diff(self.origin).is_multiple_of(self.spacing)
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spacing(millis: &[i64]) -> Option<Span> {
        let nanos: Vec<_> = millis.iter().map(|time| time * 1_000_000).collect();
        TimeGrid::through(&nanos).map(TimeGrid::spacing)
    }

    #[test]
    fn a_grid_may_have_holes_and_start_anywhere() {
        assert_eq!(spacing(&[7, 307, 907, 1207]), Some(Span::from_millis(300)));
        assert_eq!(spacing(&[7, 307, 908, 1207]), Some(Span::from_millis(1)));
    }

    #[test]
    fn rows_that_share_a_time_were_rounded() {
        assert_eq!(spacing(&[60_000; 9]), Some(Span::from_secs(1)));
        assert_eq!(spacing(&[1200, 1200, 1400]), Some(Span::from_millis(100)));
        assert_eq!(spacing(&[0, 5000]), None);
    }
}
