//! The capacity that a delay objective needs at a planned load, from one short capture.
//!
//! The capture has the mean m and needs R, and the planned load is k·m. If growth brings more
//! senders of the same kind, their bursts add as independent ones do, and the need is
//! k·m + √k·(R − m). If one sender makes the bursts, they grow with it, and the need is k·R.

use serde::Serialize;

use crate::units::Rate;

#[derive(Clone, Debug, Serialize)]
pub struct BurstProfile {
    /// Above 0.
    #[serde(rename = "mean_bytes_per_second")]
    pub mean: Rate,
    #[serde(rename = "required_bytes_per_second")]
    pub required: Rate,
    /// The queue limit and the target, in words.
    pub objective: String,
    pub senders: BurstSenders,
    /// Whether the capture has a flaw that hides bursts, such as lost packets.
    pub hides_traffic: bool,
    /// What is doubtful about the capture.
    pub warnings: Vec<String>,
}

/// Who makes the capture's bursts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum BurstSenders {
    Many,
    One,
    /// The capture has no addresses. It is scaled as for many.
    Unknown,
}

impl BurstProfile {
    pub fn required_at(&self, load: Rate) -> Rate {
        self.required_for(self.senders, load)
    }

    pub fn required_for(&self, senders: BurstSenders, load: Rate) -> Rate {
        let k = load / self.mean;
        let growth = match senders {
            BurstSenders::Many | BurstSenders::Unknown => k.sqrt(),
            // A lower load does not slow that sender's bursts.
            BurstSenders::One => k.max(1.0),
        };
        load + self.excess() * growth
    }

    /// The load at which `capacity` is required: the inverse of [`Self::required_at`].
    pub fn max_load(&self, capacity: Rate) -> Rate {
        let (excess, room) = (self.excess() / self.mean, capacity / self.mean);
        let k = match self.senders {
            BurstSenders::Many | BurstSenders::Unknown => {
                (((excess * excess + 4.0 * room).sqrt() - excess) / 2.0).powi(2)
            }
            BurstSenders::One => (room / (1.0 + excess)).min(room - excess).max(0.0),
        };
        self.mean * k
    }

    fn excess(&self) -> Rate {
        self.mean * (self.required / self.mean - 1.0).max(0.0)
    }
}
