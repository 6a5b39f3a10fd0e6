//! What can be the value of a metric, and a short way to list metrics.

use super::MetricScope;
use crate::units::{Probability, Rate, Size, Span, Timestamp};

/// Adds metrics to a scope. The comment above each is its help text.
macro_rules! samples {
    ($out:expr; $($(#[doc = $help:literal])+ $kind:ident $name:literal = $value:expr;)+) => {{
        let out: &mut MetricScope = $out;
        $(out.$kind($name, concat!($($help),+).trim_ascii_start(), $value);)+
    }};
}
pub(crate) use samples;

type AddSample<'a> = dyn FnMut(&mut MetricScope, f64) + 'a;

/// Any number of samples, in bytes and seconds. `None` is no sample.
pub trait MetricValue {
    fn each(self, out: &mut MetricScope, add: &mut AddSample);
}

/// A label's name, and pairs of its value and the metric's.
pub struct ByLabel<I>(pub &'static str, pub I);

impl<I: IntoIterator<Item = (K, V)>, K: AsRef<str>, V: MetricValue> MetricValue for ByLabel<I> {
    fn each(self, out: &mut MetricScope, add: &mut AddSample) {
        for (label, value) in self.1 {
            value.each(&mut out.with(self.0, label.as_ref()), add);
        }
    }
}

impl<V: MetricValue> MetricValue for Option<V> {
    fn each(self, out: &mut MetricScope, add: &mut AddSample) {
        self.into_iter().for_each(|value| value.each(out, add));
    }
}

macro_rules! numbers {
    ($($kind:ty => $number:expr,)+) => {$(
        impl MetricValue for $kind {
            fn each(self, out: &mut MetricScope, add: &mut AddSample) {
                add(out, $number(self));
            }
        }
    )+};
}

numbers! {
    f64 => f64::from,
    bool => f64::from,
    u64 => |count| count as f64,
    i64 => |count| count as f64,
    Rate => Rate::bytes_per_second,
    Size => Size::bytes,
    Span => Span::seconds,
    Timestamp => Timestamp::seconds,
    Probability => Probability::get,
}
