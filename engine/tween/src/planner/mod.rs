//! Writes the steps. Each is taken on a grid as it is written, so the next always starts from the truth.
//!
//! Whatever the stages before it have done, the last, `settle`, ends on the first rows of the new result.

mod columns;
mod groups;
mod pivot;
mod rows;

use provis_model::text::counted;
use provis_model::tween::{Column, Grid, Op, Positions, Step};
use provis_model::{Result, Rows, Value, json};

use crate::Outcome;
use crate::causes::Causes;
use crate::long_form::LongForm;
use crate::matching::{self, Matches, Pair};
use crate::shape::Meaning;

const OLD: usize = 0;
const NEW: usize = 1;

#[derive(Clone)]
pub struct Side {
    pub rows: Rows,
    pub meanings: Vec<Meaning>,
}

/// What a row or a column on show is in the old result and in the new.
type Seat = [Option<usize>; 2];

/// The way from one result to another. A pivot takes two, by way of its long form.
struct Leg<'a> {
    sides: [Side; 2],
    pairs: &'a [Pair],
    /// For each row of each side, how many pairs it is in.
    partners: [Vec<u32>; 2],
    are_groups: [bool; 2],
    columns: Vec<[usize; 2]>,
}

struct Planner {
    grid: Grid,
    steps: Vec<Step>,
    causes: Causes,
    caption: String,
    /// The most rows on show, and how many there are in all.
    room: usize,
    total: usize,
    rows: Vec<Seat>,
    columns: Vec<Seat>,
}

impl Side {
    fn of(outcome: &Outcome) -> Self {
        Self { rows: outcome.rows.clone(), meanings: outcome.shape.columns.clone() }
    }

    fn column(&self, at: usize) -> Column {
        let field = self.rows.schema().field(at);
        Column { name: field.name().clone(), kind: field.data_type().clone() }
    }

    fn values(&self, column: usize, rows: &[usize]) -> Result<Vec<Value>> {
        json::values(&self.rows.reordered(rows.iter().map(|&row| row as u32).collect()).column(column)?)
    }
}

impl<'a> Leg<'a> {
    fn new(sides: [Side; 2], pairs: &'a [Pair], are_groups: [bool; 2]) -> Self {
        let mut partners = sides.each_ref().map(|side| vec![0; side.rows.len()]);
        for &[old, new] in pairs {
            partners[OLD][old as usize] += 1;
            partners[NEW][new as usize] += 1;
        }
        let [old, new] = sides.each_ref().map(|side| {
            side.rows
                .schema()
                .fields()
                .iter()
                .map(|field| field.name().as_str())
                .zip(&side.meanings)
                .collect::<Vec<_>>()
        });
        Self { columns: matching::columns(&old, &new), sides, pairs, partners, are_groups }
    }

    /// The rows of one side that have a partner or, if not `paired`, that have none.
    fn rows(&self, side: usize, paired: bool) -> impl Iterator<Item = usize> + Clone {
        self.partners[side].iter().enumerate().filter(move |(_, count)| (**count > 0) == paired).map(|(row, _)| row)
    }

    /// The first pairs that each of some rows of one side is in, up to a number for each.
    fn pairs_of(&self, side: usize, rows: &[usize], most: usize) -> Vec<Vec<Seat>> {
        let (mut found, last) = (vec![Vec::new(); rows.len()], rows.iter().copied().max().unwrap_or(0));
        let mut missing: usize = rows.iter().map(|&row| most.min(self.partners[side][row] as usize)).sum();
        let mut wanted = vec![false; last + 1];
        rows.iter().for_each(|&row| wanted[row] = true);
        for pair in self.pairs.iter().filter(|_| !rows.is_empty()) {
            let row = pair[side] as usize;
            if missing == 0 {
                break;
            } else if wanted.get(row) == Some(&true)
                && let Some(at) = rows.iter().position(|own| *own == row)
            {
                found[at].push(pair.map(|row| Some(row as usize)));
                (missing, wanted[row]) = (missing - 1, found[at].len() < most);
            }
        }
        found
    }

    /// Some rows of one side, each with its first partner.
    fn seats(&self, side: usize, rows: impl IntoIterator<Item = usize>) -> Vec<Seat> {
        let rows: Vec<usize> = rows.into_iter().collect();
        let alone = |row| if side == OLD { [Some(row), None] } else { [None, Some(row)] };
        self.pairs_of(side, &rows, 1)
            .iter()
            .zip(rows)
            .map(|(found, row)| found.first().copied().unwrap_or(alone(row)))
            .collect()
    }

    /// For each of some rows, its values in some columns: from the side `preferred` wherever that has them.
    fn values(&self, rows: &[Seat], columns: &[Seat], preferred: usize) -> Result<Vec<Vec<Value>>> {
        let mut values = vec![Vec::new(); rows.len()];
        for column in columns {
            let side = if column[preferred].is_some() { preferred } else { 1 - preferred };
            let own: Vec<usize> = rows.iter().filter_map(|seat| seat[side]).collect();
            let mut own = self.sides[side].values(column[side].unwrap_or(0), &own)?.into_iter();
            for (values, seat) in values.iter_mut().zip(rows) {
                values.push(seat[side].and_then(|_| own.next()).unwrap_or_default());
            }
        }
        Ok(values)
    }
}

