//! Rows that fold into groups, groups that split into rows, and one after the other where the groups are cut anew.

use std::ops::Range;

use provis_model::Result;
use provis_model::text::{counted, thousands};
use provis_model::tween::{Cause, Op, Positions};

use super::{Leg, NEW, OLD, Planner, Seat, sentence};
use crate::causes::caption;

pub(super) const GROUPS: Cause = Cause::Aggregation { is_odd: false };

/// The runs of rows that have the same key.
pub(super) fn runs<K: PartialEq>(rows: &[Seat], key: impl Fn(&Seat) -> K) -> Vec<Range<usize>> {
    let mut end = 0;
    let run = |run: &[Seat]| {
        end += run.len();
        end - run.len()..end
    };
    rows.chunk_by(|one, other| key(one) == key(other)).map(run).collect()
}

/// The last row of each run but the last.
pub(super) fn borders(runs: &[Range<usize>]) -> Vec<usize> {
    runs.iter().skip(1).map(|run| run.start - 1).collect()
}

impl Leg<'_> {
    /// Whether the rows of one side are wholes, of which the other's are parts.
    fn has_wholes(&self, side: usize) -> bool {
        self.are_groups[side] && !self.are_groups[1 - side] || self.partners[side].iter().any(|&count| count > 1)
    }

    /// As many pairs as there is room for: a few for each of the first rows of one side.
    fn representatives(&self, side: usize, room: usize) -> Vec<Seat> {
        let wholes: Vec<usize> = self.rows(side, true).take(room).collect();
        let fits =
            |each: usize| wholes.iter().map(|&row| each.min(self.partners[side][row] as usize)).sum::<usize>() <= room;
        let each = (2..=room).take_while(|&each| fits(each)).last().unwrap_or(if room < 12 { 2 } else { 3 });
        let mut parts = Vec::new();
        for members in self.pairs_of(side, &wholes, each.min(room)) {
            if parts.len() + members.len() > room {
                break;
            }
            parts.extend(members);
        }
        parts
    }
}

impl Planner {
    pub(super) fn regroup(&mut self, leg: &Leg) -> Result<()> {
        let [splits, folds] = [OLD, NEW].map(|side| leg.has_wholes(side));
        if leg.pairs.is_empty() || !splits && !folds {
            return Ok(());
        }
        let mut parts = leg.representatives(if folds { NEW } else { OLD }, self.room);
        let place = |seat: &Seat| self.rows.iter().position(|own| own[OLD] == seat[OLD]).unwrap_or(usize::MAX);
        parts.sort_by_key(|seat| (place(seat), *seat));
        let mut wholes = parts.clone();
        wholes.dedup_by_key(|seat| seat[OLD]);
        let noun = |side: usize| if leg.are_groups[side] { "group" } else { "row" };
        if wholes.len() < self.total {
            self.caption = format!("A few of the {} stand for the rest", counted(self.total, noun(OLD)));
        }
        self.show(leg, OLD, &wholes)?;

        let middle = if splits && folds { "part" } else { noun(if splits { NEW } else { OLD }) };
        if splits {
            let what =
                format!("{} into {}", sentence(self.total, noun(OLD), "split"), counted(leg.pairs.len(), middle));
            self.caption = caption(what, &self.causes.splitting);
            self.split(leg, parts, folds)?;
        }
        if folds {
            let count = leg.rows(NEW, true).count();
            let what = format!("{} into {}", sentence(self.total, middle, "fold"), counted(count, noun(NEW)));
            self.caption = caption(what, &self.causes.folding);
            self.fold(leg, count)?;
        }
        Ok(())
    }

    /// Says beside each run how many of its parts are out of view.
    fn note_the_rest(&mut self, leg: &Leg, side: usize, runs: &[Range<usize>]) {
        let note = |run: &Range<usize>| {
            let rest = leg.partners[side][self.rows[run.start][side]?] as usize - run.len();
            (rest > 0).then(|| (run.end - 1, format!("and {} more", thousands(rest))))
        };
        let (rows, notes): (Vec<_>, Vec<_>) = runs.iter().filter_map(note).unzip();
        if !rows.is_empty() {
            self.push(Op::Annotate(Positions::Rows(rows), notes));
        }
    }

    /// Parts that are to be folded again have no values of their own.
    fn split(&mut self, leg: &Leg, parts: Vec<Seat>, folds: bool) -> Result<()> {
        let is_measure =
            |side: usize, seat: &Seat| seat[side].is_some_and(|at| leg.sides[side].meanings[at].is_measure);
        self.push(Op::Emphasize(Positions::Groups(runs(&self.rows, |seat| seat[OLD])), GROUPS));
        self.push(Op::Separate(borders(&runs(&self.rows, |seat| seat[OLD]))));
        let is_stale = |seat: &Seat| is_measure(OLD, seat) && (folds || seat[NEW].is_none());
        self.delete_columns(is_stale);

        let (groups, values) =
            (runs(&parts, |seat| seat[OLD]), leg.values(&parts, &self.columns, if folds { OLD } else { NEW })?);
        (self.rows, self.total) = (parts, leg.pairs.len());
        self.push(Op::UnnestRows(groups.iter().map(|run| values[run.clone()].to_vec()).enumerate().collect()));
        self.note_the_rest(leg, OLD, &groups);
        let columns = self.insert_columns(leg, |at| !folds || !leg.sides[NEW].meanings[at].is_measure)?;
        if !columns.is_empty() {
            self.push(Op::Emphasize(Positions::Columns(columns), Cause::Insertion));
        }
        self.delete_columns(is_stale);
        self.push(Op::Bridge(borders(&groups)));
        self.push(Op::Deemphasize);
        Ok(())
    }

    fn fold(&mut self, leg: &Leg, count: usize) -> Result<()> {
        self.insert_columns(leg, |at| !leg.sides[NEW].meanings[at].is_measure)?;
        // Groups form where their first rows are, so that as few as possible move.
        let shown = self.rows.clone();
        self.order_rows(|seat| shown.iter().position(|own| own[NEW] == seat[NEW]));
        let groups = runs(&self.rows, |seat| seat[NEW]);
        self.push(Op::Emphasize(Positions::Groups(groups.clone()), GROUPS));
        self.push(Op::Separate(borders(&groups)));
        self.note_the_rest(leg, NEW, &groups);
        if !self.insert_columns(leg, |_| true)?.is_empty() {
            self.push(Op::Emphasize(Positions::Groups(groups.clone()), GROUPS));
        }
        self.delete_columns(|seat| seat[NEW].is_none());

        (self.rows, self.total) = (groups.iter().map(|run| self.rows[run.start]).collect(), count);
        let values = leg.values(&self.rows, &self.columns, NEW)?;
        self.push(Op::NestRows(groups.into_iter().zip(values).collect()));
        self.push(Op::Bridge((0..self.rows.len() - 1).collect()));
        self.push(Op::Deemphasize);
        Ok(())
    }
}
