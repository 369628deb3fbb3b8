//! The controls for one view.

use std::sync::Arc;

use egui::{Button, Ui};
use provis_dashboard::authoring::{AGGREGATES, Change, ColumnName, Edit, Style};
use provis_model::snapshot::Snapshot;
use provis_model::spec::{Link, Mark, Spec, Word};

use crate::panel::{choose, grid, sql_box, type_in};

/// What has been typed, and not yet applied.
pub struct ViewForm {
    spec: Arc<Spec>,
    at: usize,
    style: Option<Style>,
    title: String,
    bin_width: String,
    sql: String,
}

fn bin_width(style: Option<&Style>) -> String {
    style.and_then(|style| style.step.as_deref()).unwrap_or_default().trim_matches('\'').to_owned()
}

impl ViewForm {
    pub fn new(snapshot: &Snapshot, at: usize) -> Self {
        let (spec, view) = (snapshot.spec.clone(), &snapshot.spec.views[at]);
        let style = Style::of(&view.sql);
        Self {
            spec,
            at,
            title: view.title.clone().unwrap_or_default(),
            bin_width: bin_width(style.as_ref()),
            sql: view.sql.value.clone(),
            style,
        }
    }

    pub fn is_for(&self, snapshot: &Snapshot, at: usize) -> bool {
        self.spec.text == snapshot.spec.text && self.at == at
    }

