//! The part of a report that says what to change.

use serde::Serialize;
use utoipa::ToSchema;

use super::{QueueReport, deferred::Deferred};
use crate::{
    bursts::Remedy,
    export::commands,
    monitor::LinkSnapshot,
    units::{Rate, Size, Span},
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct RemedyReport {
    /// `fair_queueing`, `shaper`, `priority`, `buffer` or `capacity`.
    pub kind: &'static str,
    /// A sentence for people.
    pub text: String,
    /// The shaper's rate, the new capacity, or the need of the traffic that is served first.
    pub bytes_per_second: Option<Rate>,
    /// The link's new buffer, or the shaper's largest backlog.
    pub buffer_bytes: Option<Size>,
    /// The longest wait in that buffer.
    pub delay_seconds: Option<Span>,
    /// The `tc` commands for a shaper, as one line for the device `eth0`.
    pub command: Option<String>,
}

impl RemedyReport {
    /// The buffer is that of `link`, so that the report has one figure for it.
    pub(super) fn list(snapshot: &LinkSnapshot, link: &QueueReport) -> Deferred<Vec<Self>> {
        let (snapshot, curves) = (snapshot.clone(), link.curves.clone());
        Deferred::new(move || {
            let remedies = snapshot.remedies(|| curves.dimensioning.as_ref()?.least_buffer_bytes);
            let report = |remedy| Self::of(remedy, snapshot.settings().overhead);
            remedies.into_iter().map(report).collect()
        })
    }

    /// `overhead` is what the link adds to every packet.
    fn of(remedy: Remedy, overhead: Size) -> Self {
        let new = |kind, text, bytes_per_second| Self {
            kind,
            text,
            bytes_per_second,
            buffer_bytes: None,
            delay_seconds: None,
            command: None,
        };
        match remedy {
            Remedy::FairQueueing { rest_required } => {
                let text = "Queue the elastic transfers apart, with fq_codel or cake, or give the rest priority over them. A faster link would only shorten the transfers.".to_owned();
                new("fair_queueing", text, Some(rest_required))
            }
            Remedy::Shaper(shaper) => {
                let delay = Span::from(shaper.backlog.bytes() / shaper.rate.bytes_per_second());
                let text = format!(
                    "Shape {} to {}, on that host or on a router before the link. Its packets would wait up to {delay} there.",
                    shaper.sender, shaper.rate
                );
                Self {
                    buffer_bytes: Some(shaper.backlog),
                    delay_seconds: Some(delay),
                    command: Some(commands::tc_line(shaper, overhead)),
                    ..new("shaper", text, Some(shaper.rate))
                }
            }
            Remedy::Priority { class, required } => {
                let class = class.map_or("voice and video (DSCP 32 to 46)".to_owned(), |name| {
                    format!("the class {name}")
                });
                let text = format!(
                    "Give priority to {class}. That traffic needs {required}, and would meet its target; the rest would still queue."
                );
                new("priority", text, Some(required))
            }
            Remedy::Buffer { size, delay } => {
                let text = format!("Allow a queue of {size}, which is {delay} of delay.");
                Self {
                    buffer_bytes: Some(size),
                    delay_seconds: Some(delay),
                    ..new("buffer", text, None)
                }
            }
            Remedy::Capacity(rate) => {
                let text =
                    format!("Get a link of {rate}, the next standard port or service speed.");
                new("capacity", text, Some(rate))
            }
            Remedy::CapacityForRest(rate) => {
                let text = format!(
                    "Get a link of {rate}, the next standard speed that the rest fits in, and queue the elastic transfers apart with fq_codel or cake."
                );
                new("capacity", text, Some(rate))
            }
        }
    }
}
