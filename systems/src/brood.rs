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

struct Brood<K> {
    made_from: (EntityName, K),
    owners_rank: Rank,
    members: Vec<Entity>,
}

impl<K> Brood<K> {
    fn despawn(self, commands: &mut Commands) {
        for member in self.members {
            commands.entity(member).try_despawn();
        }
    }
}

/// One system's record of what it has spawned for each owner, and from what.
pub(crate) struct Broods<K> {
    spawned: BTreeMap<Entity, Brood<K>>,
    seen: HashSet<Entity>,
}

impl<K> Default for Broods<K> {
    fn default() -> Self {
        Self { spawned: BTreeMap::new(), seen: HashSet::new() }
    }
}

impl<K: PartialEq> Broods<K> {
    /// The entities that `owner` has now.
    pub fn members(&self, owner: Entity) -> &[Entity] {
        self.spawned.get(&owner).map_or(&[], |brood| &brood.members)
    }

    /// Calls `spawn` for a new brood, unless the owner's present one was made from an equal `key`. Present members that
    /// `spawn` does not return are despawned.
    pub fn keep(
        &mut self,
        commands: &mut Commands,
        (owner, name, _, rank): Lineage,
        key: K,
        spawn: impl FnOnce(&mut Commands) -> Result<Vec<Entity>, Problem>,
    ) -> Result<(), Problem> {
        self.seen.insert(owner);
        let made_from = (name.clone(), key);
        let Some(brood) = self.spawned.get_mut(&owner).filter(|brood| brood.made_from == made_from) else {
            // After an error there is no sweep, and the next one must not take these owners for seen.
            let members = spawn(commands).inspect_err(|_| self.seen.clear())?;
            let kept: HashSet<_> = members.iter().copied().collect();
            if let Some(mut old) = self.spawned.insert(owner, Brood { made_from, owners_rank: rank.clone(), members }) {
                old.members.retain(|member| !kept.contains(member));
                old.despawn(commands);
            }
            return Ok(());
        };
        if brood.owners_rank != *rank {
            let old = std::mem::replace(&mut brood.owners_rank, rank.clone()).0.len();
            for &member in &brood.members {
                let new = rank.0.clone();
                commands.entity(member).entry::<Rank>().and_modify(move |mut own| drop(own.0.splice(..old, new)));
            }
        }
        Ok(())
    }

    /// Despawns the broods of the owners that [`Self::keep`] has not seen since the last call.
    pub fn sweep(&mut self, commands: &mut Commands) {
        let seen = std::mem::take(&mut self.seen);
        self.spawned.extract_if(.., |owner, _| !seen.contains(owner)).for_each(|(_, brood)| brood.despawn(commands));
    }
}
