//! Thirty days of a live link in virtual time, with the same traffic and mishaps each day: bursts
//! from ever new senders in both directions, reservations with and without matches, outages, clock
//! steps and reloads.
//!
//! Slots of 100 ms, steps of 15 minutes and a packet a second make that 2,880 forecasts from
//! 2.5 million packets. That takes minutes, so `cargo test` runs only the first week.

use std::{
    alloc::System,
    mem,
    net::{IpAddr, Ipv4Addr},
    process::Command,
    sync::Arc,
    time::{Duration, SystemTime},
};

use cap::Cap;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{
    forecaster::Forecaster,
    forecaster_queue::{ForecasterQueue, MonitorReplacement},
    meter::LinkMeter,
    state::{StateDirectory, StateWriter},
    testing::{link, packets},
};
use crate::{
    admission::{
        AdmissionRequest, AdmissionSettings, FlowProfile, LinkOrPath, LinkTracker, ReservationKey,
        ReservationState, Reservations,
    },
    config::LinkConfig,
    forecast::ForecastHorizon,
    input::{Direction, IpHeader, LIVE_LATENESS, Ports, Protocol},
    measure::PacketsAndBytes,
    monitor::{CaptureState, ClassMapping, LinkMonitor, LinkSnapshot},
    synth::START,
    units::{Rate, Span, Timestamp},
};

const STEP: Span = Span::from_secs(900);
const HOUR: Span = Span::from_secs(3600);
const SCHEDULE: &str = "slot = '100ms'\ndelay = '1s'\nstep = '15m'\nwarmup = '30m'\nwindow = '3h'";
const DEFAULT_SETTINGS: &str = "capacity = '10Mbit'";
const CHANGED: &str = "capacity = '20Mbit'\n[[link.class]]\nname = 'voice'\ndscp = 46";

/// Counts the bytes in use. The resident set is too coarse to show a leak: it moves by megabytes as
/// the allocator takes and returns pages.
#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

/// The daemon's parts, without its threads and its clocks.
struct SimulatedDaemon {
    config: LinkConfig,
    now: Timestamp,
    meter: LinkMeter,
    queue: Arc<ForecasterQueue>,
    forecaster: Forecaster,
    admission: Reservations,
    tracker: LinkTracker,
    /// What the daemon's counters must come to.
    sent: PacketsAndBytes,
    watched: Span,
    reservations: u64,
    /// Bursts so far, each from a sender of its own.
    bursts: u32,
    /// The conforming reservations of each of today's steps, added up.
    conforming: u64,
}

/// The figures at the end of a day.
#[derive(Debug)]
struct EndOfDay {
    /// In and out.
    recommended: [f64; 2],
    conforming: u64,
    headroom: f64,
    state_bytes: u64,
    heap_bytes: usize,
}

