//! Widens a selection to all the rows that have something in common with one of its own.
//!
//! Each way of widening names some expressions. The view's rows are grouped by those, and the groups that the
//! selection reaches are selected whole.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, cast, lit};
use foldhash::{HashMap, HashSet};
use provis_lineage::{Explained, bin, plan};
use provis_model::event::Relax;
use provis_model::order::Order;
use provis_model::snapshot::{Role, Step, TimeUnit};
use provis_model::spec::{Edges, Placed};
use provis_model::{Error, Result, Value, format, json, suggest};
use roaring::RoaringBitmap;

use super::term::{Subset, Term, Traced, rows_where};
use super::{Draft, keys, words};
use crate::open::Context;
use crate::pointers::Fixed;
use crate::view::{self, Naming, View};

/// How many marks are looked at for the span of a column.
const SAMPLE: usize = 4096;

pub struct Widened {
    pub term: Term,
    /// What the groups' columns are called.
    pub namings: Vec<Naming>,
}

/// The columns that a selection on the view is most plainly about, the drawn ones first.
fn variables(view: &View) -> impl Iterator<Item = usize> {
    let drawn = [&view.spec.x, &view.spec.y].into_iter().filter_map(|channel| view.column(channel.name()?).ok());
    drawn.chain(view.about.keys.iter().copied()).filter(|column| view.about.keys.contains(column))
}

/// The first of them whose values are of some type, with the expression for those.
fn variable(view: &View, is_fit: impl Fn(&DataType) -> bool) -> Option<(usize, Expr)> {
    let mut fit = variables(view).filter(|&column| is_fit(view.plan.schema().field(column).data_type()));
    fit.find_map(|column| Some((column, view.basis.value(&view.plan, column)?)))
}

fn is_instant(kind: &DataType) -> bool {
    Order::of(kind).is_some_and(|order| order.is_instant())
}

/// The names of the columns of its rows that the view has as keys.
fn key_names(view: &View) -> Vec<String> {
    variables(view).filter_map(|column| Some(view.basis.key(column)?.try_as_col()?.name.clone())).collect()
}

fn position(names: &[String], name: &str) -> Option<usize> {
    names.iter().position(|own| own.to_lowercase() == name.to_lowercase())
}

/// The edges that link the view's marks, and the column that holds its nodes.
fn network(view: &View) -> Option<(&Edges, String)> {
    key_names(view).into_iter().find_map(|key| {
        let links = |edges: &&Edges| position(&edges.ends, &key).or(position(&edges.nodes, &key)).is_some();
        Some((view.context.spec.edges.iter().find(links)?, key))
    })
}

/// The steps by which repeated clicks widen a selection.
pub fn ladder(view: &View) -> Result<Vec<Relax>> {
    if network(view).is_some() {
        return Ok(vec![Relax::Neighbours, Relax::Component]);
    }
    let keys = key_names(view);
    for levels in &view.context.spec.hierarchies {
        let lowest = keys.iter().filter_map(|key| position(levels, key)).min();
        let above = lowest.into_iter().flat_map(|lowest| &levels[lowest + 1..]);
        let steps: Vec<_> =
            above.filter(|level| view.basis.attribute(level).is_ok()).cloned().map(Relax::Level).collect();
        if !steps.is_empty() {
            return Ok(steps);
        }
    }
    if let Some((column, _)) = variable(view, is_instant) {
        let is_a_day = view.about.keys.len() == 1 && *view.plan.schema().field(column).data_type() == DataType::Date32;
        let own = match view.about.roles[column] {
            Role::Bin(Step::Time(unit)) => unit,
            _ => [TimeUnit::Second, TimeUnit::Day][usize::from(is_a_day)],
        };
        let units = [TimeUnit::Day, TimeUnit::Week, TimeUnit::Month, TimeUnit::Year];
        return Ok(units.into_iter().filter(|unit| *unit > own).map(Relax::Time).collect());
    }
    let Some((column, _)) = variable(view, DataType::is_numeric) else { return Ok(Vec::new()) };
    let marks = view.unfiltered()?;
    let sample = Order::Real
        .reals(&marks.values(column, 0..marks.len().min(if view.lists_in_place() { SAMPLE / 16 } else { SAMPLE }))?)?;
    let largest = sample.iter().flatten().map(f64::abs).filter(|size| size.is_finite()).fold(0.0, f64::max);
    let own = match view.about.roles[column] {
        Role::Bin(Step::Number(step)) => step.abs(),
        _ if marks.schema().field(column).data_type().is_integer() => 1.0,
        _ => largest / 1000.0,
    };
    let first = (own.log10() + 1e-9).floor() + 1.0;
    let powers = (0..6).filter_map(|above| format!("1e{}", first + f64::from(above)).parse::<f64>().ok());
    Ok(powers.take_while(|power| power / 10.0 <= largest.max(own)).map(Relax::Step).collect())
}

