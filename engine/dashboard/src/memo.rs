//! Values that are worked out when first needed.

use std::collections::HashMap;
use std::hash::Hash;

use parking_lot::Mutex;
use provis_model::Result;

/// The value in a slot. Others wait while it is made, and one of them tries again if that fails.
pub fn once<T: Clone>(slot: &Mutex<Option<T>>, make: impl FnOnce() -> Result<T>) -> Result<T> {
    let mut slot = slot.lock();
    let value = slot.take().map_or_else(make, Ok)?;
    Ok(slot.insert(value).clone())
}

/// No lock is held while a value is made, so making one may ask for another. Failures are not kept.
pub struct Memo<K, V>(Mutex<HashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<V> {
        if let Some(known) = self.find(&key) {
            return Ok(known);
        }
        let made = make()?;
        Ok(self.0.lock().entry(key).or_insert(made).clone())
    }

    pub fn find(&self, key: &K) -> Option<V> {
        self.0.lock().get(key).cloned()
    }

    /// A copy that has forgotten some keys.
    pub fn without(&self, keys: impl Iterator<Item = K>) -> Self
    where
        K: Clone,
    {
        let mut known = self.0.lock().clone();
        keys.for_each(|key| drop(known.remove(&key)));
        Self(Mutex::new(known))
    }

    pub fn known(&self) -> Vec<V> {
        self.0.lock().values().cloned().collect()
    }
}
