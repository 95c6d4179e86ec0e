//! What a camera sees, and what can cast a shadow into that.

use std::f32::consts::{PI, TAU};

use glam::{Affine3A, Vec2, Vec3, Vec4};
use shardlight_components::data::{Bounds, Emitter, EmitterShape, Texture, Wrap, luminance};
use shardlight_render::{Lens, Region, Spread};

/// How far a pixel's filter reaches beyond it, in pixels.
const FILTER_REACH: f32 = 2.0;

/// More lights than this are gathered into this many spheres.
const CLUSTERS: usize = 16;

/// The columns of the grid in which a dome's map is searched for suns, and the most that are taken from one.
const SKY_COLUMNS: u32 = 48;
const SKY_SUNS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sphere {
    pub center: Vec3,
    pub radius: f32,
}

impl Sphere {
    pub fn placed(center: Vec3, radius: f32, place: &Affine3A) -> Self {
        Self { center: place.transform_point3(center), radius: radius * largest_scale(place) }
    }
}

pub(super) fn largest_scale(place: &Affine3A) -> f32 {
    [place.x_axis, place.y_axis, place.z_axis].map(|axis| axis.length_squared()).into_iter().fold(0.0, f32::max).sqrt()
}

/// Where shadows come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Caster {
    /// The way that its light goes, and the tangent of its angular radius.
    Distant(Vec3, f32),
    Local(Sphere),
}

/// The directions in which a map is far brighter than its mean.
fn suns_of(map: &Texture) -> Vec<Vec3> {
    let cell = |index: u32| {
        let at = (Vec2::new((index % SKY_COLUMNS) as f32, (index / SKY_COLUMNS) as f32 * 2.0 + 0.5) + 0.5)
            / SKY_COLUMNS as f32;
        let ((across, along), (level, up)) = (((at.x - 0.5) * TAU).sin_cos(), (at.y * PI).sin_cos());
        let light = luminance(
            map.sample(Vec2::new(at.x, 1.0 - at.y), 1.5 / SKY_COLUMNS as f32, [Wrap::Repeat, Wrap::Clamp]).truncate(),
        );
        (light, Vec3::new(across * level, up, -along * level))
    };
    let mut cells = Vec::from_iter((0..SKY_COLUMNS * SKY_COLUMNS / 2).map(cell));
    cells.retain(|(light, _)| *light > 6.0 * luminance(map.mean().truncate()));
    cells.sort_by(|a, b| b.0.total_cmp(&a.0));
    cells.into_iter().take(SKY_SUNS).map(|(_, direction)| direction).collect()
}

impl Caster {
    /// An even dome has none: its soft shadows lie within the margin.
    pub fn of(emitter: &Emitter, place: &Affine3A) -> Vec<Self> {
        let toward = |direction: Vec3, angle: f32| {
            Self::Distant(place.transform_vector3(direction).normalize_or_zero(), angle.min(1.5).tan())
        };
        let local = |radius| vec![Self::Local(Sphere::placed(Vec3::ZERO, radius, place))];
        match &emitter.shape {
            _ if emitter.strength.max_element() <= 0.0 => Vec::new(),
            EmitterShape::Sun { half_angle } => vec![toward(Vec3::NEG_Z, *half_angle)],
            EmitterShape::Dome { map, .. } => {
                map.iter().flat_map(|map| suns_of(map)).map(|sun| toward(-sun, TAU / SKY_COLUMNS as f32)).collect()
            }
            EmitterShape::Quad { width, height } => local(0.5 * width.hypot(*height)),
            EmitterShape::Point { radius, .. } => local(*radius),
            _ => Vec::new(),
        }
    }

    /// A few that cast every shadow that `all` do.
    pub fn gathered(all: Vec<Self>) -> Vec<Self> {
        fn split(spheres: &mut [Sphere], parts: usize, into: &mut Vec<Caster>) {
            let bounds = Bounds::around(spheres.iter().map(|own| own.center));
            let (axis, center) = (bounds.size().max_position(), Vec3::from(bounds.center()));
            if parts == 1 || spheres.len() <= 1 {
                let radius = spheres.iter().map(|own| own.center.distance(center) + own.radius).reduce(f32::max);
                return into.extend(radius.map(|radius| Caster::Local(Sphere { center, radius })));
            }
            spheres.sort_by(|a, b| a.center[axis].total_cmp(&b.center[axis]));
            let (low, high) = spheres.split_at_mut(spheres.len() / 2);
            [low, high].into_iter().for_each(|half| split(half, parts / 2, into));
        }
        let (mut gathered, mut spheres) = (Vec::new(), Vec::new());
        for caster in all {
            if let Self::Local(sphere) = caster { spheres.push(sphere) } else { gathered.push(caster) }
        }
        split(&mut spheres, CLUSTERS, &mut gathered);
        gathered
    }
}

