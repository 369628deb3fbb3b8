//! Controls as selections and as parameters, and their scent.

use provis_dashboard::{Dashboard, Options};
use serde_json::{Value, json};

use crate::support::rows::{self, Row};
use crate::support::trips::{self, Trips, apply, shown, view};

const SELECTING: &str = r#"
[[control]]
name = "tens"
kind = "slider"
column = "km"
step = 10
play = true

[[control]]
name = "when"
kind = "range"
column = "day"
step = "month"
scent_as = "line"

[[control]]
name = "modes"
kind = "list"
column = "mode"
scent_as = "color"

[[control]]
name = "dear"
kind = "checkbox"
column = "fare > 50"

[[control]]
name = "state"
kind = "menu"
column = "state"
from = "trips JOIN towns ON town = code"
scent_as = "icon"

[[control]]
name = "city"
kind = "search"
column = "city"
from = "trips JOIN towns ON town = code"
scent_as = "opacity"
"#;

fn set(control: &str, value: Value) -> Value {
    json!({"do": "set", "control": control, "value": value})
}

fn scent(dashboard: &Dashboard, name: &str) -> Vec<Row> {
    let choices = view(dashboard, name).choices().unwrap().into_iter();
    choices.filter(|(_, amount)| *amount > 0).map(|(choice, amount)| vec![choice, amount.into()]).collect()
}

#[test]
fn each_control_selects_and_shows_what_its_choices_lead_to_under_the_others() {
    let trips = Trips::new(SELECTING);
    let mut dashboard = trips.open(&Options::default());
    let controls = [
        (
            "when",
            json!(["2023-02-01", "2024-03-01"]),
            "bin(day, 'month')",
            "day >= '2023-02-01' AND day < '2024-03-01'",
        ),
        ("modes", json!(["bus", "car", null]), "mode", "(mode IN ('bus', 'car') OR mode IS NULL)"),
        ("dear", json!(true), "fare > 50", "fare > 50"),
        ("state", json!("MO"), "state", "state = 'MO'"),
        ("city", json!("o'f"), "city", "city = 'O''Fallon'"),
    ];
    for count in 1..=controls.len() {
        apply(&mut dashboard, &set(controls[count - 1].0, controls[count - 1].1.clone()));
        let all_but = |name: &str| {
            Vec::from_iter(controls[..count].iter().filter(|own| own.0 != name).map(|own| own.3).chain(["true"]))
                .join(" AND ")
        };
        trips.expect(&dashboard, &all_but(""));
        for (name, key) in controls.iter().map(|own| (own.0, own.2)).chain([("tens", "bin(km, 10)")]) {
            let sql = format!(
                "SELECT {key}, count(*) FROM trips JOIN towns ON town = code WHERE {} GROUP BY 1",
                all_but(name)
            );
            rows::assert_same(scent(&dashboard, name), trips.plain.rows(&sql), &sql);
        }
    }
    apply(&mut dashboard, &json!({"do": "clear"}));
    for (by, condition) in [(1, "km < 10"), (2, "km BETWEEN 20 AND 29"), (-3, "km >= 240")] {
        apply(&mut dashboard, &json!({"do": "step", "control": "tens", "by": by}));
        trips.expect(&dashboard, condition);
    }
}

const PARAMETERS: &str = r#"
[queries]
some = "SELECT * FROM trips WHERE mode IN ($modes) AND fare >= $fare_low AND fare < $fare_high AND (km > 100 OR NOT $far)"

[[control]]
name = "width"
kind = "menu"
values = [50, 10, 0]
scent = "visits"

[[control]]
name = "modes"
kind = "list"
column = "mode"
parameter = true

[[control]]
name = "fare"
kind = "range"
range = [0, 90]
step = 10

[[control]]
name = "far"
kind = "checkbox"

[[control]]
name = "word"
kind = "search"

[[view]]
name = "km"
mark = "bar"
sql = "SELECT bin(km, $width) AS km, count(*) AS n FROM some GROUP BY 1"

[[view]]
name = "echo"
sql = "SELECT $word AS word, '$word' AS plain"
"#;

