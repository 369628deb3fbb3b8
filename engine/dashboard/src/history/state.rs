//! All that a person has chosen at one moment, in a form that outlives the data and the dashboard's views.

use std::sync::Arc;

use arrow::datatypes::DataType;
use provis_lineage::bin;
use provis_model::canvas::Way;
use provis_model::event::{Bounds, Part, Relax, SortOrder};
use provis_model::order::Order;
use provis_model::snapshot::Step;
use provis_model::spec::Mark;
use provis_model::{Action, Error, Key, Result, Rows, json};

/// With more marks than this, their keys are left in the view's result until they are asked for.
const MOST_COPIED: usize = 20_000;

/// A choice for each view or control on which there is one.
pub type State = Arc<[Choice]>;

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub view: Arc<str>,
    pub drills: Vec<Action>,
    pub sort: Option<SortOrder>,
    /// For a view of a canvas, the moves that lead to where it is.
    pub ways: Vec<Way>,
    pub selected: Option<Arc<Selected>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Selected {
    pub parts: Vec<Part>,
    /// For each part that is a brush on an aggregate, the marks that lay inside.
    pub caught: Vec<Option<Caught>>,
    pub relax: Relax,
    pub footing: Arc<Footing>,
    pub sentence: Arc<str>,
}

/// The view that a selection was made on.
#[derive(Debug, PartialEq, Eq)]
pub struct Footing {
    /// The text of its dashboard, and its name there.
    pub dashboard: Arc<str>,
    pub view: String,
    /// Nothing for a control.
    pub mark: Option<Mark>,
    /// What its x, y and colour stand for.
    pub axes: [Option<String>; 3],
    /// Each column that can name a mark, with what it stands for.
    pub keys: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub enum Caught {
    Rows(Rows),
    Keys(Arc<[Key]>),
}

impl Caught {
    pub fn of(keys: Rows) -> Result<Self> {
        Ok(Self::Rows(if keys.len() <= MOST_COPIED { keys.to_batch()?.into() } else { keys }))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Rows(rows) => rows.len(),
            Self::Keys(keys) => keys.len(),
        }
    }

    pub fn keys(&self) -> Result<Arc<[Key]>> {
        match self {
            Self::Rows(rows) => Ok(json::records(&rows.to_batch()?)?.into()),
            Self::Keys(keys) => Ok(keys.clone()),
        }
    }
}

impl PartialEq for Caught {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.keys().ok() == other.keys().ok()
    }
}

impl Footing {
    fn meaning_of(&self, name: &str) -> Option<&String> {
        let exact = self.keys.iter().find(|(own, _)| own == name);
        exact
            .or_else(|| self.keys.iter().find(|(own, _)| own.to_lowercase() == name.to_lowercase()))
            .map(|(_, own)| own)
    }

    /// A pick of bins that another view no longer has, as a range for each.
    fn as_ranges(&self, part: &Part, other: &Self) -> Option<Vec<Part>> {
        let (Part::Pick { keys }, Some(_)) = (part, self.mark) else { return None };
        let range = |key: &Key| {
            let [(name, start)] = Vec::from_iter(key)[..] else { return None };
            let meaning = self.meaning_of(name).filter(|own| other.keys.iter().all(|(_, kept)| kept != *own))?;
            let (axis, step) = (0..2).find_map(|at| Some((at, bin::step_in(meaning, self.axes[at].as_ref()?)?)))?;
            if start.is_null() {
                return Some(Part::Where(format!("{} IS NULL", self.axes[axis].as_ref()?)));
            }
            // A time is read on its own clock, whatever its zone.
            let (order, start) = match (step, start.as_str()) {
                (Step::Time(_), Some(time)) => (Order::of(&DataType::Date64)?, time.get(..19).unwrap_or(time).into()),
                _ => (Order::Real, start.clone()),
            };
            let end = step.bound_after(order.real(&start).ok().filter(|start| start.is_finite())?, &order);
            let bounds = Some(Box::new([start, end]));
            Some(if axis == 0 { Part::Brush { x: bounds, y: None } } else { Part::Brush { x: None, y: bounds } })
        };
        keys.iter().map(range).collect::<Option<Vec<_>>>().filter(|ranges| !ranges.is_empty())
    }
}

