//! Between a stored history and the working one, field by field.

use std::sync::Arc;

use super::history::{
    StoredAges, StoredCongestion, StoredDigest, StoredDistribution, StoredFlows, StoredHistory,
    StoredLimit,
};
use crate::{
    measure::{
        CaptureCoverage, HistoryBlock, NeedDistributions, NeedQuantiles, QueueLimit, SeriesBin,
        TrafficDigest, TrafficHistory, TrafficSeries, WindowBytes,
        flows::{AgeBin, CongestionPeriodTotals, FlowAgeHistogram, FlowDigest, FlowPeak},
    },
    units::Size,
};

impl From<&TrafficHistory> for StoredHistory {
    fn from(history: &TrafficHistory) -> Self {
        let block = |block: &HistoryBlock| ((&*block.digest).into(), block.elapsed.seconds());
        let bins = history.series.bins.iter();
        Self {
            slot_seconds: history.slot.seconds(),
            blocks: history.blocks.iter().map(block).collect(),
            series_shift: history.series.shift,
            series_slots: history.series.slots,
            series_bins: bins.map(|bin| (bin.bytes, bin.peak)).collect(),
        }
    }
}

impl From<StoredHistory> for TrafficHistory {
    fn from(stored: StoredHistory) -> Self {
        let block = |(digest, seconds): (StoredDigest, f64)| HistoryBlock {
            digest: Arc::new(digest.into()),
            elapsed: seconds.into(),
        };
        let bin = |(bytes, peak)| SeriesBin { bytes, peak };
        Self {
            slot: stored.slot_seconds.into(),
            blocks: stored.blocks.into_iter().map(block).collect(),
            series: Arc::new(TrafficSeries {
                shift: stored.series_shift,
                slots: stored.series_slots,
                bins: stored.series_bins.into_iter().map(bin).collect(),
            }),
        }
    }
}

impl From<&TrafficDigest> for StoredDigest {
    fn from(digest: &TrafficDigest) -> Self {
        let need = |(limit, need): &(QueueLimit, NeedQuantiles)| {
            let limit = match limit {
                QueueLimit::Delay(delay) => StoredLimit::DelaySeconds(delay.seconds()),
                QueueLimit::Buffer(size) => StoredLimit::BufferBytes(size.bytes()),
            };
            (limit, need.slots, need.levels.clone())
        };
        Self {
            slots: digest.slots,
            bytes: digest.bytes,
            packets_seen: digest.coverage.seen,
            packets_lost: digest.coverage.lost,
            slot_seconds: digest.needs.slot.seconds(),
            needs: digest.needs.by_limit.iter().map(need).collect(),
            scales: digest.scales.iter().map(Into::into).collect(),
            flows: digest.flows.as_ref().map(Into::into),
        }
    }
}

impl From<StoredDigest> for TrafficDigest {
    fn from(stored: StoredDigest) -> Self {
        let need = |(limit, slots, levels)| {
            let limit = match limit {
                StoredLimit::DelaySeconds(seconds) => QueueLimit::Delay(seconds.into()),
                StoredLimit::BufferBytes(bytes) => QueueLimit::Buffer(Size::from_bytes(bytes)),
            };
            (limit, NeedQuantiles { slots, levels })
        };
        Self {
            slots: stored.slots,
            bytes: stored.bytes,
            coverage: CaptureCoverage {
                seen: stored.packets_seen,
                lost: stored.packets_lost,
            },
            needs: NeedDistributions {
                slot: stored.slot_seconds.into(),
                by_limit: stored.needs.into_iter().map(need).collect(),
            },
            scales: stored.scales.into_iter().map(Into::into).collect(),
            flows: stored.flows.map(Into::into),
        }
    }
}

impl From<&WindowBytes> for StoredDistribution {
    fn from(windows: &WindowBytes) -> Self {
        Self {
            count: windows.count,
            mean: windows.mean,
            squares: windows.squares,
            atoms: windows.atoms.clone(),
        }
    }
}

impl From<StoredDistribution> for WindowBytes {
    fn from(stored: StoredDistribution) -> Self {
        Self {
            count: stored.count,
            mean: stored.mean,
            squares: stored.squares,
            atoms: stored.atoms,
        }
    }
}

impl From<&FlowDigest> for StoredFlows {
    fn from(flows: &FlowDigest) -> Self {
        let ages = |ages: &FlowAgeHistogram| {
            StoredAges(ages.0.iter().map(|bin| (bin.flows, bin.micros)).collect())
        };
        Self {
            levels: (&flows.levels).into(),
            arrived: flows.arrived,
            arrivals: flows.arrivals.iter().map(Into::into).collect(),
            ended: ages(&flows.ended),
            censored: ages(&flows.censored),
            open: flows.open.as_ref().map(ages),
            congestion: flows.spells.as_ref().map(|periods| StoredCongestion {
                limit: periods.limit,
                slots: periods.slots,
                slots_above: periods.slots_above,
                duration: (&periods.duration).into(),
                area: (&periods.area).into(),
                arrivals: (&periods.arrivals).into(),
            }),
            peaks: flows.course.iter().map(|at| (at.slots, at.peak)).collect(),
            untracked: flows.untracked,
        }
    }
}

impl From<StoredFlows> for FlowDigest {
    fn from(stored: StoredFlows) -> Self {
        let bin = |(flows, micros)| AgeBin { flows, micros };
        let ages = |ages: StoredAges| FlowAgeHistogram(ages.0.into_iter().map(bin).collect());
        let peak = |(slots, peak)| FlowPeak { slots, peak };
        Self {
            levels: stored.levels.into(),
            arrived: stored.arrived,
            arrivals: stored.arrivals.into_iter().map(Into::into).collect(),
            ended: ages(stored.ended),
            censored: ages(stored.censored),
            open: stored.open.map(ages),
            spells: stored.congestion.map(|periods| CongestionPeriodTotals {
                limit: periods.limit,
                slots: periods.slots,
                slots_above: periods.slots_above,
                duration: periods.duration.into(),
                area: periods.area.into(),
                arrivals: periods.arrivals.into(),
            }),
            course: stored.peaks.into_iter().map(peak).collect(),
            untracked: stored.untracked,
        }
    }
}
