//! Brings the entities and materials of referenced scenes into the world.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use shardlight_assets::island::read_island;
use shardlight_assets::scene::{Override, SceneFile};
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::authored::slot::Meaning;
use shardlight_components::authored::*;

use crate::FrameSchedule;
use crate::brood::{Broods, Owner, Rank};
use crate::library::Library;
use crate::report::{Origin, Report, report};
use crate::schedule::Resolving;
use crate::stamp::{Stamp, real_path};

const MAX_DEPTH: usize = 32;

/// References that each pull in several more multiply fast.
const MAX_ENTITIES: usize = 1_000_000;

pub(crate) fn plugin(app: &mut App) {
    app.add_systems(FrameSchedule, expand_references.pipe(report).in_set(Resolving::References));
}

/// The materials that an entity's reference has brought in, by their full names.
#[derive(Component)]
pub(crate) struct ReferencedMaterials(pub Vec<(String, Material, Origin)>);

/// Marks an entity that is written in a referenced scene.
#[derive(Component)]
pub(crate) struct Referenced;

/// In its own scene this entity is in the main world, so here it is in that of the entity that references it.
#[derive(Component)]
pub(crate) struct InOwnersWorld;

fn expand_references(
    mut commands: Commands,
    mut broods: Local<Broods<(Reference, u64)>>,
    (mut library, mut report): (ResMut<Library>, ResMut<Report>),
    owners: Query<(Entity, &EntityName, &Origin, &Rank, &Reference), Without<Owner>>,
    names: Query<&EntityName>,
    stale: Query<Entity, (With<ReferencedMaterials>, Without<Reference>)>,
) -> Result<(), Problem> {
    let mut expansion = Expansion::default();
    for (entity, name, origin, rank, reference) in owners.iter().sort::<&Rank>() {
        let (key, members) = ((reference.clone(), library.scenes_edition), broods.members(entity).to_vec());
        broods.keep(&mut commands, (entity, name, origin, rank), key, |commands| {
            expansion.open_files = vec![real_path(&origin.file)];
            let scope = Scope { outer: None, name: name.0.clone(), origin, owner: None };
            expansion.expand(reference, Vec::new(), &scope, rank)?;
            for stamp in expansion.stamps.drain(..) {
                library.scenes.entry(stamp.file().to_owned()).or_insert(stamp);
            }
            commands.entity(entity).insert(ReferencedMaterials(std::mem::take(&mut expansion.materials)));
            let present = members.iter().filter_map(|&member| Some((names.get(member).ok()?.0.as_str(), member)));
            Ok(expansion.spawn(commands, entity, present.collect()))
        })?;
    }
    report.warnings.extend(expansion.warnings);
    broods.sweep(&mut commands);
    for entity in &stale {
        commands.entity(entity).remove::<ReferencedMaterials>();
    }
    Ok(())
}

/// An override, with the entity that states it and its spelling there.
#[derive(Clone)]
struct Stated {
    change: Override,
    origin: Origin,
    key: String,
}

/// A referencing entity, inside the scene and the scope that it was written in.
struct Scope<'a> {
    outer: Option<(&'a Scope<'a>, &'a SceneFile)>,
    name: String,
    origin: &'a Origin,
    /// Its index among the expansion's entities, unless it is authored.
    owner: Option<usize>,
}

impl Scope<'_> {
    /// Makes `name`, as written in `scene`, a full name. One that the scene lacks is looked for in the scenes around it.
    fn qualify(&self, scene: &SceneFile, name: &mut String, defines: fn(&SceneFile, &str) -> bool) {
        let is_reference = |head: &str| scene.entities.get(head).is_some_and(|entity| entity.reference.is_some());
        if defines(scene, name) || name.match_indices('/').any(|(end, _)| is_reference(&name[..end])) {
            *name = format!("{}/{name}", self.name);
        } else if let Some((outer, outer_scene)) = self.outer {
            outer.qualify(outer_scene, name, defines);
        }
    }
}

struct Brought {
    name: String,
    data: EntityData,
    origin: Origin,
    rank: Rank,
    owner: Option<usize>,
    in_owners_world: bool,
}

#[derive(Default)]
struct Expansion {
    parsed: HashMap<PathBuf, SceneFile>,
    /// The least entities that each file brings in.
    counts: HashMap<PathBuf, usize>,
    stamps: Vec<Stamp>,
    warnings: Vec<Problem>,
    /// The chain of files that are being expanded.
    open_files: Vec<PathBuf>,
    entities: Vec<Brought>,
    materials: Vec<(String, Material, Origin)>,
}

