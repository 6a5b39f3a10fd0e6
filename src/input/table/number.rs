//! Decimal numbers, read exactly, since an f64 cannot hold a date to the nanosecond.

use super::DecimalMark;

/// What may stand between groups of three digits, besides the mark that is not the decimal one.
const THOUSANDS_SEPARATORS: [&str; 6] = [" ", "'", "’", "\u{a0}", "\u{202f}", "\u{2009}"];

/// The number `digits` × 10^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    /// Reads `-1,234.5`, `1.5e3` and the like. Thousands must be grouped properly, which is what
    /// tells the two marks apart.
    pub fn parse(text: &[u8], mark: DecimalMark) -> Option<Self> {
        let (sign, text) = match text {
            // The second is the minus sign of Unicode.
            [b'-', rest @ ..] | [0xe2, 0x88, 0x92, rest @ ..] => (-1, rest),
            [b'+', rest @ ..] | rest => (1, rest),
        };
        let mut number = Self {
            digits: 0,
            exponent: 0,
        };
        let (whole, mut rest) = split_digits(text);
        number.append(whole);
        let may_group = (1..=3).contains(&whole.len()) && whole[0] != b'0';
        while may_group && let Some(after) = strip_grouper(rest, mark) {
            let (group, after) = split_digits(after);
            if group.len() != 3 {
                return None;
            }
            number.append(group);
            rest = after;
        }
        let mut fraction: &[u8] = &[];
        if let Some(after) = rest.strip_prefix(&[mark.byte()]) {
            (fraction, rest) = split_digits(after);
            number.append(fraction);
        }
        let power: i16 = match rest {
            _ if whole.is_empty() && fraction.is_empty() => return None,
            [] => 0,
            [b'e' | b'E', power @ ..] => str::from_utf8(power).ok()?.parse().ok()?,
            _ => return None,
        };
        number.digits *= sign;
        number.exponent += i32::from(power) - i32::try_from(fraction.len()).ok()?;
        Some(number)
    }

    /// The number times 10^`power`, to the nearest integer; `None` if that is too large.
    pub fn scaled(self, power: u32) -> Option<i64> {
        let exponent = self.exponent.saturating_add_unsigned(power);
        let value = match 10_i128.checked_pow(exponent.unsigned_abs()) {
            Some(factor) if exponent >= 0 => self.digits.checked_mul(factor)?,
            Some(divisor) => (self.digits + self.digits.signum() * (divisor / 2)) / divisor,
            None if exponent < 0 || self.digits == 0 => 0,
            None => return None,
        };
        value.try_into().ok()
    }

    pub fn to_f64(self) -> f64 {
        let power = 10_f64.powi(self.exponent.saturating_abs().min(300));
        match self.exponent {
            ..0 => self.digits as f64 / power,
            _ => self.digits as f64 * power,
        }
    }

    pub fn is_negative(self) -> bool {
        self.digits < 0
    }

    pub fn is_whole(self) -> bool {
        let divisor = 10_i128.saturating_pow(self.exponent.min(0).unsigned_abs());
        self.digits % divisor == 0
    }

    /// Digits after the thirtieth are far below a nanosecond, and only their number is kept.
    fn append(&mut self, digits: &[u8]) {
        for digit in digits {
            if self.digits < 10_i128.pow(29) {
                self.digits = 10 * self.digits + i128::from(digit - b'0');
            } else {
                self.exponent += 1;
            }
        }
    }
}

/// The fast path for nearly every cell: bare digits, with at most `power` of them after a known
/// `mark`, times 10^`power`. `None` leaves the cell to [`Decimal`].
#[inline]
pub fn plain(text: &[u8], mark: Option<DecimalMark>, power: u32) -> Option<i64> {
    let (mut value, mut mark_at) = (0_u64, None);
    for (index, &byte) in text.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ 0..=9 => value = value.wrapping_mul(10).wrapping_add(digit.into()),
            _ if mark_at.is_none() && byte == mark?.byte() => mark_at = Some(index),
            _ => return None,
        }
    }
    // Nineteen digits cannot overflow a u64.
    if !(1..=19).contains(&(text.len() - usize::from(mark_at.is_some()))) {
        return None;
    }
    let decimals = mark_at.map_or(0, |at| text.len() - at - 1);
    let factor = 10_u64.pow(power.checked_sub(decimals as u32)?);
    value.checked_mul(factor)?.try_into().ok()
}

/// The leading digits of `text`, and the rest.
pub fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

fn strip_grouper(text: &[u8], mark: DecimalMark) -> Option<&[u8]> {
    match text {
        [byte @ (b'.' | b','), rest @ ..] => (*byte != mark.byte()).then_some(rest),
        // The no-break space of Windows code pages.
        [0xa0, rest @ ..] => Some(rest),
        _ => THOUSANDS_SEPARATORS
            .iter()
            .find_map(|grouper| text.strip_prefix(grouper.as_bytes())),
    }
}

impl DecimalMark {
    pub const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    #[inline]
    fn byte(self) -> u8 {
        match self {
            Self::Point => b'.',
            Self::Comma => b',',
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::{DecimalMark::*, *};

    fn nanos(text: &str, mark: DecimalMark) -> Option<i64> {
        Decimal::parse(text.as_bytes(), mark)?.scaled(9)
    }

    #[test]
    fn numbers_are_exact_in_every_spelling() {
        for (text, mark, expected) in [
            ("0.003", Point, 3_000_000),
            ("3E-3", Point, 3_000_000),
            (",003", Comma, 3_000_000),
            ("0.30000000000000004", Point, 300_000_000),
            (
                "0.29999999999999998889776975374843459576368",
                Point,
                300_000_000,
            ),
            ("1700000000.123456789", Point, 1_700_000_000_123_456_789),
            ("-1,234.5", Point, -1_234_500_000_000),
            ("1.234,5", Comma, 1_234_500_000_000),
            ("1\u{a0}234,5", Comma, 1_234_500_000_000),
            ("1e-999", Point, 0),
        ] {
            assert_eq!(nanos(text, mark), Some(expected), "{text}");
        }
    }

    #[test]
    fn what_is_not_a_number_or_too_large_is_refused() {
        for text in [
            "", ".", "-", "e5", "1e", "NaN", "inf", "0,125", "1,23", "1.2.3", "1e999", "1e10",
        ] {
            assert_eq!(nanos(text, Point), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::input::tests::seeded())]

        #[test]
        fn the_quick_way_agrees_with_the_general_one(text in "[0-9]{0,21}\\.?[0-9]{0,11}") {
            if let Some(quick) = plain(text.as_bytes(), Some(Point), 9) {
                prop_assert_eq!(nanos(&text, Point), Some(quick));
            }
        }
    }
}
