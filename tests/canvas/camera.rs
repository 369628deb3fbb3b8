//! Panning, zooming, home and bookmarks.

use provis_dashboard::history::History;
use serde_json::json;

use super::*;

const LAYERS: &str = "layers = [{ name = 'shops' }]";

#[test]
fn home_takes_in_the_data_but_not_a_stray_row() {
    let folder = shops();
    let rows: String = (0..100).map(|at| format!("{},{}\n", 500 + at % 10, at / 10)).collect();
    folder.write("shops.csv", format!("x,y\n{rows}-9999,3\n,4\n"));
    let page = Page::in_folder(folder, &map(LAYERS, SHOPS));
    let (dots, view) = (page.dots_of(hue(0)), page.board.plot_area("map").unwrap());
    assert_eq!(dots.len(), 100);
    assert!(dots[0].toward(dots[99], 0.5).distance(view.centre()) < 0.5);
    assert!((dots[99].y - dots[0].y).abs() > 0.8 * view.height());
    assert!(page.shows("shops: 1 row with no position"));
}

#[test]
fn a_drag_pans_the_wheel_zooms_about_the_pointer_and_the_events_give_the_same_picture() {
    let toml = map(LAYERS, SHOPS);
    let mut page = Page::new(&toml);
    let before = page.dots_of(hue(0));
    page.drag(page.pixel([5.0, 5.0]), offset(page.pixel([5.0, 5.0]), 40.0, -25.0));
    let panned = page.dots_of(hue(0));
    assert_near(&panned, &Vec::from_iter(before.iter().map(|at| offset(*at, 40.0, -25.0))), 0.02);
    page.wheel(panned[0], 2.0);
    assert_near(&page.dots_of(hue(0)), &Vec::from_iter(panned.iter().map(|at| panned[0].toward(*at, 0.64))), 0.05);

    let mut replayed = Page::new(&toml);
    page.sent.iter().for_each(|event| replayed.apply(event.clone()));
    assert_eq!(replayed.dots(), page.dots());
    page.apply(json!({"do": "undo"}));
    assert_eq!(page.dots_of(hue(0)), panned);
}

#[test]
fn linear_zoom_comes_down_by_equal_steps_and_logarithmic_by_equal_ratios() {
    let mut page =
        Page::new(&map(&format!("{LAYERS}\nzoom = 'linear'\nhome = {{ x = 5, y = 5, elevation = 20 }}"), SHOPS));
    let descend = |page: &mut Page| {
        page.wheel(page.pixel([5.0, 5.0]), -1.0);
        page.sent.last().unwrap()["elevation"].as_f64().unwrap()
    };
    assert_eq!([descend(&mut page), descend(&mut page)], [19.0, 18.0]);
    page.click_on("Places");
    page.click_on("Zoom speed: linear");
    page.click_on("Places");
    assert_eq!([descend(&mut page), descend(&mut page)], [14.4, 11.52]);
}

#[test]
fn a_bookmark_is_flown_to_and_a_new_one_goes_in_the_file() {
    let far = "bookmarks = [{ name = 'Far', x = 100, y = 5, elevation = 10 }]\nhome = { x = 5, y = 5, elevation = 10 }";
    let mut page = Page::new(&map(&format!("{LAYERS}\n{far}"), SHOPS));
    let eye = |page: &Page| page.board.survey("map").unwrap().frame.eye;
    page.dashboard.apply(&Event::from_json(&json!({"do": "camera", "view": "map", "to": "Far"})).unwrap()).unwrap();
    page.wait(0.0);
    page.wait(1.0);
    assert!((20.0..80.0).contains(&eye(&page).at[0]) && eye(&page).elevation > 30.0, "{:?}", eye(&page));
    page.settle();
    assert_eq!((eye(&page).at, eye(&page).elevation), ([100.0, 5.0], 10.0));

    page.click_on("−");
    page.click_on("Places");
    page.click_on("Bookmark this place");
    assert!(
        page.spec().text.contains(r#"{ name = "Place 1", x = 100, y = 5, elevation = 19.5313 }"#),
        "{}",
        page.spec().text
    );
    page.click_on("Home");
    assert_eq!(eye(&page).at, [5.0, 5.0]);
}

#[test]
fn marks_and_outlines_hold_still_at_a_million_fold_zoom() {
    let folder = shops();
    folder.write("shops.csv", "x,y\n1000.1234567,2000.7654321\n1000.1234587,2000.7654321\n0,0\n");
    let outline = "[[layer.shape]]\nkind = 'point'\n[[layer.shape]]\nkind = 'triangle'\nunits = 'canvas'\nwidth = 500\nat = [0, -250]\nfill = 'green'";
    let mut page = Page::in_folder(folder, &map(LAYERS, &format!("{SHOPS}{outline}")));
    let (view, elevation) = (page.board.plot_area("map").unwrap(), 2e-5);
    let pixel = elevation / f64::from(view.height());
    for step in 0..20 {
        let x = 1_000.123_456_7 + 0.3 * f64::from(step) * pixel;
        page.apply(json!({"do": "camera", "view": "map", "x": x, "y": 2_000.765_432_1, "elevation": elevation}));
        let first = offset(view.centre(), -0.3 * step as f32, 0.0);
        assert_near(&page.dots_of(hue(0)), &[first, offset(first, (2e-6 / pixel) as f32, 0.0)], 0.01);
        let corners = page
            .items()
            .filter_map(|(item, _)| if let Item::Polygon { shape, .. } = item { Some(shape) } else { None });
        let corners: Vec<Point> = corners.flat_map(|shape| shape.triangles().concat()).collect();
        assert!(corners.iter().any(|corner| corner.distance(first) < 0.01), "the triangle's tip is on its row");
        assert!(corners.iter().all(|corner| view.inset(-200.0, -200.0).contains(*corner)), "and the rest is clipped");
    }
}

#[test]
fn where_a_person_has_gone_is_kept_in_the_history() {
    let portal = "[[layer.shape]]\nkind = 'portal'\ncanvas = 'map'\n";
    let (folder, toml) = (shops(), map(LAYERS, &format!("{SHOPS}{portal}")));
    let spec = Spec::parse("d.toml", &toml, &folder.path("")).unwrap();
    let open = || {
        let history = History::open(&folder.path("h.sqlite"), "d", &Default::default()).unwrap();
        Dashboard::open(&spec, &Options { history: Some(history), ..Options::default() }).unwrap()
    };
    let (mut first, door) = (open(), |shop: &str| json!({"layer": "shops", "key": {"shop": shop}}));
    for event in [
        json!({"do": "camera", "view": "map", "elevation": 3}),
        json!({"do": "camera", "view": "map", "portal": door("Bo"), "x": 1, "y": 2, "elevation": 4}),
        json!({"do": "enter", "view": "map", "portal": [door("Bo"), door("Bo")], "x": 7}),
        json!({"do": "back", "view": "map"}),
    ] {
        crate::support::trips::apply(&mut first, &event);
    }
    let mut second = open();
    crate::support::trips::apply(&mut second, &json!({"do": "goto", "state": 4}));
    let tour = second.snapshot().views[0].tour.clone();
    assert!(tour == first.snapshot().views[0].tour && tour.can_go_forward() && tour.doors().len() == 1);
}
