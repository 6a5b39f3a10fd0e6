//! Fills in the defaults, and checks that a link's settings make sense together.

use super::{
    ConfigError,
    checks::{check_count, check_distinct, check_name, ensure},
    classes::ClassKeys,
    keys::LinkKeys,
    values::{FlowCountSetting, PacketOrigin, ReplaySpeed},
};
use crate::{
    forecast::{Objective, SizingGoal},
    input::{DirectionChoice, InputOptions, LiveOptions, TableOptions},
    measure::{ClassRule, QueueLimit, flows::FlowSettings},
    monitor::{ClassSettings, DirectionSettings, LinkSettings, ScheduleSettings},
    repair::RepairOptions,
    units::{Rate, Size, Span, grouped},
};

/// Every packet is tried against each class in turn, and each class needs a forecast per step.
const MAX_CLASSES: usize = 64;
const MIN_SLOT: Span = Span::from_nanos(1000);
/// A forecast takes a few milliseconds.
const MIN_STEP: Span = Span::from_millis(10);
/// The class of the packets that match no other.
const DEFAULT_CLASS: &str = "other";

#[derive(Clone, Debug, PartialEq)]
pub struct LinkConfig {
    pub origin: PacketOrigin,
    /// For a replay.
    pub speed: ReplaySpeed,
    pub filter: Option<String>,
    /// For an interface.
    pub live: LiveOptions,
    pub settings: LinkSettings,
}

impl LinkConfig {
    /// Says how long a stall the capture buffer rides out, in the faster direction.
    pub fn describe_buffer(&self) -> String {
        self.live.describe_buffer(highest_capacity(&self.settings))
    }

    /// How to read this link's files.
    pub fn input_options(&self, table: TableOptions) -> InputOptions {
        InputOptions {
            filter: self.filter.clone(),
            mirrors: self.settings.repair.mirror_choice(),
            table: TableOptions {
                slot: self.settings.slot,
                direction: self.settings.directions.choice,
                ..table
            },
        }
    }
}

pub fn validate(keys: LinkKeys) -> Result<LinkConfig, ConfigError> {
    let (name, origin) = keys
        .name_or_default()
        .zip(keys.origin.clone())
        .ok_or(ConfigError::NoSource)?;
    let schedule = ScheduleSettings {
        window: keys.window,
        warmup: keys.warmup,
        step: keys.step,
    };
    let default = Objective::default();
    let objective = Objective {
        limit: keys.limit.unwrap_or(default.limit),
        target: keys.target.unwrap_or(default.target),
    };
    let (directions, capacity) = direction_settings(&keys, &origin)
        .map_err(|cause| ConfigError::in_table("link", &name, cause))?;
    let goal = SizingGoal {
        capacity,
        objective,
    };
    let settings = LinkSettings {
        question: goal,
        directions,
        slot: keys.slot,
        schedule,
        flows: flow_settings(&keys, schedule.in_slots(MIN_SLOT).window),
        overhead: keys.overhead.unwrap_or_default(),
        break_after: keys.break_after.unwrap_or(LinkSettings::BREAK_AFTER),
        repair: RepairOptions {
            mends: keys.no_repair != Some(true),
            mirrored: keys.mirrored == Some(true),
            inside: keys.inside.unwrap_or_default(),
            is_live: matches!(origin, PacketOrigin::Interface(_)),
        },
        addresses: keys.addresses != Some(false),
        accept: keys.accept.unwrap_or_default(),
        priority: keys.priority == Some(true) && keys.classes.is_some(),
        classes: classes(keys.classes.unwrap_or_default(), goal),
        name,
    };
    let names = settings.classes.iter().map(|class| class.name.as_str());
    check_count(
        "classes on one link",
        names.len().saturating_sub(1),
        MAX_CLASSES,
    )?;
    check_distinct("class", names)?;
    let live = LiveOptions {
        direction: directions.captured,
        // A link that is seen only in part looks healthier than it is.
        promiscuous: keys.promiscuous.unwrap_or(true),
        buffer: keys
            .capture_buffer
            .unwrap_or(LiveOptions::default_buffer(highest_capacity(&settings))),
        mirrors: settings.repair.mirror_choice(),
    };
    check(&settings)
        .and_then(|()| check_capture(&origin, live))
        .map_err(|cause| ConfigError::in_table("link", &settings.name, cause))?;
    Ok(LinkConfig {
        origin,
        speed: keys.speed.unwrap_or(ReplaySpeed::Times(1.0)),
        filter: keys.filter,
        live,
        settings,
    })
}

