//! What admission reads: a request's body, a reservation's record, and a learnt profile.

use std::sync::{Arc, LazyLock};

use super::{FuzzTarget, settings, texts, traffic};
use crate::{
    admission::{
        AdmissionRequest, AdmissionSettings, FlowProfile, LinkOrPath, MeasuredProfile, Profiles,
        ReservationKey, Reservations,
    },
    daemon::record,
    forecast::ForecastHorizon,
    monitor::LinkSnapshot,
    synth::START,
    units::{Rate, Span},
};

/// The body of a request for a reservation.
pub const REQUEST: FuzzTarget = FuzzTarget {
    name: "request",
    run: |body| {
        AdmissionRequest::parse(body)
            .is_ok_and(|request| reserve(&request, FlowProfile::built_in()))
    },
    seeds: || {
        texts(&[
            r#"{"rate": "2Mbit", "ttl": 90}"#,
            r#"{"profile": "voice", "count": 10, "class": "a", "ttl": "5m"}"#,
        ])
    },
};

/// A record's key, a line feed, and its value.
pub const RECORD: FuzzTarget = FuzzTarget {
    name: "record",
    run: restore,
    seeds: || {
        texts(&[concat!(
            r#"["link","wan","a"]"#,
            "\n",
            r#"{"links":["wan"],"profile":"voice","count":1,"class":"a","#,
            r#""mean_bytes_per_second":4000.0,"cost_bytes_per_second":5000.0,"#,
            r#""admitted_nanoseconds":1,"expires_nanoseconds":1800000000000000000}"#,
        )])
    },
};

/// A file of `ebbd profile`.
pub const PROFILE: FuzzTarget = FuzzTarget {
    name: "profile",
    run: |file| {
        MeasuredProfile::parse(file).is_ok_and(|learnt| {
            let profiles = [("voice".to_owned(), FlowProfile::Learnt(Arc::new(learnt)))];
            reserve(&voice(), profiles.into())
        })
    },
    seeds: || {
        texts(&[concat!(
            r#"{"version":1,"mean_bytes_per_second":5000.0,"scales":["#,
            r#"{"seconds":0.01,"bytes":[[0.0,75.0],[200.0,25.0]]},"#,
            r#"{"seconds":0.1,"bytes":[[0.0,5.0],[1000.0,5.0]]}]}"#,
        )])
    },
};

static LINK: LazyLock<LinkSnapshot> = LazyLock::new(|| {
    let link = settings::link("capacity = '100Mbit'\n[[class]]\nname = 'a'\ndscp = 46");
    let packets = traffic::steady(Span::from_secs(40));
    traffic::measure(link, ForecastHorizon::NextStep, &packets)
});

/// An empty book of that one link.
pub fn book(link: &LinkSnapshot, profiles: Profiles) -> Reservations {
    let (mut book, name) = (Reservations::default(), &link.settings().name);
    let plan = AdmissionSettings {
        profiles,
        paths: Vec::new(),
        links: vec![(name.clone(), link.settings().layout())],
    };
    book.configure(plan, START);
    book.observe(name, link.readings(), START);
    check(&book, name);
    book
}

fn reserve(request: &AdmissionRequest, profiles: Profiles) -> bool {
    let mut book = book(&LINK, profiles);
    let Ok(decision) = book.decide(&key(), request, START) else {
        return false;
    };
    super::outputs::check_text(&format!("{:?}", decision.assessment));
    if let Some(grant) = decision.grant {
        let stored = record::parse(&record::key(&key()), &record::value(&grant));
        assert_eq!(stored, Some((key(), grant.clone())));
        book.hold(key(), grant, START);
        release(book, &key());
    }
    true
}

fn restore(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let parsed = (text.split_once('\n')).and_then(|(key, value)| record::parse(key, value));
    let Some((key, reservation)) = parsed else {
        return false;
    };
    let mut book = book(&LINK, FlowProfile::built_in());
    book.hold(key.clone(), reservation, START);
    book.what_if(&self::key().place, &voice().flows)
        .expect("the link and the profile are known");
    release(book, &key);
    true
}

/// Nothing may remain of the book's only reservation.
fn release(mut book: Reservations, key: &ReservationKey) {
    check(&book, "wan");
    book.release(key, START);
    for standing in book.standings("wan") {
        assert_eq!((standing.flows, standing.reserved), (0, Rate::default()));
    }
}

fn check(book: &Reservations, link: &str) {
    for standing in book.standings(link) {
        let sound = standing.room.as_ref().is_none_or(|room| {
            room.headroom.bytes_per_second().is_finite() && (0.0..=1.0).contains(&room.overflow)
        });
        let reserved = standing.reserved.bytes_per_second();
        assert!(
            sound && (0.0..f64::INFINITY).contains(&reserved),
            "{standing:?}"
        );
    }
}

fn voice() -> AdmissionRequest {
    AdmissionRequest::parse(br#"{"profile": "voice"}"#).expect("it is sound")
}

fn key() -> ReservationKey {
    ReservationKey {
        place: LinkOrPath::Link("wan".to_owned()),
        id: "a".to_owned(),
    }
}
