//! Loads what a crowd names, and takes each of its characters apart into pieces.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use indexmap::{IndexMap, IndexSet};
use shardlight_assets::Problem;
use shardlight_assets::crowd::CrowdFile;
use shardlight_components::authored::{Crowd, CrowdCharacter, Kit, Look, Mesh, Prop, RenderSettings};
use shardlight_components::data::Bounds;

use super::geometry::{Geometry, GeometryRecipe, LEVEL_KEYS, Take};
use super::ground::Ground;
use super::motion::Source;
use super::repertoire::Repertoire;
use super::simulate::{Role, Script};
use super::troupe::{Choice, Piece, Player, Troupe, props};
use super::{CrowdView, Display, Stock};
use crate::Same;
use crate::brood::Rank;
use crate::cache::Baking;
use crate::character::{Misfit, Performer, Rigging, Wardrobe};
use crate::hierarchy::{Family, Movers};
use crate::library::{Library, ModelKey};
use crate::model::{Loaded, Shared, parts_at_rest};
use crate::report::{Origin, Report};
use crate::schedule::put;
use crate::stamp::Stamp;

fn files_of(prop: &Prop) -> [Option<&Path>; 3] {
    [&prop.file, &prop.medium, &prop.low].map(Option::as_deref)
}

fn own_files(character: &CrowdCharacter) -> [Option<&Path>; 3] {
    [character.entity.is_none().then_some(&character.file), character.medium.as_deref(), character.low.as_deref()]
}

#[derive(SystemParam)]
pub(super) struct Casting<'w, 's> {
    library: ResMut<'w, Library>,
    stock: ResMut<'w, Stock>,
    wardrobe: ResMut<'w, Wardrobe>,
    view: Res<'w, CrowdView>,
    settings: Res<'w, RenderSettings>,
    family: Res<'w, Family>,
    movers: Movers<'w, 's>,
    bodies: Query<'w, 's, (Option<&'static Performer>, Option<(&'static Mesh, &'static Loaded)>, Option<&'static Kit>)>,
}

impl Casting<'_, '_> {
    /// Loads the files of all crowds. Returns the motion file of each, unless `skips_motion`.
    fn load(
        &mut self,
        crowds: &[(&Crowd, &Origin)],
        skips_motion: bool,
        report: &mut Report,
    ) -> Result<Vec<Option<PathBuf>>, Problem> {
        let (mut models, mut motions, mut files) = (IndexMap::new(), IndexMap::new(), Vec::new());
        for &(crowd, origin) in crowds {
            let mut find = |name: &Path, keys: &[&str]| {
                let keys = Vec::from_iter(["crowd"].iter().chain(keys).map(|key| key.to_string()));
                let file = self.library.find_one(origin, name).map_err(|problem| origin.led_to(&keys, problem))?;
                Ok::<_, Problem>((file, (origin, keys)))
            };
            let motion =
                crowd.motion.as_deref().filter(|_| !skips_motion).map(|name| find(name, &["motion"])).transpose();
            let help = (!crowd.groups.is_empty()).then_some("`shardlight crowd simulate` writes it");
            let motion = motion.map_err(|problem| problem.help(help))?;
            files.push(motion.as_ref().map(|own| own.0.clone()));
            motions.extend(motion);
            for (name, character) in &crowd.characters {
                let of_props = props(character).map(|(prop, keys, _)| (files_of(prop), keys));
                for (levels, keys) in [(own_files(character), Vec::new())].into_iter().chain(of_props) {
                    for (file, key) in levels.into_iter().zip(LEVEL_KEYS).filter_map(|own| Some((own.0?, own.1))) {
                        let (file, asker) = find(file, &[&["characters", name], &keys[..], &[key]].concat())?;
                        models.entry(ModelKey::File(file)).or_insert(asker);
                    }
                }
                let primitives = props(character).filter_map(|(prop, ..)| prop.primitive);
                models.extend(primitives.map(|own| (ModelKey::Primitive(own), (origin, Vec::new()))));
            }
        }
        self.library.crowd_models.stock(&models, report, ModelKey::load)?;
        self.library.crowd_motions.stock(&motions, report, |file, stamps, _| {
            stamps.push(Stamp::of(file));
            CrowdFile::open(file)
        })?;
        Ok(files)
    }

    /// A model that `load` has loaded.
    fn model(&mut self, origin: &Origin, name: Option<&Path>) -> Option<Shared> {
        let key = ModelKey::File(self.library.find_one(origin, name?).ok()?);
        self.library.crowd_models.get(&key).map(Same)
    }

