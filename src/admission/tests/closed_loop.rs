//! Flows that ask, send only if admitted, and release; and a queue that says how the link fared.
//!
//! The long runs print the table in docs/admission.md:
//! `make closed-loop`. `FIRST_SEED` gives other seeds, on which a bound may fail by chance.

use std::{collections::BTreeSet, iter, path::PathBuf, rc::Rc, sync::Arc};

use statrs::statistics::Statistics;

use super::simulated::SimulatedLinks;
use crate::{
    admission::{FlowProfile, MeasuredProfile},
    config::ConfigSources,
    forecast::ForecastHorizon,
    input::{InputOptions, Packet, PacketSource},
    monitor::{FILE_LATENESS, LinkMonitor},
    synth::{
        FlowHeaders, GeneratorMerge, OnOffParameters, PeriodDistribution, START, SeededRandom,
    },
    units::{Rate, Size, Span, Timestamp},
};

const TARGET: f64 = 1e-3;
/// The slot of these links. Packets without a match are measured as one for each, which is far cheaper.
const SLOT: Span = Span::from_millis(1);

type Packets = Box<dyn Iterator<Item = Packet>>;

#[derive(Clone)]
struct Scenario {
    capacity: &'static str,
    buffer: &'static str,
    /// The second half is measured.
    seconds: f64,
    /// The mean time between requests, at a given second.
    gap: fn(f64) -> f64,
    /// Each request is for one of these, at random.
    kinds: Vec<FlowKind>,
    mean_holding_seconds: f64,
    /// Whether each request names its flow's packets.
    matched: bool,
    /// In place of ebbd, admits whenever fewer flows than this are sending.
    fixed_limit: Option<usize>,
}

#[derive(Clone)]
struct FlowKind {
    request: String,
    profile: Option<(String, FlowProfile)>,
    source: Rc<dyn Fn(Timestamp, u16, SeededRandom) -> Packets>,
}

#[derive(Clone, Debug)]
struct Outcome {
    /// Of the second half.
    utilisation: f64,
    overflow: f64,
    utilisation_by_second: Vec<f64>,
}

/// A queue in continuous time that loses nothing, and shares no code with the forecast.
#[derive(Default)]
struct ReferenceQueue {
    backlog: f64,
    seconds: f64,
    bytes_by_second: Vec<f64>,
    seconds_over: f64,
}

impl Scenario {
    /// That of ns-2's test-suite-intserv.tcl.
    fn classic() -> Self {
        Self {
            capacity: "10Mbit",
            buffer: "20kB",
            seconds: 3000.0,
            gap: |_| 0.4,
            mean_holding_seconds: 300.0,
            matched: false,
            fixed_limit: None,
            kinds: vec![talker(r#"{"profile": "voice"}"#, |mean| {
                PeriodDistribution::Exponential { mean }
            })],
        }
    }

    fn run(&self, seed: u64) -> Outcome {
        let Self {
            capacity, buffer, ..
        } = self;
        let mut links =
            SimulatedLinks::new(&format!("capacity = {capacity:?}\nbuffer = {buffer:?}"));
        let learnt = self.kinds.iter().filter_map(|kind| kind.profile.clone());
        links.set_profiles(FlowProfile::built_in().into_iter().chain(learnt).collect());
        let capacity = capacity.parse::<Rate>().unwrap().bytes_per_second();
        let buffer = buffer.parse::<Size>().unwrap().bytes();

        let at = |seconds: f64| START + Span::from(seconds);
        let (mut random, mut judge) = (SeededRandom::new(seed), ReferenceQueue::default());
        let mut sending: GeneratorMerge<Packets> = iter::empty().collect();
        let mut departures = BTreeSet::from([(at(self.seconds), String::new())]);
        let (mut next_request, mut port) = (0.0, 0_u16);
        let mut slot = (START, 0);
        while let Some(departure) = departures.first().map(|(time, _)| *time) {
            let now = departure.min(at(next_request));
            while let Some(due) = sending.due().filter(|due| *due < now) {
                let packet = sending.next().unwrap();
                let seconds = due.since(START).seconds();
                judge.arrive(
                    seconds,
                    packet.bytes as f64,
                    capacity,
                    buffer,
                    self.seconds / 2.0,
                );
                if self.matched {
                    links.play(0, due, Some(&packet));
                    continue;
                }
                if due >= slot.0 + SLOT {
                    links.play(0, slot.0, Some(&Packet::bare(slot.0, slot.1)));
                    slot = (START + SLOT * (due.since(START).nanos() / SLOT.nanos()), 0);
                }
                slot.1 += packet.bytes;
            }
            links.play(0, now, None);
            if now == departure {
                links.release(&departures.pop_first().unwrap().1);
                continue;
            }
            let (id, kind) = (
                next_request.to_string(),
                random.below(self.kinds.len() as u64),
            );
            let kind = &self.kinds[kind as usize];
            port += 1;
            let request = match self.matched {
                true => kind.request.replace(
                    '}',
                    &format!(r#", "match": {{"destination_port": {port}}}}}"#),
                ),
                false => kind.request.clone(),
            };
            let is_admitted = match self.fixed_limit {
                Some(limit) => departures.len() <= limit,
                None => links.reserve(&id, &request).grant.is_some(),
            };
            if is_admitted {
                let leaves = next_request + self.mean_holding_seconds * random.exponential();
                let leaves = at(leaves.min(self.seconds));
                let packets = (kind.source)(now, port, random.fork());
                sending.push(Box::new(
                    packets.take_while(move |packet| packet.time < Some(leaves)),
                ));
                departures.insert((leaves, id));
            }
            next_request += (self.gap)(next_request) * random.exponential();
        }
        let by_second = Vec::from_iter(judge.bytes_by_second.iter().map(|bytes| bytes / capacity));
        Outcome {
            utilisation: by_second[by_second.len() / 2..].mean(),
            overflow: judge.seconds_over / (self.seconds / 2.0),
            utilisation_by_second: by_second,
        }
    }

    /// Prints a row for five seeds, and holds their mean utilisation and each overflow to the bounds.
    fn report(&self, name: &str, least_utilisation: f64, most_overflow: f64) -> Vec<Outcome> {
        let first = std::env::var("FIRST_SEED").map_or(1, |it| it.parse().unwrap());
        let outcomes = Vec::from_iter((first..first + 5).map(|seed| self.run(seed)));
        let row =
            |cell: fn(&Outcome) -> String| Vec::from_iter(outcomes.iter().map(cell)).join(", ");
        let mean = outcomes.iter().map(|it| it.utilisation).mean();
        println!(
            "| {name} | {:.2} | {} | {} |",
            100.0 * mean,
            row(|outcome| format!("{:.1}", 100.0 * outcome.utilisation)),
            row(|outcome| format!("{:.1e}", outcome.overflow))
        );
        assert!(mean >= least_utilisation);
        assert!(outcomes.iter().all(|it| it.overflow <= most_overflow));
        outcomes
    }
}

