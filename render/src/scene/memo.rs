//! Keeps costly results from one build to the next.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Compares by allocation. Holding the `Arc` keeps another value from taking its address.
pub(crate) struct Same<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> Same<T> {
    pub fn of(value: &Arc<T>) -> Self {
        Self(value.clone())
    }
}

impl<T: ?Sized> Clone for Same<T> {
    fn clone(&self) -> Self {
        Self::of(&self.0)
    }
}

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Eq for Same<T> {}

impl<T: ?Sized> Hash for Same<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).cast::<()>().hash(state);
    }
}

/// Results by key. Those that a build does not ask for are dropped at its end.
#[derive(Clone)]
pub(crate) struct Memo<K, V> {
    used: HashMap<K, V>,
    earlier: HashMap<K, V>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self { used: HashMap::new(), earlier: HashMap::new() }
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&mut self, key: &K) -> Option<V> {
        if let Some((key, value)) = self.earlier.remove_entry(key) {
            self.used.insert(key, value);
        }
        self.used.get(key).cloned()
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.used.insert(key, value);
    }

    pub fn get_or_make(&mut self, key: K, make: impl FnOnce() -> V) -> V {
        self.get(&key).unwrap_or_else(|| self.used.entry(key).or_insert(make()).clone())
    }

    /// The results that this build has asked for.
    pub fn used(&self) -> impl Iterator<Item = &V> {
        self.used.values()
    }

    /// Drops some of the last build's results.
    pub fn retain(&mut self, keeps: impl Fn(&K) -> bool) {
        self.earlier.retain(|key, _| keeps(key));
    }

    pub fn finish_build(&mut self) {
        self.earlier = std::mem::take(&mut self.used);
    }
}
