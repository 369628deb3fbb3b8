//! Sets of rows: listed for a table in memory, and described for one that is left in place.

use std::sync::Arc;

use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::{Expr, LogicalPlan, Operator, ident, lit, when};
use provis_data::MOST_ROWS;
use provis_data::placed::Piece;
use provis_model::text::thousands;
use provis_model::{Error, Result};
use roaring::{RoaringBitmap, RoaringTreemap};

use super::{ID, functions, gather};
use crate::{Engine, Relation, Scan, Source, bin, plan};

/// Some rows of a table that is left in place.
#[derive(Clone, Debug)]
pub struct Portion {
    pub table: Arc<Relation>,
    /// On the table's columns by their bare names, and on the id.
    pub condition: Expr,
    /// The row groups that have any of the rows, where that is known.
    pub pieces: Option<Arc<RoaringBitmap>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum RowSet {
    Listed(Arc<RoaringBitmap>),
    Described(Portion),
}

impl PartialEq for Portion {
    fn eq(&self, other: &Self) -> bool {
        (self.table.id(), &self.condition, &self.pieces) == (other.table.id(), &other.condition, &other.pieces)
    }
}

/// Whether an expression might fail on a row that a filter was meant to keep from it.
fn may_fail(expr: &Expr) -> bool {
    let is_risk = |part: &Expr| match part {
        Expr::BinaryExpr(own) => matches!(own.op, Operator::Divide | Operator::Modulo),
        Expr::Cast(cast) => {
            !cast.field.data_type().is_numeric() || !matches!(*cast.expr, Expr::Literal(..) | Expr::Column(_))
        }
        Expr::ScalarFunction(call) => !functions::is_ours(&call.func) && bin::parts(part).is_none(),
        _ => false,
    };
    expr.exists(|part| Ok(is_risk(part))).unwrap_or(true)
}

impl Portion {
    pub fn all(table: &Arc<Relation>) -> Self {
        Self { table: table.clone(), condition: lit(true), pieces: None }
    }

    pub fn none(table: &Arc<Relation>) -> Self {
        Self { table: table.clone(), condition: lit(false), pieces: Some(Arc::default()) }
    }

    pub fn of_ids(table: &Arc<Relation>, ids: RoaringTreemap) -> Self {
        let before = |id: u64| id.checked_sub(1).map_or(0, |last| ids.rank(last));
        let has_some = |(_, piece): &(u32, &Piece)| before(piece.rows.start) < before(piece.rows.end);
        let pieces = table.table().placed().into_iter().flat_map(|placed| (0..).zip(&placed.pieces));
        let pieces = Some(Arc::new(pieces.filter(has_some).map(|(at, _)| at).collect()));
        Self { table: table.clone(), pieces, condition: functions::is_among(ids, ident(ID)) }
    }

    pub fn is_all(&self) -> bool {
        self.pieces.is_none() && self.condition == lit(true)
    }

    /// Those of its rows that pass a test, which is asked of no other row if it could fail there.
    pub fn filtered(self, test: Expr) -> Self {
        let condition = match self.condition {
            all if all == lit(true) => test,
            own if may_fail(&test) => own.clone().and(when(own, test.clone()).end().unwrap_or(test)),
            own => own.and(test),
        };
        Self { condition, ..self }
    }

    /// The same rows, known to be in these row groups alone.
    pub fn inside(self, pieces: Option<Arc<RoaringBitmap>>) -> Self {
        let pieces = [self.pieces, pieces].into_iter().flatten().reduce(|one, other| Arc::new(&*one & &*other));
        Self { pieces, ..self }
    }

    pub fn and(self, other: Self) -> Self {
        let condition = [self.condition, other.condition].into_iter().filter(|own| *own != lit(true)).reduce(Expr::and);
        Self { condition: condition.unwrap_or(lit(true)), ..self }.inside(other.pieces)
    }

    /// The rows in any of some portions.
    pub fn any(table: &Arc<Relation>, all: &[Self]) -> Self {
        match all {
            [] => Self::none(table),
            [only] => only.clone(),
            // In halves, so that thousands of parts make no deep expression.
            _ => {
                let (first, rest) = all.split_at(all.len() / 2);
                let (one, other) = (Self::any(table, first), Self::any(table, rest));
                let pieces = one.pieces.zip(other.pieces).map(|(one, other)| Arc::new(&*one | &*other));
                Self { condition: one.condition.or(other.condition), pieces, ..one }
            }
        }
    }

