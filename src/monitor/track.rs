//! One series of traffic, a link's or a class's, from its steps to its forecast.

use std::sync::Arc;

use super::{Checked, Schedule, Unknown, View, check::SelfCheck};
use crate::{
    forecast::{self, Evidence, Forecast, Horizon, Question},
    measure::{Arrivals, Extent, History, Step, Window, WindowSettings, flows::FlowDigest},
    units::Span,
};

/// With a larger share of the packets missed, too much of the bursts may be missing.
const MOST_LOST: f64 = 1e-3;
/// Fewer slots than this have no tail to speak of.
const LEAST_SLOTS: u64 = 100;
/// Nor have fewer packets, where an idle link cannot be told from a short capture.
const LEAST_PACKETS: u64 = 20;

#[derive(Debug)]
pub struct Track {
    question: Question,
    horizon: Horizon,
    /// The least history for a forecast.
    warmup: Span,
    window: Window,
    check: SelfCheck,
    /// The forecast that the next step is checked against.
    standing: Option<Arc<Forecast>>,
}

impl Track {
    pub fn new(question: Question, slot: Span, schedule: Schedule, horizon: Horizon) -> Self {
        let limit = question.objective.limit;
        let (extent, warmup) = match horizon {
            Horizon::NextStep => {
                let lookback = forecast::lookback(schedule.window, schedule.step, limit);
                (
                    Extent::Recent {
                        length: schedule.window,
                        lookback,
                    },
                    schedule.warmup,
                )
            }
            Horizon::WholeInput => {
                let drain = limit.drain_time(None).unwrap_or_default();
                (Extent::Whole, (slot * LEAST_SLOTS).max(drain * 10))
            }
        };
        let window = Window::new(WindowSettings {
            slot,
            limit,
            extent,
            // A report's meter hands on a step of very many slots in parts.
            shared: match horizon {
                Horizon::NextStep => Span::ZERO,
                Horizon::WholeInput => schedule.step,
            },
        });
        Self {
            question,
            horizon,
            warmup,
            window,
            check: SelfCheck::default(),
            standing: None,
        }
    }

    pub fn step(&mut self, step: &Step, arrivals: &Arrivals, flows: Option<&FlowDigest>) {
        // A forecast was for the step that follows it, not for one after a break.
        let standing = self.standing.take().filter(|_| step.break_before.is_none());
        self.check
            .step(step, arrivals, self.question, standing.as_deref());
        self.window.push(step, arrivals, flows);
    }

    pub fn pause(&mut self, away: Span) {
        self.window.pause(away);
        self.count_on_from(self.check.totals());
    }

    pub fn recall(&mut self, history: History) {
        self.window = Window::resume(self.window.settings(), history);
    }

    pub fn count_on_from(&mut self, totals: Checked) {
        self.check = SelfCheck::from(totals);
    }

    pub fn history(&self) -> &History {
        self.window.history()
    }

    pub fn refresh(&mut self) -> View {
        let forecast = self
            .evidence()
            .map(|evidence| Arc::new(Forecast::new(evidence, self.question)));
        self.standing = forecast.clone().ok();
        View {
            forecast,
            history: self.window.history().clone(),
            checked: self.check.totals(),
            standing: None,
        }
    }

    fn evidence(&self) -> Result<Evidence, Unknown> {
        let history = self.window.history();
        let (have, need, coverage) = (history.length(), self.warmup, history.coverage());
        let too_short = match self.horizon {
            Horizon::NextStep => Unknown::WarmingUp { have, need },
            Horizon::WholeInput => Unknown::TooShort { have, need },
        };
        if have < need {
            return Err(too_short);
        }
        if self.horizon == Horizon::WholeInput && coverage.seen < LEAST_PACKETS {
            return Err(Unknown::TooFewPackets {
                have: coverage.seen,
                need: LEAST_PACKETS,
            });
        }
        if coverage.lost_share() > MOST_LOST {
            return Err(Unknown::PacketsLost {
                share: coverage.lost_share(),
            });
        }
        Evidence::new(history.clone(), self.horizon).ok_or(too_short)
    }
}
