//! Selections as sentences and SQL, widened, and carried over to other views and other data.

use arrow::array::AsArray;
use arrow::datatypes::Int64Type;
use fastrand::Rng;
use provis_dashboard::{Dashboard, Options};
use serde_json::{Value, json};

use crate::support::trips::{self, TABLES, Trips, VIEWS, apply, shown, view};
use crate::support::{rows, seeds};

fn sentence(dashboard: &Dashboard, name: &str) -> String {
    view(dashboard, name).wording.unwrap().sentence().to_owned()
}

#[test]
fn the_sql_of_any_selection_selects_its_rows_in_plain_sql_and_when_it_is_sent_back() {
    let trips = Trips::new(VIEWS);
    let mut dashboard = trips.open(&Options::default());
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        apply(&mut dashboard, &json!({"do": "clear"}));
        let mut events = vec![trips::any_selection(&mut rng)];
        let name = events[0]["view"].as_str().unwrap().to_owned();
        events.extend((0..6).map(|_| trips::any_selection(&mut rng)).filter(|event| event["view"] == name));
        let by = [json!(null), json!(["mode"]), json!(["town", "mode"])][rng.usize(..3)].clone();
        events.extend(
            (rng.bool() && (name != "modes" || !by.is_null())).then(|| json!({"do": "relax", "view": name, "by": by})),
        );
        events.iter().for_each(|event| drop(apply(&mut dashboard, event)));

        let (selected, sql) = (shown(&dashboard, "ids"), view(&dashboard, &name).wording.unwrap().sql().unwrap());
        let context = format!("seed {seed}: {}{sql}", trips::script(&events));
        if !sql.contains("in_polygon") {
            let reads = if name == "modes" { "km > 5" } else { "true" };
            let plain = format!("SELECT id FROM trips JOIN towns ON town = code WHERE {reads} AND ({sql})");
            rows::assert_same(selected.clone(), trips.plain.rows(&plain), &context);
        }
        apply(&mut dashboard, &json!({"do": "where", "view": name, "sql": sql}));
        rows::assert_same(shown(&dashboard, "ids"), selected, &context);
    }
}

#[test]
fn selections_read_as_sentences() {
    let mut dashboard = Trips::new(VIEWS).open(&Options::default());
    for (event, text, sql) in [
        (json!({"do": "brush", "view": "km", "x": [60, 0]}), "km from 0 to 60", "km >= 0 AND km < 60"),
        (
            json!({"do": "brush", "view": "km", "x": [90, 95], "add": true}),
            "km from 0 to 60, or km from 90 to 95",
            "(km >= 0 AND km < 60) OR (km >= 90 AND km < 95)",
        ),
        (json!({"do": "pick", "view": "km", "keys": [{"length": 20}]}), "km from 20 to 30", "bin(km, 10) = 20"),
        (
            json!({"do": "pick", "view": "modes", "keys": [{"mode": "bus"}, {"mode": "car"}, {"mode": null}]}),
            "mode is bus, car or missing",
            "mode IN ('bus', 'car') OR mode IS NULL",
        ),
        (
            json!({"do": "pick", "view": "cities", "keys": [{"city": "O'Fallon"}]}),
            "city is O'Fallon",
            "city = 'O''Fallon'",
        ),
        (
            json!({"do": "pick", "view": "days", "keys": [{"day": "2024-02-05"}]}),
            "day is 2024-02-05",
            "day = DATE '2024-02-05'",
        ),
        (
            json!({"do": "relax", "view": "days", "by": "month"}),
            "day in February 2024",
            "bin(day, 'month') = DATE '2024-02-01'",
        ),
    ] {
        apply(&mut dashboard, &event);
        let wording = view(&dashboard, event["view"].as_str().unwrap()).wording.unwrap();
        assert_eq!((wording.sentence(), wording.sql().as_deref()), (text, Some(sql)));
    }
}

