//! Faults in a canvas, and in events on one.

use super::*;

const LAYERS: &str = "layers = [{ name = 'shops' }]";

#[test]
fn a_fault_in_the_file_is_named_with_its_line() {
    let shape = |keys: &str| map(LAYERS, &format!("{SHOPS}[[layer.shape]]\n{keys}\n[[chart]]\n{AMOUNTS}"));
    let second = "[[canvas]]\nname = 'globe'\nprojection = 'mercator'\nlayers = [{ name = 'shops' }]\n";
    let cases = [
        (map("layers = [{ name = 'shop' }]", SHOPS), ["d.toml:7:", "did you mean `shops`"]),
        (map("layers = [{ name = 'shops', low = 5, high = 2 }]", SHOPS), ["d.toml:7:", "seen from no elevation"]),
        (map("home = { x = 0, y = 0, elevation = 0 }", ""), ["d.toml:7:", "from 1e-12"]),
        (map(LAYERS, &format!("{second}{SHOPS}")), ["d.toml:11:", "projections differ"]),
        (map(LAYERS, &format!("{SHOPS}x = 'shop'\ny = 'y'")), ["d.toml:11:", "no position"]),
        (map(LAYERS, &format!("{SHOPS}scale = [0, 1]")), ["d.toml:11:", "cannot be zero"]),
        (map(LAYERS, &format!("{SHOPS}geometry = 'shop'")), ["d.toml:11:", "not valid GeoJSON"]),
        (shape("kind = 'ovel'"), ["d.toml:12:", "did you mean `oval`"]),
        (shape("kind = 'oval'\nsize = 'shop'"), ["d.toml:13:", "cannot be the `size`"]),
        (shape("kind = 'oval'\ncolor = 'regoin'"), ["d.toml:13:", "did you mean `region`"]),
        (shape("kind = 'oval'\nfill = '#12345'"), ["d.toml:13:", "not a colour"]),
        (shape("kind = 'oval'\nplace = 'screen'\ncolor = 'region'"), ["d.toml:14:", "appears once"]),
        (shape("kind = 'text'"), ["d.toml:11:", "has no words"]),
        (shape("kind = 'polygon'"), ["d.toml:9:", "has no geometry"]),
        (shape("kind = 'portal'\nchart = 'amount'"), ["d.toml:13:", "did you mean `amounts`"]),
        (shape("kind = 'portal'\nchart = 'amounts'"), ["d.toml:13:", "reads no table that layer `shops` does"]),
        (shape("kind = 'portal'\nchart = 'amounts'\non = { shp = 'shop' }"), ["d.toml:14:", "did you mean `shop`"]),
        (shape("kind = 'portal'\ncanvas = 'map'\nonly = { layer = 'shops', sql = 'z > 1' }"), ["d.toml:14:", "`z`"]),
    ];
    let folder = shops();
    for (toml, parts) in cases {
        folder.write("d.toml", toml).run(&["play", "d.toml"]).fails_saying(&parts);
    }
}

#[test]
fn an_event_that_goes_nowhere_is_refused_and_changes_nothing() {
    let portal =
        format!("[[layer.shape]]\nkind = 'portal'\nchart = 'amounts'\non = {{ shop = 'shop' }}\n[[view]]\n{AMOUNTS}");
    let mut page = Page::new(&map(LAYERS, &format!("{SHOPS}{portal}")));
    let ada = r#"{"layer": "shops", "key": {"shop": "Ada"}}"#;
    for (event, why) in [
        (r#""camera", "view": "amounts", "x": 1"#.to_owned(), "has no camera"),
        (r#""camera", "view": "map", "elevation": -1"#.into(), "wrong form"),
        (r#""camera", "view": "map""#.into(), "no `elevation`"),
        (r#""camera", "view": "map", "to": "hme""#.into(), "did you mean `home`"),
        (r#""enter", "view": "map", "portal": {"layer": "shops"}"#.into(), "a portal for each row"),
        (r#""enter", "view": "map", "portal": {"layer": "shops", "key": {"shop": "Zed"}}"#.into(), "has no mark"),
        (format!(r#""enter", "view": "map", "portal": [{ada}, {ada}]"#), "has no portals"),
        (format!(r#""camera", "view": "map", "portal": {ada}, "x": 1"#), "has no camera"),
        (format!(r#""move_portal", "view": "map", "portal": {ada}, "x": 1, "y": 1"#), "does not move"),
        (r#""brush", "view": "map", "x": [1, 2]"#.into(), "name `shops`"),
        (r#""drill", "view": "shops", "key": {"shop": "Ada"}, "by": "region""#.into(), "is a layer"),
    ] {
        let event = Event::parse(&provis_model::Place::whole("s", &format!(r#"{{"do": {event}}}"#)));
        let error = event.and_then(|event| page.dashboard.apply(&event)).unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
        assert_eq!(*page.dashboard.snapshot().views[0].tour, Default::default());
    }
}
