//! Tells a file that is missing from a rotated set from a silence between two files.

use super::{Finding, FindingKind};
use crate::units::{Span, Timestamp};

/// A file is still at its start for this many packets, since its first may have stray times.
const MAX_STRAYS: u64 = 16;
/// A larger difference between two names is one of times, not of sequence numbers.
const MAX_SKIPPED_NUMBERS: u64 = 9;

/// Follows the merged packets of several captures.
pub struct GapFinder {
    files: Vec<FileExtent>,
    /// The file and the time of the last packet.
    last: Option<(usize, Timestamp)>,
    /// Between two consecutive packets of one file.
    longest_silence: Span,
    /// Whether a filter has left nothing of some file, so that times alone show no gap.
    pub has_filtered_file: bool,
    gaps: u64,
    unknown: Span,
    /// The files on either side of the first gap.
    first_gap: (usize, usize),
}

struct FileExtent {
    name: String,
    /// The time of the file's last packet that may be a stray.
    start: Timestamp,
    packets: u64,
    is_finished: bool,
}

impl GapFinder {
    pub fn new(names: impl Iterator<Item = String>) -> Self {
        let extent = |name| FileExtent {
            name,
            start: Timestamp::default(),
            packets: 0,
            is_finished: false,
        };
        Self {
            files: names.map(extent).collect(),
            last: None,
            longest_silence: Span::ZERO,
            has_filtered_file: false,
            gaps: 0,
            unknown: Span::ZERO,
            first_gap: (0, 0),
        }
    }

    pub fn finish_file(&mut self, file: usize) {
        self.files[file].is_finished = true;
    }

    /// Takes the next packet, and tells whether the time before it is unknown.
    #[inline]
    pub fn follows_gap(&mut self, file: usize, time: Timestamp) -> bool {
        let (before, then) = self.last.replace((file, time)).unwrap_or((file, time));
        let silence = time.since(then);
        let extent = &mut self.files[file];
        extent.packets += 1;
        let is_at_start = extent.packets <= MAX_STRAYS;
        if is_at_start {
            extent.start = time;
        }
        if before == file {
            // A silence longer than a minute and than the file so far may be the jump to a stray time.
            if silence <= then.since(extent.start).max(Span::from_secs(60)) {
                self.longest_silence = self.longest_silence.max(silence);
            }
            return false;
        }
        let is_gap = is_at_start && self.is_gap(before, file, then, silence);
        if is_gap {
            if self.gaps == 0 {
                self.first_gap = (before, file);
            }
            self.gaps += 1;
            self.unknown += silence;
        }
        is_gap
    }

    fn is_gap(&self, before: usize, after: usize, end: Timestamp, silence: Span) -> bool {
        let (before, after) = (&self.files[before], &self.files[after]);
        let is_unlike_traffic = before.packets > 2 * MAX_STRAYS
            && silence > self.longest_silence * 2
            && (silence * 2 > end.since(before.start)
                || silence > (self.longest_silence * 10).max(Span::from_secs(1)));
        let skips_a_name = || {
            next_name(&before.name, &after.name)
                .is_some_and(|next| !self.files.iter().any(|file| file.name.starts_with(&next)))
        };
        before.is_finished
            && silence > Span::ZERO
            && (is_unlike_traffic && !self.has_filtered_file || skips_a_name())
    }

    pub fn finding(&self) -> Option<Finding> {
        let (before, after) = self.first_gap;
        let others = match self.gaps {
            0 => return None,
            1 => String::new(),
            gaps => format!(" and in {} more places", gaps - 1),
        };
        let text = format!(
            "no file covers {} between {} and {}{others}, which counts as unknown and not as \
             silence; add the missing files, or analyze each unbroken run by itself",
            self.unknown, self.files[before].name, self.files[after].name,
        );
        Some(Finding::unrepaired(FindingKind::Gap, text))
    }
}

/// If the names first differ in a sequence number, and `after` skips some: how the name that
/// should follow `before` starts.
fn next_name(before: &str, after: &str) -> Option<String> {
    let same = (before.char_indices().zip(after.chars())).find(|((_, a), b)| a != b)?;
    let prefix = before[..same.0.0].trim_end_matches(|c: char| c.is_ascii_digit());
    let digits = |name: &str| -> String {
        let rest = name[prefix.len()..].chars();
        rest.take_while(char::is_ascii_digit).collect()
    };
    let (from, to) = (digits(before), digits(after));
    let (next, width) = (from.parse::<u64>().ok()?.checked_add(1)?, from.len());
    let skipped = to.parse::<u64>().ok()?.checked_sub(next)?;
    // A number of many digits is a date or a time, unless it is padded with zeros.
    let is_sequence = width <= 3 || from.starts_with("00");
    (is_sequence && (1..=MAX_SKIPPED_NUMBERS).contains(&skipped))
        .then(|| format!("{prefix}{next:0width$}"))
}