/// Also returns the capacity for traffic whose direction is unknown: the lower of the two.
fn direction_settings(
    keys: &LinkKeys,
    origin: &PacketOrigin,
) -> Result<(DirectionSettings, Option<Rate>), String> {
    let choice = keys.direction.unwrap_or_default();
    let given = [keys.capacity_in, keys.capacity_out].map(|rate| rate.or(keys.capacity));
    let (capacities, capacity) = match (choice.only(), given) {
        (Some(direction), _) => (None, given[direction.index()]),
        (None, [a, b]) if a == b => (None, a),
        (None, _) if choice == DirectionChoice::Both => {
            return Err("direction both sizes the sum as one queue, which has one capacity; leave out capacity_in and capacity_out".into());
        }
        (None, [Some(a), Some(b)]) => (Some([a, b]), Some(if a < b { a } else { b })),
        (None, _) => return Err("give the other direction's capacity too: capacity_in and capacity_out, or capacity for the one that is not named".into()),
    };
    // With `inside` or a remote mirror, a packet's direction is not the one that the kernel sees.
    let by_kernel = matches!(origin, PacketOrigin::Interface(_))
        && keys.inside.is_none()
        && keys.mirrored != Some(true);
    let settings = DirectionSettings {
        choice,
        captured: choice.only().filter(|_| by_kernel),
        capacities,
    };
    Ok((settings, capacity))
}

fn highest_capacity(link: &LinkSettings) -> Option<Rate> {
    let rates = link.directions.capacities.into_iter().flatten();
    rates
        .chain(link.question.capacity)
        .reduce(|a, b| if a < b { b } else { a })
}

/// Ends the list with a class that takes every packet, unless it already ends so.
fn classes(keys: Vec<ClassKeys>, link: SizingGoal) -> Vec<ClassSettings> {
    let class = |keys: ClassKeys| {
        let Objective { limit, target } = link.objective;
        let objective = Objective {
            limit: keys.limit.unwrap_or(limit),
            target: keys.target.unwrap_or(target),
        };
        let goal = SizingGoal {
            capacity: keys.capacity.or(link.capacity),
            objective,
        };
        ClassSettings {
            name: keys.name,
            rule: keys.rule,
            question: goal,
            has_own_capacity: keys.capacity.is_some(),
        }
    };
    let mut classes: Vec<_> = keys.into_iter().map(class).collect();
    if classes
        .last()
        .is_some_and(|last| last.rule != ClassRule::default())
    {
        classes.push(ClassSettings {
            name: DEFAULT_CLASS.to_owned(),
            rule: ClassRule::default(),
            question: link,
            has_own_capacity: false,
        });
    }
    classes
}

fn flow_settings(keys: &LinkKeys, window: Span) -> FlowSettings {
    let default = FlowSettings::default();
    let limit = keys.flow_limit.map(|FlowCountSetting(flows)| flows);
    // Twice the limit leaves room for the flows above it, and for those that closed recently.
    let table = default.table.max(2 * limit.unwrap_or(0) as usize);
    let half_window = Span::from_nanos(window.nanos().div_ceil(2));
    FlowSettings {
        limit: limit.map(u64::from),
        timeout: keys.flow_timeout.unwrap_or(default.timeout),
        table: keys.flow_table.map_or(table, |flows| flows.0 as usize),
        horizon: keys
            .flow_horizon
            .unwrap_or(default.horizon.min(half_window)),
    }
}

fn check(link: &LinkSettings) -> Result<(), String> {
    check_name(&link.name)?;
    check_goal(link.question)?;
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
    check_goal(class.question)?;
    ensure!(
        index + 1 == link.classes.len() || class.rule != ClassRule::default(),
        "it takes every packet, so put it last or give it dscp, vlan, protocol, ports or networks"
    );
    ensure!(
        !link.priority
            || class.question.capacity == link.question.capacity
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

fn check_capture(origin: &PacketOrigin, live: LiveOptions) -> Result<(), String> {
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
