//! What people share about a dashboard: comments and trails, which are kept, and selections, which are not.
//!
//! The window and the server each have one [`Commons`], and a [`Companion`] for each person.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod client;
mod companion;
mod digest;
mod exchange;
mod guide;
mod peer;
mod store;
mod talk;

use std::sync::Arc;

use provis_dashboard::Replica;
use provis_model::{Error, Result};

pub use self::client::Client;
pub use self::companion::{Companion, News};
pub use self::digest::Digests;
pub use self::exchange::{Exchange, LARGEST_OFFER, Offer, Owner};
pub use self::guide::{Guide, Reading};
pub use self::store::Store;
pub use self::talk::{Change, Comment, Draft, LONGEST_COMMENT, Stop, Talk, Trail, Visits, check_name};

/// An error, with the HTTP status that tells its kind.
#[derive(Clone, Debug)]
pub struct Refusal(pub u16, pub Error);

impl Refusal {
    pub fn new(status: u16, message: impl Into<String>) -> Self {
        Self(status, Error::new(message))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(400, error)
    }
}

/// Where a discussion is kept: in a file, or on a server.
pub trait Forum: Send + Sync {
    /// It is the same one for as long as nothing changes.
    fn talk(&self) -> Result<Arc<Talk>>;
    fn visits(&self) -> Result<Arc<Visits>>;
    /// Returns when the change is safely stored, with the number of what it is about.
    fn change(&self, author: &str, change: &Change) -> Result<i64, Refusal>;
    /// Where the dashboard is, to put in front of a link.
    fn address(&self) -> Option<&str> {
        None
    }
}

/// What all the people at one dashboard have in common.
pub struct Commons {
    pub forum: Arc<dyn Forum>,
    /// Whether scented controls count the forum's visits, and not those in a person's own history.
    pub shares_visits: bool,
    pub guide: Guide,
    pub digests: Digests,
    pub exchange: Exchange,
}

impl Commons {
    /// With an `upstream` server, selections go to it and come from it.
    pub fn new(start: Replica, forum: Arc<dyn Forum>, shares_visits: bool, upstream: Option<Arc<Client>>) -> Arc<Self> {
        let (digests, guide) = (Digests::new(start.tables()), Guide::new(start));
        let commons = Arc::new(Self { forum, shares_visits, guide, digests, exchange: Exchange::default() });
        upstream.into_iter().for_each(|client| peer::start(Arc::downgrade(&commons), client));
        commons
    }
}
