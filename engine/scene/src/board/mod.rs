//! The whole dashboard on a page: what is drawn, and what the pointer does to it.

mod chrome;
mod drag;
mod overlay;
mod pointer;
mod sheet;

use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_model::event::Part;
use provis_model::snapshot::{Snapshot, SourceRows, Workflow};
use provis_model::spec::{Spec, ThemeName, ViewSpec};
use provis_model::{Action, Error, Key, Result, Rows};

use self::drag::Drag;
pub use self::pointer::{Cursor, Modifiers};
use self::sheet::Sheet;
use crate::chart::Shapes;
use crate::geometry::{Point, Rect};
use crate::panel::{Inputs, Panel, look_alike};
use crate::scene::Painter;
use crate::table::{Scroll, Track};
use crate::{Fonts, Scene, Theme, layout};

const MARGIN: f32 = 14.0;
const HEADER: f32 = 52.0;
const FOOTER: f32 = 28.0;
const WORKFLOW: f32 = 460.0;
/// A view that is behind for less time than this does not say so.
const PATIENCE: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub theme: ThemeName,
    /// Whether axes follow the filtered rows.
    pub rescale: bool,
    /// Whether a drag over two axes draws a lasso.
    pub lasso: bool,
    pub workflow: bool,
    /// Whether the window shows latency and frame time.
    pub speed: bool,
    /// While the editor is open, the position of the view that it shows.
    pub editing: Option<usize>,
    /// Whether there is a pointer, and so a use for buttons and hints.
    pub is_interactive: bool,
}

impl Settings {
    pub fn of(spec: &Spec, is_interactive: bool) -> Self {
        Self {
            theme: spec.theme.unwrap_or(ThemeName::Light),
            rescale: spec.rescale,
            lasso: false,
            workflow: false,
            speed: false,
            editing: None,
            is_interactive,
        }
    }
}

/// What there is to show before the first results.
#[derive(Clone, Debug)]
pub enum Loading {
    Busy { label: String, share: f32 },
    Failed(Error),
}

/// Something that the board's owner should do.
#[derive(Debug)]
pub enum Request {
    /// Events to apply together.
    Send(Vec<Action>),
    Menu(Menu),
    /// Ask where to write these rows, suggesting a file name.
    Export(Rows, String),
}

/// What a mark's menu needs to know.
#[derive(Clone, Debug)]
pub struct Menu {
    pub at: Point,
    pub view: String,
    pub key: Key,
    pub label: String,
    pub drillable: Vec<String>,
    pub is_drilled: bool,
}

/// Something to click.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Control {
    Clear(Option<usize>),
    Level(usize, usize),
    Sort(usize, String),
    Rescale,
    Lasso,
    Theme,
    Workflow,
    Speed,
    Edit,
    Search(usize),
    Tab(usize),
    Export(&'static str),
    Close,
}

/// What is kept for each view between frames.
#[derive(Default)]
struct Place {
    panel: Option<Panel>,
    shapes: Shapes,
    scroll: Scroll,
    /// A selection that has been sent and is not yet in the snapshot.
    draft: Option<Vec<Part>>,
    behind_since: Option<Instant>,
    /// Only the categories that have this in their names are listed.
    search: String,
}

/// The mark under the pointer.
#[derive(Clone, PartialEq)]
struct Hovered {
    view: usize,
    key: Option<Key>,
}

pub struct Board {
    spec: Arc<Spec>,
    pub settings: Settings,
    pub loading: Loading,
    pub workflow: Option<Result<Arc<Workflow>>>,
    /// The result of the hovered mark's tooltip query.
    pub tooltip: Option<Result<Rows>>,
    snapshot: Option<Arc<Snapshot>>,
    page: Rect,
    /// Where the views are.
    stage: Rect,
    scroll: Scroll,
    track: Option<Track>,
    places: Vec<Place>,
    controls: Vec<(Rect, Control)>,
    pointer: Option<Point>,
    hovered: Option<Hovered>,
    drag: Option<Drag>,
    /// The view whose search takes what is typed.
    searching: Option<usize>,
    sheet: Option<Sheet>,
}

