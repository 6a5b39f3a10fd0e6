//! Tables and lists of text.

use maud::{Markup, html};

use crate::export::tables::Table;

pub fn table(table: &Table, reading: &str) -> Markup {
    html! {
        section.card.whole {
            h3 { (table.title) }
            p.reading { (reading) }
            table {
                thead { tr { @for heading in &table.header { th scope="col" { (heading) } } } }
                tbody {
                    @for row in &table.rows {
                        tr { @for (heading, cell) in table.header.iter().zip(row) { td data-heading=(heading) { (cell) } } }
                    }
                }
            }
        }
    }
}

pub fn labelled(lines: impl IntoIterator<Item = (&'static str, String)>) -> Markup {
    html! { dl.card.whole { @for (label, line) in lines { dt { (label) } dd { (line) } } } }
}

/// Nothing if there are none.
pub fn warnings(warnings: &[String]) -> Markup {
    html! {
        @if !warnings.is_empty() {
            aside.card {
                h3 { "Take care" }
                ul { @for warning in warnings { li { (warning) } } }
            }
        }
    }
}
