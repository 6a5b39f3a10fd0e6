//! Links with reservations, in virtual time: the daemon's parts without its threads and its clock.

use std::{path::PathBuf, sync::Arc};

use crate::{
    admission::{
        AdmissionRequest, AdmissionSettings, Decision, LinkOrPath, LinkTracker, Profiles,
        RemainingCapacity, ReservationKey, ReservationSummary, Reservations, Usage,
    },
    config::ConfigSources,
    forecast::ForecastHorizon,
    input::{Finding, LIVE_LATENESS, Packet},
    measure::{MatchCounter, MatchRegistry, Meter},
    monitor::{LinkMonitor, LinkSettings, LinkSnapshot},
    synth::START,
    units::{Span, Timestamp},
    unstable::fuzz::outputs::snapshot,
};

/// As in the daemon.
const POLL_INTERVAL: Span = Span::from_millis(250);

pub struct SimulatedLinks {
    pub reservations: Reservations,
    pub settings: AdmissionSettings,
    pub now: Timestamp,
    links: Vec<SimulatedLink>,
}

struct SimulatedLink {
    meter: Meter,
    monitor: LinkMonitor,
    snapshot: LinkSnapshot,
    registry: Arc<MatchRegistry>,
    tracker: LinkTracker,
    polled: Timestamp,
}

impl SimulatedLinks {
    /// From the text of a configuration file, whose links need no source.
    pub fn new(toml: &str) -> Self {
        let (settings, links) = load(toml);
        let link = |settings| {
            let mut monitor = LinkMonitor::new(settings, None, ForecastHorizon::NextStep);
            let (mut meter, registry) = (monitor.meter(LIVE_LATENESS), Arc::default());
            *meter.matches() = Some(MatchCounter::new(Arc::clone(&registry)));
            SimulatedLink {
                tracker: LinkTracker::new(
                    &monitor.settings().name,
                    Some(Arc::clone(&registry)),
                    false,
                ),
                snapshot: snapshot(monitor.refresh(), meter.totals()),
                meter,
                monitor,
                registry,
                polled: START,
            }
        };
        let mut all = Self {
            reservations: Reservations::default(),
            settings,
            now: START,
            links: links.into_iter().map(link).collect(),
        };
        all.configure();
        all
    }

    pub fn set_profiles(&mut self, profiles: Profiles) {
        self.settings.profiles = profiles;
        self.configure();
    }

    /// Measures a packet on the link of this index, or with none lets its time pass.
    pub fn play(&mut self, index: usize, now: Timestamp, packet: Option<&Packet>) {
        self.now = now;
        let link = &mut self.links[index];
        let mut stepped = false;
        let mut take = |step| {
            link.monitor.step(&step);
            stepped = true;
        };
        match packet {
            Some(packet) => link.meter.packet(packet, &mut take),
            None => link.meter.tick(now, &mut take),
        }
        if stepped {
            link.snapshot = snapshot(link.monitor.refresh(), link.meter.totals());
        }
        if stepped || now >= link.polled + POLL_INTERVAL {
            self.poll(index);
        }
    }

    /// Gives the first link new settings. The step under way is lost.
    pub fn reload(&mut self, toml: &str, same_traffic: bool) {
        let (settings, mut links) = load(toml);
        let link = &mut self.links[0];
        let before = link.monitor.refresh();
        link.monitor = LinkMonitor::new(links.remove(0), None, ForecastHorizon::NextStep);
        link.monitor
            .take_over(&before, &before.histories(), same_traffic);
        let matches = link.meter.matches().take();
        link.meter = link.monitor.meter(LIVE_LATENESS);
        *link.meter.matches() = matches;
        link.snapshot = snapshot(link.monitor.refresh(), link.meter.totals());
        self.settings = settings;
        self.configure();
    }

    /// Keeps only the reservations and the first link's history, as the daemon does on an interface.
    pub fn restart(&mut self) {
        for held in std::mem::take(&mut self.reservations).after(None) {
            (self.reservations).hold((*held.key).clone(), (*held.reservation).clone());
        }
        let link = &mut self.links[0];
        link.tracker =
            LinkTracker::new(link.tracker.link(), Some(Arc::clone(&link.registry)), true);
        self.configure();
    }

    fn configure(&mut self) {
        self.reservations.configure(self.settings.clone());
        (0..self.links.len()).for_each(|index| self.poll(index));
    }

    fn poll(&mut self, index: usize) {
        let link = &mut self.links[index];
        link.polled = self.now;
        self.reservations.expire(self.now);
        (self.reservations).refresh(&mut link.tracker, link.snapshot.measurement());
    }

    fn tell_trackers(&mut self) {
        for SimulatedLink { tracker, .. } in &mut self.links {
            tracker.apply(self.reservations.take_changes(tracker));
        }
    }

    /// Until the first link's next step.
    pub fn add_finding(&mut self, finding: Finding) {
        self.links[0].snapshot.findings.push(finding);
        self.poll(0);
    }

    pub fn snapshot(&self, link: usize) -> &LinkSnapshot {
        &self.links[link].snapshot
    }

    /// Asks on the first link, and holds what is granted.
    pub fn reserve(&mut self, id: &str, json: &str) -> Decision {
        self.reserve_at(self.key(id), json)
    }

    pub fn reserve_at(&mut self, key: ReservationKey, json: &str) -> Decision {
        let request = AdmissionRequest::parse(json.as_bytes()).unwrap();
        let decision = self.reservations.decide(&key, &request, self.now).unwrap();
        if let Some(grant) = &decision.grant {
            self.reservations.hold(key, grant.clone());
            self.tell_trackers();
        }
        decision
    }

    pub fn release(&mut self, id: &str) {
        self.reservations.release(&self.key(id));
        self.tell_trackers();
    }

    pub fn key(&self, id: &str) -> ReservationKey {
        ReservationKey {
            place: LinkOrPath::Link(self.settings.links[0].clone()),
            id: id.to_owned(),
        }
    }

    /// Of the first link's queues.
    pub fn summaries(&self) -> Vec<ReservationSummary> {
        self.reservations.links().summaries(&self.settings.links[0])
    }

    /// Of the first link's first queue.
    pub fn room(&self) -> RemainingCapacity {
        self.summaries().remove(0).remaining.unwrap()
    }

    pub fn usage(&self, id: &str) -> Usage {
        let held = self.reservations.get(&self.key(id)).unwrap();
        self.reservations.links().usage(held).unwrap()
    }
}

fn load(toml: &str) -> (AdmissionSettings, Vec<LinkSettings>) {
    let folder = tempfile::tempdir().unwrap();
    let file: PathBuf = folder.path().join("ebbd.toml");
    std::fs::write(&file, format!("interface = \"none\"\n{toml}")).unwrap();
    let sources = ConfigSources {
        file: Some(file),
        ..ConfigSources::default()
    };
    let config = sources.load().unwrap();
    let links: Vec<_> = config.links.into_iter().map(|link| link.settings).collect();
    let settings = AdmissionSettings {
        profiles: config.admission.profiles,
        admit_on_measured: config.admission.admit_on_measured,
        paths: config.admission.paths,
        links: links.iter().map(|link| link.name.clone()).collect(),
    };
    (settings, links)
}
