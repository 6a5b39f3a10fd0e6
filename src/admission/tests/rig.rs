//! Links with reservations, in virtual time: the daemon's parts without its threads and its clock.

use std::{path::PathBuf, sync::Arc};

use crate::{
    admission::{
        AdmissionRequest, AdmissionSettings, Decision, LinkOrPath, Profiles, RemainingCapacity,
        ReservationKey, Reservations,
    },
    config::ConfigSources,
    forecast::ForecastHorizon,
    input::Packet,
    measure::Meter,
    monitor::{CaptureState, FILE_LATENESS, LinkMonitor, LinkSettings, LinkSnapshot},
    synth::START,
    units::Timestamp,
};

pub struct SimulatedLinks {
    pub reservations: Reservations,
    pub settings: AdmissionSettings,
    pub now: Timestamp,
    links: Vec<Pipeline>,
}

struct Pipeline {
    meter: Meter,
    monitor: LinkMonitor,
    snapshot: Option<LinkSnapshot>,
}

impl SimulatedLinks {
    /// From the text of a configuration file, whose links need no source.
    pub fn new(toml: &str) -> Self {
        let (plan, settings) = load(toml);
        let pipeline = |settings| {
            let monitor = LinkMonitor::new(settings, None, ForecastHorizon::NextStep);
            Pipeline {
                meter: monitor.meter(FILE_LATENESS),
                monitor,
                snapshot: None,
            }
        };
        let mut reservations = Reservations::default();
        reservations.configure(plan.clone(), START);
        Self {
            reservations,
            settings: plan,
            now: START,
            links: settings.into_iter().map(pipeline).collect(),
        }
    }

    pub fn set_profiles(&mut self, profiles: Profiles) {
        self.settings.profiles = profiles;
        self.reservations.configure(self.settings.clone(), self.now);
    }

    /// Measures a packet on the link of this index, or with none lets its time pass.
    pub fn play(&mut self, link: usize, now: Timestamp, packet: Option<&Packet>) {
        self.now = now;
        let Pipeline { meter, monitor, .. } = &mut self.links[link];
        let mut stepped = false;
        let mut take = |step| {
            monitor.step(&step);
            stepped = true;
        };
        match packet {
            Some(packet) => meter.packet(packet, &mut take),
            None => meter.tick(now, &mut take),
        }
        if stepped {
            self.publish(link);
        }
    }

    /// Gives the first link new settings. The step under way is lost.
    pub fn reload(&mut self, toml: &str, same_traffic: bool) {
        let (plan, mut settings) = load(toml);
        let Pipeline { meter, monitor, .. } = &mut self.links[0];
        let before = monitor.refresh();
        *monitor = LinkMonitor::new(settings.remove(0), None, ForecastHorizon::NextStep);
        monitor.take_over(&before, &before.histories(), same_traffic);
        *meter = monitor.meter(FILE_LATENESS);
        self.settings = plan;
        self.reservations.configure(self.settings.clone(), self.now);
        self.publish(0);
    }

    /// Starts anew with the first link's reservations, as the daemon does on an interface.
    pub fn restart(&mut self) {
        let (before, place) = (std::mem::take(&mut self.reservations), self.key("").place);
        for (key, reservation) in before.reservations(&place).unwrap() {
            self.reservations
                .hold(key.clone(), reservation.clone(), self.now);
        }
        self.reservations.configure(self.settings.clone(), self.now);
        self.publish(0);
        self.reservations.assume_sending(&self.settings.links[0].0);
    }

    fn publish(&mut self, link: usize) {
        let pipeline = &mut self.links[link];
        let snapshot = pipeline.snapshot.insert(LinkSnapshot {
            outlook: Arc::new(pipeline.monitor.refresh()),
            totals: pipeline.meter.totals().clone(),
            bursts: Arc::default(),
            capture: CaptureState::Running,
            input_warnings: Vec::new(),
            findings: Vec::new(),
        });
        self.reservations.expire(self.now);
        self.reservations
            .observe(&snapshot.settings().name, snapshot.measurements(), self.now);
    }

    pub fn snapshot(&self, link: usize) -> &LinkSnapshot {
        self.links[link].snapshot.as_ref().unwrap()
    }

    /// Asks on the first link, and holds what is granted.
    pub fn reserve(&mut self, id: &str, json: &str) -> Decision {
        self.reserve_at(self.key(id), json)
    }

    pub fn reserve_at(&mut self, key: ReservationKey, json: &str) -> Decision {
        let request = AdmissionRequest::parse(json.as_bytes()).unwrap();
        let decision = self.reservations.decide(&key, &request, self.now).unwrap();
        if let Some(grant) = &decision.grant {
            self.reservations.hold(key, grant.clone(), self.now);
        }
        decision
    }

    pub fn release(&mut self, id: &str) {
        self.reservations.release(&self.key(id), self.now);
    }

    pub fn key(&self, id: &str) -> ReservationKey {
        ReservationKey {
            place: LinkOrPath::Link(self.settings.links[0].0.clone()),
            id: id.to_owned(),
        }
    }

    /// Of the first link.
    pub fn room(&self) -> RemainingCapacity {
        self.reservations
            .summaries(&self.settings.links[0].0)
            .remove(0)
            .room
            .unwrap()
    }
}

fn load(toml: &str) -> (AdmissionSettings, Vec<LinkSettings>) {
    let folder = tempfile::tempdir().unwrap();
    let file: PathBuf = folder.path().join("ebbd.toml");
    std::fs::write(&file, format!("interface = \"none\"\n{toml}")).unwrap();
    let layers = ConfigSources {
        file: Some(file),
        ..ConfigSources::default()
    };
    let config = layers.load().unwrap();
    let settings: Vec<_> = config.links.into_iter().map(|link| link.settings).collect();
    let layout = |link: &LinkSettings| (link.name.clone(), link.layout());
    let plan = AdmissionSettings {
        profiles: config.admission.profiles,
        paths: config.admission.paths,
        links: settings.iter().map(layout).collect(),
    };
    (plan, settings)
}
