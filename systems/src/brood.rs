//! Entities that another entity brings in. They are never saved.

use std::collections::{BTreeMap, HashSet};

use bevy_ecs::prelude::*;
use shardlight_assets::Problem;
use shardlight_components::authored::{EntityName, Parent};

use crate::report::Origin;

/// The entity that brought this one in.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Owner(pub Entity);

/// The position of an entity in its scene. One that is brought in extends the rank of its owner.
#[derive(Component, Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(pub Vec<u32>);

/// What an owner hands down.
pub(crate) type Lineage<'a> = (Entity, &'a EntityName, &'a Origin, &'a Rank);

/// The components of child number `number` of an owner, which is called `name` within it.
pub(crate) fn child_of((owner, owner_name, origin, rank): Lineage, name: &str, number: usize) -> impl Bundle + use<> {
    let rank = Rank([&rank.0[..], &[number as u32]].concat());
    (EntityName(format!("{}/{name}", owner_name.0)), Parent(owner_name.0.clone()), Owner(owner), origin.clone(), rank)
}

/// Names that differ, from names that may not.
pub(crate) fn distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let (mut taken, mut repeats) = (HashSet::new(), BTreeMap::new());
    let mut free = |name: &'a str| loop {
        let count = repeats.entry(name).and_modify(|count| *count += 1).or_insert(1);
        let candidate = if *count == 1 { name.to_owned() } else { format!("{name}_{count}") };
        if taken.insert(candidate.clone()) {
            return candidate;
        }
    };
    names.into_iter().map(&mut free).collect()
}

/// One system's record of what it has spawned for each owner, and from what.
pub(crate) struct Broods<K> {
    spawned: BTreeMap<Entity, ((EntityName, Rank, K), Vec<Entity>)>,
    seen: HashSet<Entity>,
}

impl<K> Default for Broods<K> {
    fn default() -> Self {
        Self { spawned: BTreeMap::new(), seen: HashSet::new() }
    }
}

impl<K: PartialEq> Broods<K> {
    /// Calls `spawn` for a new brood, unless the owner's present one was made from an equal `key`.
    pub fn keep(
        &mut self,
        commands: &mut Commands,
        (owner, name, _, rank): Lineage,
        key: K,
        spawn: impl FnOnce(&mut Commands) -> Result<Vec<Entity>, Problem>,
    ) -> Result<(), Problem> {
        self.seen.insert(owner);
        let key = (name.clone(), rank.clone(), key);
        if self.spawned.get(&owner).is_none_or(|(old, _)| *old != key) {
            let brood = spawn(commands)?;
            for old in self.spawned.insert(owner, (key, brood)).into_iter().flat_map(|(_, old)| old) {
                commands.entity(old).try_despawn();
            }
        }
        Ok(())
    }

    /// Despawns the broods of the owners that [`Self::keep`] has not seen since the last call.
    pub fn sweep(&mut self, commands: &mut Commands) {
        let seen = std::mem::take(&mut self.seen);
        for orphan in self.spawned.extract_if(.., |owner, _| !seen.contains(owner)).flat_map(|(_, (_, brood))| brood) {
            commands.entity(orphan).try_despawn();
        }
    }
}
