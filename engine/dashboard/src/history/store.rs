//! The history in SQLite. Each gesture is one transaction, so a kill loses none, and windows take turns.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_model::{Error, Result, Value, file};
use rusqlite::{Connection, ErrorCode, Row, params};

use super::encoding;
use super::tree::{Change, Item, Logged, MOST_LOGGED, Record, START, Tree};

/// The version of the schema that this release writes, and the newest that it reads.
const FORMAT: i64 = 1;
/// "PVHS".
const APPLICATION: i64 = 0x5056_4853;
/// How long another window may keep this one waiting.
const PATIENCE: Duration = Duration::from_secs(10);

const SCHEMA: &str = "
    CREATE TABLE dashboards (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
        revision INTEGER NOT NULL DEFAULT 0, next_state INTEGER NOT NULL DEFAULT 1);
    CREATE TABLE texts (id INTEGER PRIMARY KEY, dashboard INTEGER NOT NULL, text TEXT NOT NULL);
    CREATE TABLE states (dashboard INTEGER NOT NULL, id INTEGER NOT NULL, parent INTEGER NOT NULL, depth INTEGER NOT NULL,
        time INTEGER NOT NULL, caption TEXT NOT NULL, joins INTEGER NOT NULL, undone INTEGER NOT NULL,
        bookmarked INTEGER NOT NULL, note TEXT NOT NULL, state TEXT NOT NULL, PRIMARY KEY (dashboard, id));
    CREATE TABLE events (dashboard INTEGER NOT NULL, number INTEGER NOT NULL, time INTEGER NOT NULL, event TEXT NOT NULL,
        caption TEXT NOT NULL, state INTEGER NOT NULL, depth INTEGER NOT NULL, parts TEXT NOT NULL,
        PRIMARY KEY (dashboard, number));";

pub struct Store {
    connection: Connection,
    path: PathBuf,
    dashboard: i64,
    /// That of the dashboard's history, as this window has it.
    revision: Option<i64>,
    /// The texts of the dashboard that selections were made on.
    texts: HashMap<i64, Arc<str>>,
}

fn failed(path: &Path, cause: impl std::fmt::Display) -> Error {
    let help = "move the file away, name another with --history, or do without by --no-history";
    Error::new(format!("the history cannot be used: {cause}")).help(help).in_file(path.display())
}

/// Makes the tables in an empty file, and leaves alone any that is not a history which this release can read.
fn prepare(connection: &Connection, name: &str) -> rusqlite::Result<Result<i64, String>> {
    let number = |sql: &str| connection.query_row(sql, [], |row| row.get::<_, i64>(0));
    connection.execute_batch("BEGIN IMMEDIATE")?;
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => connection.execute_batch(&format!(
            "{SCHEMA} PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {FORMAT};"
        ))?,
        (APPLICATION, FORMAT) => {}
        (APPLICATION, format) => {
            return Ok(Err(format!("it is in format {format}, and this Provis reads format {FORMAT}")));
        }
        _ => return Ok(Err("it is some other database".into())),
    }
    connection.execute("INSERT OR IGNORE INTO dashboards (name) VALUES (?)", [name])?;
    let id = connection.query_row("SELECT id FROM dashboards WHERE name = ?", [name], |row| row.get(0))?;
    connection
        .execute_batch("COMMIT; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON")?;
    Ok(Ok(id))
}

fn damaged(what: &str) -> rusqlite::Error {
    rusqlite::Error::ToSqlConversionFailure(format!("{what} is damaged").into())
}

fn json(row: &Row, column: &str) -> rusqlite::Result<Value> {
    Ok(serde_json::from_str(&row.get::<_, String>(column)?).unwrap_or_default())
}

fn whole(row: &Row, column: &str) -> rusqlite::Result<u64> {
    u64::try_from(row.get::<_, i64>(column)?).map_err(|_| damaged(column))
}