impl ReferenceQueue {
    /// The time over the buffer counts `from` that second on.
    fn arrive(&mut self, seconds: f64, bytes: f64, capacity: f64, buffer: f64, from: f64) {
        let gap = seconds - self.seconds;
        if seconds >= from {
            self.seconds_over += ((self.backlog - buffer) / capacity).clamp(0.0, gap);
        }
        self.bytes_by_second.resize(seconds as usize + 1, 0.0);
        self.bytes_by_second[seconds as usize] += bytes;
        self.backlog = (self.backlog - capacity * gap).max(0.0) + bytes;
        self.seconds = seconds;
    }
}

/// 64 kbit/s in packets of 125 bytes, for 312.5 ms out of 637.5.
fn talker(request: &str, period: fn(Span) -> PeriodDistribution) -> FlowKind {
    let flow = OnOffParameters {
        on: period(0.3125.into()),
        off: period(0.325.into()),
        packet_bytes: 125,
        gap: 0.015625.into(),
    };
    FlowKind {
        request: request.to_owned(),
        profile: None,
        source: Rc::new(move |start, port, random| {
            let headers = FlowHeaders {
                port,
                ..FlowHeaders::default()
            };
            Box::new(flow.source(headers.flow(0), start, random))
        }),
    }
}

/// Plays a trace in a loop from a random frame on, each frame all at once, under the profile that
/// is learnt from it.
fn film(name: &str) -> FlowKind {
    let folder = PathBuf::from(std::env::var_os("EBBD_TEST_DATA").expect("EBBD_TEST_DATA is set"));
    let files = [folder.join(format!("traces/film-{name}.csv.gz"))];
    let mut source = PacketSource::open(&files, &InputOptions::default()).unwrap();
    let settings = ConfigSources::default().load_for(&files).unwrap().settings;
    let mut monitor = LinkMonitor::new(settings, None, ForecastHorizon::WholeInput);
    let (mut meter, mut frames) = (monitor.meter(FILE_LATENESS), Vec::new());
    while let Some(batch) = source.next_batch().unwrap() {
        for frame in batch {
            meter.packet(frame, &mut |step| monitor.step(&step));
            frames.push((frame.time.unwrap(), frame.bytes));
        }
    }
    let history = monitor.refresh().link.history;
    let learnt = MeasuredProfile::of(&history).unwrap();
    let gap =
        Span::from(frames[frames.len() - 1].0.since(frames[0].0).seconds() / frames.len() as f64);
    let frames: Rc<[_]> = frames.into();
    let source = move |start: Timestamp, _, mut random: SeededRandom| -> Packets {
        let (frames, first) = (Rc::clone(&frames), random.below(frames.len() as u64));
        Box::new((0..).map(move |index| {
            let (_, bytes) = frames[(first + index) as usize % frames.len()];
            Packet::bare(start + gap * index, bytes)
        }))
    };
    FlowKind {
        request: format!(r#"{{"profile": "{name}"}}"#),
        profile: Some((name.to_owned(), FlowProfile::Measured(Arc::new(learnt)))),
        source: Rc::new(source),
    }
}

/// Calls of a minute, as in scripts/admit-calls.sh.
fn short_calls(seconds: f64, matched: bool) -> Scenario {
    Scenario {
        seconds,
        gap: |_| 0.08,
        mean_holding_seconds: 60.0,
        matched,
        ..Scenario::classic()
    }
}

/// The classic calls, but with periods that are Pareto.
fn heavy_tailed_calls(seconds: f64) -> Scenario {
    let period = |mean| PeriodDistribution::Pareto {
        mean,
        tail_index: 1.2,
    };
    Scenario {
        seconds,
        kinds: vec![talker(r#"{"profile": "voice"}"#, period)],
        ..Scenario::classic()
    }
}

/// Their rate moves by several percent from step to step. Taken for silence, that keeps a tenth of
/// the link booked twice.
#[test]
fn bursty_flows_that_fall_short_by_chance_are_not_taken_for_silent() {
    let outcome = heavy_tailed_calls(2000.0).run(1);
    assert!(
        outcome.utilisation >= 0.86 && outcome.overflow <= 2.0 * TARGET,
        "{:?}",
        (outcome.utilisation, outcome.overflow)
    );
}

/// Requests begin to be admitted after the warm-up of 30 s, and need half a minute to fill the link.
#[test]
fn an_empty_link_fills_as_fast_as_requests_come_and_keeps_the_target() {
    for matched in [false, true] {
        // One run is judged on 70 s, in which the target is a single burst of 0.07 s.
        let outcomes = [1, 2, 3, 4].map(|seed| short_calls(140.0, matched).run(seed));
        let overflow = outcomes.iter().map(|it| it.overflow).mean();
        assert!(overflow <= TARGET, "{matched}: {overflow}");
        assert!(
            outcomes.iter().all(|it| it.utilisation >= 0.82),
            "{outcomes:?}"
        );
    }
}

#[test]
#[ignore = "half an hour of traffic"]
fn calls_of_a_minute() {
    short_calls(400.0, false).report("calls of a minute", 0.87, 2.0 * TARGET);
}

#[test]
#[ignore = "half an hour of traffic"]
fn matched_calls_of_a_minute() {
    short_calls(400.0, true).report("calls of a minute, matched", 0.87, 2.0 * TARGET);
}

#[test]
#[ignore = "four hours of traffic"]
fn classic() {
    Scenario::classic().report("classic", 0.89, TARGET);
}

#[test]
#[ignore = "four hours of traffic"]
fn declared_by_peak_rate() {
    let kinds = vec![talker(r#"{"rate": "64kbit"}"#, |mean| {
        PeriodDistribution::Exponential { mean }
    })];
    Scenario {
        kinds,
        ..Scenario::classic()
    }
    .report("declared by peak rate", 0.8, TARGET);
}

#[test]
#[ignore = "four hours of traffic"]
fn heavy_tailed() {
    heavy_tailed_calls(3000.0).report("heavy-tailed", 0.86, 2.0 * TARGET);
}

#[test]
#[ignore = "four hours of traffic"]
fn flash_crowd() {
    let crowd = Scenario {
        gap: |seconds| if seconds % 500.0 < 30.0 { 0.01 } else { 3.0 },
        ..Scenario::classic()
    };
    for outcome in crowd.report("flash crowd", 0.58, TARGET) {
        let seconds = outcome.utilisation_by_second[1500..].chunks(500);
        let in_crowds = seconds.flat_map(|cycle| &cycle[..30]).mean();
        println!("  while the crowds last: {:.1}", 100.0 * in_crowds);
        assert!(in_crowds >= 0.75);
    }
    // The link drains between crowds for want of requests, so no rule can do much better than this.
    let ideal = Scenario {
        fixed_limit: Some(291),
        ..crowd
    };
    ideal.report("flash crowd, up to 291 flows", 0.58, 2.0 * TARGET);
}

#[test]
#[ignore = "four hours of traffic"]
fn films() {
    let kinds = ["jurassic", "lambs", "starwars"].map(film).into();
    let scenario = Scenario {
        capacity: "100Mbit",
        buffer: "500kB",
        gap: |_| 1.0,
        kinds,
        ..Scenario::classic()
    };
    scenario.report("films", 0.8, 2.0 * TARGET);
}
