//! Makes each character's rigging, and shares it among those that are made from the same.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use indexmap::IndexMap;
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_components::authored::{Animation, Cache, EntityName, Face, Kit, Mesh, Posing, Resolution, Rig};
use shardlight_components::data::Clip;

use super::cast::ClipRecipe;
use super::kit::Creature;
use super::perform::{Acting, Performer};
use super::rigging::{Recipe, Rigging};
use crate::Same;
use crate::brood::Rank;
use crate::cache::Baking;
use crate::library::{Library, ModelKey};
use crate::model::{Loaded, Posed, Shared};
use crate::report::{Origin, Report};

/// Costly results, by what they were made from. Each is kept for as long as something else holds it.
pub(crate) struct Kept<K, V>(Vec<(K, Arc<V>)>);

impl<K, V> Default for Kept<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Clone, V> Clone for Kept<K, V> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K: PartialEq + Clone + Sync, V: Send + Sync> Kept<K, V> {
    pub fn get(&self, key: &K) -> Option<Arc<V>> {
        self.0.iter().find(|(own, _)| own == key).map(|(_, value)| value.clone())
    }

    /// Makes, in parallel, those of `wanted` that are not here. An error comes with the tag of its key.
    pub fn stock<T: Copy + Sync, E: Send>(
        &mut self,
        wanted: &[(T, &K)],
        make: impl Fn(&K) -> Result<V, E> + Sync,
    ) -> Result<(), (T, E)> {
        let mut missing: Vec<(T, &K)> = Vec::new();
        for &(tag, key) in wanted {
            if self.get(key).is_none() && missing.iter().all(|(_, other)| *other != key) {
                missing.push((tag, key));
            }
        }
        for ((tag, key), made) in missing.iter().zip(missing.par_iter().map(|(_, key)| make(key)).collect::<Vec<_>>()) {
            self.0.push((K::clone(key), Arc::new(made.map_err(|error| (*tag, error))?)));
        }
        Ok(())
    }

    pub fn get_or_make<E>(&mut self, key: &K, make: impl FnOnce() -> Result<V, E>) -> Result<Same<V>, E> {
        if let Some(value) = self.get(key) {
            return Ok(Same(value));
        }
        let value = Arc::new(make()?);
        self.0.push((key.clone(), value.clone()));
        Ok(Same(value))
    }

    /// As [`Self::get_or_make`], for what cannot fail.
    pub fn made(&mut self, key: &K, make: impl FnOnce(&K) -> V) -> Same<V> {
        let Ok(made) = self.get_or_make(key, || Ok::<_, std::convert::Infallible>(make(key)));
        made
    }

    pub fn sweep(&mut self) {
        self.0.retain(|(_, value)| Arc::strong_count(value) > 1);
    }
}

#[derive(Resource, Clone, Default)]
pub(crate) struct Wardrobe {
    /// By the kit, and whether it has grown a skin.
    creatures: Kept<(Kit, bool), Creature>,
    riggings: Kept<Recipe, Rigging>,
    pub(super) clips: Kept<ClipRecipe, Clip>,
}

impl Wardrobe {
    /// The rigging of a model as its file has it.
    pub fn plain(&mut self, model: Shared) -> Result<Same<Rigging>, super::Misfit> {
        let recipe = Recipe { model: Some(model), ..Recipe::default() };
        self.riggings.get_or_make(&recipe, || Rigging::new(&recipe, None))
    }
}

#[derive(Component)]
pub(crate) struct Rigged {
    recipe: Recipe,
    pub rigging: Same<Rigging>,
    /// The files of its layers and pins.
    pub motions: IndexMap<(&'static str, String), Shared>,
}

impl Rigged {
    /// Whether its clips are those of its mesh's file, and not a kit's.
    pub fn plays_its_file(&self) -> bool {
        self.recipe.kit.is_none()
    }
}

#[derive(QueryData)]
pub(super) struct Candidate {
    entity: Entity,
    name: &'static EntityName,
    rank: &'static Rank,
    origin: &'static Origin,
    mesh: Option<(&'static Mesh, &'static Loaded)>,
    kit: Option<&'static Kit>,
    rig: Option<&'static Rig>,
    face: Option<&'static Face>,
    animation: Option<&'static Animation>,
    posing: Option<&'static Posing>,
    cache: Option<&'static Cache>,
    rigged: Option<&'static Rigged>,
}

/// A file that a character names: the keys that lead to it, its name, and that of its skeleton.
type Named<'a> = ([&'a str; 4], &'a Path, Option<&'a Path>);

impl<'w> CandidateItem<'w, '_> {
    fn is_character(&self) -> bool {
        let is_authored =
            self.rig.is_some() || self.face.is_some() || self.animation.is_some() || self.posing.is_some();
        self.kit.is_some()
            || self
                .mesh
                .is_some_and(|(_, loaded)| is_authored || (!loaded.model.skins.is_empty() && loaded.between.is_none()))
    }

    fn files(&self) -> Vec<Named<'w>> {
        let skeleton =
            self.rig.and_then(|rig| rig.skeleton.as_deref()).map(|file| (["rig", "skeleton", "", ""], file, None));
        let shapes = self.face.into_iter().flat_map(|face| &face.shapes);
        let shapes =
            shapes.filter_map(|(name, own)| Some((["face", "shapes", name, "file"], own.file.as_deref()?, None)));
        let layers = self.animation.into_iter().flat_map(|animation| &animation.layers);
        let layers = layers.filter_map(|(name, own)| {
            Some((["animation", "layers", name, "file"], own.file.as_deref()?, own.skeleton.as_deref()))
        });
        let pins = self.posing.into_iter().flat_map(|posing| &posing.pins);
        let pins = pins.filter_map(|(name, own)| {
            Some((["pose", "pins", name, "file"], own.file.as_deref()?, own.skeleton.as_deref()))
        });
        skeleton.into_iter().chain(shapes).chain(layers).chain(pins).collect()
    }
}

