//! The menu of a view and of its marks.

use egui::{Button, RichText, ScrollArea, Ui};
use provis_model::Action;
use provis_model::event::Relax;
use provis_model::spec::{ChronicleColors, ChronicleLayout, Chronicling, MOST_KEPT};
use provis_scene::Menu;

use super::Choice;

const WIDTH: f32 = 220.0;

#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Page {
    Main,
    Drill,
    Widen,
    Same,
    Chronicle,
}

pub struct OpenMenu {
    pub menu: Menu,
    pub page: Page,
    /// The columns that are ticked.
    same: Vec<String>,
    pub is_done: bool,
}

fn item(ui: &mut Ui, label: &str) -> bool {
    ui.add(Button::new(label).frame_when_inactive(false).truncate().min_size(egui::vec2(WIDTH, 24.0))).clicked()
}

impl OpenMenu {
    pub fn new(menu: Menu, page: Page) -> Self {
        let by = menu.state.wording.as_ref().filter(|_| menu.is_selected).map(|wording| wording.relaxed_by());
        let same = if let Some(Relax::Same(columns)) = by { columns.clone() } else { Vec::new() };
        Self { menu, page, same, is_done: false }
    }

    fn widen(&mut self, by: Relax) -> Choice {
        let actions = self.menu.widening(by);
        self.menu.is_selected = true;
        Choice::Send(actions)
    }

    pub fn show(&mut self, ui: &mut Ui) -> Option<Choice> {
        ui.set_width(WIDTH);
        ui.spacing_mut().item_spacing.y = 2.0;
        let heading = match self.page {
            Page::Main => self.menu.label.clone(),
            Page::Drill => format!("Drill into {} by", self.menu.label),
            Page::Widen => "Widen to".into(),
            Page::Same => "Select all with the same".into(),
            Page::Chronicle => "How many results to keep".into(),
        };
        ui.add(egui::Label::new(RichText::new(heading).weak()).truncate());
        ui.separator();
        let (page, about) =
            (self.page, self.menu.state.result.as_ref().map(|own| own.about.clone()).unwrap_or_default());
        let contents = |ui: &mut Ui| match page {
            Page::Main => self.show_main(ui, !about.ladder.is_empty()),
            Page::Drill => about.drillable.iter().filter(|by| item(ui, by)).last().and_then(|by| {
                let (view, key) = (self.menu.view.clone(), self.menu.key.clone()?);
                Some(Choice::Send(vec![Action::Drill { view, key, by: by.clone() }]))
            }),
            Page::Widen => {
                let steps = [Relax::Item].into_iter().chain(about.ladder.iter().cloned());
                steps
                    .filter(|step| item(ui, &provis_model::format::heading(&step.label())))
                    .last()
                    .map(|step| self.widen(step))
            }
            Page::Same => self.show_same(ui, &about.attributes),
            Page::Chronicle => self.show_chronicle(ui),
        };
        let choice = ScrollArea::vertical().min_scrolled_height(520.0).max_height(520.0).show(ui, contents).inner;
        self.is_done = choice.is_some() && !matches!(page, Page::Same | Page::Chronicle);
        if page != self.page {
            ui.ctx().request_repaint();
        }
        choice
    }

    fn show_main(&mut self, ui: &mut Ui, has_ladder: bool) -> Option<Choice> {
        let (menu, mut choice) = (&self.menu, None);
        let key = menu.key.as_ref().filter(|key| !key.is_empty());
        if menu.key.is_some() && item(ui, "Show rows") {
            choice = Some(Choice::ShowRows(Box::new(menu.clone())));
        }
        let is_chart = menu.state.spec.layer.is_none();
        let can_widen = key.is_some() || menu.is_selected;
        let pages = [
            (key.is_some() && is_chart, "Drill down by…", Page::Drill),
            (can_widen && has_ladder, "Widen to…", Page::Widen),
            (can_widen, "Select all with the same…", Page::Same),
            (menu.state.spec.kept_from.is_none() && is_chart, "Keep earlier results…", Page::Chronicle),
        ];
        let next = pages.into_iter().filter(|(is_offered, label, _)| *is_offered && item(ui, label)).last();
        if let Some(key) = key.filter(|_| item(ui, "Find it in the history")) {
            choice = Some(Choice::Find(menu.label.clone(), menu.view.clone(), key.clone()));
        }
        if !menu.state.breadcrumb.is_empty() && item(ui, "Back up one level") {
            choice = Some(Choice::Send(vec![Action::DrillUp { view: menu.view.clone(), level: None }]));
        }
        self.page = next.map_or(Page::Main, |(.., page)| page);
        choice
    }

    fn show_same(&mut self, ui: &mut Ui, columns: &[String]) -> Option<Choice> {
        ui.spacing_mut().item_spacing.y = 5.0;
        let toggled =
            columns.iter().filter(|column| ui.checkbox(&mut self.same.contains(column), *column).changed()).last()?;
        match self.same.iter().position(|own| own == toggled) {
            Some(at) => drop(self.same.remove(at)),
            None => self.same.push(toggled.clone()),
        }
        Some(self.widen(if self.same.is_empty() { Relax::Item } else { Relax::Same(self.same.clone()) }))
    }

    fn show_chronicle(&mut self, ui: &mut Ui) -> Option<Choice> {
        ui.spacing_mut().item_spacing.y = 6.0;
        let (own, before) = (&mut self.menu.state.chronicling.clone(), self.menu.state.chronicling);
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            (1..=MOST_KEPT).for_each(|count| drop(ui.selectable_value(&mut own.keep, count, count.to_string())));
        });
        ui.horizontal(|ui| {
            ui.radio_value(&mut own.layout, ChronicleLayout::Overlay, "Overlaid");
            ui.radio_value(&mut own.layout, ChronicleLayout::Multiples, "Side by side");
        });
        ui.horizontal(|ui| {
            ui.radio_value(&mut own.colors, ChronicleColors::Ordered, "In shades");
            ui.radio_value(&mut own.colors, ChronicleColors::Categorical, "In hues");
        });
        let (view, Chronicling { keep, layout, colors }) = (self.menu.view.clone(), *own);
        self.menu.state.chronicling = *own;
        let event = Action::Chronicle { view, keep: Some(keep), layout: Some(layout), colors: Some(colors) };
        (*own != before).then(|| Choice::Send(vec![event]))
    }
}
