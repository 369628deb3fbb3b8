//! The people whom the owner has let in. Only a hash of each token is kept.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use provis_model::{Error, Result, suggest};
use rusqlite::{OptionalExtension, params};

use super::{Store, all};
use crate::check_name;
use crate::digest::sha256;

impl Store {
    /// A new token for a person, in place of any that they had.
    pub fn issue(&self, name: &str) -> Result<String> {
        check_name(name)?;
        let mut secret = [0; 24];
        getrandom::fill(&mut secret).map_err(|cause| Error::new(format!("no random numbers can be had: {cause}")))?;
        let (token, time) = (URL_SAFE_NO_PAD.encode(secret), chrono::Utc::now().timestamp_millis());
        let values = params![name, sha256(token.as_bytes()), time];
        self.with(|connection| connection.execute("INSERT OR REPLACE INTO tokens VALUES (?,?,?)", values))?;
        Ok(token)
    }

    pub fn revoke(&self, name: &str) -> Result<()> {
        match self.with(|connection| connection.execute("DELETE FROM tokens WHERE name = ?", [name]))? {
            0 => Err(suggest::unknown("person", name, self.people()?)),
            _ => Ok(()),
        }
    }

    pub fn people(&self) -> Result<Vec<String>> {
        self.with(|connection| all(connection, "SELECT name FROM tokens ORDER BY name", |row| row.get(0)))
    }

    /// Whose token this is.
    pub fn holder(&self, token: &str) -> Result<Option<String>> {
        let (sql, hash) = ("SELECT name FROM tokens WHERE hash = ?", sha256(token.as_bytes()));
        self.with(|connection| connection.query_row(sql, [hash], |row| row.get(0)).optional())
    }
}
