//! Tables and labelled paragraphs that fit a terminal.

use comfy_table::{ContentArrangement, Table, presets};

use crate::export::{answer::Fact, tables};

const WIDTH: u16 = 100;

/// Indented columns without rules. Long cells wrap; control characters in them are made harmless.
pub fn columns<R: IntoIterator<Item: ToString>>(rows: impl IntoIterator<Item = R>) -> String {
    arranged(rows, ContentArrangement::Dynamic)
}

/// Columns that keep each row on one line, so that `grep` finds it whole.
pub fn unwrapped<R: IntoIterator<Item: ToString>>(rows: impl IntoIterator<Item = R>) -> String {
    arranged(rows, ContentArrangement::Disabled)
}

fn arranged<R: IntoIterator<Item: ToString>>(
    rows: impl IntoIterator<Item = R>,
    arrangement: ContentArrangement,
) -> String {
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .set_content_arrangement(arrangement)
        .set_width(WIDTH);
    for row in rows {
        table.add_row(row.into_iter().map(|cell| plain(&cell.to_string())));
    }
    table
        .column_iter_mut()
        .for_each(|column| _ = column.set_padding((2, 0)));
    table.trim_fmt()
}

/// A title with its lines under it; nothing if there are none.
pub fn section(title: &str, body: &str) -> String {
    if body.trim().is_empty() {
        String::new()
    } else {
        format!("{title}\n{body}")
    }
}

pub fn table(table: tables::ReportTable) -> String {
    let header = table.header.into_iter().map(str::to_owned).collect();
    section(
        table.title,
        &columns([header].into_iter().chain(table.rows)),
    )
}

pub fn labelled(lines: impl IntoIterator<Item = Fact>) -> String {
    columns(
        lines
            .into_iter()
            .map(|(label, line)| [label.to_owned(), line]),
    )
}

pub fn bullets(items: &[String]) -> String {
    columns(items.iter().map(|item| ["-", item]))
}

/// The parts that are not empty, with a blank line between them.
pub fn page(parts: impl IntoIterator<Item = String>) -> String {
    parts
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join("\n\n")
}

fn plain(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
