//! Valid settings and traffic that several targets start from.

use std::net::Ipv4Addr;

use super::outputs;
use crate::{
    config::Config,
    forecast::ForecastHorizon,
    input::{IpHeader, Packet, Ports, Protocol, TcpFlags},
    measure::{MeasuredStep, Meter},
    monitor::{FILE_LATENESS, LinkMonitor, LinkSettings, LinkSnapshot},
    synth::START,
    units::Span,
};

/// Each step costs milliseconds, so those after this many are dropped.
const MAX_STEPS: usize = 8;

pub fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().into()).collect()
}

/// A link with these keys, which must be valid.
pub fn link(keys: &str) -> LinkSettings {
    let config = Config::parse_alone(format!("interface = 'wan'\n{keys}").as_bytes());
    config.expect("the keys are valid").links.remove(0).settings
}

/// A hundred packets of several sizes and flows, spread over `length`.
pub fn steady(length: Span) -> Vec<Packet> {
    let packet = |index: u8| {
        let time = START + Span::from_nanos(length.nanos() / 100) * index.into();
        Packet {
            ip: Some(ip(index / 4)),
            ..Packet::bare(time, 60 + u64::from(index).pow(3) % 1455)
        }
    };
    (0..100).map(packet).collect()
}

pub fn measure(link: LinkSettings, horizon: ForecastHorizon, packets: &[Packet]) -> LinkSnapshot {
    feed(LinkMonitor::new(link, None, horizon), packets)
}

pub fn feed(mut monitor: LinkMonitor, packets: &[Packet]) -> LinkSnapshot {
    let mut meter = monitor.meter(FILE_LATENESS);
    (steps(&mut meter, packets).iter()).for_each(|step| monitor.step(step));
    outputs::snapshot(monitor.refresh(), meter.totals())
}

/// Every packet must be in a step, or be counted as left out.
pub fn steps(meter: &mut Meter, packets: &[Packet]) -> Vec<MeasuredStep> {
    let (mut steps, mut seen) = (Vec::new(), 0);
    let mut keep = |step: MeasuredStep| {
        seen += step.coverage.seen;
        if steps.len() < MAX_STEPS {
            steps.push(step);
        }
    };
    (packets.iter()).for_each(|packet| meter.packet(packet, &mut keep));
    meter.finish(&mut keep);
    let left_out = meter.totals().untimed + meter.totals().misplaced;
    assert_eq!(seen + left_out, packets.len() as u64);
    steps
}

/// One of four flows, with any TCP flags.
pub fn ip(flow: u8) -> IpHeader {
    IpHeader {
        source: Ipv4Addr::new(10, 0, 0, 1).into(),
        destination: Ipv4Addr::new(10, 0, 0, 2).into(),
        protocol: [Protocol::TCP, Protocol::UDP][usize::from(flow % 2)],
        dscp: 46 * (flow % 2),
        ports: Some(Ports {
            source: (flow % 4).into(),
            destination: 443,
        }),
        tcp_flags: TcpFlags(flow / 4),
        tcp: None,
        header_bytes: 0,
        payload_bytes: 0,
    }
}
