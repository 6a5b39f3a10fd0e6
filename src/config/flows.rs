//! The settings of flow tracking.

use std::str::FromStr;

use super::{LinkKeys, validate::ensure};
use crate::{
    measure::flows::FlowSettings,
    units::{Span, grouped},
};

/// More than the largest firewalls hold, and a table of some gigabytes.
const MAX_FLOWS: u32 = 100_000_000;

/// A number of flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowCountSetting(u32);

impl FromStr for FlowCountSetting {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().replace('_', "").parse() {
            Ok(flows @ 1..=MAX_FLOWS) => Ok(Self(flows)),
            _ => Err("give a whole number of flows from 1 to 100 million, such as 65536"),
        }
    }
}

pub fn settings(keys: &LinkKeys, window: Span) -> FlowSettings {
    let usual = FlowSettings::default();
    let limit = keys.flow_limit.map(|FlowCountSetting(flows)| flows);
    // Room to see the limit passed, and for the flows that lately closed.
    let roomy = usual.table.max(2 * limit.unwrap_or(0) as usize);
    let half_window = Span::from_nanos(window.nanos().div_ceil(2));
    FlowSettings {
        limit: limit.map(u64::from),
        timeout: keys.flow_timeout.unwrap_or(usual.timeout),
        table: keys.flow_table.map_or(roomy, |flows| flows.0 as usize),
        horizon: keys.flow_horizon.unwrap_or(usual.horizon.min(half_window)),
    }
}

pub fn check(flows: FlowSettings) -> Result<(), String> {
    ensure(flows.timeout >= Span::from_millis(10), || {
        "flow_timeout must be at least 10 ms".into()
    })?;
    ensure(flows.horizon > Span::ZERO, || {
        "flow_horizon must be above 0".into()
    })?;
    let table = flows.table as u64;
    ensure(flows.limit.is_none_or(|limit| limit < table), || {
        format!(
            "a flow_table of {} could never show flow_limit passed; make it larger",
            grouped(table)
        )
    })
}