    fn performer(&mut self, character: &CrowdCharacter, origin: &Origin) -> Result<(Performer, Look), Misfit> {
        let Some(name) = &character.entity else {
            let model = self.model(origin, Some(&character.file)).unwrap_or(Same(Arc::default()));
            return Ok((Performer::of(self.wardrobe.plain(model)?), Look::default()));
        };
        let found = self.family.get(name).and_then(|entity| self.bodies.get(entity).ok());
        let (performer, mesh, kit) =
            found.ok_or_else(|| Misfit::unknown(&["entity"], "entity", name, self.family.names()))?;
        let materials = mesh.map(|own| &own.0.materials).into_iter().chain(kit.map(|kit| &kit.materials)).flatten();
        let look = Look::default().material(mesh.and_then(|own| own.0.material.clone()));
        let look = look.materials(IndexMap::from_iter(materials.map(|(slot, name)| (slot.clone(), name.clone()))));
        match (performer, mesh) {
            (Some(performer), _) => Ok((performer.standing(), look)),
            (None, Some((_, loaded))) => Ok((Performer::of(self.wardrobe.plain(loaded.model.clone())?), look)),
            _ => Err(Misfit::new(&["entity"], format!("`{name}` has no `mesh` or `kit`"))),
        }
    }

    fn player(&mut self, character: &CrowdCharacter, keep: [f64; 2], origin: &Origin) -> Result<Player, Misfit> {
        let (performer, look) = self.performer(character, origin)?;
        let (rigging, mut planned) = (performer.rigging.clone(), Vec::new());
        let recipe = |high, coarser, take| Some(GeometryRecipe { high, coarser, rigging: rigging.clone(), take, keep });
        let coarser = [1, 2].map(|level| self.model(origin, own_files(character)[level]));
        let parts = optional_parts(character, &rigging)?;
        let body = Take::Without(parts.keys().copied().chain(&character.hide).cloned().collect());
        let parts = parts.into_iter().map(|(name, choices)| (Take::Only(name.clone()), choices));
        for (take, [shown_by, hidden_by]) in [(body, Default::default())].into_iter().chain(parts) {
            let piece = Piece { geometry: None, prop: None, shown_by, hidden_by };
            planned.push((piece, recipe(Same(rigging.model.clone()), coarser.clone(), take)));
        }
        for (prop, keys, choice) in props(character) {
            let [file, medium, low] = files_of(prop).map(|name| self.model(origin, name));
            let file = file
                .or(prop.primitive.and_then(|own| self.library.crowd_models.get(&ModelKey::Primitive(own))).map(Same));
            let node = prop
                .joint
                .as_ref()
                .map(|name| rigging.skeleton.joint(name, &[&keys[..], &["joint"]].concat()))
                .transpose()?;
            let is_worn = node.is_none() && file.as_ref().is_some_and(|own| !own.skins.is_empty());
            let prop = Some((prop.clone(), keys.into_iter().map(String::from).collect(), node));
            let piece = Piece { geometry: None, prop, shown_by: choice.into_iter().collect(), hidden_by: Vec::new() };
            let take = if is_worn { Take::Without(Vec::new()) } else { Take::Rigid };
            planned.push((piece, file.and_then(|file| recipe(file, [medium, low], take))));
        }
        let wanted = Vec::from_iter(planned.iter().filter_map(|(piece, recipe)| Some((&piece.prop, recipe.as_ref()?))));
        let blame = |(prop, misfit): (&Option<(Prop, Vec<String>, _)>, Misfit)| {
            misfit.under(prop.as_ref().map_or(&[][..], |own| &own.1))
        };
        self.stock.geometries.stock(&wanted, Geometry::new).map_err(blame)?;
        let filled = |(piece, recipe): (Piece, Option<_>)| Piece {
            geometry: recipe.and_then(|own| self.stock.geometries.get(&own)).map(Same),
            ..piece
        };
        let mut pieces = Vec::from_iter(planned.into_iter().map(filled));
        let extent = self.stock.extents.get_or_make(&rigging, || {
            Ok::<_, Misfit>(Bounds::around(
                parts_at_rest(&rigging.model).0.iter().flat_map(|part| part.points()).map(|own| own.as_vec3()),
            ))
        })?;
        let display = self.view.display;
        if display != Display::Geometry {
            let stand_in = self.stock.stand_ins.get_or_make(&(rigging.clone(), display), || {
                Ok::<_, Misfit>(match display {
                    Display::Bones | Display::Sticks if rigging.skeleton.joints.len() > 1 => {
                        Geometry::of_bones(&rigging, display == Display::Sticks)
                    }
                    _ => Geometry::of_box(*extent, &rigging.skeleton),
                })
            })?;
            pieces.push(Piece::plain(stand_in));
        }
        Ok(Player { performer, pieces, extent, look })
    }

