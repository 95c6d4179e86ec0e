//! Covers each layer with squares that are as large as its depth and its light allow, and makes triangles of those.
//!
//! A square is a fan through every vertex that a neighbour has on its edge, so there is no crack whatever their sizes.

use glam::Vec3;
use rayon::prelude::*;
use shardlight_components::data::facade::Shell;

use super::glow::solid_angle;
use super::net::Net;

/// A square is split while a spot that is this many times brighter than its mean could hold this share of a group's light.
const CONTRAST: f32 = 2.0;
const LIGHT_SHARE: f32 = 0.002;

#[derive(Clone, Copy)]
struct Square {
    layer: usize,
    face: usize,
    corner: [u32; 2],
    side: u32,
}

impl Square {
    fn pixels(self) -> impl Iterator<Item = [u32; 2]> {
        (0..self.side).flat_map(move |y| (0..self.side).map(move |x| [x, y]))
    }

    fn at(self, [x, y]: [u32; 2]) -> [u32; 2] {
        [self.corner[0] + x, self.corner[1] + y]
    }

    /// The vertex that is so many pixels from its top left.
    fn vertex(self, net: &Net, [x, y]: [u32; 2]) -> Option<u32> {
        let corner = usize::from(x == self.side) + 2 * usize::from(y == self.side);
        net.vertex(self.layer, self.face, self.at([x.min(self.side - 1), y.min(self.side - 1)]), corner)
    }

    /// Every `step`th vertex of its edge, anticlockwise from the top left as the camera sees it.
    fn outline(self, net: &Net, step: u32) -> impl Iterator<Item = u32> {
        let (side, along) = (self.side, move |edge: usize, at: u32| {
            [[0, at], [at, self.side], [self.side, self.side - at], [self.side - at, 0]][edge]
        });
        (0..4).flat_map(move |edge| {
            (0..side).step_by(step as usize).filter_map(move |at| self.vertex(net, along(edge, at)))
        })
    }
}

pub(super) struct Mesher<'a> {
    pub net: &'a Net<'a>,
    /// One for each layer.
    pub shells: &'a [Shell],
    /// For each group, one over all of its light.
    pub weights: &'a [f32],
    pub tolerance: f32,
}

impl Mesher<'_> {
    fn is_flat(&self, square: Square) -> bool {
        let (net, Square { layer, face, side, .. }) = (self.net, square);
        let Ok([first, below, last, right]) =
            <[f32; 4]>::try_from(Vec::from_iter(square.outline(net, side).map(|own| net.nearness(own))))
        else {
            return false;
        };
        square.pixels().all(|own @ [x, y]| {
            let [u, v] = own.map(|own| (own as f32 + 0.5) / side as f32);
            let flat = if u > v {
                first + u * (right - first) + v * (last - right)
            } else {
                first + v * (below - first) + u * (last - below)
            };
            let is_near = |sample: usize| (net.peel.samples[sample].depth * flat - 1.0).abs() < self.tolerance;
            net.peel.find(layer, face, square.at(own)).is_some_and(is_near)
                && (x == 0 || y == 0 || net.is_whole(layer, face, square.at(own)))
        })
    }

    fn is_even(&self, square: Square) -> bool {
        let (shell, mut most, mut sum) = (&self.shells[square.layer], 0f32, 0.0);
        for texel in square.pixels().filter_map(|own| shell.texel(square.face, square.at(own))) {
            let share: f32 =
                shell.light.iter().zip(self.weights).map(|(own, weight)| own[texel].get().element_sum() * weight).sum();
            (most, sum) = (most.max(share), sum + share);
        }
        let pixels = square.side.pow(2) as f32;
        most * pixels <= CONTRAST * sum
            || most * pixels * solid_angle(shell.cube, square.at([square.side / 2; 2])) < LIGHT_SHARE
    }

    fn cover(&self, square: Square, squares: &mut Vec<Square>) {
        if square.side == 1 {
            squares.extend(self.net.peel.find(square.layer, square.face, square.corner).map(|_| square));
        } else if self.is_flat(square) && self.is_even(square) {
            squares.push(square);
        } else if square.corner.iter().all(|own| *own < self.net.peel.cube.size) {
            let side = square.side / 2;
            for offset in [[0, 0], [side, 0], [0, side], [side, side]] {
                self.cover(Square { corner: square.at(offset), side, ..square }, squares);
            }
        }
    }

    /// The vertices from the centre, and the triangles, each with its layer.
    pub fn mesh(&self) -> (Vec<Vec3>, Vec<([u32; 3], usize)>) {
        let (net, side) = (self.net, self.net.peel.cube.size.next_power_of_two());
        let of_face = |number: usize| {
            let mut squares = Vec::new();
            self.cover(Square { layer: number / 6, face: number % 6, corner: [0; 2], side }, &mut squares);
            squares
        };
        let squares: Vec<_> = (0..6 * self.shells.len()).into_par_iter().flat_map_iter(of_face).collect();
        let mut is_used = vec![false; net.corners()];
        squares.iter().flat_map(|own| own.outline(net, own.side)).for_each(|vertex| is_used[vertex as usize] = true);
        let triangles = |square: &Square| {
            let ring = Vec::from_iter(square.outline(net, 1).filter(|own| is_used[*own as usize]));
            let fan = match (&ring[..], square.vertex(net, [square.side / 2; 2])) {
                (&[a, b, c, d], _) => vec![[a, b, c], [a, c, d]],
                (_, middle) => middle
                    .iter()
                    .flat_map(|&hub| ring.iter().zip(ring.iter().cycle().skip(1)).map(move |own| [hub, *own.0, *own.1]))
                    .collect(),
            };
            fan.into_iter().zip(std::iter::repeat(square.layer))
        };
        let (mut triangles, mut numbers, mut vertices) = (
            squares.par_iter().flat_map_iter(triangles).collect::<Vec<_>>(),
            vec![u32::MAX; net.corners()],
            Vec::new(),
        );
        for vertex in triangles.iter_mut().flat_map(|own| &mut own.0) {
            if numbers[*vertex as usize] == u32::MAX {
                numbers[*vertex as usize] = vertices.len() as u32;
                vertices.push(net.reach(*vertex));
            }
            *vertex = numbers[*vertex as usize];
        }
        (vertices, triangles)
    }
}
