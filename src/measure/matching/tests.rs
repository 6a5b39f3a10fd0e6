use proptest::{option, prelude::*};

use super::*;
use crate::{
    input::{Ports, Protocol},
    synth::START,
};

/// From few addresses and ports, so that matches overlap and packets meet them.
fn rules() -> impl Strategy<Value = FlowMatch> {
    let network = || {
        let of = |(host, bits)| {
            ipnet::IpNet::new([10, 0, 0, host].into(), bits)
                .unwrap()
                .trunc()
        };
        option::of((0..8_u8, 28..=32_u8).prop_map(of))
    };
    let widths = || prop::sample::select(vec![0_u16, 1, 15, 16, 300, 5000]);
    let ports = || {
        option::weighted(
            0.3,
            (250..290_u16, widths()).prop_map(|(at, more)| at..=at + more),
        )
    };
    let protocol = option::of(prop::sample::select(vec![Protocol::TCP, Protocol::UDP]));
    (network(), network(), protocol, ports(), ports(), ports()).prop_map(|fields| FlowMatch {
        source: fields.0,
        destination: fields.1,
        protocol: fields.2,
        source_port: fields.3,
        destination_port: fields.4,
        port: fields.5,
    })
}

fn headers() -> impl Strategy<Value = IpHeader> {
    let port = || prop_oneof![245..310_u16, 0..6000_u16];
    (0..8_u8, 0..8_u8, option::weighted(0.9, (port(), port()))).prop_map(|(from, to, ports)| {
        IpHeader {
            ports: ports.map(|(source, destination)| Ports {
                source,
                destination,
            }),
            ..IpHeader::new(
                [10, 0, 0, from].into(),
                [10, 0, 0, to].into(),
                Protocol::UDP,
            )
        }
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_table_counts_what_a_search_of_all_matches_finds(
        rules in prop::collection::vec(rules(), 1..30),
        packets in prop::collection::vec(headers(), 100),
    ) {
        let registry = Arc::<MatchRegistry>::default();
        let mut counter = MatchCounter::new(Arc::clone(&registry));
        let all: Vec<_> = rules.iter().map(|rule| registry.add(rule)).collect();
        counter.advance(START);
        let (removed, kept) = all.split_at(all.len() / 3);
        removed.iter().for_each(|it| registry.remove(it.rule()));
        counter.advance(START);

        let mut expected = HashMap::<_, u64>::new();
        for ip in &packets {
            counter.count(ip, Some(Direction::Out), 0, 10);
            let matching = kept.iter().map(|it| it.rule()).filter(|rule| rule.matches(ip));
            if let Some(best) = matching.max_by_key(|rule| rule.precedence()) {
                *expected.entry(best).or_default() += 10;
            }
        }
        counter.flush();
        for it in &all {
            prop_assert_eq!(it.totals(), [0, expected.get(it.rule()).copied().unwrap_or(0), 0]);
        }
    }
}

#[test]
fn matches_leave_nothing_behind_when_no_meter_runs() {
    let registry = MatchRegistry::default();
    for port in 0..100 {
        let rule = FlowMatch {
            port: Some(port..=port),
            ..FlowMatch::default()
        };
        registry.add(&rule);
        registry.remove(&rule);
    }
    let matches = registry.lock();
    assert!(matches.entries.is_empty() && matches.changed.is_empty());
}

/// Each match outlives its registration by one round, as it does in a tracker. 3,000 rounds use every
/// counter of a block several times.
#[test]
fn a_counter_serves_a_new_match_only_once_nobody_reads_it() {
    let registry = Arc::<MatchRegistry>::default();
    let mut counter = MatchCounter::new(Arc::clone(&registry));
    let ip = IpHeader::new([10, 0, 0, 1].into(), [10, 0, 0, 2].into(), Protocol::UDP);
    let mut count = |bytes| {
        let matched = registry.add(&FlowMatch::default());
        counter.advance(START);
        counter.count(&ip, None, 0, bytes);
        registry.remove(matched.rule());
        counter.advance(START);
        matched
    };
    let (first, mut before) = (count(7), count(0));
    for bytes in 1..3000 {
        let matched = count(bytes);
        assert_eq!(
            [&first, &before, &matched].map(|it| it.totals()[2]),
            [7, bytes - 1, bytes]
        );
        before = matched;
    }
}
