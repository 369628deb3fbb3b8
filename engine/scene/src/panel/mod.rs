//! One view's card: its title, its selection, and its chart, table or error.

mod chronicle;
mod cues;
mod header;

use std::sync::Arc;

use provis_model::chronicle::{Cause, Entry};
use provis_model::snapshot::{ViewResult, ViewState};
use provis_model::spec::Mark;
use provis_model::spec::control::key_of;
use provis_model::{Key, Result};

pub use self::header::{chip, text_field};
use crate::board::Control;
use crate::chart::{self, Chart, Drawn, Listing, Ramp, Shapes};
use crate::control::{self, Choices, Rail};
use crate::geometry::{Point, Rect};
use crate::scene::{Layer, Painter};
use crate::table::{Scroll, Table, Track};
use crate::transition::Tag;
use crate::{Color, Fonts, Style, Theme};

const PAD: f32 = 14.0;
const HEADER: f32 = 38.0;
/// How much of a card's height is not its body.
pub const AROUND: f32 = HEADER + 10.0;

/// Everything that a panel's picture depends on.
#[derive(Clone)]
pub struct Inputs {
    pub state: ViewState,
    pub search: String,
    /// Whether the search takes what is typed.
    pub is_searching: bool,
    /// Whether a menu is open, or a slider playing.
    pub is_open: bool,
    /// The top of the scale of a control's scent.
    pub strongest: u64,
    /// The colour of each entry of its chronicle.
    pub inks: Vec<Color>,
    /// What was done on it to cause the results that chronicles show.
    pub echoes: Vec<(Arc<Cause>, Color)>,
    pub rect: Rect,
    pub scroll: Scroll,
    pub theme: &'static Theme,
    pub rescale: bool,
    pub is_interactive: bool,
}

pub fn look_alike(one: &ViewState, other: &ViewState) -> bool {
    let has_same_result = match (&one.result, &other.result) {
        (Ok(one), Ok(other)) => Arc::ptr_eq(one, other),
        (Err(one), Err(other)) => one.message() == other.message(),
        _ => false,
    };
    let versions = |entry: &Entry| (entry.cause.version, entry.answer.as_ref().map(|(version, _)| *version));
    let sentences = [one, other].map(|state| state.wording.as_ref().map(|wording| wording.sentence()));
    has_same_result
        && one.tour == other.tour
        && (&one.selection, &one.breadcrumb, &one.sort) == (&other.selection, &other.breadcrumb, &other.sort)
        && (one.chronicling, &one.visits, sentences[0]) == (other.chronicling, &other.visits, sentences[1])
        && one.chronicle.iter().map(versions).eq(other.chronicle.iter().map(versions))
        && one.picked.as_ref().map(Arc::as_ptr) == other.picked.as_ref().map(Arc::as_ptr)
}

impl PartialEq for Inputs {
    fn eq(&self, other: &Self) -> bool {
        let echo = |(cause, ink): &(Arc<Cause>, Color)| (cause.version, *ink);
        look_alike(&self.state, &other.state)
            && (self.is_open, self.strongest, &self.inks) == (other.is_open, other.strongest, &other.inks)
            && self.echoes.iter().map(echo).eq(other.echoes.iter().map(echo))
            && (&self.search, self.is_searching) == (&other.search, other.is_searching)
            && (self.rect, self.scroll, self.theme.name, self.rescale)
                == (other.rect, other.scroll, other.theme.name, other.rescale)
    }
}

pub struct Panel {
    pub inputs: Inputs,
    pub layers: Vec<Layer>,
    /// The card below its title.
    pub body: Rect,
    pub drawn: Drawn,
    pub controls: Vec<(Rect, Control)>,
    pub tracks: Vec<Track>,
    /// The furthest that it scrolls.
    pub most_scroll: Scroll,
    /// Whether a table's rows are still on their way.
    pub is_waiting: bool,
    /// The scale of colours in its legend.
    pub ramp: Option<Ramp>,
    /// For a control.
    pub choices: Option<Choices>,
    pub rail: Option<Rail>,
}

/// One view by itself. A layer is shown as its rows.
pub fn card(state: &ViewState, fonts: &mut Fonts, [width, height]: [f32; 2], theme: &'static Theme) -> crate::Scene {
    let mut state = state.clone();
    if state.spec.layer.is_some() {
        Arc::make_mut(&mut state.spec).mark = Mark::Table;
    }
    let (search, inks, echoes, scroll) = Default::default();
    let rect = Rect::new(0.0, 0.0, width, height);
    let inputs = Inputs {
        state,
        search,
        is_searching: false,
        is_open: false,
        strongest: 0,
        inks,
        echoes,
        rect,
        scroll,
        theme,
        rescale: false,
        is_interactive: false,
    };
    crate::Scene {
        width,
        height,
        background: theme.card,
        layers: Panel::new(0, inputs, fonts, &mut Shapes::default()).layers,
    }
}

