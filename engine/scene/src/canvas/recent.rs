//! Values that are kept for as long as frames go on asking for them.

use std::hash::Hash;

use foldhash::HashMap;

pub struct Recent<K, V> {
    /// Each with the frame that last asked for it.
    known: HashMap<K, (V, u64)>,
    frame: u64,
}

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self { known: HashMap::default(), frame: 0 }
    }
}

impl<K: Hash + Eq, V: Clone> Recent<K, V> {
    pub fn find(&mut self, key: &K) -> Option<V> {
        let (value, used) = self.known.get_mut(key)?;
        *used = self.frame;
        Some(value.clone())
    }

    pub fn keep(&mut self, key: K, value: V) -> V {
        self.known.insert(key, (value.clone(), self.frame));
        value
    }

    pub fn get(&mut self, key: K, make: impl FnOnce() -> V) -> V {
        self.find(&key).unwrap_or_else(|| self.keep(key, make()))
    }

    /// Ends a frame. Of what that did not ask for, about the `spare` latest stay.
    pub fn turn(&mut self, spare: usize) {
        let mut ages: Vec<u64> = self.known.values().map(|(_, used)| *used).filter(|used| *used < self.frame).collect();
        // A few go on each frame, since freeing them all at once would be felt.
        if let Some(last) = ages.len().checked_sub(spare + 1) {
            let oldest = *ages.select_nth_unstable(last).1;
            self.known.retain(|_, (_, used)| *used > oldest);
        }
        self.frame += 1;
    }
}
