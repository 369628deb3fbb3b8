//! Binds the parameters and the log of events anew, and finds the queries and views that read what has changed.

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use provis_lineage::{Relation, Source, plan, values};
use provis_model::order::Order;
use provis_model::spec::control::{Choices, ControlKind};
use provis_model::{Result, Value};

use super::{Setup, Slot};
use crate::history::History;
use crate::open::{Context, LOG};

/// What has been bound anew.
pub struct Stale {
    /// With their `$`, in lower case.
    parameters: Vec<String>,
    log: Option<Arc<Relation>>,
    /// The named queries that have those parameters in their own SQL.
    queries: Vec<String>,
}

impl Stale {
    fn is_in(&self, sql: &str) -> bool {
        !self.parameters.is_empty() && values::words(sql).iter().any(|word| self.parameters.contains(word))
    }

    fn is_read_by(&self, plan: &LogicalPlan) -> bool {
        plan::sources(plan).iter().any(|source| self.is_behind(source))
    }

    fn is_behind(&self, source: &Source) -> bool {
        match source {
            Source::Scan(scan) => self.log.as_ref().is_some_and(|log| log.id() == scan.relation.id()),
            Source::Query(query) => self.queries.contains(&query.name) || self.is_read_by(&query.plan),
            Source::Trace(trace) => self.is_read_by(&trace.from) || self.is_behind(&trace.to),
            Source::Pointer(_, to) => self.is_behind(to),
        }
    }

    pub fn reaches_view(&self, slot: &Slot) -> bool {
        let from = slot.spec.control.iter().filter_map(|control| match &control.choices {
            Choices::Column { from, .. } => from.as_ref(),
            Choices::Listed(_) => None,
        });
        let is_read =
            |view: &Arc<crate::view::View>| view.tooltip.iter().chain([&view.written]).any(|own| self.is_read_by(own));
        from.chain(&slot.spec.tooltip).chain([&slot.spec.sql]).any(|sql| self.is_in(sql))
            || slot.base.as_ref().map_or(!self.parameters.is_empty(), is_read)
    }
}

impl Slot {
    /// Each name that a parameter's control gives to SQL, with its values.
    fn bindings(&self) -> Result<Vec<(String, Vec<Value>)>> {
        let (Some(control), Ok(view)) = (&self.spec.control, self.view()) else { return Ok(Vec::new()) };
        let (name, value) = (self.name.to_string(), control.value(self.parts()).unwrap_or_default());
        Ok(match (control.kind, value) {
            (ControlKind::Range, value) => {
                let order = Order::of(view.plan.schema().field(0).data_type()).unwrap_or(Order::Real);
                let mut ends = match value {
                    Value::Array(ends) => ends,
                    _ => {
                        let last = provis_model::snapshot::last_edge(&view.unfiltered()?, view.about.roles[0])?;
                        self.choices()?.into_iter().chain(last).collect()
                    }
                };
                let real = |end: &Value| order.real(end).unwrap_or(f64::NAN);
                ends.sort_by(|one, other| real(one).total_cmp(&real(other)));
                let named =
                    |suffix, end: Option<&Value>| (format!("{name}_{suffix}"), vec![end.cloned().unwrap_or_default()]);
                vec![named("low", ends.first()), named("high", ends.last())]
            }
            (ControlKind::List, Value::Array(values)) if !values.is_empty() => vec![(name, values)],
            (ControlKind::List, _) => {
                vec![(name, Some(self.choices()?).filter(|all| !all.is_empty()).unwrap_or(vec![Value::Null]))]
            }
            (ControlKind::Search, Value::Null) => vec![(name, vec!["".into()])],
            (_, value) => vec![(name, vec![value])],
        })
    }
}

impl Setup {
    /// The context with the parameters as they now are and, given a history, its log. Nothing if that is no change.
    pub(super) fn rebound(&self, history: Option<&History>) -> Result<Option<(Arc<Context>, Stale)>> {
        let (mut context, mut parameters) = (Context::clone(&self.context), Vec::new());
        for slot in self.slots.iter().filter(|slot| slot.spec.is_parameter()) {
            for (name, values) in slot.bindings()? {
                if context.catalog.bind(&name, &values, slot.view()?.plan.schema().field(0).data_type()) {
                    parameters.push(format!("${name}").to_lowercase());
                }
            }
        }
        let mut stale = Stale { parameters, log: None, queries: Vec::new() };
        match history.filter(|_| context.has_room_for_log()) {
            Some(history) => {
                let log = Relation::base(LOG, history.table()?);
                context.catalog.insert(LOG, Ok(log.clone().into()));
                stale.log = context.log.replace(log);
            }
            None if stale.parameters.is_empty() => return Ok(None),
            None => {}
        }
        let spec = context.spec.clone();
        stale.queries = spec.queries.iter().filter(|(_, sql)| stale.is_in(sql)).map(|(name, _)| name.clone()).collect();
        let is_stale = |name: &str| self.context.catalog.find(name).is_none_or(|query| stale.is_behind(query));
        context.plan_queries(spec.queries.iter().filter(|(name, _)| is_stale(name)).collect());
        Ok(Some((Arc::new(context), stale)))
    }
}