    fn ground(&mut self, crowd: Entity, name: &str) -> Result<Same<Ground>, Misfit> {
        let terrain =
            self.family.get(name).ok_or_else(|| Misfit::unknown(&["terrain"], "entity", name, self.family.names()))?;
        let model = self.bodies.get(terrain).ok().and_then(|own| own.1).map(|(_, loaded)| loaded.model.clone());
        let model = model.ok_or_else(|| Misfit::new(&["terrain"], format!("`{name}` has no `mesh`")))?;
        let [crowd, terrain] = [crowd, terrain].map(|entity| self.movers.of(entity).world_from_entity(1.0));
        let key = (model, Some(crowd.inverse() * terrain).filter(|own| own.is_finite()).unwrap_or_default());
        self.stock.grounds.get_or_make(&key, || {
            Ground::new(&key.0, key.1).map_err(|error| Misfit::new(&["terrain"], error.to_string()))
        })
    }

    fn troupe(
        &mut self,
        entity: Entity,
        crowd: &Crowd,
        origin: &Origin,
        file: Option<PathBuf>,
    ) -> Result<Troupe, Misfit> {
        let (mut players, mut roles) = (Vec::new(), Vec::new());
        for (name, character) in &crowd.characters {
            let blame = |misfit: Misfit| misfit.under(&["characters", name]);
            let player = self.player(character, crowd.detail.keep, origin).map_err(blame)?;
            if file.is_none() {
                let key = (player.performer.clone(), character.clips.clone());
                let repertoire = self.stock.repertoires.get_or_make(&key, || Repertoire::new(&key)).map_err(blame)?;
                roles.push(Role::new(name, character, repertoire).map_err(blame)?);
            }
            players.push(player);
        }
        let ground = crowd.terrain.as_ref().map(|name| self.ground(entity, name)).transpose()?;
        let source = match file.and_then(|file| self.library.crowd_motions.get(&file)) {
            Some(file) => Source::File(Same(file)),
            None => Source::Script(Box::new(Script::new(crowd, roles, ground.clone(), &self.settings))),
        };
        Ok(Troupe { source, ground, players, display: self.view.display })
    }
}

/// The nodes that options show and hide, each with those options.
fn optional_parts<'a>(
    character: &'a CrowdCharacter,
    rigging: &Rigging,
) -> Result<IndexMap<&'a String, [Vec<Choice>; 2]>, Misfit> {
    let known = IndexSet::<_>::from_iter(
        rigging.model.nodes.iter().filter(|node| node.mesh.is_some()).map(|node| node.name.as_str()),
    );
    let check = |name: &str, keys: &[&str]| {
        known
            .contains(name)
            .then_some(())
            .ok_or_else(|| Misfit::unknown(keys, "mesh node", name, known.iter().copied()))
    };
    character.hide.iter().try_for_each(|name| check(name, &["hide"]))?;
    let mut parts = IndexMap::<_, [Vec<Choice>; 2]>::new();
    for (variation, (variation_name, own)) in character.variations.iter().enumerate() {
        for (option, (label, own)) in (0..).zip(&own.options) {
            for (which, (key, names)) in [("show", &own.show), ("hide", &own.hide)].into_iter().enumerate() {
                for name in names {
                    check(name, &["variations", variation_name, "options", label, key])?;
                    parts.entry(name).or_default()[which].push((variation, option));
                }
            }
        }
    }
    parts.retain(|name, _| !character.hide.contains(name));
    Ok(parts)
}

/// While characters are being recorded, no motion file is needed: it may be the one that is about to be written.
pub(super) fn cast_crowds(
    mut commands: Commands,
    mut casting: Casting,
    (mut report, baking): (ResMut<Report>, Option<Res<Baking>>),
    crowds: Query<(Entity, &Crowd, &Origin, &Rank, Option<&Troupe>)>,
) -> Result<(), Problem> {
    let crowds: Vec<_> = crowds.iter().sort::<&Rank>().collect();
    let files =
        casting.load(&Vec::from_iter(crowds.iter().map(|own| (own.1, own.2))), baking.is_some(), &mut report)?;
    for ((entity, crowd, origin, _, old), file) in crowds.into_iter().zip(files) {
        let troupe =
            casting.troupe(entity, crowd, origin, file).map_err(|misfit| misfit.problem(origin, &["crowd"]))?;
        put(&mut commands, entity, old, troupe);
    }
    Ok(())
}
