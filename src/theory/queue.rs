//! What is asked of a queue, and the answer that every estimate of its tail gives.

/// How long a queue may grow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BacklogLimit {
    /// What the link drains in this many slots: b = C·d.
    Delay(f64),
    /// This much work.
    Buffer(f64),
}

impl BacklogLimit {
    pub fn buffer(self, capacity: f64) -> f64 {
        match self {
            Self::Delay(slots) => capacity * slots,
            Self::Buffer(work) => work,
        }
    }

    /// b + Ct: the most work that can arrive in so many slots without overflow.
    pub fn room(self, capacity: f64, slots: f64) -> f64 {
        self.buffer(capacity) + capacity * slots
    }

    /// The capacity whose [`BacklogLimit::room`] over so many slots is `work`.
    pub fn capacity_for(self, work: f64, slots: f64) -> f64 {
        match self {
            Self::Delay(delay) => work / (slots + delay),
            Self::Buffer(buffer) => (work - buffer) / slots,
        }
    }
}

/// An estimate of P(Q > b).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OverflowEstimate {
    /// The mean fills the capacity, so the queue grows without end.
    Unstable,
    At(OperatingPoint),
    /// No burst that the traffic can make reaches the limit.
    Never,
}

impl OverflowEstimate {
    pub fn probability(self) -> f64 {
        match self {
            Self::Unstable => 1.0,
            Self::At(point) => (-point.exponent).exp(),
            Self::Never => 0.0,
        }
    }

    pub fn point(self) -> Option<OperatingPoint> {
        match self {
            Self::At(point) => Some(point),
            Self::Unstable | Self::Never => None,
        }
    }
}

/// How a queue most likely overflows, and how rarely.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OperatingPoint {
    /// I, with P(Q > b) ≈ e^{−I}.
    pub exponent: f64,
    /// θ*: what one more unit of buffer adds to the exponent.
    pub theta: f64,
    /// t*: the length of the bursts that matter, in slots.
    pub time_scale: f64,
}
