//! What layers hold, how their shapes are drawn, and how they come and go.

use provis_gpu::Offscreen;
use serde_json::json;

use super::*;
use crate::support::picture::Picture;
use crate::support::plain::Plain;
use crate::support::{flights, in_repository, rows};

const REGIONS: &str = "[[layer]]\nname = 'regions'\nsql = 'SELECT region, avg(x) AS x, avg(y) AS y FROM shops GROUP BY 1'\n[[layer.shape]]\nkind = 'point'\nfill = 'orange'\n";
const LEVELS: &str =
    "layers = [{ name = 'regions', low = 20 }, { name = 'shops', high = 20 }]\nhome = { x = 5, y = 5, elevation = 40 }";

fn at_elevation(elevation: f64) -> Value {
    json!({"do": "camera", "view": "map", "elevation": elevation})
}

#[test]
fn a_layer_is_seen_in_its_range_and_fades_at_the_ends() {
    let mut page = Page::new(&map(LEVELS, &format!("{SHOPS}{REGIONS}")));
    let mut seen = |elevation: f64| {
        page.apply(at_elevation(elevation));
        (page.dots_of(hue(1)).len(), page.dots_of(hue(0)).len(), page.dots()[0].2.0[3])
    };
    assert_eq!([seen(40.0), seen(10.0)], [(2, 0, 255), (0, 4, 255)]);
    assert!(matches!([seen(20.0), seen(19.9)], [(2, 0, 100..160), (0, 4, 100..160)]));
}

#[test]
fn marks_split_from_the_aggregate_that_their_rows_feed_and_merge_back() {
    let mut page = Page::new(&map(LEVELS, &format!("{SHOPS}{REGIONS}")));
    let (own, origins) =
        ([[2.0, 8.0], [2.0, 2.0], [6.0, 8.0], [8.0, 2.0]], [[4.0, 8.0], [5.0, 2.0], [4.0, 8.0], [5.0, 2.0]]);
    for elevation in [15.0, 30.0] {
        let request = page.board.set_elevation("map", elevation);
        page.take(request.unwrap());
        page.wait(0.0);
        page.wait(0.3);
        let mut halfway: Vec<Point> =
            (0..4).map(|at| page.pixel(origins[at]).toward(page.pixel(own[at]), 0.5)).collect();
        halfway.sort_by(|one, other| one.x.total_cmp(&other.x));
        assert_near(&page.dots_of(hue(0)), &halfway, 0.1);
        page.settle();
        let at_rest = Vec::from_iter(own.iter().filter(|_| elevation < 20.0).map(|place| page.pixel(*place)));
        assert_near(&page.dots_of(hue(0)), &at_rest, 0.01);
    }
}

#[test]
fn a_layer_filters_the_charts_and_is_filtered_by_them_but_not_by_its_own_canvas() {
    let sold = "[[layer]]\nname = 'sold'\nsql = 'SELECT shop, x, y, sum(amount) AS total FROM sales JOIN shops USING (shop) GROUP BY 1, 2, 3'\n";
    let mut page = Page::new(&map(
        "layers = [{ name = 'regions' }, { name = 'sold' }]",
        &format!("{sold}{REGIONS}[[view]]\n{AMOUNTS}"),
    ));
    page.click(page.pixel([5.0, 2.0]));
    assert_eq!(page.sent, [json!({"do": "pick", "view": "regions", "keys": [{"region": "south"}]})]);
    assert_eq!(page.rows("sold").len(), 4);

    page.click(page.pixel([2.0, 2.0]));
    assert_eq!(json!(page.rows("amounts")), json!([[0, 1], [30, 2]]));
    assert_eq!(page.dots_of(hue(0)), [page.pixel([2.0, 2.0])], "the others fade");
    page.drag_with(page.pixel([1.8, 8.2]), page.pixel([7.0, 7.0]), Modifiers { shift: true, ..Modifiers::default() });
    assert_eq!(json!(page.rows("amounts")), json!([[0, 1], [10, 1], [20, 1]]));
    page.click(page.pixel([5.0, 5.0]));
    assert_eq!(page.rows("amounts").len(), 4);

    page.apply(json!({"do": "brush", "view": "amounts", "x": [10, 26]}));
    assert_eq!(json!(page.rows("sold")), json!([["Ada", 2, 8, 15], ["Bo", 6, 8, 25], ["Di", 8, 2, 12]]));
    assert_eq!((page.dots_of(hue(0)).len(), page.dots_of(page.board.theme().ghost).len()), (3, 4));
}

