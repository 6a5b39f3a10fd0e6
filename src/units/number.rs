//! The number in front of a unit.

use super::UnitError;

/// Splits `1.5e3 Mbit` into its number and its unit, which may be empty.
pub(super) fn split<'a>(text: &'a str, example: &'static str) -> Result<(f64, &'a str), UnitError> {
    let text = text.trim();
    if text.contains(',') {
        return Err(UnitError::Comma);
    }
    let numeric = text
        .find(|c: char| !(c.is_ascii_digit() || "+-.eE".contains(c)))
        .unwrap_or(text.len());
    let digits = text[..numeric].trim_end_matches(['e', 'E']);
    let number: f64 = digits
        .parse()
        .map_err(|_| UnitError::NotANumber { example })?;
    if number < 0.0 || !number.is_finite() {
        return Err(UnitError::OutOfRange {
            range: "finite and not negative",
        });
    }
    Ok((number.abs(), text[digits.len()..].trim_start()))
}

/// Three significant digits, without trailing zeros: `120`, `13.9`, `0.05`, `2.5e-7`.
pub(crate) fn rounded(value: f64) -> String {
    let scientific = format!("{value:.2e}");
    let value: f64 = scientific.parse().unwrap_or(value);
    if value != 0.0 && !(1e-3..1e9).contains(&value.abs()) {
        format!("{value:e}")
    } else {
        format!("{value}")
    }
}

/// A count with thousands separators: `180,000`.
pub(crate) fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// `value` in the largest of `units` (name and size, ascending) that leaves at least 1.
pub(super) fn scaled(value: f64, units: &[(&str, f64)]) -> String {
    let (name, size) = units
        .iter()
        .rev()
        .find(|(_, size)| value.abs() >= size * 0.9995)
        .unwrap_or(&units[0]);
    format!("{} {name}", rounded(value / size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_to_three_digits() {
        let printed = [120.117, 13.94, 0.05, 2.5e-7, 0.0, 123_456.0, -8.649].map(rounded);
        assert_eq!(
            printed,
            ["120", "13.9", "0.05", "2.5e-7", "0", "123000", "-8.65"]
        );
    }
}
