//! Says what the bare name of a `USING` column means. DataFusion refuses it in `WHERE`, and after an outer join it may
//! take the side that is empty.

use std::ops::ControlFlow;

use datafusion::catalog::TableProvider;
use datafusion::sql::sqlparser::ast::{
    CaseWhen, Expr, Ident, JoinConstraint, JoinOperator, Query, ReplaceSelectElement, ReplaceSelectItem, Select,
    SelectItem, Statement, TableFactor, TableWithJoins, VisitMut, VisitorMut, helpers::attached_token::AttachedToken,
};

use crate::Catalog;

/// A column that tables are joined by, its value, and whether that can differ from the value on some side.
struct Merged {
    name: Ident,
    value: Expr,
    is_outer: bool,
}

pub fn spell_out(statement: &mut Statement, catalog: &Catalog) {
    let _never_stops = statement.visit(&mut Selects(catalog));
}

struct Selects<'a>(&'a Catalog);

/// Puts values in place of bare names, except inside subqueries, whose names are their own.
struct Substitution<'a> {
    merged: &'a [Merged],
    depth: usize,
}

fn column_of(table: &TableFactor, name: &Ident) -> Option<Expr> {
    let own = match table {
        TableFactor::Table { alias: Some(alias), .. } | TableFactor::Derived { alias: Some(alias), .. } => &alias.name,
        TableFactor::Table { name, args: None, .. } => name.0.last()?.as_ident()?,
        _ => return None,
    };
    Some(Expr::CompoundIdentifier(vec![own.clone(), name.clone()]))
}

fn first_not_null(left: Expr, right: Expr) -> Expr {
    let conditions = vec![CaseWhen { condition: Expr::IsNull(Box::new(left.clone())), result: right }];
    let (case_token, end_token) = (AttachedToken::empty(), AttachedToken::empty());
    Expr::Case { case_token, end_token, operand: None, conditions, else_result: Some(Box::new(left)) }
}

impl Selects<'_> {
    fn lacks(&self, table: &TableFactor, column: &Ident) -> bool {
        let TableFactor::Table { name, args: None, .. } = table else { return false };
        let schema = self.0.find(&super::plain_name(name)).map(TableProvider::schema);
        schema
            .is_some_and(|schema| schema.fields().iter().all(|field| !field.name().eq_ignore_ascii_case(&column.value)))
    }

    fn merged(&self, from: &TableWithJoins) -> Vec<Merged> {
        let (mut merged, mut earlier) = (Vec::<Merged>::new(), vec![&from.relation]);
        for join in &from.joins {
            let (keeps, names) = match &join.join_operator {
                JoinOperator::Join(by) | JoinOperator::Inner(by) => ([false, false], Some(by)),
                JoinOperator::Left(by) | JoinOperator::LeftOuter(by) => ([true, false], Some(by)),
                JoinOperator::Right(by) | JoinOperator::RightOuter(by) => ([false, true], Some(by)),
                JoinOperator::FullOuter(by) => ([true, true], Some(by)),
                _ => ([false, false], None),
            };
            let names = if let Some(JoinConstraint::Using(names)) = names { &names[..] } else { &[] };
            for name in names.iter().filter_map(|name| name.0.last()?.as_ident()) {
                let known = merged.iter().position(|own| own.name.value == name.value).map(|at| merged.remove(at));
                let holders: Vec<_> =
                    earlier.iter().filter(|table| earlier.len() == 1 || !self.lacks(table, name)).collect();
                let only = if let [table] = holders[..] { column_of(table, name) } else { None };
                let is_outer = keeps != [false; 2] || known.as_ref().is_some_and(|known| known.is_outer);
                let (left, right) = (known.map(|known| known.value).or(only), column_of(&join.relation, name));
                let value = match keeps {
                    [false, false] => left.or(right),
                    [true, false] => left,
                    [false, true] => right,
                    [true, true] => left.zip(right).map(|(left, right)| first_not_null(left, right)),
                };
                merged.extend(value.map(|value| Merged { name: name.clone(), value, is_outer }));
            }
            earlier.push(&join.relation);
        }
        merged
    }
}

impl VisitorMut for Selects<'_> {
    type Break = ();

    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<()> {
        let mut merged: Vec<Merged> = select.from.iter().flat_map(|from| self.merged(from)).collect();
        select.selection.visit(&mut Substitution { merged: &merged, depth: 0 })?;
        merged.retain(|own| own.is_outer);
        for item in select.projection.iter_mut().filter(|_| !merged.is_empty()) {
            match item {
                SelectItem::UnnamedExpr(Expr::Identifier(name))
                    if merged.iter().any(|own| own.name.value == name.value) =>
                {
                    *item = SelectItem::ExprWithAlias { expr: Expr::Identifier(name.clone()), alias: name.clone() }
                }
                SelectItem::Wildcard(options) => {
                    let replaced =
                        &mut options.opt_replace.get_or_insert(ReplaceSelectItem { items: Vec::new() }).items;
                    for Merged { name, .. } in &merged {
                        let (expr, column_name) = (Expr::Identifier(name.clone()), name.clone());
                        let is_free = replaced.iter().all(|own| own.column_name.value != name.value);
                        replaced.extend(
                            is_free.then(|| Box::new(ReplaceSelectElement { expr, column_name, as_keyword: true })),
                        );
                    }
                }
                _ => {}
            }
        }
        let mut substitution = Substitution { merged: &merged, depth: 0 };
        select.projection.visit(&mut substitution)?;
        select.group_by.visit(&mut substitution)?;
        select.having.visit(&mut substitution)
    }
}

impl VisitorMut for Substitution<'_> {
    type Break = ();

    fn pre_visit_query(&mut self, _: &mut Query) -> ControlFlow<()> {
        self.depth += 1;
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &mut Query) -> ControlFlow<()> {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        if let (Expr::Identifier(name), 0) = (&*expr, self.depth)
            && let Some(own) = self.merged.iter().find(|own| own.name.value == name.value)
        {
            *expr = own.value.clone();
        }
        ControlFlow::Continue(())
    }
}
