//! Tables and lists of text.

use maud::{Markup, html};

use crate::export::{answer::Fact, tables::ReportTable};

pub fn table(table: &ReportTable, caption: &str) -> Markup {
    html! { section.card.whole { h3 { (table.title) } p.caption { (caption) } (rows(table)) } }
}

pub fn rows(table: &ReportTable) -> Markup {
    html! {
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

pub fn labelled(lines: impl IntoIterator<Item = Fact>) -> Markup {
    html! { dl.card.whole { (terms(lines)) } }
}

pub fn terms(lines: impl IntoIterator<Item = Fact>) -> Markup {
    html! { @for (label, line) in lines { dt { (label) } dd { (prose(&line)) } } }
}

/// Text in which no line breaks between a number and its unit.
pub fn prose(text: &str) -> Markup {
    let is_unit = |word: &str| {
        let word = word.trim_end_matches(|c: char| c.is_ascii_punctuation() || c == ' ');
        word.ends_with("bit/s")
            || word.ends_with('B')
            || ["µs", "ms", "s", "min", "h"].contains(&word)
    };
    let mut words = text.split_inclusive(' ').peekable();
    html! {
        @while let Some(word) = words.next() {
            @if let Some(unit) = words.next_if(|next| is_unit(next)) {
                span.amount { (word) (unit.trim_end()) } " "
            } @else {
                (word)
            }
        }
    }
}

/// Nothing if there are none.
pub fn notes(title: &str, tone: &str, notes: &[String]) -> Markup {
    html! {
        @if !notes.is_empty() {
            aside.card.(tone) {
                h3 { (title) }
                ul { @for note in notes { li { (note) } } }
            }
        }
    }
}
