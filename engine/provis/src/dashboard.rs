use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::RecordBatch;
use provis_dashboard::{Options, TableInput};
use provis_model::snapshot::{ViewResult, ViewState};
use provis_model::spec::{Placed, Spec};
use provis_model::{Rows, suggest};

use crate::error::Public;
use crate::{Answer, Cancel, Event, Result};

/// A dashboard that is not yet open, so that tables can be given to it.
#[derive(Debug)]
pub struct Builder {
    spec: provis_model::Result<Spec>,
    options: Options,
}

/// The table that some batches make. The first gives the columns.
pub(crate) fn arrow_table(
    name: &str,
    batches: impl IntoIterator<Item = RecordBatch>,
) -> provis_model::Result<TableInput> {
    let batches: Vec<RecordBatch> = batches.into_iter().collect();
    let no_columns =
        || provis_model::Error::new(format!("table `{name}` has no batches")).help("give one, even if it has no rows");
    Ok(TableInput::Arrow(batches.first().ok_or_else(no_columns)?.schema(), batches))
}

impl Builder {
    /// From a dashboard file. Its tables' paths are relative to it.
    pub fn from_file(path: impl AsRef<Path>) -> Self {
        Self { spec: Spec::read(path.as_ref()), options: Options::default() }
    }

    /// From the text of a dashboard file. Its tables' paths are relative to the current folder.
    pub fn from_toml(text: &str) -> Self {
        Self { spec: Spec::parse("dashboard", text, Path::new("")), options: Options::default() }
    }

    /// Adds a table, or replaces the dashboard's table of this name. There must be at least one batch.
    #[must_use]
    pub fn table(mut self, name: &str, batches: impl IntoIterator<Item = RecordBatch>) -> Self {
        match arrow_table(name, batches) {
            Ok(table) => self.options.tables.push((name.to_owned(), table)),
            Err(error) => self.spec = self.spec.and(Err(error)),
        }
        self
    }

    /// Like [`Self::table`], from a file.
    #[must_use]
    pub fn table_file(mut self, name: &str, path: impl Into<PathBuf>) -> Self {
        self.options.tables.push((name.to_owned(), path.into().into()));
        self
    }

    /// Loads the tables and runs every view. It fails if any table, query or view does.
    pub fn open(self) -> Result<Dashboard> {
        let spec = self.spec.public()?;
        let inner = provis_dashboard::Dashboard::open(&spec, &self.options).public()?;
        inner.check().public()?;
        let notes = self.options.progress.take_notes().iter().map(ToString::to_string).collect();
        Ok(Dashboard { inner, notes, names: spec.views.iter().map(|view| view.name.value.clone()).collect() })
    }
}

/// Linked views and their selections.
pub struct Dashboard {
    inner: provis_dashboard::Dashboard,
    names: Vec<String>,
    notes: Vec<String>,
}

/// What an event gives besides the views.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply {
    /// After a hover on a mark, its tooltip.
    pub tooltip: Option<RecordBatch>,
    /// After `show_rows`, each table's name and its rows behind the mark.
    pub source_rows: Vec<(String, RecordBatch)>,
    /// After `find`, the number and the caption of each state of the history that was found.
    pub found: Vec<(u64, String)>,
    /// After an event that asks a view something.
    pub answer: Option<Answer>,
}

impl Dashboard {
    /// Opens a dashboard file. [`Builder`] can give it other tables first.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Builder::from_file(path).open()
    }

    /// Applies an event, and returns once every view is up to date. An event that is refused changes nothing.
    pub fn apply(&mut self, event: &Event) -> Result<Reply> {
        let reply = self.inner.apply(&event.0).public()?;
        let source_rows =
            reply.source_rows.into_iter().flatten().map(|(name, rows)| Ok((name, rows.to_batch().public()?)));
        Ok(Reply {
            tooltip: reply.tooltip.as_ref().map(Rows::to_batch).transpose().public()?,
            source_rows: source_rows.collect::<Result<_>>()?,
            answer: reply.finding.map(Answer::of).transpose()?,
            found: reply.found.iter().flatten().map(|own| (own.item.id, own.item.caption.to_string())).collect(),
        })
    }

    /// Answers an `explain`, `without`, `why_not`, `link_by_example` or `find_dashboards` event, unless it is cancelled first.
    pub fn ask(&self, question: &Event, cancel: &Cancel) -> Result<Answer> {
        let provis_model::Action::Ask { view, inquiry } = &question.0.action else {
            return Err(provis_model::Error::new("this event asks nothing").help("give it to `apply`")).public();
        };
        Answer::of(self.inner.ask(view, inquiry, &cancel.0).public()?)
    }

    /// What had to be assumed in reading the tables' files, such as an encoding.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The views' names, in the order of the file.
    pub fn view_names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    fn state(&self, view: &str) -> Result<ViewState> {
        let snapshot = self.inner.snapshot();
        let unknown = || suggest::unknown("view", view, snapshot.states().map(|own| &*own.spec.name));
        snapshot.state(view).cloned().ok_or_else(unknown).public()
    }

    fn result(&self, view: &str) -> Result<Arc<ViewResult>> {
        self.state(view)?.result.public()
    }

    /// The rows of a view or a layer under the current selections.
    pub fn view(&self, view: &str) -> Result<RecordBatch> {
        self.result(view)?.rows().to_batch().public()
    }

    /// The rows of a view with nothing selected, and in a `what_if`, over the data as it is.
    pub fn original(&self, view: &str) -> Result<RecordBatch> {
        self.result(view)?.original().rows().to_batch().public()
    }

    /// The positions of the lit marks among a view's rows, if it highlights and a selection reaches it.
    pub fn highlighted(&self, view: &str) -> Result<Option<Vec<usize>>> {
        Ok(self.result(view)?.highlight.as_ref().map(|highlight| highlight.positions()))
    }

    /// The selection on a view or a control as a sentence, and as SQL if it is a condition on the view's rows.
    pub fn selection(&self, view: &str) -> Result<Option<(String, Option<String>)>> {
        Ok(self.state(view)?.wording.map(|wording| (wording.sentence().to_owned(), wording.sql())))
    }

    /// Runs a query over the dashboard's tables and named queries. It may trace from `selected` and `hovered`.
    pub fn query(&self, sql: &str) -> Result<RecordBatch> {
        self.inner.query(&Placed::alone("query", sql)).and_then(|rows| rows.to_batch()).public()
    }
}
