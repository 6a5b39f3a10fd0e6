//! BPF filters that mean the same on tagged and untagged frames, and on every link type.
//!
//! libpcap's `vlan` shifts the offsets of all that follows it, and its `inbound` and `outbound`
//! ask the kernel. So ebbd answers those three itself, puts the answers into the expression as
//! constants, and runs the rest on the frame without its tags.

use std::collections::{HashMap, hash_map::Entry};

use super::link::{LOOPBACK_HEADER, LinkHeader, LinkType};
use crate::input::{Direction, error::InputFault};

/// The opcodes `ld #len` and `ldx #len`, in decimal as libpcap lists them.
const LOAD_LENGTH: [&str; 2] = ["128 ", "129 "];
/// The answers to an expression's questions are the bits of a word.
const MAX_QUESTIONS: usize = 64;
/// Each doubles the length of a superset, and the kernel takes 4,096 instructions.
const MAX_EXPANDED_QUESTIONS: usize = 3;
/// More compiled programs than this are forgotten, which bounds memory.
const MAX_PROGRAMS: usize = 256;
/// An expression with one of these reads tags by itself, and is shown frames as they are.
const READS_TAGS: [&str; 4] = ["ether[", "link[", "0x8100", "0x88a8"];

pub struct BpfFilter {
    expression: FilterExpression,
    link_type: LinkType,
    /// By the answers that they were compiled with.
    programs: HashMap<u64, BpfProgram, foldhash::fast::FixedState>,
    tags: Vec<u16>,
    /// Where a frame is put together without its tags. It is all zeros between frames.
    scratch: Vec<u8>,
}

struct BpfProgram {
    code: pcap::BpfProgram,
    /// The pcap crate passes the slice's length as that on the wire, so such a program needs padding.
    reads_length: bool,
}

/// A filter's text, cut at the words that ebbd answers.
struct FilterExpression {
    text: String,
    /// Each with the text before it.
    questions: Vec<(String, FilterCondition)>,
    tail: String,
    reads_tags: bool,
}

#[derive(Clone, Copy)]
enum FilterCondition {
    Vlan(Option<u16>),
    Goes(Direction),
}

impl BpfFilter {
    pub fn compile(text: &str, link_type: LinkType) -> Result<Self, InputFault> {
        let expression = FilterExpression::new(text);
        expression.compile(0, link_type)?;
        Ok(Self {
            expression,
            link_type,
            programs: HashMap::default(),
            tags: Vec::new(),
            scratch: Vec::new(),
        })
    }

    /// Whether libpcap alone gives the same answer on a frame without tags.
    pub fn is_plain(&self) -> bool {
        self.expression.questions.is_empty() && !self.expression.reads_tags
    }

    /// An expression without `vlan`, `inbound` and `outbound` that matches every frame that this
    /// filter might, once its tags are removed. `None` if there is no short one.
    pub fn superset(&self) -> Option<String> {
        let (expression, count) = (&self.expression, self.expression.questions.len());
        (count <= MAX_EXPANDED_QUESTIONS && !expression.reads_tags).then(|| {
            let cases = (0..1 << count).map(|answers| format!("({})", expression.with(answers)));
            cases.collect::<Vec<_>>().join(" or ")
        })
    }

    /// Whether to keep a frame that had `length` bytes on the wire.
    pub fn accepts(
        &mut self,
        frame: &[u8],
        length: u32,
        direction: Option<Direction>,
    ) -> Result<bool, InputFault> {
        let link = LinkHeader::from(self.link_type);
        self.tags.clear();
        let parts = match link {
            LinkHeader::Loopback => [
                frame.get(LOOPBACK_HEADER..).unwrap_or_default(),
                &[],
                &[],
                &[],
            ],
            _ if self.expression.reads_tags => [frame, &[], &[], &[]],
            _ => link.without_tags(frame, &mut self.tags),
        };
        let answers = self.expression.answers(&self.tags, direction)?;
        if self.programs.len() > MAX_PROGRAMS {
            self.programs.clear();
        }
        let program = match self.programs.entry(answers) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.expression.compile(answers, self.link_type)?),
        };
        if self.tags.is_empty() && !program.reads_length {
            return Ok(program.code.filter(parts[0]));
        }
        let longest = frame.len().max(length as usize);
        self.scratch.resize(self.scratch.len().max(longest), 0);
        let mut used = 0;
        for part in parts {
            self.scratch[used..][..part.len()].copy_from_slice(part);
            used += part.len();
        }
        let shown = if program.reads_length { longest } else { used };
        let accepted = program.code.filter(&self.scratch[..shown]);
        self.scratch[..used].fill(0);
        Ok(accepted)
    }
}

