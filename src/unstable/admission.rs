//! Admission without its daemon.

use std::sync::Arc;

use crate::{
    admission::{Book, Key, Place, Plan, Request},
    config::Layers,
    forecast::Horizon,
    monitor::{Capture, FILE_LATENESS, Monitor, Snapshot},
    synth::{Model, START, Traffic},
    units::Rate,
};

const LINK: &str = "synthetic";

/// A book of reservations on one link, whose clock stands still.
#[derive(Debug)]
pub struct Admission(Book);

impl Admission {
    /// With default settings, after a whole window of Poisson traffic.
    pub fn on_synthetic_link(capacity: Rate) -> anyhow::Result<Self> {
        let mut layers = Layers::default();
        layers.flags.link.capacity = Some(capacity);
        let (link, profiles) = layers.load_with_profiles(&[LINK.into()])?;
        let settings = link.settings;
        let traffic = Traffic {
            duration: settings.schedule.in_slots(settings.slot_for(None)).window,
            ..Traffic::new(Model::Poisson)
        };
        let plan = Plan {
            profiles,
            paths: Vec::new(),
            links: vec![(LINK.to_owned(), settings.layout())],
        };
        let mut monitor = Monitor::new(settings, None, Horizon::NextStep);
        let mut meter = monitor.meter(FILE_LATENESS);
        for packet in traffic.packets()? {
            meter.packet(&packet, &mut |step| monitor.step(&step));
        }
        meter.finish(&mut |step| monitor.step(&step));
        let snapshot = Snapshot {
            outlook: Arc::new(monitor.refresh()),
            totals: meter.totals().clone(),
            capture: Capture::Ended,
            input_warnings: Vec::new(),
        };
        let mut book = Book::default();
        book.configure(plan, START);
        book.observe(LINK, snapshot.readings(), START);
        Ok(Self(book))
    }

    /// Whether the request with this body is admitted; if so, it is held.
    pub fn reserve(&mut self, id: &str, body: &[u8]) -> anyhow::Result<bool> {
        let decision = self.0.decide(&key(id), &Request::parse(body)?, START)?;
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

fn key(id: &str) -> Key {
    Key {
        place: Place::Link(LINK.to_owned()),
        id: id.to_owned(),
    }
}
