//! The menu of a view and of its marks.

use egui::{Button, RichText, ScrollArea, Ui};
use provis_model::Action;
use provis_model::event::{Relax, WhatIf};
use provis_model::snapshot::Role;
use provis_model::spec::{ChronicleColors, ChronicleLayout, Chronicling, MOST_KEPT};
use provis_scene::Menu;

use super::Choice;
use crate::inquiry::Topic;

const WIDTH: f32 = 220.0;

#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Page {
    Main,
    Drill,
    Widen,
    Same,
    Chronicle,
    WhatIf,
}

pub struct OpenMenu {
    pub menu: Menu,
    pub page: Page,
    /// The columns that are ticked.
    same: Vec<String>,
    /// What a what-if scales by.
    factor: f64,
    pub is_done: bool,
}

fn item(ui: &mut Ui, label: &str) -> bool {
    ui.add(Button::new(label).frame_when_inactive(false).truncate().min_size(egui::vec2(WIDTH, 24.0))).clicked()
}

impl OpenMenu {
    pub fn new(menu: Menu, page: Page) -> Self {
        let by = menu.state.wording.as_ref().filter(|_| menu.is_selected).map(|wording| wording.relaxed_by());
        let same = if let Some(Relax::Same(columns)) = by { columns.clone() } else { Vec::new() };
        Self { menu, page, same, factor: 0.5, is_done: false }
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
            Page::WhatIf => "What if the selected rows…".into(),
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
            Page::WhatIf => self.show_what_if(ui, &about.numbers),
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
        ui.separator();
        self.show_questions(ui).or(choice)
    }

    fn show_questions(&mut self, ui: &mut Ui) -> Option<Choice> {
        let (menu, about) =
            (&self.menu, self.menu.state.result.as_ref().map(|own| own.about.clone()).unwrap_or_default());
        let has_key = menu.key.as_ref().is_some_and(|key| !key.is_empty());
        let is_odd =
            (has_key || menu.is_selected) && about.roles.iter().any(|role| matches!(role, Role::Measure { .. }));
        let topics = [
            (is_odd, "Why is this so high?", Topic::Odd(true)),
            (is_odd, "Why is this so low?", Topic::Odd(false)),
            (has_key, "Why is this too small?", Topic::Small),
            (!about.keys.is_empty(), "Why is something missing?", Topic::Missing),
            (true, "Which dashboards show this?", Topic::Dashboards),
            (menu.state.spec.noun() == "view", "Link by example…", Topic::Example),
        ];
        let topic = topics.into_iter().filter(|(is_offered, label, _)| *is_offered && item(ui, label)).last();
        if item(ui, "What if…") {
            self.page = Page::WhatIf;
        }
        topic.map(|(.., topic)| Choice::Ask(topic, Box::new(self.menu.clone())))
    }

    fn show_what_if(&mut self, ui: &mut Ui, columns: &[String]) -> Option<Choice> {
        let left_out = item(ui, "were left out").then_some(WhatIf::LeaveOut);
        ui.separator();
        ui.horizontal(|ui| {
            ui.add_space(ui.spacing().button_padding.x);
            ui.label("had");
            ui.add(egui::DragValue::new(&mut self.factor).speed(0.01).range(-1e9..=1e9));
            ui.label("times their");
        });
        let scaled = columns
            .iter()
            .filter(|own| item(ui, own))
            .last()
            .map(|own| WhatIf::Scale { column: own.clone(), by: self.factor });
        left_out.or(scaled).map(|what| Choice::Send(self.menu.picking(Action::WhatIf(Some(what)))))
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
