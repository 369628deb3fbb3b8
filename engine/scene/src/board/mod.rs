//! The whole dashboard on a page: what is drawn, and what the pointer does to it.

mod canvas;
mod chrome;
mod click;
mod drag;
mod inks;
mod inquest;
mod markup;
mod overlay;
mod pointer;
mod sheet;
mod side;

use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_model::event::{Part, Travel};
use provis_model::snapshot::{Snapshot, SourceRows, ViewResult, ViewState, Workflow};
use provis_model::spec::canvas::alter::Alteration;
use provis_model::spec::{Spec, ThemeName};
use provis_model::{Action, Error, Key, Result, Rows};

pub use self::canvas::{Easel, Survey, Tool};
pub(crate) use self::chrome::button;
use self::drag::Drag;
use self::inks::Inks;
pub use self::inquest::{Inquest, Pointing};
pub use self::markup::{Markup, Pin};
pub use self::pointer::{Cursor, Modifiers};
use self::sheet::Sheet;
use self::side::Side;
use crate::canvas::{Button, Viewport, Wake};
use crate::chart::Shapes;
use crate::geometry::{Point, Rect};
use crate::panel::{Inputs, Panel, look_alike};
use crate::scene::Painter;
use crate::table::{Scroll, Track};
use crate::transition::Transition;
use crate::{Fonts, Scene, Theme, layout};

const MARGIN: f32 = 14.0;
const HEADER: f32 = 52.0;
const FOOTER: f32 = 28.0;
const WORKFLOW: f32 = 460.0;
/// A view that is behind for less time than this shows only a line along its top.
const PATIENCE: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub theme: ThemeName,
    /// Whether axes follow the filtered rows.
    pub rescale: bool,
    /// Whether a drag over two axes draws a lasso.
    pub lasso: bool,
    pub workflow: bool,
    /// Whether the window shows the history below the views.
    pub history: bool,
    /// Whether the window shows latency and frame time.
    pub speed: bool,
    /// Whether changes are animated.
    pub motion: bool,
    /// Whether the window shows the query workbench in place of the views.
    pub workbench: bool,
    /// While the editor is open, the position of the view that it shows.
    pub editing: Option<usize>,
    /// Whether the window shows the discussion beside the views.
    pub discussion: bool,
    /// Whether it is in a browser, which has no use for the buttons of the window's own panels.
    pub is_served: bool,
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
            history: false,
            motion: is_interactive,
            workbench: is_interactive && !spec.workbench.is_empty(),
            discussion: false,
            is_served: false,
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
    Menu(Box<Menu>),
    /// Show a view's selection in full, below this point.
    Chip(String, Point),
    /// Ask where to write these rows, suggesting a file name.
    Export(Rows, String),
    /// Change the dashboard from how it was when the gesture began: for now, or if the gesture is done, for good.
    Alter(Vec<Alteration>, bool),
    /// Say why something cannot be done.
    Refuse(Error),
    Several(Vec<Request>),
}

/// What the menu of a view or a mark needs to know.
#[derive(Clone, Debug)]
pub struct Menu {
    pub at: Point,
    pub view: String,
    /// Nothing if it is the view's menu alone.
    pub key: Option<Key>,
    pub label: String,
    /// Whether it is about the view's selection, and not a mark outside that.
    pub is_selected: bool,
    pub state: ViewState,
}

/// Something to click.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Control {
    Clear(Option<usize>),
    Chip(usize),
    /// A category in a legend, or NULL.
    Swatch(usize, Option<Arc<str>>),
    /// A choice of a control, with the selection that it leads to.
    Choose(usize, Vec<Part>),
    Open(usize),
    Play(usize),
    Canvas(usize, Button),
    Travel(Travel),
    History,
    Level(usize, usize),
    Sort(usize, String),
    Rescale,
    Lasso,
    Theme,
    Workflow,
    Speed,
    Motion,
    Workbench,
    Edit,
    Discuss,
    Original,
    EndWhatIf,
    Search(usize),
    Tab(usize),
    Export(&'static str),
    Close,
}

