//! Reservations against the traffic that does or does not follow them.

use super::{assert_within, megabits, settled};

const TWO: &str = r#"{"rate": "2Mbit"}"#;

#[test]
fn a_flow_counts_from_its_admission_and_in_the_end_once() {
    let mut rig = settled(2.0);
    let before = rig.headroom();
    rig.reserve("a", TWO);
    assert_within(rig.headroom(), before - 2.0, 1e-9);
    for _ in 0..30 {
        rig.carry(4.0, 10);
        assert!(rig.headroom() <= before - 2.0, "the flow was forgotten");
    }
    assert_within(megabits(rig.room().unmeasured), 0.0, 0.15);
}

#[test]
fn a_flow_that_sends_half_of_what_it_declared_is_measured_for_what_it_sends() {
    let mut rig = settled(2.0);
    rig.reserve("a", TWO);
    rig.carry(3.0, 300);
    assert_within(megabits(rig.room().unmeasured), 0.0, 0.2);
}

#[test]
fn a_reservation_without_traffic_stays_until_the_traffic_comes() {
    let mut rig = settled(2.0);
    rig.reserve("sending", TWO);
    rig.carry(4.0, 60);
    rig.reserve("silent", TWO);
    rig.carry(4.0, 900);
    assert_within(megabits(rig.room().unmeasured), 2.0, 0.5);
    rig.carry(6.0, 300);
    assert_within(megabits(rig.room().unmeasured), 0.0, 0.1);
}

#[test]
fn reserving_and_releasing_without_traffic_makes_no_headroom() {
    let mut rig = settled(3.0);
    for seconds in [0, 1, 4, 11, 25, 7, 60, 19, 300, 3] {
        assert!(rig.reserve("a", TWO).grant.is_some());
        rig.carry(3.0, seconds);
        rig.release("a");
        assert!(
            megabits(rig.room().unmeasured) >= -0.01,
            "after {seconds} s"
        );
    }
}

#[test]
fn room_that_is_released_is_offered_at_once_and_never_twice() {
    let mut rig = settled(2.0);
    let free = rig.headroom();
    rig.reserve("a", TWO);
    rig.carry(4.0, 400);
    let taken = rig.headroom();
    rig.release("a");
    assert_within(rig.headroom(), taken + 2.0, 0.3);
    for _ in 0..35 {
        rig.carry(2.0, 10);
        assert!(
            (taken..free + 0.3).contains(&rig.headroom()),
            "{} of {free}",
            rig.headroom()
        );
    }
}

#[test]
fn a_flow_that_outlives_its_reservation_is_not_given_away() {
    let mut rig = settled(2.0);
    rig.reserve("expires", r#"{"rate": "2Mbit", "ttl": "200s"}"#);
    for _ in 0..60 {
        rig.carry(4.0, 5);
        assert!(megabits(rig.room().unmeasured) >= -0.1);
    }
    assert!(rig.reservations.get(&rig.key("expires")).is_none());

    rig.reserve("released", TWO);
    rig.carry(6.0, 200);
    rig.release("released");
    rig.carry(6.0, 20);
    assert!(megabits(rig.room().unmeasured) >= -0.1);
}
