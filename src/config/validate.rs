//! Fills in the defaults, and checks that a link's settings make sense together.

use std::collections::HashSet;

use super::{
    ConfigError, LinkConfig, LinkKeys, PacketOrigin, ReplaySpeed, classes::ClassKeys, flows,
};
use crate::{
    forecast::{Objective, SizingGoal},
    input::LiveOptions,
    measure::{ClassRule, QueueLimit},
    monitor::{ClassSettings, ForecastSchedule, LinkSettings, ScheduleSettings},
    units::{Size, Span},
};

/// Every packet is tried against each class in turn, and each costs a refresh.
const MAX_CLASSES: usize = 64;
/// As long as a file's name may be.
const MAX_NAME: usize = 255;
const MIN_SLOT: Span = Span::from_nanos(1000);
/// A refresh takes a few milliseconds.
const MIN_STEP: Span = Span::from_millis(10);
/// The class of the packets that match no other.
const REST: &str = "other";

pub fn link(keys: LinkKeys) -> Result<LinkConfig, ConfigError> {
    let (name, origin) = keys
        .name_or_default()
        .zip(keys.origin.clone())
        .ok_or(ConfigError::NoSource)?;
    let schedule = ScheduleSettings {
        window: keys.window,
        warmup: keys.warmup,
        step: keys.step,
    };
    let usual = Objective::default();
    let objective = Objective {
        limit: keys.limit.unwrap_or(usual.limit),
        target: keys.target.unwrap_or(usual.target),
    };
    let question = SizingGoal {
        capacity: keys.capacity,
        objective,
    };
    let settings = LinkSettings {
        question,
        slot: keys.slot,
        schedule,
        flows: flows::settings(&keys, schedule.in_slots(MIN_SLOT).window),
        overhead: keys.overhead.unwrap_or_default(),
        break_after: keys.break_after.unwrap_or(LinkSettings::BREAK_AFTER),
        priority: keys.priority == Some(true) && keys.classes.is_some(),
        classes: classes(keys.classes.unwrap_or_default(), question),
        name,
    };
    if settings.classes.len() > MAX_CLASSES + 1 {
        return Err(ConfigError::TooMany {
            what: "classes on one link",
            most: MAX_CLASSES,
        });
    }
    distinct(
        "class",
        settings.classes.iter().map(|class| class.name.as_str()),
    )?;
    let usual = LiveOptions::default();
    let live = LiveOptions {
        direction: keys.direction.unwrap_or(usual.direction),
        promiscuous: keys.promiscuous.unwrap_or(usual.promiscuous),
        buffer: keys.capture_buffer.unwrap_or(usual.buffer),
    };
    check(&settings)
        .and_then(|()| check_capture(&origin, live))
        .map_err(|cause| ConfigError::Senseless {
            link: settings.name.clone(),
            cause,
        })?;
    Ok(LinkConfig {
        origin,
        speed: keys.speed.unwrap_or(ReplaySpeed::Times(1.0)),
        filter: keys.filter,
        live,
        settings,
    })
}

pub fn distinct<'a>(
    what: &'static str,
    mut names: impl Iterator<Item = &'a str>,
) -> Result<(), ConfigError> {
    let mut seen = HashSet::new();
    match names.find(|name| !seen.insert(*name)) {
        Some(name) => Err(ConfigError::Duplicate {
            what,
            name: name.to_owned(),
        }),
        None => Ok(()),
    }
}

/// Ends the list with a class that takes every packet, unless it already ends so.
fn classes(keys: Vec<ClassKeys>, link: SizingGoal) -> Vec<ClassSettings> {
    let class = |keys: ClassKeys| {
        let Objective { limit, target } = link.objective;
        let objective = Objective {
            limit: keys.limit.unwrap_or(limit),
            target: keys.target.unwrap_or(target),
        };
        let question = SizingGoal {
            capacity: keys.capacity.or(link.capacity),
            objective,
        };
        ClassSettings {
            name: keys.name,
            rule: keys.rule,
            question,
        }
    };
    let mut classes: Vec<_> = keys.into_iter().map(class).collect();
    if classes
        .last()
        .is_some_and(|last| last.rule != ClassRule::default())
    {
        classes.push(ClassSettings {
            name: REST.to_owned(),
            rule: ClassRule::default(),
            question: link,
        });
    }
    classes
}

