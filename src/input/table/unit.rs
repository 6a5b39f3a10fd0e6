//! The unit of a table's values: an amount per row, or a rate.

use std::{fmt, str::FromStr};

use crate::units::Rate;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueUnit {
    /// The bytes in one of it: 0.125 for a bit.
    pub bytes: f64,
    pub per_second: bool,
}

impl ValueUnit {
    pub const BYTES: Self = Self {
        bytes: 1.0,
        per_second: false,
    };

    /// Reads `B`, `Mbit/s`, `kB/s`, `Mbps`, `KiBs`, `Megabits/Second` and the like. `None` also
    /// where the letter case leaves open whether bits or bytes are meant, as in `mb/s` and `KBPS`.
    pub fn named(text: &str) -> Option<Self> {
        const PER_SECOND: [&str; 5] = ["/second", "/sec", "/s", "persecond", "ps"];
        const SPELLINGS: [(&str, &str); 5] = [
            ("kilo", "k"),
            ("mega", "m"),
            ("giga", "g"),
            ("tera", "t"),
            ("octets", "bytes"),
        ];
        let lower = text.to_ascii_lowercase();
        let mut suffixes = PER_SECOND.iter().filter(|suffix| lower.ends_with(**suffix));
        // Grafana up to version 7 writes bytes per second as kBs and MiBs.
        let length = (suffixes.next().map(|suffix| suffix.len()))
            .unwrap_or(usize::from(text.ends_with("Bs")));
        let (amount, suffix) = text.split_at(text.len() - length);
        let is_unclear = match amount.as_bytes() {
            [] => true,
            [.., b'B'] => suffix.ends_with('S'),
            [b'm' | b'g' | b't', b'b'] | [b'k' | b'm' | b'g', b'i', b'b'] => suffix != "ps",
            [.., b'b'] => suffix.is_empty(),
            _ => false,
        };
        if is_unclear || !amount.bytes().all(|byte| byte.is_ascii_alphabetic()) {
            return None;
        }
        let amount = match amount.len() {
            ..=3 => amount.to_owned(),
            _ => (SPELLINGS.iter()).fold(amount.to_ascii_lowercase(), |word, (long, short)| {
                word.replace(long, short)
            }),
        };
        let rate: Rate = format!("1 {amount}/s").parse().ok()?;
        Some(Self {
            bytes: rate.bytes_per_second(),
            per_second: !suffix.is_empty(),
        })
    }

    pub fn counts_bits(self) -> bool {
        self.to_string().contains("bit")
    }
}

impl FromStr for ValueUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::named(text.trim()).ok_or(
            "give a rate such as bit/s, kbit/s or B/s, or an amount per row such as B or MiB",
        )
    }
}

impl fmt::Display for ValueUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefixes = ["", "k", "M", "G", "T", "Ki", "Mi", "Gi", "Ti"];
        let name = (prefixes.iter())
            .flat_map(|prefix| [format!("{prefix}B"), format!("{prefix}bit")])
            .find(|name| Self::named(name).is_some_and(|unit| unit.bytes == self.bytes))
            .unwrap_or_default();
        match (name.as_str(), self.per_second) {
            (_, true) => write!(f, "{name}/s"),
            ("B", false) => f.write_str("bytes"),
            (_, false) => f.write_str(&name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_in_the_spellings_of_monitoring_tools() {
        for (text, bytes, shown) in [
            ("B", 1.0, "bytes"),
            ("Octets", 1.0, "bytes"),
            ("bit", 0.125, "bit"),
            ("b/s", 0.125, "bit/s"),
            ("kb/s", 125.0, "kbit/s"),
            ("mbps", 125e3, "Mbit/s"),
            ("MBIT/S", 125e3, "Mbit/s"),
            ("MBps", 1e6, "MB/s"),
            ("kBs", 1e3, "kB/s"),
            ("Kib/s", 128.0, "Kibit/s"),
            ("MiB/s", 1_048_576.0, "MiB/s"),
            ("Gigabits/Second", 125e6, "Gbit/s"),
        ] {
            let unit = ValueUnit::named(text).expect(text);
            assert_eq!((unit.bytes, unit.to_string().as_str()), (bytes, shown));
        }
    }

    #[test]
    fn what_could_be_bits_or_bytes_is_no_unit() {
        for text in [
            "", "ps", "Mb", "kb", "mb/s", "mib/s", "KB/S", "BPS", "MBPS", "pps", "1B",
        ] {
            assert_eq!(ValueUnit::named(text), None, "{text}");
        }
    }
}