#[test]
fn parameters_reach_views_and_named_queries_and_the_selections_on_those_stay() {
    let trips = Trips::new(PARAMETERS);
    let mut dashboard = trips.open(&Options::default());
    apply(&mut dashboard, &json!({"do": "brush", "view": "km", "x": [50, 200]}));
    for (event, width, condition) in [
        (set("far", json!(false)), 50, "mode IS NOT NULL"),
        (set("width", json!(10)), 10, "mode IS NOT NULL"),
        (set("modes", json!(["bus", "it''s \\' odd"])), 10, "mode <> 'car'"),
        (set("fare", json!([70, 20])), 10, "mode <> 'car' AND fare >= 20 AND fare < 70"),
        (set("far", json!(true)), 10, "mode <> 'car' AND fare >= 20 AND fare < 70 AND km > 100"),
        (json!({"do": "clear", "view": "width"}), 50, "mode <> 'car' AND fare >= 20 AND fare < 70 AND km > 100"),
        (json!({"do": "goto", "state": 3}), 10, "mode <> 'car'"),
    ] {
        apply(&mut dashboard, &event);
        let sql = format!("SELECT bin(km, {width}), count(*) FROM trips WHERE {condition} GROUP BY 1");
        rows::assert_same(shown(&dashboard, "km"), trips.plain.rows(&sql), &sql);
        trips.expect(&dashboard, &format!("{condition} AND km >= 50 AND km < 200"));
    }
    assert_eq!(scent(&dashboard, "width"), [[json!(50), json!(1)], [json!(10), json!(1)]]);
    apply(&mut dashboard, &json!({"do": "clear"}));
    assert_eq!(shown(&dashboard, "km")[1][0], 10, "clearing selections leaves parameters");

    let error = dashboard.apply(&provis_model::Event::from_json(&set("width", json!(0))).unwrap()).unwrap_err();
    assert!(error.message().contains("other than zero"), "{error}");
    assert_eq!(shown(&dashboard, "km")[1][0], 10, "a value that breaks a view is refused");
}

#[test]
fn a_parameter_is_a_value_whatever_it_holds() {
    let mut dashboard = Trips::new(PARAMETERS).open(&Options::default());
    for word in ["'; DROP TABLE trips; --", "a''b", "\\", "\\'", "$far", "\" OR 1 = 1 /*"] {
        apply(&mut dashboard, &set("word", word.into()));
        assert_eq!(shown(&dashboard, "echo"), [[json!(word), json!("$word")]]);
    }
}

#[test]
fn a_control_that_cannot_work_says_where_and_why() {
    for (control, complaints) in [
        ("kind = 'dial'\ncolumn = 'km'", &["d.toml:18", "`dial`"][..]),
        ("kind = 'slider'\ncolumn = 'kms'", &["d.toml:19", "did you mean `km`"]),
        ("kind = 'range'\ncolumn = 'mode'", &["d.toml:19", "numbers or times"]),
        ("kind = 'checkbox'\ncolumn = 'km'", &["a condition"]),
        ("kind = 'slider'\ncolumn = 'km'\nvalue = 'far'", &["d.toml:20", "not a number"]),
        ("kind = 'menu'\nvalues = [1, 'a']", &["d.toml:19", "cannot be choices"]),
        ("kind = 'slider'\nrange = [0, 1e9]", &["d.toml:19", "at most 10000"]),
        ("kind = 'menu'\nvalues = [1]\n[[view]]\nname = 'v'\nsql = 'SELECT $d'", &["d.toml:22", "`$d`", "`$c`"]),
    ] {
        let trips = Trips::new(&format!("[[control]]\nname = 'c'\n{control}"));
        trips.folder.run(&["play", "d.toml"]).fails_saying(complaints);
    }
    let script = trips::script(&[set("when", json!(5))]);
    Trips::new(SELECTING).folder.run_with_input(&["play", "d.toml"], &script).fails_saying(&["input:1", "two ends"]);
}

#[test]
fn play_prints_each_controls_value_and_scent_and_render_draws_them_with_a_legend() {
    let trips = Trips::new(SELECTING);
    let line = trips.play(&[set("dear", json!(true))]).pop().unwrap();
    let count =
        |condition: &str| trips.plain.rows(&format!("SELECT count(*) FROM trips WHERE {condition}"))[0][0].clone();
    let choices = json!([{"value": false, "rows": count("fare <= 50")}, {"value": true, "rows": count("fare > 50")}]);
    assert_eq!(line["controls"]["dear"], json!({"value": true, "choices": choices}));
    assert_eq!(line["selections"]["dear"]["text"], "fare > 50");
    assert_eq!(Vec::from_iter(line["views"].as_object().unwrap().keys()), ["ids"]);

    trips.folder.run(&["render", "d.toml", "-o", "d.svg"]).succeeds();
    let most = &trips.plain.rows("SELECT count(*) FROM trips GROUP BY mode ORDER BY 1 DESC")[0][0];
    assert!(trips.folder.read("d.svg").contains(&format!(">0 to {most} rows<")));
}
