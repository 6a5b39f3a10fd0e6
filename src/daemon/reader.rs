//! Where a link's packets come from: opened first, and started only if every link could be opened.

use std::{
    path::PathBuf,
    sync::{Arc, mpsc::Sender},
};

use anyhow::Context;
use tracing::{info, warn};

use super::{
    capture,
    heartbeat::Heartbeat,
    meter::{LinkMeter, MeterHandle, SourcePacing},
    replay,
};
use crate::{
    config::{LinkConfig, PacketOrigin, ReplaySpeed},
    input::{self, LIVE_LATENESS, LiveInterface, PacketSource, TableOptions},
    monitor::{CaptureState, FILE_LATENESS},
    units::Span,
};

pub enum PacketReader {
    Live(Box<LiveInterface>),
    Replay(PacketSource, ReplaySpeed),
    /// Files of which one is a pipe. Opening them waits for its first bytes.
    Pipe(Vec<PathBuf>, input::InputOptions),
}

pub type OpenedPipe = Result<PacketSource, input::InputError>;

impl PacketReader {
    pub fn open(link: &LinkConfig, tables: &TableOptions) -> anyhow::Result<Self> {
        let filter = link.filter.clone();
        Ok(match &link.origin {
            PacketOrigin::Interface(name) => Self::Live(Box::new(
                LiveInterface::open(name, filter.as_deref(), link.live)
                    .with_context(|| format!("link {:?}", link.settings.name))?,
            )),
            PacketOrigin::Replay(files) => {
                let mut options = link.input_options(tables.clone());
                if !link.origin.has_pipe() {
                    return Ok(Self::Replay(
                        PacketSource::open(files, &options)?,
                        link.speed,
                    ));
                }
                link.filter
                    .as_deref()
                    .map_or(Ok(()), |filter| input::check_filter(filter, None))?;
                for file in files.iter().filter(|file| !input::is_pipe(file)) {
                    std::fs::File::open(file).with_context(|| format!("cannot open {file:?}"))?;
                }
                options.table.plain = input::PlainTables::Never;
                Self::Pipe(files.clone(), options)
            }
        })
    }

    /// Whether one that was opened for `before` also serves `after`.
    pub fn serves_both(before: &LinkConfig, after: &LinkConfig) -> bool {
        (&before.origin, &before.filter) == (&after.origin, &after.filter)
            && before.settings.repair.mirror_choice() == after.settings.repair.mirror_choice()
            && match after.origin {
                PacketOrigin::Interface(_) => before.live == after.live,
                PacketOrigin::Replay(_) => before.speed == after.speed,
            }
    }

    /// How long a meter waits for packets from there that are out of order.
    pub fn lateness(origin: &PacketOrigin) -> Span {
        match origin {
            PacketOrigin::Interface(_) => LIVE_LATENESS,
            PacketOrigin::Replay(_) => FILE_LATENESS,
        }
    }

    /// The spacing of its times, if they lie on a grid.
    pub fn resolution(&self) -> Option<Span> {
        match self {
            Self::Live(_) | Self::Pipe(..) => None,
            Self::Replay(source, _) => source.resolution(),
        }
    }

    /// Sets the meter's state as it is before the first packet.
    pub fn attach(&self, meter: &mut LinkMeter) {
        let (pace, down_cause, warnings) = match self {
            Self::Live(interface) => (
                SourcePacing::Live,
                interface.down_cause(),
                interface.warnings(),
            ),
            Self::Replay(..) => (SourcePacing::Replay, None, Vec::new()),
            Self::Pipe(..) => {
                let cause = "waiting for the first packet from the pipe";
                info!("{cause}");
                (SourcePacing::Replay, Some(cause.to_owned()), Vec::new())
            }
        };
        if pace == SourcePacing::Live && down_cause.is_none() {
            info!("capturing");
        }
        warnings.iter().for_each(|warning| warn!("{warning}"));
        meter.set_pace(pace);
        meter.set_capture(
            down_cause.map_or(CaptureState::Running, |cause| CaptureState::Down { cause }),
        );
        meter.set_warnings(warnings);
    }

    /// A pipe is only opened, and is then sent to `opened` to be played by another reader.
    pub fn start(
        self,
        handle: MeterHandle,
        opened: Sender<OpenedPipe>,
    ) -> anyhow::Result<Arc<Heartbeat>> {
        match self {
            Self::Live(interface) => Heartbeat::spawn("capture", move |heartbeat| {
                capture::run(*interface, &handle, heartbeat)
            }),
            Self::Replay(source, speed) => {
                Heartbeat::spawn("replay", move |_| replay::run(source, speed, &handle))
            }
            Self::Pipe(files, options) => Heartbeat::spawn("open", move |_| {
                // A reload may have replaced this reader.
                let _ = opened.send(PacketSource::open(&files, &options));
            }),
        }
    }
}
