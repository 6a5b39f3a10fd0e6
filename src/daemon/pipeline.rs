//! One running link: a thread that reads and measures, and a thread that forecasts.

use std::{
    sync::{Arc, mpsc},
    time::{Instant, SystemTime},
};

use tracing::{error, info, info_span, span::EnteredSpan, warn};

use super::{
    forecaster::Forecaster,
    forecaster_queue::{ForecasterEvent, ForecasterQueue, MonitorReplacement},
    heartbeat::Heartbeat,
    link::LinkHandle,
    meter::{LinkMeter, SharedLinkMeter},
    reader::{OpenedPipe, PacketReader},
    state::{SaveStatus, StateDirectory, StateWriter, TrafficSelection},
};
use crate::{
    config::{LinkConfig, PacketOrigin},
    forecast::ForecastHorizon,
    monitor::{CaptureState, ClassMapping, LinkMonitor},
    units::Span,
};

pub struct LinkPipeline {
    config: LinkConfig,
    slot: Span,
    resolution: Option<Span>,
    meter: Arc<SharedLinkMeter>,
    queue: Arc<ForecasterQueue>,
    link: Arc<LinkHandle>,
    writer: Option<StateWriter>,
    /// Yields the source once, if the present reader is opening a pipe.
    opened_pipe: mpsc::Receiver<OpenedPipe>,
    /// Whether the reader was opened on a pipe, and has not failed to open.
    has_pipe: bool,
}

impl LinkPipeline {
    /// Continues the link's history in `store`, if it has one to use.
    pub fn start(
        config: LinkConfig,
        reader: PacketReader,
        store: Option<&StateDirectory>,
    ) -> anyhow::Result<Self> {
        let _log = enter(&config);
        if let PacketReader::Live(_) = reader {
            info!("{}", config.describe_buffer());
        }
        let resolution = reader.resolution();
        let mut writer = store.map(|store| StateWriter::new(store.file(&config.settings.name)));
        let (monitor, findings) = writer
            .as_mut()
            .and_then(|writer| writer.resume(&config, resolution, SystemTime::now().into()))
            .unwrap_or_else(|| {
                let settings = config.settings.clone();
                let monitor = LinkMonitor::new(settings, resolution, ForecastHorizon::NextStep);
                (monitor, Default::default())
            });
        let (slot, queue) = (monitor.slot(), Arc::new(ForecasterQueue::default()));
        let mut meter = LinkMeter::new(
            &monitor,
            PacketReader::lateness(&config.origin),
            Arc::clone(&queue),
        );
        meter.inherit(findings);
        reader.attach(&mut meter);
        let matches = meter.count_matches();
        let forecaster = Forecaster::new(monitor, meter.status());
        let (meter, published) = (SharedLinkMeter::new(meter), forecaster.published());
        let receiver = Arc::clone(&queue);
        let forecasting = Heartbeat::spawn("forecast", move |heartbeat| {
            forecaster.run(&receiver, heartbeat)
        })?;
        let (opened, opened_pipe) = mpsc::channel();
        let heartbeats = [reader.start(meter.handle(), opened)?, forecasting];
        Ok(Self {
            has_pipe: config.origin.has_pipe(),
            opened_pipe,
            config,
            slot,
            resolution,
            meter,
            queue,
            link: Arc::new(LinkHandle {
                published,
                matches,
                heartbeats,
            }),
            writer,
        })
    }

    pub fn name(&self) -> &str {
        &self.config.settings.name
    }

    pub fn config(&self) -> &LinkConfig {
        &self.config
    }

    pub fn link(&self) -> &Arc<LinkHandle> {
        &self.link
    }

    pub fn save_status(&self) -> Option<SaveStatus> {
        self.writer.as_ref().map(StateWriter::status)
    }

    /// Whether `config` takes a new reader. Files are also played again for a history that starts
    /// anew, which they might otherwise never fill.
    pub fn needs_reader(&self, config: &LinkConfig) -> bool {
        let (before, after) = (&self.config.settings, &config.settings);
        let resets_history = TrafficSelection::of(&self.config)
            .difference(config)
            .is_some()
            || after.slot_after(self.slot, before.slot, self.resolution) != self.slot
            || after.has_new_class(before);
        !PacketReader::serves_both(&self.config, config)
            || (resets_history && config.origin.is_on_disk())
    }

