//! One view's card: its title, its selection, and its chart, table or error.

use std::sync::Arc;

use provis_model::event::Part;
use provis_model::snapshot::{ViewResult, ViewState};
use provis_model::spec::Mark;
use provis_model::text::counted;
use provis_model::{Result, Value};

use crate::board::Control;
use crate::chart::{self, Chart, Drawn, Listing, Shapes};
use crate::geometry::{Point, Rect, point};
use crate::scene::{Anchor, Layer, Painter};
use crate::table::{Scroll, Table, Track};
use crate::transition::Tag;
use crate::{Color, Fonts, Style, Theme, format};

const PAD: f32 = 14.0;
const HEADER: f32 = 38.0;

/// Everything that a panel's picture depends on.
#[derive(Clone)]
pub struct Inputs {
    pub state: ViewState,
    pub search: String,
    /// Whether the search takes what is typed.
    pub is_searching: bool,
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
    has_same_result
        && (&one.selection, &one.breadcrumb, &one.sort) == (&other.selection, &other.breadcrumb, &other.sort)
        && one.picked.as_ref().map(Arc::as_ptr) == other.picked.as_ref().map(Arc::as_ptr)
}

impl PartialEq for Inputs {
    fn eq(&self, other: &Self) -> bool {
        look_alike(&self.state, &other.state)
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
}

impl Panel {
    pub fn new(view: usize, inputs: Inputs, fonts: &mut Fonts, shapes: &mut Shapes) -> Self {
        let (rect, theme) = (inputs.rect, inputs.theme);
        let body = Rect { top: rect.top + HEADER, bottom: rect.bottom - 10.0, ..rect.inset(PAD, 0.0) };
        let mut panel = Self {
            inputs,
            layers: Vec::new(),
            body,
            drawn: Drawn::default(),
            controls: Vec::new(),
            tracks: Vec::new(),
            most_scroll: Scroll::default(),
        };
        let mut painter = Painter::new(fonts, theme, rect);
        painter.tag = Tag::Frame;
        painter.outlined(rect, 8.0, theme.card, theme.border);
        painter.tag = Tag::Other;
        let result = panel.inputs.state.result.clone();
        if let Err(error) = result.and_then(|result| panel.contents(&mut painter, view, &result, shapes)) {
            painter.tag = Tag::Other;
            painter.outlined(rect, 8.0, theme.card, theme.danger.faded(0.6));
            painter.error(body, &error);
        }
        painter.tag = Tag::Frame;
        panel.header(&mut painter, view);
        panel.layers = painter.finish();
        panel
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
                    chart::picked_among(&result.marks.slice(rows)?.into(), &result.about.keys, picked).map(Some)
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
            (self.drawn.hits, self.tracks) = (grid.hits, grid.tracks);
        } else {
            let chart = Chart {
                spec: &state.spec,
                state,
                result,
                area: self.body,
                rescale: *rescale,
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
                painter.outlined(
                    Rect::around(self.body.centre(), 12.0).inset(-width / 2.0, 0.0),
                    6.0,
                    theme.card.faded(0.85),
                    Color::NONE,
                );
                painter.message(self.body, &[(why_empty, Style::BODY, theme.muted)]);
            }
        }
        Ok(())
    }

