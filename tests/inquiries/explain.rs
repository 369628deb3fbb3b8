//! Causes that are planted are found, chance is not, and every figure is plain SQL's.

use fastrand::Rng;
use provis::{Builder, Cancel};

use super::*;
use crate::support::plain::Plain;
use crate::support::seeds;

const ROWS: &str = "ontime JOIN airports ON dest = iata";

/// The flights, with `changed` in place of their table, by day.
fn by_day(plain: &Plain, changed: &str) -> provis::Dashboard {
    plain.set("ontime", &plain.batch(changed));
    let toml = view_of("days", &format!("SELECT date AS day, avg(dep_delay) AS mean FROM {ROWS} GROUP BY 1"));
    let tables = ["ontime", "airports"].map(|name| (name, plain.batch(&format!("SELECT * FROM {name}"))));
    tables.into_iter().fold(Builder::from_toml(&toml), |own, (name, rows)| own.table(name, [rows])).open().unwrap()
}

fn explain(dashboard: &provis::Dashboard, day: &str, too: &str) -> provis::Answer {
    let event = json!({"do": "explain", "view": "days", "keys": [{"day": day}], "column": "mean", "too": too});
    dashboard.ask(&event.to_string().parse().unwrap(), &Cancel::default()).unwrap()
}

fn number(plain: &Plain, sql: &str) -> f64 {
    plain.rows(sql)[0][0].as_f64().unwrap()
}

#[test]
fn causes_that_are_planted_in_the_flights_are_ranked_first() {
    let (plain, mut cases) = (Plain::flights(), Vec::<(String, String, i32)>::new());
    // A day that is late already has a real cause, which may rightly come first.
    let days = plain.rows("SELECT date FROM ontime GROUP BY 1 HAVING avg(dep_delay) < 20 ORDER BY 1");
    for seed in seeds(20) {
        let mut rng = Rng::with_seed(seed);
        let free = std::iter::repeat_with(|| days[rng.usize(..days.len())][0].as_str().unwrap());
        let day = free.into_iter().find(|day| cases.iter().all(|(own, ..)| own != day)).unwrap();
        // Any that has from 30 to 250 of the day's flights.
        let common = |keys: &str| {
            plain.rows(&format!("SELECT {keys} FROM {ROWS} WHERE date = '{day}' GROUP BY ALL HAVING count(dep_delay) BETWEEN 30 AND 250 ORDER BY {keys}"))
        };
        let mut any = |keys| rng.choice(common(keys)).unwrap();
        let cause = match (seed % 3, any("carrier, origin"), any("floor(distance / 400.0) * 400"), any("state")) {
            (0, pair, ..) => format!("carrier = {} AND origin = {}", pair[0], pair[1]),
            (1, _, start, _) => format!("distance >= {0} AND distance < {0} + 400", start[0]),
            (.., state) => format!("state = {}", state[0]),
        };
        cases.push((day.to_owned(), cause.replace('"', "'"), rng.i32(45..120) * if seed % 5 == 4 { -1 } else { 1 }));
    }
    let shifts: String =
        cases.iter().map(|(day, cause, by)| format!(" WHEN date = '{day}' AND {cause} THEN {by}")).collect();
    let changed = format!(
        "SELECT ontime.* REPLACE (dep_delay + CASE{shifts} ELSE 0 END AS dep_delay) FROM ontime LEFT JOIN airports ON dest = iata"
    );
    let (dashboard, mut missed) = (by_day(&plain, &changed), Vec::new());
    for (day, cause, by) in &cases {
        let found = explain(&dashboard, day, if *by > 0 { "high" } else { "low" }).explanations;
        let of_day = |what: &str, test: &str| {
            number(&plain, &format!("SELECT {what} FROM {ROWS} WHERE date = '{day}' AND {test}"))
        };
        for own in &found {
            let sql = &own.condition;
            assert!(!sql.contains("dep_delay") && !sql.contains("date"), "{sql}");
            let expected = [
                of_day("count(*)", sql),
                of_day("avg(dep_delay)", "true"),
                of_day("avg(dep_delay)", &format!("({sql}) IS NOT TRUE")),
            ];
            rows::assert_same(
                vec![[own.rows as f64, own.before, own.after].map(Value::from).into()],
                vec![expected.map(Value::from).into()],
                sql,
            );
        }
        let first = found.first().map_or("false", |own| &own.condition);
        let [both, either] =
            ["AND", "OR"].map(|joint| of_day("count(dep_delay)", &format!("(({first}) {joint} ({cause}))")));
        missed.extend((both < 0.95 * either).then(|| format!("{day}: {cause}, not {first}")));
    }
    assert!(missed.len() * 10 <= cases.len(), "{missed:#?}");
}

