//! A table of time and bytes as packets.
//!
//! Wireshark's Protocol column is not used: it names the highest layer it found, such as DNS, which
//! does not say what carried it.

use super::{
    TableOptions,
    column::{ColumnQuantity, WantedColumn},
    grid::TimeGrid,
    reader::TableReader,
    rising::rises_like_counter,
};
use crate::{
    input::{BATCH, ExportSummary, Packet, buffer::ReadBuffer, error::InputFault},
    units::{Span, Timestamp},
};

pub const TIME_NAMES: &[&str] = &[
    "frame_time_epoch",
    "frame_time_relative",
    "time",
    "timestamp",
    "time_stamp",
    "frame_time_utc",
    "frame_time",
    "ws_col_time",
    "ws_col_cls_time",
    "time_epoch",
    "epoch_time",
    "epoch",
    "unix_time",
    "time_utc",
    "utc_time",
    "arrival_time",
    "relative_time",
    "datetime",
    "date_time",
    "interval_start",
    "ts",
    "t",
    "seconds",
    "date",
];
const BYTES_NAMES: &[&str] = &[
    "frame_len",
    "bytes",
    "length",
    "len",
    "size",
    "octets",
    "frame_length",
    "frame_size",
    "packet_length",
    "packet_len",
    "packet_size",
    "pkt_len",
    "pkt_size",
    "ws_col_length",
    "ws_col_packet_length",
];

pub struct PacketTable {
    table: TableReader,
    grid: Option<TimeGrid>,
    /// The first line whose time is off the grid.
    off_grid: Option<u64>,
    /// The first line whose time is below zero.
    negative: Option<u64>,
    /// Whether the first rows look like a counter.
    rises: bool,
    /// Whether the first rows fill their grid, as sums over intervals do and packets do not.
    is_binned: bool,
    rows: u64,
}

impl PacketTable {
    /// Also reads the first rows into `first`, to judge the grid by them.
    pub fn open(
        buffer: ReadBuffer,
        options: &TableOptions,
        first: &mut Vec<Packet>,
    ) -> Result<Self, InputFault> {
        let mut packets = Self {
            table: TableReader::open(buffer, &columns(options), options)?,
            grid: None,
            off_grid: None,
            negative: None,
            rises: false,
            is_binned: false,
            rows: 0,
        };
        packets.parse(first)?;
        let times = first.iter().filter_map(|packet| packet.time);
        let times: Vec<_> = times.map(Timestamp::nanos).collect();
        packets.grid = TimeGrid::through(&times);
        packets.is_binned = packets.grid.is_some_and(|grid| grid.is_filled_by(&times));
        packets.rises = rises_like_counter(first.iter().map(|row| row.bytes as f64));
        Ok(packets)
    }

    /// Parses what has been read, until `batch` is full.
    pub fn parse(&mut self, batch: &mut Vec<Packet>) -> Result<(), InputFault> {
        while batch.len() < BATCH
            && let Some([time, bytes]) = self.table.parse_row()?
        {
            if self.off_grid.is_none() && self.grid.is_some_and(|grid| !grid.holds(time)) {
                self.off_grid = Some(self.table.rows.line());
            }
            if time < 0 {
                self.negative.get_or_insert(self.table.rows.line());
            }
            self.rows += 1;
            batch.push(Packet::bare(
                Timestamp::from_nanos(time),
                bytes.unsigned_abs(),
            ));
        }
        Ok(())
    }

    pub fn extend(&mut self) -> Result<bool, InputFault> {
        self.table.rows.extend()
    }

    pub fn resolution(&self) -> Option<Span> {
        self.grid.map(TimeGrid::spacing)
    }

    pub fn summary(&self) -> Option<ExportSummary> {
        let step = (self.resolution()).filter(|_| self.is_binned && self.off_grid.is_none())?;
        Some(ExportSummary::of_table(self.rows, step))
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.table.warnings();
        warnings.extend(self.rises.then(|| {
            "its bytes rise from row to row like a running counter, but each row is counted in \
             full; if they are one, give --counter"
                .to_owned()
        }));
        if let (Some(line), Some(spacing)) = (self.off_grid, self.resolution()) {
            warnings.push(format!(
                "the first rows lie on a grid of {spacing}, but line {line} does not; the table \
                 may show shorter bursts than were looked for, which a finer --slot would find"
            ));
        }
        warnings.extend(self.negative.map(|line| {
            format!("line {line} is the first with a negative time; such times are taken as given")
        }));
        warnings
    }
}

pub fn columns(options: &TableOptions) -> [WantedColumn; 2] {
    [
        WantedColumn {
            what: "times",
            quantity: ColumnQuantity::Time,
            names: TIME_NAMES,
            flag: "--time-column",
            choice: options.time_column.clone(),
        },
        WantedColumn {
            what: "bytes",
            quantity: ColumnQuantity::Bytes,
            names: BYTES_NAMES,
            flag: "--bytes-column",
            choice: options.bytes_column.clone(),
        },
    ]
}