    /// Keeps the counters, and as much history as still describes the link. `reader`, if there is
    /// one, replaces the present one.
    pub fn reconfigure(
        &mut self,
        config: LinkConfig,
        reader: Option<PacketReader>,
    ) -> anyhow::Result<()> {
        if config == self.config && reader.is_none() {
            return Ok(());
        }
        let _log = enter(&config);
        let (before, after) = (&self.config.settings, &config.settings);
        let resolution = match &reader {
            None | Some(PacketReader::Pipe(..)) => self.resolution,
            Some(reader) => reader.resolution(),
        };
        let slot = after.slot_after(self.slot, before.slot, resolution);
        let difference = TrafficSelection::of(&self.config).difference(&config);
        match difference {
            Some(setting) => warn!("the history starts anew, since {setting} has changed"),
            // A pipe has been opened, and its link has yet to measure anything.
            None if config == self.config
                && self.link.snapshot().forecasts.link.history.slots() == 0 => {}
            None if slot != self.slot => {
                warn!(
                    "the history starts anew, since the slot changes from {} to {slot}",
                    self.slot
                );
            }
            None if config == self.config => {}
            None => info!("has new settings, and keeps its history"),
        }
        let monitor = LinkMonitor::in_slots(after.clone(), slot, ForecastHorizon::NextStep);
        let new_meter = monitor.meter(PacketReader::lateness(&config.origin));
        let replacement = MonitorReplacement {
            monitor,
            classes: ClassMapping::between(before, after),
            same_traffic: difference.is_none(),
            has_new_reader: reader.is_some(),
        };
        let mut meter = self.meter.lock();
        if let Some(reader) = &reader {
            meter.detach_reader();
            reader.attach(&mut meter);
        }
        meter.replace_monitor(new_meter, replacement);
        drop(meter);
        (self.config, self.slot, self.resolution) = (config, slot, resolution);
        reader.map_or(Ok(()), |reader| {
            let opened;
            (opened, self.opened_pipe) = mpsc::channel();
            self.has_pipe = self.config.origin.has_pipe();
            self.watch(reader.start(self.meter.handle(), opened))
        })
    }

    /// Starts to play a pipe that has brought its first bytes; `None` if there is no such pipe.
    pub fn attach_opened_pipe(&mut self) -> Option<anyhow::Result<()>> {
        let source = match self.opened_pipe.try_recv().ok()? {
            Ok(source) => source,
            Err(error) => {
                let (_log, cause) = (enter(&self.config), error.to_string());
                error!("the replay has failed: {cause}");
                self.has_pipe = false;
                let mut meter = self.meter.lock();
                meter.set_capture(CaptureState::Down { cause });
                meter.report();
                return Some(Err(error.into()));
            }
        };
        let reader = PacketReader::Replay(source, self.config.speed);
        Some(self.reconfigure(self.config.clone(), Some(reader)))
    }

    /// Whether this link reads the pipes of `origin`, so that a second reader would take its bytes.
    pub fn is_reading_pipe(&self, origin: &PacketOrigin) -> bool {
        self.has_pipe
            && self.config.origin == *origin
            && self.link.snapshot().capture != CaptureState::Ended
    }

    /// Takes the heartbeat of a new reader. The old one is gone, so a link whose new one did not start
    /// has failed.
    fn watch(&mut self, started: anyhow::Result<Arc<Heartbeat>>) -> anyhow::Result<()> {
        let reading = (started.as_ref()).map_or_else(|_| Heartbeat::dead("reading"), Arc::clone);
        self.link = Arc::new(LinkHandle {
            published: Arc::clone(&self.link.published),
            matches: Arc::clone(&self.link.matches),
            heartbeats: [reading, Arc::clone(&self.link.heartbeats[1])],
        });
        started.map(drop)
    }

    /// Ends the measurement, with the step that was under way.
    pub fn stop(&self) {
        let mut meter = self.meter.lock();
        meter.detach_reader();
        meter.report();
    }

    /// Waits until all that was done so far has been published.
    pub fn flush(&self, deadline: Instant) {
        let (done, answer) = mpsc::channel();
        self.queue.post(ForecasterEvent::Flush(done));
        // A forecaster that does not answer is the watchdog's business.
        let _ = answer.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    }

    /// `interval` is the configured one.
    pub fn save_if_due(&mut self, interval: Option<Span>) {
        let snapshot = self.link.snapshot();
        let is_due = |writer: &StateWriter| writer.is_due(&snapshot, interval, Instant::now());
        if self.writer.as_ref().is_some_and(is_due) {
            self.save();
        }
    }

    pub fn save(&mut self) {
        let (_log, snapshot) = (enter(&self.config), self.link.snapshot());
        // A forecaster that is behind on a reload has the history of other settings, and a stuck
        // one's is older than a save would say.
        let current = *snapshot.settings() == self.config.settings && self.link.fault().is_none();
        if let Some(writer) = self.writer.as_mut().filter(|_| current) {
            let findings = self.meter.lock().history_findings();
            writer.save(&self.config, &snapshot, findings);
        }
    }
}

fn enter(link: &LinkConfig) -> EnteredSpan {
    info_span!("link", name = link.settings.name).entered()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{daemon::testing::link, input::TableOptions};

    #[test]
    fn a_link_whose_new_reader_does_not_start_is_down() {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/three-packets.pcap");
        let config = LinkConfig {
            origin: PacketOrigin::Replay(vec![file.into()]),
            ..link("")
        };
        let reader = PacketReader::open(&config, &TableOptions::default()).unwrap();
        let mut pipeline = LinkPipeline::start(config, reader, None).unwrap();
        assert_eq!(pipeline.link().fault(), None);
        assert!(pipeline.watch(Err(anyhow::anyhow!("no thread"))).is_err());
        let cause = pipeline.link().fault().unwrap();
        assert_eq!(
            pipeline.link().snapshot().capture,
            CaptureState::Down { cause }
        );
    }
}
