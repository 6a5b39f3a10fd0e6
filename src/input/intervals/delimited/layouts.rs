//! The tools that export delimited text, each as a short description.
//!
//! Headings are in lower case with `_` between their words. A table that matches no entry is read
//! by its headings alone, as those of Grafana and of spreadsheets are.

use super::{columns::ExportColumns, quirks};
use crate::input::{intervals::series::RowTiming, table::sample::SampleRow};

pub struct ExportLayout {
    pub name: &'static str,
    /// Headings that all are in its header. A final `:` marks the first cell of a row above it.
    pub signs: &'static str,
    /// In place of `signs`, where the header is missing or odd.
    pub find_header: Option<FindHeader>,
    /// Brings the cells of each row, the header included, into line. An emptied row is skipped.
    pub reshape: Option<fn(&mut Vec<Vec<u8>>)>,
    /// The heading of the times, or several to choose from. Empty for the usual ones.
    pub time: &'static str,
    pub timing: RowTiming,
    /// The heading of each row's length in seconds, or else of its `end`.
    pub duration: &'static str,
    pub end: &'static str,
    /// The headings of the traffic, each with its direction and unit. Empty for all numbers.
    pub values: &'static [(&'static str, &'static str)],
    /// Sets what the fields above cannot say, given the rows above the data and the first of it.
    pub adjust: Option<AdjustColumns>,
}

type AdjustColumns = fn(&mut ExportColumns, &[SampleRow], &[SampleRow]);

/// Gives the index of the first row of data, and the headings.
type FindHeader = fn(&[SampleRow]) -> Option<(usize, Vec<Vec<u8>>)>;

pub const ANY_TABLE: ExportLayout = ExportLayout {
    name: "Table",
    signs: "",
    find_header: None,
    reshape: None,
    time: "",
    timing: RowTiming::Unstated,
    duration: "",
    end: "",
    values: &[],
    adjust: None,
};

/// sysstat's kB are 1,024 bytes. Versions before 8 wrote bytes.
const SYSSTAT: ExportLayout = ExportLayout {
    name: "sysstat report",
    signs: "iface rxpck_s",
    timing: RowTiming::End,
    values: &[
        ("rxkb_s", "rx KiB/s"),
        ("txkb_s", "tx KiB/s"),
        ("rxbyt_s", "rx B/s"),
        ("txbyt_s", "tx B/s"),
    ],
    ..ANY_TABLE
};

const NFDUMP: ExportLayout = ExportLayout {
    name: "nfdump records",
    time: "ts firstseen first t_first date",
    timing: RowTiming::Flow,
    duration: "td duration",
    end: "last t_last",
    values: &[
        ("ibyt", "bytes"),
        ("obyt", "bytes"),
        ("bytes", "bytes"),
        ("in_bytes", "bytes"),
        ("out_bytes", "bytes"),
        ("in_byte", "bytes"),
        ("out_byte", "bytes"),
    ],
    adjust: Some(quirks::nfdump_interfaces),
    ..ANY_TABLE
};

const VPC: ExportLayout = ExportLayout {
    name: "VPC flow log",
    signs: "start end bytes log_status",
    time: "start",
    timing: RowTiming::Flow,
    end: "end",
    values: &[("bytes", "bytes")],
    ..ANY_TABLE
};

const ZABBIX: ExportLayout = ExportLayout {
    name: "Zabbix history",
    signs: "clock value",
    time: "clock",
    timing: RowTiming::End,
    adjust: Some(quirks::zabbix_items),
    ..ANY_TABLE
};

pub static LAYOUTS: [ExportLayout; 24] = [
    ExportLayout {
        name: "Cacti export",
        signs: "vertical_label: date",
        timing: RowTiming::End,
        ..ANY_TABLE
    },
    ExportLayout {
        name: "Grafana export",
        signs: "series time value",
        ..ANY_TABLE
    },
    ExportLayout {
        name: "InfluxDB export",
        signs: "result table time",
        timing: RowTiming::End,
        adjust: Some(quirks::influx_tags),
        ..ANY_TABLE
    },
    ExportLayout {
        name: "MRTG log",
        find_header: Some(quirks::mrtg_header),
        timing: RowTiming::SincePrevious,
        values: &[("in", "in B/s"), ("out", "out B/s")],
        ..ANY_TABLE
    },
    ExportLayout {
        name: "netdata chart",
        signs: "time received sent",
        timing: RowTiming::End,
        ..ANY_TABLE
    },
    ExportLayout {
        name: "PRTG historic data",
        find_header: Some(quirks::prtg_header),
        reshape: Some(quirks::prtg_row),
        time: "serial_date_utc",
        timing: RowTiming::End,
        adjust: Some(quirks::prtg_raw_values),
        ..ANY_TABLE
    },
    ExportLayout {
        name: "rrdtool fetch",
        find_header: Some(quirks::rrdtool_header),
        reshape: Some(quirks::rrdtool_row),
        timing: RowTiming::End,
        ..ANY_TABLE
    },
    ExportLayout {
        signs: "hostname iface rxpck_s",
        reshape: Some(quirks::sadf_row),
        duration: "interval",
        ..SYSSTAT
    },
    ExportLayout {
        reshape: Some(quirks::sar_row),
        ..SYSSTAT
    },
    ExportLayout {
        name: "tshark statistics",
        signs: "io_statistics: interval",
        reshape: Some(quirks::tshark_row),
        time: "interval",
        timing: RowTiming::Start,
        adjust: Some(quirks::tshark_columns),
        ..ANY_TABLE
    },
    ExportLayout {
        name: "Wireshark I/O graph",
        signs: "interval_start",
        adjust: Some(quirks::wireshark_graphs),
        timing: RowTiming::Start,
        ..ANY_TABLE
    },
    ZABBIX,
    ExportLayout {
        find_header: Some(quirks::zabbix_text_header),
        ..ZABBIX
    },
    ExportLayout {
        name: "Zabbix trends",
        signs: "clock value_avg",
        timing: RowTiming::Start,
        ..ZABBIX
    },
    ExportLayout {
        name: "Zeek conn.log",
        signs: "ts orig_ip_bytes resp_ip_bytes",
        reshape: Some(quirks::zeek_row),
        time: "ts",
        timing: RowTiming::Flow,
        duration: "duration",
        values: &[("orig_ip_bytes", "bytes"), ("resp_ip_bytes", "bytes")],
        adjust: Some(quirks::zeek_sides),
        ..ANY_TABLE
    },
    // nfdump's CSV up to 1.7.4, its later CSV, its JSON of 1.7 and of 1.6, and its text
    // for one way and for both.
    ExportLayout {
        signs: "ts td ibyt",
        ..NFDUMP
    },
    ExportLayout {
        signs: "firstseen duration bytes",
        ..NFDUMP
    },
    ExportLayout {
        signs: "first last in_bytes",
        ..NFDUMP
    },
    ExportLayout {
        signs: "t_first t_last in_bytes",
        ..NFDUMP
    },
    ExportLayout {
        signs: "date duration proto src dst bytes",
        reshape: Some(quirks::nfdump_text_row),
        ..NFDUMP
    },
    ExportLayout {
        signs: "date duration proto src dst in_byte",
        reshape: Some(quirks::nfdump_text_row),
        ..NFDUMP
    },
    VPC,
    ExportLayout {
        find_header: Some(quirks::vpc_header),
        ..VPC
    },
    ExportLayout {
        name: "Flow log",
        signs: "start end bytes",
        ..VPC
    },
];
