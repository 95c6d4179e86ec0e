//! The cameras and the lights of a set.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use shardlight_components::authored::{
    Camera, Ease, EntityData, Keyed, Light, LightKind, Matrix, Transform, Value, Vector,
};

use super::{Place, Triple, checked, locate, read_json};
use crate::Problem;
use crate::sequence::Pattern;

/// Turns a dome so that a direction reads its map at u = (atan2(z, x) + 115 degrees) / 360 degrees.
const DOME_TURN: f64 = -155.0;

/// What breaks up the sun's light, where the set has it.
const CLOUDS: &str = "textures/islandsun_cloudmap.ptx";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a camera")]
struct WrittenCamera {
    eye: [f64; 3],
    look: [f64; 3],
    up: Option<[f64; 3]>,
    fov: f64,
    ratio: Option<f64>,
    center_of_interest: Option<f64>,
    lens_radius: Option<f64>,
    screenwindow: Option<[f64; 4]>,
}

impl WrittenCamera {
    /// The half width and the middle of the picture, where `fov` reaches from -1 to 1.
    fn window(&self) -> (f64, [f64; 2]) {
        let Some([left, right, bottom, top]) = self.screenwindow.filter(|own| own[1] > own[0]) else {
            return (1.0, [0.0; 2]);
        };
        // A window may also be given with its height from -1 to 1.
        let unit = if (top - bottom - 2.0).abs() < 1e-3 && right - left > 2.0 { right - left } else { 2.0 };
        ((right - left) / unit, [(left + right) / unit, (bottom + top) / unit])
    }

    fn fov(&self) -> f64 {
        Some(self.window().0)
            .filter(|own| *own != 1.0)
            .map_or(self.fov, |own| 2.0 * (own * (0.5 * self.fov).to_radians().tan()).atan().to_degrees())
    }
}

pub(super) struct Shot {
    pub camera: Camera,
    /// The picture's width over its height.
    pub ratio: Option<f64>,
    pub frames: Option<[i32; 2]>,
}

/// The camera `name`, with a key for each frame that the set has of it.
pub(super) fn camera(root: &Path, name: &str, files: &mut Vec<PathBuf>) -> Result<Shot, Problem> {
    let series = Pattern::of(&root.join("animation/json/cameras").join(name).join(format!("{name}.####.json")));
    let mut all = Vec::from_iter(
        series.iter().flat_map(|own| own.frames().into_iter().flatten().map(|frame| (frame, own.file(frame)))),
    );
    let frames = all.first().zip(all.last()).map(|(first, last)| [first.0, last.0]);
    all.extend(frames.is_none().then(|| (1, root.join("json/cameras").join(format!("{name}.json")))));
    files.extend(all.iter().map(|own| own.1.clone()));
    let file = all[0].1.clone();
    let all = all
        .iter()
        .map(|(frame, file)| Ok((f64::from(*frame), read_json::<WrittenCamera>(file)?)))
        .collect::<Result<Vec<_>, Problem>>()?;
    fn keyed<T: Value + PartialEq>(all: &[(f64, WrittenCamera)], of: impl Fn(&WrittenCamera) -> T) -> Keyed<T> {
        let is_still = all.iter().all(|own| of(&own.1) == of(&all[0].1));
        if is_still {
            of(&all[0].1).into()
        } else {
            Keyed::through(Ease::Linear, all.iter().map(|(frame, own)| (*frame, of(own))))
        }
    }
    let (first, focus) = (&all[0].1, |own: &WrittenCamera| own.center_of_interest.filter(|own| *own > 0.0));
    let (half, middle) = first.window();
    let camera = Camera::default()
        .eye(keyed(&all, |own| Vector(own.eye)))
        .look(keyed(&all, |own| Vector(own.look)))
        .up(keyed(&all, |own| Vector(own.up.unwrap_or([0.0, 1.0, 0.0]))))
        .fov(keyed(&all, WrittenCamera::fov))
        .shift(middle.map(|own| 0.5 * own / half))
        .aperture(keyed(&all, |own| 2.0 * own.lens_radius.unwrap_or(0.0)))
        .focus_distance(focus(first).map(|usual| keyed(&all, |own| focus(own).unwrap_or(usual))));
    let of_window = first.screenwindow.map(|[left, right, bottom, top]| (right - left) / (top - bottom));
    Ok(Shot {
        camera: checked(camera, &file, "")?,
        ratio: first.ratio.or(of_window).filter(|own| (0.05..20.0).contains(own)),
        frames,
    })
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Quad,
    Dome,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a light")]
struct WrittenLight {
    #[serde(rename = "type")]
    kind: Kind,
    translation_matrix: Option<Place>,
    color: Option<Triple>,
    exposure: Option<f64>,
    width: Option<f64>,
    height: Option<f64>,
    map: Option<String>,
    envmap_camera: Option<String>,
}

/// The lights in `file`. The set has no links, and all quads but the sun would streak its `sea`, so they are kept off that.
pub(super) fn lights(
    root: &Path,
    file: &Path,
    sea: Option<&str>,
    warnings: &mut Vec<Problem>,
) -> Result<IndexMap<String, EntityData>, Problem> {
    let mut image = |name: &Option<String>| {
        let file = name.as_ref().filter(|own| !own.is_empty()).map(|own| locate(root, own))?;
        warnings.extend(
            (!file.exists()).then(|| Problem::new(&file, "this texture is missing, so its light goes without")),
        );
        file.exists().then_some(file)
    };
    let entity = |(name, own): (String, WrittenLight)| {
        let color = own.color.as_ref().map_or([1.0; 3], Triple::linear);
        let (light, place) = (
            Light::default().color(color).intensity(own.exposure.unwrap_or(0.0).exp2()).map(image(&own.map)),
            Transform::default(),
        );
        let data = match own.kind {
            Kind::Dome => EntityData::default()
                .light(light.kind(LightKind::Dome).background_map(image(&own.envmap_camera)))
                .transform(place.rotate([0.0, DOME_TURN, 0.0])),
            Kind::Quad => {
                let is_sun = name.starts_with("sun");
                let clouds = light.map.clone().or(Some(root.join(CLOUDS)).filter(|own| is_sun && own.exists()));
                let light = light.map(clouds).width(own.width.unwrap_or(1.0)).height(own.height.unwrap_or(1.0));
                let place = place.matrix(Some(Matrix::from(own.translation_matrix.unwrap_or_default().0).into()));
                EntityData::default()
                    .light(light.except(Vec::from_iter(sea.filter(|_| !is_sun).map(String::from))))
                    .transform(place)
            }
        };
        checked(data, file, &name).map(|data| (name, data))
    };
    read_json::<IndexMap<String, WrittenLight>>(file)?.into_iter().map(entity).collect()
}
