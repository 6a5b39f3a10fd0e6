//! The report of `ebbd analyze`: the answer, then the methods, then the working.

use super::layout::{bullets, columns, or_dash, page, section};
use crate::{
    estimate::hurst::Estimator,
    export::answer,
    forecast::{Forecast, Method},
    measure::Limit,
    monitor::Snapshot,
    theory::Decay,
    units::{Probability, Size, grouped, rounded},
};

pub fn report(snapshot: &Snapshot) -> String {
    let name = &snapshot.settings().name;
    let warnings = section("Take care", &bullets(&snapshot.warnings()));
    match snapshot.link_forecast() {
        Ok(forecast) => page([
            format!("{name} {}.", answer::headline(forecast)),
            columns(
                answer::facts(forecast)
                    .into_iter()
                    .chain([measured(snapshot)])
                    .map(|(label, fact)| [label.to_owned(), fact]),
            ),
            warnings,
            classes(snapshot),
            methods(forecast),
            dimensioning(forecast),
            working(snapshot, forecast),
        ]),
        Err(_) => {
            let (label, fact) = measured(snapshot);
            page([
                format!("{name}: no forecast."),
                columns([[label, &fact]]),
                warnings,
                classes(snapshot),
            ])
        }
    }
}

fn measured(snapshot: &Snapshot) -> (&'static str, String) {
    let (all, link) = (snapshot.totals.all, &snapshot.outlook.link);
    let over = link
        .mean()
        .map(|mean| format!(" in {}, on average {mean}", link.history.length()));
    (
        "Measured",
        format!(
            "{} packets, {} bytes{}",
            grouped(all.packets),
            grouped(all.bytes),
            over.unwrap_or_default()
        ),
    )
}

fn classes(snapshot: &Snapshot) -> String {
    let header = [
        "class", "packets", "average", "limit", "target", "needs", "overflow",
    ]
    .map(str::to_owned);
    let rows = snapshot.classes().map(|(class, view, count)| {
        let forecast = snapshot.forecast(view).ok();
        [
            class.name.clone(),
            grouped(count.packets),
            or_dash(view.mean()),
            class.question.objective.limit.to_string(),
            class.question.objective.target.to_string(),
            or_dash(forecast.map(|forecast| forecast.recommended)),
            or_dash(
                forecast
                    .and_then(|forecast| forecast.overflow.get(Method::Recommended))
                    .map(Probability::describe),
            ),
        ]
    });
    match snapshot.settings().classes.is_empty() {
        true => String::new(),
        false => section(
            "Classes, each in a queue of its own",
            &columns([header].into_iter().chain(rows)),
        ),
    }
}

fn methods(forecast: &Forecast) -> String {
    let capacity = forecast.question.capacity;
    let row = |method: &str, needs: String, overflow: String, basis: &str| {
        [
            Some(method.to_owned()),
            Some(needs),
            capacity.map(|_| overflow),
            Some(basis.to_owned()),
        ]
        .into_iter()
        .flatten()
    };
    let header = row(
        "method",
        "needs".to_owned(),
        "overflow".to_owned(),
        "goes by",
    );
    let rows = Method::ALL.map(|method| {
        let overflow = forecast.overflow.get(method).map(Probability::describe);
        row(
            method.title(),
            or_dash(forecast.required.get(method)),
            or_dash(overflow),
            method.basis(),
        )
    });
    section(
        "Methods side by side",
        &columns([header].into_iter().chain(rows)),
    )
}

