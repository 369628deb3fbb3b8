//! Why a mark is missing or too small: which parts of the query, and which selections, keep rows from its key.
//!
//! The view is run with every obstacle dropped, and again with some put back. What each costs is the difference in lineage.

mod loosen;
mod obstacle;

use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, LogicalPlan, lit};
use provis_lineage::{Explained, Pointers, Relation, Scan, Scope, plan};
use provis_model::finding::{Blocker, BlockerKind, Details, Finding, Loosening};
use provis_model::order::Order;
use provis_model::snapshot::Wording;
use provis_model::spec::Link;
use provis_model::text::counted;
use provis_model::{Key, Result, json};
use roaring::RoaringBitmap;

use self::loosen::{Ladder, Lost, limit_sql};
use self::obstacle::{Obstacle, Setting, What, condition_of, vary, written};
use super::Case;
use crate::mark::MarkAt;
use crate::pointers::Fixed;
use crate::refresh::{clauses_for, rows_by_table};
use crate::view;

/// A setting for each obstacle.
type Settings = Vec<Setting>;

struct Inquest<'a> {
    case: &'a Case,
    /// That a row of the view has the key.
    test: Expr,
    column: Option<usize>,
    /// Those in the query, and then the selections.
    obstacles: Vec<Obstacle>,
}

fn test_for(case: &Case, key: &Key) -> Result<Expr> {
    let view = case.view();
    MarkAt::new(case.moment.clone(), key)?;
    let test = |(name, value): (&String, _)| {
        let at = view.column(name)?;
        let (column, array) =
            (plan::column_at(&view.plan, at), json::scalar(value, view.plan.schema().field(at).data_type())?);
        Ok(match array.map(|own| ScalarValue::try_from_array(&own, 0)).transpose().explained()? {
            Some(own) if own.is_null() => column.is_null(),
            Some(own) => column.eq(lit(own)),
            None => lit(false),
        })
    };
    Ok(conjunction(key.iter().map(test).collect::<Result<Vec<_>>>()?).unwrap_or(lit(true)))
}

fn obstacles(case: &Case) -> Result<Vec<Obstacle>> {
    let (view, mut all) = (case.view(), Vec::new());
    vary(&view.plan, &mut |own| {
        all.push(own);
        Setting::Kept
    })?;
    let selection = |what| Obstacle { kind: BlockerKind::Selection, is_late: false, what };
    for own in case.setup.selections().iter().filter(|_| view.spec.link == Link::Filter) {
        all.extend(
            clauses_for(view, [own].into_iter(), &Vec::new())?.first().map(|_| selection(What::Selection(own.clone()))),
        );
    }
    all.extend((!case.outside.is_empty() && view.spec.link == Link::Filter).then(|| selection(What::Outside)));
    all.extend(view.about.is_detail.then(|| selection(What::Pointers)));
    Ok(all)
}

impl Obstacle {
    fn sql(&self) -> String {
        match &self.what {
            What::Term(term, rows) => written(term, rows),
            What::Join(join) => {
                condition_of(join).map(|own| written(&own, &LogicalPlan::Join(join.clone()))).unwrap_or_default()
            }
            What::Limit(skip, fetch, _) => limit_sql(*skip, *fetch),
            What::Selection(own) => own.sql().unwrap_or_else(|| own.sentence().to_owned()),
            What::Outside => "the linked selections".into(),
            What::Pointers => "selected".into(),
        }
    }

    /// Joins make the rows, filters and selections choose among them, and the rest go by what those come to.
    fn stage(&self) -> usize {
        if self.is_late { 2 } else { (self.kind != BlockerKind::Join).into() }
    }
}

