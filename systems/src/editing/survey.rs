//! What is derived at one frame, copied out of the world.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use glam::{DAffine3, DVec3};
use indexmap::IndexMap;
use shardlight_components::authored::{
    Camera, Cloth, Crowd, Curves, Element, Facade, Fracture, Fur, Instance, Light, Mesh, Reference, Shard,
};
use shardlight_components::data::{Emitter, Model, Sampler, TriangleMesh};
use shardlight_render::Scene;

use super::outline::{Outline, Outliner};
use crate::Figure;
use crate::cache::Playing;
use crate::character::{Acting, Performer};
use crate::crowd::Muster;
use crate::extract::Extracted;
use crate::facade::Facades;
use crate::library::Library;
use crate::model::{Loaded, Posed};
use crate::report::Origin;
use crate::shard::{Rest, extent, uv_from_rest};
use crate::{GlobalTransform, Parts, Placement, RigidFit, ShardFit, Shining, Teleports, Viewpoint};

/// What an entity mainly is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Empty,
    Camera,
    Light,
    Mesh,
    Character,
    Crowd,
    Shard,
    Reference,
}

/// What an entity is, and where.
#[derive(Clone, Default)]
pub struct Standing {
    pub kind: Kind,
    pub world_from_entity: DAffine3,
    /// The number of its world.
    pub world: usize,
    pub visible: bool,
    /// What its mesh has loaded.
    pub model: Option<Arc<Model>>,
    pub character: Option<Character>,
    /// The names of the materials of a character, live or cached.
    pub slots: Vec<String>,
    /// The light groups of a facade.
    pub baked_groups: Vec<String>,
}

/// A live character at one frame.
#[derive(Clone)]
pub struct Character(Arc<(Performer, Posed, Acting, OnceLock<Figure>)>);

impl Character {
    /// It is made when it is first asked for, since most characters are never looked at.
    pub fn figure(&self) -> &Figure {
        let (performer, posed, acting, figure) = &*self.0;
        figure.get_or_init(|| Figure::new(performer, posed, acting))
    }
}

/// The shards that have the same target and the same map, or none.
#[derive(Clone, Debug)]
pub struct Tablet {
    /// The rows that hold their `shard` components.
    pub authors: Vec<usize>,
    /// The real path of the map, and the map as it is read.
    pub map: Option<(PathBuf, Sampler)>,
    pub pieces: Vec<TabletPiece>,
}

/// One shard.
#[derive(Clone, Debug)]
pub struct TabletPiece {
    pub row: usize,
    pub fit: RigidFit,
    /// Where a map lies, or would lie.
    pub uv_from_rest: DAffine3,
    /// The vertices of `meshes` in the rest pose, one mesh after another.
    pub rest: Arc<[DVec3]>,
    pub meshes: Vec<Arc<TriangleMesh>>,
}

/// A world at one frame.
#[derive(Clone, Default)]
pub struct Survey {
    pub outline: Arc<Outline>,
    /// One for each row.
    pub standings: Vec<Standing>,
    /// The names of the worlds, by number.
    pub worlds: Vec<Arc<str>>,
    /// The last scene that could be built.
    pub scene: Option<Scene>,
    /// By row.
    pub cameras: Vec<(usize, Viewpoint)>,
    /// The row of the camera that a render looks through.
    pub camera: Option<usize>,
    /// By row.
    pub lights: Vec<(usize, Emitter)>,
    /// The names of the light groups.
    pub groups: Vec<String>,
    pub tablets: Vec<Tablet>,
    /// By row.
    pub crowds: Vec<(usize, Muster)>,
}

