//! The queue without each sender of a worst burst, and that sender behind a shaper.
//!
//! A sender is followed from the batch in which it is first named. What it sent before then stays
//! in the traffic, so the need without it errs high, but only by bursts that were not among the worst.

use std::{array, net::IpAddr};

use super::{
    batch::{BusySlots, PacketBatch, add_to_slot},
    need::HindsightNeed,
    settings::QueueSettings,
    summary::SenderEffect,
};
use crate::units::{Rate, Size};

/// Shapers are tried at every twentieth of the capacity.
const SHAPER_RATES: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct FollowedSenders(Vec<FollowedSender>);

#[derive(Clone, Debug)]
struct FollowedSender {
    address: IpAddr,
    without: HindsightNeed,
    /// The bytes waiting in each shaper at the start of the slot `next`, and the most ever.
    backlogs: [f64; SHAPER_RATES],
    longest: [f64; SHAPER_RATES],
    next: u64,
}

impl FollowedSenders {
    /// Follows exactly these senders from now on. `all` is the need of all traffic so far.
    pub fn choose(&mut self, addresses: &[IpAddr], all: &HindsightNeed) {
        self.0.retain(|sender| addresses.contains(&sender.address));
        for &address in addresses {
            if self.0.iter().all(|sender| sender.address != address) {
                self.0.push(FollowedSender {
                    address,
                    without: all.clone(),
                    backlogs: [0.0; SHAPER_RATES],
                    longest: [0.0; SHAPER_RATES],
                    next: 0,
                });
            }
        }
    }

    pub fn follow(&mut self, batch: &PacketBatch<'_>, settings: &QueueSettings) {
        if self.0.is_empty() {
            return;
        }
        // Spares most packets the search among the senders.
        let mut may_match = [false; 256];
        for sender in &self.0 {
            may_match[last_octet(sender.address)] = true;
        }
        let mut sent = vec![BusySlots::new(); self.0.len()];
        for packet in batch.packets {
            if let Some(ip) = &packet.ip
                && may_match[last_octet(ip.source)]
                && let Some(index) = self.0.iter().position(|it| it.address == ip.source)
            {
                add_to_slot(&mut sent[index], packet.slot, packet.bytes);
            }
        }
        for (sender, sent) in self.0.iter_mut().zip(sent) {
            (sender.without).follow(batch.slots.clone(), &batch.busy, &sent);
            if let Some(capacity) = settings.capacity {
                sender.shape(
                    &sent,
                    shaper_rates(capacity).map(|rate| rate.per(settings.slot)),
                );
            }
        }
    }

    /// Empties the queues, after a break.
    pub fn restart(&mut self) {
        for sender in &mut self.0 {
            sender.without.restart();
            (sender.backlogs, sender.next) = ([0.0; SHAPER_RATES], 0);
        }
    }

    pub fn effects(&self, settings: &QueueSettings) -> Vec<SenderEffect> {
        let effect = |sender: &FollowedSender| SenderEffect {
            address: sender.address,
            mean: settings.rate(sender.without.excluded_mean()),
            required_without: settings.rate(sender.without.required()),
            shapers: (settings.capacity.into_iter().flat_map(shaper_rates))
                .zip(sender.longest.map(Size::from_bytes))
                .collect(),
        };
        self.0.iter().map(effect).collect()
    }
}

impl FollowedSender {
    /// A slot's bytes count as arriving at its start, which is the worst case for the buffer.
    fn shape(&mut self, sent: &[(u64, f64)], rates: [f64; SHAPER_RATES]) {
        for &(slot, bytes) in sent {
            let elapsed = (slot - self.next) as f64;
            self.next = slot;
            let shapers = self.backlogs.iter_mut().zip(&mut self.longest).zip(rates);
            for ((backlog, longest), rate) in shapers {
                *backlog = (*backlog - rate * elapsed).max(0.0) + bytes;
                *longest = longest.max(*backlog);
            }
        }
    }
}

fn shaper_rates(capacity: Rate) -> [Rate; SHAPER_RATES] {
    array::from_fn(|index| capacity * ((index + 1) as f64 / SHAPER_RATES as f64))
}

#[inline]
fn last_octet(address: IpAddr) -> usize {
    usize::from(match address {
        IpAddr::V4(address) => address.octets()[3],
        IpAddr::V6(address) => address.octets()[15],
    })
}
