//! Highlights, tooltips, details and drill-down on the flights, against plain SQL.

use provis::{Builder, Dashboard, Reply};
use serde_json::{Value, json};

use crate::support::plain::Plain;
use crate::support::{flights, rows};

const PLACED: &str = "ontime JOIN airports ON dest = iata";
/// January alone, to be quick.
const JANUARY: &str = "SELECT * FROM ontime WHERE date < '2013-02-01'";

fn open(builder: Builder) -> (Dashboard, Plain) {
    let plain = Plain::flights();
    let january = plain.batch(JANUARY);
    plain.set("ontime", &january);
    let builder = ["airports", "airlines"]
        .into_iter()
        .fold(builder, |builder, table| builder.table_file(table, flights(&format!("{table}.csv"))));
    (builder.table("ontime", [january]).open().unwrap_or_else(|error| panic!("{error}")), plain)
}

fn demo() -> (Dashboard, Plain) {
    open(Builder::from_file(flights("flights.toml")))
}

#[track_caller]
fn apply(dashboard: &mut Dashboard, event: Value) -> Reply {
    dashboard.apply(&event.to_string().parse().unwrap()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_view(dashboard: &Dashboard, view: &str, plain: &Plain, sql: &str) {
    let expected = plain.rows(sql);
    assert!(!expected.is_empty(), "{sql}");
    rows::assert_same(rows::of(&dashboard.view(view).unwrap()), expected, view);
}

/// The first column of a view's lit rows.
fn lit(dashboard: &Dashboard, view: &str) -> Vec<rows::Row> {
    let all = rows::of(&dashboard.view(view).unwrap());
    dashboard.highlighted(view).unwrap().unwrap().into_iter().map(|at| all[at][..1].to_vec()).collect()
}

#[test]
fn a_highlighting_view_keeps_its_rows_and_lights_those_that_selected_rows_feed() {
    let (mut dashboard, plain) = demo();
    assert_eq!(dashboard.highlighted("states").unwrap(), None);
    apply(&mut dashboard, json!({"do": "brush", "view": "delay", "x": [300, 2000]}));
    assert_view(
        &dashboard,
        "states",
        &plain,
        &format!("SELECT state, count(*), avg(dep_delay), avg(arr_delay) FROM {PLACED} GROUP BY 1"),
    );
    rows::assert_same(
        lit(&dashboard, "states"),
        plain.rows(&format!("SELECT DISTINCT state FROM {PLACED} WHERE dep_delay >= 300")),
        "lit",
    );
    apply(&mut dashboard, json!({"do": "pick", "view": "states", "keys": [{"state": "HI"}, {"state": "WY"}]}));
    assert_eq!(lit(&dashboard, "states"), [[json!("HI")]]);
}

#[test]
fn a_highlight_that_needs_tracing_lights_the_same_marks() {
    let (mut dashboard, plain) = open(Builder::from_toml(
        r#"view = [
            { name = "carriers", mark = "bar", sql = "SELECT carrier, count(*) AS n FROM ontime GROUP BY 1" },
            { name = "medians", mark = "bar", link = "highlight", sql = "SELECT dest, median(air_time) AS m FROM ontime GROUP BY 1 ORDER BY 2" },
            { name = "shares", mark = "bar", link = "highlight", sql = "SELECT dest, n * 1.0 / t AS p FROM (SELECT dest, count(*) AS n FROM ontime GROUP BY 1), (SELECT count(*) AS t FROM ontime)" },
            { name = "alone", link = "none", sql = "SELECT count(*) FROM ontime" },
            { name = "apart", sql = "SELECT count(*) FROM airlines" },
        ]"#,
    ));
    apply(&mut dashboard, json!({"do": "pick", "view": "carriers", "keys": [{"carrier": "VX"}]}));
    for view in ["medians", "shares"] {
        rows::assert_same(
            lit(&dashboard, view),
            plain.rows("SELECT DISTINCT dest FROM ontime WHERE carrier = 'VX'"),
            view,
        );
    }
    assert_view(&dashboard, "alone", &plain, "SELECT count(*) FROM ontime");
    assert_view(&dashboard, "apart", &plain, "SELECT count(*) FROM airlines");
}

#[test]
fn a_brush_on_aggregates_picks_the_marks_inside_at_that_moment() {
    let (mut dashboard, plain) = open(Builder::from_toml(
        r#"view = [
            { name = "origins", mark = "bar", sql = "SELECT origin, count(*) AS n FROM ontime GROUP BY 1" },
            { name = "means", mark = "point", sql = "SELECT avg(dep_delay) AS dep, avg(arr_delay) AS arr FROM ontime GROUP BY dest" },
        ]"#,
    ));
    apply(&mut dashboard, json!({"do": "pick", "view": "origins", "keys": [{"origin": "JFK"}]}));
    apply(&mut dashboard, json!({"do": "brush", "view": "means", "x": [5, 15], "y": [0, 10]}));
    apply(&mut dashboard, json!({"do": "clear", "view": "origins"}));
    let inside = "SELECT dest FROM ontime WHERE origin = 'JFK' GROUP BY 1 HAVING avg(dep_delay) >= 5 AND avg(dep_delay) < 15 AND avg(arr_delay) >= 0 AND avg(arr_delay) < 10";
    assert_view(
        &dashboard,
        "origins",
        &plain,
        &format!("SELECT origin, count(*) FROM ontime WHERE dest IN ({inside}) GROUP BY 1"),
    );

    // The grouping column is not selected, and still names a mark.
    apply(&mut dashboard, json!({"do": "pick", "view": "means", "keys": [{"dest": "BOS"}]}));
    assert_view(&dashboard, "origins", &plain, "SELECT origin, count(*) FROM ontime WHERE dest = 'BOS' GROUP BY 1");
    assert_eq!(dashboard.view("means").unwrap().num_columns(), 2);
}