impl Inquest<'_> {
    /// The view's plan, and each obstacle in it as it then stands.
    fn varied(&self, settings: &Settings) -> Result<(LogicalPlan, Vec<Obstacle>)> {
        let mut met = Vec::new();
        let plan = vary(&self.case.view().plan, &mut |own| {
            met.push(own);
            settings[met.len() - 1].clone()
        })?;
        met.extend(self.obstacles[met.len()..].iter().cloned());
        Ok((plan, met))
    }

    fn capture(&self, plan: &LogicalPlan, settings: &Settings) -> Result<Relation> {
        let (view, everything) = (self.case.view(), Fixed::everything(&self.case.view().context));
        let (mut selections, mut outside, mut pointers) = (Vec::new(), Vec::new(), &everything as &dyn Pointers);
        for (obstacle, setting) in self.obstacles.iter().zip(settings) {
            match (&obstacle.what, setting) {
                (_, Setting::Selection(own)) | (What::Selection(own), Setting::Kept) => selections.push(own),
                (What::Outside, Setting::Kept) => outside.clone_from(&self.case.outside),
                (What::Pointers, Setting::Kept) => pointers = &self.case.moment.pointers,
                _ => {}
            }
        }
        let scope =
            Scope::new(&self.case.engine(), rows_by_table(&clauses_for(view, selections.into_iter(), &outside)?)?);
        scope.engine().capture(&view::without_scales(&scope.bind(plan, Some(pointers))?)?)
    }

    /// The marks that have the key, with their value and their lineage.
    fn marks(&self, settings: &Settings) -> Result<Relation> {
        let keyed = plan::filter(self.varied(settings)?.0, self.test.clone())?;
        let value = Vec::from_iter(self.column.map(|at| plan::column_at(&keyed, at)));
        self.capture(&plan::project(keyed, value)?, settings)
    }

    fn rows(&self, settings: &Settings, table: &Relation) -> Result<RoaringBitmap> {
        let marks = self.marks(settings)?;
        marks.backward(&marks.all_rows(), table)
    }

    /// The least that gives the mark or the value wanted, if there is a `goal`, and the least that lets all the rows through.
    fn loosenings(&self, at: usize, ladder: Ladder, lost: &Lost, goal: Option<f64>) -> Result<Vec<Loosening>> {
        let (Ladder(count, make), mut settings) = (ladder, vec![Setting::Kept; self.obstacles.len()]);
        let mut attempt = |step: usize| -> Result<Loosening> {
            let step = make(step)?;
            settings[at] = step.setting;
            let marks = self.marks(&settings)?;
            let rows = marks.backward(&marks.all_rows(), lost.table)?.intersection_len(lost.rows);
            let values = self.column.map(|_| Order::Real.reals(&marks.table().rows()?.column(0)?)).transpose()?;
            let value = values.and_then(|own| arrow::compute::sum(&own));
            let is_enough = rows > 0 && goal.is_none_or(|goal| value.unwrap_or(f64::NEG_INFINITY) >= goal);
            Ok(Loosening { sql: step.sql, rows, value, is_enough, event: step.event })
        };
        let Some(last) = count.checked_sub(1) else { return Ok(Vec::new()) };
        let (mut found, mut untried) = (vec![attempt(last)?], 0..last);
        while !untried.is_empty() && goal.is_some() && found[0].is_enough {
            let middle = untried.start.midpoint(untried.end);
            match attempt(middle)? {
                own if own.is_enough => (untried.end, found) = (middle, vec![own, found.swap_remove(found.len() - 1)]),
                _ => untried.start = middle + 1,
            }
        }
        Ok(found)
    }

    /// Filters and selections are each tried by themselves. The others are put back one after another.
    fn blockers(&self, table: &Arc<Relation>, mut rows: RoaringBitmap, goal: Option<f64>) -> Result<Vec<Blocker>> {
        let (mut settings, mut found) = (vec![Setting::Dropped; self.obstacles.len()], Vec::new());
        for stage in 0..3 {
            let members = Vec::from_iter((0..settings.len()).filter(|&at| self.obstacles[at].stage() == stage));
            for &at in members.iter().filter(|_| !rows.is_empty()).collect::<Vec<_>>() {
                let mut tried = settings.clone();
                tried[at] = Setting::Kept;
                let left = self.rows(&tried, table)?;
                let (removed, obstacle) = (&rows - &left, self.varied(&tried)?.1.swap_remove(at));
                if !removed.is_empty() {
                    let lost = Lost { table, rows: &removed, capture: &|plan| self.capture(plan, &tried) };
                    let loosenings = self.loosenings(at, lost.ladder(&obstacle.what)?, &lost, goal)?;
                    let view =
                        if let What::Selection(own) = &obstacle.what { Some(own.view.name().to_owned()) } else { None };
                    let removed = self.case.engine().rows_of(Scan::of(table.clone()).within(removed))?;
                    found.push(Blocker {
                        kind: obstacle.kind,
                        sql: obstacle.sql(),
                        view,
                        table: table.name().into(),
                        removed,
                        loosenings,
                    });
                }
                if stage != 1 {
                    (settings, rows) = (tried, left);
                }
            }
            if stage == 1 && !members.is_empty() {
                members.iter().for_each(|&at| settings[at] = Setting::Kept);
                rows = self.rows(&settings, table)?;
            }
        }
        // What would do by itself comes first.
        found
            .sort_by_key(|own| (!own.loosenings.iter().any(|own| own.is_enough), std::cmp::Reverse(own.removed.len())));
        Ok(found)
    }
}

pub fn blockers(case: &Case, key: &Key, column: Option<&str>, value: Option<f64>) -> Result<Finding> {
    let column =
        if column.is_some() || value.is_some() { Some(case.measure(column)?) } else { case.measure(None).ok() };
    let inquest = Inquest { case, test: test_for(case, key)?, column, obstacles: obstacles(case)? };
    let open = inquest.marks(&vec![Setting::Dropped; inquest.obstacles.len()])?;
    let behind = case.view().traces.iter().map(|table| Ok((table, open.backward(&open.all_rows(), table)?)));
    let Some((table, rows)) = behind.collect::<Result<Vec<_>>>()?.into_iter().find(|(_, rows)| !rows.is_empty()) else {
        let summary = "No rows have this key, in any table that the view reads. Nothing removed them.".into();
        return Ok(Finding { summary, details: Details::Blockers(Vec::new()) });
    };
    let present = inquest.rows(&vec![Setting::Kept; inquest.obstacles.len()], table)?;
    let (count, lost) = (rows.len() as usize, rows.difference_len(&present) as usize);
    let found = inquest.blockers(table, rows, value.or(present.is_empty().then_some(f64::NEG_INFINITY)))?;
    let main = case.view().traces.first().filter(|own| own.id() != table.id());
    let none = main.map_or(String::new(), |own| format!("No row of {} has this key. ", own.name()));
    let having = format!("{none}The key has {} in {}", counted(count, "row"), table.name());
    let summary = match found.first() {
        None if lost == 0 => format!("{having}, and the mark has them all. There are no more to bring back."),
        None => format!("{having}. No one clause removes any: it takes several together."),
        Some(first) => {
            let lost = if lost == count { "all".into() } else { provis_model::text::thousands(lost) };
            let others = match found.len() - 1 {
                0 => String::new(),
                more => format!(", and {}", counted(more, "other clause")),
            };
            let what = match first.kind {
                BlockerKind::Limit => String::new(),
                BlockerKind::Having => "the condition ".into(),
                kind => format!("the {} ", kind.word()),
            };
            format!("{having}, and the view loses {lost} of them to {what}{}{others}.", first.sql)
        }
    };
    Ok(Finding { summary, details: Details::Blockers(found) })
}
