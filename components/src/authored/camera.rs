//! Cameras.

use bevy_ecs::component::Component;

use super::{Keyed, Vector};

choice! {
    /// How a camera's rays spread.
    pub enum Projection {
        /// From one point, over `fov`.
        Perspective,
        /// In parallel, over `size`.
        Orthographic,
    }
}

choice! {
    /// The side of the picture that `fov` and `size` span.
    pub enum FovAxis {
        /// Its width.
        Horizontal,
        /// Its height.
        Vertical,
    }
}

authored! {
    /// A view of the entity's world. Points are given inside the entity's transform.
    #[derive(Component)]
    pub struct Camera {
        /// The projection.
        projection as "type": Projection = Projection::Perspective;
        /// The centre of the lens.
        eye: Keyed<Vector> = [0.0; 3].into();
        /// The point in the middle of the picture. Without it, the camera looks along -Z.
        look: Option<Keyed<Vector>> = None;
        /// The direction that appears upright.
        up: Keyed<Vector> = [0.0, 1.0, 0.0].into();
        /// The full angle of a perspective view, in degrees.
        fov: Keyed<f64> = 40.0.into(), within 0.0001, 179.9, means Degrees;
        /// The extent of an orthographic view, in scene units.
        size: Keyed<f64> = 2.0.into(), within 1e-9, 1e15;
        /// The side of the picture that `fov` and `size` span.
        fov_axis: FovAxis = FovAxis::Horizontal;
        /// Slides the picture to the right and up without turning the camera, by shares of the side that `fov` spans.
        shift: [f64; 2] = [0.0; 2], within -100.0, 100.0;
        /// The diameter of the lens in scene units. At 0, everything is sharp.
        aperture: Keyed<f64> = 0.0.into(), within 0.0, 1e15;
        /// The distance that is sharp. The default is the distance to `look`.
        focus_distance: Option<Keyed<f64>> = None, within 1e-9, 1e15;
    }
    applies = fits_projection;
}

fn fits_projection(camera: &Camera, key: &str) -> bool {
    key != if camera.projection == Projection::Orthographic { "fov" } else { "size" }
}
