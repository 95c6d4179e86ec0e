//! The options that change a picture.

use clap::Args;
use shardlight_assets::scene::Override;
use shardlight_components::authored::{Denoiser, RenderLayer, ViewTransform};

use super::values;

#[derive(Args, Clone, Default)]
pub struct Look {
    /// Paths per pixel
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 24))]
    pub samples: Option<u32>,
    /// Picks the noise pattern
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", value_parser = size)]
    pub size: Option<[u32; 2]>,
    /// The camera to look through
    #[arg(long, value_name = "NAME")]
    camera: Option<String>,
    /// Layers for an EXR, such as light_groups,cryptomatte
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::Chosen::<RenderLayer>::default())]
    pub layers: Vec<RenderLayer>,
    /// Denoise with Open Image Denoise where it is installed, or else the built-in filter; =oidn or =builtin chooses
    #[arg(long, value_name = "WITH", require_equals = true, value_parser = values::Chosen::<Denoiser>::default())]
    denoise: Option<Option<Denoiser>>,
    /// Stop sampling where the noise is below this share of white, such as 0.01
    #[arg(long, value_name = "SHARE", value_parser = values::positive)]
    noise: Option<f64>,
    /// The most seconds that each frame is traced for
    #[arg(long, value_name = "SECONDS", value_parser = values::positive)]
    time_limit: Option<f64>,
    /// The most that one light may add to a sample
    #[arg(long, value_name = "VALUE", value_parser = values::positive)]
    clamp: Option<f64>,
    /// Render only these pixels
    #[arg(long, value_name = "X,Y,W,H", value_parser = values::list::<u32, 4>)]
    crop: Option<[u32; 4]>,
    /// The frames for which the shutter is open, such as 0.5
    #[arg(long, value_name = "FRAMES", value_parser = values::finite)]
    shutter: Option<f64>,
    /// The view transform of a PNG
    #[arg(long, value_name = "NAME", value_parser = values::Chosen::<ViewTransform>::default())]
    view: Option<ViewTransform>,
    /// Changes the scene for this render, as in entities.key.light.intensity=4; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<Override>,
}

/// The override of a render setting, if there is a `value` for it.
fn setting(key: &str, value: Option<impl serde::Serialize>) -> Option<Override> {
    Some(Override::new(format!("render.{key}"), serde_json::to_value(value?).ok()?))
}

fn size(text: &str) -> Result<[u32; 2], &'static str> {
    match text.split_once(['x', 'X']).map(|(width, height)| (width.parse(), height.parse())) {
        Some((Ok(width @ 1..), Ok(height @ 1..))) => Ok([width, height]),
        _ => Err("expected a width and a height, such as 1920x1080"),
    }
}

impl Look {
    pub fn overrides(&self) -> Vec<Override> {
        let flags = [
            setting("samples", self.samples),
            setting("seed", self.seed),
            setting("width", self.size.map(|[width, _]| width)),
            setting("height", self.size.map(|[_, height]| height)),
            setting("camera", self.camera.as_ref()),
            setting("layers", Some(&self.layers).filter(|own| !own.is_empty())),
            setting("denoise", self.denoise.map(|_| true)),
            setting("denoiser", self.denoise.flatten()),
            setting("noise", self.noise),
            setting("time_limit", self.time_limit),
            setting("clamp", self.clamp),
            setting("crop", self.crop),
            setting("shutter", self.shutter),
            setting("view", self.view),
        ];
        self.set.iter().cloned().chain(flags.into_iter().flatten()).collect()
    }
}
