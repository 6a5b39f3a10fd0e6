//! Tables in the forms that people save, against the rows they were written from.

use proptest::prelude::*;

use super::*;
use crate::input::{InputOptions, file::read_all};

const MS: i64 = 1_000_000;
/// Times from the first row, and bytes.
const ROWS: [(i64, u64); 3] = [(0, 1500), (3 * MS, 64), (1250 * MS, 900)];

fn read(text: impl AsRef<[u8]>, table: TableOptions) -> Result<(Vec<(i64, u64)>, String), String> {
    let options = InputOptions {
        filter: None,
        table,
        ..InputOptions::default()
    };
    let (packets, warnings) =
        read_all(text.as_ref(), &options).map_err(|error| error.to_string())?;
    let nanos = |index: usize| packets[index].time.unwrap().nanos();
    let rows =
        (0..packets.len()).map(|index| (nanos(index).wrapping_sub(nanos(0)), packets[index].bytes));
    Ok((rows.collect(), warnings.join("\n")))
}

fn plain(text: impl AsRef<[u8]>) -> Result<(Vec<(i64, u64)>, String), String> {
    read(text, TableOptions::default())
}

#[test]
fn every_form_gives_the_same_rows_and_no_warning() {
    for text in [
        "time,bytes\n0,1500\n0.003,64\n1.25,900",
        "\u{feff}TIME , Bytes \r\n0, 1500\r\n\r\n0.003, 64\r\n  \r\n1.25, 900\r\n,\r\n",
        "time,bytes\r0,1500\r0.003,64\r1.25,900\r",
        "sep=;\nUplink, time and bytes\n\nTime;Bytes\n0;1.500\n0,003;64\n1,25;900\n",
        "Interval,5,10\nnote,bytes,time\n\"a,\nb\",1500,0\n,64,3e-3\n,900.0,1.25\n",
        "0\t1500\n0.003\t64\n1.25\t900\n",
        "0,000;1500\n0,003;64\n1,250;900\n",
        "1500\t7.000\n64\t7.003\n900\t8.250\n",
        "Uplink\n1\t1700000000.5\t192.168.100.200\t1500\n2\t1700000000.503\t\t64\n3\t1700000001.75\t::1\t900\n",
        "# time  bytes\n  0.000  1500\n# a pause\n  0.003    64\n  1.250   900\n",
        "Time (ms)|Size (bytes)\n0|1500\n3|64\n1250|900\n",
        "time,length\nµs,B\n0,1500\n3000,64\n1250000,900\n",
        "time,bytes\n0,1500\ntime,bytes\n0.003,64\n1.25,900\n",
        "timestamp,bytes\n2024-01-31T23:59:59Z,1500\n2024-01-31T23:59:59.003Z,64\n2024-02-01T01:00:00.25+01:00,900\n",
        "Date;Time;Bytes\n31/01/2024;23:59:59;1500\n31/01/2024;23:59:59,003;64\n01/02/2024;00:00:00,25;900\n",
        "2024-01-31 23:59:59 1500\n2024-01-31 23:59:59.003 64\n2024-02-01 00:00:00.25 900\n",
        "time,bytes\n23:59:59,1500\n23:59:59.003,64\n00:00:00.25,900\n",
    ] {
        assert_eq!(plain(text), Ok((ROWS.to_vec(), String::new())), "{text}");
    }
}

#[test]
fn utf_16_is_read_in_either_order_with_or_without_its_mark() {
    for mark in ["\u{feff}", ""] {
        let text = format!("{mark}time\tbytes\r\n0\t1500\r\n0.003\t64\r\n1.25\t900\r\n");
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let wide: Vec<_> = text.encode_utf16().flat_map(order).collect();
            assert_eq!(plain(wide).unwrap().0, ROWS);
        }
    }
}

