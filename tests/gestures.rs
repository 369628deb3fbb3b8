//! The pointer on a laid-out page, with no window: which events it makes, and what it costs to draw.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use arrow::array::{ArrayRef, UInt32Array};
use arrow::datatypes::{DataType, Field, Schema};
use provis_dashboard::{Dashboard, Options};
use provis_model::rows::RowSource;
use provis_model::snapshot::ViewResult;
use provis_model::spec::Spec;
use provis_model::{Event, Rows};
use provis_scene::{Board, Fonts, Item, Modifiers, Point, Request, Settings};
use serde_json::{Value, json};

use crate::support::command::Folder;

struct Page {
    dashboard: Dashboard,
    board: Board,
    fonts: Fonts,
    /// The last event that was sent, hovers aside.
    sent: Value,
}

impl Page {
    fn new(view: &str) -> Self {
        let folder = Folder::with_sales();
        let toml = format!("tables.sales = 'sales.csv'\n[[view]]\nname = 'v'\n{view}");
        let spec = Arc::new(Spec::parse("d.toml", &toml, &folder.path("")).unwrap());
        let dashboard = Dashboard::open(&spec, &Options::default()).unwrap();
        let board = Board::new(spec.clone(), Settings::of(&spec, true));
        let mut page = Self { dashboard, board, fonts: Fonts::default(), sent: Value::Null };
        page.carry_out(None);
        page
    }

    fn carry_out(&mut self, request: Option<Request>) {
        for action in if let Some(Request::Send(actions)) = request { actions } else { Vec::new() } {
            self.dashboard.apply(&action.clone().into()).unwrap();
            let event = Event::from(action).to_json();
            self.sent = if event["do"] == "hover" { self.sent.take() } else { event };
        }
        self.board.show(Arc::new(self.dashboard.snapshot()), true);
        self.texts();
    }

    /// Once any transition is over.
    fn texts(&mut self) -> Vec<(String, Point)> {
        self.board.scene(&mut self.fonts, 800.0, 600.0);
        let scene = self.board.scene_at(&mut self.fonts, [800.0, 600.0], Instant::now() + Duration::from_secs(60));
        let items = scene.layers.iter().flat_map(|layer| layer.items.iter());
        items
            .filter_map(
                |item| if let Item::Text { shaped, at, .. } = item { Some((shaped.text.clone(), *at)) } else { None },
            )
            .collect()
    }

    #[track_caller]
    fn find(&mut self, text: &str) -> Point {
        let texts = self.texts();
        texts.iter().find(|(own, _)| own == text).unwrap_or_else(|| panic!("no {text:?} among {texts:?}")).1
    }

    /// The point at these shares of the plot, from its bottom left.
    fn in_plot(&self, [x, y]: [f32; 2]) -> Point {
        let plot = self.board.plot_area("v").unwrap();
        Point { x: plot.left + x * plot.width(), y: plot.bottom - y * plot.height() }
    }

    fn move_to(&mut self, at: Point) {
        let request = self.board.pointer_moved(Some(at));
        self.carry_out(request);
    }

    /// Presses at the first point and lets go at the last.
    fn trace(&mut self, path: &[Point]) -> Value {
        self.move_to(path[0]);
        let request = self.board.pressed(Modifiers::default());
        self.carry_out(request);
        path.iter().for_each(|at| self.move_to(*at));
        let request = self.board.released();
        self.carry_out(request);
        self.sent.clone()
    }

    fn drag(&mut self, shares: &[[f32; 2]]) -> Value {
        self.trace(&shares.iter().map(|at| self.in_plot(*at)).collect::<Vec<_>>())
    }

    fn click_on(&mut self, text: &str, by: [f32; 2]) -> Value {
        let at = self.find(text);
        self.trace(&[Point { x: at.x + by[0], y: at.y + by[1] }])
    }
}

const SCATTER: &str =
    "mark = 'point'\nsql = 'SELECT amount, amount * 2 AS twice FROM sales'\nx_domain = [0, 40]\ny_domain = [0, 100]";

