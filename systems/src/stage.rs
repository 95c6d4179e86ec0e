//! An open scene: the ECS world, and what the command line and the editor ask of it.

use std::path::Path;
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use shardlight_assets::island::read_island;
use shardlight_assets::scene::{Override, SceneFile};
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::authored::*;
use shardlight_components::data::Bounds;
use shardlight_render::{BuildCounts, Tracer};

use crate::brood::{Owner, Rank};
use crate::camera::{MAIN_CAMERA, choose_camera};
use crate::extract::Extracted;
use crate::hierarchy::Family;
use crate::library::Library;
use crate::report::{Origin, Report, SceneSource};
use crate::schedule::Redo;
use crate::stamp::real_path;
use crate::{Clock, FrameSchedule, Placement, ShardlightPlugin, Summary, Viewpoint, framing};

/// Marks the camera of a scene file that has none. It is not saved.
#[derive(Component)]
struct StandIn;

/// An open scene.
pub struct Stage {
    world: World,
    /// The parts of the scene file that no component or resource holds.
    header: SceneFile,
    warnings_taken: usize,
    /// The entities of the last [`Self::replace`], in order.
    pub(crate) own: Vec<Entity>,
}

impl Stage {
    /// Holds `scene`, whose relative paths start from the folder of `file`. Nothing is loaded until [`Self::go_to`].
    pub fn new(scene: SceneFile, file: &Path) -> Self {
        let mut app = App::empty();
        app.init_resource::<Schedules>().insert_resource(SceneSource(file.into())).add_plugins(ShardlightPlugin);
        let mut stage = Self {
            world: std::mem::take(app.world_mut()),
            header: SceneFile::default(),
            warnings_taken: 0,
            own: Vec::new(),
        };
        stage.replace(scene);
        stage
    }

    /// Opens a scene file, a model or the folder of a set, changes it by `overrides`, and goes to the frame of its still.
    ///
    /// A model gets daylight if it has no light. Either gets a camera that frames it if it has none.
    pub fn open(file: &Path, overrides: &[Override]) -> Result<Self, Problem> {
        if shardlight_assets::is_model(file) {
            return Self::around_model(file, overrides);
        }
        let mut stage = Self::read(file, overrides)?;
        stage.ensure_camera()?;
        Ok(stage)
    }

    /// Reads a scene file or the folder of a set, and changes it by `overrides`. As with [`Self::new`], nothing is loaded yet.
    pub fn read(file: &Path, overrides: &[Override]) -> Result<Self, Problem> {
        if file.is_dir() {
            // Its paths start from the folder around it, which a name such as `.` does not tell.
            let (folder, mut warnings) =
                (if file.file_name().is_some() { file.components().collect() } else { real_path(file) }, Vec::new());
            let mut stage = Self::new(overridden(read_island(&folder, &mut warnings)?.0, overrides, &folder)?, &folder);
            stage.world.resource_mut::<Report>().warnings.extend(warnings);
            return Ok(stage);
        }
        if files::extension(file) != "json" && file.exists() && SceneFile::read(file).is_err() {
            return Err(Problem::new(file, "this kind of file is not supported")
                .help(Some("use a scene (.json), .obj, .obj.gz, .gltf, .glb, .bvh, .asf or .amc")));
        }
        Ok(Self::new(overridden(SceneFile::read(file)?, overrides, file)?, file))
    }

    /// Goes to the frame of the still, and adds a camera that frames it if there is none.
    pub(crate) fn ensure_camera(&mut self) -> Result<(), Problem> {
        self.go_to(self.settings().frame.into())?;
        if !self.cameras().is_empty() {
            return Ok(());
        }
        let (settings, source) = (self.settings(), self.source());
        let camera = framing::camera(self.summary().worlds[0].1, settings.width, settings.height, false);
        let name =
            (1..).map(|number| format!("camera{number}")).find(|name| self.entity(name).is_none()).unwrap_or_default();
        let identity = (Origin::of_entity(&source, &name), EntityName(name), Rank(vec![u32::MAX]), StandIn);
        camera.apply(&mut self.world_mut().spawn(identity));
        self.go_to(self.settings().frame.into())
    }

