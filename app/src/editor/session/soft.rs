//! New fur and cloth.

use glam::DVec3;
use shardlight_components::authored::*;

use super::Session;
use super::additions::tidy;
use super::change::Change;
use super::sets::rounded;

impl Session {
    /// What a fur called `name` could grow on: the active mesh or character, or else the first.
    pub fn skin_for(&self, name: &str) -> Option<&str> {
        self.first_entity(|own, data| {
            let is_single = data.fur.is_none() && data.scatter.is_none() && data.instances.is_none();
            own != name && is_single && (data.mesh.is_some() || data.kit.is_some() || data.cache.is_some())
        })
    }
}

impl Change<'_> {
    pub(super) fn add_fur(&mut self, mut data: EntityData, place: DVec3) -> Result<String, String> {
        let session = self.session;
        let (skin, side) = match session.skin_for("") {
            Some(skin) => (skin.to_owned(), session.join(skin, &mut data)),
            None => {
                let ball = data.clone().mesh(Mesh::default().primitive(Primitive::Sphere));
                (self.add_as("ball", ball.transform(Transform::default().translate(tidy(place))))?, None)
            }
        };
        let hair = HairType::default().diffuse(Along::through([[0.4; 3], [1.0; 3]]).jittered(0.0, 0.2));
        let hair = hair.transmission(Along::even([0.2, 0.14, 0.07])).self_shadow(SelfShadow::default());
        let material = Material::default().kind(MaterialKind::Hair).base_color([0.6, 0.4, 0.2]).hair(hair);
        let (material, side) = (self.new_material("fur", material)?, side.unwrap_or(2.0));
        let fur = Fur::default().surface(skin).material(material).count(60_000u32).guides(1000u32).clumping(0.3);
        self.add_as("fur", data.fur(fur.length(rounded(0.07 * side)).width(rounded(0.0015 * side)).clumps(2000u32)))
    }

    /// It hangs from `top`.
    pub(super) fn add_cloth(&mut self, data: EntityData, top: DVec3, pinned: Pinned) -> Result<String, String> {
        let fabric = Material::default().base_color([0.55, 0.07, 0.05]).roughness(0.9).thin(true).diff_trans(0.6);
        let cloth = Cloth::default().material(self.new_material("fabric", fabric)?).pinned(pinned);
        let (name, cloth) = match pinned {
            Pinned::Side => ("flag", cloth.size([1.5, 1.0]).cells([24, 16])),
            _ => ("curtain", cloth.size([1.5, 2.0]).cells([40, 24]).pleats(6u32)),
        };
        self.add_as(name, data.cloth(cloth).transform(Transform::default().translate(tidy(top))))
    }
}