#[test]
fn a_drag_over_two_axes_brushes_both_and_the_lasso_button_changes_that() {
    let mut page = Page::new(SCATTER);
    assert_eq!(
        page.drag(&[[0.25, 0.5], [0.75, 0.1]]),
        json!({"do": "brush", "view": "v", "x": [10, 30], "y": [50, 10]})
    );
    page.find("1");
    assert_eq!(page.click_on("Clear all", [0.0, -4.0]), json!({"do": "clear"}));
    page.click_on("Lasso", [0.0, -4.0]);
    let points = json!([[10, 10], [30, 10], [30, 90]]);
    assert_eq!(
        page.drag(&[[0.25, 0.1], [0.75, 0.1], [0.75, 0.9]]),
        json!({"do": "lasso", "view": "v", "points": points})
    );
}

#[test]
fn a_brush_keeps_its_first_corner_when_it_is_drawn_backwards_or_its_edge_crosses_the_other() {
    let mut page = Page::new(SCATTER);
    let brush = |x: [u8; 2], y: [u8; 2]| json!({"do": "brush", "view": "v", "x": x, "y": y});
    assert_eq!(page.drag(&[[0.75, 0.1], [0.6, 0.2], [0.55, 0.3], [0.5, 0.5]]), brush([30, 20], [10, 50]));
    assert_eq!(page.drag(&[[0.75, 0.3], [0.6, 0.3], [0.4, 0.3], [0.25, 0.3]]), brush([20, 10], [10, 50]));
}

#[test]
fn legends_and_the_labels_of_an_axis_select() {
    let sql = "sql = 'SELECT city, amount > 20 AS large, sum(amount) AS total FROM sales GROUP BY 1, 2'";
    let pick = |key: Value| json!({"do": "pick", "view": "v", "keys": [key]});
    let mut page = Page::new(&format!("{sql}\nmark = 'bar'\ny = 'total'\ncolor = 'large'"));
    assert_eq!(page.click_on("true", [4.0, -4.0]), pick(json!({"large": true})));
    assert_eq!(page.click_on("Oslo", [0.0, -4.0]), pick(json!({"city": "Oslo"})));
    page.find("city is Oslo");

    let mut page = Page::new(&format!("{sql}\nmark = 'cell'\ncolor_domain = [0, 60]"));
    let high = page.find("60");
    let along = |by: f32| Point { x: high.x - 5.0 - by, y: high.y - 4.0 };
    assert_eq!(page.trace(&[along(60.0), along(30.0), along(0.0)])["color"], json!([30, 60]));
    page.find("total from 30 to 60 (2 marks)");
}

#[test]
fn quick_clicks_on_a_mark_widen_it_step_by_step_and_then_start_again() {
    let mut page = Page::new("mark = 'bar'\nsql = 'SELECT day, sum(amount) AS total FROM sales GROUP BY 1'");
    page.move_to(page.in_plot([0.005, 0.05]));
    for (repeats, text) in [
        "day is 2024-01-05",
        "day in the week of 2024-01-01",
        "day in January 2024",
        "day in 2024",
        "day is 2024-01-05",
    ]
    .into_iter()
    .enumerate()
    {
        page.board.pressed(Modifiers { repeats, ..Modifiers::default() });
        let request = page.board.released();
        page.carry_out(request);
        page.find(text);
    }
}

#[test]
fn every_kind_of_control_works_by_mouse() {
    let control = |kind: &str, column: &str| {
        let view = "sql = 'SELECT count(*) AS n FROM sales'";
        Page::new(&format!("{view}\n[[control]]\nname = 'c'\nkind = '{kind}'\ncolumn = '{column}'"))
    };
    let pick = |values: &[Value]| json!({"do": "pick", "view": "c", "keys": Vec::from_iter(values.iter().map(|value| json!({"value": value})))});
    let mut page = control("list", "city");
    page.click_on("Oslo", [4.0, -4.0]);
    assert_eq!(page.click_on("null", [4.0, -4.0]), pick(&[json!("Oslo"), Value::Null]));
    assert_eq!(page.click_on("Oslo", [4.0, -4.0]), pick(&[Value::Null]));
    assert_eq!(control("checkbox", "amount > 20").click_on("amount > 20", [4.0, -4.0]), pick(&[json!(true)]));

    let mut page = control("menu", "city");
    page.click_on("All", [4.0, -4.0]);
    assert!(page.board.escaped().is_none() && page.texts().iter().all(|(own, _)| own != "Lima"), "Escape closes it");
    page.click_on("All", [4.0, -4.0]);
    assert_eq!(page.click_on("Lima", [4.0, -4.0]), pick(&[json!("Lima")]));

    let mut page = control("search", "city");
    page.click_on("Search…", [4.0, -4.0]);
    let request = page.board.typed("LO");
    page.carry_out(request);
    page.find("city contains “LO”");
    page.click_on("Clear all", [0.0, -4.0]);
    page.find("Search…");

    let mut page = control("range", "amount");
    let (low, high) = (page.find("5"), page.find("41"));
    let at = |share: f32| Point { x: low.x + (high.x - low.x) * share, y: low.y - 16.0 };
    assert_eq!(page.trace(&[at(1.0), at(0.7), at(0.5)])["x"], json!([5, 28]));

    let mut page = control("slider'\nplay = true\ntitle = 'T", "amount");
    assert_eq!(page.click_on("38", [-4.0, -16.0]), pick(&[json!(38)]));
    assert_eq!(page.click_on("5", [-22.0, -16.0])["do"], "step");
    for beat in 1..10 {
        let request = page.board.tick(Instant::now() + Duration::from_secs(10 * beat));
        assert_eq!(request.is_some(), beat <= 5, "it plays from the first of six choices to the last");
        page.carry_out(request);
    }
    page.find("amount is 38");
}

