//! A saved history, and the forecasts that are made from it.

use std::sync::LazyLock;

use super::{Target, outputs, settings, traffic};
use crate::{
    config::Config,
    daemon::{Basis, Saved, VERSION, seal},
    forecast::Horizon,
    monitor::{LinkSettings, Monitor},
    synth::START,
    units::Span,
};

/// The body of a state file. It is packed and given its checksum here, which no fuzzer would guess.
pub const STATE: Target = Target {
    name: "state",
    run: resume,
    seeds: || vec![body()],
};

/// Few slots to a step, which keeps a history small.
static LINK: LazyLock<LinkSettings> = LazyLock::new(|| {
    settings::link(
        "capacity = '1Mbit'\nslot = '100ms'\nstep = '2s'\nwarmup = '2s'\nwindow = '20s'\n\
         flow_limit = 1\nflow_timeout = '0.2s'",
    )
});

fn resume(body: &[u8]) -> bool {
    let packed = zstd::bulk::compress(body, 1).expect("memory takes it");
    let Ok(saved) = Saved::decode(&seal(VERSION, &packed)) else {
        return false;
    };
    for packets in [
        Vec::new(),
        traffic::steady(LINK.schedule.in_slots(LINK.slot_for(None)).step),
    ] {
        let mut monitor = Monitor::new(LINK.clone(), None, Horizon::NextStep);
        monitor.recall(&saved.memory);
        monitor.pause(Span::from_secs(1));
        outputs::check_report(&traffic::go_on(monitor, &packets));
    }
    true
}

fn body() -> Vec<u8> {
    let packets = traffic::steady(LINK.schedule.in_slots(LINK.slot_for(None)).step * 2);
    let snapshot = traffic::measure(LINK.clone(), Horizon::NextStep, &packets);
    let config = Config::parse_alone(b"interface = 'wan'").expect("it is sound");
    let saved = Saved {
        saved_at: START,
        basis: Basis::of(&config.links[0]),
        fixed_slot: LINK.slot,
        memory: snapshot.outlook.memory(),
    };
    postcard::to_stdvec(&saved).expect("memory takes it")
}
