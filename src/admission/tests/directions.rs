//! Reservations on a link whose directions are told apart.

use super::{LINK, SimulatedLinks, Stream, assert_within, megabits};
use crate::{
    admission::{AdmissionRequest, DecisionReason, UnknownName},
    input::Direction::{self, In, Out},
};

fn carry(links: &mut SimulatedLinks, rates: [(Direction, f64); 2], seconds: u64) {
    let stream = |(direction, megabits)| Stream {
        direction: Some(direction),
        megabits,
        ..Stream::default()
    };
    links.carry_all(&rates.map(stream), seconds);
}

fn reserved(links: &SimulatedLinks) -> Vec<f64> {
    links
        .summaries()
        .iter()
        .map(|it| megabits(it.reserved))
        .collect()
}

#[test]
fn a_request_is_booked_in_its_direction_or_else_in_the_one_that_is_worse_off() {
    let mut links = SimulatedLinks::new(LINK);
    carry(&mut links, [(In, 4.0), (Out, 1.0)], 105);
    let refused = links.reserve("a", r#"{"rate": "6Mbit"}"#);
    assert_eq!(refused.reason, DecisionReason::NoHeadroom);
    assert_eq!(refused.assessment.unwrap().direction, Some(In));
    links.reserve("a", r#"{"rate": "1Mbit"}"#);
    assert_eq!(reserved(&links), [1.0, 0.0]);
    links.reserve("b", r#"{"rate": "7Mbit", "direction": "out"}"#);
    links.reserve("c", r#"{"rate": "0.5Mbit"}"#);
    assert_eq!(reserved(&links), [1.0, 7.5]);
    carry(&mut links, [(In, 5.0), (Out, 1.0)], 30);
    assert_within(links.unmeasured(0), 0.0, 0.2);
    assert_within(links.unmeasured(1), 7.5, 0.2);
}

#[test]
fn what_was_booked_before_the_directions_were_known_counts_in_both() {
    let mut links = SimulatedLinks::new(LINK);
    links.carry(0.0, 45);
    links.reserve("a", r#"{"rate": "4Mbit"}"#);
    carry(&mut links, [(In, 0.0), (Out, 4.0)], 30);
    assert_within(links.unmeasured(0), 4.0, 0.1);
    assert_within(links.unmeasured(1), 0.0, 0.1);
    links.reserve("b", r#"{"rate": "1Mbit"}"#);
    assert_eq!(reserved(&links), [4.0, 5.0]);
}

#[test]
fn a_direction_that_is_not_measured_is_an_error() {
    let mut links = SimulatedLinks::new(&format!("{LINK}direction = 'in'"));
    links.carry(1.0, 45);
    let request = AdmissionRequest::parse(br#"{"rate": "1Mbit", "direction": "out"}"#).unwrap();
    let refusal = links
        .reservations
        .decide(&links.key("a"), &request, links.now);
    assert!(matches!(refusal, Err(UnknownName::OtherDirection { .. })));
}
