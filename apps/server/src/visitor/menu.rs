//! The menu of a view or a mark, as items that each hold their events or further items.

use provis_model::event::Relax;
use provis_model::{Action, Value, format};
use provis_scene::Menu;
use serde_json::json;

fn item(label: &str, actions: &[Action]) -> Value {
    json!({"label": label, "events": Value::from_iter(actions.iter().map(Action::to_json))})
}

pub fn items(menu: &Menu) -> Vec<Value> {
    let about = menu.state.result.as_ref().map(|own| own.about.clone()).unwrap_or_default();
    let (view, key) = (|| menu.view.clone(), menu.key.as_ref().filter(|key| !key.is_empty()));
    let (is_chart, can_widen) = (menu.state.spec.layer.is_none(), key.is_some() || menu.is_selected);
    let drills = key.into_iter().flat_map(|key| {
        about.drillable.iter().map(|by| item(by, &[Action::Drill { view: view(), key: key.clone(), by: by.clone() }]))
    });
    let steps = about.ladder.first().map(|_| &Relax::Item).into_iter().chain(&about.ladder);
    let steps = steps.map(|by| item(&format::heading(&by.label()), &menu.widening(by.clone())));
    let same = about.attributes.iter().map(|column| item(column, &menu.widening(Relax::Same(vec![column.clone()]))));
    let keep = |keep| Action::Chronicle { view: view(), keep: Some(keep), layout: None, colors: None };
    let kept = [("Only the latest", 1), ("The last 2", 2), ("The last 4", 4)]
        .map(|(label, count)| item(label, &[keep(count)]));
    let pages: [(bool, &str, Vec<Value>); 4] = [
        (is_chart, "Drill down by…", drills.collect()),
        (can_widen, "Widen to…", steps.collect()),
        (can_widen, "Select all with the same…", same.collect()),
        (is_chart, "Keep earlier results…", kept.into()),
    ];
    let pages = pages.into_iter().filter(|(is_offered, _, items)| *is_offered && !items.is_empty());
    let rows = menu.key.as_ref().map(|_| json!({"label": "Show rows", "rows": true}));
    let up = menu
        .state
        .breadcrumb
        .first()
        .map(|_| item("Back up one level", &[Action::DrillUp { view: view(), level: None }]));
    rows.into_iter().chain(pages.map(|(_, label, items)| json!({"label": label, "items": items}))).chain(up).collect()
}
