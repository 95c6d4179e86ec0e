//! The way of one piece from where it lies scattered to its place in the slab.

use bevy_ecs::component::Component;
use glam::{DAffine3, DMat3, DQuat, DVec3};
use shardlight_components::authored::Fracture;
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use crate::shard::map_axes;

/// The random choices of one piece.
#[derive(Component, Clone, Debug)]
pub(crate) struct Flight {
    center: DVec3,
    /// From 0 for the first to arrive to 1 for the last.
    turn: f64,
    /// Within the unit cube.
    wander: DVec3,
    /// The axis of its tumble, times its share of the most.
    spin: DVec3,
}

impl Flight {
    /// The slab grows roughly from its middle outward, or on a floor from the bottom up.
    pub fn plan(pieces: &[TriangleMesh], fracture: &Fracture) -> Vec<Self> {
        let plan = |(number, mesh): (u64, &TriangleMesh)| {
            let mut random = Random::new(fracture.seed, number);
            let center =
                mesh.positions.iter().map(|point| point.as_dvec3()).sum::<DVec3>() / mesh.positions.len().max(1) as f64;
            let start = if fracture.floor.is_some() { -0.25 * fracture.size.get().y * DVec3::Y } else { DVec3::ZERO };
            let turn = center.distance(start) * random.between(0.8, 1.2);
            Self { center, turn, wander: random.in_cube(), spin: random.direction() * random.between(0.4, 1.0) }
        };
        let mut flights: Vec<_> = (1..).zip(pieces).map(plan).collect();
        let mut order: Vec<_> = (0..flights.len()).collect();
        order.sort_by(|&a, &b| flights[a].turn.total_cmp(&flights[b].turn));
        for (place, index) in order.into_iter().enumerate() {
            flights[index].turn = place as f64 / (pieces.len() - 1).max(1) as f64;
        }
        flights
    }

    /// Where the piece with the vertices `rest` is at `frame`. Once it has arrived, this is exactly the identity.
    pub fn slab_from_rest(&self, fracture: &Fracture, rest: &[DVec3], frame: f64) -> DAffine3 {
        let stagger = fracture.stagger.at(frame);
        let progress = ((fracture.assembled.at(frame) - stagger * self.turn) / (1.0 - stagger)).clamp(0.0, 1.0);
        if progress > 1.0 - 1e-9 {
            return DAffine3::IDENTITY;
        }
        let away = 1.0 - smooth(progress);
        let (size, scatter) = (fracture.size.get(), fracture.scatter.at(frame));
        let ([right, up], reach) = (map_axes(size), scatter * size.max_element());
        let (front, tumble) = (right.cross(up), self.spin * fracture.tumble.at(frame).to_radians());
        // Pieces move apart as if the slab grew, which keeps them from running into each other.
        let spread = self.center * (1.0 + 2.0 * scatter) + self.wander * (0.1 * reach);
        let placed = |rotation, center| {
            DAffine3::from_rotation_translation(rotation, center) * DAffine3::from_translation(-self.center)
        };
        let Some(floor) = fracture.floor.as_ref().map(|floor| floor.at(frame)) else {
            let floating = spread + front * (0.5 * reach * self.wander.dot(front));
            return placed(DQuat::from_scaled_axis(tumble * away), self.center.lerp(floating, away));
        };

        let face_up =
            DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y) * DMat3::from_cols(right, up, front).transpose();
        let lying = DQuat::from_rotation_y(tumble.length().copysign(tumble.y)) * DQuat::from_mat3(&face_up);
        let depth =
            |rotation: DQuat| rest.iter().map(|point| -(rotation * (*point - self.center)).y).fold(0.0, f64::max);
        let ground = (face_up * spread).with_y(floor + depth(lying));
        // It rises on its own side of the slab to hover outside its place, and closes in from there.
        let side = front * (0.25 * reach).copysign(ground.dot(front));
        let hovering = self.center + (self.center - DVec3::Y * floor.min(0.0)) * scatter + side;
        let grounded = smooth((2.0 * away - 1.0).max(0.0));
        let rotation = DQuat::from_scaled_axis(tumble * away).slerp(lying, grounded);
        let center = self.center.lerp(hovering, away).lerp(ground, grounded);
        placed(
            rotation,
            center.with_y(center.y.max((floor + depth(rotation)).min(self.center.y + away * size.max_element()))),
        )
    }
}

/// Rises from 0 to 1, at rest at both ends.
fn smooth(t: f64) -> f64 {
    t * t * (3.0 - 2.0 * t)
}
