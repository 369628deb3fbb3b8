//! What floats over the board: menus, prompts, notices and the speed readout.

mod chip;
mod export;
mod menu;

use std::time::Duration;

use egui::epaint::text::{FallbackRequest, FontInsert};
use egui::{Align2, Area, Color32, Context, Frame, Id, RichText, Ui};
use provis_model::snapshot::{Path as RefreshPath, Snapshot};
use provis_model::spec::ThemeName;
use provis_model::{Action, Error, Key, Result};
use provis_scene::{Color, FONT_FILES, Fonts, Menu, Point, Theme};

use self::chip::Chip;
pub use self::export::Export;
use self::menu::{OpenMenu, Page};
use crate::inquiry::Topic;

const NOTES_SHOWN: usize = 4;

pub fn context() -> Context {
    let (context, mut fonts) = (Context::default(), egui::FontDefinitions::default());
    fonts.font_data.insert("own".into(), egui::FontData::from_static(FONT_FILES[0]).into());
    fonts.families.values_mut().for_each(|family| family.push("own".into()));
    context.set_fonts(fonts);
    let system = std::sync::Mutex::new(Fonts::default());
    context.add_font_provider(std::sync::Arc::new(move |request: &FallbackRequest| {
        let (name, bytes, index) = system.lock().ok()?.file_for(request.cluster)?;
        Some(FontInsert::new(&name, egui::FontData { index, ..egui::FontData::from_owned(bytes) }, Vec::new()))
    }));
    // The board does not zoom with egui, so they would drift apart.
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.all_styles_mut(|style| {
        style.animation_time = 0.0;
        style.spacing.scroll =
            egui::style::ScrollStyle { bar_inner_margin: 4.0, bar_width: 4.0, ..egui::style::ScrollStyle::solid() };
        style.spacing.button_padding = egui::vec2(8.0, 4.0);
        style.spacing.menu_margin = 8.into();
        style.interaction.selectable_labels = false;
        // A frame is drawn only when something happens, so nothing can wait for the pointer to rest.
        (style.interaction.tooltip_delay, style.interaction.show_tooltips_only_when_still) = (0.0, false);
    });
    context
}

pub fn color(Color([red, green, blue, alpha]): Color) -> Color32 {
    Color32::from_rgba_unmultiplied(red, green, blue, alpha)
}

pub fn dress(context: &Context, theme: &Theme) {
    let mut visuals = if theme.name == ThemeName::Dark { egui::Visuals::dark() } else { egui::Visuals::light() };
    (visuals.window_fill, visuals.window_stroke.color) = (color(theme.card), color(theme.axis));
    (visuals.override_text_color, visuals.weak_text_color) = (Some(color(theme.text)), Some(color(theme.muted)));
    visuals.widgets.hovered.weak_bg_fill = color(theme.card.toward(theme.accent, 0.16));
    visuals.widgets.hovered.bg_stroke = egui::Stroke::NONE;
    (visuals.text_cursor.blink, visuals.hyperlink_color) = (false, color(theme.accent));
    (visuals.text_edit_bg_color, visuals.widgets.inactive.bg_stroke) =
        (Some(color(theme.page)), egui::Stroke::new(1.0, color(theme.border)));
    visuals.widgets.inactive.weak_bg_fill = color(theme.page);
    visuals.disabled_alpha = 0.6;
    context.set_visuals(visuals);
}

/// What a person chose in a menu.
pub enum Choice {
    ShowRows(Box<Menu>),
    Send(Vec<Action>),
    /// The states that selected rows of a mark: its label, its view and its key.
    Find(String, String, Key),
    Ask(Topic, Box<Menu>),
}

pub struct Speed {
    pub answer: Option<(Duration, RefreshPath)>,
    pub frame: Duration,
}

#[derive(Default)]
pub struct Dialogs {
    menu: Option<OpenMenu>,
    chip: Option<Chip>,
    pub export: Option<Export>,
    pub notice: Option<Result<String>>,
    /// What had to be assumed in reading the files.
    pub notes: Vec<Error>,
}

impl Dialogs {
    /// Whether something is open that the pointer and the keys belong to.
    pub fn is_modal(&self) -> bool {
        self.menu.is_some() || self.chip.is_some() || self.export.is_some()
    }

    pub fn open_menu(&mut self, menu: Menu) {
        self.menu = Some(OpenMenu::new(menu, Page::Main));
    }

    pub fn open_chip(&mut self, view: String, at: Point) {
        self.chip = Some(Chip::new(view, at));
    }