    fn around_model(file: &Path, overrides: &[Override]) -> Result<Self, Problem> {
        let mut scene = SceneFile::default();
        // Enough to get through a glass prop.
        scene.render.max_bounces = 64;
        scene.entities.insert(
            "model".into(),
            EntityData::default().mesh(Mesh::default().file(file.file_name().unwrap_or_default())),
        );
        // Overrides of what is added below can only be applied once it is there.
        let is_early = |change: &&Override| {
            ["render.", "materials.", "entities.model."].iter().any(|start| change.path.starts_with(start))
        };
        let early: Vec<_> = overrides.iter().filter(is_early).cloned().collect();
        let mut stage = Self::new(overridden(scene.clone(), &early, file)?, file);
        stage.go_to(1.0)?;

        let summary = stage.summary();
        let (mut bounds, last): (Bounds, _) = (summary.worlds[0].1, summary.frames.unwrap_or(1));
        scene.render.frames = Some([1, last.min(i32::MAX as u32) as i32]).filter(|_| last > 1);
        // OBJ can only light a scene with glowing faces, whereas in glTF those are mostly details of a prop.
        let glows = summary.stats.mesh_lights > 0 && !files::extension(file).starts_with("gl");
        if summary.cameras.is_empty() {
            for quarter in (1..=4).filter(|_| last > 1) {
                stage.go_to((1.0 + f64::from(last - 1) * f64::from(quarter) / 4.0).round())?;
                bounds = bounds.union(stage.summary().worlds[0].1);
            }
            let within =
                stage.world().resource::<Extracted>().scene.as_ref().filter(|_| glows).and_then(framing::camera_within);
            let outside = || framing::camera(bounds, stage.settings().width, stage.settings().height, glows);
            scene.entities.insert(MAIN_CAMERA.into(), within.unwrap_or_else(outside));
        }
        if summary.stats.lights == 0 && !glows {
            scene.entities.extend(framing::daylight().map(|(name, light)| (name.to_owned(), light)));
        }
        stage.replace(overridden(scene, overrides, file)?);
        stage.go_to(stage.settings().frame.into())?;
        Ok(stage)
    }

    /// Makes the authored data equal to `scene`. Whatever is the same already keeps its entity and its derived data.
    pub fn replace(&mut self, mut scene: SceneFile) {
        let (source, authored) = (self.source(), self.authored());
        let mut old: std::collections::HashMap<_, _> =
            authored.into_iter().map(|(name, entity)| (name.to_owned(), entity.id())).collect();
        let world = &mut self.world;
        self.own.clear();
        for (number, (name, data)) in (0..).zip(std::mem::take(&mut scene.entities)) {
            let entity = old
                .remove(&name)
                .unwrap_or_else(|| world.spawn((Origin::of_entity(&source, &name), EntityName(name))).id());
            data.apply(world.entity_mut(entity).insert(Rank(vec![number])));
            self.own.push(entity);
        }
        for entity in old.into_values() {
            world.despawn(entity);
        }
        world.resource_mut::<Materials>().set_if_neq(Materials(std::mem::take(&mut scene.materials)));
        world.resource_mut::<RenderSettings>().set_if_neq(std::mem::take(&mut scene.render));
        self.header = scene;
    }

    /// The entities that are saved, in order.
    fn authored(&self) -> Vec<(&str, EntityRef<'_>)> {
        let own =
            self.world().iter_entities().filter(|entity| !entity.contains::<Owner>() && !entity.contains::<StandIn>());
        let mut named: Vec<_> =
            own.filter_map(|entity| Some((entity.get::<EntityName>()?.0.as_str(), entity))).collect();
        named.sort_by_key(|(_, entity)| entity.get::<Rank>());
        named
    }

    /// The authored data, as a scene file holds it. References stay references.
    pub fn document(&self) -> SceneFile {
        let mut scene = self.header.clone();
        (scene.render, scene.materials) = (self.settings().clone(), self.world().resource::<Materials>().0.clone());
        scene.entities =
            self.authored().into_iter().map(|(name, entity)| (name.to_owned(), EntityData::of(entity))).collect();
        scene
    }

    /// Writes the authored data to `file`. In another folder, relative paths are changed to mean the same files.
    pub fn save(&self, file: &Path) -> Result<(), Problem> {
        files::check_writable(file)?;
        let (mut scene, source) = (self.document(), self.source());
        let [from, to] = [&source, file].map(files::folder_of);
        if Path::new(".").join(from).canonicalize().ok() != Path::new(".").join(to).canonicalize().ok() {
            scene.rebase(from, to);
        }
        scene.write(file)
    }

