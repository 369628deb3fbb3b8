//! Finds the comments that belong to a state, by the rows that it selects and not by how they were selected.
//!
//! Nothing of this is stored. A comment keeps only its link, so it follows its rows into new data.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;
use provis_dashboard::{Replica, Subset};
use provis_model::link::Link;
use provis_model::{Key, Result};
use provis_scene::Pin;
use sha2::{Digest, Sha256};

use crate::{Comment, Talk};

const MOST_RELATED: usize = 20;
const MOST_PINS: usize = 12;
/// The most bytes of rows that are kept. Comments past that are found by their own state alone.
const ROOM: usize = 256 << 20;
const MOST_PLACINGS: usize = 500;

/// What a state comes to.
struct Spot {
    key: Vec<u8>,
    selected: Vec<Subset>,
}

type Spots = HashMap<String, Option<Arc<Spot>>>;

/// For each view, the marks that a note's rows feed.
type Placing = Arc<Vec<(String, Vec<Key>)>>;

pub struct Guide {
    pub start: Replica,
    /// By link, with their bytes. A state that can no longer be had has no spot.
    spots: Mutex<(Spots, usize)>,
    /// By a note's link, and the settings of the views.
    placings: Mutex<HashMap<[String; 2], Placing>>,
}

/// The discussion as it is seen from one state.
#[derive(Clone, Default)]
pub struct Reading {
    pub talk: Arc<Talk>,
    pub summary: String,
    pub has_selection: bool,
    /// The comments on an equivalent state, and their threads, the oldest first.
    pub exact: Vec<i64>,
    pub here: Vec<i64>,
    /// Other threads, with the share of the rows in either selection that are in both.
    pub related: Vec<(i64, f64)>,
    pub pins: Vec<Arc<Pin>>,
}

impl Spot {
    fn of(replica: &Replica) -> Result<Self> {
        let (selected, mut hash) = (replica.selected()?, Sha256::new_with_prefix(replica.settings()?));
        for Subset { table, rows } in &selected {
            hash.update(format!("\0{}\0{}\0", table.name(), rows.len()));
            // The same rows can be held in several ways, so it is their runs that count.
            let (mut runs, mut bytes) = (rows.iter(), Vec::new());
            while let Some(run) = runs.next_range() {
                bytes.extend([*run.start(), *run.end()].into_iter().flat_map(u32::to_le_bytes));
            }
            hash.update(bytes);
        }
        Ok(Self { key: hash.finalize().to_vec(), selected })
    }

    fn overlap(&self, other: &Self) -> f64 {
        let pairs = self.selected.iter().flat_map(|one| other.selected.iter().map(move |other| (one, other)));
        let share = |(one, other): (&Subset, &Subset)| {
            let both = one.rows.intersection_len(&other.rows);
            both as f64 / (one.rows.len() + other.rows.len() - both).max(1) as f64
        };
        pairs.filter(|(one, other)| one.table.id() == other.table.id()).map(share).fold(0.0, f64::max)
    }
}

impl Guide {
    pub fn new(start: Replica) -> Self {
        Self { start, spots: Mutex::default(), placings: Mutex::default() }
    }

    pub fn at(&self, link: &str) -> Result<Replica> {
        self.start.at(&Link::parse(link)?)
    }

    /// The lock is held meanwhile, so that many people who arrive together do the work once.
    fn spot(&self, link: &str) -> Option<Arc<Spot>> {
        let (spots, bytes) = &mut *self.spots.lock();
        if !spots.contains_key(link) {
            let mut spot = self.at(link).and_then(|replica| Spot::of(&replica)).ok();
            for Spot { selected, .. } in &mut spot.as_mut_slice()[..] {
                *bytes += selected.iter().map(|own| own.rows.serialized_size()).sum::<usize>();
                selected.retain(|_| *bytes <= ROOM);
            }
            spots.insert(link.to_owned(), spot.map(Arc::new));
        }
        spots[link].clone()
    }

    fn pin(&self, note: &Comment, spot: &Spot, here: &Replica) -> Result<Arc<Pin>> {
        let key = [note.said.link.clone(), here.settings()?];
        let known = self.placings.lock().get(&key).cloned();
        let place = || spot.selected.iter().map(|own| here.marks_fed(own)).collect::<Result<Vec<_>>>();
        let placing = known.map_or_else(|| place().map(|all| Arc::new(all.concat())), Ok)?;
        let mut placings = self.placings.lock();
        if placings.len() >= MOST_PLACINGS {
            placings.clear();
        }
        Ok(Arc::new(Pin::new(note.id, &note.said.text, placings.entry(key).or_insert(placing))))
    }

    pub fn read(&self, talk: &Arc<Talk>, here: &Replica) -> Result<Reading> {
        let (summary, has_selection) = (here.summary(), here.has_selection());
        let bare = Reading { talk: talk.clone(), summary, has_selection, ..Reading::default() };
        if talk.comments.is_empty() {
            return Ok(bare);
        }
        let (own, mut exact) = (Spot::of(here)?, Vec::new());
        let (mut threads, mut pins) = (BTreeMap::<i64, (bool, f64)>::new(), Vec::new());
        for comment in talk.comments.iter().rev().filter(|own| !own.deleted) {
            let Some(spot) = self.spot(&comment.said.link) else { continue };
            let ((is_here, most), overlap) = (threads.entry(comment.thread()).or_default(), own.overlap(&spot));
            (*is_here, *most) = (*is_here || spot.key == own.key, most.max(overlap));
            exact.extend((spot.key == own.key).then_some(comment.id));
            let shares_a_table =
                own.selected.iter().any(|own| spot.selected.iter().any(|it| it.table.id() == own.table.id()));
            if comment.said.note && (overlap > 0.0 || !shares_a_table) && pins.len() < MOST_PINS {
                pins.push(self.pin(comment, &spot, here)?);
            }
        }
        let others = threads.iter().filter(|(_, (is_here, overlap))| !is_here && *overlap > 0.0);
        let mut related = Vec::from_iter(others.map(|(id, (_, overlap))| (*id, *overlap)));
        related.sort_by(|one, other| other.1.total_cmp(&one.1));
        related.truncate(MOST_RELATED);
        pins.reverse();
        exact.reverse();
        let found = threads.iter().filter(|(_, (is_here, _))| *is_here).map(|(id, _)| *id).collect();
        Ok(Reading { exact, here: found, related, pins, ..bare })
    }
}