#[test]
fn null_has_a_labelled_place_that_can_be_picked() {
    for key in ["city", "bin(nullif(amount, 38), 10)"] {
        let mut page =
            Page::new(&format!("mark = 'bar'\nsql = 'SELECT {key} AS k, count(*) AS n FROM sales GROUP BY 1'"));
        assert_eq!(page.click_on("null", [0.0, -40.0]), json!({"do": "pick", "view": "v", "keys": [{"k": null}]}));
    }
}

#[test]
fn hovering_shows_a_marks_values_and_its_menu_offers_every_column() {
    let mut page = Page::new("mark = 'bar'\nsql = 'SELECT city, sum(amount) AS total FROM sales GROUP BY 1'");
    let oslo = page.find("Oslo");
    page.move_to(Point { y: oslo.y - 60.0, ..oslo });
    page.find("48");
    let Some(Request::Menu(menu)) = page.board.asked_for_menu() else { panic!("there is no menu") };
    assert_eq!(
        (Value::from(menu.key), menu.state.result.unwrap().about.drillable.clone()),
        (json!({"city": "Oslo"}), ["sales.day", "sales.city", "sales.amount"].map(String::from).into())
    );
}

#[test]
fn a_tables_headings_sort_it_and_its_rows_can_be_picked() {
    let mut page = Page::new("sql = 'SELECT city, amount FROM sales'");
    assert_eq!(page.click_on("city", [4.0, -4.0]), json!({"do": "sort", "view": "v", "by": "city"}));
    assert!(page.find("Bern").y < page.find("Lima").y);
    page.click_on("city ↑", [4.0, -4.0]);
    assert!(page.find("Bern").y > page.find("Lima").y);
    assert_eq!(
        page.click_on("Lima", [4.0, -4.0]),
        json!({"do": "pick", "view": "v", "keys": [{"city": "Lima", "amount": 25}]})
    );
}

#[test]
fn a_table_of_ten_million_rows_reads_only_those_in_view() {
    struct Numbers(AtomicUsize);
    impl RowSource for Numbers {
        fn gather(&self, _: usize, positions: &[u32]) -> provis_model::Result<ArrayRef> {
            self.0.fetch_add(positions.len(), Ordering::Relaxed);
            Ok(Arc::new(UInt32Array::from(positions.to_vec())))
        }
    }
    let (mut page, numbers) = (Page::new("sql = 'SELECT amount FROM sales'"), Arc::new(Numbers(AtomicUsize::new(0))));
    let marks = Rows::lazy(
        Arc::new(Schema::new(vec![Field::new("amount", DataType::UInt32, false)])),
        10_000_000,
        numbers.clone(),
    );
    let mut snapshot = page.dashboard.snapshot();
    let small = ViewResult::clone(snapshot.views[0].result.as_ref().unwrap());
    snapshot.views[0].result = Ok(Arc::new(ViewResult { unfiltered: marks.clone(), marks, ..small }));
    page.board.show(Arc::new(snapshot), true);

    page.find("3");
    page.board.pointer_moved(Some(Point { x: 400.0, y: 300.0 }));
    page.board.scrolled([0.0, 1e9]);
    page.find("9,999,999");
    assert!(numbers.0.load(Ordering::Relaxed) < 500);
}