#[test]
fn shuffled_delays_have_no_explanation_that_can_be_believed() {
    let plain = Plain::flights();
    for seed in seeds(2) {
        let flights = plain.batch("SELECT * FROM ontime");
        let mut order = Vec::from_iter(0..flights.num_rows() as u32);
        Rng::with_seed(seed).shuffle(&mut order);
        let (mut columns, at) = (flights.columns().to_vec(), flights.schema().index_of("dep_delay").unwrap());
        columns[at] = arrow::compute::take(&columns[at], &arrow::array::UInt32Array::from(order), None).unwrap();
        plain.set("ontime", &arrow::array::RecordBatch::try_new(flights.schema(), columns).unwrap());
        let dashboard = by_day(&plain, "SELECT * FROM ontime");
        for (too, order) in [("high", "DESC"), ("low", "ASC")] {
            for day in
                plain.rows(&format!("SELECT date FROM {ROWS} GROUP BY 1 ORDER BY avg(dep_delay) {order} LIMIT 3"))
            {
                let answer = explain(&dashboard, day[0].as_str().unwrap(), too);
                assert!(
                    answer.explanations.is_empty() && answer.summary.contains("Nothing short explains"),
                    "{}",
                    answer.json
                );
            }
        }
    }
}

/// Sales over eight weeks. In the third, tea in the north cost too much. In the fourth, there were many more sales at one
/// shop, and in the sixth there were none at another.
fn weeks(views: &str) -> (Folder, Plain, Dashboard) {
    let (folder, plain, mut rng, mut text) =
        (Folder::new(), Plain::new(), Rng::with_seed(3), String::from("week,kind,shop,price,cost\n"));
    for at in 0..8400 {
        let (week, shop) = if at < 8000 { (at % 8, rng.u8(..10)) } else { (3, 7) };
        let kind = ["tea", "coffee", "it's", ""][rng.usize(..4)];
        let price = rng.f64() * 20.0 + if (week, kind, shop < 3) == (2, "tea", true) { 90.0 } else { 0.0 };
        text.extend(((week, shop) != (5, 4)).then(|| format!("{week},{kind},s{shop},{price:.2},{}\n", rng.u8(1..9))));
    }
    let shops: String = (0..10).map(|shop| format!("s{shop},{}\n", if shop < 3 { "north" } else { "south" })).collect();
    let tables = "tables = { sales = 'sales.csv', shops = 'shops.csv' }\n";
    folder
        .write("sales.csv", text)
        .write("shops.csv", format!("shop,zone\n{shops}"))
        .write("d.toml", format!("{tables}{views}"));
    ["sales", "shops"].into_iter().for_each(|table| plain.set_csv(table, &folder.path(&format!("{table}.csv"))));
    let dashboard =
        Dashboard::open(&provis_model::spec::Spec::read(&folder.path("d.toml")).unwrap(), &Options::default()).unwrap();
    (folder, plain, dashboard)
}

