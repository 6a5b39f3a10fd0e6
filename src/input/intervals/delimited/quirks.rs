//! Where a tool's text departs from a plain table. [`layouts`](super::layouts) names these.

use super::{
    cell::ValueCell,
    columns::{EvenRows, ExportColumns, ValueColumn, key},
};
use crate::{
    input::{
        intervals::name::is_in,
        table::{ValueUnit, column::decoded, sample, sample::SampleRow},
    },
    units::Span,
};

type Cells = Vec<Vec<u8>>;

fn headings(names: &str) -> Cells {
    names.split(' ').map(Vec::from).collect()
}

fn is_unix_time(cell: &[u8]) -> bool {
    (9..=10).contains(&cell.len()) && cell.iter().all(u8::is_ascii_digit)
}

/// Joins the cell at `index` to the one before it.
fn join(cells: &mut Cells, index: usize, between: &[u8]) {
    let cell = cells.remove(index);
    cells[index - 1].extend([between, &cell].concat());
}

/// Every column of text is a tag, and so is every other column beside `_value`.
pub fn influx_tags(columns: &mut ExportColumns, _: &[SampleRow], _: &[SampleRow]) {
    columns.labels.append(&mut columns.unused);
    columns.labels.sort_unstable();
}

/// A line of the time and the two counters, then lines of the time, two means and two peaks.
pub fn mrtg_header(rows: &[SampleRow]) -> Option<(usize, Cells)> {
    let is_line = |row: &SampleRow, width| {
        row.cells.len() == width && row.values() == width && is_unix_time(row.cell(0))
    };
    let first = rows.iter().position(SampleRow::is_data)?;
    let [counters, newest, older, ..] = &rows[first..] else {
        return None;
    };
    (is_line(counters, 3) && is_line(newest, 5) && is_line(older, 5))
        .then(|| (first + 1, headings("time in out peak_in peak_out")))
}

/// Each column is followed by a raw one, in every language. The raw time is in UTC.
pub fn prtg_header(rows: &[SampleRow]) -> Option<(usize, Cells)> {
    let is_raw = |row: &SampleRow, index: usize| {
        let suffix = row.cell(index).strip_prefix(row.cell(index - 1));
        suffix.is_some_and(|suffix| matches!(suffix.trim_ascii(), [b'(', _, .., b')']))
    };
    let at = (rows.iter()).position(|row| is_raw(row, 1) && is_raw(row, 3))?;
    let mut header = rows[at].cells.clone();
    header[1] = b"serial date UTC".into();
    Some((at + 1, header))
}

/// The rows of sums and averages have no raw time.
pub fn prtg_row(cells: &mut Cells) {
    if cells.get(1).is_some_and(Vec::is_empty) {
        cells.clear();
    }
}

/// Raw volumes are in bytes and raw speeds in bytes per second, whatever unit is shown.
pub fn prtg_raw_values(columns: &mut ExportColumns, _: &[SampleRow], rows: &[SampleRow]) {
    let raw = (3..columns.header.cells.len())
        .step_by(2)
        .filter_map(|index| {
            let heading = decoded(columns.header.cell(index - 1));
            let shown = rows
                .iter()
                .find_map(|row| ValueCell::of(row.cell(index - 1)).unit());
            let is_speed = heading.to_lowercase().ends_with("(speed)");
            let per_second = shown
                .map(|unit| unit.per_second)
                .or(is_speed.then_some(true))?;
            let heading = heading
                .rsplit_once('(')
                .map_or(&heading[..], |(name, _)| name)
                .to_owned();
            Some(ValueColumn::new(
                index,
                heading,
                Some(ValueUnit {
                    bytes: 1.0,
                    per_second,
                }),
            ))
        });
    columns.values = raw.collect();
}

/// The names of the data sources stand above rows that start with `1742169900:`.
pub fn rrdtool_header(rows: &[SampleRow]) -> Option<(usize, Cells)> {
    let is_row = |row: &SampleRow| row.cell(0).strip_suffix(b":").is_some_and(is_unix_time);
    let first = rows.iter().position(is_row)?;
    let names = &rows[first.checked_sub(1)?].cells;
    (names.len() + 1 == rows[first].cells.len())
        .then(|| (first, [&headings("time")[..], names].concat()))
}

