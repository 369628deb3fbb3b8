//! How the marks of one picture of a view are related to those of the next.
//!
//! A group's key names its backward trace, a listed row has its id in its table, and a drill-down regroups the trace of
//! one mark. So lineage decides all of this with no index being read.

use foldhash::HashMap;
use provis_model::snapshot::ViewResult;
use provis_model::spec::Mark;
use provis_model::{Action, Result, Rows, json};

use crate::panel::Panel;

pub enum Kinship {
    /// The same marks, named by these columns of each side.
    Same([Vec<usize>; 2]),
    /// The marks of side `fine` are parts of the other's: for each of its rows that is drawn, the row of its whole.
    Parts {
        fine: usize,
        wholes: HashMap<usize, usize>,
    },
    Unrelated,
}

pub fn result(panel: &Panel) -> Option<&ViewResult> {
    panel.inputs.state.result.as_deref().ok()
}

/// For each of some rows, text that is equal just for the same mark.
pub fn identities(marks: &Rows, rows: &[usize], columns: &[usize], by_id: bool) -> Result<Vec<String>> {
    let marks = marks.reordered(rows.iter().map(|&row| row as u32).collect());
    let mut names = match marks.ids().filter(|_| by_id) {
        Some(ids) => ids.iter().map(u32::to_string).collect(),
        None => vec![String::new(); rows.len()],
    };
    for &column in columns {
        names
            .iter_mut()
            .zip(json::values(&marks.column(column)?)?)
            .for_each(|(name, value)| *name += &format!("\0{value}"));
    }
    Ok(names)
}

fn drawn_rows(panel: &Panel) -> Vec<usize> {
    panel.drawn.hits.iter().map(|hit| hit.row).collect()
}

impl Kinship {
    pub fn of(old: &Panel, new: &Panel) -> Result<Self> {
        let panels = [old, new];
        let [Some(before), Some(after)] = panels.map(result) else { return Ok(Self::Unrelated) };
        let (results, drills) = ([before, after], panels.map(|panel| &panel.inputs.state.drills));
        if drills[0] != drills[1] {
            let fine = usize::from(drills[1].len() > drills[0].len());
            let Some([Action::Drill { key, .. }, ..]) = drills[fine].strip_prefix(&drills[1 - fine][..]) else {
                return Ok(Self::Unrelated);
            };
            let is_whole = |&row: &usize| {
                results[1 - fine].key(row).is_ok_and(|own| key.iter().all(|(name, value)| own.get(name) == Some(value)))
            };
            let parts = |whole| drawn_rows(panels[fine]).into_iter().map(|part| (part, whole)).collect();
            let whole = drawn_rows(panels[1 - fine]).into_iter().find(is_whole);
            return Ok(whole.map_or(Self::Unrelated, |whole| Self::Parts { fine, wholes: parts(whole) }));
        }

        let about =
            |side: usize, at: usize| (results[side].marks.schema().field(at).name(), results[side].about.roles[at]);
        let twin =
            |&own: &usize| Some((own, *after.about.keys.iter().find(|&&other| about(0, own) == about(1, other))?));
        let shared: [Vec<usize>; 2] = before.about.keys.iter().filter_map(twin).unzip().into();
        let is_table = panels.map(|panel| panel.inputs.state.spec.mark == Mark::Table);
        let is_finer = [0, 1].map(|side| results[side].about.keys.len() > shared[side].len());
        if is_table[0] != is_table[1] || before.about.tables.first() != after.about.tables.first() {
            return Ok(Self::Unrelated);
        }
        Ok(match is_finer {
            [false, false] => Self::Same(shared),
            _ if is_finer == [true; 2] || shared[0].is_empty() || is_table[0] => Self::Unrelated,
            _ => {
                let (fine, rows) = (usize::from(is_finer[1]), panels.map(drawn_rows));
                let names = |side: usize| identities(&results[side].marks, &rows[side], &shared[side], false);
                let wholes: HashMap<_, _> = names(1 - fine)?.into_iter().zip(&rows[1 - fine]).collect();
                let parts = names(fine)?.into_iter().zip(&rows[fine]);
                Self::Parts {
                    fine,
                    wholes: parts.filter_map(|(name, &part)| Some((part, **wholes.get(&name)?))).collect(),
                }
            }
        })
    }
}
