//! Who may make each change to a discussion, and what it does to the tables.

use rusqlite::{Connection, OptionalExtension, Result, params};
use serde_json::json;

use crate::{Change, Draft, Refusal};

const MOST_COMMENTS: i64 = 10_000;
const MOST_TRAILS: i64 = 1000;
const MOST_VISITED: i64 = 2000;
const LARGEST_FILE: i64 = 64 << 20;

type Outcome = Result<std::result::Result<i64, Refusal>>;

fn number(connection: &Connection, sql: &str) -> Result<i64> {
    connection.query_row(sql, [], |row| row.get(0))
}

/// Why there is no room for another comment or trail.
fn lack_of_room(connection: &Connection, table: &str, most: i64) -> Result<Option<Refusal>> {
    let pages = number(connection, "PRAGMA page_count")? - number(connection, "PRAGMA freelist_count")?;
    let is_full = number(connection, &format!("SELECT count(*) FROM {table}"))? >= most
        || pages * number(connection, "PRAGMA page_size")? >= LARGEST_FILE;
    let limit = format!("the discussion is full, at {most} {table} or {} MiB: delete some", LARGEST_FILE >> 20);
    Ok(is_full.then(|| Refusal::new(409, limit)))
}

/// Why someone may not change a comment or a trail.
fn lack_of_right(connection: &Connection, noun: &str, id: i64, author: &str) -> Result<Option<Refusal>> {
    let sql = format!("SELECT author FROM {noun}s WHERE id = ? AND author <> ''");
    Ok(match connection.query_row(&sql, [id], |row| row.get::<_, String>(0)).optional()? {
        None => Some(Refusal::new(404, format!("there is no {noun} {id}"))),
        Some(own) => (own != author).then(|| Refusal::new(403, format!("only its author may change {noun} {id}"))),
    })
}

fn post(connection: &Connection, author: &str, time: i64, draft: &Draft) -> Outcome {
    let Draft { text, link, parent, drawings, note, trail, caption } = draft;
    let find = |sql: &str, id: &Option<i64>| connection.query_row(sql, [id], |row| row.get::<_, i64>(0)).optional();
    let thread = find("SELECT coalesce(parent, id) FROM comments WHERE id = ?", parent)?;
    if thread.is_some() != parent.is_some() || find("SELECT id FROM trails WHERE id = ?", trail)? != *trail {
        return Ok(Err(Refusal::new(404, "the comment or the trail that this refers to is gone")));
    }
    connection.execute(
        "INSERT INTO comments (parent, author, time, text, link, caption, drawings, note, trail) VALUES (?,?,?,?,?,?,?,?,?)",
        params![thread, author, time, text, link, caption, serde_json::to_string(drawings).unwrap_or_default(), note, trail],
    )?;
    Ok(Ok(connection.last_insert_rowid()))
}

pub fn apply(connection: &Connection, author: &str, change: &Change) -> Outcome {
    let refusal = match change {
        Change::Post(_) => lack_of_room(connection, "comments", MOST_COMMENTS)?,
        Change::AddTrail(..) => lack_of_room(connection, "trails", MOST_TRAILS)?,
        Change::Edit(id, _) | Change::Delete(id) => lack_of_right(connection, "comment", *id, author)?,
        Change::DeleteTrail(id) => lack_of_right(connection, "trail", *id, author)?,
        Change::Visit(_) => None,
    };
    if let Some(refusal) = refusal {
        return Ok(Err(refusal));
    }
    let (time, part) =
        (chrono::Utc::now().timestamp_millis(), if let Change::Visit(_) = change { "visits" } else { "talk" });
    connection.execute(&format!("UPDATE revisions SET {part} = {part} + 1"), [])?;
    Ok(Ok(match change {
        Change::Post(draft) => return post(connection, author, time, draft),
        Change::Edit(id, text) => {
            connection.execute("UPDATE comments SET text = ?, edited = ? WHERE id = ?", params![text, time, id])?;
            *id
        }
        Change::Delete(id) => {
            let blank = "deleted = 1, author = '', text = '', drawings = '[]', note = 0, trail = NULL";
            connection.execute(&format!("UPDATE comments SET {blank} WHERE id = ?"), [id])?;
            let parents = "SELECT parent FROM comments WHERE parent IS NOT NULL AND NOT deleted";
            connection.execute(&format!("DELETE FROM comments WHERE deleted AND id NOT IN ({parents})"), [])?;
            *id
        }
        Change::AddTrail(name, stops) => {
            let values = params![author, time, name, json!(stops).to_string()];
            connection.execute("INSERT INTO trails (author, time, name, stops) VALUES (?,?,?,?)", values)?;
            connection.last_insert_rowid()
        }
        Change::DeleteTrail(id) => {
            connection.execute("UPDATE comments SET trail = NULL WHERE trail = ?", [id])?;
            connection.execute("DELETE FROM trails WHERE id = ?", [id])?;
            *id
        }
        Change::Visit(link) => {
            connection
                .execute("INSERT INTO visits VALUES (?, 1) ON CONFLICT DO UPDATE SET count = count + 1", [link])?;
            let rarest = "SELECT link FROM visits ORDER BY count DESC, rowid DESC LIMIT -1 OFFSET ?";
            connection.execute(&format!("DELETE FROM visits WHERE link IN ({rarest})"), [MOST_VISITED])?;
            0
        }
    }))
}
