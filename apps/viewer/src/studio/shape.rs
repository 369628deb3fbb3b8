//! The form of a shape: where it is placed, how it looks, the columns that it is bound to, and what a portal shows.

use egui::{RichText, Ui};
use provis_model::canvas::rounded;
use provis_model::spec::Word;
use provis_model::spec::canvas::alter::{Alteration, ShapeChange, number, pair, record};
use provis_model::spec::canvas::{
    Align, Bound, Child, Ink, LayerSpec, Placing, Portal, PortalKind, Shape, ShapeKind, Units,
};
use provis_model::spec::edit::Settings;
use provis_scene::{Tool, moved};

use super::{Bench, number_in};
use crate::panel::{choose, grid};

/// How far a duplicate is from its original, in pixels.
const ASIDE: [f64; 2] = [14.0, 14.0];

/// Settings, and whether a person is done with the gesture that makes them.
type Changes = Vec<Option<(Settings, bool)>>;

fn done(settings: Option<Settings>) -> Option<(Settings, bool)> {
    settings.map(|settings| (settings, true))
}

/// A row with a menu of the words that a key can be.
fn word<W: Word + std::fmt::Display>(
    ui: &mut Ui,
    label: &str,
    key: &'static str,
    current: W,
) -> Option<(Settings, bool)> {
    done(choose(
        ui,
        label,
        &current.to_string(),
        W::ALL.iter().map(|&(word, _)| (word.to_owned(), vec![(key, Some(word.into()))])),
    ))
}

