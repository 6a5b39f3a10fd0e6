//! Admission without its daemon.

use super::fuzz::{empty_reservations, snapshot};
use crate::{
    admission::{AdmissionRequest, LinkOrPath, ReservationKey, Reservations},
    config::ConfigSources,
    forecast::ForecastHorizon,
    monitor::{FILE_LATENESS, LinkMonitor},
    synth::{START, SynthModel, SynthTraffic},
    units::Rate,
};

const LINK: &str = "synthetic";

/// The reservations of one link, at a fixed time.
#[derive(Debug)]
pub struct AdmissionBench(Reservations);

impl AdmissionBench {
    /// With default settings, after a whole window of Poisson traffic.
    pub fn on_synthetic_link(capacity: Rate) -> anyhow::Result<Self> {
        let mut sources = ConfigSources::default();
        sources.flags.link.capacity = Some(capacity);
        let (link, profiles) = sources.load_with_profiles(&[LINK.into()])?;
        let settings = link.settings;
        let traffic = SynthTraffic {
            duration: settings.schedule.in_slots(settings.slot_for(None)).window,
            ..SynthTraffic::new(SynthModel::Poisson)
        };
        let mut monitor = LinkMonitor::new(settings, None, ForecastHorizon::NextStep);
        let mut meter = monitor.meter(FILE_LATENESS);
        for packet in traffic.packets()? {
            meter.packet(&packet, &mut |step| monitor.step(&step));
        }
        meter.finish(&mut |step| monitor.step(&step));
        let snapshot = snapshot(monitor.refresh(), meter.totals());
        Ok(Self(empty_reservations(&snapshot, profiles)))
    }

    /// Whether the request with this body is admitted; if so, it is reserved.
    pub fn reserve(&mut self, id: &str, body: &[u8]) -> anyhow::Result<bool> {
        let decision = self
            .0
            .decide(&key(id), &AdmissionRequest::parse(body)?, START)?;
        let hold = |grant| self.0.hold(key(id), grant);
        Ok(decision.grant.map(hold).is_some())
    }

    /// Ends a reservation, if it exists.
    pub fn release(&mut self, id: &str) {
        self.0.release(&key(id));
    }
}

fn key(id: &str) -> ReservationKey {
    ReservationKey {
        place: LinkOrPath::Link(LINK.to_owned()),
        id: id.to_owned(),
    }
}
