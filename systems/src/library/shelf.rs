//! Keeps the loaded files of one kind.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexMap;
use rayon::prelude::*;
use shardlight_assets::Problem;

use crate::report::{Origin, Report};
use crate::stamp::Stamp;

/// Loaded files of one kind, each with the stamps of all that it was read from.
pub(crate) struct Shelf<K, T>(HashMap<K, (Arc<T>, Vec<Stamp>)>);

impl<K: Clone, T> Clone for Shelf<K, T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K, T> Default for Shelf<K, T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

/// Who asks for a file: an entity or a material, and the keys within it.
pub(crate) type Asker<'a> = (&'a Origin, Vec<String>);

impl<K: Clone + Hash + Eq + Sync, T: Send + Sync> Shelf<K, T> {
    pub fn get(&self, key: &K) -> Option<Arc<T>> {
        self.0.get(key).map(|(loaded, _)| loaded.clone())
    }

    pub fn key_of(&self, loaded: &Arc<T>) -> Option<&K> {
        self.0.iter().find(|(_, own)| Arc::ptr_eq(&own.0, loaded)).map(|own| own.0)
    }

    pub fn stamps(&self) -> impl Iterator<Item = &Stamp> {
        self.0.values().flat_map(|own| &own.1)
    }

    pub fn forget_changed(&mut self, changed: &mut Vec<PathBuf>) {
        self.0.retain(|_, (_, stamps)| {
            let before = changed.len();
            changed.extend(stamps.iter().filter(|stamp| stamp.is_stale()).map(|stamp| stamp.file().to_owned()));
            changed.len() == before
        });
    }

    /// Loads what is wanted and not here, and drops what is here and not wanted.
    pub fn stock(
        &mut self,
        wanted: &IndexMap<K, Asker>,
        report: &mut Report,
        load: impl Fn(&K, &mut Vec<Stamp>, &mut Vec<Problem>) -> Result<T, Problem> + Sync,
    ) -> Result<(), Problem> {
        self.keep(wanted);
        self.add(wanted, report, load).map(drop)
    }

    /// Drops what nothing else holds.
    pub fn keep_held(&mut self) {
        self.0.retain(|_, own| Arc::strong_count(&own.0) > 1);
    }

    pub fn keep(&mut self, wanted: &IndexMap<K, Asker>) {
        self.0.retain(|key, _| wanted.contains_key(key));
    }

    /// Loads what is wanted and not here, and counts that.
    pub fn add(
        &mut self,
        wanted: &IndexMap<K, Asker>,
        report: &mut Report,
        load: impl Fn(&K, &mut Vec<Stamp>, &mut Vec<Problem>) -> Result<T, Problem> + Sync,
    ) -> Result<usize, Problem> {
        let missing: Vec<_> = wanted.iter().filter(|(key, _)| !self.0.contains_key(key)).collect();
        let load_one = |(key, _): &(&K, &Asker)| {
            let (mut stamps, mut warnings) = (Vec::new(), Vec::new());
            (load(key, &mut stamps, &mut warnings).map(|loaded| (Arc::new(loaded), stamps)), warnings)
        };
        let loaded: Vec<_> = missing.par_iter().with_max_len(1).map(load_one).collect();
        for (&(key, (origin, keys)), (outcome, warnings)) in missing.iter().zip(loaded) {
            report.warnings.extend(warnings);
            self.0.insert(key.clone(), outcome.map_err(|problem| origin.led_to(keys, problem))?);
        }
        Ok(missing.len())
    }
}
