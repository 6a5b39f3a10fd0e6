//! One series of traffic, as each tool would export it.

use std::fmt::Display;

use serde_json::json;

/// Whole bytes per second, in and out, for each five minutes from `start`.
pub struct KnownTraffic {
    pub start: i64,
    pub rates: Vec<[u64; 2]>,
}

pub const STEP: i64 = 300;

/// A row of [`KnownTraffic`].
#[derive(Clone, Copy)]
struct KnownRow {
    start: i64,
    end: i64,
    rx: u64,
    tx: u64,
}

impl KnownRow {
    fn bytes(self) -> [u64; 2] {
        [self.rx, self.tx].map(|rate| rate * STEP as u64)
    }
}

fn date(seconds: i64, format: &str) -> impl Display {
    let time = jiff::Timestamp::from_second(seconds).unwrap();
    time.strftime(format).to_string()
}

fn local(seconds: i64) -> impl Display {
    date(seconds, "%F %T")
}

fn iso(seconds: i64) -> String {
    date(seconds, "%FT%TZ").to_string()
}

fn serial(seconds: i64) -> f64 {
    seconds as f64 / 86_400.0 + 25_569.0
}

/// With a prefix that suits the value, and no digit lost.
fn formatted(bytes_per_second: u64) -> String {
    match 8.0 * bytes_per_second as f64 {
        bits @ 1e6.. => format!("{:.6} Mb/s", bits / 1e6),
        bits => format!("{:.4} kb/s", bits / 1e3),
    }
}

/// A layout's name, the `--unit` that it needs, and the text.
pub type WrittenExport = (&'static str, Option<&'static str>, String);

impl KnownTraffic {
    fn rows(&self) -> impl DoubleEndedIterator<Item = KnownRow> + Clone {
        self.rates.iter().enumerate().map(|(index, &[rx, tx])| {
            let start = self.start + STEP * index as i64;
            KnownRow {
                start,
                end: start + STEP,
                rx,
                tx,
            }
        })
    }

    fn lines(&self, head: &str, line: impl Fn(KnownRow) -> String) -> String {
        self.rows()
            .fold(format!("{head}\n"), |text, row| text + &line(row) + "\n")
    }

    fn newest_first(&self, head: &str, line: impl Fn(KnownRow) -> String) -> String {
        self.rows()
            .rev()
            .fold(format!("{head}\n"), |text, row| text + &line(row) + "\n")
    }

    /// The time and value of each poll of one direction's counter.
    fn polls(&self, direction: usize, first: u64) -> Vec<(i64, u64)> {
        let mut polls = vec![(self.start, first)];
        for row in self.rows() {
            polls.push((row.end, polls[polls.len() - 1].1 + row.bytes()[direction]));
        }
        polls
    }

