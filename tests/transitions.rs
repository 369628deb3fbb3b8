//! Views on their way from one picture to the next, looked at through the moves that the GPU is given.

use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_dashboard::{Dashboard, Options};
use provis_model::Event;
use provis_model::spec::{Spec, ThemeName};
use provis_scene::{Board, Color, Fonts, Item, Motion, Move, Point, Rect, Request, Scene, Settings, Theme};
use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::picture::Picture;

const CITIES: &str =
    "sql = \"SELECT city, sum(amount) AS total FROM sales WHERE city IS NOT NULL GROUP BY 1\"\nmark = 'bar'\n";
const SPLIT: &str = "sql = 'SELECT amount > 20 AS big, city, sum(amount) AS total FROM sales GROUP BY 1, 2'\nmark = 'bar'\nx = 'big'\ny = 'total'\ncolor = 'city'\n";
const PAGE: [f32; 2] = [1000.0, 420.0];

/// The view under test, beside a histogram of the amounts.
struct Page {
    folder: Folder,
    dashboard: Dashboard,
    board: Board,
    fonts: Fonts,
    now: Instant,
}

fn open(folder: &Folder, view: &str) -> Dashboard {
    let amounts = "name = 'amounts'\nsql = 'SELECT bin(amount, 10) AS amount, count(*) FROM sales GROUP BY 1'\nmark = 'bar'\nlink = 'none'";
    let toml = format!("tables.sales = 'sales.csv'\n[[view]]\nname = 'v'\n{view}\n[[view]]\n{amounts}");
    let dashboard =
        Dashboard::open(&Spec::parse("d.toml", &toml, &folder.path("")).unwrap(), &Options::default()).unwrap();
    dashboard.check().map(|()| dashboard).unwrap()
}

/// The view under test, below its title.
fn view_in(scene: &Scene) -> Picture {
    Picture::from_svg(&scene.to_svg().unwrap(), 1.0).part(0..490, 90..390)
}

impl Page {
    fn new(view: &str) -> Self {
        let folder = Folder::with_sales();
        let dashboard = open(&folder, view);
        let spec = dashboard.snapshot().spec;
        let board = Board::new(spec.clone(), Settings::of(&spec, true));
        let mut page = Self { folder, dashboard, board, fonts: Fonts::default(), now: Instant::now() };
        page.scene();
        page
    }

    fn scene(&mut self) -> Scene {
        self.board.show(Arc::new(self.dashboard.snapshot()), true);
        self.board.scene_at(&mut self.fonts, PAGE, self.now)
    }

    fn picture(&mut self) -> Picture {
        view_in(&self.scene())
    }

    /// The stages that a change takes. It must start from the picture before it, and end on the one after.
    #[track_caller]
    fn stages(&mut self, change: impl FnOnce(&mut Self)) -> Vec<Vec<Move>> {
        let before = self.picture();
        change(self);
        assert!(self.picture().distance(&before) <= 24, "it starts with a jump");
        let mut stages: Vec<Vec<Arc<Motion>>> = Vec::new();
        let mut last = None;
        loop {
            let scene = self.scene();
            let items =
                scene.layers.iter().filter(|layer| layer.clip.left < 400.0).flat_map(|layer| layer.items.iter());
            let motions: Vec<_> = items
                .filter_map(|item| if let Item::Motion { motion, .. } = item { Some(motion.clone()) } else { None })
                .collect();
            if motions.is_empty() {
                break;
            } else if stages.last().is_none_or(|stage| !Arc::ptr_eq(&stage[0], &motions[0])) {
                stages.push(motions);
            }
            (last, self.now) = (Some(scene), self.now + Duration::from_millis(5));
        }
        assert!(self.picture().distance(&view_in(&last.unwrap())) <= 24, "it ends with a jump");
        stages.iter().map(|stage| stage.iter().flat_map(|motion| motion.moves.clone()).collect()).collect()
    }

    fn send(&mut self, event: Value) -> Vec<Vec<Move>> {
        self.stages(|page| page.apply(&event))
    }

    fn apply(&mut self, event: &Value) {
        self.dashboard.apply(&Event::from_json(event).unwrap()).unwrap();
    }

    fn edit(&mut self, view: &str) -> Vec<Vec<Move>> {
        self.stages(|page| page.dashboard = open(&page.folder, view))
    }
}

fn brush(low: i32, high: i32) -> Value {
    json!({"do": "brush", "view": "amounts", "x": [low, high]})
}

