//! What portals show, how their cameras go, and passing through them.

use provis_model::canvas::Door;
use serde_json::json;

use super::*;
use crate::support::plain::Plain;
use crate::support::trips::apply;
use crate::support::{flights, rows};

fn door(layer: &str, key: Value) -> Door {
    Door { layer: layer.into(), shape: None, key: key.as_object().cloned().map(Arc::new) }
}

fn seen(dashboard: &Dashboard, doors: &[Door], view: &str) -> Vec<Vec<Value>> {
    rows::of(&dashboard.snapshot().lookout.unwrap().see(doors, view).unwrap().rows().to_batch().unwrap())
}

#[test]
fn each_portal_of_the_atlas_holds_its_airports_delays_under_the_brush_beside_it() {
    let mut atlas = Dashboard::open(&Spec::read(&flights("atlas.toml")).unwrap(), &Options::default()).unwrap();
    let plain = Plain::flights();
    apply(&mut atlas, &json!({"do": "brush", "view": "hours", "x": [17.5, 22]}));
    apply(&mut atlas, &json!({"do": "pick", "view": "charts", "keys": [{"iata": "LAX"}]}));
    let evening = "dep_time >= 17.5 AND dep_time < 22";
    for airport in ["ORD", "LAX", "ANC"] {
        let sql = format!(
            "SELECT bin(arr_delay, 10), count(*) FROM ontime WHERE dest = '{airport}' AND arr_delay IS NOT NULL AND {evening} GROUP BY 1"
        );
        rows::assert_same(seen(&atlas, &[door("charts", json!({"iata": airport}))], "delays"), plain.rows(&sql), &sql);
    }
    let airports =
        rows::of(&atlas.snapshot().state("airports").unwrap().result.as_ref().unwrap().rows().to_batch().unwrap());
    let sql = format!(
        "SELECT iata, name, longitude, latitude, count(*), avg(arr_delay) FROM ontime JOIN airports ON dest = iata WHERE {evening} GROUP BY 1, 2, 3, 4"
    );
    rows::assert_same(airports, plain.rows(&sql), &sql);
}

#[test]
fn a_script_takes_the_atlas_from_states_to_cities_to_postal_codes_and_into_a_portal() {
    let folder = Folder::new();
    folder.run(&["demo", "atlas", "--export", "."]).succeeds();
    let script = r#"{"do": "camera", "view": "atlas", "elevation": 30}
        {"do": "camera", "view": "atlas", "to": "The Great Lakes"}
        {"do": "camera", "view": "atlas", "to": "San Francisco Bay"}
        {"do": "enter", "view": "atlas", "portal": {"layer": "charts", "key": {"iata": "SFO"}}}
        {"do": "export", "states": [1, 2, 3, 4], "to": "state.svg"}"#;
    folder.write("s.jsonl", script).run(&["render", "atlas.toml", "--script", "s.jsonl", "-o", "last.svg"]).succeeds();
    let shown = |state: usize| {
        let svg = folder.read(&format!("state-{state}.svg"));
        [">TX<", ">Detroit<", ">945", ">San Francisco International<", ">minutes late →<"]
            .map(|text| u8::from(svg.contains(text)))
    };
    assert_eq!([1, 2, 3, 4].map(shown), [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 1, 1], [0, 0, 0, 0, 1]]);
    assert_eq!(folder.read("last.svg"), folder.read("state-4.svg"));
}

#[test]
fn only_portals_that_can_be_seen_are_worked_out_and_each_only_once() {
    let portal =
        "[[layer.shape]]\nkind = 'portal'\nchart = 'amounts'\non = { shop = 'shop' }\nunits = 'canvas'\nwidth = 2\n";
    let canvas = "layers = [{ name = 'shops' }]\nhome = { x = 1.5, y = 8, elevation = 3 }";
    let mut page = Page::new(&map(canvas, &format!("{SHOPS}{portal}[[chart]]\n{AMOUNTS}")));
    let mut computed_from = |elevation: f64| {
        page.apply(json!({"do": "camera", "view": "map", "elevation": elevation}));
        page.board.portal_counts()[1]
    };
    assert_eq!([3.0, 2.0].map(&mut computed_from), [1, 1]);
    assert_eq!([5000.0, 5.0, 30.0, 3.0].map(&mut computed_from), [1, 2, 4, 4]);
}

