//! The menu of a heading or a cell, whose entries write the next query.

use egui::{Area, Button, Context, Id, Key, RichText, ScrollArea, TextEdit, Ui};
use provis_model::{Result, Value, json};
use provis_tween::{Comparison, Heading, Outcome, Rewrite};

use crate::dialogs::floating;

const WIDTH: f32 = 250.0;

enum Page {
    Main,
    /// One of the heading's menus.
    List(usize),
    Filter,
}

pub struct Menu {
    pub column: usize,
    at: [f32; 2],
    heading: Heading,
    /// For a cell's menu, its value.
    value: Option<Value>,
    page: Page,
    comparison: Comparison,
    typed: String,
}

fn item(ui: &mut Ui, label: &str) -> bool {
    ui.add(Button::new(label).frame_when_inactive(false).truncate().min_size(egui::vec2(WIDTH, 24.0))).clicked()
}

fn chosen(ui: &mut Ui, entries: &[(String, Rewrite)]) -> Option<Rewrite> {
    entries.iter().filter(|(label, _)| item(ui, label)).fold(None, |_, (_, rewrite)| Some(rewrite.clone()))
}

impl Menu {
    /// With a row, the menu of that cell.
    pub fn open(outcome: &Outcome, column: usize, row: Option<usize>, at: [f32; 2]) -> Result<Self> {
        let value = row.map(|row| json::values(&outcome.rows.values(column, row..row + 1)?)).transpose()?;
        let (heading, value) = (outcome.heading(column), value.and_then(|mut values| values.pop()));
        Ok(Self { column, at, heading, value, page: Page::Main, comparison: Comparison::Equal, typed: String::new() })
    }

    /// Returns what was chosen, and whether the menu should close.
    pub fn show(&mut self, context: &Context, outcome: &Outcome) -> (Option<Rewrite>, bool) {
        let page = if let Page::List(at) = self.page { at + 2 } else { usize::from(matches!(self.page, Page::Filter)) };
        let area = Area::new(Id::unique(("heading", page, self.column, self.value.is_some()))).fixed_pos(self.at);
        let shown = floating(context, area, |ui| {
            ui.set_width(WIDTH);
            ui.spacing_mut().item_spacing.y = 2.0;
            self.show_page(ui, outcome)
        });
        let is_dismissed = context.input(|input| {
            let is_outside = input.pointer.interact_pos().is_none_or(|at| !shown.response.rect.contains(at));
            input.key_pressed(Key::Escape) || input.pointer.any_click() && is_outside
        });
        let is_over = is_dismissed || shown.inner.is_some();
        (shown.inner, is_over)
    }

    fn show_page(&mut self, ui: &mut Ui, outcome: &Outcome) -> Option<Rewrite> {
        let field = outcome.rows.schema().field(self.column);
        let title = match self.page {
            _ if self.value.is_some() => "Keep the rows where",
            Page::Main => field.name(),
            Page::List(at) => self.heading.menus[at].0,
            Page::Filter => &format!("Keep the rows where {} is", field.name()),
        };
        ui.add(egui::Label::new(RichText::new(title).weak()).truncate());
        ui.separator();
        if let Some(value) = &self.value {
            let is_ordered = field.data_type().is_numeric() || field.data_type().is_temporal();
            let comparisons = Comparison::ALL.into_iter().take(if is_ordered && !value.is_null() { 6 } else { 2 });
            let entry = |own: Comparison| (own.test(field.name(), value), Rewrite::Filter(own, value.clone()));
            return chosen(ui, &comparisons.map(entry).collect::<Vec<_>>());
        }
        match self.page {
            Page::Main => self.show_main(ui),
            Page::List(at) => {
                let list = ScrollArea::vertical().min_scrolled_height(400.0).max_height(400.0);
                list.show(ui, |ui| chosen(ui, &self.heading.menus[at].1)).inner
            }
            Page::Filter => self.show_filter(ui, field.data_type().is_numeric()),
        }
    }

    fn show_main(&mut self, ui: &mut Ui) -> Option<Rewrite> {
        let sorts = [("Sort ascending", false), ("Sort descending", true)];
        let mut choice = chosen(ui, &sorts.map(|(label, descending)| (label.into(), Rewrite::Sort { descending })));
        let mut page = item(ui, "Filter…").then_some(Page::Filter);
        for (at, (title, entries)) in self.heading.menus.iter().enumerate() {
            if title.is_empty() {
                choice = chosen(ui, entries).or(choice);
            } else if item(ui, &format!("{title}…")) {
                page = Some(Page::List(at));
            }
        }
        if let Some(page) = page {
            self.page = page;
            ui.ctx().request_repaint();
        }
        choice
    }

    fn show_filter(&mut self, ui: &mut Ui, is_number: bool) -> Option<Rewrite> {
        ui.spacing_mut().item_spacing.y = 8.0;
        ui.horizontal(|ui| {
            Comparison::ALL.into_iter().for_each(|own| drop(ui.selectable_value(&mut self.comparison, own, own.sign())))
        });
        ui.add(TextEdit::singleline(&mut self.typed).hint_text("a value").desired_width(f32::INFINITY).margin(6))
            .request_focus();
        let number = self.typed.trim().parse::<Value>().ok().filter(Value::is_number);
        let value = if is_number { number } else { Some(self.typed.as_str().into()) };
        let is_entered = ui.input(|input| input.key_pressed(Key::Enter));
        let buttons = ui.horizontal(|ui| {
            (ui.add_enabled(value.is_some(), Button::new("Apply")).clicked(), ui.button("Not null").clicked())
        });
        match buttons.inner {
            (_, true) => Some(Rewrite::Filter(Comparison::Unequal, Value::Null)),
            (is_applied, _) => {
                value.filter(|_| is_applied || is_entered).map(|value| Rewrite::Filter(self.comparison, value))
            }
        }
    }
}
