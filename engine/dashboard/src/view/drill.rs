//! Regroups the rows behind a mark by a column of any table that the view reads.

use std::sync::Arc;

use arrow::array::AsArray;
use arrow::compute::kernels::aggregate::{max, min};
use arrow::datatypes::UInt64Type;
use datafusion::common::ScalarValue;
use datafusion::functions_aggregate::{count, expr_fn};
use datafusion::logical_expr::{
    Aggregate, Expr, JoinType, LogicalPlan, LogicalPlanBuilder, Operator, binary_expr, lit,
};
use provis_lineage::{Engine, Explained, Source, bin, plan};
use provis_model::order::{Order, round_step};
use provis_model::spec::{Channel, Link, Mark, Placed, ViewSpec};
use provis_model::{Result, suggest};
use roaring::RoaringBitmap;

use super::{View, roles, substitute};

/// A number or a time with more values than this is binned.
const MOST_BARS: u64 = 40;

/// The name that a scan goes by, and the operators from the root down to it.
type Route<'a> = (String, Vec<&'a LogicalPlan>);

fn routes<'a>(node: &'a LogicalPlan, above: &mut Vec<&'a LogicalPlan>, found: &mut Vec<Route<'a>>) {
    above.push(node);
    if let Some(source) = Source::of(node) {
        let name = match above.iter().nth_back(1) {
            Some(LogicalPlan::SubqueryAlias(alias)) => alias.alias.table(),
            _ => source.name(),
        };
        if found.iter().all(|(known, _)| known != name) {
            found.push((name.to_owned(), above.clone()));
        }
    }
    for (_, input) in node.inputs().into_iter().enumerate().filter(|(at, _)| hands_on(node, *at)) {
        routes(input, above, found);
    }
    above.pop();
}

/// Whether the rows of an input, and not just facts about them, are in the operator's output.
fn hands_on(node: &LogicalPlan, input: usize) -> bool {
    match node {
        LogicalPlan::Join(join) => match join.join_type {
            JoinType::LeftSemi | JoinType::LeftAnti => input == 0,
            JoinType::RightSemi | JoinType::RightAnti => input == 1,
            _ => roles::scale_side(node) != Some(input),
        },
        LogicalPlan::RecursiveQuery(_) => false,
        _ => true,
    }
}

/// Every column that the view can be drilled down by, with its route and its position in the scan.
fn columns(plan: &LogicalPlan) -> Vec<(String, Vec<&LogicalPlan>, usize)> {
    let mut found = Vec::new();
    routes(plan, &mut Vec::new(), &mut found);
    let mut columns = Vec::new();
    for (table, route) in found {
        let fields = route.last().into_iter().flat_map(|scan| scan.schema().fields().iter().enumerate());
        let usable = fields.filter(|(_, field)| !field.data_type().is_nested() && field.name() != "geometry");
        columns.extend(usable.map(|(at, field)| (format!("{table}.{}", field.name()), route.clone(), at)));
    }
    columns
}

pub fn choices(plan: &LogicalPlan) -> Vec<String> {
    columns(plan).into_iter().map(|(name, ..)| name).collect()
}