#[test]
fn an_edited_condition_may_use_any_column_that_the_view_reads_and_a_bad_one_changes_nothing() {
    let trips = Trips::new(VIEWS);
    let mut dashboard = trips.open(&Options::default());
    let condition = "towns.STATE = 'IL' AND fare > (SELECT avg(fare) FROM trips) -- dear ones";
    apply(&mut dashboard, &json!({"do": "where", "view": "cities", "sql": condition}));
    trips.expect(&dashboard, condition);
    assert_eq!(view(&dashboard, "cities").picked.unwrap().len(), 2);
    for (sql, complaint) in [
        ("fares > 1", "did you mean `fare`"),
        ("true; DROP TABLE trips", "not valid SQL"),
        ("1 = 1) UNION SELECT (1", "not valid SQL"),
        ("sum(fare) > 1", "each row by itself"),
        ("random() < 0.5", "each row by itself"),
        ("km + 1", "boolean"),
    ] {
        let event = provis_model::Event::from_json(&json!({"do": "where", "view": "cities", "sql": sql})).unwrap();
        let error = dashboard.apply(&event).unwrap_err().to_string();
        assert!(error.to_lowercase().contains(&complaint.to_lowercase()), "{error}");
        trips.expect(&dashboard, condition);
    }
}

#[test]
fn repeated_relaxing_climbs_the_calendar_the_powers_of_ten_a_hierarchy_and_a_network() {
    let trips = Trips::new(&format!(
        "{VIEWS}[[view]]\nname = 'codes'\nsql = 'SELECT code, count(*) FROM trips JOIN towns ON town = code GROUP BY 1'\n\
         [[view]]\nname = 'rows'\nsql = 'SELECT id, day FROM trips'"
    ));
    let mut dashboard = trips.open(&Options::default());
    let day_of_9 = "day = (SELECT day FROM trips WHERE id = 9)";
    let ladders: [(&str, Value, &[&str]); 5] = [
        (
            "days",
            json!({"day": "2024-02-07"}),
            &[
                "day BETWEEN '2024-02-05' AND '2024-02-11'",
                "day BETWEEN '2024-02-01' AND '2024-02-29'",
                "day >= '2024-01-01'",
            ],
        ),
        ("rows", json!({"id": 9}), &[day_of_9]),
        ("km", json!({"length": 120}), &["km BETWEEN 100 AND 199", "true", "true"]),
        ("codes", json!({"code": "a"}), &["code = 'a'", "state = 'IL'"]),
        // The way from c to d is through a town with no trips.
        ("network", json!({"town": "b"}), &["town IN ('a', 'b', 'c')", "town IN ('a', 'b', 'c', 'd')"]),
    ];
    for (name, key, steps) in ladders {
        apply(&mut dashboard, &json!({"do": "pick", "view": name, "keys": [key]}));
        for condition in steps {
            apply(&mut dashboard, &json!({"do": "relax", "view": name}));
            trips.expect(&dashboard, condition);
        }
        apply(&mut dashboard, &json!({"do": "clear"}));
    }
    // It always starts from the pick, and a new pick is not widened.
    apply(&mut dashboard, &json!({"do": "pick", "view": "days", "keys": [{"day": "2024-02-07"}]}));
    for (by, condition) in [
        ("year", "day >= '2024-01-01'"),
        ("week", "day BETWEEN '2024-02-05' AND '2024-02-11'"),
        ("item", "day = '2024-02-07'"),
    ] {
        apply(&mut dashboard, &json!({"do": "relax", "view": "days", "by": by}));
        trips.expect(&dashboard, condition);
    }
    apply(&mut dashboard, &json!({"do": "relax", "view": "days", "by": "month"}));
    apply(&mut dashboard, &json!({"do": "pick", "view": "days", "keys": [{"day": "2024-02-07"}]}));
    trips.expect(&dashboard, "day = '2024-02-07'");
}

#[test]
fn all_with_the_same_stays_live_as_its_brush_moves() {
    let trips = Trips::new(VIEWS);
    let mut dashboard = trips.open(&Options::default());
    apply(&mut dashboard, &json!({"do": "brush", "view": "km", "x": [0, 3]}));
    apply(&mut dashboard, &json!({"do": "relax", "view": "km", "by": ["town", "mode"]}));
    for [low, high] in [[0, 6], [100, 104], [240, 249]] {
        apply(&mut dashboard, &json!({"do": "brush", "view": "km", "x": [low, high], "continues": true}));
        let pair = "town || coalesce(mode, '')";
        trips.expect(&dashboard, &format!("{pair} IN (SELECT {pair} FROM trips WHERE km >= {low} AND km < {high})"));
    }
    assert_eq!(sentence(&dashboard, "km"), "the same town and mode as where km from 240 to 249");
}

