//! What a Prometheus replies, and the plans that are made from it.

use jiff::tz::TimeZone;

use super::FuzzTarget;
use crate::{
    export::plan::PlanReport,
    input::{
        IntervalSeries, TableOptions,
        prometheus::{CounterRate, RangeReply},
    },
    plan::{LinkPlan, PlanSettings, WEEK},
    synth::START,
    units::Rate,
};

/// The body of a reply to a range query. Its series are planned and shown in every view.
pub const PROMETHEUS: FuzzTarget = FuzzTarget {
    name: "prometheus",
    run: reply,
    seeds: || {
        let seed = |name: &str, value: fn(u64) -> u64| {
            let sample = |day| format!(r#"[{},"{}"]"#, 1_700_000_000 + 86_400 * day, value(day));
            let values: Vec<_> = (0..50).map(sample).collect();
            let series = format!(
                r#"{{"metric":{{"__name__":"{name}","a":"b"}},"values":[{}]}}"#,
                values.join(",")
            );
            format!(r#"{{"status":"success","warnings":["w"],"data":{{"result":[{series}]}}}}"#)
                .into_bytes()
        };
        vec![
            seed("ifHCInOctets", |day| 1_000_000 * day * day),
            seed("out_bytes_per_second", |day| 1000 + day % 7),
        ]
    },
};

fn reply(bytes: &[u8]) -> bool {
    CounterRate::recognise(&String::from_utf8_lossy(bytes));
    let Ok(reply) = RangeReply::parse(200, bytes) else {
        return false;
    };
    let mut report = PlanReport::new(PlanSettings {
        horizon: WEEK * 12,
        percentile: 95.0,
        growth: None,
        bursts: None,
        time_zone: TimeZone::UTC,
    });
    let capacity = Some(Rate::from_bytes_per_second(2000.0));
    for (labels, samples) in reply.series {
        if let Ok(series) =
            IntervalSeries::from_prometheus(&labels, samples, &TableOptions::default())
        {
            report.links.extend(LinkPlan::of(
                series.link.clone(),
                &series,
                capacity,
                &report.settings,
            ));
        }
    }
    report.rank();
    for plan in &report.links {
        assert!(plan.required.bytes_per_second().is_finite(), "{plan:?}");
        for week in &plan.weeks {
            let is_ordered = week.low <= week.expected && week.expected <= week.high;
            assert!(
                is_ordered && week.high.bytes_per_second().is_finite(),
                "{plan:?}"
            );
        }
    }
    serde_json::to_string(&report).expect("a plan is valid JSON");
    report
        .metrics(START)
        .encode()
        .expect("its metrics are valid");
    let views = [report.text(), report.csv(), report.page()];
    !report.links.is_empty() && !views.contains(&String::new())
}
