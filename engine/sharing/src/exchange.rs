//! The selections that programs and people have published, for others to follow.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use provis_dashboard::{Subset, rows_with_keys};
use provis_model::{Error, Key, Result, Value};
use roaring::RoaringBitmap;
use serde::Deserialize;
use serde_json::json;

use crate::{Commons, Refusal, check_name};

/// In bytes, as a message on a socket.
pub const LARGEST_OFFER: usize = 32 << 20;
const MOST_OFFERS: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Owner {
    /// One that stays until it is withdrawn, by its name.
    Named(String),
    /// A person at this dashboard.
    Person(u64),
    /// A program that is connected to this server.
    Socket(u64),
    /// The server that this one follows.
    Upstream,
}

impl Owner {
    pub fn fresh(kind: fn(u64) -> Self) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        kind(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// A published selection.
pub struct Offer {
    pub name: String,
    pub author: String,
    pub label: String,
    pub subset: Subset,
    pub digest: String,
    /// The condition or the keys, if it was given by either.
    pub condition: Option<String>,
    pub keys: Option<Vec<Key>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Wire {
    name: String,
    author: String,
    label: String,
    table: String,
    digest: String,
    #[serde(rename = "where")]
    condition: Option<String>,
    keys: Option<Vec<Key>>,
    positions: Option<String>,
}

impl Offer {
    /// Nothing if it is on a table that this dashboard lacks. Without an `author`, it is taken at its word.
    pub fn from_json(value: &Value, author: Option<&str>, commons: &Commons) -> Result<Option<Self>, Refusal> {
        let wire = Wire::deserialize(value).map_err(|cause| Error::new(format!("not a selection: {cause}")))?;
        let Wire { name, label, condition, keys, .. } = wire;
        check_name(&name).map_err(|error| error.context("the selection's `name`"))?;
        if wire.digest.is_empty() {
            return Err(Error::new("the selection has no `digest`").help("give that of your copy of the table").into());
        }
        let Some(table) = commons.digests.find(&wire.table, &wire.digest)? else { return Ok(None) };
        let rows = match (&wire.positions, &condition, &keys) {
            (Some(text), ..) => {
                let rows =
                    STANDARD.decode(text).ok().and_then(|bytes| RoaringBitmap::deserialize_from(&bytes[..]).ok());
                let rows = rows.filter(|rows| rows.max().is_none_or(|last| (last as usize) < table.len()));
                rows.ok_or_else(|| Error::new("`positions` is not a roaring bitmap of the table's rows, in base64"))?
            }
            (None, Some(sql), None) => commons.guide.start.rows_where(&table, sql)?,
            (None, None, Some(keys)) => rows_with_keys(&table, keys)?,
            _ => return Err(Error::new("a selection needs one of `where`, `keys` and `positions`").into()),
        };
        let label = Some(label).filter(|own| !own.is_empty()).or(condition.clone()).unwrap_or_default();
        let (author, label) = (author.map_or(wire.author, str::to_owned), label.chars().take(300).collect());
        Ok(Some(Self {
            name,
            author,
            label,
            subset: Subset { table, rows: Arc::new(rows) },
            digest: wire.digest,
            condition,
            keys,
        }))
    }

    /// Those in a message that this dashboard has the tables for.
    pub fn all_in(message: &Value, author: Option<&str>, commons: &Commons) -> Result<Vec<Self>, Refusal> {
        let form = || Error::new(format!(r#"write {{"selections": […]}}, with at most {MOST_OFFERS}"#));
        let all = message["selections"].as_array().filter(|all| all.len() <= MOST_OFFERS).ok_or_else(form)?;
        all.iter().filter_map(|own| Self::from_json(own, author, commons).transpose()).collect()
    }

    pub fn to_json(&self, with_positions: bool) -> Value {
        let Self { name, author, label, subset: Subset { table, rows }, digest, condition, keys } = self;
        let mut bytes = Vec::new();
        let positions = (with_positions && rows.serialize_into(&mut bytes).is_ok()).then(|| STANDARD.encode(bytes));
        let mut value = json!({
            "name": name, "author": author, "label": label, "table": table.name(), "digest": digest,
            "rows": rows.len(), "where": condition, "keys": keys, "positions": positions,
        });
        value.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, own| !own.is_null()));
        value
    }

    pub fn message(all: &[Arc<Self>], with_positions: bool) -> Value {
        json!({"selections": Value::from_iter(all.iter().map(|own| own.to_json(with_positions)))})
    }
}

#[derive(Default)]
pub struct Exchange {
    offers: Mutex<BTreeMap<Owner, Vec<Arc<Offer>>>>,
    /// Why the upstream server's selections cannot be had.
    pub(crate) fault: Mutex<Option<Error>>,
}

impl Exchange {
    /// Replaces all that an owner has published.
    pub fn set(&self, owner: &Owner, new: Vec<Offer>) -> Result<(), Refusal> {
        let mut offers = self.offers.lock();
        let others: usize = offers.iter().filter(|(own, _)| *own != owner).map(|(_, all)| all.len()).sum();
        if new.is_empty() {
            offers.remove(owner);
        } else if others + new.len() > MOST_OFFERS {
            return Err(Refusal::new(409, format!("at most {MOST_OFFERS} selections can be published at once")));
        } else {
            offers.insert(owner.clone(), new.into_iter().map(Arc::new).collect());
        }
        Ok(())
    }

    pub fn withdraw(&self, owner: &Owner) {
        self.offers.lock().remove(owner);
    }

    pub fn of(&self, is_wanted: impl Fn(&Owner) -> bool) -> Vec<Arc<Offer>> {
        self.offers.lock().iter().filter(|(owner, _)| is_wanted(owner)).flat_map(|(_, all)| all.clone()).collect()
    }

    /// Brings a copy of [`Self::of`] up to date, and returns it if it has changed.
    pub fn news<'a>(
        &self,
        known: &'a mut Option<Vec<Arc<Offer>>>,
        is_wanted: impl Fn(&Owner) -> bool,
    ) -> Option<&'a [Arc<Offer>]> {
        let now = self.of(is_wanted);
        let is_same = known.as_ref().is_some_and(|old| old.iter().map(Arc::as_ptr).eq(now.iter().map(Arc::as_ptr)));
        (!is_same).then(|| &known.insert(now)[..])
    }

    pub fn fault(&self) -> Option<Error> {
        self.fault.lock().clone()
    }
}
