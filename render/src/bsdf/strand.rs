//! Hair of either model, and the way that a ray takes out of its strand and its fur. Each lane is shaded by itself.

use glam::Vec3;
use shardlight_components::data::luminance;

use super::{Bsdf, Fibre, Painted, Response};
use crate::simd::*;

/// A [`Response`] for one strand.
#[derive(Clone, Copy, Default)]
pub(crate) struct Answer {
    pub value: Vec3,
    pub diffuse: Vec3,
    /// What lamps and suns get beyond `value`.
    pub for_lamps: Vec3,
    pub pdf: f32,
}

/// The option that `random` picks, and a new random number from what is left of that.
pub(super) fn choose(chances: [f32; 4], mut random: f32) -> (usize, f32) {
    let last = chances.iter().rposition(|own| *own > 1e-7).unwrap_or(0);
    let mut number = 0;
    while number < last && random >= chances[number] {
        (random, number) = (random - chances[number], number + 1);
    }
    (number, (random / chances[number]).clamp(0.0, 1.0))
}

#[derive(Clone, Copy)]
pub(crate) enum Model {
    Painted(Painted),
    Physical(Fibre),
}

/// The local self-shadowing of Neulander and van de Panne 1998: the point lies in a hazy ball around an opaque one.
#[derive(Clone, Copy)]
pub(crate) struct Thicket {
    pub normal: Vec3,
    /// From the centre: the point and the skin, as shares of `radius`.
    pub height: f32,
    pub skin: f32,
    pub radius: f32,
    /// Per radius.
    pub density: f32,
}

impl Thicket {
    /// The share of light that gets through along `light`, and the length of its way in the fur.
    pub fn passage(&self, light: Vec3) -> (f32, f32) {
        let cos = self.normal.dot(light);
        let aside = self.height * self.height * (1.0 - cos * cos);
        let way = (1.0 - aside).max(0.0).sqrt() - self.height * cos;
        (if cos < 0.0 && aside < self.skin * self.skin { 0.0 } else { (-self.density * way).exp() }, way * self.radius)
    }
}

/// A point on a strand that runs along X.
#[derive(Clone, Copy)]
pub(crate) struct Strand {
    pub model: Model,
    pub thicket: Option<Thicket>,
    /// The true normal times the diameter.
    pub bore: Vec3,
}

impl Strand {
    #[inline(never)]
    fn respond(&self, light: Vec3) -> Answer {
        let Answer { value, diffuse, for_lamps, pdf } = match &self.model {
            Model::Painted(own) => own.respond(light),
            Model::Physical(own) => own.respond(light),
        };
        let passed = self.thicket.map_or(1.0, |own| own.passage(light).0);
        Answer { value: value * passed, diffuse: diffuse * passed, for_lamps: for_lamps * passed, pdf }
    }

    #[inline(never)]
    fn sample(&self, random: [f32; 2], choice: f32) -> Option<Vec3> {
        match &self.model {
            Model::Painted(own) => own.sample(random, choice),
            Model::Physical(own) => Some(own.sample(random, choice)),
        }
    }

    #[inline(never)]
    fn clearance(&self, light: Vec3) -> f32 {
        let through = -1.05 * self.bore.dot(light).min(0.0) / (1.0 - light.x * light.x).max(0.01);
        self.thicket.map_or(through, |own| own.passage(light).1.max(through))
    }
}

/// A lane without a strand scatters nothing.
pub(crate) struct Strands<S: Simd>(pub S, pub [Option<Strand>; LANES]);

impl<S: Simd> Strands<S> {
    #[inline(always)]
    fn each(&self) -> impl Iterator<Item = (usize, &Strand)> {
        self.1.iter().enumerate().filter_map(|(lane, own)| Some((lane, own.as_ref()?)))
    }
}

impl<S: Simd> Bsdf<S> for Strands<S> {
    const MATTE: bool = false;
    const IS_HAIR: bool = true;

    #[inline(always)]
    fn transmits(&self) -> Mask<S> {
        Mask::splat(self.0, true)
    }

    #[inline(always)]
    fn blur(&self) -> Floats<S> {
        splat(self.0, 1.0)
    }

    #[inline(always)]
    fn respond(&self, simd: S, light: Vectors<S>) -> Response<S> {
        self.respond_to_lamps(simd, light).0
    }

    #[inline(always)]
    fn respond_to_lamps(&self, simd: S, light: Vectors<S>) -> (Response<S>, Vectors<S>) {
        let ([mut value, mut diffuse, mut more], [mut pdf, mut specular]) =
            ([Vectors::splat(simd, Vec3::ZERO); 3], [splat(simd, 0.0); 2]);
        for (lane, own) in self.each() {
            let answer = own.respond(light.lane(lane));
            (pdf[lane], specular[lane]) = (answer.pdf, luminance(answer.value - answer.diffuse));
            value.set(lane, answer.value);
            diffuse.set(lane, answer.diffuse);
            more.set(lane, answer.for_lamps);
        }
        (Response { value, pdf, specular, diffuse }, more)
    }

    #[inline(always)]
    fn sample(&self, simd: S, random: [Floats<S>; 2], lobe: Floats<S>) -> (Vectors<S>, Mask<S>) {
        let (mut light, mut valid) = (Vectors::splat(simd, Vec3::Z), 0);
        for (lane, own) in self.each() {
            if let Some(found) = own.sample([random[0][lane], random[1][lane]], lobe[lane]) {
                light.set(lane, found);
                valid |= 1 << lane;
            }
        }
        (light, Mask::from_bitmask(simd, valid))
    }

    #[inline(always)]
    fn clearance(&self, simd: S, light: Vectors<S>) -> Floats<S> {
        let mut all = splat(simd, 0.0);
        for (lane, own) in self.each() {
            all[lane] = own.clearance(light.lane(lane));
        }
        all
    }
}
