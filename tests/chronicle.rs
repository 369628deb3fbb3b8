//! Results that come late, out of order or not at all.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use provis_dashboard::{Job, Options};
use provis_model::spec::Spec;
use provis_model::{Error, Event, Result};
use provis_scene::{Board, Fonts, Item, Settings};
use serde_json::json;

use crate::support::rows::{self, Row};
use crate::support::seeds;
use crate::support::trips::{Trips, view};

/// One that the fast path answers and one that is run again, each with what it keeps.
const KEEPERS: [(&str, &str, usize); 3] =
    [("one", "count(*)", 1), ("three", "count(*)", 3), ("slow", "median(fare)", 2)];

fn dashboard() -> String {
    let keeper = |(name, measure, keep): &(&str, &str, usize)| {
        format!(
            "[[view]]\nname = '{name}'\nmark = 'bar'\nchronicle = {keep}\nsql = 'SELECT town, {measure} AS y FROM trips GROUP BY 1'\n"
        )
    };
    let source = "[[view]]\nname = 'ids2'\nmark = 'bar'\nsql = 'SELECT bin(id, 10), count(*) FROM trips GROUP BY 1'\n";
    format!("{source}{}", KEEPERS.iter().map(keeper).collect::<String>())
}

fn rows_of(result: &Result<Arc<provis_model::snapshot::ViewResult>>) -> Option<Vec<Row>> {
    result.as_ref().ok().map(|result| rows::of(&result.rows().to_batch().unwrap()))
}

