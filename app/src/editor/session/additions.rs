//! What new entities and new scenes start as.

use std::path::Path;
use std::sync::Arc;

use glam::DVec3;
use shardlight_assets::crowd::is_crowd;
use shardlight_assets::facade::is_facade;
use shardlight_assets::mocap::is_capture;
use shardlight_assets::scene::SceneFile;
use shardlight_assets::{cache, files, image, is_model};
use shardlight_components::authored::*;

use super::change::{Change, Outcome};
use crate::editor::command::Addition;
use crate::editor::document::free_name;

fn solid(primitive: Primitive) -> Mesh {
    Mesh::default().primitive(primitive)
}

fn at(point: DVec3) -> Transform {
    Transform::default().translate(tidy(point))
}

pub(super) fn tidy(point: DVec3) -> [f64; 3] {
    point.to_array().map(|x| (x * 1e4).round() / 1e4 + 0.0)
}

fn light(kind: LightKind) -> Light {
    let light = Light::default().kind(kind);
    match kind {
        LightKind::Dome => light.color([0.3, 0.36, 0.46]),
        LightKind::Sun => light.color([1.0, 0.94, 0.85]).intensity(2.5).angle(4.0),
        LightKind::Quad => light.intensity(15.0),
        _ => light.intensity(10.0).radius(0.1),
    }
}

fn sun() -> EntityData {
    EntityData::default()
        .light(light(LightKind::Sun))
        .transform(at(DVec3::new(-3.0, 4.0, 3.0)).rotate([-45.0, -45.0, 0.0]))
}

/// A cube on a floor in daylight.
pub fn starter_scene() -> SceneFile {
    let (mut scene, entity) = (SceneFile::default(), EntityData::default);
    let camera = Camera::default().eye([6.5, 4.2, 8.5]).look(Keyed::from([0.0, 0.9, 0.0]));
    let floor = Transform::default().scale([50.0; 3]);
    let entities = [
        ("main", entity().camera(camera)),
        ("cube", entity().mesh(solid(Primitive::Cube).material("clay".to_owned())).transform(at(DVec3::Y))),
        ("floor", entity().mesh(solid(Primitive::Plane).material("ground".to_owned())).transform(floor)),
        ("sky", entity().light(light(LightKind::Dome))),
        ("sun", sun()),
    ];
    scene.entities.extend(entities.map(|(name, data)| (name.into(), data)));
    scene.materials.insert("clay".into(), Material::default().base_color([0.7, 0.32, 0.18]));
    scene.materials.insert("ground".into(), Material::default().kind(MaterialKind::Diffuse).base_color([0.35; 3]));
    scene.render.view = ViewTransform::Neutral;
    scene
}