impl Selected {
    /// The same selection in terms of another view's axes and keys, if that has all that it is about.
    pub fn moved_to(&self, footing: &Arc<Footing>) -> Result<Self> {
        let (mut parts, mut caught) = (Vec::new(), Vec::new());
        for (part, own) in self.parts.iter().zip(&self.caught) {
            parts.extend(self.footing.as_ranges(part, footing).unwrap_or_else(|| vec![part.clone()]));
            caught.resize(parts.len(), own.clone());
        }
        Self { parts, caught, ..self.clone() }.renamed(footing)
    }

    fn renamed(&self, footing: &Arc<Footing>) -> Result<Self> {
        let old = &self.footing;
        if (&old.dashboard, &old.view) == (&footing.dashboard, &footing.view) {
            return Ok(self.clone());
        }
        let key = |key: &Key| {
            let renamed = |name: &str| footing.keys.iter().find(|(_, own)| Some(own) == old.meaning_of(name));
            key.iter().map(|(name, value)| Some((renamed(name)?.0.clone(), value.clone()))).collect::<Option<Key>>()
        };
        let axis = |at: usize| {
            (0..3).map(|by| (at + by) % 3).find(|&new| old.axes[at].is_some() && footing.axes[new] == old.axes[at])
        };
        let ranges = |bounds: [Option<&Box<Bounds>>; 3]| {
            let mut moved = [None, None, None];
            for (at, bounds) in bounds.into_iter().enumerate().filter(|(_, bounds)| bounds.is_some()) {
                moved[axis(at)?].replace(bounds?.clone()).is_none().then_some(())?;
            }
            match moved {
                [None, None, Some(shades)] => Some(Part::Shades(shades)),
                [x, y, None] => Some(Part::Brush { x, y }),
                _ => None,
            }
        };
        let part = |part: &Part| match part {
            Part::Brush { x, y } => ranges([x.as_ref(), y.as_ref(), None]),
            Part::Shades(shades) => ranges([None, None, Some(shades)]),
            Part::Pick { keys } => Some(Part::Pick { keys: keys.iter().map(key).collect::<Option<_>>()? }),
            Part::Lasso { points } => match [axis(0)?, axis(1)?] {
                [0, 1] => Some(part.clone()),
                [1, 0] => Some(Part::Lasso { points: points.iter().map(|[x, y]| [y.clone(), x.clone()]).collect() }),
                _ => None,
            },
            Part::Search(_) => {
                old.keys.iter().map(|own| &own.1).eq(footing.keys.iter().map(|own| &own.1)).then(|| part.clone())
            }
            Part::Where(_) => Some(part.clone()),
        };
        let caught = |caught: &Option<Caught>| match caught {
            Some(caught) => Some(Some(Caught::Keys(caught.keys().ok()?.iter().map(key).collect::<Option<_>>()?))),
            None => Some(None),
        };
        let (parts, caught) = (self.parts.iter().map(part).collect(), self.caught.iter().map(caught).collect());
        match (parts, caught) {
            (Some(parts), Some(caught)) => Ok(Self { parts, caught, footing: footing.clone(), ..self.clone() }),
            _ => Err(Error::new(format!("view `{}` no longer shows what it is about", footing.view))),
        }
    }
}

impl Choice {
    /// Names and SQL in which every column that the choice is about appears.
    pub fn mentions(&self) -> Vec<&str> {
        let mut found: Vec<&str> = self.sort.iter().map(|sort| sort.column.as_str()).collect();
        for drill in &self.drills {
            if let Action::Drill { key, by, .. } = drill {
                found.extend(key.keys().chain([by]).map(String::as_str));
            }
        }
        let Some(Selected { parts, relax, footing, .. }) = self.selected.as_deref() else { return found };
        let axes =
            |used: [bool; 3]| footing.axes.iter().zip(used).filter_map(|(axis, is)| axis.as_deref().filter(|_| is));
        for part in parts {
            match part {
                Part::Brush { x, y } => found.extend(axes([x.is_some(), y.is_some(), false])),
                Part::Shades(_) => found.extend(axes([false, false, true])),
                Part::Lasso { .. } => found.extend(axes([true, true, false])),
                Part::Pick { keys } => {
                    let names = keys.first().into_iter().flat_map(Key::keys);
                    found.extend(
                        names.flat_map(|name| footing.meaning_of(name).into_iter().chain([name])).map(String::as_str),
                    );
                }
                Part::Search(_) => found.extend(footing.keys.iter().map(|(_, own)| own.as_str())),
                Part::Where(sql) => found.push(sql),
            }
        }
        match relax {
            Relax::Level(column) => found.push(column),
            Relax::Same(columns) => found.extend(columns.iter().map(String::as_str)),
            _ => {}
        }
        found
    }
}