#[test]
fn whatever_order_results_come_in_and_whichever_fail_the_display_is_right() {
    let trips = Trips::new(&dashboard());
    let spec = Arc::new(Spec::read(&trips.folder.path("d.toml")).unwrap());
    // The event with version v selects the ids below 7 v, so that each has a result of its own.
    let mut answers = HashMap::new();
    let mut answer = |measure: &'static str, version: u64| -> Vec<Row> {
        let most = if version == 0 { 300 } else { 7 * version };
        let sql = format!("SELECT town, {measure} FROM trips WHERE id < {most} GROUP BY 1");
        answers.entry(sql.clone()).or_insert_with(|| trips.plain.rows(&sql)).clone()
    };
    let (mut failures, mut cancelled, mut overtaken) = (0, 0, 0);
    for seed in seeds(6) {
        let (mut rng, mut fonts) = (Rng::with_seed(seed), Fonts::default());
        let mut dashboard =
            trips.open(&Options { latency: Some(Duration::ZERO..=Duration::ZERO), ..Options::default() });
        let mut board = Board::new(spec.clone(), Settings { motion: false, ..Settings::of(&spec, true) });
        // The last version of each gesture, and for each view, the versions that have come and whether they failed.
        let (mut gestures, mut jobs, mut version) = (vec![0], Vec::<Job>::new(), 0);
        let mut arrived: HashMap<String, HashMap<u64, bool>> =
            KEEPERS.map(|(name, ..)| (name.into(), [(0, false)].into())).into();
        while version < 20 || !jobs.is_empty() {
            if version < 20 && (jobs.is_empty() || rng.u8(..4) == 0) {
                version += 1;
                let continues = version > 1 && rng.u8(..3) == 0;
                let event = json!({"do": "brush", "view": "ids2", "x": [0, 7 * version], "continues": continues});
                dashboard.change(&Event::from_json(&event).unwrap()).unwrap();
                gestures.pop_if(|_| continues);
                gestures.push(version);
            } else {
                let job = jobs.swap_remove(rng.usize(..jobs.len()));
                let (is_cancelled, mut done) = (job.is_cancelled(), job.run());
                if rng.u8(..5) == 0 {
                    done.result = Err(Error::new("the source is down"));
                }
                if let Some((name, _, keep)) = KEEPERS.iter().find(|(name, ..)| **name == **done.spec.name) {
                    let oldest_kept = gestures.iter().rev().nth(*keep).map_or(0, |evicted| evicted + 1);
                    assert_eq!(
                        is_cancelled,
                        done.cause.version < oldest_kept,
                        "seed {seed}: only the evicted are cancelled"
                    );
                    let own = arrived.get_mut(*name).unwrap();
                    overtaken += usize::from(!is_cancelled && own.keys().any(|later| *later > done.cause.version));
                    own.extend((!is_cancelled).then_some((done.cause.version, done.result.is_err())));
                    (failures, cancelled) =
                        (failures + usize::from(done.result.is_err()), cancelled + usize::from(is_cancelled));
                }
                dashboard.finish(done);
            }
            jobs.extend(dashboard.refresh().unwrap());

            let mut labels = [0; 2];
            for (name, measure, keep) in KEEPERS {
                let (state, arrived, context) =
                    (view(&dashboard, name), &arrived[name], format!("seed {seed}: `{name}` at {version}"));
                let mut check = |version: u64, rows: Option<Vec<Row>>| match rows {
                    Some(rows) if !arrived[&version] => rows::assert_same(rows, answer(measure, version), &context),
                    rows => assert!(rows.is_none() && arrived[&version], "{context}"),
                };
                let newest = *arrived.keys().max().unwrap();
                assert_eq!((state.version, state.pending), (newest, newest != version), "{context}");
                check(newest, rows_of(&state.result));
                let kept = &gestures[gestures.len().saturating_sub(if keep > 1 { keep } else { 0 })..];
                assert_eq!(Vec::from_iter(state.chronicle.iter().map(|entry| entry.cause.version)), kept, "{context}");
                for entry in &state.chronicle {
                    let own =
                        (entry.cause.gesture..=entry.cause.version).rev().find(|version| arrived.contains_key(version));
                    assert_eq!(entry.answer.as_ref().map(|(version, _)| *version), own, "{context}");
                    entry.answer.iter().for_each(|(version, result)| check(*version, rows_of(result)));
                    let outcome = arrived.get(&entry.cause.version);
                    labels =
                        [labels[0] + usize::from(outcome.is_none()), labels[1] + usize::from(outcome == Some(&true))];
                }
            }
            board.show(Arc::new(dashboard.snapshot()), true);
            let scene = board.scene(&mut fonts, 2400.0, 900.0);
            let items = || scene.layers.iter().flat_map(|layer| layer.items.iter());
            let count = |word| {
                items()
                    .filter(|item| matches!(item, Item::Text { shaped, .. } if shaped.text.starts_with(word)))
                    .count()
            };
            assert_eq!([count("pending"), count("failed")], labels, "seed {seed} at {version}");
            let grey = board.theme().muted;
            let lines =
                items().filter(|item| matches!(item, Item::Box { fill, radius: 1.5, .. } if *fill == grey)).count();
            assert_eq!(
                lines,
                dashboard.snapshot().views.iter().filter(|view| view.pending).count(),
                "seed {seed} at {version}"
            );
        }
        assert!(dashboard.snapshot().views.iter().all(|view| !view.pending), "seed {seed}");
    }
    assert!(failures > 0 && cancelled > 0 && overtaken > 0);
}

#[test]
fn play_lists_a_views_last_results_with_their_causes_and_latency_changes_none_of_them() {
    let trips = Trips::new(&dashboard());
    let brush = |high| json!({"do": "brush", "view": "ids2", "x": [0, high]});
    let events = [json!({"do": "chronicle", "view": "one", "keep": 2}), brush(10), brush(20), json!({"do": "undo"})];
    let script = crate::support::trips::script(&events);
    let [quick, slow] = [&[][..], &["--latency", "5..20"]]
        .map(|more| trips.folder.run_with_input(&[&["play", "d.toml"], more].concat(), &script).json());
    let entry =
        |version: usize, cause| json!({"version": version, "cause": cause, "rows": quick[version]["views"]["one"]});
    assert_eq!(quick[4]["chronicles"]["one"], json!([entry(3, "id from 0 to 20"), entry(4, "id from 0 to 10")]));
    assert_eq!(slow[4]["chronicles"], quick[4]["chronicles"]);
}
