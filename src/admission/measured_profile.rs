//! A profile that was measured on a capture of one flow, and its file.

use serde::{Deserialize, Serialize};

use crate::{
    estimate::MeasuredTraffic,
    measure::TrafficHistory,
    theory::DiscreteDistribution,
    units::{Rate, Span},
};

const VERSION: u32 = 1;
/// Both limits are twice what `ebbd profile` writes. They bound the work of tabulating a profile.
const MAX_SCALES: usize = 128;
const MAX_AMOUNTS: usize = 256;

/// The distribution of a flow's bytes in windows of several lengths.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MeasuredProfile {
    version: u32,
    #[serde(rename = "mean_bytes_per_second")]
    mean: Rate,
    /// Ascending, and at least one.
    scales: Vec<WindowDistribution>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct WindowDistribution {
    #[serde(rename = "seconds")]
    length: Span,
    /// Amounts, each with the number of windows that held it.
    bytes: Vec<(f64, f64)>,
}

#[derive(Debug, thiserror::Error)]
pub enum ProfileFileError {
    #[error("not a file of `ebbd profile`: {0}")]
    Syntax(#[from] serde_json::Error),
    #[error("its format is version {0}, and this ebbd reads version {VERSION}; learn it again")]
    Version(u32),
    #[error("it has no traffic, or figures that no capture gives; learn it again")]
    Implausible,
}

impl MeasuredProfile {
    pub fn of(history: &TrafficHistory) -> Result<Self, ProfileFileError> {
        let traffic = MeasuredTraffic::of(history).ok_or(ProfileFileError::Implausible)?;
        let scales = traffic.samples().map(|(slots, sample)| WindowDistribution {
            length: history.slot() * slots,
            bytes: sample.atoms().collect(),
        });
        Self {
            version: VERSION,
            mean: Rate::from_bytes_per_second(history.bytes() / history.length().seconds()),
            scales: scales.collect(),
        }
        .checked()
    }

    pub fn parse(json: &[u8]) -> Result<Self, ProfileFileError> {
        #[derive(Deserialize)]
        struct VersionField {
            version: u32,
        }
        // A byte-order mark chooses UTF-16, in which PowerShell saves what a command prints.
        let (json, ..) = encoding_rs::UTF_8.decode(json);
        match serde_json::from_str(&json)? {
            VersionField { version: VERSION } => serde_json::from_str::<Self>(&json)?.checked(),
            VersionField { version } => Err(ProfileFileError::Version(version)),
        }
    }

    pub fn mean(&self) -> Rate {
        self.mean
    }

    /// The bytes in `seconds`, from the longest scale within that. Beyond it the flow is taken to
    /// keep up whatever rate it had; below the shortest, to send a window's bytes all at once.
    pub(super) fn over(&self, seconds: f64) -> DiscreteDistribution {
        let within = |scale: &WindowDistribution| scale.length <= Span::from(seconds);
        let scale = &self.scales[self.scales.partition_point(within).saturating_sub(1)];
        let ratio = seconds / scale.length.seconds();
        let windows: f64 = scale.bytes.iter().map(|(_, count)| count).sum();
        let amounts =
            (scale.bytes.iter()).map(|&(bytes, count)| (bytes * ratio.max(1.0), count * ratio));
        DiscreteDistribution::new(amounts.chain([(0.0, windows * (1.0 - ratio))]))
    }

    fn checked(self) -> Result<Self, ProfileFileError> {
        let sound = |scale: &WindowDistribution| {
            let amount = |&(bytes, count): &(f64, f64)| {
                (0.0..1e18).contains(&bytes) && (1e-9..1e18).contains(&count)
            };
            scale.length > Span::ZERO
                && (1..=MAX_AMOUNTS).contains(&scale.bytes.len())
                && scale.bytes.iter().all(amount)
        };
        let holds = (1e-9..1e18).contains(&self.mean.bytes_per_second())
            && (1..=MAX_SCALES).contains(&self.scales.len())
            && self.scales.is_sorted_by(|a, b| a.length < b.length)
            && self.scales.iter().all(sound);
        holds.then_some(self).ok_or(ProfileFileError::Implausible)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::Cumulant;

    const FILE: &str = r#"{"version": 1, "mean_bytes_per_second": 25000,
        "scales": [{"seconds": 0.01, "bytes": [[0, 3], [1000, 1]]}]}"#;

    #[test]
    fn the_mean_holds_between_and_below_the_measured_scales() {
        let learnt = MeasuredProfile::parse(FILE.as_bytes()).unwrap();
        for (seconds, peak) in [(0.001, 1000.0), (0.01, 1000.0), (0.02, 2000.0)] {
            let law = learnt.over(seconds);
            assert!((law.mean() / seconds - 25_000.0).abs() < 1e-6);
            assert_eq!(law.peak(), Some(peak));
        }
    }

    #[test]
    fn a_byte_order_mark_and_utf_16_change_nothing() {
        let marked = format!("\u{feff}{FILE}");
        let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [wide, marked.into_bytes()] {
            let mean = MeasuredProfile::parse(&file).unwrap().mean();
            assert_eq!(mean.bytes_per_second(), 25_000.0);
        }
    }

    #[test]
    fn a_file_that_was_tampered_with_is_refused() {
        for (from, to, complaint) in [
            ("\"version\": 1", "\"version\": 2", "version 2"),
            ("25000", "0", "no traffic"),
            ("[1000, 1]", "[-1000, 1]", "figures"),
            ("0.01", "0", "figures"),
            ("scales", "scale", "not a file of"),
        ] {
            let refusal = MeasuredProfile::parse(FILE.replace(from, to).as_bytes()).unwrap_err();
            assert!(refusal.to_string().contains(complaint), "{refusal}");
        }
    }
}