    fn header(&mut self, painter: &mut Painter, view: usize) {
        let (Inputs { state, rect, is_interactive, .. }, theme) = (&self.inputs, painter.theme);
        let (middle, mut left, mut right) = (rect.top + 20.0, self.body.left, self.body.right);
        if !state.selection.is_empty() {
            let text = painter.fonts.fit(&self.summary(), Style::SMALL, self.body.width() * 0.5);
            let width = (text.width + if *is_interactive { 30.0 } else { 16.0 }).ceil();
            let chip = Rect::new(right - width, middle - 10.0, width, 20.0);
            painter.outlined(chip, 10.0, theme.accent.faded(0.13), Color::NONE);
            painter.shaped(point(chip.left + 8.0, middle), text, Anchor::Start, theme.text);
            if *is_interactive {
                cross(painter, point(chip.right - 12.0, middle), theme.text);
                self.controls.push((chip, Control::Clear(Some(view))));
            }
            right = chip.left - 8.0;
        }

        let Inputs { search, is_searching, .. } = &self.inputs;
        if *is_interactive
            && self.drawn.plot.is_some()
            && (self.most_scroll.0[1] > 0.0 || !search.is_empty() || *is_searching)
        {
            let width = ((right - left) * 0.45).min(130.0).round();
            let field = Rect::new(right - width, middle - 11.0, width, 22.0);
            painter.outlined(field, 6.0, theme.page, if *is_searching { theme.accent } else { theme.border });
            let (text, color) = if search.is_empty() && !is_searching {
                ("Search…", theme.muted)
            } else {
                (search.as_str(), theme.text)
            };
            let end = field.left
                + 8.0
                + painter.text(point(field.left + 7.0, middle), text, Style::SMALL, Anchor::Start, color, width - 14.0);
            if *is_searching {
                painter.rule(field.inset(0.0, 5.0), 0, end, theme.text);
            }
            self.controls.push((field, Control::Search(view)));
            right = field.left - 8.0;
        }
        let title = state.spec.title.clone().unwrap_or_else(|| format::heading(&state.spec.name));
        let levels = state.breadcrumb.len().max(1);
        for (level, label) in std::iter::once(&title).chain(state.breadcrumb.iter().skip(1)).enumerate() {
            let is_link = level + 1 < levels;
            let room = (right - left) / if is_link { ((levels - level) as f32).min(2.0) } else { 1.0 };
            let width = painter.text(
                point(left, middle),
                label,
                Style::HEADING,
                Anchor::Start,
                if is_link { theme.accent } else { theme.text },
                room,
            );
            if is_link {
                self.controls
                    .push((Rect::new(left - 4.0, middle - 10.0, width + 8.0, 20.0), Control::Level(view, level)));
                left += width + 16.0;
                painter.text(point(left - 8.0, middle), "›", Style::HEADING, Anchor::Middle, theme.muted, 20.0);
            }
        }
    }

    /// The selection in a few words.
    fn summary(&self) -> String {
        let state = &self.inputs.state;
        let word = |value: &Value| {
            format::value(value, &arrow::datatypes::DataType::Null, provis_model::spec::Format::Plain)
                .unwrap_or(format::NULL.into())
        };
        match (state.selection.as_slice(), state.picked.as_deref(), &self.drawn.plot) {
            (_, Some([key]), _) if state.selection.len() == 1 && !key.is_empty() => {
                key.values().take(2).map(word).collect::<Vec<_>>().join(", ")
            }
            ([Part::Pick { .. }], Some(keys @ ([_, _] | [_, _, _])), _) if state.spec.mark != Mark::Table => {
                keys.iter().filter_map(|key| key.values().next()).map(word).collect::<Vec<_>>().join(" · ")
            }
            ([Part::Brush { x, y }], None, Some(plot)) => {
                let range = |(bounds, scale): (&Option<Box<[Value; 2]>>, &chart::Scale)| {
                    let real = |end: &Value| scale.encoding.order.as_ref()?.real(end).ok();
                    let [one, other] = bounds.as_deref()?;
                    let (one, other) = (real(one)?, real(other)?);
                    Some(format!(
                        "{} to {}",
                        scale.encoding.describe(one.min(other)),
                        scale.encoding.describe(one.max(other))
                    ))
                };
                [x, y].into_iter().zip(&plot.scales).filter_map(range).collect::<Vec<_>>().join(", ")
            }
            (parts, Some(keys), _)
                if parts.len() == 1 || parts.iter().all(|part| matches!(part, Part::Pick { .. })) =>
            {
                counted(keys.len(), if state.spec.mark == Mark::Table { "row" } else { "mark" })
            }
            ([Part::Lasso { .. }], ..) => "lasso".into(),
            (parts, ..) => counted(parts.len(), "selection"),
        }
    }

    /// The key of the mark in a row, if it has one.
    pub fn key(&self, row: usize) -> Option<provis_model::Key> {
        self.inputs.state.result.as_ref().ok()?.key(row).ok().filter(|key| !key.is_empty())
    }

    /// The mark that the pointer is on or nearest to. Of equals, the one drawn last.
    pub fn hit(&self, at: Point) -> Option<(&chart::Hit, f32)> {
        self.drawn.hits.iter().rev().filter_map(|hit| Some((hit, hit.distance(at)?))).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

pub fn cross(painter: &mut Painter, at: Point, color: Color) {
    for slope in [-3.0, 3.0] {
        painter.line(vec![point(at.x - 3.0, at.y - slope), point(at.x + 3.0, at.y + slope)], 1.3, color);
    }
}