impl FilterExpression {
    fn new(text: &str) -> Self {
        let is_word = |c: char| c.is_alphanumeric() || "._-:\\".contains(c);
        let word_length = |text: &str| text.find(|c| !is_word(c)).unwrap_or(text.len());
        let reads_tags = (READS_TAGS.iter()).any(|sign| text.replace(' ', "").contains(sign));
        let (mut questions, mut before, mut rest) = (Vec::new(), String::new(), text);
        while let Some(first) = rest.chars().next() {
            let (word, after) = rest.split_at(word_length(rest).max(first.len_utf8()));
            rest = after;
            let question = match word {
                _ if questions.len() == MAX_QUESTIONS => None,
                "inbound" => Some(FilterCondition::Goes(Direction::In)),
                "outbound" => Some(FilterCondition::Goes(Direction::Out)),
                "vlan" if !reads_tags => {
                    let next = rest.trim_start();
                    let (number, after) = next.split_at(word_length(next));
                    let id = match number.strip_prefix("0x") {
                        Some(digits) => u16::from_str_radix(digits, 16).ok(),
                        None => number.parse().ok(),
                    };
                    // Any other number is left for libpcap to refuse.
                    let id = id.filter(|&id| id < 4096);
                    rest = id.map_or(rest, |_| after);
                    Some(FilterCondition::Vlan(id))
                }
                _ => None,
            };
            match question {
                Some(question) => questions.push((std::mem::take(&mut before), question)),
                None => before.push_str(word),
            }
        }
        Self {
            text: text.to_owned(),
            questions,
            tail: before,
            reads_tags,
        }
    }

    fn answers(&self, tags: &[u16], direction: Option<Direction>) -> Result<u64, InputFault> {
        let mut answers = 0;
        for (index, (_, question)) in self.questions.iter().enumerate() {
            let answer = match (*question, direction) {
                (FilterCondition::Vlan(None), _) => !tags.is_empty(),
                (FilterCondition::Vlan(Some(id)), _) => tags.contains(&id),
                (FilterCondition::Goes(asked), Some(direction)) => asked == direction,
                (FilterCondition::Goes(_), None) => return Err(InputFault::FilterNeedsDirection),
            };
            answers |= u64::from(answer) << index;
        }
        Ok(answers)
    }

    /// The text with each question replaced by its bit of `answers`.
    fn with(&self, answers: u64) -> String {
        let answer = |index: usize| ["(0 = 1)", "(1 = 1)"][(answers >> index & 1) as usize];
        let pieces = (self.questions.iter().enumerate())
            .flat_map(|(index, (before, _))| [before, answer(index)]);
        pieces.chain([self.tail.as_str()]).collect()
    }

    fn compile(&self, answers: u64, link_type: LinkType) -> Result<BpfProgram, InputFault> {
        let compiled_for = match link_type.into() {
            // The header's numbers for IPv6 are those of the capturing system, and libpcap would
            // look for this one's.
            LinkHeader::Loopback => LinkType::RAW,
            _ => link_type,
        };
        let text = self.with(answers);
        // The optimiser refuses a program that rejects everything, as one set of answers may.
        let code = pcap::Capture::dead(compiled_for.into())
            .and_then(|capture| capture.compile(&text, self.questions.is_empty()))
            .map_err(|error| InputFault::Filter {
                filter: self.text.clone(),
                link: link_type.to_string(),
                cause: match error {
                    pcap::Error::PcapError(cause) => cause,
                    other => other.to_string(),
                },
            })?;
        let reads_length = code.get_instructions().iter().any(|instruction| {
            let listed = instruction.to_string();
            LOAD_LENGTH.iter().any(|code| listed.starts_with(code))
        });
        Ok(BpfProgram { code, reads_length })
    }
}
