//! People at a served dashboard, through the page's socket.

use fastrand::Rng;
use provis_dashboard::Options;

use super::*;
use crate::support::seeds;
use crate::support::trips::{any_selection, apply};

#[test]
fn visitors_have_their_own_selections_and_see_what_one_alone_would() {
    let trips = Trips::new(VIEWS);
    let site = Site::of(&trips.folder, &[]);
    let mut visitors = [(); 3].map(|()| (site.visit(), trips.open(&Options::default())));
    for seed in seeds(24) {
        let mut rng = Rng::with_seed(seed);
        let (visitor, alone) = &mut visitors[rng.usize(..3)];
        let event = if rng.u8(..4) == 0 { json!({"do": "clear"}) } else { any_selection(&mut rng) };
        apply(alone, &event);
        visitor.apply(&[event]).unwrap();
        assert_eq!(visitor.facts["selected"], json!(alone.snapshot().count.unwrap().selected), "seed {seed}");
    }
    for (visitor, _) in &visitors {
        let mut newcomer = site.visit();
        newcomer.apply(&[json!({"do": "link", "to": visitor.facts["link"]})]).unwrap();
        assert_eq!(newcomer.layers, visitor.layers, "{}", visitor.facts["link"]);
    }
}

#[test]
fn the_pointer_gives_tooltips_menus_and_rows_and_a_dense_scatter_is_an_image() {
    let folder = Folder::with_sales();
    let dots: String = (0..30_000).map(|at| format!("{},{}\n", at % 173, at % 191)).collect();
    let scatter = "[[view]]\nname = 'dots'\nmark = 'point'\nsql = 'SELECT x, y FROM dots'\n";
    folder.write("dots.csv", format!("x,y\n{dots}")).write("d.toml", format!("{DASHBOARD}{scatter}"));
    let site = Site::of(&folder, &["-t", "dots=dots.csv"]);
    let mut visitor = site.visit();
    assert!(visitor.layers.concat().contains("<image") && visitor.layers.concat().len() < 500_000);
    visitor.ask(json!({"is": "move", "at": [280, 500]})).unwrap();
    assert!(visitor.layers.last().unwrap().contains("Right-click"));
    visitor.ask(json!({"is": "menu"})).unwrap();
    assert_eq!(visitor.facts["menu"]["label"], "amount 20");
    visitor.ask(json!({"is": "rows"})).unwrap();
    visitor.wait_until(|own| own.layers.concat().contains("2024-02-14")).unwrap();
    visitor.ask(json!({"is": "escape"})).unwrap();
    let drills = visitor.facts["menu"]["items"][1]["items"].as_array().unwrap().clone();
    visitor
        .apply(drills.iter().find(|own| own["label"] == "sales.city").unwrap()["events"].as_array().unwrap())
        .unwrap();
    assert_eq!(visitor.facts["link"], "?v=1&amounts.drill=key:(amount:20),by:sales.city");
}
