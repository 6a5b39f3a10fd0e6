//! What is known of reservations after a restart or a reload.

use super::{LINK, SimulatedLinks, Stream, assert_within, megabits, settled};

const TWO: &str = r#"{"rate": "2Mbit"}"#;
const VOICE: &str = "[[class]]\nname = 'voice'\ndscp = 46\n";
const VIDEO: &str = "[[class]]\nname = 'video'\ndscp = 34\n";

impl SimulatedLinks {
    /// In Mbit/s, of the link at 0 and of its classes from 1 on.
    fn unmeasured(&self, queue: usize) -> f64 {
        let room = self.reservations.summaries("wan").remove(queue).room;
        megabits(room.unwrap().unmeasured)
    }

    /// So many Mbit/s with each DSCP.
    fn carry_marked(&mut self, rates: [(u8, f64); 2], seconds: u64) {
        let stream = |(dscp, megabits)| Stream {
            link: 0,
            dscp,
            megabits,
        };
        self.carry_all(&rates.map(stream), seconds);
    }
}

#[test]
fn a_restart_presumes_only_what_was_reserved_before_it() {
    let mut rig = settled(2.0);
    rig.reserve("saved", r#"{"rate": "1Mbit"}"#);
    rig.carry(3.0, 60);
    rig.restart();
    rig.carry(3.0, 1);
    assert!(rig.reserve("silent", TWO).grant.is_some());
    rig.carry(3.0, 200);
    assert_within(rig.unmeasured(0), 2.0, 0.4);
}

#[test]
fn a_saved_reservation_that_ends_at_once_vouches_for_no_other() {
    let mut rig = settled(3.0);
    rig.reserve("saved", TWO);
    rig.restart();
    rig.carry(3.0, 1);
    rig.release("saved");
    assert!(rig.reserve("silent", TWO).grant.is_some());
    rig.carry(3.0, 200);
    assert_within(rig.unmeasured(0), 2.0, 0.4);
}

#[test]
fn a_reload_that_adds_a_class_still_tells_the_sending_from_the_silent() {
    let in_voice = r#"{"rate": "1Mbit", "class": "voice"}"#;
    let mut rig = SimulatedLinks::new(&format!("{LINK}{VOICE}"));
    rig.carry_marked([(46, 1.0), (0, 1.0)], 305);
    assert!(rig.reserve("sending", in_voice).grant.is_some());
    rig.carry_marked([(46, 2.0), (0, 1.0)], 200);
    assert!(rig.reserve("silent", in_voice).grant.is_some());
    rig.carry_marked([(46, 2.0), (0, 1.0)], 30);
    rig.reload(&format!("{LINK}{VIDEO}{VOICE}"), true);
    rig.carry_marked([(46, 2.0), (0, 1.0)], 200);
    assert_within(rig.unmeasured(0), 1.0, 0.35);
    assert_within(rig.unmeasured(2), 1.0, 0.35);
}

#[test]
fn traffic_that_a_new_filter_lets_in_is_no_rise() {
    let mut rig = settled(1.0);
    rig.reserve("silent", TWO);
    rig.carry(1.0, 30);
    rig.reload(LINK, false);
    rig.carry(4.0, 200);
    assert_within(rig.unmeasured(0), 2.0, 0.4);
}

#[test]
fn nor_is_traffic_that_a_new_rule_brings_to_a_class() {
    let rates = [(46, 0.5), (34, 3.0)];
    let mut rig = SimulatedLinks::new(&format!("{LINK}{VOICE}"));
    rig.carry_marked(rates, 305);
    let silent = rig.reserve("silent", r#"{"rate": "2Mbit", "class": "voice"}"#);
    assert!(silent.grant.is_some());
    rig.carry_marked(rates, 30);
    rig.reload(&format!("{LINK}{}", VOICE.replace("46", "34")), true);
    rig.carry_marked(rates, 200);
    assert_within(rig.unmeasured(1), 2.0, 0.4);
}
