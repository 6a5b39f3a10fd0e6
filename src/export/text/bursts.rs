//! The sections on remedies and bursts. A line that is meant to be pasted is never wrapped.

use super::layout::{bullets, labelled, page, section, table};
use crate::export::{Report, bursts};

/// The page and the JSON have all ten.
const MAX_ROWS: usize = 5;

pub fn remedies(report: &Report) -> String {
    let lines = report.remedies.iter().map(|remedy| {
        let text = bullets(std::slice::from_ref(&remedy.text));
        match &remedy.command {
            Some(command) => {
                format!("{text}\n     With your device in place of eth0:\n     {command}")
            }
            None => text,
        }
    });
    let title = match report.remedies.len() {
        1 => "What to do",
        _ => "What to do, one of",
    };
    section(title, &Vec::from_iter(lines).join("\n"))
}

pub fn worst(report: &Report) -> Option<String> {
    let worst = report.bursts.first()?;
    // Without services the input had no IP headers, and is hardly a capture.
    let details = (!worst.services.is_empty()).then(|| {
        let (breakdown, filter) = (labelled(bursts::breakdown(worst)), &worst.display_filter);
        format!("{breakdown}\n  In Wireshark:\n  {filter}")
    });
    let mut listed = bursts::table(report)?;
    listed.rows.truncate(MAX_ROWS);
    Some(page([
        table(listed),
        section("The worst of them", &details.unwrap_or_default()),
    ]))
}
