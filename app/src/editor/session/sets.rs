//! Edits to sets: new scatters, and instances that become entities.

use glam::DAffine3;
use shardlight_components::authored::*;
use shardlight_systems::editing::{Kind, Source};

use super::Session;
use super::change::Change;
use crate::editor::document::Name;
use crate::editor::document::motion::transform_of;

/// The side of the ground that is added for a scatter that has none.
const USUAL_SIDE: f64 = 8.0;

impl Session {
    pub(super) fn first_entity(&self, fits: impl Fn(&str, &EntityData) -> bool) -> Option<&str> {
        let rows = self.survey.outline.rows.iter().filter(|row| !matches!(row.source, Source::Generated));
        let mut names = self.selection().iter().rev().chain(rows.map(|row| &row.name));
        names.find(|name| self.entity(name).is_some_and(|data| fits(name, data))).map(|name| &**name)
    }

    /// What `name` could be scattered over: the active mesh, or else the first.
    pub fn ground_for(&self, name: &str) -> Option<&str> {
        self.first_entity(|own, data| {
            let is_mesh = self.standing(own).is_some_and(|own| own.kind == Kind::Mesh);
            own != name && is_mesh && data.scatter.is_none() && (data.mesh.is_some() || data.element.is_some())
        })
    }

    /// Puts `data` into the world of the entity `name`, and returns the longest side of that entity.
    pub(super) fn join(&self, name: &str, data: &mut EntityData) -> Option<f64> {
        let (survey, row) = (&self.survey, self.survey.outline.row_named(name)?);
        let (world, is_own) = (survey.standings[row].world, |tag| survey.outline.row_tagged(tag) == Some(row));
        data.world = survey.worlds.get(world).filter(|_| world > 0).map(|name| InWorld(name.to_string()));
        let bounds = survey.scene.as_ref().map(|scene| scene.bounds_of(world, &is_own)).filter(|own| !own.is_empty());
        bounds.map(|own| own.size().max_element().into())
    }

    pub fn first_with_instances(&self) -> Option<&str> {
        self.first_entity(|_, data| data.element.is_some() || (data.scatter.is_some() && data.curves.is_none()))
    }
}

impl Change<'_> {
    /// A scatter of `count` with the distance between them, and a new material of `color`.
    fn scatter(
        &mut self,
        data: &mut EntityData,
        count: u32,
        (name, color): (&str, [f64; 3]),
    ) -> Result<(Scattering, f64, String), String> {
        let (session, material) =
            (self.session, self.new_material(name, Material::default().base_color(color).roughness(0.7))?);
        let Some(ground) = session.ground_for("") else {
            let plane = data.clone().mesh(Mesh::default().primitive(Primitive::Plane));
            let ground = self.add_as("ground", plane.transform(Transform::default().scale([0.5 * USUAL_SIDE; 3])))?;
            return Ok((
                Scattering::default().surface(ground).count(count),
                USUAL_SIDE / f64::from(count).sqrt(),
                material,
            ));
        };
        let side = session.join(ground, data).unwrap_or(USUAL_SIDE);
        Ok((Scattering::default().surface(ground).count(count), side / f64::from(count).sqrt(), material))
    }

    pub(super) fn add_grass(&mut self, mut data: EntityData) -> Result<String, String> {
        let (scatter, gap, material) = self.scatter(&mut data, 100_000, ("grass", [0.16, 0.3, 0.04]))?;
        let blade = Curves::default().shape(CurveShape::Flat).length(rounded(7.0 * gap)).bend(70.0).material(material);
        let blade = blade.width([rounded(0.6 * gap), 0.0]).root_color(Factors([0.4; 3]));
        self.add_as("grass", data.curves(blade).scatter(scatter.size([0.5, 1.3]).tilt(20.0)))
    }

    pub(super) fn add_stones(&mut self, mut data: EntityData) -> Result<String, String> {
        let (scatter, gap, material) = self.scatter(&mut data, 2000, ("stone", [0.3, 0.28, 0.25]))?;
        let stone = Mesh::default().primitive(Primitive::Cube).subdivision(2u32).material(material);
        self.add_as(
            "stones",
            data.mesh(stone).scatter(scatter.size([0.04, 0.25].map(|own| rounded(own * gap).max(1e-6))).tilt(90.0)),
        )
    }

    pub(super) fn take_instance(&mut self, of: &Name, number: u32, place: DAffine3) -> Result<String, String> {
        let world_from_list = self.session.standing(of).map_or(DAffine3::IDENTITY, |own| own.world_from_entity);
        let data = EntityData::default()
            .parent(Parent(of.to_string()))
            .transform(transform_of(world_from_list.inverse() * place));
        self.add_as(&format!("instance_{number}"), data.instance(Instance::default().of(&**of).number(number)))
    }
}

/// To two digits.
pub(super) fn rounded(length: f64) -> f64 {
    format!("{length:.1e}").parse().unwrap_or(length)
}
