//! Lights.

use std::path::PathBuf;

use bevy_ecs::component::Component;

use super::{Factors, Fault, Keyed};

choice! {
    /// The shape of a light, which also sets the unit of its intensity.
    pub enum LightKind {
        /// A rectangle in local XY that shines along -Z. Intensity is radiance.
        Quad,
        /// The surroundings, infinitely far away. Intensity multiplies radiance.
        Dome,
        /// A distant disc that shines along local -Z. Intensity is the irradiance of a surface that faces it.
        Sun,
        /// A point or a small sphere. Intensity is the irradiance at distance 1.
        Point,
        /// A point light limited to a cone about local -Z.
        Spot,
    }
}

authored! {
    /// A light in the entity's world. It blocks nothing, and the camera sees only domes.
    #[derive(Component)]
    pub struct Light {
        /// The shape.
        kind as "type": LightKind = LightKind::Quad;
        /// The linear colour.
        color: Keyed<Factors> = [1.0; 3].into(), within 0.0, 1e15, means Color;
        /// Multiplies the colour.
        intensity: Keyed<f64> = 1.0.into(), within 0.0, 1e15;
        /// The name of its layer. A group can be relit with no new render.
        group: Option<String> = None;
        /// Quad: the extent along local X.
        width: Keyed<f64> = 1.0.into(), within 0.0, 1e15;
        /// Quad: the extent along local Y.
        height: Keyed<f64> = 1.0.into(), within 0.0, 1e15;
        /// Multiplies the colour. Dome: a latitude-longitude image. Quad: an image or a Ptex file.
        map: Option<PathBuf> = None, means Image;
        /// Dome: the image that the camera sees in place of `map`.
        background_map: Option<PathBuf> = None, means Image;
        /// Dome: whether the camera sees it as the background.
        background: bool = true;
        /// Dome: it lights through this many key suns and 16 fills, which are taken from its map. At 0 the map itself lights.
        keys: u32 = 0, within 0.0, 3.0;
        /// Sun: the diameter of its disc, in degrees.
        angle: Keyed<f64> = 0.53.into(), within 0.0, 180.0, means Degrees;
        /// Point and spot: the radius, which softens shadows and lets mirrors show the light.
        radius: Keyed<f64> = 0.0.into(), within 0.0, 1e15;
        /// Point and spot: the power of the distance by which its light falls. Real light has 2.
        falloff: Keyed<f64> = 2.0.into(), within 0.0, 4.0;
        /// Spot: the full angle of the cone, in degrees.
        cone: Keyed<f64> = 45.0.into(), within 0.0, 360.0, means Degrees;
        /// Spot: the share of the cone's angle over which the light fades out.
        blend: Keyed<f64> = 0.15.into(), within 0.0, 1.0;
        /// It lights only these entities, with their children. The default is all.
        only: Vec<String> = Vec::new(), means Entity;
        /// It does not light these, or their children. They still cast its shadows.
        except: Vec<String> = Vec::new(), means Entity;
    }
    together = fields_fit_kind;
    applies = fits_kind;
}

/// A field that only some kinds of light have: its key, whether it is given, those kinds, and their names.
type Special = (&'static str, bool, &'static [LightKind], &'static str);

fn special_fields(light: &Light) -> [Special; 11] {
    use LightKind::*;
    let plain = Light::default();
    [
        ("width", light.width != plain.width, &[Quad], "quad"),
        ("height", light.height != plain.height, &[Quad], "quad"),
        ("map", light.map.is_some(), &[Dome, Quad], "dome or quad"),
        ("background_map", light.background_map.is_some(), &[Dome], "dome"),
        ("background", !light.background, &[Dome], "dome"),
        ("keys", light.keys > 0, &[Dome], "dome"),
        ("angle", light.angle != plain.angle, &[Sun], "sun"),
        ("radius", light.radius != plain.radius, &[Point, Spot], "point or spot"),
        ("falloff", light.falloff != plain.falloff, &[Point, Spot], "point or spot"),
        ("cone", light.cone != plain.cone, &[Spot], "spot"),
        ("blend", light.blend != plain.blend, &[Spot], "spot"),
    ]
}

fn fits_kind(light: &Light, key: &str) -> bool {
    special_fields(light).iter().all(|(own, _, kinds, _)| *own != key || kinds.contains(&light.kind))
}

fn fields_fit_kind(light: &Light) -> Result<(), Fault> {
    super::layers::check_group(light.group.as_deref())?;
    match special_fields(light).into_iter().find(|(_, given, kinds, _)| *given && !kinds.contains(&light.kind)) {
        Some((key, .., kinds)) => Err(Fault::new(format!("only a light of type {kinds} has this field")).under(key)),
        None => Ok(()),
    }
}