    pub fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, selected: &mut usize) -> Option<Edit> {
        let (spec, at) = (self.spec.clone(), self.at);
        let rows = |ui: &mut Ui| {
            *selected = choose(
                ui,
                "name",
                &spec.views[at].name,
                spec.views.iter().map(|view| view.name.value.clone()).zip(0..),
            )
            .unwrap_or(at);
            [self.show_look(ui, snapshot), self.show_grouping(ui, snapshot)].into_iter().flatten().next()
        };
        let change = grid(ui, "view", rows);
        if spec.views[at].canvas.is_none() {
            sql_box(ui, &mut self.sql);
        }
        let buttons = |ui: &mut Ui| {
            let mut button = |label: &str, is_enabled: bool| ui.add_enabled(is_enabled, Button::new(label)).clicked();
            let count = spec.views.len();
            let clicks = [
                button("Apply SQL", self.sql != *spec.views[at].sql),
                button("Earlier", at > 0),
                button("Later", at + 1 < count),
                button("Remove", count > 1),
            ];
            match clicks.iter().position(|is_clicked| *is_clicked)? {
                0 => Some(Edit::Change(at, Change::Text("sql", Some(self.sql.clone())))),
                3 => Some(Edit::Remove(at)),
                which => {
                    *selected = if which == 1 { at - 1 } else { at + 1 };
                    Some(Edit::Swap(at, *selected))
                }
            }
        };
        ui.horizontal(buttons).inner.or(change.map(|change| Edit::Change(at, change)))
    }

    fn show_look(&mut self, ui: &mut Ui, snapshot: &Snapshot) -> Option<Change> {
        let (view, state) = (&self.spec.views[self.at], &snapshot.views[self.at]);
        let is_titled = type_in(ui, "title", &mut self.title, view.title.as_deref().unwrap_or_default());
        let mut changes = vec![
            is_titled.then(|| Change::Text("title", Some(self.title.clone()).filter(|title| !title.is_empty()))),
            view.canvas
                .is_none()
                .then(|| {
                    choose(
                        ui,
                        "mark",
                        &view.mark.to_string(),
                        Mark::ALL
                            .iter()
                            .filter(|(_, mark)| *mark != Mark::Canvas)
                            .map(|&(word, mark)| (word.to_owned(), Change::Mark(mark))),
                    )
                })
                .flatten(),
        ];
        let used: &[&str] = match view.mark {
            Mark::Table | Mark::Canvas => &[],
            Mark::Arc => &["angle", "color"],
            Mark::Shape => &["color"],
            Mark::Point => &["x", "y", "color", "size"],
            Mark::Text => &["text", "x", "y", "color"],
            Mark::Bar | Mark::Line | Mark::Area | Mark::Cell => &["x", "y", "color"],
        };
        // A drill-down shows other columns than the view's own.
        let result = state.result.as_ref().ok().filter(|_| state.drills.is_empty());
        for ((key, channel), result) in
            state.spec.channels().into_iter().filter(|(key, _)| used.contains(key)).zip(result.into_iter().cycle())
        {
            let columns =
                result.marks.schema().fields().iter().map(|field| (field.name().clone(), Some(field.name().clone())));
            let chosen = choose(
                ui,
                key,
                channel.name().unwrap_or("none"),
                [("none".to_owned(), None)].into_iter().chain(columns),
            );
            changes.push(chosen.map(|column| Change::Text(key, column)));
        }
        if matches!(view.mark, Mark::Bar | Mark::Area) && state.spec.color.name().is_some() {
            let ways = [("stacked", true), ("side by side", false)];
            let current = ways[usize::from(!view.stack)].0;
            changes.push(choose(
                ui,
                "series",
                current,
                ways.map(|(word, stack)| (word.to_owned(), Change::Stack(stack))),
            ));
        }
        let links = Link::ALL.iter().map(|&(word, _)| (word.to_owned(), Change::Text("link", Some(word.to_owned()))));
        changes.extend(view.canvas.is_none().then(|| choose(ui, "link", &view.link.to_string(), links)));
        for (key, span) in [("width", view.width), ("height", view.height)] {
            changes.push(choose(
                ui,
                key,
                &span.to_string(),
                (1..=4).map(|span| (span.to_string(), Change::Span(key, span))),
            ));
        }
        changes.into_iter().flatten().next()
    }

    /// The rows that write the SQL, where it is a plain grouping.
    fn show_grouping(&mut self, ui: &mut Ui, snapshot: &Snapshot) -> Option<Change> {
        let (style, result) = (self.style.as_ref()?, snapshot.views[self.at].result.as_ref().ok()?);
        let tables = snapshot.tables.iter().filter(|(name, _)| result.about.tables.contains(name));
        let all = tables.flat_map(|(table, schema)| schema.fields().iter().map(move |field| (table, field)));
        let column = |(table, field): (&String, &Arc<arrow::datatypes::Field>)| {
            let label =
                if result.about.tables.len() > 1 { format!("{table}.{}", field.name()) } else { field.name().clone() };
            (label, ColumnName { table: table.clone(), column: field.name().clone() })
        };
        let columns = || all.clone().filter(|(_, field)| !field.data_type().is_nested()).map(column);
        let numbers = || all.clone().filter(|(_, field)| field.data_type().is_numeric()).map(column);
        let bare = |expr: &str| expr.replace('"', "");
        let mut changes = vec![choose(ui, "group by", &bare(&style.key.expr), columns()).map(Change::GroupBy)];
        if style.step.is_some() && type_in(ui, "bin width", &mut self.bin_width, &bin_width(Some(style))) {
            changes.push(Some(Change::BinWidth(self.bin_width.clone())));
        }
        let splits = [("none".to_owned(), None)].into_iter().chain(columns().map(|(label, name)| (label, Some(name))));
        changes.push(
            choose(ui, "split by", &style.split.as_ref().map_or("none".into(), |split| bare(&split.expr)), splits)
                .map(Change::SplitBy),
        );

        let orders = [("by key", false), ("largest first", true)];
        let current = orders[usize::from(style.is_ranked)].0;
        changes.push(choose(
            ui,
            "order",
            current,
            orders.map(|(word, is_ranked)| (word.to_owned(), Change::Rank(is_ranked))),
        ));

        let measured = numbers().find(|(label, name)| [label, &name.column].contains(&&bare(&style.measure.expr)));
        let other = || numbers().find(|(_, name)| name.column != bare(&style.key.expr));
        let argument = measured.or_else(other).or_else(|| numbers().next()).map(|(_, name)| name);
        let functions = AGGREGATES.into_iter().filter(|function| *function == "count" || argument.is_some());
        let functions = functions.map(|function| {
            (function.to_owned(), Change::Aggregate(function, argument.clone().filter(|_| function != "count")))
        });
        changes.push(choose(ui, "aggregate", &style.function, functions));
        if let Some(function) =
            AGGREGATES.into_iter().find(|function| *function == style.function && style.measure.expr != "*")
        {
            changes.push(
                choose(ui, "of", &bare(&style.measure.expr), numbers())
                    .map(|name| Change::Aggregate(function, Some(name))),
            );
        }
        changes.into_iter().flatten().next()
    }
}