    /// `fault` says why the dashboard is not the latest, and what is shown meanwhile. Panels take so much room beside the board, and below it.
    pub fn show_news(
        &self,
        context: &Context,
        theme: &Theme,
        speed: Option<&Speed>,
        fault: Option<(&Error, &str)>,
        [beside, below]: [f32; 2],
    ) {
        if self.notice.is_some() || !self.notes.is_empty() {
            let area = Area::new(Id::unique("notice"))
                .anchor(Align2::CENTER_BOTTOM, [-beside / 2.0, -40.0 - below])
                .interactable(false);
            floating(context, area, |ui| self.show_notices(ui, theme));
        }
        if let Some((fault, meanwhile)) = fault {
            let area =
                Area::new(Id::unique("fault")).anchor(Align2::CENTER_TOP, [-beside / 2.0, 60.0]).interactable(false);
            floating(context, area, |ui| {
                show_error(ui, fault, theme.danger);
                ui.label(RichText::new(meanwhile).weak());
            });
        }
        if let Some(speed) = speed {
            floating(
                context,
                Area::new(Id::unique("speed")).anchor(Align2::RIGHT_TOP, [-14.0 - beside, 46.0]).interactable(false),
                |ui| show_speed(ui, speed),
            );
        }
    }

    pub fn show(&mut self, context: &Context, snapshot: Option<&Snapshot>) -> Option<Choice> {
        self.show_export(context);
        if let Some(chip) = &mut self.chip {
            let state = snapshot
                .iter()
                .flat_map(|own| own.states())
                .find(|own| *own.spec.name == chip.view && own.wording.is_some());
            let shown = state.map(|state| popup(context, Id::unique("chip"), chip.at, |ui| chip.show(ui, state)));
            let (choice, is_dismissed) = shown.unwrap_or((None, true));
            self.menu = chip.next.take();
            self.chip.take_if(|_| is_dismissed || self.menu.is_some()).inspect(|_| context.request_repaint());
            return choice;
        }
        let open = self.menu.as_mut()?;
        let (choice, is_dismissed) = popup(context, Id::unique(("menu", open.page)), open.menu.at, |ui| open.show(ui));
        self.menu.take_if(|open| is_dismissed || open.is_done).inspect(|_| context.request_repaint());
        choice
    }

    fn show_notices(&self, ui: &mut Ui, theme: &Theme) {
        ui.set_max_width(620.0);
        match &self.notice {
            Some(Ok(news)) => drop(ui.label(news)),
            Some(Err(error)) => show_error(ui, error, theme.danger),
            None => {
                self.notes.iter().take(NOTES_SHOWN).for_each(|note| show_error(ui, note, theme.accent));
                let more = if self.notes.len() > NOTES_SHOWN {
                    "Click anywhere for more."
                } else {
                    "Click anywhere to close this."
                };
                ui.label(RichText::new(more).weak());
            }
        }
    }

    /// Closes the notice, or else the notes in view. Returns whether there was either.
    pub fn dismiss(&mut self) -> bool {
        self.notice.take().is_some() || self.notes.drain(..self.notes.len().min(NOTES_SHOWN)).count() > 0
    }

    fn show_export(&mut self, context: &Context) {
        let Some(export) = &mut self.export else { return };
        if let Some(outcome) = export.writing.as_ref().and_then(|writing| writing.try_recv().ok()) {
            export.writing = None;
            self.export.take_if(|_| outcome.is_ok());
            self.notice = Some(outcome);
            return context.request_repaint();
        }
        let modal = egui::Modal::new(Id::unique("export")).show(context, |ui| export.show(ui));
        self.export
            .take_if(|export| export.writing.is_none() && (modal.inner || modal.should_close()))
            .inspect(|_| context.request_repaint());
    }
}

pub fn floating<T>(context: &Context, area: Area, contents: impl FnOnce(&mut Ui) -> T) -> egui::InnerResponse<T> {
    area.order(egui::Order::Tooltip).fade_in(false).show(context, |ui| Frame::menu(ui.style()).show(ui, contents).inner)
}

/// Like [`floating`], with whether a person has pressed Escape or clicked outside it.
fn popup<T>(context: &Context, id: Id, at: Point, contents: impl FnOnce(&mut Ui) -> T) -> (T, bool) {
    let area = Area::new(id).fixed_pos([at.x, at.y]).constrain_to(context.content_rect().shrink(6.0));
    let shown = floating(context, area, contents);
    let is_dismissed = context.input(|input| {
        let is_outside = input.pointer.interact_pos().is_none_or(|at| !shown.response.rect.contains(at));
        input.key_pressed(egui::Key::Escape) || input.pointer.any_pressed() && is_outside
    });
    (shown.inner, is_dismissed)
}

pub fn show_error(ui: &mut Ui, error: &Error, ink: Color) {
    ui.set_max_width(620.0);
    ui.label(RichText::new(error.message()).color(color(ink)));
    error.advice().into_iter().for_each(|advice| drop(ui.label(advice)));
    error.location().into_iter().for_each(|location| drop(ui.label(RichText::new(location).weak())));
}

fn show_speed(ui: &mut Ui, speed: &Speed) {
    let milliseconds = |time: Duration| format!("{:.2} ms", time.as_secs_f64() * 1000.0);
    let (latency, path) = speed
        .answer
        .map_or(("brush something".into(), "".into()), |(time, path)| (milliseconds(time), path.to_string()));
    egui::Grid::new("speed").min_col_width(96.0).show(ui, |ui| {
        for (label, value) in
            [("last event", latency), ("answered by", path), ("frame (CPU)", milliseconds(speed.frame))]
        {
            ui.label(RichText::new(label).weak());
            ui.label(value);
            ui.end_row();
        }
    });
}
