//! Reservations without a match, against the traffic that does or does not follow them.

use super::{assert_within, settled};

const TWO: &str = r#"{"rate": "2Mbit"}"#;

/// The truth is a link that has carried the same traffic with no reservation. Counting the flow
/// twice or not at all would move the headroom by 2. It may be up to half of that too low, while the
/// window holds steps of both kinds: the flow is burstier than the constant rate that it declared.
#[test]
fn a_flow_counts_once_from_its_admission_until_its_release() {
    let (mut links, with_flow) = (settled(2.0), settled(4.0).headroom());
    let before = links.headroom();
    links.reserve("a", TWO);
    assert_within(links.headroom(), before - 2.0, 1e-9);
    for _ in 0..12 {
        links.carry(4.0, 10);
        assert!(
            (with_flow - 1.0..before - 2.0).contains(&links.headroom()),
            "{}",
            links.headroom()
        );
    }
    assert_within(links.headroom(), with_flow, 0.3);
    let taken = links.headroom();
    links.release("a");
    assert_within(links.headroom(), taken + 2.0, 0.1);
    for _ in 0..12 {
        links.carry(2.0, 10);
        assert!(
            (with_flow + 1.7..before + 0.5).contains(&links.headroom()),
            "{}",
            links.headroom()
        );
    }
}

#[test]
fn a_flow_may_start_some_seconds_late() {
    let mut links = settled(2.0);
    links.reserve("a", TWO);
    links.carry(2.0, 4);
    links.carry(4.0, 30);
    assert_within(links.unmeasured(0), 0.0, 0.15);
}

#[test]
fn a_later_rise_does_not_free_a_silent_reservation() {
    let mut links = settled(2.0);
    links.reserve("sending", TWO);
    links.carry(4.0, 30);
    links.reserve("silent", TWO);
    for (megabits, seconds) in [(4.0, 20), (6.0, 60), (4.0, 60)] {
        links.carry(megabits, seconds);
        assert!(links.unmeasured(0) > 1.85, "at {megabits}");
    }
}

#[test]
fn a_rise_at_the_same_time_frees_it_only_while_it_lasts() {
    let mut links = settled(2.0);
    links.reserve("silent", TWO);
    links.carry(4.0, 40);
    links.carry(2.0, 20);
    assert_within(links.unmeasured(0), 2.0, 0.2);
}

#[test]
fn a_silent_reservation_stays_booked_while_small_flows_come_and_go() {
    let mut links = settled(1.0);
    let small = r#"{"rate": "50kbit"}"#;
    (0..60).for_each(|id| _ = links.reserve(&id.to_string(), small));
    links.carry(4.0, 30);
    assert!(links.reserve("silent", TWO).grant.is_some());
    for id in 0..240 {
        links.release(&id.to_string());
        assert!(links.reserve(&(id + 60).to_string(), small).grant.is_some());
        links.carry(if id < 120 { 4.0 } else { 4.5 }, 1);
    }
    assert_within(links.unmeasured(0), 2.0, 0.2);
}

#[test]
fn callers_that_never_send_stay_booked_however_often_they_are_replaced() {
    let mut links = settled(2.0);
    for id in 0..300 {
        links.release(&(id - 60).to_string());
        links.reserve(&id.to_string(), r#"{"rate": "50kbit"}"#);
        links.carry(2.0, 1);
    }
    assert_within(links.unmeasured(0), 3.0, 0.4);
}

#[test]
fn reserving_and_releasing_without_traffic_makes_no_headroom() {
    let (mut links, mut untouched) = (settled(3.0), settled(3.0));
    for seconds in [0, 1, 4, 11, 25, 7, 60, 19, 3] {
        assert!(links.reserve("a", TWO).grant.is_some());
        links.carry(3.0, seconds);
        untouched.carry(3.0, seconds);
        links.release("a");
        assert_within(links.headroom(), untouched.headroom(), 0.15);
    }
}

#[test]
fn a_flow_that_outlives_its_reservation_is_not_given_away() {
    let (mut links, with_flow) = (settled(2.0), settled(4.0).headroom());
    links.reserve("expires", r#"{"rate": "2Mbit", "ttl": "122s"}"#);
    links.carry(4.0, 110);
    for second in 0..60 {
        links.carry(4.0, 1);
        assert!(
            links.headroom() < with_flow + 0.3,
            "{second}: {}",
            links.headroom()
        );
    }
    assert!(links.reservations.get(&links.key("expires")).is_none());
}