pub fn rrdtool_row(cells: &mut Cells) {
    cells
        .first_mut()
        .map(|time| time.pop_if(|last| *last == b':'));
}

/// Restarts and comments have the interval -1.
pub fn sadf_row(cells: &mut Cells) {
    if cells
        .iter()
        .any(|cell| cell == b"-1" || cell.starts_with(b"LINUX-RESTART"))
    {
        cells.clear();
    }
}

/// A header starts with a time of day, as the rows do, and has no numbers after it.
pub fn sar_row(cells: &mut Cells) {
    if cells
        .get(1)
        .is_some_and(|cell| is_in("am pm", &decoded(cell)))
    {
        join(cells, 1, b" ");
    }
    match &mut cells[..] {
        [_, system, ..] if system == b"LINUX" => cells.clear(),
        [first, ..] if !sample::is_time_of_day(first) => cells.clear(),
        [time, rest @ ..] if !rest.iter().any(|cell| sample::is_value(cell)) => {
            *time = b"time".into();
        }
        [_, rest @ ..] => rest.iter_mut().for_each(spell_out_rate),
        [] => {}
    }
}

/// `sar -h` writes `512.0B` and `1.5M` for bytes per second, with binary prefixes.
fn spell_out_rate(cell: &mut Vec<u8>) {
    match cell[..] {
        [b'0'..=b'9', .., b'B'] => cell.extend(b"/s"),
        [b'0'..=b'9', .., b'k' | b'M' | b'G'] => {
            cell.make_ascii_uppercase();
            cell.extend(b"iB/s");
        }
        _ => {}
    }
}

/// Takes off the frame, and keeps the start of `0 <> 1`.
pub fn tshark_row(cells: &mut Cells) {
    if !cells.is_empty() {
        cells.remove(0);
    }
    match cells.first_mut() {
        Some(first) if first.starts_with(b"--") => cells.clear(),
        Some(first) if is_in("time date_and_time", &key(first)) => *first = b"interval".into(),
        Some(first) => {
            let end = first.windows(2).position(|pair| pair == b"<>");
            first.truncate(first[..end.unwrap_or(first.len())].trim_ascii_end().len());
        }
        None => {}
    }
}

/// The box above the table has the interval, the duration, and the filter of each group of
/// columns. A group is `Frames` and `Bytes`, or one column such as `BYTES` or `SUM`.
pub fn tshark_columns(columns: &mut ExportColumns, above: &[SampleRow], _: &[SampleRow]) {
    let notes: Vec<_> = above.iter().map(|row| decoded(row.cell(0))).collect();
    let note = |name: &str| {
        let mut lines = notes.iter().filter_map(|line| line.split_once(':'));
        Some(
            lines
                .find(|(key, _)| key.trim_start_matches("Col").trim() == name)?
                .1
                .trim(),
        )
    };
    let span = |name| {
        let seconds = note(name)?
            .trim_end_matches("secs")
            .replace(' ', "")
            .replace(',', ".");
        seconds.parse::<f64>().ok().map(Span::from)
    };
    columns.even = span("Interval").map(|length| EvenRows {
        length,
        total: span("Duration"),
    });
    columns.values.clear();
    let (mut group, cells) = (0, &columns.header.cells);
    for (index, heading) in cells.iter().enumerate().skip(1) {
        group += usize::from(heading != b"Bytes" || cells[index - 1] != b"Frames");
        let filter = note(&group.to_string()).unwrap_or_default();
        let is_bytes = heading.eq_ignore_ascii_case(b"bytes");
        if is_bytes || heading == b"SUM" {
            let unit = is_bytes || filter.contains(".len)");
            let name = if filter == "Frames and bytes" {
                "all"
            } else {
                filter
            };
            let mut column =
                ValueColumn::new(index, String::new(), unit.then_some(ValueUnit::BYTES));
            column.label = name.to_owned();
            columns.values.push(column);
        }
    }
}