impl Store {
    pub fn open(path: &Path, name: &str) -> Result<Self> {
        file::make_folder(file::folder_of(path))?;
        let start = Instant::now();
        loop {
            let opened = Connection::open(path).and_then(|connection| {
                connection.busy_timeout(PATIENCE)?;
                Ok((prepare(&connection, name)?, connection))
            });
            match opened {
                Ok((dashboard, connection)) => {
                    let dashboard = dashboard.map_err(|cause| failed(path, cause))?;
                    return Ok(Self {
                        connection,
                        path: path.into(),
                        dashboard,
                        revision: None,
                        texts: HashMap::new(),
                    });
                }
                // Going over to a write-ahead log does not wait its turn.
                Err(cause)
                    if cause.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) && start.elapsed() < PATIENCE =>
                {
                    std::thread::sleep(Duration::from_millis(10));
                }
                Err(cause) => return Err(failed(path, cause)),
            }
        }
    }

    /// Reads the history again if another window has changed it, and returns whether one has.
    pub fn catch_up(&mut self, record: &mut Record) -> Result<bool> {
        let read = self.connection.execute_batch("BEGIN").and_then(|()| self.read(record));
        self.connection.execute_batch("COMMIT").and(read).map_err(|cause| failed(&self.path, cause))
    }

    /// Takes this window's turn, with the history as it then is.
    pub fn begin(&mut self, record: &mut Record) -> Result<()> {
        let begun = self.connection.execute_batch("BEGIN IMMEDIATE").and_then(|()| self.read(record));
        begun.map(drop).map_err(|cause| failed(&self.path, cause))
    }

    fn all<T>(&self, table: &str, read: impl Fn(&Row) -> rusqlite::Result<T>) -> rusqlite::Result<Vec<T>> {
        let mut query = self.connection.prepare(&format!("SELECT * FROM {table} WHERE dashboard = ? ORDER BY 1, 2"))?;
        query.query_map([self.dashboard], read)?.collect()
    }

    fn read(&mut self, record: &mut Record) -> rusqlite::Result<bool> {
        let sql = "SELECT revision, next_state FROM dashboards WHERE id = ?";
        let (revision, next_id) =
            self.connection.query_row(sql, [self.dashboard], |row| Ok((row.get(0)?, whole(row, "next_state")?)))?;
        if self.revision == Some(revision) {
            return Ok(false);
        }
        for (id, text) in self.all("texts", |row| Ok((row.get("id")?, row.get::<_, String>("text")?)))? {
            self.texts.entry(id).or_insert_with(|| text.into());
        }
        let items = self.all("states", |row| {
            let (id, parent) = (whole(row, "id")?, whole(row, "parent")?);
            let state = encoding::to_state(&json(row, "state")?, |text| self.texts.get(&text).cloned());
            let state = state.filter(|_| parent < id.max(1)).ok_or_else(|| damaged(&format!("state {id}")))?;
            // What is known of a state, such as its picture, goes by the very value.
            let state =
                record.items.get(&id).filter(|known| known.state == state).map_or(state, |known| known.state.clone());
            Ok(Arc::new(Item {
                id,
                parent,
                depth: row.get("depth")?,
                time: row.get("time")?,
                caption: row.get::<_, String>("caption")?.into(),
                joins: row.get("joins")?,
                is_undone: row.get("undone")?,
                is_bookmarked: row.get("bookmarked")?,
                note: row.get("note")?,
                state,
            }))
        })?;
        let log = self.all("events", |row| {
            let number = whole(row, "number")?;
            let read = encoding::to_action(&json(row, "event")?).zip(encoding::to_parts(&json(row, "parts")?));
            let (action, parts) = read.ok_or_else(|| damaged(&format!("event {number}")))?;
            let (time, caption) = (row.get("time")?, row.get::<_, String>("caption")?.into());
            Ok(Arc::new(Logged {
                number,
                time,
                action,
                caption,
                state: whole(row, "state")?,
                depth: row.get("depth")?,
                parts,
            }))
        })?;
        record.items.retain(|id, _| *id == START);
        record.items.extend(items.into_iter().map(|item| (item.id, item)));
        (record.log, record.next_id, self.revision) = (log.into(), next_id, Some(revision));
        Ok(true)
    }

    fn number_of(&mut self, text: &Arc<str>) -> Result<i64> {
        if let Some((id, _)) = self.texts.iter().find(|(_, known)| *known == text) {
            return Ok(*id);
        }
        self.run("INSERT INTO texts (dashboard, text) VALUES (?, ?)", params![self.dashboard, &**text])?;
        self.texts.insert(self.connection.last_insert_rowid(), text.clone());
        Ok(self.connection.last_insert_rowid())
    }

    fn run(&self, sql: &str, values: impl rusqlite::Params) -> Result<()> {
        self.connection.execute(sql, values).map(drop).map_err(|cause| failed(&self.path, cause))
    }

    /// Writes the tree's changes, and ends this window's turn.
    pub fn commit(&mut self, tree: &Tree) -> Result<()> {
        let dashboard = self.dashboard;
        for change in &tree.changes {
            match change {
                Change::Put(item) => {
                    let Item { id, parent, depth, time, caption, joins, is_undone, is_bookmarked, note, state } =
                        &**item;
                    let (id, parent) = (*id as i64, *parent as i64);
                    let state = encoding::of_state(state, |text| self.number_of(text))?.to_string();
                    self.run(
                        "REPLACE INTO states VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                        params![
                            dashboard,
                            id,
                            parent,
                            depth,
                            time,
                            &**caption,
                            joins,
                            is_undone,
                            is_bookmarked,
                            note,
                            state
                        ],
                    )?;
                }
                Change::Remove(id) => {
                    self.run("DELETE FROM states WHERE dashboard = ? AND id = ?", [dashboard, *id as i64])?
                }
                Change::Log(logged) => {
                    let Logged { number, time, action, caption, state, depth, parts } = &**logged;
                    let (number, event, parts) =
                        (*number as i64, action.to_json().to_string(), encoding::of_parts(parts).to_string());
                    self.run(
                        "REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                        params![dashboard, number, time, event, &**caption, *state as i64, depth, parts],
                    )?;
                    self.run(
                        "DELETE FROM events WHERE dashboard = ? AND number <= ?",
                        [dashboard, number - MOST_LOGGED as i64],
                    )?;
                }
            }
        }
        let revision = self.revision.unwrap_or(0) + 1;
        let values = [revision, tree.record.next_id as i64, dashboard];
        self.run("UPDATE dashboards SET revision = ?, next_state = ? WHERE id = ?", values)?;
        self.revision = Some(revision);
        self.run("COMMIT", [])
    }
}
