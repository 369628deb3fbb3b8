//! One dashboard's discussion in SQLite. A change is on the disk before it is acknowledged.

mod changes;
mod tokens;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use provis_model::{Error, Result, file};
use rusqlite::types::Type;
use rusqlite::{Connection, ErrorCode, Row, TransactionBehavior};
use serde::de::DeserializeOwned;

use crate::digest::sha256;
use crate::{Change, Comment, Draft, Forum, Refusal, Talk, Trail, Visits, check_name};

/// The version of the schema that this release writes, and the newest that it reads.
const FORMAT: i64 = 1;
/// "PVDS".
const APPLICATION: i64 = 0x5056_4453;
const PATIENCE: Duration = Duration::from_secs(10);

const SCHEMA: &str = "
    CREATE TABLE revisions (talk INTEGER NOT NULL, visits INTEGER NOT NULL);
    INSERT INTO revisions VALUES (0, 0);
    CREATE TABLE comments (id INTEGER PRIMARY KEY AUTOINCREMENT, parent INTEGER, author TEXT NOT NULL,
        time INTEGER NOT NULL, edited INTEGER, deleted INTEGER NOT NULL DEFAULT 0, text TEXT NOT NULL,
        link TEXT NOT NULL, caption TEXT NOT NULL, drawings TEXT NOT NULL, note INTEGER NOT NULL, trail INTEGER);
    CREATE TABLE trails (id INTEGER PRIMARY KEY AUTOINCREMENT, author TEXT NOT NULL, time INTEGER NOT NULL,
        name TEXT NOT NULL, stops TEXT NOT NULL);
    CREATE TABLE visits (link TEXT PRIMARY KEY, count INTEGER NOT NULL);
    CREATE TABLE tokens (name TEXT PRIMARY KEY, hash TEXT NOT NULL UNIQUE, time INTEGER NOT NULL);";

pub struct Store {
    pub path: PathBuf,
    /// The file is not made until there is something to keep in it.
    connection: Mutex<Option<Connection>>,
    talk: Mutex<Arc<Talk>>,
    visits: Mutex<Arc<Visits>>,
}

/// Makes the tables in an empty file, and leaves alone any that is not a discussion which this release can read.
fn connect(path: &Path) -> rusqlite::Result<Result<Connection, String>> {
    let connection = Connection::open(path)?;
    let number = |sql: &str| connection.query_row(sql, [], |row| row.get::<_, i64>(0));
    connection.busy_timeout(PATIENCE)?;
    connection.execute_batch("BEGIN IMMEDIATE")?;
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (APPLICATION, FORMAT) => {}
        (APPLICATION, other) => return Ok(Err(format!("it is in format {other}, and this Provis reads {FORMAT}"))),
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => {
            connection.execute_batch(SCHEMA)?;
            connection.pragma_update(None, "application_id", APPLICATION)?;
            connection.pragma_update(None, "user_version", FORMAT)?;
        }
        _ => return Ok(Err("it is some other database".into())),
    }
    connection
        .execute_batch("COMMIT; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON")?;
    Ok(Ok(connection))
}

fn json<T: DeserializeOwned>(row: &Row, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(&row.get::<_, String>(column)?)
        .map_err(|cause| rusqlite::Error::FromSqlConversionFailure(column, Type::Text, cause.into()))
}

fn all<T>(connection: &Connection, sql: &str, read: fn(&Row) -> rusqlite::Result<T>) -> rusqlite::Result<Vec<T>> {
    connection.prepare(sql)?.query_map([], read)?.collect()
}