#[test]
fn what_is_assumed_or_left_out_is_said() {
    for (text, warning) in [
        (
            "time,bytes\n1700000000000,1500\n1700000000003,64\n1700000001250,900\n",
            "milliseconds since 1970",
        ),
        (
            "no,time,bytes\n1,0,1500\n2,0.003,64\n3,1.25,900\nTotal,1.253,2464\n",
            "totals, as on line 5",
        ),
        (
            "time,bytes\n0,1500\n0.003,64\n1.25,900\n1.3",
            "cut short after line 4",
        ),
        ("time,bytes\n0,1500\n0.003,63.7\n1.25,900\n", "rounded"),
        (
            "time,bytes\n-1,1500\n-0.997,64\n0.25,900\n",
            "line 2 is the first with a negative time",
        ),
    ] {
        let (rows, warnings) = plain(text).unwrap();
        assert_eq!(rows, ROWS, "{text}");
        assert!(warnings.contains(warning), "{warnings}");
    }
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, message) in [
        (
            "time,bytes\r\n0,1\r\n\r\n1,-5\r\n",
            "line 4, column 2: \"-5\" is negative",
        ),
        (
            "time,bytes\r0,1\r1,NaN\r",
            "line 3, column 2: \"NaN\" is not a number",
        ),
        (
            "time,bytes\n#N/A,1\n",
            "line 2, column 1: \"#N/A\" is not a time",
        ),
        ("n/a,1\n1,5\n2,5\n", "line 1, column 1"),
        ("time,bytes\n0,1e300\n", "1 PB"),
        ("time,bytes\n1e11,1\n", "--time-unit"),
        (
            "time,bytes\n0,1\n2024-01-31,1\n",
            "not written like the times above",
        ),
        (
            "time,bytes\n0,003,1500\n",
            "column 3: \"1500\" lies beyond the last column",
        ),
        (
            "time;bytes\n0.5;1\n0,75;1\n",
            "line 3, column 1: \"0,75\" has a different decimal mark",
        ),
        (
            "time,bits\n0,1\n",
            "no column of bytes among \"time\", \"bits\"",
        ),
        ("time,size (kB)\n0,1\n", "--bytes-column"),
        ("time,size\ns,kB\n0,1\n", "line 2"),
        (
            "1,2,3\n2,3,4\n",
            "--time-column NUMBER and --bytes-column NUMBER",
        ),
        (
            "It takes time to count bytes.\nIt may take 2 or 3 whole days.\n",
            "not a pcap",
        ),
        ("PK\x03\x04....", "save it as CSV"),
    ] {
        let said = plain(text).unwrap_err();
        assert!(said.contains(message), "{text}: {said}");
    }
}

#[test]
fn a_mark_is_settled_by_any_cell_that_reads_only_one_way() {
    let seconds = |text| {
        let rows = plain(text).unwrap().0.into_iter();
        rows.map(|(time, bytes)| (time as f64 / 1e9, bytes))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        seconds("time;bytes\n0;1.500\n1;1.500.000\n"),
        [(0.0, 1500), (1.0, 1_500_000)]
    );
    assert_eq!(
        seconds("time;bytes\n900;1\n1.200;1\n"),
        [(0.0, 1), (300.0, 1)]
    );
    assert_eq!(
        seconds("time;bytes\n1.000;1\n1.500;1\n"),
        [(0.0, 1), (0.5, 1)]
    );
}

#[test]
fn ambiguous_rows_are_never_skipped() {
    let options = TableOptions {
        skip_bad_rows: true,
        ..TableOptions::default()
    };
    let error = read("time;bytes\n0;64\n1;1,500\n", options).unwrap_err();
    assert!(error.contains("--decimal-mark"), "{error}");
}

proptest! {
    #![proptest_config(crate::input::tests::seeded())]

    #[test]
    fn no_text_causes_a_panic(
        text in "(time,bytes\n|Date;Time;Size\n|)([0-9]{1,20}|[-+.,;:/eE\t \"#\r\n]|\n|Jan|PM|2024-01-31|23:59){0,60}",
    ) {
        match plain(&text) {
            Ok((rows, _)) => prop_assert!(rows.len() <= text.split(['\r', '\n']).count()),
            Err(error) => prop_assert!(error.starts_with("memory: ")),
        }
    }
}