#[test]
fn every_kind_of_aggregate_is_explained_under_selections_with_the_figures_of_plain_sql() {
    let (dear, from) = ("kind = 'tea' AND zone = 'north'", "FROM sales JOIN shops USING (shop)");
    let cases = [
        ("avg(price)", 2, "high", dear),
        ("sum(price)", 2, "high", dear),
        ("max(price)", 2, "high", dear),
        ("stddev(price)", 2, "high", dear),
        ("round(100 * sum(price) / sum(cost), 1)", 2, "high", dear),
        ("-avg(price)", 2, "low", dear),
        ("count(*) FILTER (WHERE price > 50)", 2, "high", dear),
        ("avg(price) / sum(avg(price)) OVER ()", 2, "high", dear),
        ("count(*)", 3, "high", "sales.shop = 's7'"),
        ("count(*)", 5, "low", "sales.shop = 's4'"),
    ];
    let views = cases.iter().enumerate().map(|(at, (measure, ..))| {
        view_of(&format!("v{at}"), &format!("SELECT week, {measure} AS v {from} GROUP BY 1"))
    });
    let (_folder, plain, mut dashboard) =
        weeks(&(views.collect::<String>() + &view_of("costs", "SELECT cost, count(*) FROM sales GROUP BY 1")));
    apply(&mut dashboard, &json!({"do": "where", "view": "costs", "sql": "cost > 1"}));
    for (at, (measure, week, too, cause)) in cases.into_iter().enumerate() {
        let answer = ask(
            &mut dashboard,
            json!({"do": "explain", "view": format!("v{at}"), "keys": [{"week": week}], "too": too}),
        );
        assert_eq!(answer["explanations"][0]["where"], cause, "{measure}: {answer:#}");
        for own in ["explanations", "doubtful"].iter().flat_map(|list| answer[list].as_array().unwrap()) {
            let sql = own["where"].as_str().unwrap();
            let view = |test: &str| {
                format!("SELECT week, {measure} AS v {from} WHERE cost > 1 AND ({test}) IS NOT TRUE GROUP BY 1")
            };
            let figure = |what: &str, test: &str, is: &str| {
                plain.rows(&format!("SELECT {what} FROM ({}) WHERE week {is} {week}", view(test))).remove(0)
            };
            let expected = [
                ("avg(v)", "false", "="),
                ("avg(v)", sql, "="),
                ("median(CAST(v AS DOUBLE))", "false", "<>"),
                ("median(CAST(v AS DOUBLE))", sql, "<>"),
            ];
            let given = ["before", "after", "usual_before", "usual_after"].map(|name| own[name].clone());
            rows::assert_same(
                vec![given.into()],
                vec![expected.map(|(what, test, is)| figure(what, test, is)).concat()],
                &format!("{measure}: {sql}"),
            );
            let without = ask(&mut dashboard, json!({"do": "without", "view": format!("v{at}"), "where": sql}));
            let without =
                without["without"].as_array().unwrap().iter().map(|row| vec![row["week"].clone(), row["v"].clone()]);
            rows::assert_same(without.collect(), plain.rows(&view(sql)), sql);
        }
    }
}

#[test]
fn normal_marks_can_be_named_an_explanation_selects_its_rows_and_bad_questions_are_refused() {
    let means = view_of("weeks", "SELECT week, avg(price) AS v FROM sales JOIN shops USING (shop) GROUP BY 1");
    let (folder, plain, mut dashboard) = weeks(&(means + &view_of("all", "SELECT count(*) AS n FROM sales")));
    let event = json!({"do": "explain", "view": "weeks", "keys": [{"week": 2}], "normal": [{"week": 0}], "too": "high", "ignore": ["zone"]});
    let best = ask(&mut dashboard, event.clone())["explanations"][0].take();
    assert_eq!(best["where"], "kind = 'tea' AND sales.shop IN ('s0', 's1', 's2')");
    rows::assert_same(
        vec![vec![best["usual_before"].clone()]],
        plain.rows("SELECT avg(price) FROM sales WHERE week = 0"),
        "usual",
    );
    apply(&mut dashboard, &best["select"]);
    assert_eq!(shown(&dashboard, "all"), plain.rows("SELECT count(*) FROM sales WHERE kind = 'tea' AND shop < 's3'"));
    for (field, value, says) in [
        ("keys", json!([{"week": 9}]), "shows no value"),
        ("keys", json!([]), "wrong form"),
        ("normal", json!([{"week": 2}]), "no normal mark"),
        ("column", json!("week"), "not an aggregate"),
        ("too", json!("big"), "\"high\" or \"low\""),
        ("ignore", json!(["zne"]), "`zone`"),
    ] {
        let mut event = event.clone();
        event[field] = value;
        folder.run_with_input(&["play", "d.toml"], &event.to_string()).fails_saying(&[says]);
    }

    let (library, cancel) = (provis::Dashboard::open(folder.path("d.toml")).unwrap(), Cancel::default());
    let event = event.to_string().parse().unwrap();
    assert_eq!(library.ask(&event, &cancel).unwrap().explanations[0].condition, best["where"]);
    cancel.cancel();
    assert!(library.ask(&event, &cancel).unwrap_err().to_string().contains("cancelled"));
}
