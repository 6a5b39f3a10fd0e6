//! Single decisions, while the link's clock stands still.

use super::{LINK, SimulatedLinks, Stream, assert_within, megabits, settled};
use crate::{
    admission::{
        AdmissionRequest, DecisionReason, LinkOrPath, Profiles, ReservationKey, UnknownName,
    },
    forecast::Method,
    units::Span,
};

fn voice(count: u64) -> String {
    format!(r#"{{"profile": "voice", "count": {count}}}"#)
}

#[test]
fn a_constant_rate_is_admitted_exactly_within_the_forecast_s_headroom() {
    let mut links = settled(3.0);
    let forecast = links.snapshot(0).link_forecast().unwrap().clone();
    let headroom = forecast.headroom.unwrap().bytes_per_second();
    let rate = |bytes: f64| format!(r#"{{"rate": "{bytes}B/s"}}"#);

    let refused = links.reserve("a", &rate(headroom + 0.01));
    assert_eq!(refused.reason, DecisionReason::NoHeadroom);
    let overflow = refused.assessment.unwrap().overflow;
    assert_eq!(
        Some(overflow.before),
        forecast.overflow.get(Method::Recommended)
    );
    assert!(overflow.after > 1e-3);

    let admitted = links.reserve("a", &rate(headroom));
    assert_eq!(admitted.reason, DecisionReason::Fits);
    assert!(admitted.assessment.unwrap().overflow.after <= 1e-3);
    assert_eq!(
        links.reserve("b", &rate(1.0)).reason,
        DecisionReason::NoHeadroom
    );
}

#[test]
fn as_many_flows_fit_as_is_said_whether_they_come_singly_or_together() {
    let mut links = settled(3.0);
    let fit = links.room().admissible["voice"];
    assert_eq!(
        links.reserve("all", &voice(fit + 1)).reason,
        DecisionReason::NoHeadroom
    );
    let singly =
        (0..1000).take_while(|id| links.reserve(&id.to_string(), &voice(1)).grant.is_some());
    assert_eq!(singly.count() as u64, fit);
}

#[test]
fn the_count_that_is_said_to_fit_is_the_greatest_admitted_as_the_link_fills() {
    let mut links = settled(3.0);
    for round in 0..12 {
        for (profile, fit) in links.room().admissible {
            let admits = |count: u64| {
                let body = format!(r#"{{"profile": "{profile}", "count": {count}}}"#);
                let request = AdmissionRequest::parse(body.as_bytes()).unwrap();
                let decision = links
                    .reservations
                    .decide(&links.key("probe"), &request, links.now);
                decision.unwrap().grant.is_some()
            };
            assert!(fit == 0 || admits(fit), "{round}: {fit} {profile}");
            assert!(!admits(fit + 1), "{round}: {fit} {profile}");
        }
        links.reserve(&round.to_string(), &voice(14));
    }
}

/// A fluid simulation passes 0.1% between 289 and 292 flows, and 156 fit at their peak rate.
#[test]
fn on_an_idle_link_bursty_flows_gain_from_multiplexing_but_stay_within_the_limit() {
    let mut links = SimulatedLinks::new(&format!("{LINK}buffer = \"20kB\""));
    links.carry(0.0, 60);
    let fit = links.room().admissible["voice"];
    assert!((270..=289).contains(&fit), "{fit}");
}

#[test]
fn a_repeat_renews_and_another_request_may_not_take_the_identifier() {
    let mut links = settled(3.0);
    let request = r#"{"rate": "1Mbit", "ttl": "10s"}"#;
    links.reserve("a", request);
    let room = links.room();
    links.now = links.now + Span::from_secs(8);
    assert_eq!(
        links.reserve("a", request).reason,
        DecisionReason::AlreadyHeld
    );
    assert_eq!(
        links.reserve("a", &voice(1)).reason,
        DecisionReason::IdInUse
    );
    assert_eq!(links.room(), room);
    assert_eq!(
        links.reservations.expire(links.now + Span::from_secs(9)),
        []
    );
    assert_eq!(
        links.reservations.expire(links.now + Span::from_secs(10)),
        [links.key("a")]
    );
    assert_within(links.headroom(), megabits(room.headroom) + 1.0, 1e-9);
}

#[test]
fn nothing_is_admitted_during_the_warm_up() {
    let mut links = SimulatedLinks::new(LINK);
    links.carry(1.0, 15);
    assert_eq!(
        links.reserve("a", &voice(1)).reason.keys(),
        ("unavailable", "warming_up")
    );
}

#[test]
fn flows_whose_profile_is_removed_keep_the_room_that_they_took() {
    let mut links = settled(3.0);
    links.reserve("a", &voice(50));
    let headroom = links.headroom();
    links.set_profiles(Profiles::new());
    assert_within(links.headroom(), headroom, 1e-9);
    assert_eq!(
        links.reserve("a", &voice(50)).reason,
        DecisionReason::AlreadyHeld
    );
    let request = AdmissionRequest::parse(voice(1).as_bytes()).unwrap();
    let refusal = links
        .reservations
        .decide(&links.key("b"), &request, links.now)
        .unwrap_err();
    assert!(matches!(refusal, UnknownName::UnknownProfile { .. }));
}

#[test]
fn a_path_takes_all_of_its_links_or_none() {
    let mut links = SimulatedLinks::new(
        r#"capacity = "10Mbit"
        link = [{name = "access"}, {name = "uplink"}]
        path = [{name = "out", links = ["access", "uplink"]}]"#,
    );
    let streams = [(0, 1.0), (1, 5.0)].map(|(link, megabits)| Stream {
        link,
        megabits,
        ..Stream::default()
    });
    links.carry_all(&streams, 305);
    let key = ReservationKey {
        place: LinkOrPath::Path("out".to_owned()),
        id: "a".to_owned(),
    };
    let reserved = |links: &SimulatedLinks| {
        ["access", "uplink"]
            .map(|link| megabits(links.reservations.links().summaries(link)[0].reserved))
    };

    let refused = links.reserve_at(key.clone(), r#"{"rate": "5Mbit"}"#);
    assert_eq!(refused.assessment.unwrap().link, "uplink");
    assert_eq!(reserved(&links), [0.0, 0.0]);

    let admitted = links.reserve_at(key.clone(), r#"{"rate": "1Mbit"}"#);
    assert_eq!(reserved(&links), [1.0, 1.0]);
    let path = links.reservations.links().path_summaries().remove(0);
    let whole = path.end_to_end.unwrap();
    let hops = path.hops.iter().map(|(_, overflow)| overflow.unwrap());
    assert_eq!((whole.bottleneck, whole.probability), (1, hops.sum()));
    assert_eq!(
        admitted.assessment.unwrap().overflow.after,
        whole.probability
    );

    links.reservations.release(&key);
    assert_eq!(reserved(&links), [0.0, 0.0]);
}

#[test]
fn a_refusal_says_when_expiries_make_room() {
    let mut links = settled(1.0);
    for ttl in [100, 200, 300] {
        let request = format!(r#"{{"rate": "2Mbit", "ttl": {ttl}}}"#);
        assert!(links.reserve(&ttl.to_string(), &request).grant.is_some());
    }
    let left = links.headroom();
    for (more, wait) in [(1.0, Some(100)), (3.0, Some(200)), (7.0, None)] {
        let decision = links.reserve("a", &format!(r#"{{"rate": "{}Mbit"}}"#, left + more));
        assert_eq!(decision.retry_after, wait.map(Span::from_secs));
    }
}