#[test]
fn a_window_never_waits_for_a_portal() {
    let portal = "[[layer.shape]]\nkind = 'portal'\nchart = 'amounts'\non = { shop = 'shop' }\n";
    let mut page = Page::new(&map("layers = [{ name = 'shops' }]", &format!("{SHOPS}{portal}[[chart]]\n{AMOUNTS}")));
    let (whole, (sender, woken)) = (page.scene.to_svg().unwrap(), std::sync::mpsc::channel());
    page.board = Board::new(page.spec(), page.board.settings);
    page.board.wake = Some(Arc::new(move || sender.send(()).unwrap_or_default()));
    page.wait(0.0);
    assert_eq!((page.board.portal_counts(), page.shows("Ada"), page.shows("amount →")), ([4, 0], true, false));
    while page.board.portal_counts()[0] > 0 {
        woken.recv_timeout(Duration::from_secs(60)).unwrap();
        page.wait(0.0);
    }
    assert_eq!(page.scene.to_svg().unwrap(), whole);
}

/// The shops, with one piece of trim: a portal of 2 by 2 at (5, 5) onto the same shops in orange.
fn with_trim(keys: &str) -> Page {
    let portal = format!(
        "[[layer]]\nname = 'hole'\n[[layer.shape]]\nkind = 'portal'\ncanvas = 'under'\nplace = 'canvas'\nunits = 'canvas'\nat = [5, 5]\nwidth = 4\nheight = 4\n{keys}\n"
    );
    let under = "[[canvas]]\nname = 'under'\nlayers = [{ name = 'orange' }]\n[[layer]]\nname = 'orange'\nsql = 'SELECT * FROM shops'\n[[layer.shape]]\nkind = 'point'\nfill = 'orange'\n";
    let canvas = "layers = [{ name = 'shops' }, { name = 'hole' }]\nhome = { x = 5, y = 5, elevation = 10 }";
    Page::new(&map(canvas, &format!("{SHOPS}{portal}{under}")))
}

#[test]
fn a_portal_pans_and_zooms_alone_once_it_has_the_focus() {
    let mut page = with_trim("camera = { x = 5, y = 5, elevation = 20 }");
    let (outer, inner, middle) = (page.dots_of(hue(0)), page.dots_of(hue(1)), page.pixel([5.0, 5.0]));
    page.click_on("Under");
    page.drag(middle, offset(middle, 12.0, 9.0));
    page.wheel(offset(inner[0], 12.0, 9.0), 1.0);
    let expected = Vec::from_iter(inner.iter().map(|at| offset(inner[0].toward(*at, 0.8), 12.0, 9.0)));
    assert_near(&page.dots_of(hue(1)), &expected, 0.05);
    assert_eq!((page.dots_of(hue(0)), &page.sent[0]["portal"]), (outer, &json!({"layer": "hole", "shape": 0})));
}

#[test]
fn a_lens_shows_what_it_is_moved_over() {
    let mut page = with_trim("portal = 'moveable'\nmagnify = 2");
    assert!(page.dots_of(hue(1)).is_empty());
    page.drag(page.pixel([5.0, 5.0]), page.pixel([8.25, 2.0]));
    assert_eq!(page.sent.last().unwrap()["do"], "move_portal");
    // It is twice as far from the middle of the lens, which its title makes a little lower.
    let [found] = page.dots_of(hue(1))[..] else { panic!("{:?}", page.dots()) };
    assert!(
        (found.x - page.pixel([7.75, 2.0]).x).abs() < 1.0 && (found.y - page.pixel([8.0, 2.0]).y).abs() < 10.0,
        "{found:?}"
    );
}

#[test]
fn a_fixed_portal_moves_with_its_canvas_a_dynamic_one_looks_aside_and_a_slaved_one_follows_the_camera() {
    let shift = |keys: &str| {
        let mut page = with_trim(keys);
        let before = page.dots_of(hue(1))[0].x - page.pixel([5.0, 5.0]).x;
        page.apply(json!({"do": "camera", "view": "map", "x": 6}));
        page.dots_of(hue(1))[0].x - page.pixel([5.0, 5.0]).x - before
    };
    let camera = "camera = { x = 5, y = 5, elevation = 20 }";
    assert!(shift(camera).abs() < 0.01);
    // From further right, one sees further left through a window.
    assert!(shift(&format!("{camera}\nportal = 'dynamic'")) > 10.0);
    assert!((shift("portal = 'slaved'\nmagnify = 0.5") + 10.6).abs() < 0.3);
}

