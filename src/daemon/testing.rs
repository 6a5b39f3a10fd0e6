//! Settings and traffic for the daemon's tests.

use crate::{
    config::{Config, ConfigSources, LinkConfig},
    forecast::ForecastHorizon,
    input::Packet,
    measure::TrafficTotals,
    monitor::{CaptureState, LinkForecasts, LinkMonitor, LinkSnapshot},
    units::{Span, Timestamp},
};

/// A link on an interface that no test opens, with these further lines in its table.
pub fn link(lines: &str) -> LinkConfig {
    config(lines).links.remove(0)
}

/// With that link alone.
pub fn config(lines: &str) -> Config {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("[[link]]\ninterface = 'wan'\n{lines}")).unwrap();
    let sources = ConfigSources {
        file: Some(file.path().into()),
        ..ConfigSources::default()
    };
    sources.load().unwrap()
}

/// `count` packets of 1,000 bytes, spread evenly over `length`.
pub fn packets(start: Timestamp, length: Span, count: u64) -> Vec<Packet> {
    let time = |index| start + Span::from_nanos(length.nanos() * index / count);
    (0..count)
        .map(|index| Packet::bare(time(index), 1000))
        .collect()
}

/// A link after a minute of traffic.
pub fn forecasts(link: &LinkConfig) -> LinkForecasts {
    let mut monitor = LinkMonitor::new(link.settings.clone(), None, ForecastHorizon::NextStep);
    let mut meter = monitor.meter(Span::ZERO);
    let (start, minute) = (Timestamp::default(), Span::from_secs(60));
    for packet in packets(start, minute, 3000) {
        meter.packet(&packet, &mut |step| monitor.step(&step));
    }
    meter.tick(start + minute, &mut |step| monitor.step(&step));
    monitor.refresh()
}

/// Of those [`forecasts`].
pub fn snapshot(link: &LinkConfig) -> LinkSnapshot {
    LinkSnapshot {
        forecasts: forecasts(link).into(),
        totals: TrafficTotals::default(),
        bursts: Default::default(),
        capture: CaptureState::Running,
        input_warnings: Vec::new(),
        findings: Vec::new(),
    }
}
