//! Admission without its daemon.

use std::sync::Arc;

use crate::{
    admission::{AdmissionRequest, AdmissionSettings, LinkOrPath, ReservationKey, Reservations},
    config::ConfigSources,
    forecast::ForecastHorizon,
    monitor::{CaptureState, FILE_LATENESS, LinkMonitor, LinkSnapshot},
    synth::{START, SynthModel, SynthTraffic},
    units::Rate,
};

const LINK: &str = "synthetic";

/// A book of reservations on one link, whose clock stands still.
#[derive(Debug)]
pub struct AdmissionBench(Reservations);

impl AdmissionBench {
    /// With default settings, after a whole window of Poisson traffic.
    pub fn on_synthetic_link(capacity: Rate) -> anyhow::Result<Self> {
        let mut layers = ConfigSources::default();
        layers.flags.link.capacity = Some(capacity);
        let (link, profiles) = layers.load_with_profiles(&[LINK.into()])?;
        let settings = link.settings;
        let traffic = SynthTraffic {
            duration: settings.schedule.in_slots(settings.slot_for(None)).window,
            ..SynthTraffic::new(SynthModel::Poisson)
        };
        let plan = AdmissionSettings {
            profiles,
            paths: Vec::new(),
            links: vec![(LINK.to_owned(), settings.layout())],
        };
        let mut monitor = LinkMonitor::new(settings, None, ForecastHorizon::NextStep);
        let mut meter = monitor.meter(FILE_LATENESS);
        for packet in traffic.packets()? {
            meter.packet(&packet, &mut |step| monitor.step(&step));
        }
        meter.finish(&mut |step| monitor.step(&step));
        let snapshot = LinkSnapshot {
            outlook: Arc::new(monitor.refresh()),
            totals: meter.totals().clone(),
            capture: CaptureState::Ended,
            input_warnings: Vec::new(),
        };
        let mut book = Reservations::default();
        book.configure(plan, START);
        book.observe(LINK, snapshot.readings(), START);
        Ok(Self(book))
    }

    /// Whether the request with this body is admitted; if so, it is held.
    pub fn reserve(&mut self, id: &str, body: &[u8]) -> anyhow::Result<bool> {
        let decision = self
            .0
            .decide(&key(id), &AdmissionRequest::parse(body)?, START)?;
        Ok((decision
            .grant
            .map(|grant| self.0.hold(key(id), grant, START)))
        .is_some())
    }

    /// Ends a reservation, if it is held.
    pub fn release(&mut self, id: &str) {
        self.0.release(&key(id), START);
    }
}

fn key(id: &str) -> ReservationKey {
    ReservationKey {
        place: LinkOrPath::Link(LINK.to_owned()),
        id: id.to_owned(),
    }
}
