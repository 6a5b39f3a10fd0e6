//! The tables that the text report and the page both show.

use crate::{
    forecast::{Forecast, Method},
    monitor::LinkSnapshot,
    units::{Probability, grouped},
};

#[derive(Debug)]
pub struct ReportTable {
    pub title: &'static str,
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

/// `None` for a link without classes.
pub fn classes(snapshot: &LinkSnapshot) -> Option<ReportTable> {
    let rows = snapshot.classes().map(|(class, view, count)| {
        let forecast = snapshot.forecast(view).ok();
        vec![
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
    (!snapshot.settings().classes.is_empty()).then(|| ReportTable {
        title: match snapshot.settings().priority {
            true => "Classes in priority, each with those above it",
            false => "Classes, each in a queue of its own",
        },
        header: vec![
            "class", "packets", "average", "limit", "target", "needs", "overflow",
        ],
        rows: rows.collect(),
    })
}

pub fn methods(forecast: &Forecast) -> ReportTable {
    let capacity = forecast.goal.capacity;
    let row = |method: Method| {
        let overflow = forecast.overflow.get(method).map(Probability::describe);
        let cells = [
            Some(method.title().to_owned()),
            Some(or_dash(forecast.required.get(method))),
            capacity.map(|_| or_dash(overflow)),
            Some(method.basis().to_owned()),
        ];
        cells.into_iter().flatten().collect()
    };
    let header = [
        Some("method"),
        Some("needs"),
        capacity.map(|_| "overflow"),
        Some("goes by"),
    ];
    ReportTable {
        title: "Methods side by side",
        header: header.into_iter().flatten().collect(),
        rows: Method::ALL.map(row).into(),
    }
}

/// A figure, or a dash where it is unknown.
pub fn or_dash(figure: Option<impl ToString>) -> String {
    figure.map_or_else(|| "-".to_owned(), |figure| figure.to_string())
}