/// The expressions that widened rows agree in, with what to call them.
fn attributes(view: &View, by: &Relax) -> Result<Vec<(Expr, Naming)>> {
    let named = |expr: Expr, word: String, step| {
        let (kind, key) = (expr.get_type(view.basis.plan.schema()).explained()?, view.basis.sql(&expr));
        Ok::<_, Error>((expr, Naming { format: format::default_for(&word, &kind), kind, word, step, key, value: None }))
    };
    let column = |name: &str| view.basis.attribute(name).and_then(|(word, expr)| named(expr, word, None));
    let binned = |(at, value): (usize, Expr), size: Expr, step| {
        let own = &view.names().columns[at];
        let (expr, naming) = named(bin::call(value, size), own.word.clone(), Some(step))?;
        Ok(vec![(expr, Naming { format: own.format, ..naming })])
    };
    let lacks = |what: &str| {
        let error = Error::new(format!("view `{}` has no {what} to widen by", view.name()));
        error.help("name columns instead, as in \"by\": [\"COLUMN\"]")
    };
    match by {
        Relax::Item => Ok(Vec::new()),
        Relax::Time(unit) => match variable(view, is_instant) {
            Some(time) => binned(time, lit(unit.word()), Step::Time(*unit)),
            None => Ok(vec![column(unit.word()).map_err(|_| lacks("date or time"))?]),
        },
        Relax::Step(step) => {
            let size = if step.fract() == 0.0 && *step < 1e15 { lit(*step as i64) } else { lit(*step) };
            binned(variable(view, DataType::is_numeric).ok_or_else(|| lacks("number"))?, size, Step::Number(*step))
        }
        Relax::Level(level) => {
            // Two states may each have a Springfield.
            let levels = view.context.spec.hierarchies.iter().find_map(|all| Some(&all[position(all, level)? + 1..]));
            let above = levels.into_iter().flatten().filter_map(|level| column(level).ok());
            let as_unit = |error: Error| match suggest::nearest(level, TimeUnit::ALL.map(|(word, _)| word)) {
                Some(unit) if variable(view, is_instant).is_some() => error.help(format!("did you mean `{unit}`?")),
                _ => error,
            };
            Ok([column(level).map_err(as_unit)?].into_iter().chain(above).collect())
        }
        Relax::Same(columns) => columns.iter().map(|name| column(name)).collect(),
        Relax::Neighbours | Relax::Component => {
            let help = "declare them: [edges] TABLE = { from = \"COLUMN\", to = \"COLUMN\", nodes = [\"COLUMN\"] }";
            Ok(vec![column(&network(view).ok_or_else(|| lacks("edges").help(help))?.1)?])
        }
    }
}

fn grouped(view: &View, rows: LogicalPlan, exprs: &[Expr]) -> Result<LogicalPlan> {
    let keys = exprs.iter().enumerate().map(|(at, expr)| expr.clone().alias(format!("key {at}"))).collect();
    let keys = plan::project(rows, keys)?;
    view.context.engine().analyse(plan::aggregate(keys.clone(), plan::columns(&keys), Vec::new())?)
}