/// A picture, and the lights of its world.
#[derive(Clone, PartialEq)]
pub(super) struct View {
    pub lens: Lens,
    pub size: [u32; 2],
    pub casters: Vec<Caster>,
}

impl View {
    pub fn depth(&self, point: Vec3) -> f32 {
        (Vec3::from(self.lens.world_from_lens.translation) - point).dot(self.lens.world_from_lens.z_axis.into())
    }

    /// All that the camera rays of `region` can meet.
    pub fn frustum(&self, region: &Region) -> Frustum<'_> {
        let (lens, mut planes) = (&self.lens, Vec::new());
        let (aperture, blur) = (lens.aperture_radius, lens.aperture_radius / lens.focus_distance);
        for (axis, pixels) in region.pixels.iter().enumerate() {
            let (length, flip) = (self.size[axis] as f32, [1.0, -1.0][axis]);
            for (pixel, inward) in
                [(pixels.start as f32 - FILTER_REACH, flip), ((pixels.end as f32).min(length) + FILTER_REACH, -flip)]
            {
                let edge = ((2.0 * pixel / length - 1.0) * flip * lens.half_window[axis] + lens.shift[axis]) * inward;
                let (base, slope) = if lens.spread == Spread::Orthographic {
                    (edge - aperture, -blur)
                } else {
                    (-aperture, edge - blur)
                };
                planes.push((Vec3::AXES[axis] * inward + Vec3::Z * slope).extend(-base) / slope.hypot(1.0));
            }
        }
        planes.push(Vec4::new(0.0, 0.0, -1.0, -0.999 * region.depths.start));
        planes.extend(region.depths.end.is_finite().then_some(Vec4::new(0.0, 0.0, 1.0, region.depths.end)));
        let in_world = |plane: Vec4| {
            let normal = lens.world_from_lens.transform_vector3(plane.truncate());
            normal.extend(plane.w - normal.dot(lens.world_from_lens.translation.into()))
        };
        Frustum { planes: planes.into_iter().map(in_world).collect(), casters: &self.casters }
    }
}

/// Its tests err toward yes.
pub(super) struct Frustum<'a> {
    /// Unit normals that point inward, and offsets.
    planes: Vec<Vec4>,
    casters: &'a [Caster],
}

impl Frustum<'_> {
    pub fn without_shadows(self) -> Frustum<'static> {
        Frustum { planes: self.planes, casters: &[] }
    }

    /// Whether `sphere` comes within `margin` of it.
    pub fn holds(&self, sphere: Sphere, margin: f32) -> bool {
        self.planes.iter().all(|plane| plane.dot(sphere.center.extend(1.0)) + sphere.radius + margin >= 0.0)
    }

    /// Whether `sphere` ever meets it, as it goes along `direction` and grows by `growth` for each unit.
    fn meets(&self, sphere: Sphere, direction: Vec3, growth: f32) -> bool {
        let (mut first, mut last) = (0.0f32, f32::INFINITY);
        for plane in &self.planes {
            let inside = plane.dot(sphere.center.extend(1.0)) + sphere.radius * (1.0 + growth);
            match plane.truncate().dot(direction) + growth {
                rate if rate > 0.0 => first = first.max(-inside / rate),
                _ if inside < 0.0 => return false,
                rate => last = last.min(inside / rate.abs()),
            }
        }
        first <= last
    }

    /// Whether `sphere` is within `margin` of it, or could cast a shadow into it.
    pub fn needs(&self, sphere: Sphere, margin: f32) -> bool {
        let shades = |caster: &Caster| match *caster {
            Caster::Distant(direction, spread) => self.meets(sphere, direction, spread),
            Caster::Local(light) => {
                let (way, both) = (sphere.center - light.center, sphere.radius + light.radius);
                let square = way.length_squared() - both * both;
                square <= 0.0 || self.meets(sphere, way.normalize(), both / square.sqrt())
            }
        };
        self.holds(sphere, margin) || self.casters.iter().any(shades)
    }
}
