//! Packets of any times and sizes, all the way to every output.

use std::sync::LazyLock;

use super::{
    FuzzTarget, outputs,
    samples::{self, ip, measure, steps},
};
use crate::{
    forecast::ForecastHorizon,
    input::Packet,
    monitor::{Backtest, FILE_LATENESS, LinkMonitor, LinkSettings, LinkSnapshot},
    synth::START,
    units::Span,
};

/// A byte that picks the settings and the command, and then five bytes for each train of packets.
pub const REPORT: FuzzTarget = FuzzTarget {
    name: "report",
    run: report,
    seeds: || {
        let trains = [[100, 0, 40, 90, 1], [108, 0, 44, 30, 6], [80, 0, 25, 9, 3]].concat();
        let seed = |choice| [&[choice], &trains[..]].concat();
        (0..2 * LINKS.len() as u8).map(seed).collect()
    },
};

static LINKS: LazyLock<[LinkSettings; 4]> = LazyLock::new(|| {
    let schedule = "step = '1s'\nwarmup = '2s'\nwindow = '5s'\nbreak_after = '100s'";
    [
        "",
        "capacity = '1Mbit'\nflow_limit = 2\nflow_timeout = '0.1s'",
        "capacity = '1bit'\nbuffer = '1B'\ntarget = 1e-30\nslot = '1us'\nflow_table = 2",
        "capacity = '9Mbit'\ntarget = 0.5\npriority = true\n[[class]]\nname = 'a'\nprotocol = 'tcp'",
    ]
    .map(|keys| samples::link(&format!("{schedule}\n{keys}")))
});

fn report(input: &[u8]) -> bool {
    let Some((&choice, trains)) = input.split_first() else {
        return false;
    };
    let link = LINKS[usize::from(choice / 2) % LINKS.len()].clone();
    let packets = packets(trains);
    let snapshot = match choice % 2 {
        0 => measure(link, ForecastHorizon::WholeInput, &packets),
        _ => backtest(link, &packets),
    };
    outputs::check_report(&snapshot);
    snapshot.link_forecast().is_ok()
}

fn backtest(link: LinkSettings, packets: &[Packet]) -> LinkSnapshot {
    let monitor = LinkMonitor::new(link, None, ForecastHorizon::NextStep);
    let mut meter = monitor.meter(FILE_LATENESS);
    let mut backtest = Backtest::new(monitor);
    (steps(&mut meter, packets).iter()).for_each(|step| backtest.step(step));
    let (scores, forecasts) = backtest.finish();
    let snapshot = outputs::snapshot(forecasts, meter.totals());
    outputs::check_backtest(&scores, &snapshot);
    snapshot
}

/// Gaps and sizes are coded as logarithms, so that one byte spans 0 ns to centuries, or 0 B to
/// the petabyte that a row of a table may have.
fn packets(trains: &[u8]) -> Vec<Packet> {
    let power = |quarters: u8| (f64::from(quarters) / 4.0).exp2() as u64 - 1;
    let (mut packets, mut time) = (Vec::new(), START);
    for &[gap, way, size, count, flow] in trains.as_chunks().0.iter().take(32) {
        let gap = Span::from_nanos(power(gap));
        for _ in 0..count {
            time = if way % 4 == 1 { time - gap } else { time + gap };
            packets.push(Packet {
                direction: None,
                time: (way != u8::MAX).then_some(time),
                bytes: power(size.min(199)),
                vlan: None,
                ip: (flow > 0).then(|| ip(flow)),
                ..Packet::default()
            });
        }
    }
    packets
}
