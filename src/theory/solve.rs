//! Searches over the positive numbers. Every tolerance is relative, so no unit is assumed.

use roots::{SimpleConvergency, find_root_brent};

/// Factor by which a search moves while it has a bound on one side only.
const STRIDE: f64 = 8.0;
/// Enough strides to cross a hundred orders of magnitude and then bisect to the tolerance.
const MAX_STEPS: usize = 160;
const TOLERANCE: f64 = 1e-10;

/// The x > 0 at which `f` turns from negative to positive; `None` if it stays negative.
///
/// `f` gives its value and its slope. Newton's method is kept inside a bracket, and takes NaN to
/// mean "too far", so `f` may overflow or leave its domain beyond the root.
pub(super) fn newton(mut f: impl FnMut(f64) -> (f64, f64), guess: f64) -> Option<f64> {
    let mut x = if guess.is_normal() { guess.abs() } else { 1.0 };
    let (mut low, mut high) = (0.0, f64::INFINITY);
    let mut earlier_steps = [f64::INFINITY; 2];
    let mut converging = false;
    for _ in 0..MAX_STEPS {
        let (value, slope) = f(x);
        if value < 0.0 {
            low = x;
        } else {
            high = x;
        }
        let step = -value / slope;
        // Next to a pole the step is tiny too, so a point that was guessed must show a change of sign.
        if slope.is_finite()
            && step.abs() <= TOLERANCE * x
            && (converging || f(x + (2.0 * TOLERANCE * x).copysign(step)).0 * value.signum() <= 0.0)
        {
            return Some(x + step);
        }
        if high - low <= TOLERANCE * x {
            return Some(low);
        }
        let inside = low.max(x / STRIDE) < x + step && x + step < high.min(x * STRIDE);
        converging = inside && (TOLERANCE * x..earlier_steps[0] / 2.0).contains(&step.abs());
        let next = if converging {
            x + step
        } else if high.is_infinite() {
            x * STRIDE
        } else if low == 0.0 {
            x / STRIDE
        } else {
            low * (high / low).sqrt()
        };
        earlier_steps = [earlier_steps[1], (next - x).abs()];
        x = next;
    }
    high.is_finite().then_some(x)
}

/// The point of `low..high` at which `f` turns from negative to positive, to `tolerance` times the
/// width of the range; the nearer end if it does not turn. `f` need not be smooth.
pub fn brent(mut f: impl FnMut(f64) -> f64, low: f64, high: f64, tolerance: f64) -> f64 {
    let at = |share: f64| low + share * (high - low);
    // `roots` evaluates some points twice, and `f` is expensive.
    let mut known: Vec<(f64, f64)> = Vec::new();
    let mut cached = |share: f64| match known.iter().find(|(seen, _)| *seen == share) {
        Some(&(_, value)) => value,
        None => {
            let value = f(at(share));
            known.push((share, value));
            value
        }
    };
    if cached(0.0) >= 0.0 {
        return low;
    }
    let mut until = SimpleConvergency {
        eps: tolerance,
        max_iter: MAX_STEPS,
    };
    find_root_brent(0.0, 1.0, cached, &mut until).map_or(high, at)
}

/// The least whole number that is `enough`, given that `max` is and that `enough` is monotone.
pub fn least_whole(max: u64, mut enough: impl FnMut(u64) -> bool) -> u64 {
    let (mut low, mut high) = (0, max);
    while low < high {
        let middle = u64::midpoint(low, high);
        if enough(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    high
}

/// Like [`least_whole`] without a known maximum, in two calls of `enough` if `guess` is the answer.
pub(super) fn least_whole_near(guess: u64, mut enough: impl FnMut(u64) -> bool) -> u64 {
    let (mut low, mut high, mut stride) = (guess, guess, 1_u64);
    while high < u64::MAX && !enough(high) {
        (low, high) = (high + 1, high.saturating_add(stride));
        stride = stride.saturating_mul(2);
    }
    while low > 0 && low <= guess && enough(low - 1) {
        (low, high) = (low.saturating_sub(stride), low - 1);
        stride = stride.saturating_mul(2);
    }
    low + least_whole(high - low, |offset| enough(low + offset))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::testing::assert_close;

    #[test]
    fn newton_finds_a_root_at_any_scale_from_any_guess() {
        for root in [1e-14, 1.0, 1e9] {
            for guess in [1e-20, 1.0, 1e20, f64::NAN, 0.0] {
                let f = |x: f64| ((x / root).exp() - 1f64.exp(), (x / root).exp() / root);
                assert_close(newton(f, guess).unwrap(), root, 1e-9);
            }
        }
    }

    #[test]
    fn newton_does_not_take_a_pole_for_a_root() {
        let f = |x: f64| (1.0 / (1.0 - x) - 2.0, (1.0 - x).powi(-2));
        assert_close(newton(f, 1.0 - 1e-15).unwrap(), 0.5, 1e-9);
    }

    #[test]
    fn newton_says_when_there_is_no_root() {
        assert_eq!(newton(|x| (-1.0 - (-x).exp(), (-x).exp()), 1.0), None);
    }

    #[test]
    fn the_least_whole_number_is_found_from_any_guess() {
        let numbers = [0, 1, 2, 7, 8, 1000, u64::MAX];
        for (answer, guess) in numbers.iter().flat_map(|&a| numbers.map(|b| (a, b))) {
            assert_eq!(least_whole_near(guess, |number| number >= answer), answer);
        }
    }

    #[test]
    fn brent_finds_a_jump_or_the_nearer_end() {
        assert_close(
            brent(|x| if x < 3.0 { -1.0 } else { 1.0 }, 0.0, 10.0, 1e-9),
            3.0,
            1e-7,
        );
        assert_eq!(brent(|x| x, 1.0, 2.0, 1e-9), 1.0);
        assert_eq!(brent(|x| x - 5.0, 1.0, 2.0, 1e-9), 2.0);
    }
}
