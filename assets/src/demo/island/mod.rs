//! The `island` demo: a cove with palms and a lagoon under a mountain, in the layout of the Moana Island Scene.
//!
//! At every scale it is the same place. A larger one has finer meshes, and more and smaller things on them.

mod coral;
mod element;
mod land;
mod palms;
mod plants;
mod quads;
mod shore;
mod sky;
mod text;

use std::path::Path;

use glam::Vec3;
use serde::Serialize;
use shardlight_components::authored::{Field, Filter, Note, ViewTransform};

use super::Demo;
use crate::Problem;
use crate::island::read_island;

/// The set's units in a metre.
const UNITS: f32 = 10.0;

const FRAMES: u32 = 48;
const RATIO: f32 = 2.0;

/// A share of the real set's counts.
#[derive(Clone, Copy)]
struct Scale(f32);

impl Scale {
    fn count(self, whole: f32) -> usize {
        (whole * self.0).ceil() as usize
    }

    /// Of a square grid with a share of `whole` quads.
    fn side(self, whole: f32) -> u32 {
        ((whole * self.0).sqrt().ceil() as u32).max(6)
    }

    /// Of things that cover the same ground at each scale.
    fn size(self) -> f32 {
        (Demo::USUAL_SCALE as f32 / self.0).sqrt().min(3.0)
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Camera {
    name: &'static str,
    eye: [f32; 3],
    look: [f32; 3],
    up: [f32; 3],
    fov: f32,
    ratio: f32,
    center_of_interest: f32,
    lens_radius: f32,
    screenwindow: [f32; 4],
}

/// Each with its eye and what it looks at, in metres, and its field of view.
const CAMERAS: [(&str, [f32; 3], [f32; 3], f32); 4] = [
    ("shotCam", [0.0, 5.0, 29.0], [6.0, 3.6, -30.0], 70.0),
    ("beachCam", [24.5, 1.15, 13.0], [15.0, 0.2, -6.0], 62.0),
    ("reefCam", [-3.0, -0.75, 18.0], [-3.5, -2.0, 12.0], 68.0),
    ("birdseyeCam", [-60.0, 62.0, 70.0], [8.0, 0.0, -35.0], 58.0),
];

fn write_cameras(root: &Path) -> Result<(), Problem> {
    let camera = |(name, eye, look, fov): (_, [f32; 3], [f32; 3], _), way: Vec3| {
        let [eye, look] = [eye, look].map(|own| (Vec3::from(own) + way) * UNITS);
        let (center_of_interest, screenwindow) = (eye.distance(look), [-1.0, 1.0, -1.0 / RATIO, 1.0 / RATIO]);
        Camera {
            name,
            eye: eye.into(),
            look: look.into(),
            up: Vec3::Y.into(),
            fov,
            ratio: RATIO,
            center_of_interest,
            lens_radius: 0.0,
            screenwindow,
        }
    };
    for own in CAMERAS {
        element::write_json(&root.join(format!("json/cameras/{}.json", own.0)), &camera(own, Vec3::ZERO))?;
    }
    (1..=FRAMES).try_for_each(|frame| {
        let file = root.join(format!("animation/json/cameras/shotCam/shotCam.{frame:04}.json"));
        element::write_json(&file, &camera(CAMERAS[0], Vec3::new(0.02, -0.01, -0.08) * (frame - 1) as f32))
    })
}

pub(super) fn write(root: &Path, scale: f64) -> Result<(), Problem> {
    let scale = Scale((scale as f32).max(f32::MIN_POSITIVE));
    write_cameras(root)?;
    sky::write(root)?;
    palms::write(root)?;
    plants::write_trees(root)?;
    [shore::write_beach, shore::write_rocks, shore::write_sea, coral::write, plants::write_mountain]
        .into_iter()
        .try_for_each(|write| write(root, scale))?;

    let (mut scene, _) = read_island(root, &mut Vec::new())?;
    scene.visit_files(&mut |file| *file = file.iter().skip(1).collect());
    scene.note =
        Some(Note("The set in this folder, with the settings of its picture. The folder also opens as it is.".into()));
    let picture = scene.render.width(1280u32).height(640u32).samples(64u32).max_bounces(6u32);
    scene.render = picture.filter(Filter::Gaussian).view(ViewTransform::Neutral).exposure(0.2);
    scene.write(&root.join(Demo::SCENE))
}