/// The heap's size says nothing while other tests share the process.
#[test]
fn a_week_leaves_memory_flat_and_the_forecasts_unchanged() {
    let alone = Command::new(std::env::current_exe().unwrap())
        .args(["--ignored", "--exact", "--nocapture", "daemon::soak::week"])
        .output()
        .unwrap();
    let [said, complaints] =
        [alone.stdout, alone.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(said.contains("1 passed"), "{said}{complaints}");
}

#[test]
#[ignore = "the test above runs it in a process of its own"]
fn week() {
    soak(7);
}

#[test]
#[ignore = "takes minutes"]
fn month() {
    soak(30);
}

fn soak(days: u64) {
    let folder = tempfile::tempdir().unwrap();
    let (store, mut rig) = (
        StateDirectory::open(folder.path()).unwrap(),
        SimulatedDaemon::new(),
    );
    (0..4).for_each(|step| rig.watch(step));
    let request = r#"{"rate": "33.3kbit", "ttl": "40days", "direction": "in", "match": {"destination": "10.0.0.1"}}"#;
    rig.reserve("permanent", request);

    let mut evenings = Vec::new();
    for day in 1..=days {
        // A reload makes a new monitor, so a fortnight goes without, for a leak in one to show.
        rig.day(!(15..=28).contains(&day));
        let evening = rig.evening(&store);
        eprintln!("day {day}: {evening:?}");
        evenings.push(evening);
    }

    let first = &evenings[0];
    for evening in &evenings {
        for (rate, first) in evening.recommended.into_iter().zip(first.recommended) {
            assert_near(rate, first, 1e-9);
        }
        assert!(
            evening.conforming > 150,
            "the permanent one gives 94 at most"
        );
        assert_near(evening.headroom, first.headroom, 1e-6);
        assert_near(evening.state_bytes as f64, first.state_bytes as f64, 0.01);
        // Between reloads it swings by 2% in a cycle of five days.
        assert_near(evening.heap_bytes as f64, first.heap_bytes as f64, 0.03);
    }

    rig.admission.release(&key("permanent"));
    let summary = rig.admission.links().summaries("wan").remove(0);
    assert_eq!((summary.flows, summary.reserved), (0, Rate::default()));
    rig.meter.interrupt();
    let snapshot = rig.publish();
    let totals = &snapshot.totals;
    assert_eq!((totals.all, totals.misplaced), (rig.sent, 0));
    assert_eq!((totals.jumps, totals.outage), (2 * days, STEP * (2 * days)));
    assert_eq!(snapshot.forecasts.link.checked.measured, rig.watched);
}

impl SimulatedDaemon {
    fn new() -> Self {
        let config = link(&format!("{SCHEDULE}\n{DEFAULT_SETTINGS}"));
        let monitor = LinkMonitor::new(config.settings.clone(), None, ForecastHorizon::NextStep);
        let queue = Arc::new(ForecasterQueue::default());
        let mut meter = LinkMeter::new(&monitor, LIVE_LATENESS, Arc::clone(&queue));
        let tracker = LinkTracker::new("wan", Some(meter.count_matches()), false);
        let mut admission = Reservations::default();
        admission.configure(admission_settings());
        Self {
            forecaster: Forecaster::new(monitor, meter.status()),
            config,
            now: START,
            meter,
            queue,
            admission,
            tracker,
            sent: PacketsAndBytes::default(),
            watched: Span::ZERO,
            reservations: 0,
            bursts: 0,
            conforming: 0,
        }
    }

    fn day(&mut self, reloads: bool) {
        for step in 0..94 {
            match step {
                10 => self.outage(STEP * 2),
                25 => self.step_clock(self.now + HOUR * 2),
                35 => self.step_clock(self.now - HOUR),
                45 if reloads => self.reload(CHANGED),
                55 if reloads => self.reload(DEFAULT_SETTINGS),
                _ => {}
            }
            self.watch(step);
            if step < 70 {
                self.churn();
            }
            let usage = &self.admission.links().summaries("wan")[0].usage;
            self.conforming += usage
                .counts
                .get(&ReservationState::Conforming)
                .unwrap_or(&0);
        }
    }

    /// A step of bursts, each a flow that was never seen before. `seed` settles times and sizes.
    fn watch(&mut self, seed: u64) {
        let mut random = Pcg64::seed_from_u64(seed);
        self.meter.tick(self.now);
        for burst in 0..30 {
            let start = self.now + Span::from_secs(30 * burst);
            let length = Span::from_millis(random.random_range(500..20_000));
            let mut batch = packets(start, length, random.random_range(10..50));
            let (direction, host) =
                [(Direction::In, 1), (Direction::In, 2), (Direction::Out, 3)][burst as usize % 3];
            let ip = IpHeader {
                dscp: [0, 46][burst as usize % 2],
                ports: Some(Ports {
                    source: 5004,
                    destination: 5004,
                }),
                ..IpHeader::new(
                    sender(self.bursts).into(),
                    [10, 0, 0, host].into(),
                    Protocol::UDP,
                )
            };
            self.bursts += 1;
            for packet in &mut batch {
                (packet.ip, packet.direction) = (Some(ip), Some(direction));
                self.sent.packets += 1;
                self.sent.bytes += packet.bytes;
            }
            self.meter.packets(&mut batch);
        }
        (self.now, self.watched) = (self.now + STEP, self.watched + STEP);
        self.meter.tick(self.now - Span::from_nanos(1));
        self.publish();
    }

    /// Of every two reservations, one is released a while later and one is left to expire.
    fn churn(&mut self) {
        for _ in 0..10 {
            self.reservations += 1;
            let number = self.reservations;
            let body = match number % 5 {
                0 => r#"{"profile": "voice", "count": 2, "ttl": "50m"}"#.to_owned(),
                rate => format!(r#"{{"rate": "{rate}.1kbit", "ttl": "70m"}}"#),
            };
            let mut body: serde_json::Value = serde_json::from_str(&body).unwrap();
            if number % 10 < 4 {
                // A sender of the step after next, since the meter learns of the match in between.
                let source = sender(self.bursts + 30 + number as u32 % 10).to_string();
                body["match"] = serde_json::json!({"source": source});
            }
            self.reserve(&number.to_string(), &body.to_string());
            if number.is_multiple_of(2) {
                let earlier = number.saturating_sub(20).to_string();
                self.admission.release(&key(&earlier));
            }
        }
    }

    fn reserve(&mut self, id: &str, body: &str) {
        let request = AdmissionRequest::parse(body.as_bytes()).unwrap();
        let decision = self.admission.decide(&key(id), &request, self.now).unwrap();
        assert!(decision.grant.is_some(), "{}", decision.message());
        self.admission.hold(key(id), decision.grant.unwrap());
    }

    fn outage(&mut self, length: Span) {
        self.meter.interrupt();
        let cause = "unplugged".to_owned();
        self.meter.set_capture(CaptureState::Down { cause });
        self.meter.away(length);
        self.now = self.now + length;
        assert!(self.publish().link_forecast().is_err());
        self.meter.set_capture(CaptureState::Running);
    }

    fn step_clock(&mut self, to: Timestamp) {
        let by = to.since(self.now) + self.now.since(to);
        self.meter.clock_stepped(by);
        self.now = to;
    }

    fn reload(&mut self, lines: &str) {
        let config = link(&format!("{SCHEDULE}\n{lines}"));
        let monitor = LinkMonitor::new(config.settings.clone(), None, ForecastHorizon::NextStep);
        let meter = monitor.meter(LIVE_LATENESS);
        let replacement = MonitorReplacement {
            monitor,
            classes: ClassMapping::between(&self.config.settings, &config.settings),
            same_traffic: true,
            has_new_reader: false,
        };
        self.meter.replace_monitor(meter, replacement);
        self.admission.configure(admission_settings());
        self.config = config;
    }

    fn publish(&mut self) -> Arc<LinkSnapshot> {
        self.meter.report();
        while let Some(event) = self.queue.take(Duration::ZERO) {
            self.forecaster.handle(event);
        }
        let snapshot = self.forecaster.published().load_full();
        self.admission.expire(self.now);
        self.admission
            .refresh(&mut self.tracker, snapshot.measurement());
        snapshot
    }

    /// A daemon that started from the saved state would give the same forecast.
    fn evening(&mut self, store: &StateDirectory) -> EndOfDay {
        let snapshot = self.publish();
        let recommended = |snapshot: &LinkSnapshot| {
            Direction::ALL.map(|direction| {
                let queue = &snapshot.forecasts.directions[direction.index()].link;
                snapshot
                    .forecast(queue)
                    .unwrap()
                    .recommended
                    .bytes_per_second()
            })
        };
        let mut writer = StateWriter::new(store.file("wan"));
        writer.save(&self.config, &snapshot, self.meter.history_findings());
        let resumed = writer.resume(&self.config, None, SystemTime::now().into());
        let restarted = LinkSnapshot {
            forecasts: Arc::new(resumed.unwrap().0.refresh()),
            ..LinkSnapshot::clone(&snapshot)
        };
        for (again, rate) in recommended(&restarted)
            .into_iter()
            .zip(recommended(&snapshot))
        {
            assert_near(again, rate, 1e-9);
        }
        let (_, worst) = snapshot.bursts.worst()[0];
        // A burst is kept for at most two windows, which are 720 senders.
        let recent = sender(self.bursts - 800)..sender(self.bursts);
        assert!(matches!(worst.shares.talkers[0].0.source, IpAddr::V4(it) if recent.contains(&it)));

        let summary = self.admission.links().summaries("wan").remove(0);
        assert_eq!(summary.flows, 1);
        assert_near(summary.reserved.bytes_per_second(), 33_300.0 / 8.0, 1e-9);
        EndOfDay {
            recommended: recommended(&snapshot),
            conforming: mem::take(&mut self.conforming),
            headroom: summary.remaining.unwrap().headroom.bytes_per_second(),
            state_bytes: writer.status().written_bytes,
            heap_bytes: HEAP.allocated(),
        }
    }
}

fn admission_settings() -> AdmissionSettings {
    AdmissionSettings {
        profiles: FlowProfile::built_in(),
        links: vec!["wan".to_owned()],
        ..AdmissionSettings::default()
    }
}

fn sender(burst: u32) -> Ipv4Addr {
    Ipv4Addr::from_bits(0x0b00_0000 + burst)
}

fn key(id: &str) -> ReservationKey {
    ReservationKey {
        place: LinkOrPath::Link("wan".to_owned()),
        id: id.to_owned(),
    }
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual - expected).abs() <= share * expected.abs(),
        "{actual} is not within {share} of {expected}"
    );
}