impl View {
    /// A bar chart of the rows behind some of [`View::marks`], grouped by the column `by`.
    pub fn drill(&self, marks: &RoaringBitmap, by: &str) -> Result<Arc<Self>> {
        let open = self.open_plan()?;
        let all = columns(&open);
        let column_name = |name: &str| name.split_once('.').map_or(name, |(_, column)| column).to_owned();
        let is_bare = |name: &str| column_name(name).eq_ignore_ascii_case(by);
        let found = all.iter().find(|(name, ..)| {
            name.eq_ignore_ascii_case(by) || is_bare(name) && all.iter().filter(|(name, ..)| is_bare(name)).count() == 1
        });
        let (name, route, column) =
            found.ok_or_else(|| suggest::unknown("column", by, all.iter().map(|(name, ..)| name)))?;
        let name = column_name(name);

        // The rows to regroup are those that the nearest grouping above the scan takes in.
        let core = route.iter().rposition(|node| matches!(node, LogicalPlan::Aggregate(_)));
        let hidden = plan::hidden_name(format!("by{:?}", crate::fast::Identity::fresh()));
        let read = carry(&route[core.map_or(0, |core| core + 1)..], *column, &hidden)?;
        let core = core.map(|core| route[core]);
        let (tests, names_group) = match core {
            Some(core @ LogicalPlan::Aggregate(aggregate)) => self.key_tests(&open, core, aggregate, marks)?,
            _ => (Vec::new(), false),
        };
        // Which rows pass a subquery depends on the selections, so those that pass now would be too few.
        let is_open = names_group
            && plan::any_expr(&read, |expr| {
                matches!(expr, Expr::ScalarSubquery(_) | Expr::InSubquery(_) | Expr::Exists(_))
            });
        let rows = tests.into_iter().try_fold(if is_open { read } else { self.behind(&read, marks)? }, plan::filter)?;
        let key = key_for(self.context.engine(), &rows, plan::column_named(&rows, &hidden)?, MOST_BARS)?;

        let measures = self.measures(&open, core, &name);
        let (aggregates, measures) = match core {
            Some(LogicalPlan::Aggregate(aggregate)) if !measures.is_empty() => (aggregate.aggr_expr.clone(), measures),
            _ => {
                let rows = if name == "rows" { "count" } else { "rows" };
                (
                    vec![count::count(lit(1)).alias(rows)],
                    vec![(Channel::default(), Expr::Column(rows.into()).alias(rows))],
                )
            }
        };
        let is_ordered = matches!(key, Expr::ScalarFunction(_))
            || Order::of(rows.schema().field(plan::position_of(&rows, &hidden)?).data_type()).is_some();
        let grouped = plan::aggregate(rows, vec![key], aggregates)?;
        let output = [plan::column_at(&grouped, 0).alias(&name)]
            .into_iter()
            .chain(measures.iter().map(|(_, expr)| expr.clone()));
        let mut written = plan::project(grouped.clone(), output.collect())?;
        if !is_ordered {
            let largest_first = [plan::column_at(&written, 1).sort(false, false)];
            written =
                LogicalPlanBuilder::new(written).sort(largest_first).and_then(|sorted| sorted.build()).explained()?;
        }

        let placed = |at: usize| {
            Some(Placed { value: written.schema().field(at).name().clone(), place: self.spec.name.place.clone() })
        };
        let across = Channel { column: placed(0), ..Channel::default() };
        let along = Channel { column: placed(1), domain: None, scale: None, ..measures[0].0.clone() };
        let (x, y) = if is_ordered { (across, along) } else { (along, across) };
        let link = if self.spec.link == Link::None { Link::None } else { Link::Filter };
        let (title, width, height) = (self.spec.title.clone(), self.spec.width, self.spec.height);
        let spec = ViewSpec {
            x,
            y,
            link,
            title,
            width,
            height,
            chronicling: self.spec.chronicling,
            kept_from: self.spec.kept_from.clone(),
            ..ViewSpec::new(self.spec.name.clone(), self.spec.sql.clone(), Mark::Bar)
        };
        Self::new(&self.context, &spec, self.context.engine().analyse(written)?)
    }

    /// The plan, with each scan that the marks are traced to cut down to the rows behind them.
    pub fn behind(&self, node: &LogicalPlan, marks: &RoaringBitmap) -> Result<LogicalPlan> {
        if let (LogicalPlan::TableScan(table), Some(Source::Scan(scan))) = (node, Source::of(node)) {
            let rows = self.marks()?.trace_back(marks, &scan.relation)?;
            return Source::Scan(scan.clone().within(rows)).into_plan(table.table_name.clone());
        }
        let input = |(at, input): (usize, &LogicalPlan)| {
            if hands_on(node, at) { self.behind(input, marks) } else { Ok(input.clone()) }
        };
        plan::with_inputs(node, node.inputs().into_iter().enumerate().map(input).collect::<Result<_>>()?)
    }

