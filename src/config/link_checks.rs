//! Whether a link's settings make sense together.

use super::{
    checks::{check_name, ensure},
    values::PacketOrigin,
};
use crate::{
    forecast::SizingGoal,
    input::LiveOptions,
    measure::{ClassRule, QueueLimit, flows::FlowSettings},
    monitor::LinkSettings,
    units::{Size, Span, grouped},
};

pub const MIN_SLOT: Span = Span::from_nanos(1000);
/// A forecast takes a few milliseconds.
const MIN_STEP: Span = Span::from_millis(10);

pub fn check_settings(link: &LinkSettings) -> Result<(), String> {
    check_name(&link.name)?;
    check_goal(link.goal)?;
    check_flows(link.flows)?;
    for (index, class) in link.classes.iter().enumerate() {
        check_class(link, index).map_err(|cause| format!("class {:?}: {cause}", class.name))?;
    }
    let slot = link.slot_for(None);
    let schedule = link.schedule.in_slots(slot);
    let (window, warmup, step) = (schedule.window, schedule.warmup, schedule.step);
    ensure!(
        slot >= MIN_SLOT,
        "slot {slot} is too fine; the least is {MIN_SLOT}"
    );
    ensure!(
        step >= MIN_STEP,
        "step {step} is too short; the least is {MIN_STEP}"
    );
    ensure!(
        link.allows(slot),
        "step {step} is over 10 million slots of {slot}; shorten the step, or set a wider slot such as a table's own interval"
    );
    ensure!(step <= window, "step {step} is longer than window {window}");
    ensure!(
        warmup <= window,
        "warmup {warmup} is longer than window {window}, so it would never end"
    );
    ensure!(
        link.break_after >= Span::from_secs(1),
        "break_after must be at least 1 s"
    );
    ensure!(
        link.overhead <= Size::from_bytes(65_535.0) && link.overhead.bytes().fract() == 0.0,
        "overhead must be whole bytes, 65,535 at most"
    );
    Ok(())
}

fn check_class(link: &LinkSettings, index: usize) -> Result<(), String> {
    let class = &link.classes[index];
    check_name(&class.name)?;
    check_goal(class.goal)?;
    ensure!(
        index + 1 == link.classes.len() || class.rule != ClassRule::default(),
        "it takes every packet, so put it last or give it dscp, vlan, protocol, ports or networks"
    );
    ensure!(
        !link.priority
            || class.goal.capacity == link.goal.capacity
                && !(class.has_own_capacity && link.directions.capacities.is_some()),
        "under priority every class has the link's capacity; give it none of its own"
    );
    Ok(())
}

fn check_goal(goal: SizingGoal) -> Result<(), String> {
    let capacity = goal.capacity.map_or(1.0, |rate| rate.bytes_per_second());
    ensure!(capacity >= 0.125, "capacity must be at least 1 bit/s");
    ensure!(
        goal.objective.target.get() >= 1e-30,
        "target must be at least 1e-30"
    );
    match goal.objective.limit {
        QueueLimit::Delay(delay) => ensure!(delay >= MIN_SLOT, "delay must be at least {MIN_SLOT}"),
        QueueLimit::Buffer(size) => ensure!(size.bytes() >= 1.0, "buffer must be at least 1 B"),
    }
    Ok(())
}

fn check_flows(flows: FlowSettings) -> Result<(), String> {
    let table = flows.table as u64;
    ensure!(
        flows.timeout >= Span::from_millis(10),
        "flow_timeout must be at least 10 ms"
    );
    ensure!(flows.horizon > Span::ZERO, "flow_horizon must be above 0");
    ensure!(
        flows.limit.is_none_or(|limit| limit < table),
        "a flow_table of {} could never show flow_limit passed; make it larger",
        grouped(table)
    );
    Ok(())
}

pub fn check_capture(origin: &PacketOrigin, live: LiveOptions) -> Result<(), String> {
    const GIB: f64 = 1024.0 * 1024.0 * 1024.0;
    if let PacketOrigin::Interface(name) = origin {
        ensure!(
            !name.is_empty() && !name.contains(|c: char| c.is_control() || c.is_whitespace()),
            "{name:?} cannot be an interface's name; `ip link` lists those there are"
        );
    }
    // The kernel fills the buffer in blocks of 256 KiB, and libpcap takes its size as a C int.
    ensure!(
        (1e6..=GIB).contains(&live.buffer.bytes()),
        "capture_buffer must be from 1 MB to 1 GiB"
    );
    Ok(())
}
