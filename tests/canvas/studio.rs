//! The studio's tools on the canvas, and what they write.

use provis_model::spec::canvas::alter::{Alteration, Section, ShapeChange};
use provis_model::spec::canvas::{Placing, ShapeKind};
use provis_model::spec::edit::Document;
use provis_scene::{Easel, Tool};
use serde_json::json;

use super::*;

const HOME: &str = "home = { x = 5, y = 5, elevation = 12 }";

impl Page {
    fn take_up(&mut self, view: &str, layer: &str, tool: Tool) {
        let easel = self.board.easel.get_or_insert_with(|| Easel::new(view.into()));
        (easel.view, easel.layer, easel.shows_rows) = (view.into(), Some(layer.into()), false);
        easel.take_up(tool);
        self.settle();
    }

    /// The corners of each polygon of a colour.
    fn polygons(&self, color: Color) -> Vec<Vec<Point>> {
        let corners = |(item, _): (&Item, Rect)| match item {
            Item::Polygon { shape, fill, .. } if *fill == color => Some(shape.rings.concat()),
            _ => None,
        };
        self.items().filter_map(corners).collect()
    }
}

#[test]
fn a_shape_is_drawn_repeated_moved_resized_turned_and_erased_with_all_its_copies() {
    let mut page = Page::new(&map(&format!("layers = [{{ name = 'shops' }}]\n{HOME}"), &format!("# Mine.\n{SHOPS}")));
    page.take_up("map", "shops", Tool::Draw(ShapeKind::Triangle));
    let (start, rows) =
        (page.pixel([4.0, 6.0]), [[2.0, 8.0], [6.0, 8.0], [2.0, 2.0], [8.0, 2.0]].map(|place| page.pixel(place)));
    page.drag(start, offset(start, 40.0, 60.0));
    assert_near(
        &page.polygons(hue(0)).concat(),
        &[offset(start, 0.0, 60.0), offset(start, 40.0, 60.0), offset(start, 20.0, 0.0)],
        0.3,
    );
    assert_eq!((page.shape("shops", 0).kind, page.shape("shops", 1).placing), (ShapeKind::Point, Placing::Canvas));

    let repeat = ShapeChange::Set(vec![("place", None), ("at", None)]);
    page.carry_out(Some(Request::Alter(vec![Alteration::Shape("shops".into(), 1, repeat)], true)));
    let tips = |page: &Page| Vec::from_iter(page.polygons(hue(0)).iter().map(|corners| corners[2]));
    assert_near(&tips(&page), &rows.map(|row| offset(row, 0.0, -30.0)), 0.3);
    page.drag(offset(rows[3], 0.0, 20.0), offset(rows[3], 15.0, 10.0));
    assert_near(&tips(&page), &rows.map(|row| offset(row, 15.0, -40.0)), 1.0);
    let middle = offset(rows[3], 15.0, -10.0);
    page.drag(offset(middle, 20.0, 30.0), offset(middle, 10.0, 45.0));
    assert_near(&tips(&page), &rows.map(|row| offset(row, 15.0, -55.0)), 1.5);
    page.drag(offset(middle, 0.0, -65.0), offset(middle, 65.0, 0.0));
    assert_near(&tips(&page), &rows.map(|row| offset(row, 60.0, -10.0)), 1.5);

    page.take_up("map", "shops", Tool::Erase);
    page.click(offset(rows[0], 20.0, -10.0));
    assert!(
        tips(&page).is_empty() && page.dots_of(hue(0)).len() == 4 && page.spec().text.contains("# Mine.\n[[layer]]")
    );
}

#[test]
fn every_tool_draws_its_shape_where_the_pointer_went() {
    let mut page =
        Page::new(&map(&format!("layers = [{{ name = 'sketch' }}]\n{HOME}"), "[[layer]]\nname = 'sketch'\nshape = []"));
    for (at, &(_, kind)) in <ShapeKind as provis_model::spec::Word>::ALL.iter().enumerate() {
        page.take_up("map", "sketch", Tool::Draw(kind));
        match kind {
            ShapeKind::Polygon | ShapeKind::Polyline => [[3.0, 3.0], [7.0, 3.0], [7.0, 5.0], [7.0, 5.0]]
                .into_iter()
                .for_each(|place| page.click(page.pixel(place))),
            ShapeKind::Point | ShapeKind::Text => page.click(page.pixel([5.0, 4.0])),
            _ => page.drag(page.pixel([3.0, 3.0]), page.pixel([7.0, 5.0])),
        }
        let shape = page.shape("sketch", at);
        assert_eq!((shape.kind, shape.at), (kind, [5.0, 4.0]));
    }
    assert_near(&page.polygons(hue(0))[2], &[[3.0, 3.0], [7.0, 3.0], [7.0, 5.0]].map(|place| page.pixel(place)), 0.1);
}

