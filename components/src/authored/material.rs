//! Materials, as a scene file names them.

use bevy_ecs::resource::Resource;
use indexmap::IndexMap;

use super::{Factors, Fault, HairModel, HairType, Input, Keyed, Matte, Note};

choice! {
    /// How a material scatters light.
    pub enum MaterialKind {
        /// The 2015 Disney BSDF.
        Principled,
        /// Two-sided Lambert.
        Diffuse,
        /// A hair type, for fur and curves.
        Hair,
    }
}

authored! {
    /// A surface. A diffuse one has only the fields from `base_color` to `teleports`.
    pub struct Material {
        /// The scattering model.
        kind as "type": MaterialKind = MaterialKind::Principled;
        /// Free text for people.
        note: Option<Note> = None;
        /// The linear colour of diffuse and metallic reflection, and of light that passes through.
        base_color: Input<Factors> = [0.8; 3].into(), within 0.0, 1.0, means Color;
        /// Whether the mesh's vertex colours multiply the base colour.
        vertex_colors: bool = false;
        /// For the type `hair`.
        hair: HairType = HairType::default();
        /// Radiance, from both sides.
        emission: Input<Factors> = [0.0; 3].into(), within 0.0, 1e15, means Color;
        /// The light group of its emission.
        group: Option<String> = None;
        /// The matte that it counts toward. The default goes by the words in its name.
        matte: Option<Matte> = None;
        /// The share of rays that meet the surface; the rest pass as if it were cut out.
        opacity: Input<f64> = 1.0.into(), within 0.0, 1.0;
        /// Makes opacity all or nothing: the surface is cut out where opacity is below this.
        opacity_cutoff: Option<Keyed<f64>> = None, within 0.0, 1.0;
        /// A tangent-space normal map, with green up. A grey image is read as heights. The factor is the strength.
        normal: Input<f64> = 1.0.into(), within -100.0, 100.0, means Strength;
        /// How far each vertex is moved along its normal, in the mesh's units.
        displacement: Input<f64> = 0.0.into(), within -1e9, 1e9;
        /// The value of the displacement's map that leaves the surface where it is.
        displacement_level: f64 = 0.0, within -1e9, 1e9;
        /// On a shard, whether faces with this material teleport. If not, they show as cracks in the hologram.
        teleports: bool = true;
        /// From dielectric to metal.
        metallic: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// From mirror to matte. The microfacet alpha is its square.
        roughness: Input<f64> = 0.5.into(), within 0.0, 1.0;
        /// Stretches highlights along the u direction.
        anisotropic: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// The index of refraction, which also sets the strength of dielectric reflection.
        ior: Keyed<f64> = 1.5.into(), within 0.2, 10.0;
        /// Tints dielectric reflection toward the base colour.
        spec_tint: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// From opaque to glass.
        spec_trans: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// Extra reflection at grazing angles, for cloth.
        sheen: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// Tints the sheen toward the base colour.
        sheen_tint: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// The strength of a second, colourless highlight.
        clearcoat: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// From a satin coat to a glossy one.
        clearcoat_gloss: Input<f64> = 1.0.into(), within 0.0, 1.0;
        /// Whether the mesh is a sheet, such as a leaf or a pane, and not the skin of a solid.
        thin: bool = false;
        /// Thin: from 0 to 2; half of it is the share of diffuse light that comes out on the other side.
        diff_trans: Input<f64> = 0.0.into(), within 0.0, 2.0;
        /// Thin: flattens diffuse shading, as scattering under the surface does.
        flatness: Input<f64> = 0.0.into(), within 0.0, 1.0;
        /// Solid: the colour that white light has after `transmittance_distance` inside.
        transmittance: Keyed<Factors> = [1.0; 3].into(), within 0.0, 1.0, means Color;
        /// Solid: the distance for `transmittance`, in scene units.
        transmittance_distance: Keyed<f64> = 1.0.into(), within 1e-9, 1e15;
        /// Solid: how often light scatters in `transmittance_distance` inside, which makes it murky.
        scattering: Keyed<f64> = 0.0.into(), within 0.0, 1e6;
        /// Solid: whether it is an open surface of water, through which lights shine on what lies under it.
        water: bool = false;
        /// Solid: how far diffuse light travels under the surface, for red, green and blue, in scene units.
        scatter_distance: Keyed<Factors> = [0.0; 3].into(), within 0.0, 1e15;
    }
    together = holds_together;
    applies = fits_kind;
}

fn fits_kind(material: &Material, key: &str) -> bool {
    match key {
        "type" | "note" | "base_color" | "vertex_colors" | "emission" | "matte" => true,
        "group" => material.group.is_some() || material.emission != Material::default().emission,
        "opacity" | "opacity_cutoff" | "normal" | "displacement" | "teleports" => true,
        "displacement_level" => material.displacement.map.is_some(),
        "hair" => material.kind == MaterialKind::Hair,
        "ior" if material.kind == MaterialKind::Hair => material.hair.model == HairModel::Physical,
        _ if material.kind != MaterialKind::Principled => false,
        "diff_trans" | "flatness" => material.thin,
        "transmittance" | "transmittance_distance" | "scattering" | "water" | "scatter_distance" => !material.thin,
        _ => true,
    }
}

fn holds_together(material: &Material) -> Result<(), Fault> {
    super::layers::check_group(material.group.as_deref())?;
    if material.normal.map.is_none() && material.normal != Material::default().normal {
        return Err(Fault::new("this takes an image, or {\"map\": IMAGE, \"factor\": STRENGTH}").under("normal"));
    }
    if material.water
        && (material.thin || material.kind != MaterialKind::Principled || material.spec_trans == 0.0.into())
    {
        return Err(Fault::new("water is a solid glass: give it `spec_trans`, and not `thin`").under("water"));
    }
    Ok(())
}

/// The materials of the open scene, by name.
#[derive(Resource, Clone, Debug, Default, PartialEq)]
pub struct Materials(pub IndexMap<String, Material>);
