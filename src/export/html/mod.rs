//! Reports as self-contained pages, which run no script and make no request.

mod backtest;
mod badge;
mod bursts;
pub(super) mod chart;
mod figures;
mod fleet;
mod flows;
mod link;
pub(super) mod parts;
mod reservations;

pub use backtest::backtest;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{FlowLogReport, Report};

/// How every page begins.
pub const SIGNATURE: &str = DOCTYPE.0;

/// Allows the page's own style sheet and icon, and nothing else.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

/// Three bars under a line. Without an icon, a browser would ask the server for one.
const ICON: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E\
    %3Cpath fill='%232563c9' d='M1 9h4v7H1zM6 1h4v15H6zM11 11h4v5h-4z'/%3E\
    %3Cpath fill='%23e08a00' d='M0 4h16v2H0z'/%3E%3C/svg%3E";

/// As often as the default step brings a new forecast.
const REFRESH_SECONDS: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PageKind {
    File,
    Live,
}

/// The report on a whole input.
pub fn report(report: &Report) -> String {
    document(PageKind::File, report.name(), &link::page(report))
}

pub fn flow_log(log: &FlowLogReport) -> String {
    document(PageKind::File, &log.name, &flows::of_log(log))
}

/// The daemon's page of the link that is `chosen`, or of its only link, or else a list of them
/// all. `Err` is the list, where no link has that name.
pub fn live(links: &[Report], chosen: Option<&str>) -> Result<String, String> {
    let list = || document(PageKind::Live, "Links", &fleet::page(links, chosen));
    let report = match (links, chosen) {
        ([only], None) => only,
        (_, None) => return Ok(list()),
        (_, Some(name)) => (links.iter().find(|link| link.name() == name)).ok_or_else(list)?,
    };
    let body = html! {
        @if links.len() > 1 { nav { a href="." { "← All " (links.len()) " links" } } }
        (link::page(report))
    };
    Ok(document(PageKind::Live, report.name(), &body))
}

pub(super) fn document(kind: PageKind, title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(CONTENT_SECURITY_POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                @if kind == PageKind::Live { meta http-equiv="refresh" content=(REFRESH_SECONDS); }
                title { (title) " · ebbd" }
                link rel="icon" href=(ICON);
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                main { (body) }
                footer {
                    "ebbd " (env!("CARGO_PKG_VERSION"))
                    @if kind == PageKind::Live {
                        " · refreshed every " (REFRESH_SECONDS) " s · " a href="metrics" { "metrics" }
                    }
                }
            }
        }
    };
    page.into_string()
}