/// Makes the relative paths in `scene` start from `folder`.
fn anchor(scene: &mut SceneFile, folder: &Path) {
    let folder = std::path::absolute(Path::new(".").join(folder)).unwrap_or_else(|_| folder.to_owned());
    scene.visit_files(&mut |path| *path = files::find(&folder, path));
}

/// Leaves out the entities that are not among `names`, or below one of those, unless there are no names.
fn keep_only(scene: &mut SceneFile, names: &[String], origin: &Origin) -> Result<(), Problem> {
    if let Some(name) = names.iter().find(|name| !scene.entities.contains_key(*name)) {
        let help = did_you_mean(name, scene.entities.keys().map(String::as_str));
        return Err(origin.problem(&["reference", "only"], format!("that scene has no entity `{name}`")).help(help));
    }
    let line = |name| {
        std::iter::successors(Some(name), |own: &&String| Some(&scene.entities.get(*own)?.parent.as_ref()?.0))
            .take(scene.entities.len())
    };
    let chosen = HashSet::<String>::from_iter(
        scene.entities.keys().filter(|name| names.is_empty() || line(name).any(|own| names.contains(own))).cloned(),
    );
    let above = HashSet::<String>::from_iter(names.iter().flat_map(line).cloned());
    let gone = HashSet::<String>::from_iter(
        scene.entities.keys().filter(|name| !chosen.contains(*name) && !above.contains(*name)).cloned(),
    );
    scene.entities.retain(|name, _| !gone.contains(name));
    for (name, data) in &mut scene.entities {
        data.light.iter_mut().for_each(|light| light.except.retain(|own| !gone.contains(own)));
        // What is above a chosen one only gives it its place.
        if !chosen.contains(name) {
            let mut bare = EntityData::default();
            (bare.parent, bare.world, bare.transform) = (data.parent.take(), data.world.take(), data.transform.take());
            *data = bare;
        }
    }
    Ok(())
}

fn file_of(reference: &Reference, origin: &Origin) -> Arc<Path> {
    let file = files::find(origin.folder(), &reference.file);
    if file.is_dir() { real_path(&file) } else { file }.into()
}

fn too_much(origin: &Origin) -> Problem {
    let cause =
        format!("one reference may nest {MAX_DEPTH} deep and bring in {MAX_ENTITIES} entities, and this is more");
    origin.problem(&["reference", "file"], cause)
}

impl Expansion {
    /// Counts each file once, so that too many entities show before they fill the memory. A reference that may leave any out
    /// counts as none.
    fn least_count(&mut self, reference: &Reference, origin: &Origin) -> Result<usize, Problem> {
        let may_remove =
            reference.overrides.iter().any(|(key, own)| own.is_null() || own.is_object() || key.contains("reference"));
        if may_remove || !reference.only.is_empty() {
            return Ok(0);
        }
        let file = file_of(reference, origin);
        if let Some(count) = self.counts.get(&*file) {
            return Ok(*count);
        }
        let scene = self.enter(&file, origin)?;
        let mut count = scene.entities.len();
        for (name, inner) in scene.entities.iter().filter_map(|(name, own)| Some((name, own.reference.as_ref()?))) {
            count = count.saturating_add(self.least_count(inner, &Origin::of_entity(&file, name))?);
        }
        self.open_files.pop();
        self.counts.insert(file.to_path_buf(), count);
        Ok(count)
    }