/// The boxes that have a colour of the palette at either end: each end, if it can be seen, and the times of the move.
fn bars(stage: &[Move]) -> Vec<([Option<Rect>; 2], [f32; 2])> {
    let is_mark = |fill: &Color| {
        fill.0[3] > 0 && Theme::named(ThemeName::Light).palette.iter().any(|hue| hue.0[..3] == fill.0[..3])
    };
    let end = |item: &Item| if let Item::Box { rect, fill, .. } = item { is_mark(fill).then_some(*rect) } else { None };
    let all = stage.iter().map(|own| ([end(&own.from), end(&own.to)], own.times));
    // A legend's swatches are small.
    all.filter(|(ends, _)| ends.iter().flatten().any(|rect| rect.width().max(rect.height()) > 12.0 || rect.top > 120.0))
        .collect()
}

/// Where a label starts and ends in a stage, and whether it can be seen at each.
#[track_caller]
fn label(stage: &[Move], text: &str) -> [(Point, bool); 2] {
    let end = |item: &Item| match item {
        Item::Text { shaped, at, color, .. } if shaped.text == text => Some((*at, color.0[3] > 0)),
        _ => None,
    };
    stage.iter().find_map(|own| Some([end(&own.from)?, end(&own.to)?])).unwrap()
}

#[test]
fn filtered_marks_fade_and_the_rest_keep_their_places() {
    let [stage] = Page::new(CITIES).send(brush(0, 30)).try_into().unwrap();
    let [([Some(_), None], _), ([Some(lima), Some(same)], _), ([Some(oslo), Some(still)], _)] = bars(&stage)[..] else {
        panic!("{:?}", bars(&stage))
    };
    assert_eq!((lima, oslo), (same, still));
}

#[test]
fn an_axis_rescales_in_a_stage_of_its_own_with_its_gridlines_as_landmarks() {
    let mut page = Page::new(&CITIES.replace("IS NOT NULL", "= 'Oslo'"));
    page.board.settings.rescale = true;
    page.scene();
    let heights = |stage: &[Move]| bars(stage)[0].0.map(|rect| rect.unwrap().height());
    // From 48 to 20: the value falls on the old axis, and then the axis closes in.
    let [values, axis] = page.send(brush(0, 20)).try_into().unwrap();
    assert!((heights(&values)[1] / heights(&values)[0] - 20.0 / 48.0).abs() < 0.02);
    assert_eq!(label(&values, "10")[0], label(&values, "10")[1]);
    let [(from, true), (to, true)] = label(&axis, "10") else { panic!("the tick at 10 is kept") };
    assert!(to.y < from.y - 50.0 && heights(&axis)[1] > 2.0 * heights(&axis)[0]);
    // On the way back the axis makes room first.
    let [axis, values] = page.send(json!({"do": "clear"})).try_into().unwrap();
    assert!(heights(&axis)[1] < heights(&axis)[0] && heights(&values)[1] > heights(&values)[0]);
}

#[test]
fn sorted_bars_keep_their_sizes_and_set_off_one_after_another() {
    let [stage] = Page::new(CITIES).edit(&CITIES.replace("BY 1", "BY 1 ORDER BY 2 DESC")).try_into().unwrap();
    let bars = bars(&stage);
    assert!(bars.iter().all(|([from, to], _)| from.unwrap().height() == to.unwrap().height() && from != to));
    assert!(bars.len() == 3 && bars.is_sorted_by(|(_, one), (_, other)| one[0] < other[0]));
}

#[test]
fn stacked_bars_step_aside_before_they_drop_and_rise_before_they_close_up() {
    let (mut page, grouped) = (Page::new(SPLIT), format!("{SPLIT}stack = false"));
    let keeps = |stage: &[Move], axis| {
        bars(stage)
            .iter()
            .all(|([from, to], _)| (from.unwrap().along(axis)[0] - to.unwrap().along(axis)[0]).abs() < 1.5)
    };
    let stages = page.edit(&grouped);
    assert!(keeps(&stages[0], 1) && !keeps(&stages[0], 0) && keeps(&stages[1], 0) && !keeps(&stages[1], 1));
    let stages = page.edit(SPLIT);
    let [.., rise, close] = &stages[..] else { panic!() };
    assert!(keeps(rise, 0) && !keeps(rise, 1) && keeps(close, 1) && !keeps(close, 0));
}

