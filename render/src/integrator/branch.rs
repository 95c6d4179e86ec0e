//! Splits the paths that enter frosted glass.
//!
//! What such a path brings depends on whether the face by which it leaves happens to point at a light, which makes it far
//! noisier than the paths around it. It goes on as several branches, each with its share of the throughput.

use glam::Vec3;

use super::{Path, Wave};
use crate::bsdf::DisneyInputs;
use crate::sampler::hash;
use crate::simd::*;

/// The most branches of a camera's path, and of a later one. That has less throughput, but its light varies more. The count is
/// rounded down to a power of two.
const AT_FIRST: f32 = 5.0;
const LATER: f32 = 7.0;

impl Path {
    /// One of `count` branches. Those of all the samples of a pixel are stratified together.
    #[inline(always)]
    pub(super) fn branch(&self, number: u32, count: u32) -> Self {
        let (key, index) = (hash(self.key ^ count), self.index.wrapping_mul(count).wrapping_add(number));
        Self { radiance: Vec3::ZERO, key, index, ..*self }
    }
}

impl Wave<'_> {
    /// Counts the principled packet's next lane, which is about to enter a glass, once for each of its branches.
    #[simd]
    pub(super) fn add_branches<S: Simd>(&mut self, simd: S) {
        let (packet, lane) = (&self.principled, self.principled.len % LANES);
        let (mut point, mut segment, inputs, beyond) =
            (packet.points[lane], packet.segments[lane], packet.inputs[lane], packet.beyond[lane]);
        let trunk = segment.load.path;
        let path = self.paths[trunk as usize];
        // The last bounce branches too, so that the limit on bounces does not change the samples before it.
        let count =
            if path.has_branched { 1 } else { branch_count(&inputs, segment.load.weight * path.squeeze, self.bounce) };
        if count == 1 {
            return self.add_principled(simd);
        }
        (segment.load.weight, point.worth) = (segment.load.weight / count as f32, point.worth * count as f32);
        let start = Path { split: path.split * count as f32, has_branched: true, ..path };
        for number in 0..count {
            let branch = start.branch(number, count);
            (point.key, point.index) = (branch.key, branch.index);
            match number {
                0 => self.paths[trunk as usize] = Path { radiance: path.radiance, ..branch },
                _ => segment.load.path = self.add_branch(trunk, branch),
            }
            let (lane, packet) = (self.principled.len % LANES, &mut self.principled);
            (packet.points[lane], packet.segments[lane], packet.inputs[lane], packet.beyond[lane]) =
                (point, segment, inputs, beyond);
            self.add_principled(simd);
        }
    }

    /// Adds a path whose light will go to `trunk`, and returns its number.
    #[inline(always)]
    pub(super) fn add_branch(&mut self, trunk: u32, branch: Path) -> u32 {
        self.paths.push(branch);
        self.trunks.push(trunk);
        self.book.add_branch(trunk as usize);
        self.paths.len() as u32 - 1
    }

    /// Gives the light of the branches to their trunks, and drops them. A branch can be a trunk too.
    pub(super) fn join_branches(&mut self) {
        let first = self.paths.len() - self.trunks.len();
        for (branch, trunk) in (first..self.paths.len()).zip(self.trunks.drain(..)).rev() {
            let light = self.paths[branch].radiance;
            self.paths[trunk as usize].radiance += light;
            self.book.join_branch(branch, trunk as usize);
        }
        self.paths.truncate(first);
    }
}

/// Branches of a clear glass would all go one way, and a very rough one is as easily lit as a matte surface.
fn branch_count(inputs: &DisneyInputs, throughput: Vec3, bounce: u32) -> u32 {
    let frost = (inputs.roughness / 0.2).min((1.0 - inputs.roughness) / 0.4).min(1.0);
    let most = (if bounce == 0 { AT_FIRST } else { LATER })
        * frost
        * inputs.spec_trans
        * (1.0 - inputs.metallic)
        * throughput.max_element().sqrt();
    1 << (most as u32).clamp(1, 4).ilog2()
}
