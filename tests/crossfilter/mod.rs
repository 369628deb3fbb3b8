//! The rule that everything serves: a filtered view equals its own SQL run on the selected rows.

mod model;
mod tables;

use arrow::array::record_batch;
use arrow::datatypes as arrow_schema;
use fastrand::Rng;
use provis::{Builder, Event};
use serde_json::json;

use self::model::{Trial, View};
use crate::support::{rows, seeds};

const FACTS: &[&str] = &["facts"];
const PLACED: &str = "facts JOIN places ON destination = code";

fn flat_views() -> Vec<View> {
    let view = |name, sql| View::new(name, sql, "facts", FACTS);
    vec![
        view("whole", "SELECT bin(whole, 5) AS b, count(*) AS n, sum(real) AS s FROM facts GROUP BY 1").x("whole").key("b", "bin(whole, 5)"),
        view("odd", "SELECT bin(odd, 2.5) AS b, count(odd) AS n, avg(whole) AS m, sum(whole) AS s FROM facts GROUP BY 1").x("odd").key("b", "bin(odd, 2.5)"),
        view("kind", "SELECT kind, sum(odd) AS s, avg(odd) AS m, count(*) FILTER (WHERE whole > 0) AS up FROM facts GROUP BY 1").key("kind", "kind"),
        view("month", "SELECT bin(day, 'month') AS b, min(real) AS low, max(whole) AS high, min(kind) AS word FROM facts GROUP BY 1").x("day").key("b", "bin(day, 'month')"),
        view("total", "SELECT count(*) AS n, avg(real) AS m, var(real) AS v, stddev_pop(whole) AS d, sum(price) AS p, avg(price) AS q FROM facts"),
        view("grid", "SELECT bin(whole, 10) AS a, bin(real, 50) AS b, count(*) AS n FROM facts GROUP BY 1, 2").x("whole").y("real").key("a", "bin(whole, 10)"),
        View::new("part", "SELECT whole * 2 AS twice, sum(real + whole) AS s FROM facts WHERE kind <> 'a' GROUP BY 1", "(SELECT * FROM facts WHERE kind <> 'a') AS facts", FACTS)
            .x("whole * 2")
            .key("twice", "whole * 2"),
        view("middle", "SELECT kind, median(real) AS m, count(DISTINCT whole) AS d, max(odd) FILTER (WHERE NOT isnan(odd) AND abs(odd) < 99) AS high FROM facts GROUP BY 1").key("kind", "kind"),
        view("rows", "SELECT real, odd, id FROM facts").x("real").y("odd").key("id", "id"),
    ]
}

fn joined_views() -> Vec<View> {
    let placed = |name, sql| View::new(name, sql, PLACED, &["facts", "places"]);
    let flat = |name, sql| View::new(name, sql, "facts", FACTS);
    vec![
        flat("whole", "SELECT bin(whole, 5) AS b, count(*) AS n FROM facts GROUP BY 1").x("whole").key("b", "bin(whole, 5)"),
        placed("region", "SELECT region, count(*) AS n, min(real) AS low, max(height) AS high, sum(height) AS s FROM facts JOIN places ON destination = code GROUP BY 1").key("region", "region"),
        placed("height", "SELECT bin(height, 10) AS b, avg(real) AS m FROM facts JOIN places ON destination = code GROUP BY 1").x("height").key("b", "bin(height, 10)"),
        placed("by_place", "SELECT code, median(whole) AS m, count(DISTINCT kind) AS d FROM facts JOIN places ON destination = code GROUP BY 1").key("code", "code").through("places"),
        placed("counted_by_place", "SELECT kind, count(*) AS n FROM facts JOIN places ON destination = code GROUP BY 1").key("kind", "kind").through("places"),
        View::new("places", "SELECT height, count(*) AS n FROM places GROUP BY 1", "places", &["places"]).x("height").key("height", "height"),
        View::new(
            "roles",
            "SELECT o.region AS o, d.region AS d, count(*) AS n FROM facts JOIN places o ON origin = o.code JOIN places d ON destination = d.code GROUP BY 1, 2",
            "facts JOIN places o ON origin = o.code JOIN places d ON destination = d.code JOIN places ON places.id IN (o.id, d.id)",
            &["facts", "places"],
        )
        .key("o", "o.region"),
        View::new("outer", "SELECT region, sum(whole) AS s FROM facts LEFT JOIN places ON origin = code GROUP BY 1", "facts LEFT JOIN places ON origin = code", &["facts", "places"])
            .key("region", "region"),
        View::new("tags", "SELECT tag, count(*) AS n FROM facts JOIN tags USING (kind) GROUP BY 1", "facts JOIN tags USING (kind)", &["facts", "tags"]).key("tag", "tag"),
        flat("having", "SELECT kind, count(*) AS n FROM facts GROUP BY 1 HAVING count(*) > 12").key("kind", "kind"),
        flat("top", "SELECT bin(whole, 3) AS b, count(*) AS n FROM facts GROUP BY 1 ORDER BY n DESC, b LIMIT 3").x("whole").key("b", "bin(whole, 3)"),
        flat("percent", "SELECT b, 100.0 * n / total AS p FROM (SELECT bin(whole, 4) AS b, count(*) AS n FROM facts GROUP BY 1), (SELECT count(*) AS total FROM facts)")
            .x("whole")
            .key("b", "bin(whole, 4)"),
        flat("running", "SELECT bin(real, 40) AS b, sum(count(*)) OVER (ORDER BY bin(real, 40)) AS n FROM facts GROUP BY 1").x("real"),
        flat("nested", "SELECT b, max(n) AS n FROM (SELECT bin(day, 'week') AS b, kind, count(*) AS n FROM facts GROUP BY 1, 2) GROUP BY 1").x("day").key("b", "bin(day, 'week')"),
        flat("above_mean", "SELECT kind, count(*) AS n FROM facts WHERE whole > (SELECT avg(whole) FROM facts) GROUP BY 1"),
        View::new("named", "SELECT b, n, label FROM (SELECT bin(whole, 10) AS b, kind, count(*) AS n FROM facts GROUP BY 1, 2) JOIN (SELECT kind, min(tag) AS label FROM tags GROUP BY 1) USING (kind)", "facts JOIN tags USING (kind)", &["facts", "tags"])
            .x("whole")
            .key("b", "bin(whole, 10)"),
    ]
}