#[test]
fn other_layers_are_wireframes_and_a_hidden_or_protected_layer_says_why_it_cannot_be_drawn_on() {
    let others = "[[layer]]\nname = 'low'\n[[layer]]\nname = 'fixed'\nprotected = true\n";
    let canvas = format!("layers = [{{ name = 'shops' }}, {{ name = 'low', high = 3 }}, {{ name = 'fixed' }}]\n{HOME}");
    let mut page = Page::new(&map(&canvas, &format!("{SHOPS}{others}")));
    let text = page.spec().text.clone();
    for (layer, why) in
        [("low", "it is seen below 3, and the camera is at 12"), ("fixed", "layer `fixed` is write-protected")]
    {
        page.take_up("map", layer, Tool::Draw(ShapeKind::Oval));
        assert!(page.dots().len() == 4 && page.dots().iter().all(|dot| dot.2 == Color::NONE));
        page.drag(page.pixel([3.0, 3.0]), page.pixel([7.0, 5.0]));
        assert!(page.refusal.take().unwrap().message().contains(why) && page.spec().text == text);
    }
    assert!(page.spec().altered(&[Alteration::Remove(Section::Layer("fixed".into()))]).is_err());
    page.take_up("map", "shops", Tool::Browse);
    page.board.easel.as_mut().unwrap().shows_rows = true;
    page.settle();
    assert!(page.dots_of(hue(0)).len() == 4 && page.shows("south") && page.shows("4 rows"));
}

#[test]
fn one_anchor_shifts_a_layer_and_two_scale_it_onto_another() {
    let other = "[[layer]]\nname = 'off'\nsql = 'SELECT x / 2.0 + 3 AS x, y / 3.0 + 4 AS y FROM shops'\n[[layer.shape]]\nkind = 'point'\nfill = 'orange'\n";
    let mut page = Page::new(&map(
        &format!("layers = [{{ name = 'shops' }}, {{ name = 'off' }}]\n{HOME}"),
        &format!("{SHOPS}{other}"),
    ));
    let goals = page.dots_of(hue(0));
    page.take_up("map", "off", Tool::Translate);
    page.drag(page.dots_of(hue(1))[0], offset(goals[0], 3.0, -2.0));
    assert_near(&page.dots_of(hue(1))[..1], &goals[..1], 0.01);
    page.take_up("map", "off", Tool::Scale);
    page.click(goals[0]);
    page.drag(page.dots_of(hue(1))[3], offset(goals[3], -4.0, 2.0));
    assert_near(&page.dots_of(hue(1)), &goals, 0.01);
    let scale = page.spec().layer("off").unwrap().1.scale;
    assert!((scale[0] - 2.0).abs() + (scale[1] - 3.0).abs() < 1e-4, "{scale:?}");
}

/// A view of a canvas of one layer of points.
fn canvas(name: &str, sql: &str, hue: &str) -> String {
    format!(
        "[[view]]\nname = '{name}'\nmark = 'canvas'\n[[canvas]]\nname = '{name}'\nlayers = [{{ name = '{name}_rows' }}]
        [[layer]]\nname = '{name}_rows'\nsql = '{sql}'\n[[layer.shape]]\nkind = 'point'\nfill = '{hue}'\n"
    )
}

