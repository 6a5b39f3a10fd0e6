//! What a heading, legend or metric name says about its series: link, direction and unit.

use std::ops::Range;

use crate::input::{Direction, table::ValueUnit};

const IN_WORDS: &str = "inbound incoming ingress input received receive recv rcvd rx download \
    downstream eingehend eingang empfangen entrant entrante entrada inkomend in";
const OUT_WORDS: &str = "outbound outgoing egress output transmitted transmit trans sent send tx \
    upload upstream ausgehend ausgang gesendet sortant saliente salida uitgaand out";
/// Words that tell no link from another.
const FILLER_WORDS: &str = "if ifhc hc node network traffic datenverkehr value volume volumen raw per s \
    sec second total gesamt";
/// Beside one of these, "bytes" may well stand for bytes per second.
const RATE_WORDS: &str =
    "rate irate derivative speed throughput bandwidth avg average mean geschwindigkeit";
/// Words of series that are not the traffic itself.
const OTHER_WORDS: &str = "packets packet pkts pck pps frames errors error err errs discards drop \
    drops dropped ucastpkts percent percentile 95th util utilization utilisation coverage downtime \
    max maximum peak minimum ifspeed ifhighspeed";
const OTHER_PERIODS: &str = "ms min minute h hour day";

#[derive(Clone, Debug, Default)]
pub struct SeriesName {
    /// As the file has it. `--series` matches part of this.
    pub full: String,
    pub link: String,
    pub direction: Option<Direction>,
    pub unit: Option<ValueUnit>,
    /// Whether it speaks of a unit at all, even one that is left open.
    pub mentions_unit: bool,
    pub counter: Option<CounterName>,
    /// Whether it counts packets or errors, or is a peak or a percentile.
    pub is_other: bool,
    pub is_total: bool,
}

/// The name of a counter. Tools keep it for the rate that they derive, so it proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterName {
    /// ifInOctets and ifOutOctets.
    Bits32,
    /// ifHCInOctets, and Prometheus's `_total`.
    Bits64,
}

impl SeriesName {
    /// `labels` name the link and are kept as they are. `field` is searched for known words.
    pub fn new(labels: &str, field: &str) -> Self {
        // The search takes quadratic time, and no real name is this long.
        let field = &field[..field.floor_char_boundary(1000)];
        let words = words(field);
        let text = |word: &Range<usize>| &field[word.clone()];
        let has = |list| words.iter().any(|word| is_in(list, text(word)));
        let units: Vec<_> = (0..words.len())
            .map(|index| unit_at(field, &words, index))
            .collect();

        let mut link = field.to_owned();
        for (word, unit) in words.iter().zip(&units) {
            let lists = [IN_WORDS, OUT_WORDS, FILLER_WORDS, RATE_WORDS];
            if unit.is_some() || lists.iter().any(|list| is_in(list, text(word))) {
                link.replace_range(word.clone(), &" ".repeat(word.len()));
            }
        }
        let link = (link.split([' ', '_']))
            .map(|piece| piece.trim_matches(|c: char| !c.is_alphanumeric()));

        let lower = field.to_ascii_lowercase();
        let is_formula = field.contains('*') || lower.contains("rate(") || lower.contains(":rate");
        let rate = units.iter().flatten().rfind(|unit| unit.per_second);
        // "Bits received" is how Zabbix and many dashboards label bits per second.
        let amount = (units.iter().flatten().next_back())
            .filter(|unit| !unit.counts_bits() && !has(RATE_WORDS) && !has(OTHER_PERIODS));
        let is_in_named = |word| is_in(IN_WORDS, word) && !word.eq_ignore_ascii_case("in");
        let is_snmp = lower.contains("inoctets") || lower.contains("outoctets");
        Self {
            full: joined([labels, field]),
            link: joined([labels].into_iter().chain(link)),
            // "in" is also the word in "sent in Mbit/s".
            direction: match (has(OUT_WORDS), words.iter().map(text).any(is_in_named)) {
                (true, true) => None,
                (true, false) => Some(Direction::Out),
                (false, _) => has(IN_WORDS).then_some(Direction::In),
            },
            unit: rate.or(amount).copied().filter(|_| !is_formula),
            mentions_unit: units.iter().any(Option::is_some) || has("rate bitrate kb mb gb bps"),
            counter: if is_snmp && has("hc ifhc") || lower.ends_with("bytes_total") {
                Some(CounterName::Bits64)
            } else {
                is_snmp.then_some(CounterName::Bits32)
            },
            is_other: has(OTHER_WORDS) || field.contains('%') || is_unnamed_in_cacti(&lower),
            is_total: has("total sum summe gesamt"),
        }
    }
}