type AnyPart = Or<(With<Loaded>, With<Kit>, With<Rigged>)>;

/// A character that shows its cache gets no rig, which is what makes it cheap, unless something else needs its pose.
pub(super) fn rig_characters(
    mut commands: Commands,
    (mut library, mut wardrobe, mut report): (ResMut<Library>, ResMut<Wardrobe>, ResMut<Report>),
    baking: Option<Res<Baking>>,
    candidates: Query<Candidate, AnyPart>,
    animations: Query<&Animation>,
) -> Result<(), Problem> {
    let followed: Vec<_> =
        animations.iter().flat_map(|own| own.layers.values()).filter_map(|layer| layer.follow.as_ref()).collect();
    let is_needed = |own: &CandidateItem| {
        own.cache.is_none_or(|cache| cache.show == Resolution::Live)
            || baking.as_ref().is_some_and(|baking| baking.includes(&own.name.0))
            || followed.contains(&&own.name.0)
            || own.mesh.is_some_and(|(_, loaded)| {
                loaded.model.nodes.iter().any(|node| node.camera.is_some() || node.light.is_some())
            })
    };
    let mut characters = Vec::new();
    for own in &candidates {
        if own.is_character() && is_needed(&own) {
            characters.push(own);
        } else if own.rigged.is_some() {
            commands.entity(own.entity).remove::<(Rigged, Performer, super::cast::Cast, Acting, Posed, crate::Parts)>();
        }
    }
    characters.sort_by_key(|own| own.rank);

    let (mut wanted, mut keys_of_each) = (IndexMap::new(), Vec::new());
    for own in &characters {
        if own.mesh.is_some_and(|(_, loaded)| loaded.between.is_some()) {
            return Err(own
                .origin
                .problem(&["mesh", "file"], "a numbered series moves by itself, so it cannot be a character"));
        }
        let mut key = |(keys, file, skeleton): Named<'_>| {
            let place = Vec::from_iter(keys.into_iter().filter(|key| !key.is_empty()).map(String::from));
            let mut find =
                |name: &Path| library.find_one(own.origin, name).map_err(|problem| own.origin.led_to(&place, problem));
            let file: PathBuf = find(file)?;
            let key = skeleton
                .map(find)
                .transpose()?
                .map_or(ModelKey::File(file.clone()), |skeleton| ModelKey::Capture(file, skeleton));
            wanted.entry(key.clone()).or_insert((own.origin, place));
            Ok(key)
        };
        keys_of_each.push(own.files().into_iter().map(&mut key).collect::<Result<Vec<_>, Problem>>()?);
    }
    library.motions.stock(&wanted, &mut report, ModelKey::load)?;

    let mut due = Vec::new();
    for (own, keys) in characters.iter().zip(keys_of_each) {
        let (rig, face) = (own.rig.cloned().unwrap_or_default(), own.face.cloned().unwrap_or_default());
        let model = own.mesh.map(|(_, loaded)| loaded.model.clone());
        let (mut recipe, mut motions) =
            (Recipe { model, kit: own.kit.cloned(), rig, face, ..Recipe::default() }, IndexMap::new());
        for (([component, _, name, _], ..), key) in own.files().into_iter().zip(keys) {
            let file = Same(library.motions.get(&key).unwrap_or_default());
            match component {
                "rig" => recipe.skeleton = Some(file),
                "face" => _ = recipe.sculpts.insert(name.into(), file),
                "pose" => _ = motions.insert(("pins", name.into()), file),
                _ => _ = motions.insert(("layers", name.into()), file),
            }
        }
        // Materials are chosen later, and change nothing that is made here.
        recipe.kit.iter_mut().for_each(|kit| kit.materials.clear());
        let is_same = |old: &Rigged| old.recipe == recipe && old.motions == motions;
        if !own.rigged.is_some_and(is_same) {
            due.push((own, recipe, motions));
        }
    }
    let Wardrobe { creatures, riggings, .. } = &mut *wardrobe;
    let kit_of = |recipe: &Recipe| recipe.kit.clone().map(|kit| (kit, recipe.model.is_none()));
    let kits: Vec<_> = due.iter().filter_map(|(own, recipe, _)| Some((own.origin, kit_of(recipe)?))).collect();
    let blame = |(origin, misfit): (&Origin, super::Misfit)| misfit.problem(origin, &[]);
    creatures
        .stock(&Vec::from_iter(kits.iter().map(|(origin, kit)| (*origin, kit))), |(kit, grows)| {
            Creature::new(kit, *grows)
        })
        .map_err(blame)?;
    let recipes: Vec<_> = due.iter().map(|(own, recipe, _)| (own.origin, recipe)).collect();
    riggings
        .stock(&recipes, |recipe| Rigging::new(recipe, kit_of(recipe).and_then(|kit| creatures.get(&kit))))
        .map_err(blame)?;
    for (own, recipe, motions) in due {
        if let Some(rigging) = riggings.get(&recipe) {
            commands.entity(own.entity).insert(Rigged { recipe, rigging: Same(rigging), motions });
        }
    }
    riggings.sweep();
    creatures.sweep();
    Ok(())
}
