//! Keeps a fault that comes and goes from filling the log.

use std::time::{Duration, Instant};

/// Lines that may come at once: a few outages, each with its end.
const MAX_BURST: u32 = 10;
/// After those, one line in this time.
const SPACING: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub struct LogThrottle {
    /// When the lines so far would end if they were `SPACING` apart.
    clear_at: Option<Instant>,
}

impl LogThrottle {
    pub fn allows(&mut self, now: Instant) -> bool {
        let clear_at = self.clear_at.map_or(now, |time| time.max(now)) + SPACING;
        let allowed = clear_at <= now + SPACING * MAX_BURST;
        if allowed {
            self.clear_at = Some(clear_at);
        }
        allowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hour_of_flapping_takes_a_burst_and_a_line_a_minute() {
        let (mut throttle, start) = (LogThrottle::default(), Instant::now());
        let seconds = (0..3600).map(|second| start + Duration::from_secs(second));
        assert_eq!(seconds.filter(|&now| throttle.allows(now)).count(), 10 + 59);
    }
}