    /// `handed_down` are overrides from scenes further out, which win over the reference's own.
    fn expand(
        &mut self,
        reference: &Reference,
        handed_down: Vec<Stated>,
        scope: &Scope,
        rank: &Rank,
    ) -> Result<(), Problem> {
        if handed_down.is_empty() && self.least_count(reference, scope.origin)? > MAX_ENTITIES {
            return Err(too_much(scope.origin));
        }
        let file = file_of(reference, scope.origin);
        let mut scene = self.enter(&file, scope.origin)?;
        let own = reference.overrides.iter().map(|(key, value)| Stated {
            change: Override::new(key, value.clone()),
            origin: scope.origin.clone(),
            key: key.clone(),
        });
        let mut deeper: HashMap<String, Vec<Stated>> = HashMap::new();
        let stated: Vec<_> = own.chain(handed_down).collect();
        for layer in stated.chunk_by(|a, b| a.origin == b.origin) {
            let mut here = Vec::new();
            for stated in layer {
                match stated.change.through_reference(&scene) {
                    Some((inner, change)) => deeper.entry(inner).or_default().push(Stated { change, ..stated.clone() }),
                    None => here.push(stated),
                }
            }
            scene = scene.overridden(&here.iter().map(|stated| stated.change.clone()).collect::<Vec<_>>()).map_err(
                |error| {
                    let Stated { origin, key, .. } = here[error.index];
                    origin.problem(&["reference", "overrides", key], error.cause).help(error.help)
                },
            )?;
            anchor(&mut scene, layer[0].origin.folder());
        }
        keep_only(&mut scene, &reference.only, scope.origin)?;

        for (name, material) in &scene.materials {
            self.materials.push((format!("{}/{name}", scope.name), material.clone(), Origin::of_material(&file, name)));
        }
        for (number, (name, data)) in (0..).zip(&scene.entities) {
            let (origin, rank) = (Origin::of_entity(&file, name), Rank([&rank.0[..], &[number]].concat()));
            let (full_name, index) = (format!("{}/{name}", scope.name), self.entities.len());
            let in_owners_world = data.world.as_ref().is_some_and(|world| world.0 == MAIN_WORLD);
            let qualified = qualified(data.clone(), scope, &scene);
            self.entities.push(Brought {
                name: full_name.clone(),
                data: qualified,
                origin: origin.clone(),
                rank: rank.clone(),
                owner: scope.owner,
                in_owners_world,
            });
            if let Some(inner) = &data.reference {
                let inner_scope =
                    Scope { outer: Some((scope, &scene)), name: full_name, origin: &origin, owner: Some(index) };
                self.expand(inner, deeper.remove(name).unwrap_or_default(), &inner_scope, &rank)?;
            }
        }
        self.open_files.pop();
        Ok(())
    }

    /// Reads `file` for the reference at `origin`.
    fn enter(&mut self, file: &Path, origin: &Origin) -> Result<SceneFile, Problem> {
        let (real, fail) = (real_path(file), |cause: String| origin.problem(&["reference", "file"], cause));
        if let Some(start) = self.open_files.iter().position(|open| *open == real) {
            let chain: Vec<_> = self.open_files[start..].iter().chain([&real]).map(|file| files::shown(file)).collect();
            return Err(fail(format!("references form a cycle: {}", chain.join(" -> "))));
        }
        if self.open_files.len() > MAX_DEPTH || self.entities.len() > MAX_ENTITIES {
            return Err(too_much(origin));
        }
        if shardlight_assets::is_model(file) {
            return Err(fail("this is a model, not a scene".into()).help(Some("a model goes in `mesh`")));
        }
        if !self.parsed.contains_key(&real) {
            self.stamps.extend((!file.is_dir()).then(|| Stamp::of(&real)));
            let read = if file.is_dir() {
                read_island(file, &mut self.warnings)
            } else {
                SceneFile::read(file).map(|own| (own, Vec::new()))
            };
            let (mut scene, parts) = read.map_err(|problem| origin.led_to(&["reference", "file"], problem))?;
            self.stamps.extend(parts.iter().map(|own| Stamp::of(own)));
            anchor(&mut scene, files::folder_of(file));
            self.parsed.insert(real.clone(), scene);
        }
        let scene = self.parsed[&real].clone();
        self.open_files.push(real);
        Ok(scene)
    }

    /// An entity that is `present` under its name is changed in place, and so keeps what was derived from it.
    fn spawn(&mut self, commands: &mut Commands, top: Entity, mut present: HashMap<&str, Entity>) -> Vec<Entity> {
        let mut spawned = Vec::new();
        for Brought { name, data, origin, rank, owner, in_owners_world } in self.entities.drain(..) {
            let entity = present.remove(name.as_str()).unwrap_or_else(|| commands.spawn(EntityName(name)).id());
            let mut entity = commands.entity(entity);
            entity
                .insert((Referenced, origin, rank, Owner(owner.map_or(top, |index| spawned[index]))))
                .remove::<InOwnersWorld>()
                .insert_if(InOwnersWorld, || in_owners_world)
                .queue(|mut entity: EntityWorldMut| data.apply(&mut entity));
            spawned.push(entity.id());
        }
        spawned
    }
}

/// `data` with every name in it made a full one.
fn qualified(mut data: EntityData, scope: &Scope, scene: &SceneFile) -> EntityData {
    data.slot().visit_names(&[Meaning::Entity, Meaning::Material], |meaning, name| match meaning {
        Meaning::Entity => scope.qualify(scene, name, |scene, name| scene.entities.contains_key(name)),
        _ => scope.qualify(scene, name, |scene, name| scene.materials.contains_key(name)),
    });
    data.parent.get_or_insert_with(|| Parent(scope.name.clone()));
    data.world =
        data.world.filter(|world| world.0 != MAIN_WORLD).map(|world| InWorld(format!("{}/{}", scope.name, world.0)));
    data
}