/// The steps from `start`, which is the first rows of `old`, to the first rows of `new`.
pub fn plan(start: Grid, old: &Outcome, new: &Outcome, matches: &Matches, room: usize) -> Result<Vec<Step>> {
    let causes = if matches.is_guess { Causes::unrelated() } else { Causes::between(&old.clauses, &new.clauses) };
    let (leg, total) = (Leg::new([old, new].map(Side::of), &matches.pairs, matches.are_groups), old.rows.len());
    let (rows, columns) = (0..start.rows().len(), 0..start.columns.len());
    let (steps, caption) = (Vec::new(), String::new());
    let mut planner =
        Planner { grid: start, steps, causes, caption, room, total, rows: Vec::new(), columns: Vec::new() };
    planner.begin(&leg, rows, columns);

    let long_form = |wide, long| LongForm::of(wide, long).filter(|_| !matches.is_guess && !matches.pairs.is_empty());
    if let Some(long) = long_form(new, old) {
        planner.pivot(&leg, &long, [old, new])?;
        planner.settle(&leg)?;
    } else if let Some(long) = long_form(old, new) {
        let pairs = long.pairs(leg.pairs, OLD, new)?;
        let from_cells = Leg::new([long.side.clone(), Side::of(new)], &pairs, leg.are_groups);
        planner.unpivot(&leg, &long, &from_cells, [old, new])?;
        planner.regroup(&from_cells)?;
        planner.settle(&from_cells)?;
    } else {
        planner.leave(&leg)?;
        planner.regroup(&leg)?;
        planner.settle(&leg)?;
    }
    Ok(planner.steps)
}

/// Steps that put an earlier result in the place of what is shown, with no claim that one becomes the other.
pub fn jump(shown: &Grid, earlier: &Outcome, room: usize) -> Result<Vec<Step>> {
    let grid = Grid::of(&earlier.rows, 0..room)?;
    let values = |line: &provis_model::tween::Line| line.cells.iter().filter_map(|cell| cell.value.clone()).collect();
    let mut ops = vec![Op::Delete { positions: Positions::Rows((0..shown.rows().len()).collect()), unseen: true }];
    if shown.columns != grid.columns {
        ops.push(Op::Delete { positions: Positions::Columns((0..shown.columns.len()).collect()), unseen: false });
        ops.push(Op::InsertColumns(
            grid.columns.iter().enumerate().map(|(at, own)| (at, own.clone(), Vec::new())).collect(),
        ));
    }
    let caption = format!("Back to query {}, from which less changes", earlier.number + 1);
    let step = |op, more| Step { op, caption: caption.clone(), more };
    let rows = Op::InsertRows { rows: grid.rows().iter().map(values).enumerate().collect(), unseen: true };
    Ok(ops.into_iter().map(|op| step(op, 0)).chain([step(rows, grid.more)]).collect())
}

/// "1 row leaves", "12 rows leave".
fn sentence(count: usize, noun: &str, verb: &str) -> String {
    let (verb, rest) = verb.split_at(verb.find(' ').unwrap_or(verb.len()));
    format!("{} {verb}{}{rest}", counted(count, noun), if count == 1 { "s" } else { "" })
}

fn positions<T>(items: &[T], test: impl Fn(&T) -> bool) -> Vec<usize> {
    (0..items.len()).filter(|&at| test(&items[at])).collect()
}

impl Planner {
    /// Starts a leg, with these rows and columns of its old side on show.
    fn begin(&mut self, leg: &Leg, rows: impl IntoIterator<Item = usize>, columns: impl IntoIterator<Item = usize>) {
        let seat = |old| [Some(old), leg.columns.iter().find(|pair| pair[OLD] == old).map(|pair| pair[NEW])];
        (self.rows, self.columns) = (leg.seats(OLD, rows), columns.into_iter().map(seat).collect());
    }

    /// Takes a step, once the seats are as they will be after it.
    fn push(&mut self, op: Op) {
        let step = Step { op, caption: self.caption.clone(), more: self.total.saturating_sub(self.rows.len()) };
        self.grid.apply(&step);
        self.steps.push(step);
    }

    fn settle(&mut self, leg: &Leg) -> Result<()> {
        self.drop_columns(|seat| seat[NEW].is_none());
        self.change_cells(leg)?;
        self.add_columns(leg, |_| true)?;
        self.drop_columns(|seat| seat[NEW].is_none());
        self.arrive(leg)?;
        self.order_columns();
        // A change that lies wholly out of view still changes the count.
        if self.grid.more != self.total - self.rows.len() {
            self.push(Op::Deemphasize);
        }
        Ok(())
    }
}