/// Cacti names the lines of a graph that have no legend `col2-d` and the like.
fn is_unnamed_in_cacti(name: &str) -> bool {
    matches!(name.as_bytes(), [b'c', b'o', b'l', b'0'..=b'9', ..]) && name.contains('-')
}

/// Whether `word` is in a `list` with spaces between its words, in any letter case.
pub fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|each| each.eq_ignore_ascii_case(word))
}

pub fn joined<'a>(pieces: impl IntoIterator<Item = &'a str>) -> String {
    let pieces = pieces.into_iter().filter(|piece| !piece.is_empty());
    pieces.collect::<Vec<_>>().join(" ")
}

/// The unit that starts at a word, with any "/s" or "per second" after it.
fn unit_at(field: &str, words: &[Range<usize>], index: usize) -> Option<ValueUnit> {
    let word = |index: usize| words.get(index).map_or("", |word| &field[word.clone()]);
    let before = &field[..words[index].start];
    // "uplink 10 Gbit/s" names the port's speed.
    let previous = before.trim_end().rsplit([' ', '(', '[']).next()?;
    if before.ends_with(' ') && previous.parse::<f64>().is_ok() {
        return None;
    }
    let next = word(index + 1 + usize::from(is_in("per", word(index + 1))));
    if is_in("s sec second", next) {
        return ValueUnit::named(&format!("{}/{next}", word(index)));
    }
    // "site B" and "London GB" have no unit.
    let is_set_off = before.ends_with(['(', '[', '_']) || word(index) == field;
    ValueUnit::named(word(index)).filter(|_| word(index).len() > 2 || is_set_off)
}

/// The runs of letters and digits, with `ifHCInOctets`, `rxkB` and `BytesOut` taken apart.
fn words(field: &str) -> Vec<Range<usize>> {
    let mut words = Vec::new();
    for run in field.split(|c: char| !c.is_alphanumeric()) {
        let mut start = run.as_ptr() as usize - field.as_ptr() as usize;
        for part in around_direction(run).map_or_else(|| camel_case(run), Vec::from) {
            words.extend((!part.is_empty()).then_some(start..start + part.len()));
            start += part.len();
        }
    }
    words
}

/// A direction with nothing but known words before and after it, in any letter case.
fn around_direction(run: &str) -> Option<[&str; 3]> {
    let is_known = |part: &str| {
        let is_unit = part.len() > 1 && ValueUnit::named(part).is_some();
        part.is_empty() || is_unit || is_in(FILLER_WORDS, part) || is_in(OTHER_WORDS, part)
    };
    let lower = run.to_ascii_lowercase();
    let mut directions = IN_WORDS.split(' ').chain(OUT_WORDS.split(' '));
    directions.find_map(|direction| {
        let (before, rest) = run.split_at(lower.find(direction)?);
        let (direction, after) = rest.split_at(direction.len());
        (is_known(before) && is_known(after)).then_some([before, direction, after])
    })
}

fn camel_case(run: &str) -> Vec<&str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (at, letters) in run.as_bytes().windows(3).enumerate() {
        let starts_word = matches!(letters, [b'a'..=b'z', b'A'..=b'Z', b'a'..=b'z']);
        if starts_word && ValueUnit::named(&run[start..]).is_none() {
            parts.push(&run[start..=at]);
            start = at + 1;
        }
    }
    parts.push(&run[start..]);
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_gives_its_link_direction_and_unit() {
        for (heading, expected) in [
            ("eth0 receive", "eth0|in|"),
            ("Gi0/1 Out (Mbit/s)", "Gi0/1|out|Mbit/s"),
            ("sent in kbit/s", "|out|kbit/s"),
            ("ifHCInOctets", "|in|bytes"),
            ("IFOUTOCTETS", "|out|bytes"),
            ("rxkB/s", "|in|kB/s"),
            ("tx_bytes_per_second", "|out|B/s"),
            ("node_network_transmit_bytes_total", "|out|bytes"),
            ("ConnectionBpsEgress", "Connection|out|B/s"),
            ("wan_in_mbps", "wan|in|Mbit/s"),
            ("size (kB)", "size||kB"),
            ("Berlin routing", "Berlin routing||"),
            // None of these says its unit.
            ("Interface eth0: Bits received", "Interface eth0|in|"),
            ("rate(if_bytes[5m]) * 8", "5m 8||"),
            ("bytes per minute", "minute||"),
            ("uplink (10 Gbit/s)", "uplink 10 Gbit||"),
            ("site B", "site B||"),
        ] {
            let name = SeriesName::new("", heading);
            let direction = name.direction.map_or("", Direction::key);
            let unit = name.unit.map(|unit| unit.to_string()).unwrap_or_default();
            assert_eq!(format!("{}|{direction}|{unit}", name.link), expected);
        }
    }
}