    pub fn complement(self) -> Self {
        Self { condition: self.condition.is_not_true(), pieces: None, ..self }
    }

    /// A scan of its rows, with their ids as the last column.
    pub(super) fn plan(&self) -> Result<LogicalPlan> {
        let scan = Scan { id_column: Some(ID.into()), ..Scan::of(self.table.clone()) };
        Source::Scan(scan.within(self.clone())).into_plan(self.table.name())
    }

    pub fn ids(&self, engine: &Engine) -> Result<RoaringTreemap> {
        ids_in(engine, self.plan()?, vec![ident(ID)])
    }
}

/// Every id in some columns of a plan.
pub(super) fn ids_in(engine: &Engine, rows: LogicalPlan, columns: Vec<Expr>) -> Result<RoaringTreemap> {
    let gathered = plan::aggregate(rows, Vec::new(), columns.into_iter().map(gather::call).collect())?;
    let batch = engine.run(&gathered)?.rows()?.to_batch()?;
    batch.columns().iter().try_fold(RoaringTreemap::new(), |all, column| Ok(all | gather::read(column)?.swap_remove(0)))
}

impl From<Arc<RoaringBitmap>> for RowSet {
    fn from(rows: Arc<RoaringBitmap>) -> Self {
        Self::Listed(rows)
    }
}

impl From<RoaringBitmap> for RowSet {
    fn from(rows: RoaringBitmap) -> Self {
        Self::Listed(Arc::new(rows))
    }
}

impl From<Portion> for RowSet {
    fn from(portion: Portion) -> Self {
        Self::Described(portion)
    }
}

impl RowSet {
    pub fn all(table: &Arc<Relation>) -> Self {
        if table.is_placed() { Portion::all(table).into() } else { table.all_rows().into() }
    }

    /// As rows of a table that is left in place.
    pub fn described(self, table: &Arc<Relation>) -> Portion {
        match self {
            Self::Described(portion) => portion,
            Self::Listed(rows) if rows.is_empty() => Portion::none(table),
            Self::Listed(rows) => Portion::of_ids(table, RoaringTreemap::from_bitmaps([(0, rows.as_ref().clone())])),
        }
    }

    /// A description takes a query, and a table whose ids fit in 32 bits.
    pub fn listed(self, engine: &Engine) -> Result<Arc<RoaringBitmap>> {
        match self {
            Self::Listed(rows) => Ok(rows),
            Self::Described(portion) if portion.table.len() > MOST_ROWS => {
                let error = format!("this needs a table of at most {} rows", thousands(MOST_ROWS));
                Err(Error::new(error).help(format!(
                    "`{}` has {}",
                    portion.table.name(),
                    thousands(portion.table.len())
                )))
            }
            Self::Described(portion) => {
                Ok(Arc::new(portion.ids(engine)?.bitmaps().next().map(|(_, rows)| rows.clone()).unwrap_or_default()))
            }
        }
    }

    pub fn count(&self, engine: &Engine) -> Result<usize> {
        match self {
            Self::Listed(rows) => Ok(rows.len() as usize),
            Self::Described(portion) => engine.count(portion.plan()?),
        }
    }

    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Listed(one), Self::Listed(other)) => (&*one & &*other).into(),
            (Self::Described(one), other) | (other, Self::Described(one)) => {
                other.described(&one.table).and(one).into()
            }
        }
    }

    /// The rows of a table that are in any of some sets.
    pub fn any(table: &Arc<Relation>, all: Vec<Self>) -> Self {
        if table.is_placed() {
            return Portion::any(table, &Vec::from_iter(all.into_iter().map(|own| own.described(table)))).into();
        }
        let listed = all.iter().filter_map(|own| if let Self::Listed(rows) = own { Some(&**rows) } else { None });
        roaring::MultiOps::union(listed).into()
    }

    pub fn complement(self, table: &Relation) -> Self {
        match self {
            Self::Listed(rows) => (table.all_rows() - &*rows).into(),
            Self::Described(portion) => portion.complement().into(),
        }
    }
}
