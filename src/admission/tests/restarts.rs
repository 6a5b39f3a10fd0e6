//! What is known of reservations after a restart or a reload.

use super::{LINK, SimulatedLinks, Stream, assert_within, settled};

const TWO: &str = r#"{"rate": "2Mbit"}"#;
const VOICE: &str = "[[class]]\nname = 'voice'\ndscp = 46\n";
const VIDEO: &str = "[[class]]\nname = 'video'\ndscp = 34\n";

impl SimulatedLinks {
    /// So many Mbit/s with each DSCP.
    fn carry_marked(&mut self, rates: [(u8, f64); 2], seconds: u64) {
        let stream = |(dscp, megabits)| Stream::marked(dscp, megabits);
        self.carry_all(&rates.map(stream), seconds);
    }
}

#[test]
fn a_restart_takes_only_what_was_reserved_before_it_to_be_sending() {
    let mut links = settled(2.0);
    links.reserve("saved", r#"{"rate": "1Mbit"}"#);
    links.carry(3.0, 60);
    links.restart();
    links.carry(3.0, 1);
    assert!(links.reserve("silent", TWO).grant.is_some());
    links.carry(3.0, 60);
    assert_within(links.unmeasured(0), 2.0, 0.4);
}

#[test]
fn a_saved_reservation_that_ends_at_once_does_not_pass_its_traffic_to_another() {
    let mut links = settled(3.0);
    links.reserve("saved", TWO);
    links.restart();
    links.carry(3.0, 1);
    links.release("saved");
    assert!(links.reserve("silent", TWO).grant.is_some());
    links.carry(3.0, 60);
    assert_within(links.unmeasured(0), 2.0, 0.4);
}

#[test]
fn a_reload_that_adds_a_class_still_tells_the_sending_from_the_silent() {
    let in_voice = r#"{"rate": "1Mbit", "class": "voice"}"#;
    let mut links = SimulatedLinks::new(&format!("{LINK}{VOICE}"));
    links.carry_marked([(46, 1.0), (0, 1.0)], 105);
    assert!(links.reserve("sending", in_voice).grant.is_some());
    links.carry_marked([(46, 2.0), (0, 1.0)], 60);
    assert!(links.reserve("silent", in_voice).grant.is_some());
    links.carry_marked([(46, 2.0), (0, 1.0)], 30);
    links.reload(&format!("{LINK}{VIDEO}{VOICE}"), true);
    links.carry_marked([(46, 2.0), (0, 1.0)], 60);
    assert_within(links.unmeasured(0), 1.0, 0.35);
    assert_within(links.unmeasured(2), 1.0, 0.35);
}

#[test]
fn traffic_that_a_new_filter_lets_in_is_no_rise() {
    let mut links = settled(1.0);
    links.reserve("silent", TWO);
    links.carry(1.0, 30);
    links.reload(LINK, false);
    links.carry(4.0, 60);
    assert_within(links.unmeasured(0), 2.0, 0.4);
}

#[test]
fn nor_is_traffic_that_a_new_rule_brings_to_a_class() {
    let rates = [(46, 0.5), (34, 3.0)];
    let mut links = SimulatedLinks::new(&format!("{LINK}{VOICE}"));
    links.carry_marked(rates, 105);
    let silent = links.reserve("silent", r#"{"rate": "2Mbit", "class": "voice"}"#);
    assert!(silent.grant.is_some());
    links.carry_marked(rates, 30);
    links.reload(&format!("{LINK}{}", VOICE.replace("46", "34")), true);
    links.carry_marked(rates, 60);
    assert_within(links.unmeasured(1), 2.0, 0.4);
}
