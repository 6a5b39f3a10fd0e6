//! The need of the traffic that is not elastic.
//!
//! A transfer is recognised seconds after its start, and its start is its largest burst. So the
//! slots wait here until all transfers in them have been judged.

use std::{collections::VecDeque, ops::Range};

use super::{
    ElasticTraffic,
    batch::{BusySlots, PacketBatch},
    need::HindsightNeed,
    settings::QueueSettings,
    transfer_table::{HostPair, TransferTable},
};
use crate::units::{Size, Span, Timestamp};

/// Shorter batches wait as one, which bounds the copies of the need.
const MIN_WAITING: Span = Span::from_secs(1);
/// The transfers that are named. Smaller ones still count as elastic.
const MAX_NAMED: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct ElasticSplit {
    transfers: TransferTable,
    waiting: VecDeque<WaitingSlots>,
    /// The elastic bytes in the waiting slots.
    elastic: BusySlots,
    /// `None` while there has been no elastic traffic.
    rest: Option<HindsightNeed>,
    /// Each with its bytes and when it was last found elastic, largest first.
    named: Vec<(HostPair, Size, Timestamp)>,
    /// The end of the last batch.
    now: Timestamp,
}

#[derive(Clone, Debug)]
struct WaitingSlots {
    slots: Range<u64>,
    busy: BusySlots,
    /// Of all traffic before these slots. The need of the rest starts as this.
    need_before: HindsightNeed,
}

impl ElasticSplit {
    /// `all` is the need of all traffic before the batch.
    pub fn follow(
        &mut self,
        batch: &PacketBatch<'_>,
        all: &HindsightNeed,
        settings: &QueueSettings,
    ) {
        self.now = batch.clock.origin + settings.slot * batch.slots.end;
        self.transfers.follow(batch, settings);
        match self.waiting.back_mut() {
            Some(last) if last.slots.end - last.slots.start < settings.slots(MIN_WAITING) => {
                last.slots.end = batch.slots.end;
                last.busy.extend(&batch.busy);
            }
            _ => self.waiting.push_back(WaitingSlots {
                slots: batch.slots.clone(),
                busy: batch.busy.clone(),
                need_before: all.clone(),
            }),
        }
        self.settle(settings);
    }

    /// Judges all that waits, at a break.
    pub fn restart(&mut self, settings: &QueueSettings) {
        self.transfers.restart(settings);
        self.settle(settings);
        self.rest.iter_mut().for_each(HindsightNeed::restart);
    }

    pub fn summary(&self, settings: &QueueSettings) -> Option<ElasticTraffic> {
        let rest = self.rest.as_ref()?;
        Some(ElasticTraffic {
            mean: settings.rate(rest.excluded_mean()),
            rest_mean: settings.rate(rest.mean()),
            rest_required: settings.rate(rest.required()),
            transfers: Vec::from_iter(self.named.iter().map(|&(pair, bytes, _)| (pair, bytes))),
        })
    }

    fn settle(&mut self, settings: &QueueSettings) {
        for (pair, busy) in self.transfers.take_elastic() {
            if settings.addresses {
                self.name(pair, busy.iter().map(|(_, bytes)| bytes).sum());
            }
            self.elastic.extend(busy);
        }
        self.elastic.sort_by_key(|&(slot, _)| slot);
        let judged_until = self.transfers.undecided_from().unwrap_or(u64::MAX);
        while let Some(judged) = (self.waiting).pop_front_if(|it| it.slots.end <= judged_until) {
            let count = (self.elastic).partition_point(|&(slot, _)| slot < judged.slots.end);
            if count > 0 || self.rest.is_some() {
                let rest = self.rest.get_or_insert(judged.need_before);
                rest.follow(judged.slots, &judged.busy, &self.elastic[..count]);
                self.elastic.drain(..count);
            }
        }
        self.rest.take_if(|rest| rest.excluded_mean() == 0.0);
        if let Some(window) = settings.window {
            (self.named).retain(|&(_, _, seen)| self.now.since(seen) <= window * 2);
        }
    }

    fn name(&mut self, pair: HostPair, bytes: f64) {
        let earlier = self.named.extract_if(.., |named| named.0 == pair).next();
        let bytes = Size::from_bytes(bytes) + earlier.map(|named| named.1).unwrap_or_default();
        self.named.push((pair, bytes, self.now));
        (self.named).sort_by(|a, b| b.1.bytes().total_cmp(&a.1.bytes()).then(a.0.cmp(&b.0)));
        self.named.truncate(MAX_NAMED);
    }
}