/// What is kept for each view between frames.
#[derive(Default)]
struct Place {
    name: String,
    /// Whether a menu is open, or a slider playing, and when that next moves.
    is_open: bool,
    next_beat: Option<Instant>,
    panel: Option<Panel>,
    /// The view as it was before the dashboard was edited, until it is next laid out.
    former: Option<Panel>,
    /// With when it began.
    transition: Option<(Transition, Instant)>,
    shapes: Shapes,
    /// A result, and the marks that it is drawn against as a result of their own.
    original: Option<(Arc<ViewResult>, Arc<ViewResult>)>,
    viewport: Option<Box<Viewport>>,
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
    view: String,
    key: Option<Key>,
}

pub struct Board {
    spec: Arc<Spec>,
    pub settings: Settings,
    pub loading: Loading,
    pub workflow: Option<Result<Arc<Workflow>>>,
    /// The result of the hovered mark's tooltip query.
    pub tooltip: Option<Result<Rows>>,
    /// The studio, while it is open, and the dashboard as that has it while it is ahead of the results.
    pub easel: Option<Easel>,
    pub preview: Option<Arc<Spec>>,
    pub markup: Markup,
    /// While a view is being asked something.
    pub inquest: Option<Inquest>,
    /// Whether a what-if is set aside for the moment.
    shows_original: bool,
    /// Since when the count of selected rows has been out of date.
    counted_until: Option<Instant>,
    /// With a way to wake its window, the board never waits for what a portal shows.
    pub wake: Option<Wake>,
    /// When the wheel last turned on a canvas, and whether that gesture has gone through a portal.
    wheeled: Option<(Instant, bool)>,
    snapshot: Option<Arc<Snapshot>>,
    /// Whether that takes in every event sent.
    is_current: bool,
    side: Side,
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
    /// Whether the last selection came from a drag, which the views follow at once.
    follows_drag: bool,
    /// A view that the editor has just added, until it has been scrolled to.
    added: Option<usize>,
    /// The view whose search takes what is typed.
    searching: Option<usize>,
    sheet: Option<Sheet>,
}

impl Place {
    /// Returns whether any was open.
    fn close_menus(&mut self) -> bool {
        let listing = self.viewport.as_mut().filter(|own| own.is_listing);
        let was_listing = listing.map(|own| (own.is_listing, own.is_stale) = (false, true)).is_some();
        self.next_beat.is_none() && std::mem::take(&mut self.is_open) || was_listing
    }

    /// With the time `now`, by a transition if it is the view that has changed, and not its place on the page.
    fn replace_panel(&mut self, new: Panel, now: Option<Instant>) {
        let (old, under_way) = (self.panel.take().or(self.former.take()), self.transition.take());
        let stands_as = |old: &Panel| {
            let [old, new] = [&old.inputs, &new.inputs];
            let is_scrolled = old.scroll != new.scroll && look_alike(&old.state, &new.state);
            let is_plain = [old, new].iter().all(|own| {
                own.state.chronicle.is_empty() && own.state.spec.control.is_none() && own.state.spec.canvas.is_none()
            });
            (old.rect, old.theme.name, &old.search) == (new.rect, new.theme.name, &new.search)
                && !is_scrolled
                && is_plain
        };
        if let Some((old, now)) = old.filter(stands_as).zip(now) {
            let under_way = under_way.as_ref().map(|(transition, start)| (transition, (now - *start).as_secs_f32()));
            // The values that could not be read have been drawn, or their error has.
            self.transition =
                Transition::between(&old, &new, under_way).ok().flatten().map(|transition| (transition, now));
        }
        self.panel = Some(new);
    }
}

