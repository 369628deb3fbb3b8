//! What a view's columns are called in a sentence and in SQL, and how they are known again in another dashboard.

use std::sync::Arc;

use arrow::datatypes::DataType;
use provis_model::format;
use provis_model::snapshot::{Role, Step};
use provis_model::spec::control::Choices;
use provis_model::spec::{Channel, Format};

use super::{View, roles};
use crate::history::Footing;

#[derive(Clone)]
pub struct Naming {
    pub word: String,
    pub kind: DataType,
    pub format: Format,
    pub step: Option<Step>,
    /// In SQL over the view's rows: the column, and what a brush on it applies to.
    pub key: Option<String>,
    pub value: Option<String>,
}

pub struct Names {
    pub columns: Vec<Naming>,
    pub footing: Arc<Footing>,
}

impl Names {
    pub fn of(view: &View) -> Self {
        let columns: Vec<Naming> = (0..view.about.roles.len()).map(|column| naming(view, column)).collect();
        // An aggregate has no SQL over the rows, and is known by what makes it.
        let known_as = |column: usize, sql: &Option<String>| {
            let (node, at) = roles::origin(&view.plan, column);
            let made_by = || provis_lineage::plan::expr_of(node, at).map(ToString::to_string);
            sql.clone().or_else(made_by).unwrap_or_else(|| columns[column].word.clone())
        };
        let axis = |channel: &Channel| view.column(channel.name()?).ok().map(|at| known_as(at, &columns[at].value));
        let key = |at: usize| (view.plan.schema().field(at).name().clone(), known_as(at, &columns[at].key));
        let spec = &view.spec;
        let footing = Footing {
            dashboard: spec.name.place.source().clone(),
            view: spec.kept_from.clone().unwrap_or_else(|| spec.name.value.clone()),
            mark: spec.control.is_none().then_some(spec.mark),
            axes: [&spec.x, &spec.y, &spec.color].map(axis),
            keys: (0..columns.len()).filter(|&at| view.pickable[at]).map(key).collect(),
        };
        Self { footing: Arc::new(footing), columns }
    }
}

fn naming(view: &View, column: usize) -> Naming {
    let (field, role) = (view.plan.schema().field(column), view.about.roles[column]);
    let (name, value) = (field.name(), view.basis.value(&view.plan, column));
    let step = if let Role::Bin(step) = role { Some(step) } else { None };
    let word = match (
        view.spec.control.as_ref().map(|control| &control.choices),
        value.as_ref().and_then(|own| own.try_as_col()),
    ) {
        (Some(Choices::Listed(_)), _) => view.spec.name.value.clone(),
        (Some(_), Some(column)) if *view.spec.sql == provis_lineage::quoted(&column.name) => column.name.clone(),
        (Some(_), _) => view.spec.sql.value.clone(),
        (None, Some(binned)) if step.is_some() => binned.name.clone(),
        _ if name.chars().count() == 1 || name.contains('(') => view.about.titles[column].clone(),
        _ => name.clone(),
    };
    let mut channels = view.spec.channels().into_iter().filter(|(_, channel)| channel.name() == Some(name));
    Naming {
        format: channels
            .find_map(|(_, own)| own.format)
            .unwrap_or_else(|| format::default_for(name, field.data_type())),
        kind: field.data_type().clone(),
        key: view.basis.key(column).and_then(|key| view.basis.sql(&key)),
        value: value.and_then(|value| view.basis.sql(&value)),
        word,
        step,
    }
}