impl Widened {
    /// Nothing if `by` does not widen.
    pub(super) fn new(view: &View, draft: &Draft, by: &Relax) -> Result<Option<Self>> {
        let (exprs, namings): (Vec<Expr>, Vec<Naming>) = attributes(view, by)?.into_iter().unzip();
        let Some(main) = view.traces.first().filter(|_| !exprs.is_empty()) else { return Ok(None) };
        let of = view.groups(&exprs, || Traced::of(view.context.engine(), &grouped(view, view.rows()?, &exprs)?))?;
        // Where a row of the table is in several of the view's rows, its trace reaches more groups than are meant.
        let is_direct = !view::groups(&view.basis.plan) && of.relation.partition(main).is_some();
        let inside =
            (!is_direct).then(|| rows_where(view, &words::sql(view, draft)?, view.context.engine()).ok()).flatten();
        let mut groups = match inside {
            Some(inside) => {
                let found = view.context.engine().run(&grouped(view, inside, &exprs)?)?.rows()?.to_batch()?;
                keys::matching(of.relation.table(), &Vec::from_iter(0..exprs.len()), found.columns())?
            }
            None => of.relation.trace_forward(main, &Draft::rows(&draft.terms, view, main)?)?,
        };
        if let Some((edges, _)) = network(view).filter(|_| matches!(by, Relax::Neighbours | Relax::Component)) {
            let nodes = json::values(&of.relation.table().rows()?.column(0)?)?;
            let links = view.links(|| links(&view.context, edges, &namings[0].kind).map(Arc::new))?;
            groups |= linked(&nodes, &groups, &links, *by == Relax::Component);
        }
        Ok(Some(Self {
            term: Term { subset: Some(Subset { of, rows: Arc::new(groups) }), ..Term::default() },
            namings,
        }))
    }
}

/// Each node's neighbours, along edges in either direction.
pub type Links = HashMap<Value, Vec<Value>>;

pub fn plan_edges(context: &Context, edges: &Edges) -> Result<LogicalPlan> {
    let [from, to, table] =
        [&edges.ends[0], &edges.ends[1], &edges.table.value].map(|name| provis_lineage::quoted(name));
    let sql = format!("SELECT DISTINCT {from} AS one, {to} AS other FROM {table}");
    context.engine().plan(&Placed { value: sql, place: edges.table.place.clone() }, &context.catalog)
}

fn links(context: &Context, edges: &Edges, kind: &DataType) -> Result<Links> {
    let pairs = context.scope.bind(&plan_edges(context, edges)?, Some(&Fixed::everything(context)))?;
    let ends = ["one", "other"].map(|name| Ok(cast(plan::column_named(&pairs, name)?, kind.clone()).alias(name)));
    let pairs = context.engine().run(&plan::project(pairs, ends.into_iter().collect::<Result<_>>()?)?)?.rows()?;
    let mut links = Links::default();
    for (one, other) in json::values(&pairs.column(0)?)?.into_iter().zip(json::values(&pairs.column(1)?)?) {
        if !one.is_null() && !other.is_null() {
            links.entry(one.clone()).or_default().push(other.clone());
            links.entry(other).or_default().push(one);
        }
    }
    Ok(links)
}

/// The positions of the nodes that are one edge from some others or, if `is_whole`, any number of edges.
fn linked(nodes: &[Value], from: &RoaringBitmap, links: &Links, is_whole: bool) -> RoaringBitmap {
    let (mut waiting, mut reached): (Vec<&Value>, HashSet<&Value>) =
        (from.iter().map(|at| &nodes[at as usize]).collect(), HashSet::default());
    while let Some(node) = waiting.pop() {
        waiting.extend(links.get(node).into_iter().flatten().filter(|next| reached.insert(next) && is_whole));
    }
    (0..).zip(nodes).filter(|(_, node)| reached.contains(node)).map(|(at, _)| at).collect()
}