fn read_talk(connection: &Connection, revision: i64) -> rusqlite::Result<Talk> {
    let columns = "id, author, time, edited, deleted, text, link, parent, drawings, note, trail, caption";
    let comments = all(connection, &format!("SELECT {columns} FROM comments ORDER BY id"), |row| {
        let (text, link, parent, drawings) = (row.get(5)?, row.get(6)?, row.get(7)?, json(row, 8)?);
        let said =
            Draft { text, link, parent, drawings, note: row.get(9)?, trail: row.get(10)?, caption: row.get(11)? };
        Ok(Comment {
            id: row.get(0)?,
            author: row.get(1)?,
            time: row.get(2)?,
            edited: row.get(3)?,
            deleted: row.get(4)?,
            said,
        })
    })?;
    let trails = all(connection, "SELECT id, author, time, name, stops FROM trails ORDER BY id", |row| {
        Ok(Trail { id: row.get(0)?, author: row.get(1)?, time: row.get(2)?, name: row.get(3)?, stops: json(row, 4)? })
    })?;
    Ok(Talk { revision, comments, trails })
}

impl Store {
    pub fn at(path: PathBuf) -> Self {
        Self { path, connection: Mutex::default(), talk: Mutex::default(), visits: Mutex::default() }
    }

    /// The usual file for the dashboard that goes by this name in the history.
    pub fn usual_path(name: &str) -> Option<PathBuf> {
        let stem = Path::new(name).file_stem()?.to_string_lossy().replace(|c: char| !c.is_alphanumeric(), "-");
        let file = format!("{}-{}.sqlite", &stem[..stem.floor_char_boundary(40)], &sha256(name.as_bytes())[..12]);
        Some(file::data_folder()?.join("discussions").join(file))
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        let error = Error::new(format!("the discussion cannot be used: {cause}"));
        error.help("name another file with --discussion").in_file(self.path.display())
    }

    /// Does some work, in a file that is made if need be.
    fn with<T>(&self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        let (mut held, start) = (self.connection.lock(), Instant::now());
        loop {
            if let Some(connection) = held.as_mut() {
                return work(connection).map_err(|cause| self.failed(cause));
            }
            file::make_folder(file::folder_of(&self.path))?;
            *held = match connect(&self.path) {
                // SQLite does not wait its turn to change the kind of journal.
                Err(busy)
                    if busy.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) && start.elapsed() < PATIENCE =>
                {
                    None
                }
                opened => Some(opened.map_err(|cause| self.failed(cause))?.map_err(|cause| self.failed(cause))?),
            };
        }
    }

    /// Reads something again if its revision is not the one `held`.
    fn fresh<T>(
        &self,
        column: &str,
        held: &Mutex<Arc<T>>,
        revision_of: fn(&T) -> i64,
        read: fn(&Connection, i64) -> rusqlite::Result<T>,
    ) -> Result<Arc<T>> {
        let mut held = held.lock();
        if self.path.exists() {
            self.with(|connection| {
                let moment = connection.transaction()?;
                let revision = moment.query_row(&format!("SELECT {column} FROM revisions"), [], |row| row.get(0))?;
                if revision != revision_of(&held) {
                    *held = Arc::new(read(&moment, revision)?);
                }
                Ok(())
            })?;
        }
        Ok(held.clone())
    }

    /// Makes the file, so that any trouble with it shows at once.
    pub fn create(&self) -> Result<()> {
        self.with(|_| Ok(()))
    }
}

impl Forum for Store {
    fn talk(&self) -> Result<Arc<Talk>> {
        self.fresh("talk", &self.talk, |own| own.revision, read_talk)
    }

    fn visits(&self) -> Result<Arc<Visits>> {
        self.fresh(
            "visits",
            &self.visits,
            |own| own.revision,
            |connection, revision| {
                let counts = all(connection, "SELECT link, count FROM visits", |row| Ok((row.get(0)?, row.get(1)?)))?;
                Ok(Visits { revision, counts })
            },
        )
    }

    fn change(&self, author: &str, change: &Change) -> Result<i64, Refusal> {
        if !matches!(change, Change::Visit(_)) {
            check_name(author)
                .map_err(|error| error.context("the author, whom a program names in the header Provis-Name"))?;
        }
        change.check()?;
        let stored = self.with(|connection| {
            let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            match changes::apply(&transaction, author, change)? {
                Ok(id) => transaction.commit().map(|()| Ok(id)),
                refused => Ok(refused),
            }
        });
        stored.map_err(|error| Refusal(500, error))?
    }
}
