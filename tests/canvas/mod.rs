//! Canvases, layers and portals, on a page with a pointer and no window.

mod camera;
mod errors;
mod index;
mod layers;
mod portals;
mod studio;
mod window;

use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_dashboard::{Dashboard, Options};
use provis_model::canvas::Xy;
use provis_model::spec::Spec;
use provis_model::spec::canvas::Shape;
use provis_model::{Action, Error, Event};
use provis_scene::{Board, Color, Fonts, Item, Modifiers, Point, Rect, Request, Scene, Settings};
use serde_json::Value;

use crate::support::command::Folder;

const SIZE: [f32; 2] = [1200.0, 700.0];

/// Shops in two regions, and what they sold. `owners` shares no column name with the others.
fn shops() -> Folder {
    let folder = Folder::new();
    folder
        .write("shops.csv", "shop,region,x,y\nAda,north,2,8\nBo,north,6,8\nCy,south,2,2\nDi,south,8,2\n")
        .write("sales.csv", "shop,amount\nAda,5\nAda,15\nBo,25\nCy,5\nCy,35\nCy,36\nDi,12\n")
        .write("owners.csv", "owner,area\nEve,north\nFay,south\n");
    folder
}

const TABLES: &str = "tables = { shops = 'shops.csv', sales = 'sales.csv', owners = 'owners.csv' }\n";
const VIEW: &str = "[[view]]\nname = 'map'\nmark = 'canvas'\n";
const SHOPS: &str = "[[layer]]\nname = 'shops'\nsql = 'SELECT * FROM shops'\n";
const AMOUNTS: &str =
    "name = 'amounts'\nsql = 'SELECT bin(amount, 10) AS amount, count(*) AS n FROM sales GROUP BY 1'\nmark = 'bar'\n";

/// A view of a canvas that has these keys, and then the rest.
fn map(canvas: &str, rest: &str) -> String {
    format!("{TABLES}{VIEW}[[canvas]]\nname = 'map'\n{canvas}\n{rest}")
}

struct Page {
    folder: Folder,
    dashboard: Dashboard,
    board: Board,
    fonts: Fonts,
    /// The page's own clock, which only the test moves on.
    now: Instant,
    scene: Scene,
    /// The events that were sent, hovers aside.
    sent: Vec<Value>,
    refusal: Option<Error>,
}

impl Page {
    fn new(toml: &str) -> Self {
        Self::in_folder(shops(), toml)
    }

    fn in_folder(folder: Folder, toml: &str) -> Self {
        let spec = Arc::new(Spec::parse("d.toml", toml, &folder.path("")).unwrap_or_else(|error| panic!("{error}")));
        let (dashboard, mut fonts) = (Dashboard::open(&spec, &Options::default()).unwrap(), Fonts::default());
        dashboard.check().unwrap_or_else(|error| panic!("{error}"));
        let mut board = Board::new(spec.clone(), Settings::of(&spec, true));
        let (scene, now) = (board.scene(&mut fonts, SIZE[0], SIZE[1]), Instant::now());
        let mut page = Self { folder, dashboard, board, fonts, now, scene, sent: Vec::new(), refusal: None };
        page.carry_out(None);
        page
    }

    /// Draws the page some seconds later.
    fn wait(&mut self, seconds: f32) {
        self.now += Duration::from_secs_f32(seconds);
        self.board.show(Arc::new(self.dashboard.snapshot()), true);
        self.scene = self.board.scene_at(&mut self.fonts, SIZE, self.now);
    }

    /// Until a flight, and the fading that it causes, are over.
    fn settle(&mut self) {
        [0.0, 5.0, 5.0].into_iter().for_each(|seconds| self.wait(seconds));
    }

    fn take(&mut self, request: Request) {
        match request {
            Request::Send(actions) => {
                for action in actions {
                    self.sent.extend((!matches!(action, Action::Hover { .. })).then(|| action.to_json()));
                    self.dashboard.apply(&action.into()).unwrap();
                }
            }
            Request::Alter(alterations, is_done) => match self.spec().altered(&alterations) {
                Ok(spec) if is_done => {
                    let options = Options { history: Some(self.dashboard.history().clone()), ..Options::default() };
                    let mut next = Dashboard::open(&spec, &options).unwrap();
                    next.resume(&self.dashboard.snapshot())
                        .and_then(|()| next.settle())
                        .and_then(|()| next.check())
                        .unwrap();
                    (self.dashboard, self.board.preview) = (next, None);
                }
                Ok(spec) => self.board.preview = Some(Arc::new(spec)),
                Err(error) => self.refusal = Some(error),
            },
            Request::Refuse(error) => self.refusal = Some(error),
            Request::Several(all) => all.into_iter().for_each(|own| self.take(own)),
            other => panic!("{other:?}"),
        }
    }

