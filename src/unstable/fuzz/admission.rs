//! What admission reads: a request's body, a reservation's record, and a measured profile.

use std::sync::{Arc, LazyLock};

use super::{
    FuzzTarget,
    samples::{self, texts},
};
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
        MeasuredProfile::parse(file).is_ok_and(|measured| {
            let profiles = [(
                "voice".to_owned(),
                FlowProfile::Measured(Arc::new(measured)),
            )];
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
    let link = samples::link("capacity = '100Mbit'\n[[class]]\nname = 'a'\ndscp = 46");
    let packets = samples::steady(Span::from_secs(40));
    samples::measure(link, ForecastHorizon::NextStep, &packets)
});

/// A link with no reservations yet.
pub fn empty_reservations(link: &LinkSnapshot, profiles: Profiles) -> Reservations {
    let (mut reservations, name) = (Reservations::default(), &link.settings().name);
    let settings = AdmissionSettings {
        profiles,
        paths: Vec::new(),
        links: vec![(name.clone(), link.settings().layout())],
    };
    reservations.configure(settings, START);
    reservations.observe(name, link.measurements(), START);
    check(&reservations, name);
    reservations
}

fn reserve(request: &AdmissionRequest, profiles: Profiles) -> bool {
    let mut reservations = empty_reservations(&LINK, profiles);
    let Ok(decision) = reservations.decide(&key(), request, START) else {
        return false;
    };
    super::outputs::check_text(&format!("{:?}", decision.assessment));
    if let Some(grant) = decision.grant {
        let stored = record::parse(&record::key(&key()), &record::value(&grant));
        assert_eq!(stored, Some((key(), grant.clone())));
        reservations.hold(key(), grant, START);
        release(reservations, &key());
    }
    true
}

fn restore(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let parsed = (text.split_once('\n')).and_then(|(key, value)| record::parse(key, value));
    let Some((key, reservation)) = parsed else {
        return false;
    };
    let mut reservations = empty_reservations(&LINK, FlowProfile::built_in());
    reservations.hold(key.clone(), reservation, START);
    reservations
        .what_if(&self::key().place, &voice().flows)
        .expect("the link and the profile are known");
    release(reservations, &key);
    true
}

/// Nothing may remain of the only reservation.
fn release(mut reservations: Reservations, key: &ReservationKey) {
    check(&reservations, "wan");
    reservations.release(key, START);
    for summary in reservations.summaries("wan") {
        assert_eq!((summary.flows, summary.reserved), (0, Rate::default()));
    }
}

fn check(reservations: &Reservations, link: &str) {
    for summary in reservations.summaries(link) {
        let valid = summary.room.as_ref().is_none_or(|room| {
            room.headroom.bytes_per_second().is_finite() && (0.0..=1.0).contains(&room.overflow)
        });
        let reserved = summary.reserved.bytes_per_second();
        assert!(
            valid && (0.0..f64::INFINITY).contains(&reserved),
            "{summary:?}"
        );
    }
}

fn voice() -> AdmissionRequest {
    AdmissionRequest::parse(br#"{"profile": "voice"}"#).expect("it is valid")
}

fn key() -> ReservationKey {
    ReservationKey {
        place: LinkOrPath::Link("wan".to_owned()),
        id: "a".to_owned(),
    }
}