fn dimensioning(forecast: &Forecast) -> String {
    let (tables, objective) = (forecast.dimensioning(), forecast.question.objective);
    let kind = if matches!(objective.limit, Limit::Delay(_)) {
        "delay"
    } else {
        "buffer"
    };
    let rows = tables
        .by_limit
        .iter()
        .enumerate()
        .map(|(index, (limit, rate))| {
            let (target, needs) = tables
                .by_target
                .get(index)
                .map(|(target, rate)| (target.to_string(), rate.to_string()))
                .unwrap_or_default();
            [
                limit.to_string(),
                rate.to_string(),
                String::new(),
                target,
                needs,
            ]
        });
    let header = [kind, "needs", "", "target", "needs"].map(str::to_owned);
    let mut body = columns([header].into_iter().chain(rows));
    if let Some(capacity) = forecast.question.capacity {
        let buffer = match tables.least_buffer {
            Some(size) if size == Size::default() => {
                "needs no buffer to meet the target".to_owned()
            }
            Some(size) => format!(
                "meets the target with a buffer of {size} ({})",
                or_dash(Limit::Buffer(size).drain_time(Some(capacity)))
            ),
            None => format!(
                "misses the target even with a limit of {}",
                or_dash(tables.by_limit.last().map(|(limit, _)| limit))
            ),
        };
        body += &format!("\n  At {capacity} the link {buffer}.");
    }
    match tables.growth {
        Some(factor) if factor >= 1.0 => {
            body += &format!("\n  The traffic may grow {} times.", rounded(factor))
        }
        Some(factor) => {
            body += &format!(
                "\n  The traffic would have to shrink to {}.",
                Probability::describe(factor)
            )
        }
        None => {}
    }
    section("With another limit, or another target", &body)
}

fn working(snapshot: &Snapshot, forecast: &Forecast) -> String {
    let textbook = &forecast.textbook;
    let (low, high) = forecast.interval;
    let theta = textbook
        .bursts
        .theta
        .map_or("the largest burst seen".to_owned(), |theta| {
            format!("θ* {} per byte", rounded(theta))
        });
    let gaussian = forecast
        .flags
        .iter()
        .find(|flag| !flag.warns())
        .map(|flag| format!("; {}", flag.reason));
    let hurst = Estimator::ALL.into_iter().filter_map(|estimator| {
        let h = textbook.hurst.get(estimator)?;
        let used = if textbook.fbm.is_some_and(|(best, _)| best == estimator) {
            ", used for fBM"
        } else {
            ""
        };
        Some(format!(
            "{} {:.2} ({:.2} to {:.2}{used})",
            estimator.name().replace('_', "-"),
            h.estimate,
            h.low,
            h.high
        ))
    });
    let decay = textbook.decay.map(|decay| match decay {
        Decay::Rate(delta) => format!(
            "δ {} per byte, on blocks of {}",
            rounded(delta),
            textbook.block
        ),
        Decay::Unstable => "none, as the link is overloaded".to_owned(),
        Decay::NeverQueues => format!("no block of {} fills the link", textbook.block),
    });
    let link = &snapshot.outlook.link;
    let lost = forecast
        .question
        .capacity
        .filter(|_| link.history.bytes() > 0.0)
        .map(|_| {
            let lost = link.checked.lost_bytes;
            format!(
                "{} ({}) in a buffer as large as the limit",
                Size::from_bytes(lost),
                Probability::describe(lost / link.history.bytes())
            )
        });
    let lines = [
        (
            "True need",
            Some(format!("{low} to {high}, with 95% confidence")),
        ),
        ("Bytes dropped", lost),
        (
            "Effective bandwidth",
            Some(format!(
                "{} at t* {} and {theta}",
                textbook.effective_bandwidth, textbook.bursts.length
            )),
        ),
        ("Decay rate", decay),
        (
            "Hurst parameter",
            Some(hurst.collect::<Vec<_>>().join(", ")).filter(|line| !line.is_empty()),
        ),
        (
            "Regime",
            Some(format!(
                "{}{}",
                textbook.regime.name(),
                gaussian.unwrap_or_default()
            )),
        ),
        ("Slot", Some(snapshot.outlook.slot.to_string())),
    ];
    section(
        "Underneath",
        &columns(
            lines
                .into_iter()
                .filter_map(|(label, line)| Some([label.to_owned(), line?])),
        ),
    )
}
