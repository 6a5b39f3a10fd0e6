//! Where a link's packets come from: opened first, and started only once all is well.

use std::sync::Arc;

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
}

impl PacketReader {
    pub fn open(link: &LinkConfig, tables: &TableOptions) -> anyhow::Result<Self> {
        let filter = link.filter.clone();
        Ok(match &link.origin {
            PacketOrigin::Interface(name) => Self::Live(Box::new(
                LiveInterface::open(name, filter.as_deref(), link.live)
                    .with_context(|| format!("link {:?}", link.settings.name))?,
            )),
            PacketOrigin::Replay(files) => {
                let options = input::InputOptions {
                    filter,
                    table: tables.clone(),
                };
                if files.iter().any(|file| input::is_pipe(file)) {
                    info!("waiting for the first packet from the pipe");
                }
                Self::Replay(PacketSource::open(files, &options)?, link.speed)
            }
        })
    }

    /// Whether one that was opened for `before` also serves `after`.
    pub fn serves_both(before: &LinkConfig, after: &LinkConfig) -> bool {
        (&before.origin, &before.filter) == (&after.origin, &after.filter)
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
            Self::Live(_) => None,
            Self::Replay(source, _) => source.resolution(),
        }
    }

    /// Tells the meter how things stand before the first packet.
    pub fn attach(&self, meter: &mut LinkMeter) {
        let (pace, down_cause, warnings) = match self {
            Self::Live(interface) => (
                SourcePacing::Live,
                interface.down_cause(),
                interface.warnings(),
            ),
            Self::Replay(..) => (SourcePacing::Replay, None, Vec::new()),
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

    pub fn start(self, handle: MeterHandle) -> anyhow::Result<Arc<Heartbeat>> {
        match self {
            Self::Live(interface) => Heartbeat::spawn("capture", move |heartbeat| {
                capture::run(*interface, &handle, heartbeat)
            }),
            Self::Replay(source, speed) => {
                Heartbeat::spawn("replay", move |_| replay::run(source, speed, &handle))
            }
        }
    }
}
