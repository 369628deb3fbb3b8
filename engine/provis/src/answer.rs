use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use provis_dashboard::{Sought, SoughtRows};
use provis_model::finding::{Details, Finding};

use crate::Result;
use crate::error::Public;

/// Stops [`crate::Dashboard::ask`], from any thread. Its clones are the same one.
#[derive(Clone, Default)]
pub struct Cancel(pub(crate) provis_lineage::Cancel);

impl Cancel {
    /// Whatever it has been given to ends soon, with an error.
    pub fn cancel(&self) {
        self.0.set(true);
    }
}

/// What a view says when it is asked something. The lists of other questions are empty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Answer {
    /// The answer in a sentence or two.
    pub summary: String,
    /// For `explain`: those that can be believed, the best first.
    pub explanations: Vec<Explanation>,
    /// For `why_not`.
    pub blockers: Vec<Blocker>,
    /// For `link_by_example`: the links that give the example.
    pub links: Vec<Link>,
    /// For `find_dashboards`: those that use most of the rows first.
    pub views: Vec<FoundView>,
    /// All of it, as `provis play` prints it.
    pub json: String,
}

/// Rows whose removal corrects the odd marks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// In SQL, on the rows that the view groups.
    pub condition: String,
    /// How many of the odd marks' rows it keeps.
    pub rows: u64,
    /// The mean value of the odd marks.
    pub before: f64,
    /// The same without those rows.
    pub after: f64,
}

/// A part of a view's query, or a selection, that keeps rows from a mark.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blocker {
    /// In SQL.
    pub clause: String,
    /// The rows that it removed.
    pub rows: RecordBatch,
    /// What to put in its place, the smallest change first.
    pub loosenings: Vec<String>,
}

/// A way to link a view.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// `filter` or `highlight`.
    pub kind: String,
    /// The table that selections reach the view by.
    pub through: String,
    /// The dashboard's text with this link written in.
    pub toml: String,
}

/// A view that reads a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FoundView {
    /// Its dashboard.
    pub file: PathBuf,
    /// Its name there.
    pub view: String,
    /// How much of the sought rows stands behind its marks, from 0 to 1.
    pub share: f64,
}

impl Answer {
    pub(crate) fn of(finding: Finding) -> Result<Self> {
        let mut answer =
            Self { json: finding.to_json().public()?.to_string(), summary: finding.summary, ..Self::default() };
        match finding.details {
            Details::Explanations(all, _) => {
                for own in all.into_iter().filter(|own| own.is_confident) {
                    answer.explanations.push(Explanation {
                        condition: own.sql,
                        rows: own.rows,
                        before: own.odd[0],
                        after: own.odd[1],
                    });
                }
            }
            Details::Blockers(all) => {
                for own in all {
                    let loosenings = own.loosenings.into_iter().map(|own| own.sql).collect();
                    answer.blockers.push(Blocker {
                        clause: own.sql,
                        rows: own.removed.to_batch().public()?,
                        loosenings,
                    });
                }
            }
            Details::Links(all) => {
                let exact = all.into_iter().filter(|own| own.is_exact());
                answer.links = exact
                    .map(|own| Link { kind: own.link.to_string(), through: own.through, toml: own.text })
                    .collect();
            }
            Details::Views(all, _) => {
                answer.views = all
                    .into_iter()
                    .map(|own| FoundView { file: own.file, view: own.view.spec.name.value.clone(), share: own.share })
                    .collect();
            }
            Details::Without(_) => {}
        }
        Ok(answer)
    }
}

/// Searches a folder of dashboards for the views that read a table, given by its name or its file, or one column of it.
/// They are ranked by how many they use of the rows that a condition in SQL keeps.
pub fn find(folder: impl AsRef<Path>, table: &str, column: Option<&str>, condition: Option<&str>) -> Result<Answer> {
    let sought =
        Sought { rows: SoughtRows::Named(table.into(), condition.map(Into::into)), column: column.map(Into::into) };
    Answer::of(sought.search(folder.as_ref(), &Default::default(), &Default::default()).public()?)
}
