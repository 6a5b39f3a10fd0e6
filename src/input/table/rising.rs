//! Tells a running total from the amounts of single rows.

/// Fewer values may rise by chance.
const MIN_VALUES: usize = 12;
pub const MODULUS_32: f64 = (1_u64 << 32) as f64;

/// A counter rises in most rows. It falls only where it wraps or is reset, and then by most of its
/// value. Amounts rise and fall about equally often.
pub fn rises_like_counter(values: impl IntoIterator<Item = f64>) -> bool {
    let (mut count, mut rises, mut dips, mut drops) = (0, 0, 0, 0);
    let (mut previous, mut highest) = (f64::NAN, 0_f64);
    for value in values.into_iter().filter(|value| !value.is_nan()) {
        count += 1;
        rises += usize::from(value > previous);
        dips += usize::from(value < previous && 2.0 * value > previous);
        drops += usize::from(2.0 * value <= previous && value < previous);
        (previous, highest) = (value, highest.max(value));
    }
    let may_wrap = (0.9 * MODULUS_32..MODULUS_32).contains(&highest);
    let rises_per_drop = if may_wrap { 2 } else { 10 };
    count >= MIN_VALUES && 5 * rises > count && 20 * dips < rises && rises_per_drop * drops < rises
}
