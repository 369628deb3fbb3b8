//! The menu of a mark, the export prompt, notices and the speed readout.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use egui::epaint::text::{FallbackRequest, FontInsert};
use egui::{Align2, Area, Button, Color32, Context, Frame, Id, RichText, ScrollArea, TextEdit, Ui};
use provis_model::snapshot::Path as RefreshPath;
use provis_model::spec::ThemeName;
use provis_model::text::counted;
use provis_model::{Action, Error, Result, Rows};
use provis_scene::{Color, FONT_FILES, Fonts, Menu, Theme};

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
    });
    context
}

fn color(Color([red, green, blue, alpha]): Color) -> Color32 {
    Color32::from_rgba_unmultiplied(red, green, blue, alpha)
}

pub fn dress(context: &Context, theme: &Theme) {
    let mut visuals = if theme.name == ThemeName::Dark { egui::Visuals::dark() } else { egui::Visuals::light() };
    (visuals.window_fill, visuals.window_stroke.color) = (color(theme.card), color(theme.axis));
    (visuals.override_text_color, visuals.weak_text_color) = (Some(color(theme.text)), Some(color(theme.muted)));
    visuals.widgets.hovered.weak_bg_fill = color(theme.card.toward(theme.accent, 0.16));
    visuals.widgets.hovered.bg_stroke = egui::Stroke::NONE;
    visuals.text_cursor.blink = false;
    (visuals.text_edit_bg_color, visuals.widgets.inactive.bg_stroke) =
        (Some(color(theme.page)), egui::Stroke::new(1.0, color(theme.border)));
    visuals.widgets.inactive.weak_bg_fill = color(theme.page);
    visuals.disabled_alpha = 0.6;
    context.set_visuals(visuals);
}

/// What a person chose in a mark's menu.
pub enum Choice {
    ShowRows(Menu),
    Send(Action),
}

pub struct Speed {
    pub answer: Option<(Duration, RefreshPath)>,
    pub frame: Duration,
}

struct Export {
    rows: Rows,
    path: String,
    /// The outcome of a write that is under way.
    writing: Option<Receiver<Result<String>>>,
}

#[derive(Default)]
pub struct Dialogs {
    /// With whether its columns are listed.
    menu: Option<(Menu, bool)>,
    export: Option<Export>,
    pub notice: Option<Result<String>>,
    /// What had to be assumed in reading the files.
    pub notes: Vec<Error>,
}

impl Dialogs {
    /// Whether something is open that the pointer and the keys belong to.
    pub fn is_modal(&self) -> bool {
        self.menu.is_some() || self.export.is_some()
    }

    pub fn open_menu(&mut self, menu: Menu) {
        self.menu = Some((menu, false));
    }

    pub fn open_export(&mut self, rows: Rows, name: &str) {
        let path = std::env::current_dir().unwrap_or_default().join(name).display().to_string();
        self.export = Some(Export { rows, path, writing: None });
    }

