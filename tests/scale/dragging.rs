//! A drag over a table that is left in place is answered from cubes, and is exact wherever its bounds fall.

use std::sync::Arc;

use provis_dashboard::{Dashboard, Options};
use provis_model::snapshot::{Path, Snapshot};
use provis_model::spec::{ReadOption, Spec};
use provis_model::{Action, Event};
use provis_scene::{Board, Fonts, Modifiers, Point, Request, Settings};
use serde_json::{Value, json};

use super::flights_folder;
use crate::support::command::Folder;
use crate::support::{rows, seeds};

fn point(x: f32, y: f32) -> Point {
    Point { x, y }
}

const VIEWS: &str = r#"tables = { ontime = "ontime" }
    view = [
        { name = "noise", mark = "bar", sql = "SELECT bin(noise, 10) AS x, count(*) AS n, avg(distance) FROM ontime GROUP BY 1" },
        { name = "delay", mark = "bar", link = "highlight", sql = "SELECT bin(dep_delay, 50) AS x, sum(distance) FROM ontime GROUP BY 1" },
        { name = "dates", mark = "bar", sql = "SELECT bin(date, 'month') AS x, count(air_time), max(noise) FROM ontime GROUP BY 1" },
        { name = "total", mark = "text", sql = "SELECT count(*), sum(noise) FROM ontime" },
    ]"#;

fn open(folder: &Folder, views: &str, in_place: bool) -> Dashboard {
    let reading = vec![ReadOption::parse(&format!("in_place={in_place}")).unwrap()];
    let spec = Spec::parse("d.toml", views, &folder.path("")).unwrap();
    let dashboard = Dashboard::open(&spec, &Options { reading, ..Options::default() }).unwrap();
    dashboard.check().map(|()| dashboard).unwrap()
}

#[track_caller]
fn assert_same(placed: &Snapshot, loaded: &Snapshot, context: &str) {
    assert_eq!(placed.count, loaded.count, "{context}");
    for (one, other) in placed.views.iter().zip(&loaded.views) {
        let [one, other] = [one, other].map(|own| own.result.clone().unwrap());
        let shares = [&one, &other].map(|own| Value::from(own.highlight.as_ref().map(|own| own.share.to_vec())));
        super::assert_alike(&shares[0], &shares[1], context);
        assert!(
            one.density.as_ref().map(|own| &own.counts) == other.density.as_ref().map(|own| &own.counts),
            "{context}"
        );
        rows::assert_same(
            rows::of(&one.marks.to_batch().unwrap()),
            rows::of(&other.marks.to_batch().unwrap()),
            context,
        );
    }
}

/// Applies an event to both, and gives the path by which the last view of the first answered.
fn step(both: &mut [Dashboard; 2], event: &Event) -> Path {
    let [placed, loaded] = both.each_mut().map(|own| own.apply(event).map(|_| own.snapshot()).unwrap());
    assert_same(&placed, &loaded, &format!("{event:?}"));
    placed.views.last().unwrap().result.as_ref().unwrap().path
}

fn brush(view: &str, x: Value) -> Event {
    Event::from_json(&json!({"do": "brush", "view": view, "x": x})).unwrap()
}

#[test]
fn random_brushes_agree_with_the_loaded_table() {
    let folder = flights_folder();
    let mut both = [true, false].map(|in_place| open(&folder, VIEWS, in_place));
    for seed in seeds(8) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let view = ["noise", "delay", "dates"][seed as usize % 3];
        for _ in 0..4 {
            let mut bound = || match view {
                "noise" => json!(f64::from(rng.i32(-50..1100)) / 10.0),
                "delay" => json!(rng.f64() * 200.0 - 30.0),
                _ => json!(format!("2013-{:02}-{:02}T{:02}:00:00", rng.u8(1..13), rng.u8(1..29), 12 * rng.u8(..2))),
            };
            assert_eq!(step(&mut both, &brush(view, json!([bound(), bound()]))), Path::Cube);
        }
    }
    assert_eq!(step(&mut both, &brush("noise", json!([3.123, 50]))), Path::Rerun);
}

#[test]
fn a_pointers_brush_snaps_to_the_cube_and_needs_no_query_after_its_first_step() {
    let folder = flights_folder();
    let mut both = [true, false].map(|in_place| open(&folder, VIEWS, in_place));
    let snapshot = Arc::new(both[0].snapshot());
    let (mut board, mut fonts) =
        (Board::new(snapshot.spec.clone(), Settings::of(&snapshot.spec, true)), Fonts::default());
    board.show(snapshot, true);
    // So wide that a pixel is finer than a cell.
    board.scene(&mut fonts, 6000.0, 900.0);
    let plot = board.plot_area("noise").unwrap();
    board.pointer_moved(Some(point(plot.left + 333.0, plot.centre().y)));
    board.pressed(Modifiers::default());
    for pixels in 0..6 {
        let Some(Request::Send(actions)) =
            board.pointer_moved(Some(point(plot.left + 900.0 + 7.0 * pixels as f32, plot.centre().y)))
        else {
            panic!("the pointer sent no brush")
        };
        let [action @ Action::Select { part, .. }] = &actions[..] else { panic!("{actions:?}") };
        both[0].change(&action.clone().into()).unwrap();
        let jobs = both[0].refresh().unwrap();
        assert_eq!(jobs.is_empty(), pixels > 0);
        jobs.into_iter().for_each(|job| both[0].finish(job.run()));
        both[1].apply(&action.clone().into()).unwrap();
        assert_same(&both[0].snapshot(), &both[1].snapshot(), &format!("{action:?}"));
        assert_eq!(both[0].snapshot().views[0].selection, std::slice::from_ref(part));
    }
}

#[test]
fn a_dense_scatter_is_counted_where_it_is_and_can_be_lassoed() {
    let views = r#"tables = { ontime = "ontime" }
        view = [
            { name = "points", mark = "point", x_scale = "log", sql = "SELECT distance, noise FROM ontime" },
            { name = "delay", mark = "bar", sql = "SELECT bin(dep_delay, 50) AS x, count(*) FROM ontime GROUP BY 1" },
        ]"#;
    let folder = flights_folder();
    let mut both = [true, false].map(|in_place| open(&folder, views, in_place));
    assert!(both[0].snapshot().views[0].result.as_ref().unwrap().density.is_some());
    let lasso = json!({"do": "lasso", "view": "points", "points": [[200, 0], [2500, 10], [900, 90]]});
    let corner = json!({"do": "brush", "view": "points", "x": [200, 900], "y": [5.5, 60]});
    for event in [lasso, corner].map(|own| Event::from_json(&own).unwrap()) {
        step(&mut both, &event);
    }
    step(&mut both, &brush("delay", json!([-50, 40])));
    step(&mut both, &brush("delay", json!([30, 40])));
}
