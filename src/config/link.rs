//! Fills in the defaults of a link's settings.

use super::{
    ConfigError,
    checks::{check_count, check_distinct},
    classes::ClassKeys,
    keys::LinkKeys,
    link_checks::{MIN_SLOT, check_capture, check_settings},
    values::{FlowCountSetting, PacketOrigin, ReplaySpeed},
};
use crate::{
    forecast::{Objective, SizingGoal},
    input::{DirectionChoice, InputOptions, LiveOptions, TableOptions},
    measure::{ClassRule, flows::FlowSettings},
    monitor::{ClassSettings, DirectionSettings, LinkSettings, ScheduleSettings},
    repair::RepairOptions,
    units::{Rate, Span},
};

/// Every packet is tried against each class in turn, and each class needs a forecast per step.
const MAX_CLASSES: usize = 64;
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
        goal,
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
    check_settings(&settings)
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
        .chain(link.goal.capacity)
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
            goal,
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
            goal: link,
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
