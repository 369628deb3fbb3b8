//! Values that are worked out when first needed.

use std::collections::HashMap;
use std::hash::Hash;

use parking_lot::Mutex;
use provis_model::Result;

/// No lock is held while a value is made, so making one may ask for another. Failures are not kept.
pub struct Memo<K, V>(Mutex<HashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<V> {
        if let Some(known) = self.0.lock().get(&key) {
            return Ok(known.clone());
        }
        let made = make()?;
        Ok(self.0.lock().entry(key).or_insert(made).clone())
    }

    pub fn known(&self) -> Vec<V> {
        self.0.lock().values().cloned().collect()
    }
}