impl Board {
    pub fn new(spec: Arc<Spec>, settings: Settings) -> Self {
        Self {
            places: Vec::new(),
            is_current: true,
            side: Side::default(),
            spec,
            settings,
            loading: Loading::Busy { label: "Starting".into(), share: 0.0 },
            workflow: None,
            easel: None,
            preview: None,
            markup: Markup::default(),
            inquest: None,
            shows_original: false,
            wake: None,
            counted_until: None,
            wheeled: None,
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
            follows_drag: false,
            added: None,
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
    fn adopt(&mut self, snapshot: &Snapshot) {
        let (old, new) = (Settings::of(&self.spec, true), Settings::of(&snapshot.spec, true));
        if old.theme != new.theme {
            self.settings.theme = new.theme;
        }
        if old.rescale != new.rescale {
            self.settings.rescale = new.rescale;
        }
        let old_names = Vec::from_iter(self.places.iter().map(|own| own.name.clone()));
        let place = |view: &ViewState| {
            let new = Place { name: view.spec.name.value.clone(), ..Place::default() };
            match self.places.iter_mut().find(|old| old.name == new.name) {
                Some(old) => Place {
                    scroll: old.scroll,
                    search: old.search.clone(),
                    former: old.panel.take(),
                    viewport: old.viewport.take().filter(|_| view.spec.canvas.is_some()),
                    ..new
                },
                None => new,
            }
        };
        (self.places, self.spec) = (snapshot.views.iter().map(place).collect(), snapshot.spec.clone());
        (self.hovered, self.tooltip, self.searching) = (None, None, None);
        let added = self.places.iter().position(|own| !old_names.contains(&own.name));
        self.added = added.filter(|_| self.settings.editing.is_some() && self.places.len() == old_names.len() + 1);
        self.settings.editing = self.added.or(self.settings.editing);
        // A person goes on working on a canvas while their last change to it is taken up.
        let places = self.places.iter_mut().zip(&old_names);
        places
            .filter(|(own, name)| own.name == **name && own.viewport.is_some())
            .for_each(|(own, _)| own.panel = own.former.take());
        let is_kept = |view: &usize| self.places.get(*view).is_some_and(|own| own.panel.is_some());
        self.drag
            .take_if(|drag| !matches!(drag, Drag::Canvas(view, _) | Drag::Undecided { view, .. } if is_kept(view)));
        self.easel.take_if(|easel| self.preview.is_none() && !self.places.iter().any(|own| own.name == easel.view));
        self.follows_drag = false;
    }

    /// Shows results, and returns whether they look different. `is_current` says that they take in every event sent.
    pub fn show(&mut self, snapshot: Arc<Snapshot>, is_current: bool) -> bool {
        let names = snapshot.views.iter().map(|view| &*view.spec.name);
        if !Arc::ptr_eq(&self.spec, &snapshot.spec) || !self.places.iter().map(|place| &place.name).eq(names) {
            self.adopt(&snapshot);
        }
        let differs = |old: &Arc<Snapshot>| {
            (&old.count, old.whereabouts, &old.what_if) != (&snapshot.count, snapshot.whereabouts, &snapshot.what_if)
        };
        let mut is_new = self.snapshot.as_ref().is_none_or(differs);
        is_new |= std::mem::replace(&mut self.is_current, is_current) != is_current;
        let before = self.snapshot.iter().flat_map(|old| &old.inner);
        is_new |= before.zip(&snapshot.inner).any(|(old, new)| !look_alike(old, new) || old.pending != new.pending);
        is_new |= self.viewports().any(|viewport| viewport.sights.has_news());
        for (place, state) in self.places.iter_mut().zip(&snapshot.views) {
            if let Some(viewport) = place.viewport.as_mut().filter(|_| is_current) {
                viewport.draft = None;
            }
            is_new |= place.draft.take_if(|_| is_current).is_some();
            is_new |= place.panel.as_ref().is_none_or(|panel| !look_alike(&panel.inputs.state, state));
            is_new |= place.behind_since.is_some() != state.pending;
            place.behind_since = state.pending.then(|| place.behind_since.unwrap_or_else(Instant::now));
            if place.panel.as_ref().is_some_and(|panel| {
                (&panel.inputs.state.breadcrumb, &panel.inputs.state.sort) != (&state.breadcrumb, &state.sort)
            }) {
                place.scroll.0[1] = 0.0;
            }
        }
        let is_behind = !is_current || snapshot.count.as_ref().is_some_and(|count| count.is_pending);
        self.counted_until = is_behind.then(|| self.counted_until.unwrap_or_else(Instant::now));
        self.shows_original &= snapshot.what_if.is_some();
        self.snapshot = Some(snapshot);
        is_new
    }

    /// Opens the sheet for a mark's source rows, and returns the event that fetches them.
    pub fn open_rows(&mut self, menu: &Menu) -> Action {
        self.sheet = Some(Sheet::new(format!("Rows behind {}", menu.label)));
        Action::ShowRows { view: menu.view.clone(), key: menu.key.clone().unwrap_or_default() }
    }

    /// Notes that an event has been sent, from the board or from elsewhere.
    pub fn note_sent(&mut self, is_from_board: bool) {
        self.counted_until.get_or_insert_with(Instant::now);
        (self.is_current, self.follows_drag) = (false, self.follows_drag && is_from_board);
    }

    pub fn show_listed_rows(&mut self, title: String, rows: SourceRows) {
        self.sheet = Some(Sheet::new(title));
        self.show_rows(Ok(rows));
    }

    pub fn show_rows(&mut self, rows: Result<SourceRows>) {
        self.sheet.get_or_insert_with(|| Sheet::new("Rows behind the mark".into())).tables = Some(rows);
    }

    /// When the picture will change with nothing new to show.
    pub fn next_change(&self) -> Option<Instant> {
        self.places
            .iter()
            .flat_map(|place| place.behind_since.map(|since| since + PATIENCE).into_iter().chain(place.next_beat))
            .chain(self.counted_until.map(|since| since + PATIENCE))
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
        let stage = Rect::new(0.0, 0.0, self.stage_width(width), 1.0);
        let side = self.snapshot.as_ref().map_or(Side { rest: stage, ..Side::default() }, |own| self.side(own, stage));
        let rows = layout::rows(&self.spec, side.rest.width()) as f32;
        let views = side.rest.top + (rows * layout::COMFORTABLE).max(420.0) + (rows - 1.0) * layout::GAP;
        self.head_room() + FOOTER + views.max(side.bottom)
    }

    /// Lays out a page of this size. The pointer then acts on that layout.
    pub fn scene(&mut self, fonts: &mut Fonts, width: f32, height: f32) -> Scene {
        self.scene_at(fonts, [width, height], Instant::now())
    }

    /// Whether a view was in a transition, or a table waiting for rows, when the page was last laid out.
    pub fn is_moving(&self) -> bool {
        let is_waiting =
            self.panels().any(|(_, own)| own.is_waiting) || self.sheet.as_ref().is_some_and(|own| own.is_waiting);
        is_waiting
            || self.places.iter().any(|place| place.transition.is_some())
            || self.viewports().any(Viewport::is_moving)
    }

    /// The page at a moment, which decides how far transitions have come.
    pub fn scene_at(&mut self, fonts: &mut Fonts, [width, height]: [f32; 2], now: Instant) -> Scene {
        let theme = self.theme();
        self.page = Rect::new(0.0, 0.0, width, height);
        self.stage = Rect::new(
            MARGIN,
            self.head_room(),
            self.stage_width(width).max(1.0),
            (height - self.head_room() - FOOTER).max(1.0),
        );
        self.lay_out(fonts, now);

        let mut painter = Painter::new(fonts, theme, self.page);
        self.controls = [self.draw_chrome(&mut painter), self.draw_what_if(&mut painter)].concat();
        painter.clipped(self.stage, |painter| {
            for (view, panel) in self.panels() {
                match &self.places[view].transition {
                    Some((transition, start)) => transition.draw(painter, panel, (now - *start).as_secs_f32()),
                    None => painter.include(&panel.layers),
                }
                self.places[view].viewport.iter().for_each(|viewport| painter.include(&viewport.layers));
            }
            self.side.legend.iter().for_each(|(row, meter)| meter.legend(painter, *row));
            self.draw_overlays(painter);
            self.draw_markup(painter);
            self.draw_inquest(painter);
        });
        self.track.iter().for_each(|track| track.draw(&mut painter, self.scroll));
        if let Some(sheet) = &mut self.sheet {
            self.controls = sheet.draw(&mut painter, self.page, self.settings.is_interactive);
        }
        self.draw_pointed_control(&mut painter);
        self.draw_tooltip(&mut painter);
        Scene { width, height, background: theme.page, layers: painter.finish() }
    }

    fn lay_out(&mut self, fonts: &mut Fonts, now: Instant) {
        let Some(snapshot) = self.snapshot.clone() else { return };
        self.side = self.side(&snapshot, self.stage);
        let rects = [layout::place(&self.spec, self.side.rest), self.side.rects.clone()].concat();
        let bottom = rects.iter().map(|rect| rect.bottom).fold(self.side.bottom, f32::max);
        let rail = Rect { left: self.stage.right + 1.0, right: self.stage.right + 11.0, ..self.stage };
        self.track = Track::new(rail, 1, f64::from(self.stage.height().ceil()), f64::from(bottom - self.stage.top));
        if let Some(rect) = self.added.take().and_then(|view| rects.get(view)) {
            let [least, most] = [rect.bottom - self.stage.bottom, rect.top - self.stage.top].map(f64::from);
            self.scroll.0[1] = self.scroll.0[1].max(least).min(most).max(0.0);
        }
        self.scroll.0[1] = self.scroll.0[1].min(self.track.map_or(0.0, |track| track.most));
        let (raised, theme) = (self.scroll.0[1].round() as f32, self.theme());
        let (raise, inks) =
            (|rect: Rect| rect.with_span(1, rect.along(1).map(|edge| edge - raised)), Inks::new(&snapshot, theme));
        self.side.legend.iter_mut().for_each(|(row, _)| *row = raise(*row));
        for (view, ((place, state), rect)) in self.places.iter_mut().zip(&snapshot.views).zip(rects).enumerate() {
            let result = place
                .result_for(state, self.inquest.as_ref(), self.shows_original)
                .map_or_else(|| state.result.clone(), Ok);
            // A control shows a choice at once, as a brush does.
            let selection = place.draft.as_ref().filter(|_| state.spec.control.is_some()).unwrap_or(&state.selection);
            let Settings { rescale, is_interactive, .. } = self.settings;
            let (search, is_searching) = (place.search.clone(), self.searching == Some(view));
            let inputs = Inputs {
                state: ViewState { selection: selection.clone(), result, ..state.clone() },
                search,
                is_searching,
                is_open: place.is_open,
                strongest: self.side.strongest(state),
                inks: inks.of(state),
                echoes: inks.echoes(&place.name),
                rect: raise(rect),
                scroll: place.scroll,
                theme,
                rescale,
                is_interactive,
            };
            if place.panel.as_ref().is_none_or(|panel| panel.inputs != inputs || panel.is_waiting) {
                let is_new = place.panel.as_ref().is_none_or(|panel| !panel.is_waiting);
                let panel = Panel::new(view, inputs, fonts, &mut place.shapes);
                place.replace_panel(panel, (self.settings.motion && !self.follows_drag && is_new).then_some(now));
            }
            place.transition.take_if(|(transition, start)| transition.is_over((now - *start).as_secs_f32()));
        }
        (0..self.spec.views.len()).for_each(|view| self.update_viewport(view, &snapshot, fonts, now));
    }

    fn panels(&self) -> impl Iterator<Item = (usize, &Panel)> {
        self.places.iter().enumerate().filter_map(|(view, place)| Some((view, place.panel.as_ref()?)))
    }

    /// The area inside a view's axes, or its whole body if it has none.
    pub fn plot_area(&self, view: &str) -> Option<Rect> {
        let (at, panel) = self.panels().find(|(_, panel)| *panel.inputs.state.spec.name == view)?;
        let of_canvas = self.places[at].viewport.as_ref().map(|viewport| viewport.frame.rect);
        Some(panel.drawn.plot.as_ref().map(|plot| plot.main()).or(of_canvas).unwrap_or(panel.body))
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
        let actions = Action::selecting(&self.places[view].name, &parts);
        self.follows_drag = matches!(
            self.drag,
            Some(Drag::Brush(_) | Drag::Sweep(_) | Drag::Shade { .. } | Drag::Slide { has_moved: true, .. })
        );
        self.places[view].draft = Some(parts);
        Request::Send(actions)
    }
}
