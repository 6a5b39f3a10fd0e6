//! The parts of a report that say when the queue filled, and who filled it.

use std::net::IpAddr;

use serde::Serialize;
use utoipa::ToSchema;

use super::{QueueReport, deferred::Deferred};
use crate::{
    bursts::{Burst, BusiestPeriod, LinkBursts, QueueBursts},
    export::commands,
    input::{Direction, Protocol},
    units::{Rate, Size, Span, Timestamp},
};

/// The body of `/v1/links/{link}/bursts`.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct BurstList {
    /// Whether senders are named. They are not without the token beyond loopback, nor with `addresses = false`.
    pub addresses: bool,
    /// The worst of the last hour, worst first.
    pub bursts: Vec<BurstReport>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct BurstReport {
    /// When the queue began to grow, as in `first_seconds`.
    pub start_seconds: f64,
    /// When it was at its longest.
    pub end_seconds: f64,
    /// `null` where the input does not tell the directions apart.
    pub direction: Option<Direction>,
    /// All that arrived in that time.
    pub bytes: Size,
    /// The highest rate over 10 ms, or over one slot if that is longer.
    pub peak_bytes_per_second: Rate,
    /// The rate that the queue is served at: the capacity, or where that never overflowed or is unknown, a rate between the mean and the need.
    pub service_bytes_per_second: Rate,
    /// The longest queue, had nothing been dropped.
    pub queue_bytes: Size,
    /// The time that this queue takes to drain.
    pub delay_seconds: Span,
    /// The source that sent the most beyond its usual rate; `null` if none sent a tenth of the burst.
    pub sender: Option<SenderReport>,
    /// Selects the burst in Wireshark, and within it the sender's packets.
    pub display_filter: String,
    /// The largest senders in the burst, largest first.
    pub talkers: Vec<TalkerReport>,
    /// The largest services.
    pub services: Vec<ServiceReport>,
    /// The largest DSCP values.
    pub dscp: Vec<DscpReport>,
    /// The most by which a share is too low: 0 up to 1,000 senders, and never above 0.002.
    pub share_error: f64,
    #[serde(skip)]
    pub start: Timestamp,
    #[serde(skip)]
    pub length: Span,
    /// Whether the queue is served at the link's capacity.
    #[serde(skip)]
    pub is_at_capacity: bool,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct SenderReport {
    /// An IPv4 or IPv6 address.
    #[schema(value_type = String)]
    pub address: IpAddr,
    /// Of the burst's bytes.
    pub share: f64,
    /// What this direction would have needed without that source, in hindsight as by `replay`. It may err high.
    pub required_without_bytes_per_second: Option<Rate>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TalkerReport {
    /// An IPv4 or IPv6 address.
    #[schema(value_type = String)]
    pub source: IpAddr,
    /// `null` for a source that sent to many.
    #[schema(value_type = Option<String>)]
    pub destination: Option<IpAddr>,
    /// `tcp`, `udp`, `icmp`, `icmpv6`, `gre`, `esp`, `sctp` or a number; `null` with the destination.
    pub protocol: Option<String>,
    /// Of the burst's bytes.
    pub share: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ServiceReport {
    /// As for a talker.
    pub protocol: String,
    /// The lower of the two ports, which is nearly always the server's.
    pub port: Option<u16>,
    /// Of the burst's bytes.
    pub share: f64,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct DscpReport {
    /// From 0 to 63.
    pub dscp: u8,
    /// Of the burst's bytes.
    pub share: f64,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct BusiestReport {
    /// As in `first_seconds`.
    pub start_seconds: f64,
    /// As in `first_seconds`.
    pub end_seconds: f64,
    /// The capacity recommended for traffic like this period's.
    pub required_bytes_per_second: Rate,
    #[serde(skip)]
    pub period: BusiestPeriod,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ElasticReport {
    /// Of the bytes.
    pub share: f64,
    /// The capacity that all other traffic needed, in hindsight as by `replay`.
    pub rest_required_bytes_per_second: Rate,
    /// The largest transfers.
    pub transfers: Vec<TransferReport>,
    /// The direction in which the rest needs that much.
    #[serde(skip)]
    pub direction: Option<Direction>,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct TransferReport {
    /// An IPv4 or IPv6 address.
    #[schema(value_type = String)]
    pub source: IpAddr,
    /// An IPv4 or IPv6 address.
    #[schema(value_type = String)]
    pub destination: IpAddr,
    /// What it sent while it was elastic.
    pub bytes: Size,
}

impl BurstReport {
    /// Worst first.
    pub fn list(bursts: &LinkBursts) -> Vec<Self> {
        let worst = bursts.worst().into_iter();
        worst.map(|(queue, burst)| Self::of(burst, queue)).collect()
    }

    fn of(burst: &Burst, queue: &QueueBursts) -> Self {
        let shares = &burst.shares;
        let sender = shares.sender.map(|(address, share)| SenderReport {
            address,
            share,
            required_without_bytes_per_second: queue.sender_of(burst).map(|it| it.required_without),
        });
        let talkers = shares.talkers.iter().map(|&(talker, share)| TalkerReport {
            source: talker.source,
            destination: talker.destination.map(|(address, _)| address),
            protocol: talker.destination.map(|(_, protocol)| name(protocol)),
            share,
        });
        let services = shares
            .services
            .iter()
            .map(|&(service, share)| ServiceReport {
                protocol: name(service.protocol),
                port: service.port,
                share,
            });
        let dscp = (shares.dscp.iter()).map(|&(dscp, share)| DscpReport { dscp, share });
        Self {
            start_seconds: burst.start.seconds(),
            end_seconds: burst.end().seconds(),
            direction: queue.direction,
            bytes: burst.bytes,
            peak_bytes_per_second: burst.peak,
            service_bytes_per_second: queue.service,
            queue_bytes: burst.queue(queue.service),
            delay_seconds: burst.delay(queue.service),
            sender,
            display_filter: commands::display_filter(burst),
            talkers: talkers.collect(),
            services: services.collect(),
            dscp: dscp.collect(),
            share_error: shares.error,
            start: burst.start,
            length: burst.length,
            is_at_capacity: queue.overflows,
        }
    }
}

impl BusiestReport {
    /// `until` is the end of the link's history.
    pub(super) fn of(link: &QueueReport, until: Option<Timestamp>) -> Deferred<Option<Self>> {
        let forecast = link.forecast.clone().ok();
        Deferred::new(move || {
            let period = BusiestPeriod::of(&*forecast?, until?)?;
            Some(Self {
                start_seconds: period.start.seconds(),
                end_seconds: period.end.seconds(),
                required_bytes_per_second: period.required,
                period,
            })
        })
    }
}

impl ElasticReport {
    pub fn of(bursts: &LinkBursts) -> Option<Self> {
        let elastic = bursts.elastic()?;
        let transfer = |&((source, destination), bytes)| TransferReport {
            source,
            destination,
            bytes,
        };
        Some(Self {
            share: elastic.share(),
            rest_required_bytes_per_second: elastic.rest_required,
            transfers: elastic.transfers.iter().map(transfer).collect(),
            direction: bursts.tightest_rest()?.direction,
        })
    }
}

fn name(protocol: Protocol) -> String {
    let name = match protocol {
        Protocol::ICMP => "icmp",
        Protocol::TCP => "tcp",
        Protocol::UDP => "udp",
        Protocol::ICMP_V6 => "icmpv6",
        Protocol::GRE => "gre",
        Protocol(50) => "esp",
        Protocol::SCTP => "sctp",
        Protocol(number) => return number.to_string(),
    };
    name.to_owned()
}
