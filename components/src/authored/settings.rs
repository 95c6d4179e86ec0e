//! How a scene is rendered.

use bevy_ecs::resource::Resource;

use super::{Fault, Keyed, RenderLayer};

choice! {
    /// How samples near a pixel count toward it.
    pub enum Filter {
        /// Evenly over the pixel.
        Box,
        /// Falling to nothing one pixel from its centre.
        Tent,
        /// A bell with a standard deviation of 0.42 pixels, for the smoothest edges.
        Gaussian,
    }
}

choice! {
    /// How linear light becomes the numbers of a PNG.
    pub enum ViewTransform {
        /// The sRGB curve. Light above 1 is clipped.
        Srgb,
        /// Khronos PBR Neutral: colours stay true, and highlights roll off toward white.
        Neutral,
        /// AgX: a film-like curve over 16.5 stops, on which bright colours fade to white.
        Agx,
    }
}

choice! {
    /// What takes the noise out of a picture.
    pub enum Denoiser {
        /// Open Image Denoise where it is installed, and otherwise the built-in filter.
        Auto,
        /// Intel Open Image Denoise.
        Oidn,
        /// The built-in guided filter.
        Builtin,
    }
}

authored! {
    /// The picture to make.
    #[derive(Resource)]
    pub struct RenderSettings {
        /// In pixels.
        width: u32 = 960, within 1.0, 65536.0;
        /// In pixels.
        height: u32 = 540, within 1.0, 65536.0;
        /// Paths per pixel. With a noise target or a time limit, the most.
        samples: u32 = 64, within 1.0, 16777216.0;
        /// A part of the picture gets no more samples once its noise is below this share of white.
        noise: Option<f64> = None, within 0.00001, 1.0;
        /// The most seconds that a frame is traced for.
        time_limit: Option<f64> = None, within 0.001, 1e9;
        /// The most that one light may add to a sample. It removes fireflies, and some of the light.
        clamp: Option<f64> = None, within 0.000001, 1e15;
        /// Whether the picture and the viewport are denoised.
        denoise: bool = false;
        /// With what.
        denoiser: Denoiser = Denoiser::Auto;
        /// The only pixels to render: their left, their top, their width and their height.
        crop: Option<[u32; 4]> = None;
        /// The layers of an EXR, beside the beauty.
        layers: Vec<RenderLayer> = Vec::new();
        /// Renders the lights and the glow of all groups white, for colouring them afterwards.
        white_lights: bool = false;
        /// How near something must be to count in ambient occlusion and contact shadows.
        occlusion_distance: f64 = 1.0, within 0.000001, 1e15;
        /// The frames for which the shutter is open, around each frame. Film cameras have 0.5.
        shutter: f64 = 0.0, within 0.0, 16.0;
        /// The moments at which the scene is made while it is open.
        shutter_steps: u32 = 32, within 2.0, 1024.0;
        /// The most scattering events on a path: 1 is direct light only. Teleporting does not count.
        max_bounces: u32 = 8, within 0.0, 1024.0;
        /// The pixel filter.
        filter: Filter = Filter::Box;
        /// Picks the noise pattern.
        seed: u64 = 0;
        /// The camera. The default is the one called `main`, or else the first.
        camera: Option<String> = None, means Camera;
        /// The frame of a still.
        frame: i32 = 1;
        /// The first and last frame of the shot, for `--frames all`.
        frames: Option<[i32; 2]> = None;
        /// Frames per second, which sets the pace of glTF clips.
        fps: f64 = 24.0, within 0.001, 1e6;
        /// The view transform of a PNG.
        view: ViewTransform = ViewTransform::Srgb;
        /// Brightens a PNG by this many stops. An EXR is left as it is.
        exposure: Keyed<f64> = 0.0.into(), within -64.0, 64.0;
        /// The MiB that the posed meshes of crowds may take at once. A picture that needs more is rendered in tiles.
        crowd_memory: f64 = 2048.0, within 0.0, 1e9;
        /// No mesh gets more levels of subdivision than this.
        max_subdivision: u32 = 12, within 0.0, 12.0;
        /// The MiB that subdivided meshes may take. Beyond it, the largest get fewer levels.
        subdivision_memory: f64 = 4096.0, within 0.0, 1e9;
        /// The MiB of Ptex texels that are kept at once.
        ptex_memory: f64 = 1024.0, within 1.0, 1e9;
    }
    together = fits;
}

/// 16384 x 16384, whose film takes 10 GiB.
const MAX_PIXELS: u64 = 1 << 28;

fn fits(settings: &RenderSettings) -> Result<(), Fault> {
    let RenderSettings { width, height, .. } = *settings;
    if u64::from(width) * u64::from(height) > MAX_PIXELS {
        return Err(
            Fault::new(format!("{width}x{height} is more than the limit of {MAX_PIXELS} pixels")).under("width")
        );
    }
    if let Some([left, top, across, down]) = settings.crop
        && (across == 0 || down == 0 || left.saturating_add(across) > width || top.saturating_add(down) > height)
    {
        let cause =
            format!("{across}x{down} pixels from {left}, {top} do not fit within a picture of {width}x{height}");
        return Err(Fault::new(cause).under("crop"));
    }
    match settings.frames {
        Some([first, last]) if first > last => Err(Fault::new("the first frame is after the last").under("frames")),
        _ => Ok(()),
    }
}
