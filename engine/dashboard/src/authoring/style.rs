//! A query of the usual shape, taken apart so that a person can restyle it without writing SQL.

use datafusion::sql::sqlparser::ast::{
    Expr, FunctionArg, FunctionArgExpr, FunctionArguments, GroupByExpr, OrderByKind, SelectItem, SetExpr,
};
use provis_lineage::{bin, quoted};
use provis_model::spec::Placed;
use provis_model::spec::edit::Value;

use super::chart;

pub const AGGREGATES: [&str; 7] = ["count", "sum", "avg", "median", "min", "max", "stddev"];

/// An expression, and the name of its column.
#[derive(Clone, Debug, PartialEq)]
pub struct Named {
    pub expr: String,
    pub name: String,
}

/// `SELECT key[, split], function(argument) FROM … GROUP BY …`, with at most an order and a limit after it.
#[derive(Clone, Debug, PartialEq)]
pub struct Style {
    /// Without any `bin` round it.
    pub key: Named,
    /// The second argument of that `bin`.
    pub step: Option<String>,
    pub split: Option<Named>,
    pub function: String,
    /// The aggregate's argument, and its own name.
    pub measure: Named,
    /// From `FROM` up to `GROUP BY`.
    pub rows: String,
    /// Whether the groups are ordered by their aggregate, the greatest first.
    pub is_ranked: bool,
    pub limit: String,
}

/// A plain call's function and arguments.
fn call(expr: &Expr) -> Option<(String, Vec<String>)> {
    let Expr::Function(function) = expr else { return None };
    let FunctionArguments::List(list) = &function.args else { return None };
    let argument = |argument: &FunctionArg| {
        matches!(argument, FunctionArg::Unnamed(FunctionArgExpr::Expr(_) | FunctionArgExpr::Wildcard))
            .then(|| argument.to_string())
    };
    let arguments: Vec<String> = list.args.iter().map(argument).collect::<Option<_>>()?;
    (expr.to_string() == format!("{}({})", function.name, arguments.join(", ")))
        .then(|| (function.name.to_string().to_lowercase(), arguments))
}

fn item(item: &SelectItem) -> Option<(&Expr, String)> {
    match item {
        SelectItem::ExprWithAlias { expr, alias } => Some((expr, alias.value.clone())),
        SelectItem::UnnamedExpr(expr @ Expr::Identifier(name)) => Some((expr, name.value.clone())),
        SelectItem::UnnamedExpr(expr @ Expr::CompoundIdentifier(parts)) => Some((expr, parts.last()?.value.clone())),
        SelectItem::UnnamedExpr(expr) => Some((expr, call(expr)?.0)),
        _ => None,
    }
}

impl Style {
    /// Nothing for a query of any other shape, or one with comments, which would be lost.
    pub fn of(sql: &Placed<String>) -> Option<Self> {
        let query = provis_lineage::parse_query(sql).ok().filter(|_| !sql.contains("--") && !sql.contains("/*"))?;
        let SetExpr::Select(select) = query.body.as_ref() else { return None };
        let items: Vec<_> = select.projection.iter().map(item).collect::<Option<_>>()?;
        let ((measure, measure_name), keys) = items.split_last().filter(|(_, keys)| (1..=2).contains(&keys.len()))?;
        let (function, arguments) = call(measure)
            .filter(|(function, arguments)| AGGREGATES.contains(&function.as_str()) && arguments.len() == 1)?;
        let from: Vec<String> = select.from.iter().map(ToString::to_string).collect();
        let rows = format!(
            "FROM {}{}",
            from.join(", "),
            select.selection.iter().map(|test| format!(" WHERE {test}")).collect::<String>()
        );
        let is_ranked = match query.order_by.as_ref().map(|order| &order.kind) {
            None => false,
            Some(OrderByKind::Expressions(order)) if let [order] = order.as_slice() => {
                let is_measure =
                    [items.len().to_string(), measure_name.clone(), quoted(measure_name), measure.to_string()]
                        .contains(&order.expr.to_string());
                (is_measure && order.options.asc == Some(false)).then_some(true)?
            }
            Some(_) => return None,
        };
        // Whatever else the query says would be lost in writing it again.
        let limit = query.limit_clause.iter().map(ToString::to_string).collect::<String>();
        let listed: Vec<String> = select.projection.iter().map(ToString::to_string).collect();
        let order = query.order_by.iter().map(|order| format!(" {order}")).collect::<String>();
        let is_whole =
            query.to_string() == format!("SELECT {} {rows} {}{order}{limit}", listed.join(", "), select.group_by);
        if !is_whole
            || !matches!(&select.group_by, GroupByExpr::Expressions(by, more) if by.len() == keys.len() && more.is_empty())
        {
            return None;
        }
        let (expr, step) = match &call(keys[0].0) {
            Some((function, arguments))
                if let (true, [value, step]) = (bin::NAMES.contains(&function.as_str()), arguments.as_slice()) =>
            {
                (value.clone(), Some(step.clone()))
            }
            _ => (keys[0].0.to_string(), None),
        };
        Some(Self {
            key: Named { expr, name: keys[0].1.clone() },
            split: keys.get(1).map(|(expr, name)| Named { expr: expr.to_string(), name: name.clone() }),
            measure: Named { expr: arguments[0].clone(), name: measure_name.clone() },
            step,
            function,
            rows,
            is_ranked,
            limit,
        })
    }

    pub fn to_sql(&self) -> Value {
        let item =
            |expr: String, name: &str| if expr == quoted(name) { expr } else { format!("{expr} AS {}", quoted(name)) };
        let key = self.step.iter().fold(self.key.expr.clone(), |value, step| bin::sql(&value, step));
        let mut items = vec![item(key, &self.key.name)];
        items.extend(self.split.iter().map(|split| item(split.expr.clone(), &split.name)));
        items.push(item(format!("{}({})", self.function, self.measure.expr), &self.measure.name));
        let order = if self.is_ranked { format!(" ORDER BY {} DESC", items.len()) } else { String::new() };
        let groups = format!("GROUP BY {}{order}{}", if self.split.is_some() { "1, 2" } else { "1" }, self.limit);
        chart::sql(&[format!("SELECT {}", items.join(", ")), self.rows.clone(), groups])
    }
}