#[test]
fn a_mark_stays_itself_from_bar_to_point_to_arc_and_back() {
    let mut page = Page::new(CITIES);
    let to_points = page.edit(&CITIES.replace("'bar'", "'point'"));
    assert!(
        to_points
            .iter()
            .all(|stage| bars(stage).iter().filter(|(ends, _)| ends.iter().all(Option::is_some)).count() == 3)
    );
    for mark in ["'arc'", "'bar'"] {
        let [stage] = page.edit(&CITIES.replace("'bar'", mark)).try_into().unwrap();
        let is_seen = |item: &Item| matches!(item, Item::Polygon { fill, .. } if fill.0[3] > 0);
        assert_eq!(stage.iter().filter(|own| is_seen(&own.from) && is_seen(&own.to)).count(), 3, "{mark}");
    }
}

#[test]
fn a_drilled_bar_is_cut_into_its_parts_and_they_come_back_together() {
    let mut page = Page::new(CITIES);
    let [cut, spread] =
        page.send(json!({"do": "drill", "view": "v", "key": {"city": "Oslo"}, "by": "amount"})).try_into().unwrap();
    let oslo = bars(&cut).iter().find_map(|([from, to], _)| from.filter(|_| from == to)).unwrap();
    let parts: Vec<Rect> = bars(&spread).iter().filter_map(|([from, to], _)| to.and(*from)).collect();
    assert_eq!(
        parts.iter().map(|part| (48.0 * part.height() / oslo.height()).round()).collect::<Vec<_>>(),
        [5.0, 15.0, 28.0]
    );
    assert!(parts.iter().all(|part| part.along(0) == oslo.along(0)));
    let [gather, _] = page.send(json!({"do": "drill_up", "view": "v"})).try_into().unwrap();
    assert_eq!(bars(&gather).iter().filter_map(|([from, to], _)| from.and(*to)).collect::<Vec<_>>(), parts);
}

#[test]
fn results_that_share_nothing_dissolve() {
    let [stage] = Page::new(CITIES)
        .edit("sql = 'SELECT day, sum(amount) AS total FROM sales GROUP BY 1'\nmark = 'bar'")
        .try_into()
        .unwrap();
    assert!(bars(&stage).len() == 9 && bars(&stage).iter().all(|([from, to], _)| from.is_none() != to.is_none()));
}

#[test]
fn of_equal_looking_rows_in_a_table_the_one_that_was_selected_stays() {
    for sql in ["SELECT city FROM sales", "SELECT city FROM sales WHERE amount > 0 ORDER BY day"] {
        // Of three rows that say Oslo, the last has the amount 28.
        let [_, moves, ..] = &Page::new(&format!("sql = '{sql}'\nmark = 'table'")).send(brush(26, 30))[..] else {
            panic!()
        };
        let is_oslo = |own: &&Move| matches!((&own.from, &own.to), (Item::Text { shaped, .. }, Item::Text { color, .. }) if shaped.text == "Oslo" && color.0[3] > 0);
        let [(from, _), (to, _)] = label(&moves.iter().filter(is_oslo).cloned().collect::<Vec<_>>(), "Oslo");
        assert_eq!(from.y - to.y, 3.0 * 22.0, "{sql}");
    }
}

#[test]
fn a_change_in_mid_transition_goes_on_from_where_the_marks_are() {
    let mut page = Page::new(CITIES);
    page.apply(&brush(10, 40));
    page.scene();
    page.now += Duration::from_millis(250);
    assert_eq!(page.send(json!({"do": "clear"})).len(), 1);
}

#[test]
fn nothing_is_animated_under_a_drag_or_with_reduced_motion() {
    let mut page = Page::new(CITIES);
    let plot = page.board.plot_area("amounts").unwrap();
    page.board.pointer_moved(Some(Point { x: plot.left + 5.0, y: plot.centre().y }));
    page.board.pressed(Default::default());
    let Some(Request::Send(actions)) = page.board.pointer_moved(Some(plot.centre())) else {
        panic!("a drag sends a brush")
    };
    // Even if the result comes after the button is let go.
    page.board.released();
    let before = page.picture();
    page.dashboard.apply(&actions[0].clone().into()).unwrap();
    assert!(page.picture().distance(&before) > 100 && !page.board.is_moving());

    let mut page = Page::new(CITIES);
    page.board.settings.motion = false;
    page.apply(&brush(0, 10));
    assert!(page.picture().distance(&before) > 100 && !page.board.is_moving());
}
