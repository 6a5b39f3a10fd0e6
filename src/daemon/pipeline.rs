//! One link at work: a thread that reads and measures, and a thread that forecasts.

use std::{
    sync::{Arc, mpsc},
    time::{Instant, SystemTime},
};

use tracing::{info, info_span, span::EnteredSpan, warn};

use super::{
    forecaster::{Forecaster, Succession},
    intake::{Intake, SharedIntake},
    link::Link,
    mailbox::{Event, Mailbox},
    pulse::Pulse,
    reader::Reader,
    state::{Basis, Keeper, Store},
};
use crate::{
    config::LinkConfig,
    forecast::Horizon,
    monitor::{ClassLineage, Monitor},
    units::Span,
};

pub struct Pipeline {
    config: LinkConfig,
    slot: Span,
    resolution: Option<Span>,
    intake: Arc<SharedIntake>,
    mailbox: Arc<Mailbox>,
    link: Arc<Link>,
    keeper: Option<Keeper>,
}

impl Pipeline {
    /// Goes on from the link's history in `store`, if it has one to use.
    pub fn start(
        config: LinkConfig,
        reader: Reader,
        store: Option<&Store>,
    ) -> anyhow::Result<Self> {
        let _log = enter(&config);
        let resolution = reader.resolution();
        let mut keeper = store.map(|store| Keeper::new(store.file(&config.settings.name)));
        let monitor = keeper
            .as_mut()
            .and_then(|keeper| keeper.resume(&config, resolution, SystemTime::now().into()))
            .unwrap_or_else(|| {
                Monitor::new(config.settings.clone(), resolution, Horizon::NextStep)
            });
        let (slot, mailbox) = (monitor.slot(), Arc::new(Mailbox::default()));
        let mut intake = Intake::new(
            &monitor,
            Reader::lateness(&config.origin),
            Arc::clone(&mailbox),
        );
        reader.introduce(&mut intake);
        let forecaster = Forecaster::new(monitor, intake.status());
        let (intake, published, inbox) = (
            SharedIntake::new(intake),
            forecaster.published(),
            Arc::clone(&mailbox),
        );
        let forecasting = Pulse::spawn("forecast", move |pulse| forecaster.run(&inbox, pulse))?;
        let pulses = [reader.start(intake.feed())?, forecasting];
        Ok(Self {
            config,
            slot,
            resolution,
            intake,
            mailbox,
            link: Arc::new(Link { published, pulses }),
            keeper,
        })
    }

    pub fn config(&self) -> &LinkConfig {
        &self.config
    }

    pub fn link(&self) -> &Arc<Link> {
        &self.link
    }

    pub fn keeper(&self) -> Option<&Keeper> {
        self.keeper.as_ref()
    }

    /// Whether `config` takes a new reader. Files are also played again for a history that starts
    /// anew, which they might otherwise never fill.
    pub fn needs_reader(&self, config: &LinkConfig) -> bool {
        let (before, after) = (&self.config.settings, &config.settings);
        let starts_anew = Basis::of(&self.config) != Basis::of(config)
            || after.slot_after(self.slot, before.slot, self.resolution) != self.slot
            || after.has_new_class(before);
        !Reader::serves_both(&self.config, config) || (starts_anew && config.origin.is_on_disk())
    }

    /// Keeps the counters, and as much history as still describes the link. `reader`, if there is
    /// one, replaces the present one.
    pub fn reconfigure(
        &mut self,
        config: LinkConfig,
        reader: Option<Reader>,
    ) -> anyhow::Result<()> {
        if config == self.config {
            return Ok(());
        }
        let _log = enter(&config);
        let (before, after) = (&self.config.settings, &config.settings);
        let resolution = reader.as_ref().map_or(self.resolution, Reader::resolution);
        let slot = after.slot_after(self.slot, before.slot, resolution);
        let difference = Basis::of(&self.config).difference(&Basis::of(&config));
        match difference {
            Some(setting) => warn!("the history starts anew, since {setting} has changed"),
            None if slot != self.slot => {
                warn!(
                    "the history starts anew, since the slot changes from {} to {slot}",
                    self.slot
                );
            }
            None => info!("has new settings, and keeps its history"),
        }
        let monitor = Monitor::in_slots(after.clone(), slot, Horizon::NextStep);
        let meter = monitor.meter(Reader::lateness(&config.origin));
        let succession = Succession {
            monitor,
            classes: ClassLineage::between(before, after),
            same_traffic: difference.is_none(),
        };
        let mut intake = self.intake.lock();
        if let Some(reader) = &reader {
            intake.dismiss_reader();
            reader.introduce(&mut intake);
        }
        intake.hand_over(meter, succession);
        drop(intake);
        (self.config, self.slot, self.resolution) = (config, slot, resolution);
        reader.map_or(Ok(()), |reader| {
            self.watch(reader.start(self.intake.feed()))
        })
    }

    /// Takes the pulse of a new reader. The old one is gone, so a link whose new one did not start
    /// has failed.
    fn watch(&mut self, started: anyhow::Result<Arc<Pulse>>) -> anyhow::Result<()> {
        let reading = (started.as_ref()).map_or_else(|_| Pulse::dead("reading"), Arc::clone);
        self.link = Arc::new(Link {
            published: Arc::clone(&self.link.published),
            pulses: [reading, Arc::clone(&self.link.pulses[1])],
        });
        started.map(drop)
    }

    /// Ends the measurement, with the step that was under way.
    pub fn halt(&self) {
        let mut intake = self.intake.lock();
        intake.dismiss_reader();
        intake.report();
    }

    /// Waits until all that was done so far has been published.
    pub fn settle(&self, deadline: Instant) {
        let (receipt, answer) = mpsc::channel();
        self.mailbox.post(Event::Receipt(receipt));
        // A forecaster that does not answer is the watchdog's business.
        let _ = answer.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    }

    /// `interval` is the configured one.
    pub fn save_if_due(&mut self, interval: Option<Span>) {
        let snapshot = self.link.snapshot();
        if self
            .keeper
            .as_ref()
            .is_some_and(|keeper| keeper.is_due(&snapshot, interval, Instant::now()))
        {
            self.save();
        }
    }

    pub fn save(&mut self) {
        let (_log, snapshot) = (enter(&self.config), self.link.snapshot());
        // A forecaster that is behind on a reload has the history of other settings, and a stuck
        // one's is older than a save would say.
        let current = *snapshot.settings() == self.config.settings && self.link.fault().is_none();
        if let Some(keeper) = self.keeper.as_mut().filter(|_| current) {
            keeper.save(Basis::of(&self.config), &snapshot);
        }
    }
}

fn enter(link: &LinkConfig) -> EnteredSpan {
    info_span!("link", name = link.settings.name).entered()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{config::Origin, daemon::testing::link, input::TableOptions, monitor::Capture};

    #[test]
    fn a_link_whose_new_reader_does_not_start_is_down() {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/three-packets.pcap");
        let config = LinkConfig {
            origin: Origin::Replay(vec![file.into()]),
            ..link("")
        };
        let reader = Reader::open(&config, &TableOptions::default()).unwrap();
        let mut pipeline = Pipeline::start(config, reader, None).unwrap();
        assert_eq!(pipeline.link().fault(), None);
        assert!(pipeline.watch(Err(anyhow::anyhow!("no thread"))).is_err());
        let cause = pipeline.link().fault().unwrap();
        assert_eq!(pipeline.link().snapshot().capture, Capture::Down { cause });
    }
}
