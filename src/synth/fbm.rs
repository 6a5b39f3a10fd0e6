//! Fractional Brownian traffic: the bytes in each slot are the mean plus fractional Gaussian noise.

use super::{InvalidParameter, SeededRandom, fgn, frames::FrameSchedule, limits};
use crate::units::{Rate, Size, Span, Timestamp};

/// The noise of all slots is generated at once, which takes about 64 bytes of memory per slot.
const MAX_SLOTS: u64 = 1 << 22;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FbmGenerator {
    pub hurst: f64,
    /// The standard deviation of one second's traffic. By default a slot's is a quarter of its
    /// mean, which leaves 3 slots in 100,000 negative.
    pub sigma: Option<Size>,
    /// Within a slot the traffic is smooth.
    pub slot: Span,
}

impl FbmGenerator {
    pub fn max_duration(self) -> Span {
        self.slot * MAX_SLOTS
    }

    /// The time and size of each packet.
    pub(super) fn arrivals(
        self,
        rate: Rate,
        duration: Span,
        largest_packet: u16,
        random: &mut SeededRandom,
    ) -> Result<impl Iterator<Item = (Timestamp, u16)> + use<>, InvalidParameter> {
        let Self { hurst, sigma, slot } = self;
        limits::require(hurst > 0.0 && hurst < 1.0, "hurst", "above 0 and below 1")?;
        limits::span("slot", slot)?;
        let slots = duration.nanos().div_ceil(slot.nanos());
        let must_be = format_args!(
            "at most {MAX_SLOTS} slots of fBM, about {}; a longer slot allows more",
            self.max_duration()
        );
        limits::require(slots <= MAX_SLOTS, "duration", must_be)?;

        let mean = rate.per(slot);
        let scale = libm::pow(slot.seconds(), hurst);
        let deviation = sigma.map_or(mean / 4.0, |sigma| sigma.bytes() * scale);
        let must_be = format_args!(
            "at most {}, or too many slots would be negative; a longer slot or a higher rate allows more",
            Size::from_bytes(mean / scale)
        );
        limits::require(deviation <= mean, "sigma", must_be)?;

        let interval = slot.nanos() as f64;
        let framing = FrameSchedule {
            first: 0.0,
            interval,
            spread: interval,
            largest_packet,
        };
        // Rounding hides the last bits of the FFT, which differ between processors.
        let bytes = move |noise: f64| mean + (deviation * noise).round();
        Ok(framing.cut(fgn(hurst, slots as usize, random).into_iter().map(bytes)))
    }
}