#[test]
fn flat_views_equal_plain_sql_after_any_events() {
    for seed in seeds(8) {
        let mut rng = Rng::with_seed(seed);
        let len = [0, 1, 40, 300][seed as usize % 4];
        Trial::new(vec![("facts", tables::facts(&mut rng, len, seed % 8 == 6))], flat_views()).run(&mut rng, 8, seed);
    }
}

/// Several blocks of rows, and more distinct values than a dimension has cells.
#[test]
fn a_large_table_equals_plain_sql_after_any_events() {
    for seed in seeds(1) {
        let mut rng = Rng::with_seed(seed);
        let mut views = flat_views();
        views.retain(|view| ["whole", "month", "total", "grid"].contains(&view.name));
        views.push(
            View::new("real", "SELECT bin(real, 25) AS b, count(*) AS n FROM facts GROUP BY 1", "facts", FACTS)
                .x("real"),
        );
        Trial::new(vec![("facts", tables::facts(&mut rng, 140_000, false))], views).run(&mut rng, 14, seed);
    }
}

#[test]
fn joined_and_layered_views_equal_plain_sql_after_any_events() {
    for seed in seeds(4) {
        let mut rng = Rng::with_seed(seed);
        let tables = vec![
            ("facts", tables::facts(&mut rng, 150, false)),
            ("places", tables::places(&mut rng)),
            ("tags", tables::tags()),
        ];
        Trial::new(tables, joined_views()).run(&mut rng, 9, seed);
    }
}

#[test]
fn a_sum_over_eighteen_orders_of_magnitude_does_not_drift() {
    let mut rng = Rng::with_seed(1);
    let positions: Vec<i32> = (0..400).collect();
    // Huge values lie to the right, so a brush that comes back left must lose every trace of them.
    let amounts: Vec<f64> = positions
        .iter()
        .map(|&at| (1.0 + rng.f64()) * if at < 50 { 1e-3 } else { 10_f64.powi(rng.i32(-3..15)) })
        .collect();
    let table = record_batch!(("at", Int32, positions), ("amount", Float64, amounts.clone())).unwrap();
    let spec = r#"view = [
        { name = "at", mark = "bar", sql = "SELECT bin(at, 10) AS b, count(*) AS n FROM t GROUP BY 1" },
        { name = "sum", sql = "SELECT sum(amount) AS s FROM t" },
    ]"#;
    for strategy in [provis_dashboard::Strategy::Delta, provis_dashboard::Strategy::Cube] {
        let mut dashboard = model::open(spec, &[("t", table.clone())], strategy);
        let (mut low, mut high) = (0, 400);
        for step in 0..10_000 {
            (low, high) = ((low + rng.i32(-9..=9)).clamp(0, 399), (high + rng.i32(-9..=9)).clamp(1, 400));
            // In small moves, so that deltas are used and not fresh sums.
            if step >= 9_900 {
                (low, high) = ((low - 20).max(0), (high - 20).max(50));
            }
            model::apply(&mut dashboard, &json!({"do": "brush", "view": "at", "x": [low, high]}));
            let inside = &amounts[low.min(high) as usize..low.max(high) as usize];
            let expected = (!inside.is_empty()).then(|| inside.iter().sum::<f64>());
            rows::assert_same(
                model::rows_of(&dashboard, 1),
                vec![vec![json!(expected)]],
                &format!("{strategy:?}, step {step}"),
            );
        }
        assert!(model::rows_of(&dashboard, 1)[0][0].as_f64().unwrap() < 1.0);
    }
}

#[test]
fn reversed_and_empty_brushes_work() {
    let table =
        record_batch!(("v", Float64, [Some(-3.0), Some(0.0), Some(2.0), Some(5.0), Some(f64::NAN), None])).unwrap();
    let spec = r#"view = [
        { name = "v", mark = "bar", sql = "SELECT bin(v, 5) AS b, count(*) AS n FROM t GROUP BY 1" },
        { name = "n", sql = "SELECT count(*) AS n FROM t" },
    ]"#;
    let mut dashboard = Builder::from_toml(spec).table("t", [table]).open().unwrap();
    let own = json!([[-5.0, 1], [0.0, 2], [5.0, 1], ["NaN", 1], [null, 1]]);
    for (low, high, count) in
        [(0.0, 5.0, 2), (5.0, 0.0, 2), (2.0, 2.0, 0), (f64::NEG_INFINITY, f64::INFINITY, 4), (1.0, 2.5, 1)]
    {
        dashboard.apply(&Event::brush("v", low, high)).unwrap();
        assert_eq!(rows::as_json(&dashboard.view("n").unwrap()), json!([[count]]));
        assert_eq!(rows::as_json(&dashboard.view("v").unwrap()), own);
    }
}
