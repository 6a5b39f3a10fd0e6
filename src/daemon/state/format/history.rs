//! A traffic history as formats 1 and 2 store it. Released: do not edit.
//!
//! The working types of the same names, in `measure`, say what each field means.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct StoredHistory {
    pub slot_seconds: f64,
    /// Each digest, and the seconds from its start to that of the next.
    pub blocks: Vec<(StoredDigest, f64)>,
    pub series_shift: u32,
    pub series_slots: u64,
    /// The bytes of each bin, and of its busiest slot.
    pub series_bins: Vec<(f64, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredDigest {
    pub slots: u64,
    pub bytes: f64,
    pub packets_seen: u64,
    pub packets_lost: u64,
    pub slot_seconds: f64,
    /// For each limit, the number of slots and the quantiles of their need in bytes per slot.
    pub needs: Vec<(StoredLimit, u64, Vec<f32>)>,
    pub scales: Vec<StoredDistribution>,
    pub flows: Option<StoredFlows>,
}

#[derive(Serialize, Deserialize)]
pub enum StoredLimit {
    DelaySeconds(f64),
    BufferBytes(f64),
}

#[derive(Serialize, Deserialize)]
pub struct StoredDistribution {
    pub count: f64,
    pub mean: f64,
    pub squares: f64,
    pub atoms: Vec<(f32, f32)>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredFlows {
    pub levels: StoredDistribution,
    pub arrived: u64,
    pub arrivals: Vec<StoredDistribution>,
    pub ended: StoredAges,
    pub censored: StoredAges,
    pub open: Option<StoredAges>,
    pub congestion: Option<StoredCongestion>,
    /// Numbers of consecutive slots, each with the most flows that were open in them.
    pub peaks: Vec<(u64, u64)>,
    pub untracked: u64,
}

/// For each bin, its flows and the sum of their ages in microseconds.
#[derive(Serialize, Deserialize)]
pub struct StoredAges(pub Vec<(f64, f64)>);

#[derive(Serialize, Deserialize)]
pub struct StoredCongestion {
    pub limit: u64,
    pub slots: u64,
    pub slots_above: u64,
    pub duration: StoredDistribution,
    pub area: StoredDistribution,
    pub arrivals: StoredDistribution,
}
