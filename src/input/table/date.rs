//! Dates and times of day, in ISO form and as spreadsheets and tshark write them.
//!
//! A time without a numeric offset is read as if in UTC. The caller applies `--time-zone`.

use jiff::{civil, fmt::strtime};

use super::{
    DateOrder, DecimalMark,
    number::{plain, split_digits},
};

pub const NANOS_PER_DAY: i64 = 86_400 * NANOS_PER_SECOND;
const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// Nanoseconds since 1970. `order` is for dates that do not show their own.
pub fn date_time(text: &[u8], order: DateOrder) -> Option<i128> {
    let mut text = DateScanner(text);
    let since_1970 = text.date(order)?.duration_since(civil::date(1970, 1, 1));
    text.skip(b"Tt ,_");
    let clock = if text.0.is_empty() {
        0
    } else {
        time_of_day(text.0)?
    };
    Some(since_1970.as_nanos() + i128::from(clock))
}

/// Nanoseconds since midnight, from `9:30`, `09:30:00.25+01:00`, `9:30:00 PM CET` and the like.
pub fn time_of_day(text: &[u8]) -> Option<i64> {
    let mut text = DateScanner(text);
    let mut hour = text.number(1, 2).filter(|hour| *hour < 24)?;
    text.take(b":")?;
    let minute = text.number(2, 2).filter(|minute| *minute < 60)?;
    let (mut second, mut nanos) = (0, 0);
    if text.take(b":").is_some() {
        second = text.number(2, 2).filter(|second| *second <= 60)?;
        if text.take(b".,").is_some() {
            nanos = text.fraction()?;
        }
    }
    let mut word = text.word();
    if let [half @ (b'a' | b'A' | b'p' | b'P'), b'm' | b'M'] = word {
        hour = hour % 12 + 12 * i64::from(half.eq_ignore_ascii_case(&b'p'));
        word = text.word();
    }
    // Windows spells the zone out, as in "W. Europe Standard Time".
    while !word.is_empty() {
        text.skip(b".");
        word = text.word();
    }
    let seconds = 3600 * hour + 60 * minute + second - text.offset_seconds()?;
    text.0
        .is_empty()
        .then_some(seconds * NANOS_PER_SECOND + nanos)
}

/// Whether a date and time names its offset from UTC, and so is no local time.
pub fn has_offset(text: &[u8]) -> bool {
    let mut time = text.iter().skip_while(|byte| **byte != b':');
    let upper = text.to_ascii_uppercase();
    time.any(|byte| b"+-".contains(byte))
        || matches!(upper[..], [.., b'0'..=b'9', b'Z'])
        || upper.ends_with(b"UTC")
        || upper.ends_with(b"GMT")
}

/// The text that is still to be read.
struct DateScanner<'a>(&'a [u8]);

impl<'a> DateScanner<'a> {
    fn date(&mut self, order: DateOrder) -> Option<civil::Date> {
        const BETWEEN: &[u8] = b"-/., ";
        let (year, month, day);
        if let Some(first) = self.number(4, 4) {
            let separator = self.take(b"-/.")?;
            // tshark counts the days of the year, as in 2024/031.
            if let Some(day) = self.number(3, 3) {
                let january = civil::Date::new(first as i16, 1, 1)
                    .ok()
                    .filter(|_| separator == b'/')?;
                return january.with().day_of_year(day as i16).build().ok();
            }
            (year, month) = (first, self.number(1, 2).or_else(|| self.month())?);
            self.take(b"-/.")?;
            day = self.number(1, 2)?;
        } else if let Some(first) = self.number(1, 2) {
            let separator = self.take(BETWEEN)?;
            (day, month) = match self.number(1, 2) {
                None => (first, self.month()?),
                Some(_) if matches!(separator, b',' | b' ') => return None,
                // Dates with points, as in 31.01.2024, always start with the day.
                Some(second) if separator == b'.' || order == DateOrder::DayFirst => {
                    (first, second)
                }
                Some(second) => (second, first),
            };
            self.skip(BETWEEN);
            year = self.year()?;
        } else {
            month = self.month()?;
            self.skip(BETWEEN);
            day = self.number(1, 2)?;
            self.skip(BETWEEN);
            year = self.year()?;
        }
        civil::Date::new(year as i16, month as i8, day as i8).ok()
    }