impl Panel {
    pub fn new(view: usize, inputs: Inputs, fonts: &mut Fonts, shapes: &mut Shapes) -> Self {
        let (rect, theme) = (inputs.rect, inputs.theme);
        let body = Rect { top: rect.top + HEADER, bottom: rect.bottom - (AROUND - HEADER), ..rect.inset(PAD, 0.0) };
        let mut panel = Self {
            inputs,
            layers: Vec::new(),
            body,
            drawn: Drawn::default(),
            controls: Vec::new(),
            tracks: Vec::new(),
            most_scroll: Scroll::default(),
            is_waiting: false,
            ramp: None,
            choices: None,
            rail: None,
        };
        let mut painter = Painter::new(fonts, theme, rect);
        painter.tag = Tag::Frame;
        painter.outlined(rect, 8.0, theme.card, theme.border);
        if panel.inputs.state.spec.canvas.is_some() {
            return Self { layers: painter.finish(), ..panel };
        }
        painter.tag = Tag::Other;
        let outcome = match (panel.inputs.state.result.clone(), panel.inputs.state.spec.control.is_some()) {
            _ if !panel.inputs.state.chronicle.is_empty() => panel.draw_chronicle(&mut painter, shapes),
            (_, true) => panel.draw_control(&mut painter, view),
            (result, false) => result.and_then(|result| panel.contents(&mut painter, view, &result, shapes)),
        };
        if let Err(error) = outcome {
            painter.tag = Tag::Other;
            painter.outlined(rect, 8.0, theme.card, theme.danger.faded(0.6));
            painter.error(body, &error);
        }
        painter.tag = Tag::Other;
        panel.wire_legend(&mut painter, view);
        panel.draw_echoes(&mut painter);
        painter.tag = Tag::Frame;
        panel.draw_header(&mut painter, view);
        panel.layers = painter.finish();
        panel
    }

    fn draw_control(&mut self, painter: &mut Painter, view: usize) -> Result<()> {
        let (choices, Some(own)) = (Choices::of(&self.inputs.state)?, &self.inputs.state.spec.control) else {
            return Ok(());
        };
        let placed = control::draw(painter, view, &self.inputs, own, &choices, self.body)?;
        self.most_scroll.0[1] = placed.track.map_or(0.0, |track| track.most);
        (self.drawn.hits, self.controls, self.tracks) = (placed.hits, placed.controls, Vec::from_iter(placed.track));
        (self.rail, self.choices) = (placed.rail, Some(choices));
        Ok(())
    }

    fn contents(&mut self, painter: &mut Painter, view: usize, result: &ViewResult, shapes: &mut Shapes) -> Result<()> {
        let Inputs { state, scroll, rescale, theme, .. } = &self.inputs;
        let why_empty = match (result.is_filtered, result.about.is_detail) {
            (false, true) => "Select marks in another view to see their details here.",
            (false, false) => "The query gives no rows.",
            (true, true) => "None of these rows stands behind the selection.",
            (true, false) => "No rows match the selections.",
        };
        let is_blank =
            result.marks.is_empty() && (result.unfiltered.is_empty() || state.spec.mark == Mark::Table || *rescale);
        if is_blank {
            painter.message(self.body, &[(why_empty, Style::BODY, theme.muted)]);
        } else if state.spec.mark == Mark::Table {
            let selected = |rows: std::ops::Range<usize>| match (&result.highlight, &state.picked) {
                (Some(highlight), _) => Ok(Some(highlight.lit[rows].to_vec())),
                (None, Some(picked)) => {
                    chart::Picked::new(picked).among(&result.marks.slice(rows)?.into(), &result.about.keys).map(Some)
                }
                (None, None) => Ok(None),
            };
            let table = Table {
                rows: &result.rows(),
                roles: &result.about.roles,
                scroll: *scroll,
                sort: state.sort.as_ref(),
                selected: &selected,
            };
            let grid = table.draw(painter, Rect { top: self.body.top - 4.0, ..self.body.inset(-6.0, 0.0) })?;
            self.controls.extend(grid.headings.into_iter().map(|(rect, column)| (rect, Control::Sort(view, column))));
            grid.tracks.iter().for_each(|track| self.most_scroll.0[track.axis] = track.most);
            (self.drawn.hits, self.tracks, self.is_waiting) = (grid.hits, grid.tracks, grid.is_waiting);
        } else {
            let chart = Chart {
                spec: &state.spec,
                state,
                result,
                area: self.body,
                rescale: *rescale && !result.is_supposed,
                listing: Listing { first: scroll.0[1] as usize, search: &self.inputs.search },
            };
            self.drawn = chart::draw(painter, &chart, shapes)?;
            painter.tag = Tag::Other;
            if let Some(plot) = &self.drawn.plot {
                let (down, right) = (&plot.scales[1], self.inputs.rect.right - 2.0);
                self.tracks.extend(Track::new(
                    Rect { left: right - 10.0, right, ..plot.rect },
                    1,
                    down.window.1 as f64,
                    down.words.len() as f64,
                ));
                self.tracks.iter().for_each(|track| track.draw(painter, *scroll));
                self.most_scroll.0[1] = (down.words.len() - down.window.1) as f64;
            }
            if result.marks.is_empty() {
                let width = painter.fonts.width(why_empty, Style::BODY);
                let clear = self.drawn.plot.as_ref().map(|plot| plot.rect).filter(|own| own.width() > width + 24.0);
                let area = clear.unwrap_or(self.body);
                painter.outlined(
                    Rect::around(area.centre(), 12.0).inset(-width / 2.0, 0.0),
                    6.0,
                    theme.card,
                    theme.border,
                );
                painter.message(area, &[(why_empty, Style::BODY, theme.muted)]);
            }
        }
        Ok(())
    }

    /// The key of the mark in a row, if it has one.
    pub fn key(&self, row: usize) -> Option<Key> {
        if let Some(choices) = &self.choices {
            return Some(key_of(choices.all[row].0.clone()));
        }
        self.inputs.state.result.as_ref().ok()?.key(row).ok().filter(|key| !key.is_empty())
    }

    /// The mark that the pointer is on or nearest to. Of equals, the one drawn last.
    pub fn hit(&self, at: Point) -> Option<(&chart::Hit, f32)> {
        self.drawn.hits.iter().rev().filter_map(|hit| Some((hit, hit.distance(at)?))).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