fn check(link: &LinkSettings) -> Result<(), String> {
    check_name(&link.name)?;
    check_question(link.question)?;
    flows::check(link.flows)?;
    for (index, class) in link.classes.iter().enumerate() {
        let last = index + 1 == link.classes.len();
        check_name(&class.name)
            .and_then(|()| check_question(class.question))
            .and_then(|()| {
                ensure(last || class.rule != ClassRule::default(), || {
                    "it takes every packet, so put it last or give it dscp, vlan, protocol, ports or networks".into()
                })
            })
            .and_then(|()| {
                ensure(!link.priority || class.question.capacity == link.question.capacity, || {
                    "under priority every class has the link's capacity; give it none of its own".into()
                })
            })
            .map_err(|cause| format!("class {:?}: {cause}", class.name))?;
    }
    let slot = link.slot_for(None);
    let ForecastSchedule {
        window,
        warmup,
        step,
    } = link.schedule.in_slots(slot);
    ensure(slot >= MIN_SLOT, || {
        format!("slot {slot} is too fine; the least is {MIN_SLOT}")
    })?;
    ensure(step >= MIN_STEP, || {
        format!("step {step} is too short; the least is {MIN_STEP}")
    })?;
    ensure(link.allows(slot), || {
        format!(
            "step {step} is over 10 million slots of {slot}; shorten the step, or set a wider slot such as a table's own interval"
        )
    })?;
    ensure(step <= window, || {
        format!("step {step} is longer than window {window}")
    })?;
    ensure(warmup <= window, || {
        format!("warmup {warmup} is longer than window {window}, so it would never end")
    })?;
    ensure(link.break_after >= Span::from_secs(1), || {
        "break_after must be at least 1 s".into()
    })?;
    ensure(
        link.overhead <= Size::from_bytes(65_535.0) && link.overhead.bytes().fract() == 0.0,
        || "overhead must be whole bytes, 65,535 at most".into(),
    )
}

fn check_capture(origin: &PacketOrigin, live: LiveOptions) -> Result<(), String> {
    const MIB: f64 = 1024.0 * 1024.0;
    if let PacketOrigin::Interface(name) = origin {
        ensure(
            !name.is_empty() && !name.contains(|c: char| c.is_control() || c.is_whitespace()),
            || format!("{name:?} cannot be an interface's name; `ip link` lists those there are"),
        )?;
    }
    // The kernel fills the buffer in blocks of 256 KiB, and libpcap takes its size as a C int.
    ensure((1e6..=1024.0 * MIB).contains(&live.buffer.bytes()), || {
        "capture_buffer must be from 1 MB to 1 GiB".into()
    })
}

pub fn check_name(name: &str) -> Result<(), String> {
    ensure(
        (1..=MAX_NAME).contains(&name.chars().count()) && !name.contains(char::is_control),
        || format!("a name has 1 to {MAX_NAME} characters, none of them control characters"),
    )
}

fn check_question(
    SizingGoal {
        capacity,
        objective,
    }: SizingGoal,
) -> Result<(), String> {
    ensure(
        capacity.is_none_or(|rate| rate.bytes_per_second() >= 0.125),
        || "capacity must be at least 1 bit/s".into(),
    )?;
    ensure(objective.target.get() >= 1e-30, || {
        "target must be at least 1e-30".into()
    })?;
    match objective.limit {
        QueueLimit::Delay(delay) => ensure(delay >= MIN_SLOT, || {
            format!("delay must be at least {MIN_SLOT}")
        }),
        QueueLimit::Buffer(size) => {
            ensure(size.bytes() >= 1.0, || "buffer must be at least 1 B".into())
        }
    }
}

pub(super) fn ensure(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise()) }
}
