//! What to do, and the worst bursts with their senders.

use maud::{Markup, html};

use super::parts;
use crate::export::{Report, bursts};

pub fn remedies(report: &Report) -> Markup {
    html! {
        @if !report.remedies.is_empty() {
            section.card.remedies {
                h3 { "What to do" @if report.remedies.len() > 1 { ": any one of these" } }
                ul {
                    @for remedy in report.remedies.iter() {
                        li {
                            (parts::prose(&remedy.text))
                            @if let Some(command) = &remedy.command {
                                " With your device in place of eth0:" code { (command) }
                            }
                        }
                    }
                }
            }
        }
    }
}

/// The rows have the numbers of the marks on the timeline, and each opens on what it was made of.
pub fn worst(report: &Report) -> Markup {
    let Some(mut table) = bursts::table(report) else {
        return html! {};
    };
    for (index, row) in table.rows.iter_mut().enumerate() {
        row[0] = format!("{}. {}", index + 1, row[0]);
    }
    html! {
        section.card.bursts {
            h3 { (table.title) }
            p.caption { "When the queue was longest, and who filled it. The numbers are those on the timeline." }
            (parts::rows(&table))
            @for (index, burst) in report.bursts.iter().enumerate() {
                details name="burst" open[index == 0] {
                    summary { "Burst " (index + 1) }
                    dl {
                        (parts::terms(bursts::breakdown(burst)))
                        @if report.read_as.is_none() { dt { "In Wireshark" } dd { code { (burst.display_filter) } } }
                    }
                }
            }
        }
    }
}
