//! A link's concurrent flows.

use super::families::MetricScope;
use crate::{
    forecast::flows::{CongestionForecast, FlowEstimates, FlowForecast},
    monitor::LinkSnapshot,
};

pub fn export(out: &mut MetricScope, snapshot: &LinkSnapshot) {
    let (view, count) = (snapshot.flows(), snapshot.totals.flows);
    out.counter("seen_total", "Flows seen.", count.all() as f64);
    out.counter(
        "untracked_packets_total",
        "Packets whose flow found no room in the flow table. Their bytes are counted all the same.",
        count.untracked_packets as f64,
    );
    out.gauge(
        "limit",
        "The configured limit on flows open at once.",
        view.settings.limit.map(|limit| limit as f64),
    );
    out.gauge(
        "open",
        "Flows open at the end of the last step.",
        view.open.map(|open| open as f64),
    );
    out.gauge(
        "ready",
        "1 if there is a forecast of flows to trust.",
        f64::from(view.forecast.is_ok()),
    );
    match &view.forecast {
        Ok(forecast) => {
            out.gauge(
                "peak_open",
                "The most flows open at once in the window.",
                view.peak as f64,
            );
            answer(out, forecast);
            ahead(out, forecast, view.settings.horizon.seconds());
            if let Some(congestion) = &forecast.congestion {
                spells(out, congestion);
            }
        }
        Err(unknown) => out.with("reason", unknown.key()).gauge(
            "unready",
            "1 while there is no forecast of flows, with the reason.",
            1.0,
        ),
    }
}

fn answer(out: &mut MetricScope, forecast: &FlowForecast) {
    for (method, limit) in by_method(forecast.required) {
        out.with("method", method).gauge(
            "required_limit",
            "The least flow limit that meets the target.",
            limit as f64,
        );
    }
    for (method, share) in forecast.over_limit.into_iter().flat_map(by_method) {
        out.with("method", method).gauge(
            "over_limit_probability",
            "The share of time with more flows open than the limit.",
            share,
        );
    }
    out.gauge(
        "headroom",
        "Flows that could be added beside the reservations with the target still met; negative where the limit is too low.",
        forecast.headroom.map(|flows| flows as f64),
    );
    out.gauge(
        "mean_open",
        "The mean number of flows open in the window.",
        forecast.mean_open,
    );
    out.gauge(
        "arrivals_per_second",
        "New flows in the window.",
        forecast.arrivals.per_second,
    );
    out.gauge(
        "mean_duration_seconds",
        "How long a flow stays open, with any timeout that ends it.",
        forecast.mean_duration,
    );
    for name in FlowForecast::FLAGS {
        out.with("flag", name).gauge(
            "flag",
            "1 while this reason to read the forecast of flows with care holds.",
            f64::from(forecast.flags.iter().any(|flag| flag.name == name)),
        );
    }
}

fn ahead(out: &mut MetricScope, forecast: &FlowForecast, horizon: f64) {
    let Some(ahead) = forecast.ahead else {
        return;
    };
    out.gauge(
        "horizon_seconds",
        "How far ahead the open flows are forecast.",
        horizon,
    );
    out.gauge(
        "ahead_expected_open",
        "Flows expected to be open at the horizon, given those open now.",
        ahead.expected_open,
    );
    out.gauge(
        "ahead_required_limit",
        "The least flow limit that meets the target at the horizon.",
        ahead.required_limit as f64,
    );
    out.gauge(
        "ahead_over_limit_probability",
        "The chance that more flows than the limit are open at the horizon.",
        ahead.over_limit_probability,
    );
}

fn spells(out: &mut MetricScope, congestion: &CongestionForecast) {
    let methods = [
        (
            "model",
            congestion.model_per_second(),
            congestion.model_mean(),
        ),
        (
            "observed",
            congestion.observed_per_second(),
            congestion.observed_mean(),
        ),
    ];
    for (method, per_second, mean) in methods {
        let mut out = out.with("method", method);
        out.gauge(
            "spells_per_second",
            "How often the flow limit is passed.",
            per_second,
        );
        out.gauge(
            "spell_duration_seconds",
            "The mean length of a spell above the flow limit.",
            mean.map(|spell| spell.duration_seconds),
        );
        out.gauge(
            "spell_area_flow_seconds",
            "The flows above the limit times the time that they are, in a mean spell.",
            mean.map(|spell| spell.area_flow_seconds),
        );
        out.gauge(
            "spell_arrivals",
            "Flows that arrive in a mean spell, after the one that starts it.",
            mean.map(|spell| spell.arrivals),
        );
    }
}

fn by_method<T>(figures: FlowEstimates<T>) -> [(&'static str, T); 4] {
    [
        ("recommended", figures.recommended),
        ("model", figures.model),
        ("gaussian", figures.gaussian),
        ("observed", figures.observed),
    ]
}
