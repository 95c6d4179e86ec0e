//! The node tree of a glTF scene, with its cameras, lights, skins and instances.

use std::sync::Arc;

use glam::{Affine3A, DAffine3, DQuat, Mat4, Quat, Vec3};
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::{self, Accessor, Index};
use serde::Deserialize;
use shardlight_components::authored::{Camera, Field, FovAxis, Light, LightKind, Projection};
use shardlight_components::data::{Model, Node, Skin};

use super::Source;
use crate::Problem;

#[derive(Deserialize)]
struct Instancing {
    attributes: InstanceAttributes,
}

#[derive(Deserialize)]
#[serde(rename_all = "UPPERCASE")]
struct InstanceAttributes {
    translation: Option<Index<Accessor>>,
    rotation: Option<Index<Accessor>>,
    scale: Option<Index<Accessor>>,
}

fn affine(columns: &[f32; 16]) -> DAffine3 {
    DAffine3::from_mat4(Mat4::from_cols_array(columns).as_dmat4())
}

impl Source<'_> {
    /// Adds all nodes, parents first, and the skins. Returns where each of the file's nodes went.
    pub(super) fn add_nodes(&self, model: &mut Model) -> Result<Vec<usize>, Problem> {
        let all = &self.root.nodes;
        let mut parents = vec![None; all.len()];
        for (parent, node) in all.iter().enumerate() {
            for &child in node.children.iter().flatten() {
                self.item(all, child, "nodes")?;
                if parents[child.value()].replace(parent).is_some() {
                    return Err(self.problem(format!("nodes.{child}"), "it has two parents"));
                }
            }
        }
        // Nodes of other scenes stay, since they may be joints, but they show nothing.
        let mut shown = vec![self.root.scenes.is_empty(); all.len()];
        if !self.root.scenes.is_empty() {
            for &node in &self.item(&self.root.scenes, self.root.scene.unwrap_or(Index::new(0)), "scenes")?.nodes {
                self.item(all, node, "nodes")?;
                shown[node.value()] = true;
            }
        }

        let mut places = vec![usize::MAX; all.len()];
        let mut waiting: Vec<_> = (0..all.len()).rev().filter(|&index| parents[index].is_none()).collect();
        while let Some(index) = waiting.pop() {
            shown[index] |= parents[index].is_some_and(|parent| shown[parent]);
            let mut node = self.node(index, shown[index], model)?;
            node.parent = parents[index].map(|parent| places[parent]);
            places[index] = model.nodes.len();
            model.nodes.push(node);
            waiting.extend(all[index].children.iter().flatten().rev().map(Index::value));
        }
        if let Some(index) = places.iter().position(|&place| place == usize::MAX) {
            return Err(self.problem(format!("nodes.{index}"), "its parents form a cycle"));
        }
        model.skins = (0..self.root.skins.len()).map(|index| self.skin(index, &places)).collect::<Result<_, _>>()?;
        Ok(places)
    }

    fn node(&self, index: usize, shown: bool, model: &Model) -> Result<Node, Problem> {
        let (own, place) = (&self.root.nodes[index], format!("nodes.{index}"));
        let mut node = Node::default();
        node.name = own.name.clone().filter(|name| !name.is_empty()).unwrap_or_else(|| format!("node{index}"));
        node.matrix = own.matrix.as_ref().map(affine).filter(|matrix| *matrix != DAffine3::IDENTITY);
        node.rest.translation = Vec3::from(own.translation.unwrap_or_default()).as_dvec3();
        node.rest.rotation = DQuat::from_vec4(
            glam::Vec4::from(own.rotation.unwrap_or_default().0).as_dvec4().normalize_or(glam::DVec4::W),
        );
        node.rest.scale = Vec3::from(own.scale.unwrap_or([1.0; 3])).as_dvec3();
        if !shown {
            return Ok(node);
        }

        let extensions = own.extensions.as_ref();
        if let Some(mesh) = own.mesh {
            let default_weights = &self.item(&self.root.meshes, mesh, "meshes")?.weights;
            node.rest.weights = own.weights.as_ref().or(default_weights.as_ref()).cloned().unwrap_or_default();
            node.mesh = Some(mesh.value());
            let instancing =
                Self::extension::<Instancing>(extensions.map(|all| &all.others), "EXT_mesh_gpu_instancing");
            let instancing = instancing.map_err(|cause| self.problem(&place, cause))?;
            node.instances = instancing.map(|own| self.instances(&own.attributes, &place)).transpose()?;
        }
        if let Some((mesh, skin)) = node.mesh.zip(own.skin) {
            let count = self.item(&self.root.skins, skin, "skins")?.joints.len();
            let mut used =
                model.meshes[mesh].weights.iter().flatten().flat_map(|set| set.joints.into_iter().zip(set.weights));
            if let Some((joint, _)) = used.find(|(joint, weight)| *weight != 0.0 && usize::from(*joint) >= count) {
                return Err(
                    self.problem(place, format!("its mesh uses joint {joint}, but its skin has {count} joints"))
                );
            }
            node.skin = Some(skin.value()).filter(|_| !model.meshes[mesh].weights.is_empty());
        }
        node.camera = own.camera.map(|camera| self.camera(camera)).transpose()?;
        node.light =
            extensions.and_then(|all| all.khr_lights_punctual.as_ref()).map(|own| self.light(own.light)).transpose()?;
        Ok(node)
    }

    fn instances(&self, attributes: &InstanceAttributes, place: &str) -> Result<Arc<[Affine3A]>, Problem> {
        let translations = attributes.translation.map_or(Ok(Vec::new()), |index| self.array::<f32, 3>(index))?;
        let rotations = attributes.rotation.map_or(Ok(Vec::new()), |index| self.array::<f32, 4>(index))?;
        let scales = attributes.scale.map_or(Ok(Vec::new()), |index| self.array::<f32, 3>(index))?;
        let counts = [translations.len(), rotations.len(), scales.len()];
        let count = counts.into_iter().max().unwrap_or(0);
        if counts.iter().any(|&own| own != 0 && own != count) {
            return Err(
                self.problem(place, format!("its instances have {counts:?} translations, rotations and scales"))
            );
        }
        let instance = |i: usize| {
            let rotation = rotations.get(i).map_or(Quat::IDENTITY, |&rotation| Quat::from_array(rotation).normalize());
            let [scale, translation] =
                [(&scales, 1.0), (&translations, 0.0)].map(|(list, or)| list.get(i).copied().unwrap_or([or; 3]));
            Affine3A::from_scale_rotation_translation(scale.into(), rotation, translation.into())
        };
        Ok((0..count).map(instance).collect())
    }

    fn skin(&self, index: usize, places: &[usize]) -> Result<Skin, Problem> {
        let own = &self.root.skins[index];
        let binds = own.inverse_bind_matrices.map(|matrices| self.array::<f32, 16>(matrices)).transpose()?;
        let mut skin = Skin::default();
        for (number, &joint) in own.joints.iter().enumerate() {
            let bind = binds.as_ref().map_or(Some(DAffine3::IDENTITY), |binds| binds.get(number).map(affine));
            let bind = bind.ok_or_else(|| {
                self.problem(format!("skins.{index}"), "it has fewer inverse bind matrices than joints")
            })?;
            skin.joints.push((*self.item(places, joint, "nodes")?, bind));
        }
        Ok(skin)
    }

    fn camera(&self, index: Index<json::Camera>) -> Result<Camera, Problem> {
        let (own, upright) =
            (self.item(&self.root.cameras, index, "cameras")?, Camera::default().fov_axis(FovAxis::Vertical));
        let camera = match (&own.perspective, &own.orthographic) {
            (Some(own), _) => upright.fov(f64::from(own.yfov).to_degrees()),
            (None, Some(own)) => upright.projection(Projection::Orthographic).size(2.0 * f64::from(own.ymag).abs()),
            (None, None) => return Err(self.problem(format!("cameras.{index}"), "it has no projection")),
        };
        self.checked(camera, format!("cameras.{index}"))
    }

    /// Candela and lux become watts at 683 lumens each, which undoes what exporters do.
    fn light(&self, index: Index<punctual::Light>) -> Result<Light, Problem> {
        let all = self.root.extensions.as_ref().and_then(|all| all.khr_lights_punctual.as_ref());
        let own = self.item(all.map_or(&[][..], |all| &all.lights), index, "lights")?;
        let light = Light::default().color(own.color.map(f64::from)).intensity(f64::from(own.intensity) / 683.0);
        let light = match self.valid(own.type_, format!("lights.{index}.type"))? {
            punctual::Type::Directional => light.kind(LightKind::Sun).angle(0.0),
            punctual::Type::Point => light.kind(LightKind::Point),
            punctual::Type::Spot => {
                let angles = own.spot.as_ref().map(|spot| [spot.inner_cone_angle, spot.outer_cone_angle]);
                let [inner, outer] = angles.unwrap_or([0.0, std::f32::consts::FRAC_PI_4]).map(f64::from);
                light
                    .kind(LightKind::Spot)
                    .cone(2.0 * outer.to_degrees())
                    .blend((1.0 - inner / outer.max(1e-9)).clamp(0.0, 1.0))
            }
        };
        self.checked(light, format!("lights.{index}"))
    }

    fn checked<T: Field>(&self, value: T, place: String) -> Result<T, Problem> {
        value
            .check()
            .map_err(|fault| self.problem(place, format!("its {} of {}", fault.path.join("."), fault.cause)))?;
        Ok(value)
    }
}