    /// Tests that leave out a row's other marks, where it can feed several, and whether they are on every key.
    fn key_tests(
        &self,
        open: &LogicalPlan,
        core: &LogicalPlan,
        aggregate: &Aggregate,
        marks: &RoaringBitmap,
    ) -> Result<(Vec<Expr>, bool)> {
        let mut tests = Vec::new();
        let (Some(mark), 1) = (marks.min(), marks.len()) else { return Ok((tests, false)) };
        for (at, key) in aggregate.group_expr.iter().enumerate().filter(|(_, key)| !matches!(key, Expr::GroupingSet(_)))
        {
            let is_key = |column: &usize| {
                in_terms_of(open, plan::column_at(open, *column), core) == Some(plan::column_at(core, at))
            };
            if let Some(column) = self.about.keys.iter().copied().find(is_key) {
                let value = ScalarValue::try_from_array(&self.marks()?.table().column(column)?.gather(&[mark])?, 0)
                    .explained()?;
                tests.push(binary_expr(plan::unaliased(key).clone(), Operator::IsNotDistinctFrom, lit(value)));
            }
        }
        let is_complete = tests.len() == aggregate.group_expr.len();
        Ok((tests, is_complete))
    }

    /// The view's measures that the grouping's aggregates alone give, the drawn ones first.
    fn measures(&self, open: &LogicalPlan, core: Option<&LogicalPlan>, taken: &str) -> Vec<(Channel, Expr)> {
        let Some(core @ LogicalPlan::Aggregate(aggregate)) = core else { return Vec::new() };
        let keys = aggregate.group_expr_len().unwrap_or(usize::MAX);
        let drawn = [&self.spec.y, &self.spec.x, &self.spec.angle, &self.spec.color, &self.spec.size, &self.spec.text];
        let mut measures = Vec::new();
        for column in (0..self.about.visible).filter(|&column| roles::is_measure(&self.about.roles[column])) {
            let field = open.schema().field(column);
            let is_aggregate = |used: &&datafusion::common::Column| {
                core.schema().maybe_index_of_column(used).is_some_and(|at| at >= keys)
            };
            let expr = in_terms_of(open, plan::column_at(open, column), core)
                .filter(|expr| expr.column_refs().iter().all(is_aggregate));
            if let Some(expr) = expr.filter(|_| field.data_type().is_numeric()) {
                let rank = drawn.iter().position(|channel| channel.name() == Some(field.name()));
                let name = if field.name() == taken { format!("{taken}:1") } else { field.name().clone() };
                measures.push((
                    rank.unwrap_or(drawn.len()),
                    rank.map(|rank| drawn[rank].clone()).unwrap_or_default(),
                    expr.alias(name),
                ));
            }
        }
        measures.sort_by_key(|(rank, ..)| *rank);
        measures.into_iter().map(|(_, channel, expr)| (channel, expr)).collect()
    }
}

/// The value itself if it has at most so many values, and otherwise round bins of it.
pub fn key_for(engine: &Engine, rows: &LogicalPlan, value: Expr, most: u64) -> Result<Expr> {
    let values = plan::project(rows.clone(), vec![value.clone()])?;
    let kind = values.schema().field(0).data_type().clone();
    let Some(order) = Order::of(&kind).filter(|order| kind.is_numeric() || order.is_instant()) else {
        return Ok(value);
    };
    let distinct = expr_fn::approx_distinct(datafusion::logical_expr::cast(
        plan::column_at(&values, 0),
        arrow::datatypes::DataType::Utf8,
    ));
    let profile = vec![distinct, expr_fn::min(plan::column_at(&values, 0)), expr_fn::max(plan::column_at(&values, 0))];
    let profile = engine.run(&plan::aggregate(values, Vec::new(), profile)?)?.rows()?.to_batch()?;
    let (low, high) = (min(&order.reals(profile.column(1))?), max(&order.reals(profile.column(2))?));
    let span = high.zip(low).map_or(0.0, |(high, low)| high - low);
    if profile.column(0).as_primitive::<UInt64Type>().value(0) <= most || !span.is_normal() {
        return Ok(value);
    }
    let rough = span / MOST_BARS as f64;
    let step = match order.is_instant() {
        true => {
            let units = [("minute", 1.0), ("hour", 60.0), ("day", 1440.0), ("week", 10_080.0), ("month", 43_200.0)];
            lit(units.iter().find(|(_, minutes)| 2.0 * minutes * 60_000.0 >= rough).map_or("year", |(unit, _)| unit))
        }
        false => {
            let step = round_step(rough);
            if kind.is_integer() { lit(step.ceil() as i64) } else { lit(step) }
        }
    };
    Ok(bin::call(value, step))
}

