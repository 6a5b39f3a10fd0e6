//! The options of each traffic model.

use super::frame_bytes;
use crate::{
    input::Protocol,
    synth::{FbmGenerator, PeriodDistribution, SynthModel, SynthTraffic},
    units::{Size, Span},
};

#[derive(Debug, clap::Subcommand)]
pub enum SynthModelArgs {
    /// Voice, video and web bursts: too much for a link that it loads to 30% (the default)
    Mixed,
    /// Independent packets
    Poisson(SynthFlowArgs),
    /// Markov on/off flows, with exponential periods
    #[command(alias = "markov", alias = "onoff")]
    OnOff {
        #[command(flatten)]
        periods: PeriodArgs,
        /// Count the periods in whole slots, with one packet in each slot that a flow is on
        #[arg(long, value_name = "TIME", conflicts_with = "packet_size")]
        slot: Option<Span>,
        #[command(flatten)]
        flows: SynthFlowArgs,
    },
    /// On/off flows with Pareto periods, which are bursty at every time scale
    #[command(alias = "pareto")]
    HeavyTailed {
        #[command(flatten)]
        periods: PeriodArgs,
        /// Of both periods; below 2, the Hurst parameter is (3 - INDEX)/2
        #[arg(long, value_name = "INDEX", default_value_t = 1.4)]
        tail_index: f64,
        #[command(flatten)]
        flows: SynthFlowArgs,
    },
    /// Fractional Brownian traffic
    Fbm {
        /// The Hurst parameter, above 0 and below 1
        #[arg(long, value_name = "H", default_value_t = 0.8)]
        hurst: f64,
        /// The standard deviation of one second's traffic [default: such that a slot's is a quarter of its mean]
        #[arg(long, value_name = "SIZE")]
        sigma: Option<Size>,
        /// The time scale below which the traffic is smooth
        #[arg(long, value_name = "TIME", default_value = "1ms")]
        slot: Span,
        #[command(flatten)]
        flows: SynthFlowArgs,
    },
    /// TCP connections that arrive at random, from SYN to FIN
    Flows {
        /// New connections a second
        #[arg(long, value_name = "NUMBER", default_value_t = 20.0)]
        arrival_rate: f64,
        /// The mean life of a connection
        #[arg(long, value_name = "TIME", default_value = "5s")]
        mean_duration: Span,
        /// Make the lives Pareto with this index, instead of exponential
        #[arg(long, value_name = "INDEX")]
        tail_index: Option<f64>,
        #[command(flatten)]
        packets: PacketArgs,
    },
}

impl SynthModelArgs {
    pub fn traffic(&self) -> SynthTraffic {
        match *self {
            Self::Mixed => SynthTraffic::new(SynthModel::Mixed),
            Self::Poisson(flows) => flows.traffic(SynthModel::Poisson),
            Self::OnOff {
                periods,
                slot,
                flows,
            } => flows.traffic(periods.model(|mean| match slot {
                Some(slot) => PeriodDistribution::Geometric { mean, slot },
                None => PeriodDistribution::Exponential { mean },
            })),
            Self::HeavyTailed {
                periods,
                tail_index,
                flows,
            } => {
                flows.traffic(periods.model(|mean| PeriodDistribution::Pareto { mean, tail_index }))
            }
            Self::Fbm {
                hurst,
                sigma,
                slot,
                flows,
            } => flows.traffic(SynthModel::Fbm(FbmGenerator { hurst, sigma, slot })),
            Self::Flows {
                arrival_rate,
                mean_duration: mean,
                tail_index,
                packets,
            } => packets.traffic(SynthModel::Connections {
                arrivals_per_second: arrival_rate,
                life: match tail_index {
                    Some(tail_index) => PeriodDistribution::Pareto { mean, tail_index },
                    None => PeriodDistribution::Exponential { mean },
                },
            }),
        }
    }
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct PeriodArgs {
    /// The mean length of a burst
    #[arg(long, value_name = "TIME", default_value = "100ms")]
    on: Span,
    /// The mean length of a silence
    #[arg(long, value_name = "TIME", default_value = "400ms")]
    off: Span,
}

impl PeriodArgs {
    fn model(self, distribution: impl Fn(Span) -> PeriodDistribution) -> SynthModel {
        SynthModel::OnOff {
            on: distribution(self.on),
            off: distribution(self.off),
        }
    }
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct SynthFlowArgs {
    /// How many flows share the rate [default: 100]
    #[arg(long, value_name = "COUNT")]
    flows: Option<u32>,
    /// The transport protocol
    #[arg(long, value_enum, ignore_case = true, default_value = "udp")]
    protocol: Transport,
    #[command(flatten)]
    packets: PacketArgs,
}

impl SynthFlowArgs {
    fn traffic(self, model: SynthModel) -> SynthTraffic {
        let mut traffic = self.packets.traffic(model);
        traffic.flows = self.flows.unwrap_or(traffic.flows);
        traffic.headers.protocol = match self.protocol {
            Transport::Udp => Protocol::UDP,
            Transport::Tcp => Protocol::TCP,
        };
        traffic
    }
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Transport {
    Udp,
    Tcp,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct PacketArgs {
    /// The length of a frame, headers included [default: 1000B]
    #[arg(long, value_name = "SIZE", value_parser = frame_bytes)]
    packet_size: Option<u16>,
    /// The destination port [default: 9]
    #[arg(long)]
    port: Option<u16>,
    /// The DSCP, from 0 to 63 or a name such as EF
    #[arg(long, default_value_t = 0, value_parser = crate::config::dscp)]
    dscp: u8,
}

impl PacketArgs {
    fn traffic(self, model: SynthModel) -> SynthTraffic {
        let mut traffic = SynthTraffic::new(model);
        traffic.packet_bytes = self.packet_size.unwrap_or(traffic.packet_bytes);
        traffic.headers.port = self.port.unwrap_or(traffic.headers.port);
        traffic.headers.dscp = self.dscp;
        traffic
    }
}