#[test]
fn widening_takes_only_the_selected_side_of_a_row_that_a_join_repeats() {
    let sql = "SELECT other, count(*) FROM trips JOIN roads ON town = one GROUP BY 1";
    let trips = Trips::new(&format!(
        "[[view]]\nname = 'v'\nsql = '{sql}'\nthrough = 'roads'\n[[view]]\nname = 'r'\nsql = 'SELECT * FROM roads'"
    ));
    let mut dashboard = trips.open(&Options::default());
    // Trips from c also go with the road to b, and so would bring in the road from a.
    apply(&mut dashboard, &json!({"do": "pick", "view": "v", "keys": [{"other": "x"}]}));
    apply(&mut dashboard, &json!({"do": "relax", "view": "v", "by": ["other"]}));
    assert_eq!(shown(&dashboard, "r"), [[json!("c"), json!("x")]]);
}

/// Plays events on a dashboard that is rewritten between them. Returns the last line after each rewriting.
fn across_edits(trips: &Trips, steps: &[(&str, &[Value])]) -> Vec<Value> {
    use std::io::{BufRead, Write};
    let write = |view: &str| trips.folder.write("d.toml", format!("{TABLES}[[view]]\nname = 'v'\n{view}"));
    write(steps[0].0);
    let mut command = trips.folder.command(&["play", "d.toml"]);
    let pipe = std::process::Stdio::piped;
    let mut child = crate::support::command::Running(command.stdin(pipe()).stdout(pipe()).spawn().unwrap());
    let (mut input, mut lines) =
        (child.0.stdin.take().unwrap(), std::io::BufReader::new(child.0.stdout.take().unwrap()).lines());
    lines.next().unwrap().unwrap();
    let step = |(view, events): &(&str, &[Value])| {
        write(view);
        let send = |event: &Value| {
            writeln!(input, "{event}").unwrap();
            serde_json::from_str::<Value>(&lines.next().unwrap().unwrap()).unwrap()
        };
        [json!({"do": "reload"})].iter().chain(*events).map(send).collect::<Vec<_>>().pop().unwrap()
    };
    steps.iter().map(step).collect()
}

#[test]
fn a_selection_follows_its_column_to_another_axis_and_is_kept_beside_a_view_that_no_longer_shows_it() {
    let trips = Trips::new("");
    let upright = "mark = 'bar'\nsql = 'SELECT bin(km, 10) AS x, count(*) AS n FROM trips GROUP BY 1'";
    let lying = "mark = 'point'\nsql = 'SELECT avg(fare) AS fare, bin(km, 25) AS span FROM trips GROUP BY 2'";
    let other = "mark = 'bar'\nsql = 'SELECT bin(fare, 10) AS x, count(*) AS n FROM trips GROUP BY 1'";
    let lines = across_edits(
        &trips,
        &[
            (upright, &[json!({"do": "brush", "view": "v", "x": [15, 60]})]),
            (lying, &[]),
            (other, &[]),
            (other, &[json!({"do": "brush", "view": "v (kept)", "x": [15, 90]})]),
            (upright, &[]),
            (other, &[json!({"do": "clear", "view": "v (kept)"})]),
            (other, &[json!({"do": "undo"})]),
        ],
    );
    let count = |condition: &str| trips.plain.rows(&format!("SELECT id FROM trips WHERE {condition}")).len();
    let [narrow, wide] = [60, 90].map(|high| count(&format!("km >= 15 AND km < {high}")));
    let selected = lines.iter().map(|line| line["views"]["ids"].as_array().unwrap().len());
    assert_eq!(Vec::from_iter(selected), [narrow, narrow, narrow, wide, wide, 300, wide]);
    let holder =
        |line: &Value| line["selections"].as_object().and_then(|all| all.keys().next().cloned()).unwrap_or_default();
    assert_eq!(Vec::from_iter(lines.iter().map(holder)), ["v", "v", "v (kept)", "v (kept)", "v", "", "v (kept)"]);
    let bars = lines[2]["views"]["v"].as_array().unwrap().iter().map(|bar| bar["n"].as_u64().unwrap());
    assert_eq!(bars.sum::<u64>() as usize, narrow, "it filters the view that it came from");
    assert!(lines[5]["views"].get("v (kept)").is_none());
}

