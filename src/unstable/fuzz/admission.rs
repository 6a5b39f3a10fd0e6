//! What admission reads: a request's body, a reservation's record, and a measured profile.

use std::sync::{Arc, LazyLock};

use ipnet::IpNet;

use super::{
    FuzzTarget,
    samples::{self, texts},
};
use crate::{
    admission::{
        AdmissionRequest, AdmissionSettings, FlowProfile, LinkOrPath, LinkTracker, MatchFields,
        MeasuredProfile, Profiles, ReservationKey, Reservations,
    },
    daemon::record,
    forecast::ForecastHorizon,
    input::{IpHeader, Ports, Protocol},
    measure::{FlowMatch, MatchCounter, MatchRegistry, PortRange},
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
            r#"{"rate": "1Mbit", "direction": "in", "match": {"source": "192.0.2.0/24", "port": 53}}"#,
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

/// Matches as JSON, one to a line. The table must count a packet for a match exactly if it meets one.
pub const MATCH: FuzzTarget = FuzzTarget {
    name: "match",
    run: count_matches,
    seeds: || {
        texts(&[
            "{\"source\": \"192.0.2.20\"}\n{\"destination\": \"2001:db8::/32\", \"port\": \"5004-5020\"}",
            r#"{"protocol": "udp", "source_port": 53, "destination_port": "1024-65535"}"#,
        ])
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
        links: vec![name.clone()],
        ..AdmissionSettings::default()
    };
    reservations.configure(settings);
    reservations.refresh(&mut LinkTracker::new(name, None, false), link.measurement());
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
        reservations.hold(key(), grant);
        release(reservations, &key());
    }
    true
}

fn count_matches(bytes: &[u8]) -> bool {
    let parse = |line| FlowMatch::try_from(serde_json::from_slice::<MatchFields>(line).ok()?).ok();
    let rules: Vec<_> = bytes
        .split(|byte| *byte == b'\n')
        .take(64)
        .filter_map(parse)
        .collect();
    let registry = Arc::<MatchRegistry>::default();
    let mut counter = MatchCounter::new(Arc::clone(&registry));
    let totals: Vec<_> = rules.iter().map(|rule| registry.add(rule)).collect();
    counter.advance(START);
    for rule in &rules {
        assert_eq!(
            FlowMatch::try_from(MatchFields::from(rule)).as_ref(),
            Ok(rule)
        );
        let address = |net: Option<IpNet>| net.map_or([192, 0, 2, 1].into(), |net| net.broadcast());
        let port = |range: &Option<PortRange>| {
            *(range.as_ref().or(rule.port.as_ref())).map_or(&9, |it| it.end())
        };
        let ip = IpHeader {
            ports: Some(Ports {
                source: port(&rule.source_port),
                destination: port(&rule.destination_port),
            }),
            ..IpHeader::new(
                address(rule.source),
                address(rule.destination),
                rule.protocol.unwrap_or(Protocol::UDP),
            )
        };
        let counted = || -> u64 {
            let met = totals.iter().filter(|it| it.rule().matches(&ip));
            met.map(|it| it.totals()[2]).sum()
        };
        let before = counted();
        counter.count(&ip, None, 0, 1);
        counter.flush();
        assert_eq!(counted() > before, rules.iter().any(|it| it.matches(&ip)));
    }
    rules.iter().for_each(|rule| registry.remove(rule));
    counter.advance(START);
    !rules.is_empty()
}

fn restore(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let parsed = (text.split_once('\n')).and_then(|(key, value)| record::parse(key, value));
    let Some((key, reservation)) = parsed else {
        return false;
    };
    let mut reservations = empty_reservations(&LINK, FlowProfile::built_in());
    reservations.hold(key.clone(), reservation);
    reservations
        .links()
        .what_if(&self::key().place, &voice().flows)
        .expect("the link and the profile are known");
    release(reservations, &key);
    true
}

/// Nothing may remain of the only reservation.
fn release(mut reservations: Reservations, key: &ReservationKey) {
    check(&reservations, "wan");
    reservations.release(key);
    for summary in reservations.links().summaries("wan") {
        assert_eq!((summary.flows, summary.reserved), (0, Rate::default()));
    }
}

fn check(reservations: &Reservations, link: &str) {
    for summary in reservations.links().summaries(link) {
        let valid = summary.remaining.as_ref().is_none_or(|room| {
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
