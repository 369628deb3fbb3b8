//! The engine behind the window: backlogs, slow views and cubes built in the background.

use std::sync::{Arc, mpsc};

use arrow::array::{Int32Array, RecordBatch};
use provis_dashboard::{Dashboard, Live, Options, Pace, Published, TableInput};
use provis_model::snapshot::Path;
use provis_model::spec::Spec;
use provis_model::{Action, Event};
use serde_json::{Value, json};

use crate::support::{eventually, rows};

/// Enough for cubes to be prepared.
const ROWS: i32 = 600_000;

fn a(row: i32) -> i32 {
    row % 100
}

fn b(row: i32) -> i32 {
    row / 7 % 50
}

fn open(last_view: &str, cache: usize) -> Dashboard {
    let toml = format!(
        r#"view = [
            {{ name = "a", mark = "bar", sql = "SELECT bin(a, 10) AS x, count(*) AS n FROM t GROUP BY 1" }},
            {{ name = "b", mark = "bar", sql = "SELECT bin(b, 10) AS x, count(*) AS n FROM t GROUP BY 1" }},
            {{ name = "last", sql = "{last_view}" }},
        ]"#
    );
    let column = |value: fn(i32) -> i32| Arc::new(Int32Array::from_iter_values((0..ROWS).map(value))) as _;
    let batch = RecordBatch::try_from_iter([("a", column(a)), ("b", column(b))]).unwrap();
    let tables = vec![("t".into(), TableInput::Arrow(batch.schema(), vec![batch]))];
    let options = Options { tables, pace: Pace::Live, cache, ..Options::default() };
    Dashboard::open(&Spec::parse("d.toml", &toml, "".as_ref()).unwrap(), &options).unwrap()
}

fn brush(view: &str, low: i32, high: i32) -> Action {
    Event::from_json(&json!({"do": "brush", "view": view, "x": [low, high]})).unwrap().action
}

fn last_value(snapshot: &provis_model::snapshot::Snapshot) -> (Value, Path) {
    let result = snapshot.views[2].result.as_ref().unwrap();
    (rows::of(&result.rows().to_batch().unwrap())[0][0].clone(), result.path)
}

/// A dashboard that stops after each publication until the test takes it.
fn in_lockstep(dashboard: Dashboard) -> (Live, mpsc::Receiver<Published>) {
    let (sender, receiver) = mpsc::sync_channel(0);
    (Live::start(|| Ok(dashboard), move |published| sender.send(published.clone()).unwrap_or_default()), receiver)
}

#[test]
fn of_a_backlog_of_brushes_only_the_newest_is_computed() {
    let (mut live, published) = in_lockstep(open("SELECT count(*) FROM t", 1 << 30));
    for high in 1..=50 {
        live.send(vec![brush("a", 0, high)], high > 1);
    }
    let next = published.iter().nth(1).unwrap();
    let snapshot = next.snapshot.unwrap();
    assert_eq!((next.request, snapshot.version, last_value(&snapshot).0), (50, 1, json!(ROWS / 2)));
}

#[test]
fn a_view_that_must_run_again_does_not_hold_up_the_others() {
    let (mut live, published) = in_lockstep(open("SELECT median(a) FROM t", 1 << 30));
    live.send(vec![brush("a", 10, 13)], false);
    let early = published.iter().nth(1).unwrap().snapshot.unwrap();
    assert_eq!(early.views.iter().map(|view| view.pending).collect::<Vec<_>>(), [false, false, true]);
    assert_eq!(early.count.as_ref().unwrap().selected, Some(3 * ROWS as usize / 100));
    let (median, path) = last_value(&published.recv().unwrap().snapshot.unwrap());
    assert_eq!((median.as_f64(), path), (Some(11.0), Path::Rerun));
}

#[test]
fn cubes_are_ready_for_the_first_drag_and_are_built_again_in_the_pauses() {
    let mut dashboard = open("SELECT sum(b) FROM t", 1 << 30);
    let mut check = |view, high, passes: &dyn Fn(i32) -> bool| {
        dashboard.apply(&brush(view, 0, high).into()).unwrap();
        let (sum, path) = last_value(&dashboard.snapshot());
        assert_eq!(sum, json!((0..ROWS).filter(|&row| passes(row)).map(b).sum::<i32>()));
        path
    };
    assert_eq!(check("a", 37, &|row| a(row) < 37), Path::Cube);
    let mut highs = (5..45).cycle();
    eventually("a cube answers", || {
        let high = highs.next()?;
        (check("b", high, &|row| a(row) < 37 && b(row) < high) == Path::Cube).then_some(())
    });
}

#[test]
fn with_no_memory_for_cubes_deltas_answer() {
    let mut dashboard = open("SELECT count(*) FROM t", 0);
    dashboard.apply(&brush("a", 0, 25).into()).unwrap();
    assert_eq!((last_value(&dashboard.snapshot()), dashboard.sizes().cubes), ((json!(ROWS / 4), Path::Delta), 0));
}