impl Change<'_> {
    pub(super) fn add_as(&mut self, wanted: &str, data: EntityData) -> Result<String, String> {
        let name = free_name(&wanted.to_lowercase(), |name| self.is_taken(name));
        self.add_entity(&name, data)?;
        self.selection = Some(vec![name.as_str().into()]);
        Ok(name)
    }

    pub(super) fn new_material(&mut self, wanted: &str, material: Material) -> Result<String, String> {
        let name = free_name(wanted, |name| self.material(name).is_some());
        self.set_material(&name, material).map(|()| name)
    }

    /// The new entity goes to the world and the place that the viewport looks at.
    pub(super) fn add(&mut self, addition: Addition) -> Outcome {
        let (focus, mut data) = (self.free_place(), EntityData::default());
        let world = self.session.view.as_ref().map(|view| &*view.world).filter(|world| *world != MAIN_WORLD);
        data.world = world.map(|world| InWorld(world.into()));
        let slab = Fracture::default().size([2.0, 1.4, 0.08]).bevel(0.003);
        let name = match addition {
            Addition::Empty => self.add_as("empty", data.transform(at(focus))),
            Addition::Camera => self.add_as("camera", data.camera(self.camera_of_view())),
            Addition::Light(LightKind::Dome) => self.add_as("dome", data.light(light(LightKind::Dome))),
            Addition::Light(kind) => {
                let above = at(focus + DVec3::Y * 2.0).rotate([-90.0, 0.0, 0.0]);
                self.add_as(&format!("{kind:?}"), data.light(light(kind)).transform(above))
            }
            Addition::Primitive(primitive) => {
                self.add_as(&format!("{primitive:?}"), data.mesh(solid(primitive)).transform(at(focus)))
            }
            Addition::Creature(creature) => {
                let mut entity = creature.entity("idle").transform(at(focus.with_y(0.0)));
                entity.world = data.world;
                self.add_as(creature.name(), entity)
            }
            Addition::Crowd => self
                .new_crowd(None)
                .and_then(|crowd| self.add_as("crowd", data.crowd(crowd).transform(at(focus.with_y(0.0))))),
            Addition::Fracture => self.add_as("slab", data.fracture(slab).transform(at(focus))),
            Addition::Tablet => self.add_tablet(data.transform(at(focus)), slab),
            Addition::Facade => self.add_facade(data, focus),
            Addition::World => self.add_world(),
            Addition::Grass => self.add_grass(data),
            Addition::Stones => self.add_stones(data),
            Addition::Fur => self.add_fur(data, focus),
            Addition::Curtain => self.add_cloth(data, focus + DVec3::Y * 1.2, Pinned::Top),
            Addition::Flag => self.add_cloth(data, focus + DVec3::Y * 1.2, Pinned::Side),
            Addition::Wind => self.add_as("wind", data.wind(Wind::default()).transform(at(focus))),
            Addition::Instance(of, number, place) => self.take_instance(&of, number, place),
            Addition::File(file) => self.import(&file, data),
        };
        name.map(|name| format!("Add {name}"))
    }

    /// The point that the viewport turns about, or one in front of whatever hides that.
    fn free_place(&self) -> DVec3 {
        let (session, focus) = (self.session, self.session.focus);
        let Some((view, scene)) = session.view.as_ref().zip(session.survey.scene.as_ref()) else { return focus };
        let ray = view.lens.ray(glam::Vec2::ZERO);
        let nearest = (view.lens.world < session.survey.worlds.len())
            .then(|| scene.closest_distances(Default::default(), &[ray])[0]);
        let hidden =
            nearest.flatten().filter(|distance| f64::from(*distance) < 0.98 * ray.at(0.0).as_dvec3().distance(focus));
        hidden.map_or(focus, |distance| ray.at((distance - 1.5).max(0.7 * distance)).as_dvec3())
    }

    fn camera_of_view(&self) -> Camera {
        let Some(lens) = self.session.view.as_ref().map(|view| view.lens) else { return Camera::default() };
        let [eye, up] = [lens.world_from_lens.translation, lens.world_from_lens.y_axis].map(|own| own.as_dvec3());
        let camera = Camera::default().eye(tidy(eye)).look(Keyed::from(tidy(self.session.focus)));
        let camera = if up.y > 0.05 { camera } else { camera.up(tidy(up)) };
        let half = f64::from(lens.half_window.x);
        match lens.spread {
            shardlight_render::Spread::Orthographic => camera.projection(Projection::Orthographic).size(2.0 * half),
            _ => camera.fov((20.0 * half.atan().to_degrees()).round().max(1.0) / 10.0),
        }
    }

    /// An entity that stands for a new world, with a sky under it so that the world is not black.
    fn add_world(&mut self) -> Result<String, String> {
        let is_world = |name: &str| self.session.survey.worlds.iter().any(|world| **world == *name);
        let name = free_name("vision", |name| self.is_taken(name) || is_world(name));
        self.add_as(&name, EntityData::default().world(InWorld(name.clone())))?;
        let sky =
            EntityData::default().parent(Parent(name.clone())).light(light(LightKind::Dome).color([0.02, 0.3, 0.2]));
        self.add_as(&format!("{name}_sky"), sky)?;
        self.add_as(&format!("{name}_sun"), sun().parent(Parent(name.clone())))?;
        self.selection = Some(vec![name.as_str().into()]);
        Ok(name)
    }

    fn add_tablet(&mut self, data: EntityData, slab: Fracture) -> Result<String, String> {
        let target = self.add_world()?;
        let mut material = |wanted, material| self.new_material(wanted, material);
        let crystal = material("crystal", Material::default().base_color([0.02, 0.3, 0.13]).roughness(0.2))?;
        let crack = material("crack", Material::default().emission([0.1, 0.8, 0.4]).teleports(false))?;
        let gold = material("gold", Material::default().base_color([0.95, 0.6, 0.15]).roughness(0.3))?;
        let behind = at(DVec3::NEG_Z * 0.4).rotate([60.0, 20.0, 0.0]).scale([0.5; 3]);
        let ring = EntityData::default().parent(Parent(target.clone())).mesh(solid(Primitive::Torus).material(gold));
        self.add_as(&format!("{target}_ring"), ring.transform(behind))?;
        let slab = slab.material(crystal).crack_material(crack).assembled(0.8);
        self.add_as("tablet", data.fracture(slab).shard(Shard::default().target(target)))
    }

    /// An image becomes the map of a selected shard, or else a dome. Motion capture goes onto a selected character.
    fn import(&mut self, file: &Path, data: EntityData) -> Result<String, String> {
        let (name, whole) = (self.draft.spell(file), file.file_name().unwrap_or_default().to_string_lossy());
        let stem = whole.split('.').find(|part| !part.is_empty()).unwrap_or("import");
        let is_shard = |name: &&_| self.session.entity(Arc::as_ref(name)).is_some_and(|data| data.shard.is_some());
        if let Some(active) = self.session.character().filter(|_| is_capture(file) && files::extension(file) != "asf") {
            let layers = [(stem.to_owned(), Layer::default().file(name))].into();
            return self
                .update_entity(active.name, |data| data.animation.get_or_insert_default().layers = layers)
                .map(|()| stem.into());
        }
        match self.session.selection().last().filter(is_shard) {
            _ if files::extension(file) == cache::EXTENSION => {
                self.add_as(stem, data.cache(Cache::default().file(name).show(Resolution::High)))
            }
            _ if is_crowd(file) => self.new_crowd(Some(file)).and_then(|crowd| self.add_as(stem, data.crowd(crowd))),
            _ if is_facade(file) => self.add_as(stem, data.facade(Facade::default().file(name))),
            _ if is_model(file) => self.add_as(stem, data.mesh(Mesh::default().file(name))),
            _ if files::extension(file) == "json" || file.is_dir() => {
                self.add_as(stem, data.reference(Reference::default().file(name)))
            }
            _ if !image::is_image(file) => Err(format!(
                "{}: this kind of file cannot be imported\n  help: use a scene, an OBJ or glTF model, motion capture, a cache, crowd motion, a facade or an image",
                files::shown(file)
            )),
            Some(shard) => {
                let map = Some(Box::new(TextureMap::default().file(name)));
                self.update_entity(shard, |data| data.shard.iter_mut().for_each(|own| own.teleport.map = map.clone()))?;
                Ok(whole.into_owned())
            }
            None => self.add_as(stem, data.light(Light::default().kind(LightKind::Dome).map(name))),
        }
    }
}