/// The usual graphs are named after packets whatever their Y axis is, and that of errors is no traffic.
pub fn wireshark_graphs(columns: &mut ExportColumns, _: &[SampleRow], _: &[SampleRow]) {
    columns
        .values
        .retain(|column| key(column.heading.as_bytes()) != "tcp_errors");
    for column in &mut columns.values {
        if is_in(
            "all_packets filtered_packets",
            &key(column.heading.as_bytes()),
        ) {
            column.label = std::mem::take(&mut column.heading);
        }
    }
}

/// The in and the out of one interface are items with different ids. A host and a name pair them.
pub fn zabbix_items(columns: &mut ExportColumns, _: &[SampleRow], _: &[SampleRow]) {
    if columns.position("host").is_some() && !columns.fields.is_empty() {
        let id = columns.position("itemid");
        columns.labels.retain(|index| Some(*index) != id);
    }
}

/// "As plain text" has the date, the time of day, the Unix time and the value.
pub fn zabbix_text_header(rows: &[SampleRow]) -> Option<(usize, Cells)> {
    let first = rows.iter().position(|row| row.date_before(1).is_some())?;
    let names = match &rows[first].cells[..] {
        [_, _, clock, _] if is_unix_time(clock) => "day local clock value",
        [_, _, half, clock, _] if is_in("am pm", &decoded(half)) && is_unix_time(clock) => {
            "day local half clock value"
        }
        _ => return None,
    };
    Some((first, headings(names)))
}

pub fn zeek_row(cells: &mut Cells) {
    if cells
        .first()
        .is_some_and(|cell| cell.eq_ignore_ascii_case(b"#fields"))
    {
        cells.remove(0);
    }
}

/// Zeek marks which end of a connection is in the local network.
pub fn zeek_sides(columns: &mut ExportColumns, _: &[SampleRow], _: &[SampleRow]) {
    let sides = columns
        .position("local_orig")
        .zip(columns.position("local_resp"));
    columns.sides = sides.map(<[usize; 2]>::from);
}

/// Aligned text, in which a heading may be three words, and `1.2 M` is a number.
pub fn nfdump_text_row(cells: &mut Cells) {
    const FILLERS: &str = "first seen flow start IP Addr:Port Addr -> <->";
    cells.retain(|cell| !is_in(FILLERS, &decoded(cell)));
    if cells.len() > 1 && sample::is_time_of_day(&cells[1]) {
        join(cells, 1, b" ");
    }
    for index in (1..cells.len()).rev() {
        match &cells[index].to_ascii_uppercase()[..] {
            b"M" | b"G" | b"T" => {
                cells[index].make_ascii_uppercase();
                cells[index].push(b'B');
                join(cells, index, b" ");
            }
            b"PKT" | b"BYTE" => join(cells, index, b" "),
            [.., b'0'..=b'9', b'D'] if index + 1 < cells.len() => join(cells, index + 1, b" "),
            _ => {}
        }
    }
}

/// A router's records are of all its interfaces, unless nfdump was given a filter.
pub fn nfdump_interfaces(columns: &mut ExportColumns, _: &[SampleRow], rows: &[SampleRow]) {
    let varies = |names| {
        columns.position(names).is_some_and(|index| {
            let records = rows
                .iter()
                .filter(|row| row.cells.len() == rows[0].cells.len());
            records
                .map(|row| row.cell(index))
                .any(|cell| cell != rows[0].cell(index))
        })
    };
    columns.warning = (varies("in input_snmp") && varies("out output_snmp")).then_some(
        "the flows of several interfaces are added up; to size one queue, give nfdump a filter \
         such as 'out if 3'",
    );
}

/// CloudWatch Logs keeps records of the default format without a header, and exports each after a time.
pub fn vpc_header(rows: &[SampleRow]) -> Option<(usize, Cells)> {
    const DEFAULT_FORMAT: &str = "version account-id interface-id srcaddr dstaddr srcport dstport \
        protocol packets bytes start end action log-status";
    let first = rows.iter().position(SampleRow::is_data)?;
    let names = match rows[first].cells.len() {
        14 => headings(DEFAULT_FORMAT),
        15 => headings(&format!("logged {DEFAULT_FORMAT}")),
        _ => return None,
    };
    (key(rows[first].cell(names.len() - 12)).starts_with("eni_")).then_some((first, names))
}