impl Board {
    pub fn new(spec: Arc<Spec>, settings: Settings) -> Self {
        Self {
            places: spec.views.iter().map(|_| Place::default()).collect(),
            spec,
            settings,
            loading: Loading::Busy { label: "Starting".into(), share: 0.0 },
            workflow: None,
            tooltip: None,
            snapshot: None,
            page: Rect::default(),
            stage: Rect::default(),
            scroll: Scroll::default(),
            track: None,
            controls: Vec::new(),
            pointer: None,
            hovered: None,
            drag: None,
            searching: None,
            sheet: None,
        }
    }

    pub fn theme(&self) -> &'static Theme {
        Theme::named(self.settings.theme)
    }

    pub fn title(&self) -> &str {
        &self.spec.title
    }

    /// Goes over to another dashboard. Views keep their places in lists, and a person's settings stay unless the file's changed.
    fn adopt(&mut self, spec: &Arc<Spec>) {
        let (old, new) = (Settings::of(&self.spec, true), Settings::of(spec, true));
        if old.theme != new.theme {
            self.settings.theme = new.theme;
        }
        if old.rescale != new.rescale {
            self.settings.rescale = new.rescale;
        }
        let place = |view: &Arc<ViewSpec>| {
            let old = self.spec.views.iter().zip(&self.places).find(|(old, _)| *old.name == *view.name);
            old.map_or_else(Place::default, |(_, old)| Place {
                scroll: old.scroll,
                search: old.search.clone(),
                ..Place::default()
            })
        };
        (self.places, self.spec) = (spec.views.iter().map(place).collect(), spec.clone());
        (self.drag, self.hovered, self.tooltip, self.searching) = (None, None, None, None);
    }

    /// Shows results, and returns whether they look different. `is_current` says that they take in every event sent.
    pub fn show(&mut self, snapshot: Arc<Snapshot>, is_current: bool) -> bool {
        if !Arc::ptr_eq(&self.spec, &snapshot.spec) {
            self.adopt(&snapshot.spec);
        }
        let mut is_new = self.snapshot.as_ref().is_none_or(|old| old.count != snapshot.count);
        for (place, state) in self.places.iter_mut().zip(&snapshot.views) {
            is_new |= place.draft.take_if(|_| is_current).is_some();
            is_new |= place.panel.as_ref().is_none_or(|panel| !look_alike(&panel.inputs.state, state));
            place.behind_since = state.pending.then(|| place.behind_since.unwrap_or_else(Instant::now));
            if place.panel.as_ref().is_some_and(|panel| {
                (&panel.inputs.state.breadcrumb, &panel.inputs.state.sort) != (&state.breadcrumb, &state.sort)
            }) {
                place.scroll.0[1] = 0.0;
            }
        }
        self.snapshot = Some(snapshot);
        is_new
    }

    /// Opens the sheet for a mark's source rows, and returns the event that fetches them.
    pub fn open_rows(&mut self, menu: &Menu) -> Action {
        self.sheet = Some(Sheet::new(format!("Rows behind {}", menu.label)));
        Action::ShowRows { view: menu.view.clone(), key: menu.key.clone() }
    }

    pub fn show_rows(&mut self, rows: Result<SourceRows>) {
        self.sheet.get_or_insert_with(|| Sheet::new("Rows behind the mark".into())).tables = Some(rows);
    }

    /// When the picture will change with nothing new to show.
    pub fn next_change(&self) -> Option<Instant> {
        self.places
            .iter()
            .filter_map(|place| place.behind_since)
            .map(|since| since + PATIENCE)
            .filter(|due| *due > Instant::now())
            .min()
    }

    fn stage_width(&self, width: f32) -> f32 {
        width
            - 2.0 * MARGIN
            - if self.settings.workflow { WORKFLOW.min(width * 0.45).round() + layout::GAP } else { 0.0 }
    }

    /// The height at which every view has comfortable room.
    pub fn natural_height(&self, width: f32) -> f32 {
        let rows = layout::rows(&self.spec, self.stage_width(width)) as f32;
        HEADER + FOOTER + (rows * layout::COMFORTABLE).max(420.0) + (rows - 1.0) * layout::GAP
    }

    /// Lays out a page of this size. The pointer then acts on that layout.
    pub fn scene(&mut self, fonts: &mut Fonts, width: f32, height: f32) -> Scene {
        let theme = self.theme();
        self.page = Rect::new(0.0, 0.0, width, height);
        self.stage = Rect::new(MARGIN, HEADER, self.stage_width(width).max(1.0), (height - HEADER - FOOTER).max(1.0));
        self.lay_out(fonts);

        let mut painter = Painter::new(fonts, theme, self.page);
        self.controls = self.draw_chrome(&mut painter);
        painter.clipped(self.stage, |painter| {
            self.panels().for_each(|(_, panel)| painter.include(&panel.layers));
            self.draw_overlays(painter);
        });
        self.track.iter().for_each(|track| track.draw(&mut painter, self.scroll));
        if let Some(sheet) = &mut self.sheet {
            self.controls = sheet.draw(&mut painter, self.page, self.settings.is_interactive);
        }
        self.draw_pointed_control(&mut painter);
        self.draw_tooltip(&mut painter);
        Scene { width, height, background: theme.page, layers: painter.finish() }
    }

    fn lay_out(&mut self, fonts: &mut Fonts) {
        let Some(snapshot) = self.snapshot.clone() else { return };
        let rects = layout::place(&self.spec, self.stage);
        let bottom = rects.iter().map(|rect| rect.bottom).fold(0.0, f32::max);
        let rail = Rect { left: self.stage.right + 1.0, right: self.stage.right + 11.0, ..self.stage };
        self.track = Track::new(rail, 1, f64::from(self.stage.height().ceil()), f64::from(bottom - self.stage.top));
        self.scroll.0[1] = self.scroll.0[1].min(self.track.map_or(0.0, |track| track.most));
        let (raised, theme) = (self.scroll.0[1].round() as f32, self.theme());
        for (view, ((place, state), rect)) in self.places.iter_mut().zip(&snapshot.views).zip(rects).enumerate() {
            let rect = Rect { top: rect.top - raised, bottom: rect.bottom - raised, ..rect };
            let Settings { rescale, is_interactive, .. } = self.settings;
            let (search, is_searching) = (place.search.clone(), self.searching == Some(view));
            let inputs = Inputs {
                state: state.clone(),
                search,
                is_searching,
                rect,
                scroll: place.scroll,
                theme,
                rescale,
                is_interactive,
            };
            if place.panel.as_ref().is_none_or(|panel| panel.inputs != inputs) {
                place.panel = Some(Panel::new(view, inputs, fonts, &mut place.shapes));
            }
        }
    }

    fn panels(&self) -> impl Iterator<Item = (usize, &Panel)> {
        self.places.iter().enumerate().filter_map(|(view, place)| Some((view, place.panel.as_ref()?)))
    }

    /// The area inside a view's axes, or its whole body if it has none.
    pub fn plot_area(&self, view: &str) -> Option<Rect> {
        let (_, panel) = self.panels().find(|(_, panel)| *panel.inputs.state.spec.name == view)?;
        Some(panel.drawn.plot.as_ref().map_or(panel.body, |plot| plot.main()))
    }

    /// A view's selection as the person has it, which the engine may not have yet.
    fn selection(&self, view: usize) -> &[Part] {
        let place = &self.places[view];
        place
            .draft
            .as_deref()
            .or(place.panel.as_ref().map(|panel| &panel.inputs.state.selection[..]))
            .unwrap_or_default()
    }

    /// The request that makes a view's selection these parts.
    fn select(&mut self, view: usize, parts: Vec<Part>) -> Request {
        let name = || self.spec.views[view].name.value.clone();
        let mut actions: Vec<Action> = parts
            .iter()
            .enumerate()
            .map(|(at, part)| Action::Select { view: name(), part: part.clone(), add: at > 0 })
            .collect();
        if parts.is_empty() {
            actions.push(Action::Clear { view: Some(name()) });
        }
        self.places[view].draft = Some(parts);
        Request::Send(actions)
    }
}
