//! Reservations with a match, whose traffic is measured.

use super::{LINK, SimulatedLinks, Stream, assert_within, megabits};
use crate::{
    admission::{
        DecisionReason, MAX_MATCH_SHAPES,
        ReservationState::{Conforming, Exceeding, Silent},
    },
    input::{Finding, FindingKind},
    units::Span,
};

fn from_source(megabits: f64, source: &str) -> String {
    format!(r#"{{"rate": "{megabits}Mbit", "match": {{"source": "{source}"}}}}"#)
}

impl SimulatedLinks {
    /// Each host sends at a constant rate, in Mbit/s.
    fn carry_hosts(&mut self, hosts: &[(u8, f64)], seconds: u64) {
        for _ in 0..seconds * 200 {
            let now = self.now + Span::from_millis(5);
            for &(host, megabits) in hosts {
                let packet =
                    Stream::from_host(host, megabits).packet(now, (megabits * 625.0) as u64);
                self.play(0, now, Some(&packet));
            }
        }
    }
}

fn link_of_50(more: &str) -> SimulatedLinks {
    let mut links = SimulatedLinks::new(&format!(
        "{}buffer = '100kB'\n{more}",
        LINK.replace("10Mbit", "50Mbit")
    ));
    links.carry_hosts(&[(0, 10.0)], 105);
    links
}

/// The truth is the same link with the same rates as ordinary traffic.
#[test]
fn the_silent_the_conforming_and_the_exceeding_each_count_once() {
    let (mut links, mut plain) = (link_of_50(""), link_of_50(""));
    for (id, rate, host) in [
        ("silent", 10.0, 1),
        ("conforms", 4.0, 2),
        ("exceeds", 1.0, 3),
    ] {
        let decision = links.reserve(id, &from_source(rate, &format!("198.18.0.{host}")));
        assert_eq!(decision.reason, DecisionReason::Fits);
    }
    let free = plain.headroom();
    for _ in 0..8 {
        links.carry_hosts(&[(0, 10.0), (2, 4.0), (3, 3.0)], 3);
        assert_within(links.headroom(), free - 17.0, 0.7);
    }
    links.carry_hosts(&[(0, 20.0), (2, 4.0), (3, 3.0)], 150);
    plain.carry_hosts(&[(0, 27.0)], 174);
    for (id, state, rate) in [
        ("silent", Silent, 0.0),
        ("conforms", Conforming, 4.0),
        ("exceeds", Exceeding, 3.0),
    ] {
        assert_eq!(links.usage(id).state, state);
        assert_within(megabits(links.usage(id).measured), rate, 0.05);
    }
    assert_within(links.headroom(), plain.headroom() - 10.0, 0.3);
    assert_eq!(links.summaries()[0].usage.listed[0].key.id, "exceeds");

    let before = links.headroom();
    links.release("exceeds");
    links.release("conforms");
    for seconds in [0].into_iter().chain([5; 12]) {
        links.carry_hosts(&[(0, 20.0)], seconds);
        let freed = links.headroom() - before;
        assert!((5.5..7.3).contains(&freed), "{freed}");
    }
}

#[test]
fn admitted_traffic_does_not_pass_for_a_rise_that_may_go_on() {
    let mut links = link_of_50("");
    links.reserve("large", &from_source(36.0, "198.18.0.1"));
    links.carry_hosts(&[(0, 10.0), (1, 36.0)], 20);
    let plain = links.snapshot(0);
    let shown = plain.with_reservations(links.summaries());
    let needs = [plain, &shown].map(|it| megabits(it.link_forecast().unwrap().recommended));
    assert!(
        needs[0] > 50.0 && (45.0..50.0).contains(&needs[1]),
        "{needs:?}"
    );

    // The room that this shows is trusted no more than any other.
    links.add_finding(Finding::unrepaired(FindingKind::CaptureLoss, String::new()));
    let decision = links.reserve("small", r#"{"rate": "1kbit"}"#);
    assert_eq!(decision.reason.keys(), ("unavailable", "capture_loss"));
}

#[test]
fn a_flow_that_was_sending_before_its_reservation_soon_counts_once() {
    let mut links = link_of_50("");
    links.carry_hosts(&[(0, 10.0), (2, 4.0)], 110);
    let before = links.headroom();
    links.reserve("late", &from_source(4.0, "198.18.0.2"));
    links.carry_hosts(&[(0, 10.0), (2, 4.0)], 20);
    assert_within(links.headroom(), before, 0.5);
    links.release("late");
    links.carry_hosts(&[(0, 10.0)], 20);
    assert_within(links.headroom(), before + 4.0, 0.5);
}

#[test]
fn the_most_specific_match_gets_a_packet_and_equal_ones_share_it() {
    let mut links = link_of_50("");
    links.reserve("network", &from_source(5.0, "198.18.0.4/30"));
    links.reserve("first", &from_source(1.0, "198.18.0.5"));
    links.reserve("second", &from_source(3.0, "198.18.0.5/32"));
    let rates = |links: &mut SimulatedLinks, ids: &[&str]| {
        links.carry_hosts(&[(5, 4.0), (6, 1.0)], 12);
        Vec::from_iter(
            ids.iter()
                .map(|id| megabits(links.usage(id).measured).round()),
        )
    };
    assert_eq!(
        rates(&mut links, &["network", "first", "second"]),
        [1.0, 1.0, 3.0]
    );
    links.release("first");
    links.release("second");
    assert_eq!(rates(&mut links, &["network"]), [5.0]);
}

#[test]
fn a_profile_is_admitted_on_what_it_sends_only_if_the_operator_says_so() {
    let calls = |host| {
        format!(r#"{{"profile": "g711", "count": 40, "match": {{"source": "198.18.0.{host}"}}}}"#)
    };
    for (setting, kilobits) in [("", 85.6), ("admit_on_measured = ['g711']", 50.0)] {
        let mut links = link_of_50(setting);
        links.reserve("first", &calls(1));
        links.carry_hosts(&[(1, 2.0)], 20);
        let profile = links.summaries()[0].usage.profiles["g711"];
        assert_within(megabits(profile.measured), 0.05, 0.001);
        let grant = links.reserve("second", &calls(2)).grant.unwrap();
        assert_within(1000.0 * megabits(grant.mean), kilobits, 1.0);
    }
}

#[test]
fn a_match_of_one_shape_too_many_is_refused_until_another_ends() {
    let mut links = link_of_50("");
    let mut reserve = |id: &str, bits: usize| {
        links
            .reserve(id, &from_source(0.01, &format!("2001:db8::/{bits}")))
            .reason
    };
    for bits in 1..=MAX_MATCH_SHAPES {
        assert_eq!(reserve(&bits.to_string(), bits), DecisionReason::Fits);
    }
    assert_eq!(reserve("known", 2), DecisionReason::Fits);
    assert_eq!(reserve("new", 100), DecisionReason::TooManyMatchShapes);
    links.release("1");
    assert!(
        links
            .reserve("new", &from_source(0.01, "2001:db8::/100"))
            .grant
            .is_some()
    );
}

/// A long first sample shows the excess, and the short ones after it cannot.
#[test]
fn a_flow_that_exceeds_from_its_start_stays_exceeding() {
    let mut links = link_of_50("");
    links.reserve("exceeds", &from_source(1.0, "198.18.0.3"));
    let mut states = Vec::new();
    for millis in [900].into_iter().chain([5; 400]) {
        let now = links.now + Span::from_millis(millis);
        let packet = Stream::from_host(3, 3.0).packet(now, 375 * millis);
        links.play(0, now, Some(&packet));
        states.push(links.usage("exceeds").state);
    }
    states.dedup();
    states.retain(|state| *state != Silent);
    assert_eq!(states, [Exceeding]);
}
