//! The report of `ebbd backtest`.

use super::layout::{bullets, labelled, page, section, table};
use crate::{
    export::backtest::{facts, headline, tables},
    monitor::{BacktestScores, LinkSnapshot},
};

pub fn backtest(scores: &BacktestScores, snapshot: &LinkSnapshot) -> String {
    let answer = [
        headline(&snapshot.settings().name, scores),
        labelled(facts(scores)),
        section("Take care", &bullets(&snapshot.backtest_warnings(scores))),
    ];
    page(answer.into_iter().chain(tables(scores).map(table)))
}