#[test]
fn a_widened_selection_takes_in_new_rows() {
    let trips = Trips::new(VIEWS);
    let history = Some(provis_dashboard::history::History::default());
    let options = Options { history, ..Options::default() };
    let mut old = trips.open(&options);
    apply(&mut old, &json!({"do": "pick", "view": "days", "keys": [{"day": "2024-02-07"}]}));
    apply(&mut old, &json!({"do": "relax", "view": "days", "by": "month"}));
    trips
        .folder
        .write("trips.csv", trips.folder.read("trips.csv") + "900,2024-02-28,a,bus,1,1\n901,2024-03-28,a,bus,1,1\n");
    let mut new = trips.open(&options);
    new.resume(&old.snapshot()).and_then(|()| new.settle()).unwrap();
    assert_eq!(shown(&new, "ids"), [shown(&old, "ids"), vec![vec![json!(900)]]].concat());
}

#[test]
fn picked_bins_keep_their_rows_when_a_parameter_changes_their_width() {
    let menus = "[[control]]\nname = 'w'\nkind = 'menu'\nvalues = [10, 30]\n\
        [[control]]\nname = 'unit'\nkind = 'menu'\nvalues = ['month', 'week']\n";
    let views = VIEWS.replace("bin(km, 10)", "bin(km, $w)").replace("SELECT day,", "SELECT bin(day, $unit) AS day,");
    let trips = Trips::new(&format!("{menus}{views}"));
    let mut dashboard = trips.open(&Options::default());
    apply(&mut dashboard, &json!({"do": "pick", "view": "km", "keys": [{"length": 10}, {"length": 40}]}));
    apply(&mut dashboard, &json!({"do": "pick", "view": "days", "keys": [{"day": "2024-02-01"}]}));
    for (control, value) in [("w", json!(30)), ("unit", json!("week")), ("w", json!(10))] {
        apply(&mut dashboard, &json!({"do": "set", "control": control, "value": value}));
        trips.expect(&dashboard, "km / 10 IN (1, 4) AND day >= '2024-02-01' AND day < '2024-03-01'");
    }
    assert_eq!(sentence(&dashboard, "km"), "km from 10 to 20, or km from 40 to 50");
}

#[test]
fn a_condition_can_name_what_a_named_query_computes_and_is_refused_with_a_bare_date() {
    let view = "[queries]\nq = 'SELECT km * 2 AS twice, day FROM trips'\n\
        [[view]]\nname = 'v'\nmark = 'bar'\nsql = 'SELECT day, count(*) AS n FROM q GROUP BY 1'\n";
    let trips = Trips::new(view);
    let mut dashboard = trips.open(&Options::default());
    apply(&mut dashboard, &json!({"do": "where", "view": "v", "sql": "Twice = 60 OR twice > 480"}));
    trips.expect(&dashboard, "km = 30 OR km > 240");
    apply(&mut dashboard, &json!({"do": "relax", "view": "v", "by": ["twice"]}));
    trips.expect(&dashboard, "km = 30 OR km > 240");
    let bare = provis_model::Event::from_json(&json!({"do": "where", "view": "v", "sql": "day > 2024-01-01"}));
    assert!(dashboard.apply(&bare.unwrap()).err().unwrap().to_string().contains("'2024-01-01'"));
}

#[test]
fn controls_put_tenths_in_their_own_bins_and_take_a_value_inside_a_bin_for_the_bin() {
    let control = |name, kind, column, step| {
        format!("[[control]]\nname = '{name}'\nkind = '{kind}'\ncolumn = '{column}'\n{step}\n")
    };
    let controls = control("tenths", "slider", "km / 10.0", "step = 0.1")
        + &control("narrow", "range", "CAST(km / 10.0 AS FLOAT)", "")
        + &control("month", "slider", "day", "step = 'month'");
    let trips = Trips::new(&controls);
    let mut dashboard = trips.open(&Options::default());
    let mut check = |control: &str, value: Value, condition: &str| {
        apply(&mut dashboard, &json!({"do": "clear"}));
        apply(&mut dashboard, &json!({"do": "set", "control": control, "value": value}));
        trips.expect(&dashboard, condition);
    };
    for row in trips.plain.batch("SELECT DISTINCT km FROM trips WHERE km < 40").column(0).as_primitive::<Int64Type>() {
        let (km, tenths) = (row.unwrap(), |km: i64| km as f64 / 10.0);
        check("tenths", json!(tenths(km)), &format!("km = {km}"));
        check("narrow", json!([tenths(km), tenths(km + 1)]), &format!("km = {km}"));
    }
    check("month", json!("2024-02-15"), "day >= '2024-02-01' AND day < '2024-03-01'");
}
