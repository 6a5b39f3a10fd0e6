//! The page of `ebbd backtest`.

use maud::html;

use super::{PageKind, document, figures, parts};
use crate::{
    export::backtest::{facts, headline, tables},
    monitor::{BacktestScores, LinkSnapshot},
};

pub fn backtest(scores: &BacktestScores, snapshot: &LinkSnapshot) -> String {
    let name = &snapshot.settings().name;
    let body = html! {
        header { h1 { (headline(name, scores)) } }
        @if scores.recommended().is_some() { (parts::labelled(facts(scores))) }
        (parts::notes("Take care", "unsure", &snapshot.backtest_warnings(scores)))
        @if scores.recommended().is_some() {
            .cards {
                (figures::backtest::capacity(scores))
                (figures::backtest::reliability(scores))
                @for table in tables(scores) { (parts::table(&table, "Each step was forecast from the traffic before it.")) }
            }
        }
    };
    document(PageKind::File, name, &body)
}
