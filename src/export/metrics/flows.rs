//! A link's concurrent flows.

use super::{ByLabel, MetricScope, samples};
use crate::{
    export::report::FlowReport,
    forecast::flows::{CongestionPeriodMeans, FlowEstimates, FlowForecast},
};

pub fn export(out: &mut MetricScope, flows: &FlowReport) {
    samples! { out;
        /// Flows seen.
        counter "seen_total" = flows.seen;
        /// Packets whose flow found no room in the flow table. Their bytes are counted all the same.
        counter "untracked_packets_total" = flows.untracked_packets;
        /// The configured limit on flows open at once.
        gauge "limit" = flows.limit;
        /// Flows open at the end of the last step.
        gauge "open" = flows.open;
        /// 1 if there is a forecast of flows to trust.
        gauge "ready" = flows.reason().is_none();
        /// 1 while there is no forecast of flows, with the reason: as for the link, table_full or no_headers.
        gauge "unready" = ByLabel("reason", flows.reason().map(|reason| (reason.key(), true)));
    }
    let Ok(forecast) = &flows.source.forecast else {
        return;
    };
    let is_raised = |name| (name, flows.flags.iter().any(|flag| flag.name == name));
    samples! { out;
        /// The most flows open at once in the window.
        gauge "peak_open" = flows.peak_open;
        /// The least flow limit that meets the target.
        gauge "required_limit" = flows.required_limit.map(by_method);
        /// The share of time with more flows open than the limit.
        gauge "over_limit_probability" = flows.over_limit_probability.map(by_method);
        /// Flows that could be added beside the reservations with the target still met; negative where the limit is too low.
        gauge "headroom" = flows.headroom;
        /// The mean number of flows open in the window.
        gauge "mean_open" = flows.mean_open;
        /// New flows in the window.
        gauge "arrivals_per_second" = flows.arrivals_per_second;
        /// How long a flow stays open, with any timeout that ends it.
        gauge "mean_duration_seconds" = flows.mean_duration_seconds;
        /// 1 while this reason to read the forecast of flows with care holds: flow_drift or not_exponential.
        gauge "flag" = ByLabel("flag", FlowForecast::FLAGS.map(is_raised));
        /// How far ahead the open flows are forecast.
        gauge "horizon_seconds" = flows.ahead.map(|_| flows.horizon_seconds);
        /// Flows expected to be open at the horizon, given those open now.
        gauge "ahead_expected_open" = flows.ahead.map(|ahead| ahead.expected_open);
        /// The least flow limit that meets the target at the horizon.
        gauge "ahead_required_limit" = flows.ahead.map(|ahead| ahead.required_limit);
        /// The chance that more flows than the limit are open at the horizon.
        gauge "ahead_over_limit_probability" = flows.ahead.and_then(|ahead| ahead.over_limit_probability);
    }
    // From the forecast, because the report's copy comes with the costly worst tenth.
    if let Some(it) = &forecast.congestion {
        let (model, observed) = (it.model_per_second(), it.observed_per_second());
        congestion(&mut out.with("method", "model"), model, it.model_mean());
        congestion(
            &mut out.with("method", "observed"),
            observed,
            it.observed_mean(),
        );
    }
}

fn congestion(out: &mut MetricScope, per_second: Option<f64>, mean: Option<CongestionPeriodMeans>) {
    samples! { out;
        /// How often the flow limit is passed.
        gauge "spells_per_second" = per_second;
        /// The mean length of a period above the flow limit.
        gauge "spell_duration_seconds" = mean.map(|mean| mean.duration_seconds);
        /// The excess flows times their time, in a mean period above the limit.
        gauge "spell_area_flow_seconds" = mean.map(|mean| mean.area_flow_seconds);
        /// Flows that arrive in a mean period above the limit, after the one that starts it.
        gauge "spell_arrivals" = mean.map(|mean| mean.arrivals);
    }
}

fn by_method<T>(figures: FlowEstimates<T>) -> ByLabel<[(&'static str, T); 4]> {
    let methods = [
        ("recommended", figures.recommended),
        ("model", figures.model),
        ("gaussian", figures.gaussian),
        ("observed", figures.observed),
    ];
    ByLabel("method", methods)
}
