//! Where a link's packets come from: opened first, and started only once all is well.

use std::sync::Arc;

use anyhow::Context;
use tracing::{info, warn};

use super::{
    capture,
    intake::{Feed, Intake, Pace},
    pulse::Pulse,
    replay,
};
use crate::{
    config::{LinkConfig, Origin, Speed},
    input::{self, Interface, LIVE_LATENESS, Source, TableOptions},
    monitor::{Capture, FILE_LATENESS},
    units::Span,
};

pub enum Reader {
    Live(Box<Interface>),
    Replay(Source, Speed),
}

impl Reader {
    pub fn open(link: &LinkConfig, tables: &TableOptions) -> anyhow::Result<Self> {
        let filter = link.filter.clone();
        Ok(match &link.origin {
            Origin::Interface(name) => Self::Live(Box::new(
                Interface::open(name, filter.as_deref(), link.live)
                    .with_context(|| format!("link {:?}", link.settings.name))?,
            )),
            Origin::Replay(files) => {
                let options = input::Options {
                    filter,
                    table: tables.clone(),
                };
                if files.iter().any(|file| input::is_pipe(file)) {
                    info!("waiting for the first packet from the pipe");
                }
                Self::Replay(Source::open(files, &options)?, link.speed)
            }
        })
    }

    /// Whether one that was opened for `before` also serves `after`.
    pub fn serves_both(before: &LinkConfig, after: &LinkConfig) -> bool {
        (&before.origin, &before.filter) == (&after.origin, &after.filter)
            && match after.origin {
                Origin::Interface(_) => before.live == after.live,
                Origin::Replay(_) => before.speed == after.speed,
            }
    }

    /// How long a meter waits for packets from there that are out of order.
    pub fn lateness(origin: &Origin) -> Span {
        match origin {
            Origin::Interface(_) => LIVE_LATENESS,
            Origin::Replay(_) => FILE_LATENESS,
        }
    }

    /// The spacing of its times, if they lie on a grid.
    pub fn resolution(&self) -> Option<Span> {
        match self {
            Self::Live(_) => None,
            Self::Replay(source, _) => source.resolution(),
        }
    }

    /// Tells the intake how things stand before the first packet.
    pub fn introduce(&self, intake: &mut Intake) {
        let (pace, trouble, warnings) = match self {
            Self::Live(interface) => (Pace::Live, interface.trouble(), interface.warnings()),
            Self::Replay(..) => (Pace::Replay, None, Vec::new()),
        };
        if pace == Pace::Live && trouble.is_none() {
            info!("capturing");
        }
        warnings.iter().for_each(|warning| warn!("{warning}"));
        intake.set_pace(pace);
        intake.set_capture(trouble.map_or(Capture::Running, |cause| Capture::Down { cause }));
        intake.set_warnings(warnings);
    }

    pub fn start(self, feed: Feed) -> anyhow::Result<Arc<Pulse>> {
        match self {
            Self::Live(interface) => Pulse::spawn("capture", move |pulse| {
                capture::run(*interface, &feed, pulse)
            }),
            Self::Replay(source, speed) => {
                Pulse::spawn("replay", move |_| replay::run(source, speed, &feed))
            }
        }
    }
}