#[test]
fn size_colour_and_rotation_come_from_columns_and_trim_appears_once() {
    let shapes = "[[layer.shape]]\nkind = 'oval'\nsize = 'x'\nwidth = 40\ncolor = 'region'
        [[layer.shape]]\nkind = 'arrow'\nangle = 'turn'\nwidth = 30\nstroke = 'wine'
        [[layer.shape]]\nkind = 'point'\nplace = 'canvas'\nat = [5, 5]\nfill = 'green'
        [[layer.shape]]\nkind = 'point'\nplace = 'screen'\nat = [0.25, 0.5]\nfill = 'pink'";
    let layer = "[[layer]]\nname = 'shops'\nsql = 'SELECT *, 90 AS turn FROM shops'\n";
    let mut page = Page::new(&map("layers = [{ name = 'shops' }]", &format!("{layer}{shapes}")));
    let look = |page: &Page, place| {
        page.dots().into_iter().find(|dot| dot.0.distance(page.pixel(place)) < 0.01).map(|dot| (dot.1, dot.2))
    };
    assert_eq!([look(&page, [2.0, 8.0]), look(&page, [8.0, 2.0])], [Some((10.0, hue(0))), Some((20.0, hue(1)))]);
    let shafts = page.items().filter_map(|(item, _)| match item {
        Item::Line { points, color, .. } if *color == hue(8) && points.len() == 2 => Some(points.clone()),
        _ => None,
    });
    let first = page.pixel([2.0, 8.0]);
    assert_near(&shafts.collect::<Vec<_>>()[0], &[offset(first, 0.0, -15.0), offset(first, 0.0, 15.0)], 0.01);

    let stuck = page.dots_of(hue(3));
    page.apply(json!({"do": "camera", "view": "map", "x": 4, "y": 4, "elevation": 30}));
    assert_eq!((page.dots_of(hue(2)), page.dots_of(hue(3))), (vec![page.pixel([5.0, 5.0])], stuck));
}

#[test]
fn labels_give_way_to_earlier_ones_and_come_back_with_room() {
    let (folder, mut rng) = (shops(), fastrand::Rng::with_seed(1));
    let rows: String = (0..600).map(|at| format!("#{at},{},{}\n", rng.f64() * 10.0, rng.f64() * 10.0)).collect();
    folder.write("shops.csv", format!("name,x,y\n#first,5,5\n#second,5.01,5\n{rows}"));
    let mut page = Page::in_folder(
        folder,
        &map("layers = [{ name = 'shops' }]", &format!("{SHOPS}[[layer.shape]]\nkind = 'text'\ntext = 'name'")),
    );
    let labels: Vec<Rect> =
        page.texts().into_iter().filter(|(text, _)| text.starts_with('#')).map(|(_, rect)| rect).collect();
    assert!((100..500).contains(&labels.len()), "{}", labels.len());
    assert!(labels.iter().enumerate().all(|(at, one)| labels[..at].iter().all(|other| !one.overlaps(*other))));
    assert!(page.shows("#first") && !page.shows("#second"));
    page.apply(json!({"do": "camera", "view": "map", "x": 5, "y": 5, "elevation": 0.05}));
    assert!(page.shows("#first") && page.shows("#second"));
}

#[test]
fn a_crowded_layer_is_an_image_and_closer_in_shows_exactly_the_selected_rows() {
    let toml = format!(
        "tables.ontime = {:?}\n{VIEW}[[view]]\nname = 'far'\nsql = 'SELECT distance, count(*) FROM ontime GROUP BY 1'\nmark = 'bar'
        [[canvas]]\nname = 'map'\nlayers = [{{ name = 'all' }}]\n[[layer]]\nname = 'all'\nsql = 'SELECT air_time, arr_delay FROM ontime'",
        flights("ontime.parquet")
    );
    let mut page = Page::new(&toml);
    assert!(page.dots().is_empty() && page.items().any(|(item, _)| matches!(item, Item::Image { .. })));
    page.apply(json!({"do": "brush", "view": "far", "x": [700, 1000]}));
    page.apply(json!({"do": "camera", "view": "map", "x": 120.25, "y": 100.25, "elevation": 20}));
    let (frame, view) = (page.board.survey("map").unwrap().frame, page.board.plot_area("map").unwrap());
    let place = |at: &Point| frame.place([at.x.into(), at.y.into()]);
    let found = page
        .dots_of(hue(0))
        .iter()
        .map(|at| place(at).map(|part| json!(part.round() as i64)).to_vec())
        .collect::<Vec<_>>();
    let [[left, top], [right, bottom]] = view.corners().map(|corner| place(&corner));
    let sql = format!(
        "SELECT air_time, arr_delay FROM ontime WHERE distance >= 700 AND distance < 1000
        AND air_time BETWEEN {left} AND {right} AND arr_delay BETWEEN {bottom} AND {top}"
    );
    assert!(found.len() > 100);
    rows::assert_same(found, Plain::flights().rows(&sql), &sql);
}

#[test]
fn the_gpu_draws_every_kind_of_shape_and_portal_as_the_svg_has_it() {
    let (folder, fixtures) = (Folder::new(), in_repository("tests/fixtures/format-1"));
    let read = |name| std::fs::read_to_string(fixtures.join(name)).unwrap();
    folder.write("sales.csv", read("sales.csv")).write("zones.geojson", read("zones.geojson"));
    let mut page = Page::in_folder(folder, &read("canvas.toml"));
    let mut image = Offscreen::new(SIZE, 1.0).unwrap();
    image.submit(&page.scene, &mut page.fonts);
    let distance =
        Picture::from_raster(&image.read().unwrap()).distance(&Picture::from_svg(&page.scene.to_svg().unwrap(), 1.0));
    assert!(distance < 40, "{distance}");
}