    /// `fault` says why the dashboard is not the latest, and `beside` how much room the editor takes on the right.
    pub fn show(
        &mut self,
        context: &Context,
        theme: &Theme,
        speed: Option<&Speed>,
        fault: Option<&Error>,
        beside: f32,
    ) -> Option<Choice> {
        self.show_export(context);
        if self.notice.is_some() || !self.notes.is_empty() {
            let area = Area::new(Id::unique("notice"))
                .anchor(Align2::CENTER_BOTTOM, [-beside / 2.0, -40.0])
                .interactable(false);
            floating(context, area, |ui| self.show_notices(ui, theme));
        }
        if let Some(fault) = fault {
            let area =
                Area::new(Id::unique("fault")).anchor(Align2::CENTER_TOP, [-beside / 2.0, 60.0]).interactable(false);
            floating(context, area, |ui| {
                show_error(ui, fault, theme.danger);
                ui.label(RichText::new("Until this is mended, the last dashboard that worked is shown.").weak());
            });
        }
        if let Some(speed) = speed {
            floating(
                context,
                Area::new(Id::unique("speed")).anchor(Align2::RIGHT_TOP, [-14.0 - beside, 46.0]).interactable(false),
                |ui| show_speed(ui, speed),
            );
        }

        let (menu, is_listing) = self.menu.as_mut()?;
        let area = Area::new(Id::unique(("menu", *is_listing))).fixed_pos([menu.at.x, menu.at.y]);
        let shown = floating(context, area, |ui| show_menu(ui, menu, is_listing));
        let is_dismissed = context.input(|input| {
            let is_outside = input.pointer.interact_pos().is_none_or(|at| !shown.response.rect.contains(at));
            input.key_pressed(egui::Key::Escape) || input.pointer.any_pressed() && is_outside
        });
        self.menu.take_if(|_| is_dismissed || shown.inner.is_some()).inspect(|_| context.request_repaint());
        shown.inner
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

fn show_menu(ui: &mut Ui, menu: &Menu, is_listing: &mut bool) -> Option<Choice> {
    let item = |ui: &mut Ui, label: &str| {
        ui.add(Button::new(label).frame_when_inactive(false).truncate().min_size(egui::vec2(200.0, 24.0))).clicked()
    };
    ui.set_width(200.0);
    ui.spacing_mut().item_spacing.y = 2.0;
    let heading = if *is_listing { format!("Drill into {} by", menu.label) } else { menu.label.clone() };
    ui.add(egui::Label::new(RichText::new(heading).weak()).truncate());
    ui.separator();
    let mut choice = None;
    if *is_listing {
        ScrollArea::vertical().min_scrolled_height(520.0).max_height(520.0).show(ui, |ui| {
            for by in menu.drillable.iter().filter(|by| item(ui, by)) {
                choice = Some(Choice::Send(Action::Drill {
                    view: menu.view.clone(),
                    key: menu.key.clone(),
                    by: by.clone(),
                }));
            }
        });
        return choice;
    }
    if item(ui, "Show rows") {
        choice = Some(Choice::ShowRows(menu.clone()));
    }
    if !menu.key.is_empty() && item(ui, "Drill down by…") {
        *is_listing = true;
        ui.ctx().request_repaint();
    }
    if menu.is_drilled && item(ui, "Back up one level") {
        choice = Some(Choice::Send(Action::DrillUp { view: menu.view.clone(), level: None }));
    }
    choice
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

impl Export {
    /// Returns whether it was cancelled.
    fn show(&mut self, ui: &mut Ui) -> bool {
        ui.set_width(460.0);
        ui.spacing_mut().item_spacing.y = 8.0;
        ui.label(format!("Export {} to", counted(self.rows.len(), "row")));
        if self.writing.is_some() {
            ui.label(RichText::new("Writing…").weak());
            return false;
        }
        ui.add(TextEdit::singleline(&mut self.path).desired_width(f32::INFINITY).margin(6)).request_focus();
        let is_taken = Path::new(&self.path).exists();
        let buttons = ui.horizontal(|ui| {
            let clicks = (
                ui.button(if is_taken { "Replace the file" } else { "Export" }).clicked(),
                ui.button("Cancel").clicked(),
            );
            ui.label(RichText::new(if is_taken { "A file of this name is already there." } else { "" }).weak());
            clicks
        });
        let (is_confirmed, is_cancelled) = buttons.inner;
        if is_confirmed || !is_taken && ui.input(|input| input.key_pressed(egui::Key::Enter)) {
            let ((sender, receiver), context) = (mpsc::channel(), ui.ctx().clone());
            let (rows, path) = (self.rows.clone(), PathBuf::from(&self.path));
            std::thread::spawn(move || {
                let written = provis_data::export::to_file(&rows, &path)
                    .map(|()| format!("Wrote {} to {}", counted(rows.len(), "row"), path.display()));
                sender.send(written).map_err(|_| Error::cancelled()).map(|()| context.request_repaint())
            });
            self.writing = Some(receiver);
        }
        is_cancelled
    }
}
