//! Questions that lineage can answer about a view.

mod example;
mod explain;
mod find;
mod why_not;

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use provis_data::Table;
use provis_lineage::{Cancel, Engine, Relation};
use provis_model::event::Inquiry;
use provis_model::finding::Finding;
use provis_model::snapshot::ViewResult;
use provis_model::spec::Format;
use provis_model::{Error, Result, Rows, format};

pub use self::find::{Rows as SoughtRows, Sought};
use crate::refresh::{Clauses, Moment};
use crate::setup::Setup;
use crate::view::{self, View};

/// A view as it was when it was asked.
pub struct Case {
    pub setup: Setup,
    /// Its slot.
    pub at: usize,
    pub moment: Arc<Moment>,
    pub shown: Arc<ViewResult>,
    pub outside: Clauses,
    pub cancel: Cancel,
}

fn relation_of(rows: &Rows) -> Result<Arc<Relation>> {
    Ok(Relation::base("", Table::from_batches(rows.schema(), &[rows.to_batch()?])?))
}

fn said(value: f64) -> String {
    format::number(value, Format::Number, None)
}

impl Case {
    pub fn answer(&self, inquiry: &Inquiry) -> Result<Finding> {
        let finding = match inquiry {
            Inquiry::Explain(oddity) => explain::explain(self, oddity),
            Inquiry::Without { sql, column } => explain::without(self, sql, column.as_deref()),
            Inquiry::WhyNot { key, column, value } => why_not::blockers(self, key, column.as_deref(), *value),
            Inquiry::Links { keys, kind, .. } => example::links(self, keys, *kind),
            Inquiry::Dashboards { folder, key, column } => {
                find::for_view(self, folder.as_deref(), key.as_ref(), column.clone())
            }
        };
        self.go_on().and(finding)
    }

    fn view(&self) -> &Arc<View> {
        &self.moment.view
    }

    fn engine(&self) -> Engine {
        self.view().context.engine().cancellable(&self.cancel)
    }

    fn go_on(&self) -> Result<()> {
        if self.cancel.is_set() { Err(Error::cancelled()) } else { Ok(()) }
    }

    /// The view's plan over the rows that it has now.
    fn bound(&self) -> Result<LogicalPlan> {
        self.moment.scope()?.bind(&self.view().plan, Some(&self.moment.pointers))
    }

    /// The aggregate of this name or, with none, the one that is drawn.
    fn measure(&self, name: Option<&str>) -> Result<usize> {
        let view = self.view();
        let is_fit = |&column: &usize| {
            view::is_measure(&view.about.roles[column]) && view.plan.schema().field(column).data_type().is_numeric()
        };
        let unfit = |what: String| Error::new(what).help("name a column such as a count, a sum or a mean");
        if let Some(name) = name {
            return Some(view.column(name)?)
                .filter(is_fit)
                .ok_or_else(|| unfit(format!("`{name}` is not an aggregate of numbers")));
        }
        let spec = &view.spec;
        let drawn = [&spec.y, &spec.x, &spec.angle, &spec.color, &spec.size, &spec.text];
        let drawn = drawn.into_iter().filter_map(|channel| view.column(channel.name()?).ok());
        drawn
            .chain(0..view.about.visible)
            .find(is_fit)
            .ok_or_else(|| unfit(format!("view `{}` has no aggregate of numbers", view.name())))
    }
}
