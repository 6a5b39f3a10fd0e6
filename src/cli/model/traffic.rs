//! A mix of described sources, as the theory's work per slot.

use super::{
    options::SlotArgs,
    source::{SourceGroup, SourceKind},
};
use crate::{
    cli::UsageError,
    theory::{
        AlternatingSource, BacklogLimit, Cumulant, IndependentCopies, IndependentSum, MarkovSource,
        OnOffSource, OverflowEstimate, SourceModel, large_buffer, many_sources,
    },
    units::{Rate, Span},
};

/// Independent sources.
#[derive(Clone, Debug, Default)]
pub struct SourceMix {
    at_every_scale: Vec<IndependentCopies<SourceModel>>,
    /// Only the long-run cumulant of these is known.
    alternating: Vec<IndependentCopies<AlternatingSource<IndependentCopies<SourceModel>>>>,
}

impl SourceMix {
    pub fn new<'a>(
        sources: impl IntoIterator<Item = &'a SourceGroup>,
        slot: SlotArgs,
    ) -> Result<Self, UsageError> {
        let mut traffic = Self::default();
        for SourceGroup { count, kind } in sources {
            traffic.add(*count, kind, slot)?;
        }
        Ok(traffic)
    }

    fn add(&mut self, count: f64, kind: &SourceKind, slot: SlotArgs) -> Result<(), UsageError> {
        let source = match *kind {
            SourceKind::Constant(rate) => SourceModel::Constant(slot.work(rate)),
            SourceKind::Poisson { rate, packet } => SourceModel::Poisson {
                mean: slot.work(rate),
                size: packet.bytes(),
            },
            SourceKind::Exponential(rate) => SourceModel::Exponential {
                mean: slot.work(rate),
            },
            SourceKind::Gaussian {
                rate,
                sigma,
                coefficient,
            } => SourceModel::Gaussian {
                mean: slot.work(rate),
                noise_variance: sigma.bytes().powi(2),
                coefficient,
            },
            SourceKind::OnOff { peak, on, off } => SourceModel::OnOff(OnOffSource {
                peak: slot.work(peak),
                off_to_on: chance_of_ending(off, slot)?,
                on_to_off: chance_of_ending(on, slot)?,
            }),
            SourceKind::Markov {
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
                SourceModel::Markov(MarkovSource::new(
                    rates.iter().map(|&rate| slot.work(rate)).collect(),
                    transitions,
                ))
            }
            SourceKind::Periods {
                peak,
                means,
                shapes,
            } => {
                let [on, off] = [0, 1].map(|i| {
                    let mean = slot.count(means[i]) / shapes[i];
                    IndependentCopies(shapes[i], SourceModel::Exponential { mean })
                });
                let peak = slot.work(peak);
                let source = AlternatingSource { peak, on, off };
                self.alternating.push(IndependentCopies(count, source));
                return Ok(());
            }
        };
        self.at_every_scale.push(IndependentCopies(count, source));
        Ok(())
    }

    /// This mix plus `copies` independent copies of `other`.
    pub fn plus(mut self, copies: u64, other: &Self) -> Self {
        fn copied<A: Clone>(
            copies: u64,
            parts: &[IndependentCopies<A>],
        ) -> impl Iterator<Item = IndependentCopies<A>> {
            parts.iter().map(move |IndependentCopies(count, one)| {
                IndependentCopies(count * copies as f64, one.clone())
            })
        }
        self.at_every_scale
            .extend(copied(copies, &other.at_every_scale));
        self.alternating.extend(copied(copies, &other.alternating));
        self
    }

    /// The scaled cumulant.
    pub fn per_slot(&self) -> impl Cumulant {
        IndependentSum(&self.at_every_scale, &self.alternating)
    }

    /// `None` if a source is known only in the long run.
    pub fn process(&self) -> Option<&Vec<IndependentCopies<SourceModel>>> {
        self.alternating.is_empty().then_some(&self.at_every_scale)
    }

    /// By many sources where that applies, and otherwise by the large buffer.
    pub fn overflow(&self, capacity: f64, limit: BacklogLimit) -> OverflowEstimate {
        match self.process() {
            Some(process) => many_sources::overflow(process, capacity, limit),
            None => large_buffer::overflow(&self.per_slot(), capacity, limit),
        }
    }
}

/// The chance per slot of leaving a state that lasts `mean`. Below 1e-9 it is lost to rounding.
fn chance_of_ending(mean: Span, slot: SlotArgs) -> Result<f64, UsageError> {
    match slot.count(mean) {
        slots if slots <= 1.0 => Err(UsageError(format!(
            "a mean period of {mean} is no longer than a slot; give a shorter --slot"
        ))),
        slots if slots > 1e9 => Err(UsageError(format!(
            "a mean period of {mean} is over a billion slots; give a longer --slot"
        ))),
        slots => Ok(slots.recip()),
    }
}

/// What serves a queue.
#[derive(Debug, clap::Args)]
#[group(multiple = false)]
pub struct QueueServer {
    /// The link's rate
    #[arg(long, value_name = "RATE")]
    pub capacity: Option<Rate>,
    /// A rate that varies like this source, in place of --capacity
    #[arg(long, value_name = "SOURCE")]
    pub service: Option<SourceGroup>,
}

impl QueueServer {
    /// The service, if one was given; refused unless it can keep up with `arrivals`.
    pub fn serving(
        &self,
        arrivals: &SourceMix,
        slot: SlotArgs,
    ) -> Result<Option<SourceMix>, UsageError> {
        let constant = self.capacity.map(|rate| SourceGroup {
            count: 1.0,
            kind: SourceKind::Constant(rate),
        });
        let Some(sources) = constant.as_ref().or(self.service.as_ref()) else {
            return Ok(None);
        };
        let service = SourceMix::new([sources], slot)?;
        let what = if constant.is_some() {
            "--capacity"
        } else {
            "the mean of --service"
        };
        slot.require_stable(arrivals.per_slot().mean(), service.per_slot().mean(), what)?;
        Ok(Some(service))
    }
}
