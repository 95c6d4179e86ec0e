//! Nodes in three eighths of the memory, for the bottom of hierarchies over millions of instances or curves.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A};
use shardlight_components::data::Bounds;

use super::{Link, Node, WIDTH};

/// For each axis, the `order` of a node whose children are sorted along it.
static ORDERS: [[u32; WIDTH]; 3] = {
    let (mut all, mut index) = ([[0; WIDTH]; 3], 0);
    while index < 3 * WIDTH * 8 {
        let (axis, place, octant) = (index % 3, index / 3 % WIDTH, index / 3 / WIDTH);
        all[axis][place] |= ((if octant >> axis & 1 == 1 { place } else { WIDTH - 1 - place }) as u32) << (3 * octant);
        index += 1;
    }
    all
};

/// A node whose planes lie on a grid.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub(super) struct Bunch {
    planes: [[u8; WIDTH]; 6],
    origin: Vec3,
    /// Its two lowest bits are the axis along which the children are sorted.
    step: f32,
    pub children: [u32; WIDTH],
}

impl Bunch {
    pub fn new(children: &mut [(Bounds, u32)]) -> Self {
        let whole = children.iter().map(|own| own.0).fold(Bounds::EMPTY, Bounds::union);
        let (axis, origin) = (whole.size().max_position(), whole.min);
        children.sort_by(|a, b| a.0.center()[axis].total_cmp(&b.0.center()[axis]));
        let mut step = f32::from_bits((whole.size()[axis] / 254.0).max(1e-30).to_bits() & !3 | axis as u32);
        while (origin + Vec3A::splat(step) * 255.0).cmplt(whole.max).any() {
            step *= 2.0;
        }
        let mut own = Self { planes: [[0; WIDTH]; 6], origin: origin.into(), step, children: [Link::NOTHING; WIDTH] };
        for (slot, (bounds, link)) in children.iter().enumerate() {
            own.children[slot] = *link;
            for axis in 0..3 {
                let [low, high] = [bounds.min, bounds.max].map(|corner| ((corner[axis] - origin[axis]) / step) as u8);
                own.planes[2 * axis][slot] =
                    (0..=low).rfind(|&at| own.plane(axis, at) <= bounds.min[axis]).unwrap_or(0);
                own.planes[2 * axis + 1][slot] =
                    (high..=255).find(|&at| own.plane(axis, at) >= bounds.max[axis]).unwrap_or(255);
            }
        }
        own
    }

    #[inline(always)]
    fn plane(&self, axis: usize, at: u8) -> f32 {
        self.origin[axis] + self.step * f32::from(at)
    }

    #[inline(always)]
    pub fn unpack(&self, node: &mut Node) {
        for plane in 0..6 {
            let (origin, step, steps) = (self.origin[plane / 2], self.step, self.planes[plane]);
            let mut planes = [0.0; WIDTH];
            for slot in 0..WIDTH {
                planes[slot] = origin + step * f32::from(steps[slot]);
            }
            node.planes[plane] = planes;
        }
        (node.children, node.order) = (self.children, ORDERS[(self.step.to_bits() as usize % 4).min(2)]);
    }
}