#[test]
fn a_click_or_the_wheel_goes_through_and_back_and_forward_retrace_it() {
    let mut page = with_trim("");
    let is_inside =
        |page: &Page| (page.dots_of(hue(0)).len(), page.dots_of(hue(1)).len()) == (0, 4) && page.shows("Back");
    page.click(page.pixel([5.0, 5.0]));
    assert!(is_inside(&page));
    page.click_on("Back");
    assert!(!is_inside(&page));
    page.click_on("Forward");
    assert!(is_inside(&page));
    page.click_on("Map");
    for _ in 0..5 {
        assert!(!is_inside(&page));
        page.wheel(page.pixel([5.0, 5.0]), -1.0);
    }
    assert!(is_inside(&page) && page.sent.last().unwrap()["do"] == "enter");
}

#[test]
fn a_canvas_inside_itself_is_drawn_until_it_is_too_small() {
    let portal = |keys: &str| {
        format!(
            "{SHOPS}[[layer.shape]]\nkind = 'point'\n[[layer.shape]]\nkind = 'portal'\ncanvas = 'map'\nplace = 'canvas'\nat = [5, 5]\n{keys}"
        )
    };
    let canvas = "layers = [{ name = 'shops' }]\nhome = { x = 5, y = 5, elevation = 10 }";
    let mut page = Page::new(&map(canvas, &portal("units = 'canvas'\nwidth = 5\nheight = 5")));
    // Each is about half as high as the last, and the fifth is under 9 pixels.
    assert_eq!(page.dots_of(hue(0)).len(), 4 * 5);
    let doors = vec![json!({"layer": "shops"}); 100];
    page.apply(json!({"do": "enter", "view": "map", "portal": doors}));
    assert_eq!(page.dots_of(hue(0)).len(), 4 * 5);
    // A lens does not see itself.
    assert_eq!(Page::new(&map(canvas, &portal("portal = 'moveable'\nmagnify = 0.1"))).dots_of(hue(0)).len(), 4 * 2);
}

#[test]
fn portals_three_deep_show_the_rows_of_every_level_joined() {
    let toml = format!(
        "{TABLES}{VIEW}[[canvas]]\nname = 'map'\nlayers = [{{ name = 'owners' }}]
        [[canvas]]\nname = 'shops'\nlayers = [{{ name = 'shops' }}]
        [[layer]]\nname = 'owners'\nsql = 'SELECT * FROM owners'
        [[layer.shape]]\nkind = 'portal'\ncanvas = 'shops'\non = {{ region = 'area' }}\nonly = {{ layer = 'shops', sql = 'x < 7' }}
        {SHOPS}[[layer.shape]]\nkind = 'portal'\nchart = 'amounts'\non = {{ shop = 'shop' }}\n[[chart]]\n{AMOUNTS}"
    );
    let (page, plain) = (Page::new(&toml), Plain::new());
    ["shops", "sales", "owners"]
        .iter()
        .for_each(|table| plain.set_csv(table, &page.folder.path(&format!("{table}.csv"))));
    for owner in ["Eve", "Fay"] {
        let (outer, from) = (
            door("owners", json!({"owner": owner})),
            format!("shops JOIN owners ON region = area WHERE owner = '{owner}' AND x < 7"),
        );
        let shops = seen(&page.dashboard, std::slice::from_ref(&outer), "shops");
        rows::assert_same(shops.clone(), plain.rows(&format!("SELECT shops.* FROM {from}")), owner);
        for shop in shops.iter().map(|row| row[0].as_str().unwrap()) {
            let sql = format!("SELECT bin(amount, 10), count(*) FROM sales WHERE shop = '{shop}' GROUP BY 1");
            rows::assert_same(
                seen(&page.dashboard, &[outer.clone(), door("shops", json!({"shop": shop}))], "amounts"),
                plain.rows(&sql),
                &sql,
            );
        }
    }
}