#[derive(QueryData)]
pub(super) struct Surveyed {
    transform: Option<&'static GlobalTransform>,
    placement: Option<&'static Placement>,
    loaded: Option<&'static Loaded>,
    character: Option<(&'static Performer, &'static Posed, &'static Acting)>,
    is_cached: Has<Playing>,
    is_crowd: Has<Crowd>,
    parts: Option<&'static Parts>,
    viewpoint: Option<&'static Viewpoint>,
    shining: Option<&'static Shining>,
    shard: Option<(&'static Shard, &'static Origin)>,
    piece: Option<(&'static ShardFit, &'static Rest, &'static Teleports, &'static Parts)>,
    has: (Has<Camera>, Has<Light>, Has<Mesh>, Has<Fracture>, Has<Parts>, Has<Reference>),
    of_sets: (Has<Curves>, Has<Element>, Has<Instance>, Has<Facade>, Has<Fur>, Has<Cloth>),
}

impl SurveyedItem<'_, '_> {
    fn kind(&self) -> Kind {
        let (camera, light, mesh, fracture, parts, reference) = self.has;
        match () {
            _ if self.shard.is_some() || self.piece.is_some() => Kind::Shard,
            _ if self.character.is_some() || self.is_cached => Kind::Character,
            _ if self.is_crowd => Kind::Crowd,
            _ if mesh || fracture || parts || self.of_sets != Default::default() => Kind::Mesh,
            _ if camera => Kind::Camera,
            _ if light => Kind::Light,
            _ if reference => Kind::Reference,
            _ => Kind::Empty,
        }
    }
}

pub(super) fn survey(
    mut outliner: Outliner,
    extracted: Res<Extracted>,
    (library, facades): (Res<Library>, Res<Facades>),
    entities: Query<Surveyed>,
) -> Survey {
    let (outline, worlds) = (outliner.outline(), extracted.names.iter().cloned().collect());
    let mut survey = Survey {
        outline: outline.clone(),
        worlds,
        scene: extracted.scene.clone(),
        groups: extracted.groups.clone(),
        ..Survey::default()
    };
    let mut tablets = IndexMap::new();
    for (row, own) in outline.rows.iter().enumerate() {
        let baked_groups = facades.groups_of(&own.name);
        let Ok(own) = entities.get(own.entity) else {
            survey.standings.push(Standing::default());
            continue;
        };
        survey.standings.push(Standing {
            baked_groups,
            kind: own.kind(),
            world_from_entity: own.transform.map_or(DAffine3::IDENTITY, |transform| transform.0),
            world: own.placement.and_then(|placement| extracted.names.get_index_of(&placement.world)).unwrap_or(0),
            visible: own.placement.is_none_or(|placement| placement.visible),
            model: own.loaded.map(|loaded| loaded.model.0.clone()),
            slots: own
                .parts
                .iter()
                .filter(|_| own.kind() == Kind::Character)
                .flat_map(|parts| &parts.0)
                .flat_map(|part| &part.materials)
                .map(|own| own.0.clone())
                .collect(),
            character: own.character.map(|(performer, posed, acting)| {
                Character(Arc::new((performer.clone(), posed.clone(), acting.clone(), OnceLock::new())))
            }),
        });
        survey.cameras.extend(own.viewpoint.map(|viewpoint| (row, *viewpoint)));
        survey.lights.extend(own.shining.map(|shining| (row, shining.0.clone())));

        let Some((fit, rest, teleports, parts)) = own.piece else { continue };
        let author = outline.author_of(row);
        let Some((shard, origin)) = entities.get(outline.rows[author].entity).ok().and_then(|own| own.shard) else {
            continue;
        };
        let key = (&shard.target, teleports.image().map(|image| Arc::as_ptr(&image.texture)));
        let (tablet, shards) = tablets.entry(key).or_insert_with(|| {
            let file = shard.teleport.map.as_ref().and_then(|map| library.real_name(origin, &map.file));
            let map = file.map(PathBuf::from).zip(teleports.image().cloned());
            (Tablet { authors: Vec::new(), map, pieces: Vec::new() }, Vec::new())
        });
        if tablet.authors.last() != Some(&author) {
            tablet.authors.push(author);
        }
        let meshes = parts.0.iter().map(|part| part.undeformed.clone()).collect();
        let uv_from_rest = DAffine3::IDENTITY;
        tablet.pieces.push(TabletPiece { row, fit: fit.0, uv_from_rest, rest: rest.0.clone(), meshes });
        shards.push(shard);
    }
    for (mut tablet, shards) in tablets.into_values() {
        let bounds = tablet.pieces.iter().fold(None, |so_far, piece| Some(extent(so_far, &piece.rest)));
        for (piece, shard) in tablet.pieces.iter_mut().zip(shards) {
            piece.uv_from_rest = uv_from_rest(shard, bounds.unwrap_or_default());
        }
        survey.tablets.push(tablet);
    }
    survey
}