#[test]
fn a_lasso_selects_rows_on_plain_axes_and_marks_on_aggregates() {
    let (mut dashboard, plain) = open(Builder::from_toml(
        r#"view = [
            { name = "count", sql = "SELECT count(*) FROM ontime" },
            { name = "rows", mark = "point", sql = "SELECT dep_delay, arr_delay FROM ontime" },
            { name = "means", mark = "point", sql = "SELECT avg(dep_delay) AS dep, avg(arr_delay) AS arr, dest FROM ontime GROUP BY dest" },
        ]"#,
    ));
    let triangle = json!([[0.5, 0.5], [30.25, 0.5], [0.5, 30.25]]);
    apply(&mut dashboard, json!({"do": "lasso", "view": "rows", "points": triangle}));
    assert_view(
        &dashboard,
        "count",
        &plain,
        "SELECT count(*) FROM ontime WHERE dep_delay > 0.5 AND arr_delay > 0.5 AND dep_delay + arr_delay < 30.75",
    );
    apply(&mut dashboard, json!({"do": "clear"}));
    apply(&mut dashboard, json!({"do": "lasso", "view": "means", "points": triangle}));
    let inside = "SELECT dest FROM ontime GROUP BY 1 HAVING avg(dep_delay) > 0.5 AND avg(arr_delay) > 0.5 AND avg(dep_delay) + avg(arr_delay) < 30.75";
    assert_view(&dashboard, "count", &plain, &format!("SELECT count(*) FROM ontime WHERE dest IN ({inside})"));
}

#[test]
fn tooltips_show_the_mark_as_it_is_filtered() {
    let (mut dashboard, plain) = demo();
    let mut tooltip = |view: &str, key: Value| {
        rows::of(&apply(&mut dashboard, json!({"do": "hover", "view": view, "key": key})).tooltip.unwrap())
    };
    assert_eq!(
        tooltip("states", json!({"state": "TX"})),
        plain.rows(&format!("SELECT count(DISTINCT iata) FROM {PLACED} WHERE state = 'TX'"))
    );
    assert_eq!(
        tooltip("delay", json!({"delay": null})),
        plain.rows("SELECT NULL, count(*) FROM ontime WHERE dep_delay IS NULL")
    );
    assert!(tooltip("delay", json!({"delay": 5})).is_empty());

    apply(&mut dashboard, json!({"do": "brush", "view": "delay", "x": [60, 120]}));
    let shown = apply(&mut dashboard, json!({"do": "hover", "view": "map", "key": {"state": "FL"}})).tooltip.unwrap();
    let expected = plain.rows(&format!(
        "SELECT avg(dep_delay), avg(arr_delay) FROM {PLACED} WHERE state = 'FL' AND dep_delay >= 60 AND dep_delay < 120"
    ));
    rows::assert_same(rows::of(&shown), expected, "tooltip");
}