    /// Two digits are a year from 1969 to 2068, as in POSIX.
    fn year(&mut self) -> Option<i64> {
        let short = |year| year + if year < 69 { 2000 } else { 1900 };
        self.number(4, 4).or_else(|| self.number(2, 2).map(short))
    }

    fn month(&mut self) -> Option<i64> {
        let name = self.word().get(..3)?;
        Some(strtime::parse("%b", name).ok()?.month()?.into())
    }

    fn offset_seconds(&mut self) -> Option<i64> {
        let Some(sign) = self.take(b"+-") else {
            return Some(0);
        };
        let (hours, minutes) = match self.number(4, 4) {
            Some(both) => (both / 100, both % 100),
            None => (
                self.number(1, 2)?,
                self.take(b":").map_or(Some(0), |_| self.number(2, 2))?,
            ),
        };
        // Go's form repeats the zone by name.
        self.word();
        Some((3600 * hours + 60 * minutes) * if sign == b'-' { -1 } else { 1 })
    }

    /// The digits after a decimal mark, as nanoseconds.
    fn fraction(&mut self) -> Option<i64> {
        let (digits, rest) = split_digits(self.0);
        self.0 = rest;
        let digits = &digits[..digits.len().min(9)];
        plain(digits, None::<DecimalMark>, 9 - digits.len() as u32)
    }

    /// Takes a run of digits only if its length is in the range.
    fn number(&mut self, shortest: usize, longest: usize) -> Option<i64> {
        let (digits, rest) = split_digits(self.0);
        (shortest..=longest).contains(&digits.len()).then(|| {
            self.0 = rest;
            digits
                .iter()
                .fold(0, |value, digit| 10 * value + i64::from(digit - b'0'))
        })
    }

    /// The next run of letters, after any spaces.
    fn word(&mut self) -> &'a [u8] {
        self.skip(b" ");
        let text = self.0.strip_prefix("\u{202f}".as_bytes()).unwrap_or(self.0);
        let (word, rest) =
            text.split_at(text.iter().take_while(|b| b.is_ascii_alphabetic()).count());
        self.0 = rest;
        word
    }

    fn take(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first()?;
        any_of.contains(&first).then(|| {
            self.0 = rest;
            first
        })
    }

    fn skip(&mut self, any_of: &[u8]) {
        while self.take(any_of).is_some() {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_instant_in_many_spellings() {
        // date -u -d '2024-01-31 21:05:06' +%s
        let expected = 1_706_735_106_250_000_000;
        for text in [
            "2024-01-31T21:05:06.25Z",
            "2024-01-31 21:05:06,250",
            "2024/01/31 22:05:06.25+01:00",
            "2024-01-31 15:35:06.25 -0530",
            "2024-01-31 21:05:06.25 +0000 UTC",
            "31.01.2024 21:05:06,25",
            "1/31/24 9:05:06.25 PM",
            "2024/031 21:05:06.25",
            "31 Jan 2024 21:05:06.25",
            "31-Jan-2024 21:05:06.25",
            "Jan 31, 2024 21:05:06.250000000 UTC",
            "January 31, 2024 21:05:06.2500000001 W. Europe Standard Time",
        ] {
            let read = date_time(text.as_bytes(), DateOrder::MonthFirst);
            assert_eq!(read, Some(expected), "{text}");
        }
    }

    #[test]
    fn impossible_dates_and_plain_numbers_are_refused() {
        for text in [
            "2023-02-29",
            "2024-01-31 24:00",
            "1/31/2024",
            "1.5",
            "1.234.567",
            "10.0.0.1",
            "2024",
        ] {
            assert_eq!(
                date_time(text.as_bytes(), DateOrder::DayFirst),
                None,
                "{text}"
            );
        }
    }
}
