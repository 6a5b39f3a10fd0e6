//! `vnstat --json`, which lists the same traffic by five minutes, hours, days and months.

use serde::Deserialize;

use super::{parse, seconds};
use crate::{
    input::{
        TableOptions,
        error::InputFault,
        intervals::{
            Export,
            collect::SampleCollector,
            name::SeriesName,
            series::{RawSample, RowTiming},
        },
        table::ValueUnit,
    },
    units::{Span, Timestamp},
};

#[derive(Deserialize)]
struct VnstatDatabase {
    #[serde(default)]
    jsonversion: String,
    interfaces: Vec<VnstatInterface>,
}

#[derive(Deserialize)]
struct VnstatInterface {
    #[serde(alias = "id")]
    name: String,
    updated: Option<VnstatEntry>,
    traffic: VnstatTraffic,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct VnstatTraffic {
    fiveminute: Vec<VnstatEntry>,
    #[serde(alias = "hours")]
    hour: Vec<VnstatEntry>,
    #[serde(alias = "days")]
    day: Vec<VnstatEntry>,
    #[serde(alias = "months")]
    month: Vec<VnstatEntry>,
}

/// Before version 2.10 there is only the local date and time. In version 1, an hour is its `id`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct VnstatEntry {
    id: i64,
    timestamp: Option<f64>,
    date: VnstatDate,
    time: Option<VnstatDate>,
    rx: f64,
    tx: f64,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default)]
struct VnstatDate {
    year: i16,
    month: i8,
    day: i8,
    hour: i8,
    #[serde(alias = "minutes")]
    minute: i8,
}

impl VnstatEntry {
    fn start(&self, id_is_hour: bool) -> Option<Timestamp> {
        let VnstatDate {
            year, month, day, ..
        } = self.date;
        let hour = if id_is_hour {
            self.id.try_into().ok()?
        } else {
            0
        };
        let (hour, minute) = self.time.map_or((hour, 0), |time| (time.hour, time.minute));
        let local = || {
            let time = jiff::civil::DateTime::new(year, month, day.max(1), hour, minute, 0, 0);
            Some(
                jiff::tz::Offset::UTC
                    .to_timestamp(time.ok()?)
                    .ok()?
                    .as_second() as f64,
            )
        };
        self.timestamp.or_else(local).map(seconds)
    }
}

/// Reads the finest of the lists.
pub fn read(text: &str, options: &TableOptions) -> Result<Export, InputFault> {
    let VnstatDatabase {
        jsonversion,
        interfaces,
    } = parse(text)?;
    let is_old = jsonversion == "1";
    let unit = ValueUnit {
        bytes: if is_old { 1024.0 } else { 1.0 },
        per_second: false,
    };
    let mut collector = SampleCollector::new(options);
    for VnstatInterface {
        name,
        updated,
        traffic,
    } in interfaces
    {
        let VnstatTraffic {
            fiveminute,
            hour,
            day,
            month,
        } = traffic;
        let lists = [
            (fiveminute, 300),
            (hour, 3600),
            (day, 86_400),
            (month, 31 * 86_400),
        ];
        let Some((entries, step)) = lists.iter().find(|(list, _)| !list.is_empty()) else {
            continue;
        };
        collector.is_local = entries[0].timestamp.is_none();
        let updated = updated.and_then(|updated| updated.start(false));
        for (direction, is_received) in [("rx", true), ("tx", false)] {
            let samples = entries.iter().filter_map(|entry| {
                let time = entry.start(is_old && *step == 3600)?;
                // The newest entry is still being filled.
                let so_far = updated
                    .map(|updated| updated.since(time))
                    .filter(|span| *span > Span::ZERO);
                let length = Span::from_secs(*step);
                let length = so_far.map_or(length, |so_far| so_far.min(length));
                Some(RawSample {
                    time,
                    length,
                    value: if is_received { entry.rx } else { entry.tx },
                })
            });
            collector.add(SeriesName::new(&name, direction), Some(unit), samples)?;
        }
    }
    Ok(collector.finish("vnstat database", RowTiming::Start)?)
}
