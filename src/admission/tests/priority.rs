//! Classes in strict priority, against a queue that really serves them so.

use std::collections::VecDeque;

use super::{SimulatedLinks, Stream, assert_within, megabits};
use crate::{
    admission::{AdmissionRequest, DecisionReason, UnknownName},
    forecast::Method,
    synth::SeededRandom,
    units::Span,
};

fn two_classes(voice: &str, bulk: &str) -> SimulatedLinks {
    SimulatedLinks::new(&format!(
        r#"capacity = "10Mbit"
        delay = "1s"
        priority = true
        class = [{{name = "voice", dscp = 46, {voice}}}, {{name = "bulk", {bulk}}}]"#
    ))
}

#[test]
fn a_flow_must_leave_room_for_the_classes_below_but_not_for_those_above() {
    let rate = |class: &str| format!(r#"{{"rate": "2.5Mbit", "class": "{class}"}}"#);
    let loaded = |voice, bulk| {
        let mut links = two_classes(voice, bulk);
        links.carry_all(&[46, 0].map(|dscp| Stream::marked(dscp, 3.0)), 305);
        links
    };
    let tight_bulk = &mut loaded(r#"delay = "1s""#, r#"buffer = "1kB""#);
    let refused = tight_bulk.reserve("a", &rate("voice"));
    assert_eq!(refused.reason, DecisionReason::NoHeadroom);
    assert_eq!(refused.assessment.unwrap().class.unwrap(), "bulk");
    let summaries = tight_bulk.summaries();
    let [_, voice, bulk] = [0, 1, 2].map(|index| summaries[index].remaining.clone().unwrap());
    assert_eq!(voice.headroom, bulk.headroom);

    let tight_voice = &mut loaded(r#"buffer = "1kB""#, r#"delay = "1s""#);
    assert_eq!(
        tight_voice.reserve("a", &rate("voice")).reason,
        DecisionReason::NoHeadroom
    );
    assert_eq!(
        tight_voice.reserve("a", &rate("bulk")).reason,
        DecisionReason::Fits
    );
    let reserved = tight_voice.summaries().into_iter();
    assert!(
        reserved
            .map(|summary| megabits(summary.reserved))
            .eq([2.5, 0.0, 2.5])
    );

    let request = AdmissionRequest::parse(br#"{"rate": "1Mbit"}"#).unwrap();
    let refusal = tight_voice
        .reservations
        .decide(&tight_voice.key("b"), &request, tight_voice.now);
    assert!(matches!(refusal, Err(UnknownName::NoClass { .. })));
}

/// The low class of a simulated queue, served 1,250 bytes a millisecond.
#[derive(Default)]
struct LowQueue {
    high: f64,
    /// The millisecond in which each part came, and what is left of it.
    waiting: VecDeque<(u64, f64)>,
    /// At the end of each millisecond, the backlog and the age of its head.
    states: Vec<(f64, u64)>,
}

impl LowQueue {
    fn serve(&mut self, high: f64, low: f64) {
        let now = self.states.len() as u64;
        let mut unused = (1250.0 - self.high - high).max(0.0);
        self.high = (self.high + high - 1250.0).max(0.0);
        self.waiting.extend((low > 0.0).then_some((now, low)));
        while let Some((_, left)) = self.waiting.pop_front_if(|(_, left)| *left <= unused) {
            unused -= left;
        }
        if let Some((_, left)) = self.waiting.front_mut() {
            *left -= unused;
        }
        let backlog = self.waiting.iter().map(|(_, left)| left).sum();
        let age = self.waiting.front().map_or(0, |(came, _)| now - came);
        self.states.push((backlog, age));
    }

    fn share(&self, over: impl Fn(&(f64, u64)) -> bool) -> f64 {
        self.states.iter().filter(|state| over(state)).count() as f64 / self.states.len() as f64
    }
}

/// Each millisecond the high class sends 2,000 bytes with chance 0.35, and the low one 1,000 with 0.4.
#[test]
fn the_low_class_s_figures_hold_in_a_simulated_queue() {
    let mut links = two_classes(r#"delay = "10ms""#, r#"delay = "50ms""#);
    let (mut random, mut queue) = (SeededRandom::new(1), LowQueue::default());
    for _ in 0..302_500 {
        let now = links.now + Span::from_millis(1);
        let [high, low] = [(46, 2000, 0.35), (0, 1000, 0.4)].map(|(dscp, bytes, chance)| {
            let bytes = if random.uniform() < chance { bytes } else { 0 };
            links.play(0, now, Some(&Stream::marked(dscp, 0.0).packet(now, bytes)));
            bytes as f64
        });
        queue.serve(high, low);
    }
    let snapshot = links.snapshot(0);
    let low = snapshot.forecast(&snapshot.forecasts.classes[1]).unwrap();

    let [near, far] = [5000.0, 20_000.0].map(|level| queue.share(|(backlog, _)| *backlog > level));
    let decay = low.theory.decay.unwrap().rate().unwrap();
    assert_within(decay / ((near / far).ln() / 15_000.0), 1.0, 0.15);

    // The capacity less the mean of the high class is 4.4 Mbit/s.
    assert!((3.8..4.4).contains(&megabits(low.theory.unused_bandwidth.unwrap())));
    let (said, late) = (
        low.overflow.get(Method::Recommended).unwrap(),
        queue.share(|(_, age)| *age > 50),
    );
    assert!(
        late > 1e-4 && (late..30.0 * late).contains(&said),
        "{said} for {late}"
    );
}
