//! Hair types: how strands are shaded.

use super::{Along, Factors};

choice! {
    /// How a strand scatters light.
    pub enum HairModel {
        /// Kajiya's diffuse light, two highlights and a backlight, each with a colour of its own.
        Painted,
        /// The fibre of Chiang et al. 2016, which gets its colour from light that passes through many strands.
        Physical,
    }
}

authored! {
    /// Darkens a strand by how deep it lies in its fur, which takes the place of the shadows of other strands.
    pub struct SelfShadow {
        /// How much the fur takes of light that goes straight down to the skin. That keeps e to the minus this.
        density: f64 = 1.5, within 0.0, 100.0;
        /// The fur's depth as a share of the radius of the body under it, with the fur.
        depth: f64 = 0.3, within 0.01, 1.0;
    }
}

fn grey(value: f64) -> Along<Factors> {
    Along::even([value; 3])
}

authored! {
    /// What a material of the type `hair` does.
    pub struct HairType {
        /// The scattering model.
        model: HairModel = HairModel::Painted;
        /// Multiplies the base colour.
        diffuse: Along<Factors> = grey(1.0), within 0.0, 100.0, means Color;
        /// Multiplies the width of fur.
        thickness: Along<f64> = Along::through([1.0, 0.8, 0.1]), within 0.0, 100.0;
        /// The share of rays that meet it.
        opacity: Along<f64> = Along::even(1.0), within 0.0, 1.0;
        /// The power by which that falls from its middle to its edges.
        edge_fade: Along<f64> = Along::even(0.0), within 0.0, 100.0;
        /// Light that it has without any lamp.
        ambient: Along<Factors> = grey(0.0), within 0.0, 1e6, means Color;
        /// Moves the colours toward the root, as a share of the strand.
        color_shift: Along<f64> = Along::even(0.0), within -1.0, 1.0;
        /// From Kajiya's diffuse light, which is even across a strand, to Lambert's, which rounds it.
        kambert: Along<f64> = Along::even(0.3), within 0.0, 1.0;
        /// The colour of the first highlight.
        specular: Along<Factors> = grey(0.04), within 0.0, 100.0, means Color;
        /// Its exponent: a higher one makes it thinner.
        exponent: Along<f64> = Along::even(80.0), within 1.0, 1e4;
        /// The degrees to either side over which it has its full strength.
        breadth: Along<f64> = Along::even(0.0), within 0.0, 45.0, means Degrees;
        /// Moves it toward the root: it takes the direction that the strand has this share further on.
        shift: Along<f64> = Along::even(0.0), within -1.0, 1.0;
        /// The colour of the second highlight.
        specular2: Along<Factors> = grey(0.0), within 0.0, 100.0, means Color;
        /// Its exponent.
        exponent2: Along<f64> = Along::even(20.0), within 1.0, 1e4;
        /// Its breadth.
        breadth2: Along<f64> = Along::even(0.0), within 0.0, 45.0, means Degrees;
        /// Its shift.
        shift2: Along<f64> = Along::even(0.15), within -1.0, 1.0;
        /// The colour of the light that comes through from behind.
        transmission: Along<Factors> = grey(0.0), within 0.0, 100.0, means Color;
        /// Its exponent.
        transmission_exponent: Along<f64> = Along::even(8.0), within 1.0, 1e4;
        /// Its breadth.
        transmission_breadth: Along<f64> = Along::even(0.0), within 0.0, 45.0, means Degrees;
        /// Takes the place of `specular` for domes and for bounced light.
        reflection: Option<Along<Factors>> = None, within 0.0, 1.0, means Color;
        /// Takes the place of `diffuse` for those.
        diffuse_reflection: Option<Along<Factors>> = None, within 0.0, 100.0, means Color;
        /// Physical: the roughness along the strand.
        roughness: Along<f64> = Along::even(0.3), within 0.0, 1.0;
        /// Physical: the roughness round it.
        radial_roughness: Along<f64> = Along::even(0.4), within 0.0, 1.0;
        /// Physical: the degrees by which its scales are tilted.
        tilt: Along<f64> = Along::even(2.0), within -10.0, 10.0, means Degrees;
        /// Any colour, for the layer `hair_extra`.
        extra: Along<Factors> = grey(0.0), within 0.0, 1e6, means Color;
        /// Another, for `hair_extra2`.
        extra2: Along<Factors> = grey(0.0), within 0.0, 1e6, means Color;
        /// A cheap stand-in for the shadows within fur.
        self_shadow: Option<SelfShadow> = None;
    }
    applies = fits_model;
}

fn fits_model(hair: &HairType, key: &str) -> bool {
    match key {
        "model" | "diffuse" | "thickness" | "opacity" | "edge_fade" | "ambient" | "color_shift" => true,
        "extra" | "extra2" | "self_shadow" => true,
        "roughness" | "radial_roughness" | "tilt" => hair.model == HairModel::Physical,
        _ => hair.model == HairModel::Painted,
    }
}