    #[rustfmt::skip]
    pub fn delimited(&self) -> Vec<WrittenExport> {
        let end = self.start + STEP * self.rates.len() as i64;
        let influx = |direction, field| self.polls(direction, 1 << 40).iter().fold(
            "#datatype,string,long,dateTime:RFC3339,long,string,string\n,result,table,_time,_value,_field,ifName\n".to_owned(),
            |text, (time, value)| text + &format!(",,{direction},{},{value},{field},Gi0/1\n", iso(*time)));
        let snmp = self.polls(0, 4_000_000_000).into_iter().zip(self.polls(1, 7)).fold(
            "timestamp,ifInOctets,ifOutOctets\n".to_owned(),
            |text, ((time, rx), (_, tx))| text + &format!("{time},{},{}\n", rx as u32, tx as u32));
        let prtg = |head, day: &'static str| self.lines(head, |r| format!(
            "\"{} - {}\",\"{:.10}\",\"1 KByte\",\"{}.0000\",\"1 kbit/s\",\"{}.0000\",\"1 kbit/s\",\"{}.0000\",\"100 %\",\"0000010000\"",
            date(r.start, day), date(r.end, "%T"), serial(r.end), r.bytes()[0], r.rx, r.tx)) + "\"Sums (of 9 values)\",\"\",\"9 KByte\",\"9.0000\"\n";
        vec![
            ("Table", None, self.lines("time,rx_bytes,tx_bytes", |r| format!("{},{},{}", r.start, r.bytes()[0], r.bytes()[1]))),
            ("Table", None, self.lines("Date;In (kbit/s);Out (kbit/s)", |r| format!("{:.5};{:.4};{:.4}", serial(r.end), r.rx as f64 / 125.0, r.tx as f64 / 125.0).replace('.', ","))),
            ("Table", None, snmp),
            ("Table", None, self.lines("tx,rx,Time", |r| format!("\u{2212}{},{},{}", formatted(r.tx), formatted(r.rx), local(r.end)))),
            ("Table", Some("bit/s"), self.lines("\"Time\",\"eth0 receive\",\"eth0 transmit\"", |r| format!("{}000,{},-{}", r.end, 8 * r.rx, 8 * r.tx))),
            ("Table", None, self.lines("sep=,\n\"Time\",\"eth0 receive\",\"eth0 transmit\"", |r| format!("{},{},{}", local(r.end), formatted(r.rx), formatted(r.tx)))),
            ("Table", Some("B/s"), self.newest_first("Time,Metric,Value", |r| format!("{0},wan in,{1}\n{0},wan out,{2}", local(r.end), r.rx, r.tx))),
            ("Grafana export", Some("B/s"), self.lines("Series;Time;Value", |r| format!("rx;{};{}", iso(r.end), r.rx)) + &self.lines("", |r| format!("tx;{};{}", iso(r.end), r.tx))),
            ("Cacti export", None, self.lines("\"Title:\",\"'core - 10 Gbit/s'\"\n\"Vertical Label:\",\"'bits per second'\"\n\"Nth Percentile:\",\"5\",\"|95:bits:0:max:2|\"\n\"\"\n\"Date\",\"col1-a\",\"Inbound\",\"Outbound\",\"95th Percentile\"", |r| format!("\"{}\",\"1\",\"{:.10e}\",\"{:.10e}\",\"5\"", local(r.end), 8.0 * r.rx as f64, 8.0 * r.tx as f64))),
            ("InfluxDB export", None, influx(0, "ifHCInOctets") + "\n" + &influx(1, "ifHCOutOctets")),
            ("MRTG log", None, self.newest_first(&format!("{end} 5 7"), |r| format!("{} {} {} 9999999 9999999", r.end, r.rx, r.tx)) + &format!("{} 0 0 0 0\n{} 0 0 0 0\n", self.start, self.start - 1800)),
            ("netdata chart", Some("kbit/s"), self.newest_first("time\treceived\tsent", |r| format!("{}\t{:.5}\t-{:.5}", local(r.end), r.rx as f64 / 125.0, r.tx as f64 / 125.0))),
            ("PRTG historic data", None, prtg("Date Time,Date Time(RAW),Traffic In (volume),Traffic In (volume)(RAW),Traffic In (speed),Traffic In (speed)(RAW),Traffic Out (speed),Traffic Out (speed)(RAW),Coverage,Coverage(RAW)", "%-m/%-d/%Y %-I:%M:%S %p")),
            ("PRTG historic data", None, prtg("Datum Zeit,Datum Zeit(RAW),Datenverkehr eingehend (Volumen),Datenverkehr eingehend (Volumen)(RAW),Datenverkehr eingehend (Geschwindigkeit),Datenverkehr eingehend (Geschwindigkeit)(RAW),Datenverkehr ausgehend (Geschwindigkeit),Datenverkehr ausgehend (Geschwindigkeit)(RAW),Abdeckung,Abdeckung(RAW)", "%d/%m/%Y %T").replace(',', ";").replace('.', ",")),
            ("rrdtool fetch", Some("B/s"), self.lines("     INOCTETS     OUTOCTETS\n", |r| format!("{}: {:.10e} {:.10e}", r.end, r.rx as f64, r.tx as f64)) + &format!("{}: -nan -nan\n", end + STEP)),
            ("sysstat report", None, self.lines("db;-1;2001-01-01 00:00:00 UTC;LINUX-RESTART\t(2 CPU)\n# hostname;interval;timestamp;IFACE;rxpck/s;txpck/s;rxkB/s;txkB/s", |r| format!("db;300;{} UTC;eth0;1.00;1.00;{:.10};{:.10}", local(r.end), r.rx as f64 / 1024.0, r.tx as f64 / 1024.0))),
            ("Zabbix trends", Some("B/s"), self.lines("host,name,clock,num,value_min,value_avg,value_max", |r| format!("gw,Bits received,{0},5,0,{1},1e9\ngw,Bits sent,{0},5,0,{2},1e9", r.start, r.rx, r.tx))),
            ("Zabbix history", Some("bit/s"), self.newest_first("itemid,clock,value,ns", |r| format!("42,{},{},5", r.end, 8 * r.rx))),
            ("Zabbix history", Some("bit/s"), self.newest_first("gw: Interface eth0: Bits received", |r| format!("{} {} {}", local(r.end), r.end, 8 * r.rx))),
            ("Zabbix history", Some("bit/s"), self.newest_first("", |r| format!("{} {} {}", date(r.end, "%F %I:%M:%S %p"), r.end, 8 * r.rx))),
            ("Wireshark I/O graph", Some("bit"), self.lines("\"Interval start\",\"All Packets\",\"TCP Errors\"", |r| format!("{},{},3", r.start, 8 * r.bytes()[0]))),
            ("tshark statistics", None, self.lines("| IO Statistics |\n| Interval: 300 secs |\n| Col 1: Frames and bytes |\n| Date and time | Frames | Bytes |\n|------|", |r| format!("| {} | 7 | {} |", local(r.start), r.bytes()[0]))),
            ("Zeek conn.log", None, self.lines("#separator \\x09\n#fields\tts\tduration\tlocal_orig\tlocal_resp\torig_ip_bytes\tresp_ip_bytes", |r| match r.start % 600 {
                0 => format!("{}.000000\t300.000000\tT\tF\t{}\t{}", r.start, r.bytes()[1], r.bytes()[0]),
                _ => format!("{}.000000\t300.000000\tF\tT\t{}\t{}", r.start, r.bytes()[0], r.bytes()[1]),
            })),
            ("nfdump records", None, self.lines("ts,te,td,pr,ibyt,obyt", |r| format!("{},{},300.000,TCP,{},0", local(r.start), local(r.end), r.bytes()[0])) + "Summary\nflows,bytes\n9,9\n"),
            ("nfdump records", None, self.lines("firstSeen,duration,proto,packets,bytes,flows", |r| format!("{}.000,300.000,6,9,{},1", local(r.start), r.bytes()[0]))),
            ("nfdump records", None, self.lines("Date first seen   Duration Proto  Src IP Addr:Port   Dst IP Addr:Port  Packets  Bytes Flows", |r| format!("{}.000  00:05:00.000 TCP  192.0.2.1:1 ->  192.0.2.2:2  1.2 M  {:.6} M  1", local(r.start), r.bytes()[0] as f64 / 1e6)) + "Summary: total flows: 9\nTime window: x\n"),
            ("VPC flow log", None, self.lines("interface-id flow-direction bytes start end log-status", |r| format!("eni-1 ingress {2} {0} {1} OK\neni-1 egress {3} {0} {1} OK\neni-1 - - {0} {1} NODATA", r.start, r.end, r.bytes()[0], r.bytes()[1]))),
            ("VPC flow log", None, self.lines("", |r| format!("2 111111111111 eni-1 192.0.2.1 192.0.2.2 1 2 6 9 {} {} {} ACCEPT OK", r.bytes()[0], r.start, r.end))),
        ]
    }

    #[rustfmt::skip]
    pub fn documents(&self) -> Vec<WrittenExport> {
        let list = |each: &dyn Fn(KnownRow) -> serde_json::Value| self.rows().map(each).collect::<Vec<_>>();
        let counter = |direction, name: &str| json!({
            "metric": {"__name__": name, "device": "eth0"},
            "values": self.polls(direction, 5).iter().map(|(time, value)| json!([time, value.to_string()])).collect::<Vec<_>>(),
        });
        let matrix = |result| json!({"status": "success", "data": {"resultType": "matrix", "result": result}});
        let sum = |r: KnownRow, way: usize| json!({"start": r.start - self.start, "end": r.end - self.start, "bytes": r.bytes()[way], "sender": way == 1});
        let first = self.start + STEP;
        let json = [
            ("Prometheus query", None, matrix(json!([counter(0, "node_network_receive_bytes_total"), counter(1, "node_network_transmit_bytes_total")]))),
            ("Prometheus query", Some("B/s"), json!([{"metric": {}, "values": list(&|r| json!([r.end, r.rx.to_string()]))}])),
            ("CloudWatch metric", None, json!({"Label": "NetworkIn", "Datapoints": list(&|r| json!({"Timestamp": iso(r.start), "Average": 60 * r.rx, "SampleCount": 5, "Maximum": 1e12, "Unit": "Bytes"}))})),
            ("CloudWatch metric", Some("B"), json!({"MetricDataResults": [{"Label": "NetworkIn", "Timestamps": list(&|r| json!(r.start)), "Values": list(&|r| json!(r.bytes()[0]))}]})),
            ("vnstat database", None, json!({"vnstatversion": "2.6", "jsonversion": "2", "interfaces": [{"name": "eth0", "traffic": {"day": [{"rx": 1}], "fiveminute": list(&|r| {
                let part = |format| date(r.start, format).to_string().parse::<u16>().unwrap();
                json!({"date": {"year": part("%Y"), "month": part("%m"), "day": part("%d")}, "time": {"hour": part("%H"), "minute": part("%M")}, "rx": r.bytes()[0], "tx": r.bytes()[1]})
            })}}]})),
            ("iperf3 test", None, json!({"start": {"timestamp": {"timesecs": self.start}}, "intervals": list(&|r| json!({"sum": sum(r, 1), "sum_bidir_reverse": sum(r, 0)}))})),
            ("rrdtool xport", None, json!({"meta": {"start": first, "step": STEP, "legend": ["in bytes/s", "out bytes/s"]}, "data": list(&|r| json!([r.rx, r.tx]))})),
            ("netdata chart", Some("B/s"), json!({"labels": ["time", "received", "sent"], "data": list(&|r| json!([r.end, r.rx, -(r.tx as i64)]))})),
            ("netdata chart", Some("B/s"), json!([vec![json!(["time", "received", "sent"])], list(&|r| json!([r.end, r.rx, r.tx]))].concat())),
            ("sysstat report", None, json!({"sysstat": {"hosts": [{"statistics": list(&|r| json!({"timestamp": {"date": date(r.end, "%F").to_string(), "time": date(r.end, "%T").to_string(), "tz": "UTC", "interval": STEP}, "network": {"net-dev": [{"iface": "eth0", "rxkB": r.rx as f64 / 1024.0, "txkB": r.tx as f64 / 1024.0}]}}))}]}})),
            ("Zabbix history", Some("B/s"), json!({"jsonrpc": "2.0", "result": list(&|r| json!({"itemid": "42", "clock": r.end.to_string(), "value": r.rx.to_string()}))})),
            ("nfdump records", None, json!(list(&|r| json!({"first": iso(r.start), "last": iso(r.end), "in_bytes": r.bytes()[0]})))),
        ];
        let xport = format!("<?xml version=\"1.0\"?><xport><meta><start>{first}</start><step>300</step><legend><entry>R&amp;D in B/s</entry><entry>R&amp;D out B/s</entry></legend></meta><data>");
        json.map(|(name, unit, json)| (name, unit, json.to_string())).into_iter().chain([
            ("rrdtool xport", None, self.lines(&xport, |r| format!("<row><v>{}</v><v>{}</v></row>", r.rx, r.tx)) + "</data></xport>"),
            ("Zeek conn.log", None, self.lines("", |r| json!({"ts": r.start, "duration": 300.0, "local_orig": true, "local_resp": false, "orig_ip_bytes": r.bytes()[1], "resp_ip_bytes": r.bytes()[0]}).to_string())),
        ]).collect()
    }
}
