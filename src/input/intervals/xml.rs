//! Exports as XML, of which `rrdtool xport` is the one known layout.
//!
//! No entity is expanded, apart from the five of XML itself, and no other file is read.

use quick_xml::{Reader, escape::resolve_xml_entity, events::Event};

use super::{
    Export, ExportFault, MAX_DEPTH,
    xport::{XportMeta, XportRows},
};
use crate::input::{TableOptions, table::fault::excerpt};

pub fn recognises(text: &[u8]) -> bool {
    let text = text.trim_ascii_start();
    [&b"<?xml"[..], b"<xport", b"<!DOCTYPE", b"<vnstat", b"<rrd"]
        .iter()
        .any(|start| text.starts_with(start))
}

pub fn read(text: &str, options: &TableOptions) -> Result<Export, ExportFault> {
    let (mut meta, mut rows, mut cells) = (XportMeta::default(), None, Vec::new());
    walk(text, |path, text| {
        let number = || {
            let cause = || format!("{:?} is not a number", excerpt(text.as_bytes()));
            text.replace(',', ".")
                .parse::<f64>()
                .map_err(|_| malformed(cause()))
        };
        match path {
            ["xport", "meta", "start"] => meta.start = number()?,
            ["xport", "meta", "step"] => meta.step = number()?,
            ["xport", "meta", "legend", "entry"] => meta.legend.push(text.to_owned()),
            ["xport", "meta"] => rows = Some(XportRows::new(std::mem::take(&mut meta), options)?),
            ["xport", "data", "row", _] => cells.push(number()?),
            ["xport", "data", "row"] => {
                rows.as_mut().ok_or(ExportFault::NoValues)?.push(&cells)?;
                cells.clear();
            }
            ["xport", ..] => {}
            _ => {
                return Err(ExportFault::Unsupported(
                    "this XML is not that of `rrdtool xport`; export CSV or JSON, or for an RRD \
                     file use `rrdtool fetch FILE AVERAGE`",
                ));
            }
        }
        Ok(())
    })?;
    rows.ok_or(ExportFault::NoValues)?.finish()
}

/// At the end of each element, gives `visit` the names from the root down to it, and its text.
fn walk(
    text: &str,
    mut visit: impl FnMut(&[&str], &str) -> Result<(), ExportFault>,
) -> Result<(), ExportFault> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut path, mut content) = (Vec::<String>::new(), String::new());
    loop {
        let event = reader.read_event();
        match event
            .map_err(|error| malformed(format!("{error}, at byte {}", reader.error_position())))?
        {
            Event::Start(_) if path.len() == MAX_DEPTH => {
                return Err(ExportFault::TooDeep(MAX_DEPTH));
            }
            Event::Start(element) => {
                path.push(element.name().0.to_owned());
                content.clear();
            }
            Event::Text(text) => content += &text,
            Event::CData(text) => content += &text,
            Event::GeneralRef(name) => content += resolve_xml_entity(&name).unwrap_or("?"),
            Event::End(_) => {
                visit(
                    &path.iter().map(String::as_str).collect::<Vec<_>>(),
                    content.trim(),
                )?;
                path.pop();
                content.clear();
            }
            Event::Eof if path.is_empty() => return Ok(()),
            Event::Eof => return Err(malformed("it is cut short".to_owned())),
            _ => {}
        }
    }
}

fn malformed(cause: String) -> ExportFault {
    ExportFault::Malformed {
        format: "XML",
        cause,
    }
}
