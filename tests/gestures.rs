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