#[test]
fn views_can_follow_what_is_hovered_and_selected() {
    let (mut dashboard, plain) = open(Builder::from_toml(
        r#"queries.by_dest = "SELECT dest, bin(avg(air_time), 1) AS minutes, count(*) AS n FROM ontime GROUP BY 1"
        view = [
            { name = "lengths", mark = "bar", tooltip = "SELECT n * 2 FROM hovered", sql = "SELECT bin(minutes, 100) AS b, count(*) AS n FROM by_dest GROUP BY 1" },
            { name = "under", sql = "SELECT count(*) FROM backward_trace(hovered, ontime)" },
            { name = "behind", sql = "SELECT dest FROM backward_trace(selected, by_dest)" },
            { name = "all", sql = "SELECT count(*) FROM selected" },
        ]"#,
    ));
    assert_eq!(rows::as_json(&dashboard.view("all").unwrap()), json!([[0]]));
    let between = |low, high| {
        format!("SELECT dest FROM ontime GROUP BY 1 HAVING avg(air_time) >= {low} AND avg(air_time) < {high}")
    };
    let tooltip = apply(&mut dashboard, json!({"do": "hover", "view": "lengths", "key": {"b": 300}})).tooltip.unwrap();
    assert_eq!(rows::of(&tooltip), plain.rows(&format!("SELECT 2 * count(*) FROM ({})", between(300, 400))));
    assert_view(
        &dashboard,
        "under",
        &plain,
        &format!("SELECT count(*) FROM ontime WHERE dest IN ({})", between(300, 400)),
    );
    apply(&mut dashboard, json!({"do": "hover", "view": "lengths"}));
    assert_eq!(rows::as_json(&dashboard.view("under").unwrap()), json!([[0]]));

    apply(&mut dashboard, json!({"do": "pick", "view": "lengths", "keys": [{"b": 200}]}));
    assert_view(&dashboard, "behind", &plain, &between(200, 300));
    assert_view(
        &dashboard,
        "all",
        &plain,
        &format!("SELECT count(*) FROM ontime WHERE dest IN ({})", between(200, 300)),
    );
}

#[test]
fn details_list_what_is_selected_and_their_rows_select_in_turn() {
    let (mut dashboard, plain) = demo();
    assert_eq!(dashboard.view("details").unwrap().num_rows(), 0);
    apply(&mut dashboard, json!({"do": "pick", "view": "map", "keys": [{"state": "CA"}]}));
    assert_view(
        &dashboard,
        "details",
        &plain,
        &format!("SELECT DISTINCT iata, city, name FROM {PLACED} WHERE state = 'CA'"),
    );
    apply(&mut dashboard, json!({"do": "sort", "view": "details", "by": "iata", "descending": true}));
    assert_eq!(rows::of(&dashboard.view("details").unwrap())[0][0], "SNA");

    apply(&mut dashboard, json!({"do": "pick", "view": "details", "keys": [{"iata": "SFO"}]}));
    assert_eq!(lit(&dashboard, "states"), [[json!("CA")]]);
    let shown = dashboard.query("SELECT iata FROM backward_trace(selected, airports)").unwrap();
    assert_eq!(rows::as_json(&shown), json!([["SFO"]]));
}

#[test]
fn show_rows_gives_each_tables_rows_under_the_other_selections() {
    let (mut dashboard, plain) = demo();
    apply(&mut dashboard, json!({"do": "brush", "view": "delay", "x": [120, 2000]}));
    let tables = apply(&mut dashboard, json!({"do": "show_rows", "view": "map", "key": {"state": "CA"}})).source_rows;
    assert_eq!(tables.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["ontime", "airports", "states"]);
    let late = format!("FROM {PLACED} WHERE state = 'CA' AND dep_delay >= 120");
    rows::assert_same(rows::of(&tables[0].1), plain.rows(&format!("SELECT ontime.* {late}")), "ontime");
    rows::assert_same(rows::of(&tables[1].1), plain.rows(&format!("SELECT DISTINCT airports.* {late}")), "airports");
    assert_eq!(tables[2].1.num_rows(), 1);
}

