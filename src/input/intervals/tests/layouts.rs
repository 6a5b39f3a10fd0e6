//! Every layout gives back the traffic that was written in it.

use proptest::prelude::*;

use super::{
    read,
    writers::{KnownTraffic, STEP, WrittenExport},
};
use crate::input::{Direction, Export};

/// An export of one series has the traffic that came in.
fn check(traffic: &KnownTraffic, export: &Export, text: &str) {
    let has_both = export.series.len() == 2;
    assert!(
        export
            .series
            .iter()
            .all(|series| series.link == export.series[0].link),
        "{text}"
    );
    for series in &export.series {
        let way = usize::from(has_both && series.direction == Some(Direction::Out));
        assert!(
            series.findings.iter().all(|finding| finding.repaired),
            "{text}"
        );
        assert_eq!(series.intervals.len(), traffic.rates.len(), "{text}");
        for (index, (interval, rates)) in series.intervals.iter().zip(&traffic.rates).enumerate() {
            let start = (traffic.start + STEP * index as i64) as f64;
            assert_eq!(
                (interval.start.seconds(), interval.length.seconds()),
                (start, 300.0),
                "{text}"
            );
            let error = interval.rate().bytes_per_second() / rates[way] as f64 - 1.0;
            assert!(
                error.abs() < 1e-9,
                "row {index} is off by {error} in {text}"
            );
        }
    }
}

fn flags(unit: Option<&str>) -> String {
    unit.map(|unit| format!("unit={unit}")).unwrap_or_default()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, max_shrink_iters: 0, ..crate::input::tests::seeded() })]

    #[test]
    fn one_series_reads_the_same_in_every_layout(
        start in 4_000_000_i64..6_000_000,
        rates in prop::collection::vec([2_000_000_u64..3_000_000, 1000_u64..400_000], 14..40),
    ) {
        let traffic = KnownTraffic { start: start * STEP, rates };
        for (format, unit, text) in [traffic.delimited(), traffic.documents()].concat() {
            let export = read(&text, &flags(unit)).unwrap_or_else(|error| panic!("{error} in {text}"));
            prop_assert_eq!(export.format, format, "{}", text);
            check(&traffic, &export, &text);
        }
    }
}

fn example() -> KnownTraffic {
    let rates = (0..16).map(|row| {
        [
            2_000_000 + row * row * 7_919_311 % 999_983,
            90_000 + row * 154_729 % 99_991,
        ]
    });
    KnownTraffic {
        start: 1_742_169_600,
        rates: rates.collect(),
    }
}

#[test]
fn a_unit_is_never_guessed() {
    let traffic = example();
    for (_, unit, text) in [traffic.delimited(), traffic.documents()].concat() {
        if unit.is_some() {
            let error = read(&text, "").map(|export| export.format).unwrap_err();
            assert!(error.contains("--unit"), "{error} in {text}");
        }
    }
}

#[test]
fn a_layout_survives_being_saved_again_or_is_refused() {
    let traffic = example();
    let changes: [fn(&str) -> Vec<u8>; 7] = [
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.replace('\n', "\r\n\r\n").into(),
        |text| [&b"Uplink Z\xfcrich\n\n"[..], text.as_bytes()].concat(),
        |text| text.replace([';', '\t'], "|").into(),
        |text| {
            text.replace(',', if text.contains(';') { "," } else { ";" })
                .into()
        },
        |text| text.to_uppercase().into(),
        |text| text.to_lowercase().into(),
    ];
    let exports: Vec<WrittenExport> = traffic.delimited();
    for (_, unit, text) in exports {
        for change in changes {
            let changed = change(&text);
            let shown = String::from_utf8_lossy(&changed);
            match read(&changed, &flags(unit)) {
                Ok(export) => check(&traffic, &export, &shown),
                // Only the case of its letters tells Mb/s from MB/s.
                Err(error) => assert!(
                    text.contains("Mb/s") && error.contains("bits or bytes"),
                    "{error} in {shown}"
                ),
            }
        }
    }
}