#[test]
fn marks_dropped_on_another_canvas_become_its_portals_three_levels_deep() {
    let sales = canvas("sales", "SELECT shop, amount AS x, amount AS y FROM sales", "orange");
    let mut page = Page::new(
        &[
            TABLES,
            &sales,
            &canvas("shops", "SELECT * FROM shops", "green"),
            &canvas("owners", "SELECT * FROM owners", "pink"),
        ]
        .concat(),
    );
    let sales_in = |page: &Page, view: &str| {
        let area = page.board.plot_area(view).unwrap();
        page.dots_of(hue(1)).into_iter().filter(|dot| area.contains(*dot)).count()
    };
    // The sales from 10 up, onto the shops.
    page.take_up("sales", "sales_rows", Tool::Join);
    page.drag(page.pixel_in("sales", [10.0, 10.0]), page.pixel_in("sales", [37.0, 37.0]));
    page.drag(page.pixel_in("sales", [20.0, 30.0]), page.pixel_in("shops", [5.0, 5.0]));
    assert!(page.refusal.is_none() && page.dashboard.snapshot().states().all(|own| own.selection.is_empty()));
    assert_eq!(sales_in(&page, "shops"), 5);

    // The shops on the left, onto the owners, whose `area` has the values of `region`.
    page.drag(page.pixel_in("shops", [1.0, 1.0]), page.pixel_in("shops", [4.0, 9.0]));
    page.drag(page.pixel_in("shops", [2.0, 5.0]), page.pixel_in("owners", [0.5, 0.0]));
    let portal = page.shape("owners_rows", 1).portal.unwrap();
    assert_eq!([portal.on[0].0.as_str(), portal.on[0].1.as_str()], ["region", "area"]);
    assert_eq!(sales_in(&page, "owners"), 3, "one of Ada's and two of Cy's");
    page.apply(json!({"do": "enter", "view": "owners", "portal": {"layer": "owners_rows", "key": {"owner": "Fay"}}}));
    assert_eq!(sales_in(&page, "owners"), 2);
}

#[test]
fn a_join_goes_by_a_reference_and_not_by_two_columns_called_id() {
    let folder = Folder::new();
    folder
        .write("orders.csv", "id,customer_id,x,y\n1,2,1,1\n2,2,2,2\n3,1,3,3\n")
        .write("customers.csv", "id,x,y\n1,0,0\n2,9,9\n3,4,0\n");
    let canvases =
        [canvas("sold", "SELECT * FROM orders", "orange"), canvas("buyers", "SELECT * FROM customers", "green")];
    let mut page = Page::in_folder(
        folder,
        &format!("tables = {{ orders = 'orders.csv', customers = 'customers.csv' }}\n{}", canvases.concat()),
    );
    page.take_up("sold", "sold_rows", Tool::Join);
    page.drag(page.pixel_in("sold", [1.5, 1.5]), page.pixel_in("sold", [2.5, 2.5]));
    page.drag(page.pixel_in("sold", [1.8, 2.2]), page.pixel_in("buyers", [5.0, 5.0]));
    let portal = page.shape("buyers_rows", 1).portal.unwrap();
    assert_eq!([portal.on[0].0.as_str(), portal.on[0].1.as_str()], ["customer_id", "id"]);
}

#[test]
fn one_layer_or_canvas_is_saved_without_the_others() {
    let saved = map(
        "layers = [{ name = 'shops' }] # Stays.",
        &format!("{SHOPS}[[layer.shape]]\nkind = 'oval'\n\n[[view]]\n{AMOUNTS}"),
    );
    let sections = [Section::Layer("shops".into()), Section::Layer("new".into()), Section::Canvas("map".into())];
    let placed = ["shops", "new"].map(provis_model::spec::canvas::Placement::everywhere);
    let spec = Spec::parse("d.toml", &saved, "".as_ref()).unwrap().altered(&[
        Alteration::Shape("shops".into(), 0, ShapeChange::Duplicate(vec![("width", Some(30.into()))])),
        Alteration::Add(sections[1].clone(), vec![("sql", Some("SELECT * FROM sales".into()))]),
        Alteration::layers("map", &placed),
    ]);
    let spec = spec.unwrap();
    let unsaved = |text: &str| {
        let [own, other] = [&spec.text, text].map(|text| Document::parse(text).unwrap());
        sections.each_ref().map(|section| own.differs_from(&other, section))
    };
    assert_eq!(unsaved(&saved), [true; 3]);
    let first = spec.saved_with(&saved, &sections[0]).unwrap();
    assert!(unsaved(&first) == [false, true, true] && first.contains("# Stays."), "{first}");
    // The canvas cannot do without its new layer.
    assert_eq!(unsaved(&spec.saved_with(&saved, &sections[2]).unwrap()), [true, false, false]);
    assert_eq!(spec.saved_with(&first, &sections[2]).unwrap(), spec.text);
}