    /// Brings everything derived to `frame`. The result does not depend on the frames that were visited before.
    pub fn go_to(&mut self, frame: f64) -> Result<(), Problem> {
        let world = &mut self.world;
        world.resource_mut::<Clock>().set_if_neq(Clock { frame });
        world.run_schedule(FrameSchedule);
        world.clear_trackers();
        let Some(problem) = world.resource_mut::<Report>().error.take() else { return Ok(()) };
        world.resource_mut::<Redo>().set_changed();
        Err(problem)
    }

    /// A tracer for the frame of the last successful [`Self::go_to`], through the camera that the settings name.
    pub fn tracer(&self) -> Result<Tracer, Problem> {
        let (extracted, settings, camera) = (self.world().resource::<Extracted>(), self.settings(), self.camera()?);
        let ready = extracted.scene.clone().zip(camera.get::<Viewpoint>()).zip(camera.get::<Placement>());
        let ((scene, viewpoint), placement) =
            ready.ok_or_else(|| Problem::new(self.source(), "no frame of it has been made yet"))?;
        let mut lens = viewpoint.lens(settings.width, settings.height);
        lens.world = extracted.names.get_index_of(&placement.world).unwrap_or(0);
        Ok(Tracer::new(scene, lens, settings))
    }

    /// The scene's own cameras come before those that are brought in.
    fn cameras(&self) -> Vec<(&str, EntityRef<'_>)> {
        let Some(mut cameras) = self.world().try_query_filtered::<(&EntityName, EntityRef), With<Camera>>() else {
            return Vec::new();
        };
        let mut named: Vec<_> = cameras.iter(self.world()).map(|(name, entity)| (name.0.as_str(), entity)).collect();
        named.sort_by_key(|(_, entity)| (entity.contains::<Owner>(), entity.get::<Rank>()));
        named
    }

    pub(crate) fn camera(&self) -> Result<EntityRef<'_>, Problem> {
        let (cameras, asked) = (self.cameras(), self.settings().camera.as_deref());
        choose_camera(&cameras, asked).ok_or_else(|| {
            let cause = asked.map_or("there is no camera".into(), |name| format!("there is no camera `{name}`"));
            Problem::new(self.source(), cause)
                .help(did_you_mean(asked.unwrap_or(MAIN_CAMERA), cameras.iter().map(|(name, _)| *name)))
        })
    }

    /// The warnings that have come up since the last call. Each is given once.
    pub fn take_warnings(&mut self) -> Vec<Problem> {
        let of_rays = self.world.resource::<Library>().ptex.take_warnings();
        self.world.resource_mut::<Report>().warnings.extend(of_rays);
        let all = &self.world.resource::<Report>().warnings;
        all.iter().skip(std::mem::replace(&mut self.warnings_taken, all.len())).cloned().collect()
    }

    /// What the scene holds at the current frame.
    pub fn summary(&self) -> Summary {
        Summary::of(self.world())
    }

    /// The hierarchies that have been built since the scene was opened.
    pub fn build_counts(&self) -> BuildCounts {
        self.world().resource::<Extracted>().builder.counts()
    }

    /// The picture to make.
    pub fn settings(&self) -> &RenderSettings {
        self.world().resource()
    }

    /// The entity with this full name, as of the last [`Self::go_to`].
    pub fn entity(&self, name: &str) -> Option<EntityRef<'_>> {
        self.world().get_entity(self.world().resource::<Family>().get(name)?).ok()
    }

    /// The ECS world.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The ECS world, for changing authored components. Entities are added through [`Self::replace`].
    pub fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    pub(crate) fn source(&self) -> Arc<Path> {
        self.world().resource::<SceneSource>().0.clone()
    }
}

/// `scene` after `overrides`. Those that are meant for a referenced scene become overrides of its reference.
fn overridden(mut scene: SceneFile, overrides: &[Override], file: &Path) -> Result<SceneFile, Problem> {
    let mut own = Vec::new();
    for change in overrides {
        match change.through_reference(&scene) {
            Some((name, inner)) => scene.entities[&name].reference.iter_mut().for_each(|reference| {
                reference.overrides.shift_remove(&inner.path);
                reference.overrides.insert(inner.path.clone(), inner.value.clone());
            }),
            None => own.push(change.clone()),
        }
    }
    scene.overridden(&own).map_err(|error| {
        Problem::new(file, error.cause).at(format!("cannot set {}", own[error.index].path)).help(error.help)
    })
}
