//! The rows that a view reads, which its selections are conditions on, and its columns in terms of those rows.

use arrow::datatypes::DataType;

use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, ExprSchemable, JoinType, LogicalPlan};
use foldhash::HashSet;
use provis_lineage::{Source, bin, plan, unparse};
use provis_model::{Result, suggest};

use super::{roles, substitute, unhide};
use provis_lineage::placed::is_plain;

pub struct Basis {
    /// Not yet bound.
    pub plan: LogicalPlan,
    /// For each column of the view, unless it is an aggregate of these rows.
    exprs: Vec<Option<Expr>>,
    /// What the queries on the way compute from each row, by names that the rows do not have.
    pub computed: Vec<(String, Expr)>,
}

/// The input whose rows an operator only filters, groups or computes on.
fn way_down(node: &LogicalPlan) -> Option<usize> {
    match node {
        // The name that a table goes by is of use in a condition.
        LogicalPlan::SubqueryAlias(alias) => Source::of(&alias.input).is_none().then_some(0),
        LogicalPlan::Filter(filter) => is_plain(&filter.predicate).then_some(0),
        LogicalPlan::Aggregate(aggregate) => aggregate.group_expr.iter().all(is_plain).then_some(0),
        LogicalPlan::Projection(_) | LogicalPlan::Window(_) | LogicalPlan::Sort(_) => Some(0),
        LogicalPlan::Join(join) if join.on.is_empty() && join.filter.is_none() && join.join_type == JoinType::Inner => {
            roles::scale_side(node).map(|scale| 1 - scale)
        }
        _ => None,
    }
}

/// An expression over an operator, written over one of its inputs.
fn lowered(expr: &Expr, node: &LogicalPlan, side: usize) -> Option<Expr> {
    substitute(expr.clone(), node, |column| match (node, plan::expr_of(node, column)) {
        (LogicalPlan::Aggregate(aggregate), _) => aggregate.group_expr.get(column).map(plan::unaliased).cloned(),
        (LogicalPlan::Projection(_), own) => own.map(plan::unaliased).cloned(),
        (_, Some(_)) => None,
        (_, None) => {
            let (_, below) = plan::inputs_of(node, column).into_iter().find(|(input, _)| *input == side)?;
            Some(plan::column_at(node.inputs()[side], below))
        }
    })
}

impl Basis {
    /// Goes down a view's plan for as long as its keys and its filters can be taken along.
    pub fn of(view: &LogicalPlan, keys: &[usize]) -> Result<Self> {
        Self::under(&unhide(view)?, keys)
    }

    /// The same for any plan, as it stands.
    pub fn under(mut node: &LogicalPlan, keys: &[usize]) -> Result<Self> {
        let (mut filters, mut computed) = (Vec::new(), Vec::new());
        let mut exprs: Vec<Option<Expr>> = plan::columns(node).into_iter().map(Some).collect();
        while let Some(side) = way_down(node) {
            let lower: Vec<_> = exprs.iter().map(|expr| lowered(expr.as_ref()?, node, side)).collect();
            let lower_filters = filters.iter().map(|filter| lowered(filter, node, side)).collect::<Option<Vec<_>>>();
            let Some(lower_filters) = lower_filters.filter(|_| keys.iter().all(|&key| lower[key].is_some())) else {
                break;
            };
            (exprs, filters) = (lower, lower_filters);
            if let LogicalPlan::Projection(projection) = node {
                let is_named = |(own, _): &(&Expr, Expr)| matches!(own, Expr::Alias(_));
                let named = projection.expr.iter().zip(plan::columns(node)).filter(is_named);
                computed.splice(..0, named.map(|(own, column)| (own.qualified_name().1, column)));
            }
            computed =
                computed.into_iter().filter_map(|(name, own)| Some((name, lowered(&own, node, side)?))).collect();
            if let LogicalPlan::Filter(filter) = node {
                filters.push(filter.predicate.clone());
            }
            node = node.inputs()[side];
        }
        let mut taken: HashSet<String> = node.schema().fields().iter().map(|own| own.name().to_lowercase()).collect();
        computed.retain(|(name, own)| is_plain(own) && !own.is_volatile() && taken.insert(name.to_lowercase()));
        Ok(Self { plan: conjunction(filters).into_iter().try_fold(node.clone(), plan::filter)?, exprs, computed })
    }

    /// Without a cast that changes no value.
    fn as_written(&self, expr: &Expr) -> Expr {
        let Expr::Cast(cast) = expr else { return expr.clone() };
        match (cast.expr.get_type(self.plan.schema()), cast.field.data_type()) {
            (Ok(from), DataType::Int64 | DataType::Float64) if from.is_integer() => self.as_written(&cast.expr),
            (Ok(DataType::Float32), DataType::Float64) => self.as_written(&cast.expr),
            _ => expr.clone(),
        }
    }

    /// What a column of the view holds.
    pub fn key(&self, column: usize) -> Option<Expr> {
        Some(match self.exprs[column].as_ref()? {
            own @ Expr::ScalarFunction(call) if bin::parts(own).is_some() => {
                call.func.call(call.args.iter().map(|argument| self.as_written(argument)).collect())
            }
            other => other.clone(),
        })
    }

    /// What a brush on a column applies to: `v` for `bin(v, …)`.
    pub fn value(&self, view: &LogicalPlan, column: usize) -> Option<Expr> {
        let key = self.exprs[column].as_ref()?;
        if roles::is_bin(view, column) { Some(self.as_written(bin::parts(key)?.0)) } else { Some(key.clone()) }
    }

    pub fn sql(&self, expr: &Expr) -> Option<String> {
        unparse(expr, self.plan.schema())
    }

    /// The columns of the rows, each by a name that only it has.
    pub fn attributes(&self) -> impl Iterator<Item = (String, Expr)> {
        let schema = self.plan.schema();
        let usable = schema.columns().into_iter().zip(schema.fields()).filter(|(column, field)| {
            !field.data_type().is_nested() && column.name != "geometry" && !column.name.starts_with('\0')
        });
        usable.map(|(column, _)| {
            let is_alone = schema.fields_with_unqualified_name(&column.name).len() == 1;
            (if is_alone { column.name.clone() } else { column.flat_name() }, Expr::Column(column))
        })
    }

    pub fn attribute(&self, name: &str) -> Result<(String, Expr)> {
        let spellings = |(own, expr): &(String, Expr)| {
            let column = expr.try_as_col().into_iter().flat_map(|column| [column.flat_name(), column.name.clone()]);
            column.chain([own.clone()]).collect::<Vec<_>>()
        };
        let found = self.attributes().find(|own| own.0 == name).or_else(|| {
            self.attributes().find(|own| spellings(own).iter().any(|own| own.to_lowercase() == name.to_lowercase()))
        });
        let computed = || self.computed.iter().find(|(own, _)| own.to_lowercase() == name.to_lowercase()).cloned();
        found.or_else(computed).ok_or_else(|| suggest::unknown("column", name, self.attributes().map(|(name, _)| name)))
    }
}
