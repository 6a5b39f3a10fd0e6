//! What an operator types: quantities, and the configuration file.

use std::{fmt::Display, str::FromStr};

use super::{FuzzTarget, admission, outputs, samples};
use crate::{
    config::Config,
    forecast::ForecastHorizon,
    units::{Probability, Rate, Size, Span},
};

/// A quantity of any kind.
pub const UNITS: FuzzTarget = FuzzTarget {
    name: "units",
    run: |bytes| {
        let text = String::from_utf8_lossy(bytes);
        quantity(&text, Rate::bytes_per_second)
            | quantity(&text, Size::bytes)
            | quantity(&text, Span::seconds)
            | quantity(&text, Probability::get)
    },
    seeds: || samples::texts(&["100Mbit", "1.5e3 kB/s", "512KiB", "1h 30m", "20µs", "0.1%"]),
};

/// A configuration file. If it is accepted, its first link measures some traffic.
pub const CONFIG: FuzzTarget = FuzzTarget {
    name: "config",
    run: configuration,
    seeds: || {
        let sample = include_str!("../../../config/ebbd.toml");
        samples::texts(&[sample, CLASSES, PROFILES])
    },
};

const CLASSES: &str = "interface = 'a'\ncapacity = '1Mbit'\nbuffer = '9kB'\ntarget = 1e-3\n\
    slot = '10ms'\nstep = '1s'\nwarmup = '2s'\nwindow = '3s'\noverhead = '24B'\npriority = true\n\
    flow_limit = 3\nflow_timeout = '0.1s'\nflow_horizon = '1s'\n\
    [[class]]\nname = 'b'\ndscp = ['EF', 8]\nports = ['1-9000']\nnetworks = '10.0.0.0/8'\n";
const PROFILES: &str = "[[link]]\nreplay = 'a'\ncapacity = '9Mbit'\ndelay = '5ms'\nwarmup = '9s'\n\
    [[path]]\nname = 'p'\nlinks = ['a']\n\
    [[profile]]\nname = 'x'\npeak = '1Mbit'\non = '1s'\noff = '2s'\n\
    [[profile]]\nname = 'y'\nrate = '1Mbit'\nburst = '9kB'\n";

/// Printing and parsing again keeps three digits, unless rounding left the valid range.
fn quantity<T: FromStr + Display + Copy>(text: &str, number: fn(T) -> f64) -> bool {
    let Ok(value) = text.parse::<T>() else {
        return false;
    };
    let (exact, printed) = (number(value), value.to_string());
    let again = printed.parse().map_or(exact, number);
    assert!(
        exact >= 0.0 && (again - exact).abs() <= 0.006 * exact + f64::MIN_POSITIVE,
        "{text:?} is {exact}, printed as {printed}"
    );
    true
}

fn configuration(file: &[u8]) -> bool {
    let Ok(mut config) = Config::parse_alone(file) else {
        return false;
    };
    // A name may be "NaN".
    let mut link = config.links.remove(0).settings;
    link.name = "link".to_owned();
    for (index, class) in link.classes.iter_mut().enumerate() {
        class.name = index.to_string();
    }
    let packets = samples::steady(link.schedule.in_slots(link.slot_for(None)).step * 3);
    for horizon in [ForecastHorizon::WholeInput, ForecastHorizon::NextStep] {
        let snapshot = samples::measure(link.clone(), horizon, &packets);
        outputs::check_report(&snapshot);
        admission::empty_reservations(&snapshot, config.admission.profiles.clone());
    }
    true
}