#[test]
fn drilling_regroups_a_marks_rows_stays_linked_and_comes_back() {
    let (mut dashboard, plain) = demo();
    let before = dashboard.view("map").unwrap();
    apply(&mut dashboard, json!({"do": "drill", "view": "map", "key": {"state": "CA"}, "by": "airports.city"}));
    assert_view(
        &dashboard,
        "map",
        &plain,
        &format!("SELECT city, count(*) FROM {PLACED} WHERE state = 'CA' GROUP BY 1"),
    );
    apply(&mut dashboard, json!({"do": "brush", "view": "delay", "x": [0, 60]}));
    apply(&mut dashboard, json!({"do": "drill", "view": "map", "key": {"city": "San Diego"}, "by": "carrier"}));
    let san_diego = format!("FROM {PLACED} WHERE state = 'CA' AND city = 'San Diego'");
    assert_view(
        &dashboard,
        "map",
        &plain,
        &format!("SELECT carrier, count(*) {san_diego} AND dep_delay >= 0 AND dep_delay < 60 GROUP BY 1"),
    );
    apply(&mut dashboard, json!({"do": "pick", "view": "map", "keys": [{"carrier": "UA"}]}));
    assert_view(
        &dashboard,
        "delay",
        &plain,
        &format!("SELECT bin(dep_delay, 10), count(*) {san_diego} AND carrier = 'UA' GROUP BY 1"),
    );
    apply(&mut dashboard, json!({"do": "drill_up", "view": "map", "level": 0}));
    apply(&mut dashboard, json!({"do": "clear"}));
    assert_eq!(dashboard.view("map").unwrap(), before);

    apply(&mut dashboard, json!({"do": "drill", "view": "states", "key": {"state": "TX"}, "by": "ontime.air_time"}));
    assert_view(
        &dashboard,
        "states",
        &plain,
        &format!(
            "SELECT bin(air_time, 5), avg(arr_delay), avg(dep_delay), count(*) FROM {PLACED} WHERE state = 'TX' GROUP BY 1"
        ),
    );
}

#[test]
fn every_view_of_the_demos_drills_by_every_column_that_it_offers() {
    for demo in ["flights.toml", "schedule.toml"] {
        let spec = provis_model::spec::Spec::read(&flights(demo)).unwrap();
        let sample = Plain::flights().batch("SELECT * FROM ontime WHERE dep_delay = 33");
        let tables = vec![("ontime".into(), provis_dashboard::TableInput::Arrow(sample.schema(), vec![sample]))];
        let mut dashboard =
            provis_dashboard::Dashboard::open(&spec, &provis_dashboard::Options { tables, ..Default::default() })
                .unwrap();
        for (at, view) in dashboard.snapshot().views.into_iter().enumerate() {
            let (name, result) = (view.spec.name.value.clone(), view.result.unwrap());
            let Some(row) = (0..result.marks.len()).find(|&row| {
                result.marks.slice(row..row + 1).unwrap().columns().iter().all(|values| values.null_count() == 0)
            }) else {
                continue;
            };
            for by in result.about.drillable.iter().filter(|_| !result.about.keys.is_empty()) {
                dashboard
                    .apply(
                        &provis_model::Action::Drill {
                            view: name.clone(),
                            key: result.key(row).unwrap(),
                            by: by.clone(),
                        }
                        .into(),
                    )
                    .unwrap_or_else(|error| panic!("{name} by {by}: {error}"));
                assert!(!dashboard.snapshot().views[at].result.as_ref().unwrap().marks.is_empty(), "{name} by {by}");
                dashboard.apply(&provis_model::Action::DrillUp { view: name.clone(), level: None }.into()).unwrap();
            }
        }
    }
}
