//! JSON that is a table in another form: that of Zeek, nfdump, Zabbix and netdata.
//!
//! It is rewritten as delimited text, so that one description of a layout serves both forms.

use std::{borrow::Cow, io::Cursor};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{JsonObject, malformed, parse};
use crate::input::{
    TableOptions,
    buffer::ReadBuffer,
    error::InputFault,
    intervals::{Export, ExportFault, PlainTables, check_size, delimited::DelimitedExport},
    table,
};

/// Zeek's conn.log has about 20 keys. Each key costs a byte in every row.
const MAX_KEYS: usize = 100;

/// A list of objects, or an object on each line.
pub fn read(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let records: Vec<&RawValue> = match text.trim_start().starts_with('[') {
        true => parse(text)?,
        false => (serde_json::Deserializer::from_str(text).into_iter())
            .collect::<Result<_, _>>()
            .map_err(malformed)?,
    };
    // Zeek leaves out the keys that are unset, so no one record has them all.
    let mut keys: Vec<Cow<str>> = Vec::new();
    for record in &records {
        for key in parse::<JsonObject>(record.get())?.into_keys() {
            if keys.len() < MAX_KEYS && !keys.contains(&key) {
                keys.push(key);
            }
        }
    }
    let mut table = String::new();
    write_row(&mut table, keys.iter().cloned());
    for record in records {
        // Keys that most records lack make the table larger than the JSON.
        check_size(table.len())?;
        let record: JsonObject = parse(record.get())?;
        write_row(
            &mut table,
            keys.iter()
                .map(|key| record.get(key).map_or("".into(), |value| cell(value))),
        );
    }
    read_table(table, options)
}

/// Zabbix's API and netdata's `jsonwrap` put the table under `result`.
pub fn result(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let response: JsonObject = parse(text)?;
    let error = || {
        ExportFault::Failed(
            response
                .get("error")
                .map_or("", |error| error.get())
                .to_owned(),
        )
    };
    match response.get("result").ok_or_else(error)?.get() {
        result if result.starts_with('[') => read(result, options),
        result => netdata(result, options),
    }
}

pub fn netdata(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    #[derive(Deserialize)]
    struct NetdataChart<'a> {
        #[serde(borrow)]
        labels: &'a RawValue,
        data: Vec<&'a RawValue>,
    }
    let NetdataChart { labels, mut data } = parse(text)?;
    data.insert(0, labels);
    rows(data, options)
}

/// Lists of cells, of which the first is the header.
pub fn rows(rows: Vec<&RawValue>, options: &TableOptions) -> Result<Export, InputFault> {
    let mut table = String::new();
    for row in rows {
        write_row(
            &mut table,
            parse::<Vec<&RawValue>>(row.get())?.into_iter().map(cell),
        );
    }
    read_table(table, options)
}

/// An object stands for its `name`, as the host in Zabbix's real-time export does.
fn cell(value: &RawValue) -> Cow<'_, str> {
    match value.get() {
        text if text.starts_with('"') => parse::<String>(text).unwrap_or_default().into(),
        text if text.starts_with(['{', '[']) => {
            let name = parse::<JsonObject>(text)
                .ok()
                .and_then(|object| object.get("name").copied());
            name.map_or("".into(), cell)
        }
        text => text.into(),
    }
}

fn write_row<'a>(table: &mut String, cells: impl Iterator<Item = Cow<'a, str>>) {
    for cell in cells {
        table.extend(
            cell.chars()
                .map(|c| if c.is_control() || c == '"' { ' ' } else { c }),
        );
        table.push('\t');
    }
    table.push('\n');
}

fn read_table(table: String, options: &TableOptions) -> Result<Export, InputFault> {
    let unknown = || {
        ExportFault::Unsupported(
            "this JSON is in no known layout, and no list of records with a time and a value; \
             export it as CSV",
        )
    };
    let text = table::first_text(ReadBuffer::new(Cursor::new(table)), false).or(Err(unknown()))?;
    let options = TableOptions {
        decimal_mark: Some(table::DecimalMark::Point),
        ..options.clone()
    };
    let export = DelimitedExport::find(&text, &options, PlainTables::Always)?;
    export.ok_or_else(unknown)?.read(text, &options)
}