/// The first operator of a route, rebuilt so that it also gives a column of the scan at the end.
fn carry(route: &[&LogicalPlan], column: usize, name: &str) -> Result<LogicalPlan> {
    let (node, rest) = (route[0], &route[1..]);
    let Some(next) = rest.first() else {
        return plan::project(
            node.clone(),
            [plan::columns(node), vec![plan::column_at(node, column).alias(name)]].concat(),
        );
    };
    let below = carry(rest, column, name)?;
    let carried = plan::column_named(&below, name)?;
    match node {
        LogicalPlan::Projection(projection) => plan::project(below, [projection.expr.clone(), vec![carried]].concat()),
        LogicalPlan::Union(union) => {
            let null = ScalarValue::try_from(below.schema().field(plan::position_of(&below, name)?).data_type())
                .explained()?;
            let branch = |branch: &Arc<LogicalPlan>| {
                let mut found = Vec::new();
                routes(branch, &mut Vec::new(), &mut found);
                let same_table = |route: &&Route| {
                    route.1.last().and_then(|scan| Source::of(scan)).map(Source::name) == route_end(rest)
                        && !route.1.iter().any(|node| matches!(node, LogicalPlan::Aggregate(_)))
                };
                let input = match found.iter().find(same_table) {
                    Some((_, route)) => carry(route, column, name)?,
                    None => branch.as_ref().clone(),
                };
                let value = plan::column_named(&input, name).unwrap_or_else(|_| lit(null.clone()));
                let own = plan::columns(branch)
                    .into_iter()
                    .zip(node.schema().iter())
                    .map(|(own, (table, field))| own.alias_qualified(table.cloned(), field.name()));
                plan::project(input, own.chain([value.alias(name)]).collect()).map(Arc::new)
            };
            let inputs: Vec<_> = union.inputs.iter().map(branch).collect::<Result<_>>()?;
            Ok(LogicalPlan::Union(datafusion::logical_expr::Union { schema: inputs[0].schema().clone(), inputs }))
        }
        _ => {
            let input = |input: &LogicalPlan| if std::ptr::eq(input, *next) { below.clone() } else { input.clone() };
            plan::with_inputs(node, node.inputs().into_iter().map(input).collect())
        }
    }
}

fn route_end<'a>(route: &[&'a LogicalPlan]) -> Option<&'a str> {
    route.last().and_then(|scan| Source::of(scan)).map(Source::name)
}

/// An expression over `node`, written over the columns of `core` further down.
fn in_terms_of(node: &LogicalPlan, expr: Expr, core: &LogicalPlan) -> Option<Expr> {
    if std::ptr::eq(node, core) {
        return Some(expr);
    }
    substitute(expr, node, |column| match (node, plan::expr_of(node, column)) {
        (LogicalPlan::Projection(projection), Some(expr)) => {
            in_terms_of(&projection.input, plan::unaliased(expr).clone(), core)
        }
        (LogicalPlan::Aggregate(_) | LogicalPlan::Union(_), _) | (_, Some(_)) => None,
        _ => {
            let &(input, below) = plan::inputs_of(node, column).first()?;
            in_terms_of(node.inputs()[input], plan::column_at(node.inputs()[input], below), core)
        }
    })
}
