//! In a what-if, every view equals its own SQL on the supposed table, and afterwards all is as it was.

use fastrand::Rng;
use provis_model::snapshot::Path;

use super::*;
use crate::support::seeds;
use crate::support::trips::{any_selection, view};

#[test]
fn every_view_equals_its_sql_on_the_supposed_rows() {
    let linked = |link: &str| {
        view_of(link, "SELECT town, sum(km) AS km, max(fare) AS fare FROM trips GROUP BY 1")
            + &format!("link = '{link}'\n")
    };
    let trips = Trips::new(&[VIEWS, &linked("highlight"), &linked("none")].concat());
    let (mut dashboard, plain) = (trips.open(&Options::default()), &trips.plain);
    plain.set("actual", &plain.batch("SELECT * FROM trips"));
    let views = dashboard.snapshot().spec.views.clone();
    for seed in seeds(12) {
        let mut rng = Rng::with_seed(seed);
        [json!({"do": "what_if"}), json!({"do": "clear"}), any_selection(&mut rng)]
            .iter()
            .for_each(|event| drop(apply(&mut dashboard, event)));
        let before = Vec::from_iter(views.iter().map(|own| shown(&dashboard, &own.name)));
        let ids = Vec::from_iter(shown(&dashboard, "ids").iter().map(|row| row[0].to_string()).chain(["-1".into()]))
            .join(", ");
        let (column, by) = (["km", "fare"][rng.usize(..2)], [0.5, -2.0, 0.0][rng.usize(..3)]);
        let scaled = format!(
            "* REPLACE (CASE WHEN id IN ({ids}) THEN {column} * CAST({by} AS DOUBLE) ELSE {column} END AS {column}) FROM actual"
        );
        for (event, table) in [
            (json!({"do": "what_if", "leave_out": true}), format!("* FROM actual WHERE id NOT IN ({ids})")),
            (json!({"do": "what_if", "scale": column, "by": by}), scaled),
        ] {
            apply(&mut dashboard, &event);
            for own in &views {
                let (result, context) =
                    (view(&dashboard, &own.name).result.unwrap(), format!("seed {seed}, {event}, `{}`", *own.name));
                for (rows, table) in [(result.rows(), &*table), (result.original().rows(), "* FROM actual")] {
                    plain.set("trips", &plain.batch(&format!("SELECT {table}")));
                    let real = |row: rows::Row| {
                        Vec::from_iter(row.into_iter().map(|own| own.as_f64().map_or(own, |own| json!(own + 0.0))))
                    };
                    let [given, expected] = [rows::of(&rows.to_batch().unwrap()), plain.rows(&own.sql)]
                        .map(|all| all.into_iter().map(real).collect());
                    rows::assert_same(given, expected, &context);
                }
            }
        }
        apply(&mut dashboard, &json!({"do": "what_if"}));
        views
            .iter()
            .zip(before)
            .for_each(|(own, before)| rows::assert_same(shown(&dashboard, &own.name), before, "afterwards"));
    }
}

#[test]
fn it_follows_a_brush_by_the_fast_path_and_is_in_the_link() {
    let folder = Folder::with_sales();
    let events =
        [json!({"do": "what_if", "leave_out": true}), json!({"do": "brush", "view": "amounts", "x": [20, 30]})];
    let last =
        folder.run_with_input(&["play", "d.toml"], &crate::support::trips::script(&events)).json().pop().unwrap();
    assert_eq!(
        (&last["views"]["cities"][1], &last["original"]["cities"][2]),
        (&json!({"city": "Oslo", "total": 20}), &json!({"city": "Oslo", "total": 48}))
    );
    assert_eq!(last["link"], "?v=1&amounts.brush=x:(20,30)&what_if=leave_out:true");
    let mut dashboard =
        Dashboard::open(&provis_model::spec::Spec::read(&folder.path("d.toml")).unwrap(), &Options::default()).unwrap();
    apply(&mut dashboard, &json!({"do": "link", "to": last["link"]}));
    assert_eq!((view(&dashboard, "cities").result.unwrap().path, shown(&dashboard, "cities").len()), (Path::Delta, 3));
    for (event, says) in [
        (json!({"do": "what_if", "scale": "city", "by": 2}), "`amount`"),
        (json!({"do": "what_if", "by": 2}), "nothing to scale"),
    ] {
        folder.run_with_input(&["play", "d.toml"], &event.to_string()).fails_saying(&[says]);
    }
}
