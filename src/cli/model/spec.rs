//! Values on the command line: plain numbers, and the fields of a `KIND:FIELD:FIELD` description.

use std::{fmt::Display, ops::RangeInclusive};

use crate::units::{Rate, Span};

/// Plain numbers are held to a range whose squares and products stay finite.
const MAGNITUDES: RangeInclusive<f64> = 1e-12..=1e12;
/// The most states of a chain. The work grows with the cube of their number.
const MAX_STATES: usize = 8;

/// Reads one field, and names it if it is wrong.
pub fn field<T, E: Display>(
    name: &str,
    text: &str,
    read: impl Fn(&str) -> Result<T, E>,
) -> Result<T, String> {
    read(text).map_err(|error| format!("{name} {text:?}: {error}"))
}

/// Reads a field with one value for each state of a chain.
pub fn per_state<T, E: Display>(
    name: &str,
    text: &str,
    read: impl Fn(&str) -> Result<T, E>,
) -> Result<Vec<T>, String> {
    if !(2..=MAX_STATES).contains(&text.split(',').count()) {
        return Err(format!(
            "{name} {text:?}: give 2 to {MAX_STATES} values with commas between"
        ));
    }
    text.split(',')
        .map(|item| field(name, item, &read))
        .collect()
}

pub fn between(text: &str, low: f64, high: f64) -> Result<f64, String> {
    let inside = |x: &f64| low < *x && *x < high;
    text.trim()
        .parse()
        .ok()
        .filter(inside)
        .ok_or(format!("must be a number above {low} and below {high}"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    let (min, max) = MAGNITUDES.into_inner();
    let number = text.trim().parse().ok().filter(|x| MAGNITUDES.contains(x));
    number.ok_or(format!("must be a number from {min:e} to {max:e}"))
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    if text.trim().parse() == Ok(0.0) {
        Ok(0.0)
    } else {
        positive(text).map_err(|error| error + ", or 0")
    }
}

pub fn time(text: &str) -> Result<Span, String> {
    match text.parse::<Span>() {
        Ok(Span::ZERO) => Err("must be at least 1ns".to_owned()),
        span => span.map_err(|error| error.to_string()),
    }
}

pub fn rate(text: &str) -> Result<Rate, String> {
    let min = *MAGNITUDES.start();
    match text.parse::<Rate>() {
        Ok(rate) if rate.bytes_per_second() < min => Err(format!("must be at least {min:e}B/s")),
        rate => rate.map_err(|error| error.to_string()),
    }
}

/// Parses a flow limit. The upper bound keeps a calculation to a few seconds.
pub fn level() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(1..=100_000_000)
}
