//! A mix of described sources, as the theory's work per slot.

use super::{
    options::Slot,
    source::{Kind, Sources},
};
use crate::{
    cli::Usage,
    theory::{
        Alternating, Cumulant, Limit, Markov, OnOff, Overflow, Source, Sum, Times, large_buffer,
        many_sources,
    },
    units::{Rate, Span},
};

/// Independent sources.
#[derive(Clone, Debug, Default)]
pub struct Traffic {
    at_every_scale: Vec<Times<Source>>,
    /// These are known only in the long run.
    alternating: Vec<Times<Alternating<Times<Source>>>>,
}

impl Traffic {
    pub fn new<'a>(
        sources: impl IntoIterator<Item = &'a Sources>,
        slot: Slot,
    ) -> Result<Self, Usage> {
        let mut traffic = Self::default();
        for Sources { count, kind } in sources {
            traffic.add(*count, kind, slot)?;
        }
        Ok(traffic)
    }

    fn add(&mut self, count: f64, kind: &Kind, slot: Slot) -> Result<(), Usage> {
        let source = match *kind {
            Kind::Constant(rate) => Source::Constant(slot.work(rate)),
            Kind::Poisson { rate, packet } => Source::Poisson {
                mean: slot.work(rate),
                size: packet.bytes(),
            },
            Kind::Exponential(rate) => Source::Exponential {
                mean: slot.work(rate),
            },
            Kind::Gaussian {
                rate,
                sigma,
                coefficient,
            } => Source::Gaussian {
                mean: slot.work(rate),
                noise_variance: sigma.bytes().powi(2),
                coefficient,
            },
            Kind::OnOff { peak, on, off } => Source::OnOff(OnOff {
                peak: slot.work(peak),
                off_to_on: chance_of_ending(off, slot)?,
                on_to_off: chance_of_ending(on, slot)?,
            }),
            Kind::Markov {
                ref rates,
                ref stays,
                ref jumps,
            } => {
                let mut transitions = jumps.clone();
                for (state, row) in transitions.iter_mut().enumerate() {
                    let ending = chance_of_ending(stays[state], slot)?;
                    row.iter_mut().for_each(|chance| *chance *= ending);
                    row[state] = 1.0 - ending;
                }
                Source::Markov(Markov::new(
                    rates.iter().map(|&rate| slot.work(rate)).collect(),
                    transitions,
                ))
            }
            Kind::Periods {
                peak,
                means,
                shapes,
            } => {
                let [on, off] = [0, 1].map(|i| {
                    Times(
                        shapes[i],
                        Source::Exponential {
                            mean: slot.count(means[i]) / shapes[i],
                        },
                    )
                });
                self.alternating.push(Times(
                    count,
                    Alternating {
                        peak: slot.work(peak),
                        on,
                        off,
                    },
                ));
                return Ok(());
            }
        };
        self.at_every_scale.push(Times(count, source));
        Ok(())
    }

    /// This traffic and so many copies of another.
    pub fn plus(mut self, copies: u64, other: &Self) -> Self {
        fn copied<A: Clone>(copies: u64, parts: &[Times<A>]) -> impl Iterator<Item = Times<A>> {
            parts
                .iter()
                .map(move |Times(count, one)| Times(count * copies as f64, one.clone()))
        }
        self.at_every_scale
            .extend(copied(copies, &other.at_every_scale));
        self.alternating.extend(copied(copies, &other.alternating));
        self
    }

    /// The scaled cumulant.
    pub fn per_slot(&self) -> impl Cumulant {
        Sum(&self.at_every_scale, &self.alternating)
    }

    /// `None` if a source is known only in the long run.
    pub fn process(&self) -> Option<&Vec<Times<Source>>> {
        self.alternating.is_empty().then_some(&self.at_every_scale)
    }

    /// By many sources where that applies, and otherwise by the large buffer.
    pub fn overflow(&self, capacity: f64, limit: Limit) -> Overflow {
        match self.process() {
            Some(process) => many_sources::overflow(process, capacity, limit),
            None => large_buffer::overflow(&self.per_slot(), capacity, limit),
        }
    }
}

/// A state of a chain lasts at least one slot. Beyond a billion, its chance of ending is lost to rounding.
fn chance_of_ending(mean: Span, slot: Slot) -> Result<f64, Usage> {
    match slot.count(mean) {
        slots if slots <= 1.0 => Err(Usage(format!(
            "a mean period of {mean} is no longer than a slot; give a shorter --slot"
        ))),
        slots if slots > 1e9 => Err(Usage(format!(
            "a mean period of {mean} is over a billion slots; give a longer --slot"
        ))),
        slots => Ok(slots.recip()),
    }
}

/// What serves a queue.
#[derive(Debug, clap::Args)]
#[group(multiple = false)]
pub struct Server {
    /// The link's rate
    #[arg(long, value_name = "RATE")]
    pub capacity: Option<Rate>,
    /// A rate that varies like this source, in place of --capacity
    #[arg(long, value_name = "SOURCE")]
    pub service: Option<Sources>,
}

impl Server {
    /// The service, if one was given; refused unless it can keep up with `arrivals`.
    pub fn serving(&self, arrivals: &Traffic, slot: Slot) -> Result<Option<Traffic>, Usage> {
        let constant = self.capacity.map(|rate| Sources {
            count: 1.0,
            kind: Kind::Constant(rate),
        });
        let Some(sources) = constant.as_ref().or(self.service.as_ref()) else {
            return Ok(None);
        };
        let service = Traffic::new([sources], slot)?;
        let what = if constant.is_some() {
            "--capacity"
        } else {
            "the mean of --service"
        };
        slot.require_stable(arrivals.per_slot().mean(), service.per_slot().mean(), what)?;
        Ok(Some(service))
    }
}
