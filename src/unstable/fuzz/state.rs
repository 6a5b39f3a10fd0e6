//! A saved history, and the forecasts that are made from it.

use std::sync::LazyLock;

use super::{FuzzTarget, outputs, samples};
use crate::{
    config::Config,
    daemon::{HistoryFindings, SavedLink, TrafficSelection, VERSION, seal},
    forecast::ForecastHorizon,
    input::{Direction, Finding, FindingKind},
    monitor::{LinkMonitor, LinkSettings},
    synth::START,
    units::Span,
};

/// The body of a state file of any format. Compression and checksum are added here, as no fuzzer would find them.
pub const STATE: FuzzTarget = FuzzTarget {
    name: "state",
    run: resume,
    seeds: || vec![body(), body_of_format_1()],
};

/// Few slots to a step, which keeps a history small.
static LINK: LazyLock<LinkSettings> = LazyLock::new(|| {
    samples::link(
        "capacity = '1Mbit'\nslot = '100ms'\nstep = '2s'\nwarmup = '2s'\nwindow = '20s'\n\
         flow_limit = 1\nflow_timeout = '0.2s'\npriority = true\n\
         [[class]]\nname = 'a'\nports = 9\nnetworks = '10.0.0.0/8'",
    )
});

fn resume(body: &[u8]) -> bool {
    let packed = zstd::bulk::compress(body, 1).expect("writing to memory");
    let decode = |version| SavedLink::decode(&seal(version, &packed)).ok();
    let Some(mut saved) = (1..=VERSION).find_map(decode) else {
        return false;
    };
    saved.findings.age(Span::from_secs(1));
    for packets in [
        Vec::new(),
        samples::steady(LINK.schedule.in_slots(LINK.slot_for(None)).step),
    ] {
        let mut monitor = LinkMonitor::new(LINK.clone(), None, ForecastHorizon::NextStep);
        monitor.restore(&saved.histories);
        monitor.pause(Span::from_secs(1));
        let mut snapshot = samples::feed(monitor, &packets);
        snapshot.findings = saved.findings.prepend_to(snapshot.findings);
        outputs::check_report(&snapshot);
    }
    true
}

fn body() -> Vec<u8> {
    let mut packets = samples::steady(LINK.schedule.in_slots(LINK.slot_for(None)).step * 2);
    for (packet, direction) in packets.iter_mut().zip(Direction::ALL.iter().cycle()) {
        packet.direction = Some(*direction);
    }
    let loss = Finding::unrepaired(FindingKind::CaptureLoss, "lost".to_owned());
    let snapshot = samples::measure(LINK.clone(), ForecastHorizon::NextStep, &packets);
    let config =
        Config::parse_alone(b"interface = 'wan'\ninside = ['10.0.0.0/8', '02:00:00:00:00:01']")
            .expect("it is valid");
    let saved = SavedLink {
        saved_at: START,
        selection: TrafficSelection::of(&config.links[0]),
        fixed_slot: LINK.slot,
        findings: HistoryFindings(vec![(loss, Span::from_secs(9))]),
        histories: snapshot.forecasts.histories(),
    };
    saved.body().expect("writing to memory")
}

fn body_of_format_1() -> Vec<u8> {
    let file = include_bytes!("../../../fixtures/state-1/links/rules.state");
    zstd::decode_all(&file[12..file.len() - 4]).expect("the fixture is whole")
}
