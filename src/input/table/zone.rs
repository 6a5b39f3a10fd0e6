//! Local times into UTC.

use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// The earlier and the later instant at which the clocks of `zone` showed `local`, all in
/// nanoseconds since 1970. They differ only in the hour that comes twice.
pub fn instants(zone: &TimeZone, local: i64) -> [i64; 2] {
    let Ok(time) = jiff::Timestamp::from_nanosecond(local.into()) else {
        return [local; 2];
    };
    let shown = Offset::UTC.to_datetime(time);
    let offsets = match zone.to_ambiguous_timestamp(shown).offset() {
        AmbiguousOffset::Unambiguous { offset } => [offset; 2],
        AmbiguousOffset::Gap { before, .. } => [before; 2],
        AmbiguousOffset::Fold { before, after } => [before, after],
    };
    offsets.map(|offset| local.saturating_sub(i64::from(offset.seconds()) * NANOS_PER_SECOND))
}
