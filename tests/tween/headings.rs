//! The SQL that a column's menu writes.

use std::sync::Arc;

use arrow::array::record_batch;
use arrow::datatypes as arrow_schema;
use provis_lineage::Cancel;
use provis_model::spec::Placed;
use provis_tween::{Comparison, Outcome, Rewrite, Session};
use serde_json::{Value, json};

use crate::support::rows;

const HOSTILE: [&str; 4] = [r"a\'b", "'' OR 1=1 --", "x\"y\nz", "plain"];

fn session() -> Session {
    let table = record_batch!(
        ("a \"name\"", Utf8, HOSTILE.to_vec()),
        ("order", Utf8, ["p", "p", "q", "q"]),
        ("n", Int64, [1, 2, 3, 4])
    );
    super::session(&[("t", table.unwrap())])
}

#[track_caller]
fn run(session: &mut Session, sql: &str) -> Arc<Outcome> {
    session.run(&Placed::alone("sql", sql), &Cancel::default()).unwrap_or_else(|error| panic!("{sql}\n{error}"))
}

fn values(outcome: &Outcome) -> Value {
    rows::as_json(&outcome.rows.to_batch().unwrap())
}

#[test]
fn sorting_filtering_grouping_and_pivoting_build_on_one_another() {
    let mut session = session();
    let mut outcome = run(&mut session, "SELECT \"order\", n % 2 AS odd, n FROM t");
    for (column, rewrite, expected) in [
        (2, Rewrite::Sort { descending: true }, json!([["q", 0, 4], ["q", 1, 3], ["p", 0, 2], ["p", 1, 1]])),
        (2, Rewrite::Filter(Comparison::Above, json!(1)), json!([["q", 0, 4], ["q", 1, 3], ["p", 0, 2]])),
        (1, Rewrite::Group { mean_of: Some(2) }, json!([[0, 2, 3.0], [1, 1, 3.0]])),
        (0, Rewrite::SplitBy("order".into()), json!([[0, "p", 1, 2.0], [0, "q", 1, 4.0], [1, "q", 1, 3.0]])),
        (3, Rewrite::Filter(Comparison::AtMost, json!(3)), json!([[0, "p", 1, 2.0], [1, "q", 1, 3.0]])),
        (2, Rewrite::Hide, json!([[0, "p", 2.0], [1, "q", 3.0]])),
        (1, Rewrite::Pivot { by: None }, json!([[0, 2.0, null], [1, null, 3.0]])),
        (1, Rewrite::Filter(Comparison::Equal, Value::Null), json!([[1, null, 3.0]])),
    ] {
        outcome = run(&mut session, &outcome.rewritten(column, &rewrite));
        assert_eq!(values(&outcome), expected, "{}", outcome.sql);
    }
}

#[test]
fn a_value_stays_text_however_often_the_query_is_rewritten() {
    let mut session = session();
    for (at, value) in HOSTILE.into_iter().enumerate() {
        let mut outcome = run(&mut session, "SELECT * FROM t");
        for rewrite in
            [Rewrite::Filter(Comparison::Equal, value.into()), Rewrite::Sort { descending: false }, Rewrite::Hide]
        {
            outcome = run(&mut session, &outcome.rewritten(0, &rewrite));
        }
        assert_eq!(values(&outcome), json!([[if at < 2 { "p" } else { "q" }, at + 1]]), "{}", outcome.sql);
    }
}

#[test]
fn everything_on_offer_writes_a_query_that_runs_and_tweens() {
    let mut session = session();
    for sql in [
        "SELECT * FROM t WHERE n = 1 OR n > 2 ORDER BY 3 DESC LIMIT 3; -- the rest",
        "SELECT DISTINCT \"order\", n > 2 FROM t ORDER BY 1",
        "WITH u AS (SELECT * FROM t) SELECT \"order\" AS o, n % 2, count(*), sum(n) FROM u GROUP BY o, 2 HAVING sum(n) > 1 ORDER BY 4",
        "SELECT n, rank() OVER (ORDER BY n) AS place FROM t",
        "SELECT n, \"order\" FROM t UNION ALL SELECT 9, 'r'",
        "SELECT * FROM (SELECT \"order\", n FROM t) PIVOT (count(*) FOR \"order\" IN ('p', 'q'))",
        "SELECT a.n, b.\"order\" FROM t a JOIN t b ON a.n = b.n + 1",
        "SELECT max(n) FROM t",
    ] {
        let outcome = run(&mut session, sql);
        for (column, value) in rows::of(&outcome.rows.slice(0..1).unwrap()).concat().into_iter().enumerate() {
            let offered =
                outcome.heading(column).menus.into_iter().flat_map(|(_, entries)| entries).map(|(_, rewrite)| rewrite);
            for rewrite in
                offered.chain([Rewrite::Sort { descending: true }, Rewrite::Filter(Comparison::Equal, value)])
            {
                let next = run(&mut session, &outcome.rewritten(column, &rewrite));
                assert!(session.tween(10).unwrap().is_some() && !next.rows.is_empty(), "{}", next.sql);
            }
        }
    }
}