/// A row with some numbers, each with its key, value and step.
fn numbers(ui: &mut Ui, label: &str, all: &[(&'static str, f64, f64)]) -> Option<(Settings, bool)> {
    ui.label(RichText::new(label).weak());
    let changed =
        ui.horizontal(|ui| Vec::from_iter(all.iter().map(|&(_, value, step)| number_in(ui, value, step)))).inner;
    ui.end_row();
    let settings =
        all.iter().zip(&changed).map(|(&(key, old, _), new)| (key, Some(number(new.map_or(old, |(value, _)| value)))));
    changed.iter().flatten().next().map(|(_, is_done)| (settings.collect(), *is_done))
}

fn sized(size: [f64; 2]) -> Settings {
    Vec::from_iter(
        ["width", "height"]
            .into_iter()
            .zip(size)
            .map(|(key, side)| (key, Some(number(rounded(side, side.abs() / 1000.0))))),
    )
}

impl Bench<'_> {
    /// The same size on the screen, in other units.
    fn in_units(&self, shape: &Shape, units: Units) -> Settings {
        let unit = |units: Units| if units == Units::Canvas { self.survey.frame.zoom() } else { 1.0 };
        let converted = |both: [f64; 2]| both.map(|part| part * unit(shape.units) / unit(units));
        let at = converted(shape.at).map(|part| rounded(part, 0.1 / unit(units)));
        let at = (shape.placing == Placing::Rows && at != [0.0; 2]).then(|| ("at", Some(pair(at))));
        sized(converted(shape.size))
            .into_iter()
            .chain(at)
            .chain([("units", (units == Units::Canvas).then(|| "canvas".into()))])
            .collect()
    }

    fn placed(&self, shape: &Shape, layer: &LayerSpec, placing: Placing) -> Settings {
        let mut settings = if placing == Placing::Screen { self.in_units(shape, Units::Pixels) } else { Vec::new() };
        let middle = layer.plane.unproject(layer.unaligned(self.survey.frame.eye.at));
        let on_canvas =
            || pair(moved(&Shape { placing, ..shape.clone() }, layer, &self.survey.frame, middle, [0.0; 2]));
        settings.push(("at", (placing == Placing::Canvas).then(on_canvas)));
        settings.push(("place", (placing != Placing::Rows).then(|| placing.to_string().into())));
        if placing != Placing::Rows {
            settings.extend(Bound::ALL.iter().map(|&(key, _)| (key, None)).chain([("on", None)]));
            settings.extend(
                (shape.kind == ShapeKind::Text && shape.label.is_none()).then(|| ("label", Some("Text".into()))),
            );
        }
        settings
    }

    /// The `on` that a layer's portals need to show this child for each row.
    fn joined(&self, name: &str, child: &str, is_canvas: bool) -> Option<provis_model::spec::edit::Value> {
        let layers = self.spec.canvas(child).into_iter().flat_map(|own| &own.layers).map(|own| own.layer.as_str());
        self.board.join_on(name, layers.filter(|_| is_canvas).chain((!is_canvas).then_some(child)))
    }

    /// The column of the child's tables, and that of the layer's own rows, which a portal joins.
    fn show_join(&self, ui: &mut Ui, name: &str, child: &str, [column, own]: [&str; 2]) -> Changes {
        let result = |name: &str| self.snapshot.state(name)?.result.as_ref().ok();
        let layers = self.spec.canvas(child).into_iter().flat_map(|own| &own.layers).map(|own| own.layer.as_str());
        let read = Vec::from_iter(layers.chain([child]).filter_map(result).flat_map(|own| &own.about.tables));
        let tables = self.snapshot.tables.iter().filter(|(table, _)| read.contains(&table));
        let theirs = tables.flat_map(|(_, schema)| schema.fields()).map(|field| field.name());
        let mine = result(name).into_iter().flat_map(|own| own.marks.schema().fields()).map(|field| field.name());
        let on = |column: &str, own: &str| vec![("on", Some(record([(column, own.into())])))];
        vec![
            done(choose(ui, "rows whose", column, theirs.map(|other| (other.clone(), on(other, own))))),
            done(choose(ui, "is this row's", own, mine.map(|other| (other.clone(), on(column, other))))),
        ]
    }

    /// Applies the words that were being typed for a shape when another was selected.
    fn keep_words(&mut self) {
        for layer in &self.canvas.layers {
            let shapes = self.spec.layer(&layer.layer).map_or(0, |(_, own)| own.shapes.len());
            let is_open =
                |at: &usize| self.easel.layer.as_deref() == Some(&layer.layer) && self.easel.shape == Some(*at);
            for at in Vec::from_iter((0..shapes).filter(|at| !is_open(at))) {
                if let Some((words, _)) =
                    self.typed.remove(&format!("{} {at} words", *layer.layer)).filter(|(new, old)| new != old)
                {
                    let label = vec![("label", (!words.is_empty()).then(|| words.into()))];
                    self.alter(vec![Alteration::Shape(layer.layer.value.clone(), at, ShapeChange::Set(label))], true);
                }
            }
        }
    }

    fn show_portal(&mut self, ui: &mut Ui, name: &str, shape: &Shape, portal: &Portal) -> Changes {
        let canvases = self.spec.canvases.iter().map(|own| (true, own.name.as_str()));
        let children = canvases.chain(self.spec.charts().map(|own| (false, own.name.as_str())));
        let say = |(is_canvas, name): (bool, &str)| format!("{} {name}", if is_canvas { "canvas" } else { "chart" });
        let (Child::Canvas(child) | Child::Chart(child)) = &portal.child;
        let chosen = choose(
            ui,
            "shows",
            &say((matches!(portal.child, Child::Canvas(_)), child)),
            children.map(|own| (say(own), own)),
        );
        let showing = |(is_canvas, child): (bool, &str)| {
            let on = self.joined(name, child, is_canvas).filter(|_| shape.placing == Placing::Rows);
            vec![
                ("canvas", is_canvas.then(|| child.into())),
                ("chart", (!is_canvas).then(|| child.into())),
                ("on", on),
                ("only", None),
                ("camera", None),
            ]
        };
        let mut changes = vec![done(chosen.map(showing)), word::<PortalKind>(ui, "behaves as", "portal", portal.kind)];
        if portal.follows() {
            changes.push(numbers(ui, "magnify", &[("magnify", portal.magnify, portal.magnify / 50.0)]));
        }
        if let [(column, own)] = &portal.on[..] {
            changes.extend(self.show_join(ui, name, child, [column, own]));
        }
        let on = portal
            .on
            .iter()
            .filter(|_| portal.on.len() > 1)
            .map(|(column, own)| ("joined on", format!("{} = {}", **column, **own)));
        for (label, text) in on.chain(portal.only.iter().map(|only| ("only", only.sql.value.clone()))) {
            ui.label(RichText::new(label).weak());
            ui.add(egui::Label::new(text).truncate());
            ui.end_row();
        }
        changes
    }

    fn show_bindings(&self, ui: &mut Ui, name: &str, shape: &Shape) -> Changes {
        let result = self.snapshot.state(name).and_then(|state| state.result.as_ref().ok());
        let fields =
            result.iter().flat_map(|result| result.marks.schema().fields()).filter(|own| !own.data_type().is_nested());
        let is_of_use =
            |property: Bound| property != Bound::Text || matches!(shape.kind, ShapeKind::Text | ShapeKind::Portal);
        let row = |&(key, property): &(&'static str, Bound)| {
            let suited = fields
                .clone()
                .filter(|own| matches!(property, Bound::Color | Bound::Text) || own.data_type().is_numeric());
            let choices = [("none".to_owned(), None)]
                .into_iter()
                .chain(suited.map(|own| (own.name().clone(), Some(own.name().as_str()))));
            let label = format!("{} from", key.trim_end_matches("_by").replace("color", "colour"));
            let column = choose(ui, &label, shape.bound(property).name().unwrap_or("none"), choices)?;
            let stale: &[&str] = match property {
                Bound::Color => &["color_title", "color_scale", "color_domain", "color_format"],
                Bound::Size => &["size_title"],
                _ => &[],
            };
            let label = (property == Bound::Text && shape.kind == ShapeKind::Text)
                .then(|| ("label", column.is_none().then(|| "Text".into())));
            done(Some(
                stale.iter().map(|&key| (key, None)).chain(label).chain([(key, column.map(Into::into))]).collect(),
            ))
        };
        Bound::ALL.iter().filter(|(_, property)| is_of_use(*property)).map(row).collect()
    }

    fn show_properties(&mut self, ui: &mut Ui, name: &str, layer: &LayerSpec, shape: &Shape) -> Changes {
        let placings = [
            ("for every row", Placing::Rows),
            ("once, on the canvas", Placing::Canvas),
            ("once, on the screen", Placing::Screen),
        ];
        let placing = choose(
            ui,
            "appears",
            placings[shape.placing as usize].0,
            placings.map(|(words, own)| (words.to_owned(), own)),
        );
        let mut changes = vec![done(placing.map(|placing| self.placed(shape, layer, placing)))];
        if shape.placing == Placing::Rows {
            changes.extend(self.show_bindings(ui, name, shape));
        }
        changes.extend(shape.portal.iter().flat_map(|portal| self.show_portal(ui, name, shape, portal)));
        if matches!(shape.kind, ShapeKind::Text | ShapeKind::Portal) && shape.bound(Bound::Text).column.is_none() {
            let owner = format!("{name} {}", self.easel.shape.unwrap_or_default());
            let label = self.text_in(ui, &owner, "words", shape.label.as_deref().unwrap_or_default());
            changes.push(done(label.map(|label| vec![("label", (!label.is_empty()).then(|| label.into()))])));
        }
        if shape.kind == ShapeKind::Text {
            changes.push(word::<Align>(ui, "align", "align", shape.align));
        }
        for (key, paint) in [("fill", shape.fill), ("stroke", shape.stroke)] {
            let inks = Ink::ALL.iter().map(|&(word, _)| (word.to_owned(), vec![(key, Some(word.into()))]));
            let choices = [("usual".to_owned(), vec![(key, None)])].into_iter().chain(inks);
            changes.push(done(choose(ui, key, &paint.map_or("usual".into(), |paint| paint.to_string()), choices)));
        }
        if shape.placing != Placing::Screen {
            let units = choose(
                ui,
                "size in",
                &shape.units.to_string(),
                Units::ALL.iter().map(|&(word, own)| (word.to_owned(), own)),
            );
            changes.push(done(units.map(|units| self.in_units(shape, units))));
        }
        let pixel = if shape.units == Units::Canvas { 1.0 / self.survey.frame.zoom() } else { 1.0 };
        changes.push(numbers(ui, "size", &[("width", shape.size[0], pixel), ("height", shape.size[1], pixel)]));
        changes.push(numbers(ui, "rotation", &[("rotation", shape.rotation, 1.0)]));
        changes.push(numbers(ui, "opacity", &[("opacity", shape.opacity, 0.01)]));
        changes
    }

    fn show_commands(&mut self, ui: &mut Ui, name: &str, layer: &LayerSpec, at: usize) -> Option<ShapeChange> {
        let (shape, mut change) = (&layer.shapes[at], None);
        (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (3.0, 6.0);
        for (label, sign) in [("Flip across", [-1.0, 1.0]), ("Flip over", [1.0, -1.0])] {
            if ui.button(label).clicked() {
                let turn = ("rotation", (shape.rotation != 0.0).then(|| number(-shape.rotation)));
                change = Some(ShapeChange::Set(
                    [sized([0, 1].map(|axis| shape.size[axis] * sign[axis])), vec![turn]].concat(),
                ));
            }
        }
        if ui.button("Duplicate").clicked() {
            change = Some(ShapeChange::Duplicate(vec![(
                "at",
                Some(pair(moved(shape, layer, &self.survey.frame, shape.at, ASIDE))),
            )]));
            self.easel.shape = Some(at + 1);
        }
        if ui.button("Erase").clicked() {
            self.requests.extend(self.easel.erase());
        }
        if shape.placing != Placing::Rows && ui.button("Repeat it for every row").clicked() {
            let on = shape.portal.as_ref().and_then(|portal| match &portal.child {
                Child::Canvas(child) => self.joined(name, child, true),
                Child::Chart(child) => self.joined(name, child, false),
            });
            change = Some(ShapeChange::Set([self.placed(shape, layer, Placing::Rows), vec![("on", on)]].concat()));
        }
        change
    }

    pub(super) fn show_shapes(&mut self, ui: &mut Ui, name: &str, layer: &LayerSpec) {
        self.keep_words();
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            for (at, shape) in layer.shapes.iter().enumerate() {
                if ui.add(egui::Button::new(shape.kind.to_string()).selected(self.easel.shape == Some(at))).clicked() {
                    self.easel.shape = Some(at).filter(|_| self.easel.shape != Some(at));
                    self.easel.take_up(Tool::Select);
                }
            }
            ui.label(RichText::new(if layer.shapes.is_empty() { "This layer has none. Draw one." } else { "" }).weak());
        });
        let Some((at, shape)) = self.easel.shape.and_then(|at| Some((at, layer.shapes.get(at)?))) else { return };
        let command = ui.horizontal_wrapped(|ui| self.show_commands(ui, name, layer, at)).inner;
        let changed = grid(ui, "shape", |ui| self.show_properties(ui, name, layer, shape)).into_iter().flatten().next();
        if let Some((change, is_done)) = command
            .map(|change| (change, true))
            .or(changed.map(|(settings, is_done)| (ShapeChange::Set(settings), is_done)))
        {
            self.alter(vec![Alteration::Shape(name.into(), at, change)], is_done);
        }
    }
}