    fn carry_out(&mut self, request: Option<Request>) {
        request.into_iter().for_each(|request| self.take(request));
        self.settle();
    }

    fn apply(&mut self, event: Value) {
        self.dashboard.apply(&Event::from_json(&event).unwrap()).unwrap_or_else(|error| panic!("{error}"));
        self.settle();
    }

    fn spec(&self) -> Arc<Spec> {
        self.dashboard.snapshot().spec
    }

    fn shape(&self, layer: &str, at: usize) -> Shape {
        self.spec().layer(layer).unwrap().1.shapes[at].clone()
    }

    fn move_to(&mut self, at: Point) {
        let request = self.board.pointer_moved(Some(at));
        self.carry_out(request);
    }

    fn drag_with(&mut self, from: Point, to: Point, modifiers: Modifiers) {
        self.move_to(from);
        let request = self.board.pressed(modifiers);
        self.carry_out(request);
        [0.5, 1.0].into_iter().for_each(|share| self.move_to(from.toward(to, share)));
        let request = self.board.released();
        self.carry_out(request);
        self.move_to(Point::default());
    }

    fn drag(&mut self, from: Point, to: Point) {
        self.drag_with(from, to, Modifiers::default());
    }

    fn click(&mut self, at: Point) {
        self.drag(at, at);
    }

    fn click_on(&mut self, text: &str) {
        let at = self
            .texts()
            .into_iter()
            .rfind(|(own, _)| own == text)
            .unwrap_or_else(|| panic!("no {text:?} in {:?}", self.texts()));
        self.click(at.1.centre());
    }

    /// Turns the wheel by some notches, which are downwards if they are negative.
    fn wheel(&mut self, at: Point, notches: f32) {
        self.move_to(at);
        let request = self.board.scrolled([0.0, 66.0 * notches]);
        self.carry_out(request);
        self.move_to(Point::default());
    }

    /// Where a place on a view's canvas is.
    fn pixel_in(&self, view: &str, place: Xy) -> Point {
        let [x, y] = self.board.survey(view).unwrap().frame.pixel(place);
        Point { x: x as f32, y: y as f32 }
    }

    fn pixel(&self, place: Xy) -> Point {
        self.pixel_in("map", place)
    }

    /// Each item with its clip.
    fn items(&self) -> impl Iterator<Item = (&Item, Rect)> {
        self.scene.layers.iter().flat_map(|layer| layer.items.iter().map(|item| (item, layer.clip)))
    }

    /// The middle, the radius and the colour of each circle that can be seen.
    fn dots(&self) -> Vec<(Point, f32, Color)> {
        let dot = |(item, clip): (&Item, Rect)| match item {
            Item::Box { rect, radius, fill, .. }
                if (rect.width() - 2.0 * radius).abs() < 0.01 && clip.contains(rect.centre()) =>
            {
                Some((rect.centre(), *radius, *fill))
            }
            _ => None,
        };
        self.items().filter_map(dot).collect()
    }

    /// Where the circles of one colour are, from left to right.
    fn dots_of(&self, color: Color) -> Vec<Point> {
        let mut dots =
            Vec::from_iter(self.dots().into_iter().filter(|dot| dot.2.0[..3] == color.0[..3]).map(|dot| dot.0));
        dots.sort_by(|one, other| (one.x, one.y).partial_cmp(&(other.x, other.y)).unwrap());
        dots
    }

    /// Each text, with the box of its capitals.
    fn texts(&self) -> Vec<(String, Rect)> {
        let text = |(item, _): (&Item, Rect)| match item {
            Item::Text { shaped, at, anchor, .. } => {
                let height = 2.0 * shaped.style.drop();
                Some((
                    shaped.text.clone(),
                    Rect::new(at.x - anchor.share() * shaped.width, at.y - height, shaped.width, height),
                ))
            }
            _ => None,
        };
        self.items().filter_map(text).collect()
    }

    fn shows(&self, text: &str) -> bool {
        self.texts().iter().any(|(own, _)| own == text)
    }

    /// The rows of a view or a layer.
    fn rows(&self, name: &str) -> Vec<Vec<Value>> {
        let result = self.dashboard.snapshot().state(name).unwrap().result.clone().unwrap();
        crate::support::rows::of(&result.rows().to_batch().unwrap())
    }
}

fn hue(at: usize) -> Color {
    crate::support::desktop::light().palette[at]
}

fn offset(at: Point, x: f32, y: f32) -> Point {
    Point { x: at.x + x, y: at.y + y }
}

#[track_caller]
fn assert_near(found: &[Point], expected: &[Point], within: f32) {
    let is_near =
        found.len() == expected.len() && found.iter().zip(expected).all(|(one, other)| one.distance(*other) <= within);
    assert!(is_near, "{found:?}\nare not\n{expected:?}");
}
