//! From a frame to a finished picture: tracing it as its settings ask, mixing its lights, and denoising it.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod expose;
mod exposure;
pub(crate) mod guided;
mod oidn;

use std::fmt;

use glam::Vec3;
use shardlight_components::authored::{Denoiser, RenderSettings};
use shardlight_components::data::layers::{Gains, Layered};
use shardlight_components::data::luminance;
use shardlight_render::{Film, Guides};

pub use expose::{Checkpoints, Exposing, Watch};
pub use exposure::Exposure;
use oidn::Oidn;

/// Says whether the work is no longer wanted.
pub type Called<'a> = &'a (dyn Fn() -> bool + Sync);

/// A denoiser that is there.
#[derive(Clone, Copy)]
pub enum Cleaner {
    Oidn(&'static Oidn),
    Builtin,
}

impl fmt::Display for Cleaner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Oidn(_) => "Open Image Denoise",
            Self::Builtin => "the built-in guided filter",
        })
    }
}

impl Cleaner {
    /// The one that `settings` ask for, if any.
    pub fn of(settings: &RenderSettings) -> Result<Option<Self>, String> {
        Ok(match settings.denoiser {
            _ if !settings.denoise => None,
            Denoiser::Builtin => Some(Self::Builtin),
            Denoiser::Auto if !Oidn::is_named() => Some(Oidn::get().map_or(Self::Builtin, Self::Oidn)),
            _ => Some(Self::Oidn(Oidn::get()?)),
        })
    }

    /// Denoises the beauty, the light layers and the hologram. The light layers still sum to the beauty. `None` if it is
    /// `called` first.
    fn clean(self, mut picture: Layered, guides: &Guides, called: Called) -> Result<Option<Layered>, String> {
        let mut images = vec![Vec::from_iter(picture.beauty.iter().map(|own| own.truncate()))];
        images.extend(picture.lights.iter_mut().map(|own| std::mem::take(&mut own.pixels)));
        let hologram = picture.channels.get_disjoint_mut(["hologram.R", "hologram.G", "hologram.B"]);
        if let [Some(red), Some(green), Some(blue)] = &hologram {
            images.push((0..red.len()).map(|index| Vec3::new(red[index], green[index], blue[index])).collect());
        }
        let size = picture.window.size.map(|own| own as usize);
        match self {
            Self::Builtin => guided::filter(size, guides, &mut images, called),
            Self::Oidn(library) => {
                library.filter(size, guides, &mut images, called)?;
                if let [beauty, lights @ ..] = &mut images[..=picture.lights.len()] {
                    share_out(beauty, lights);
                }
            }
        }
        let mut images = images.into_iter();
        picture
            .beauty
            .iter_mut()
            .zip(images.next().unwrap_or_default())
            .for_each(|(own, new)| *own = new.extend(own.w));
        picture.lights.iter_mut().zip(&mut images).for_each(|(own, new)| own.pixels = new);
        let last = images.next().unwrap_or_default();
        for (axis, channel) in hologram.into_iter().flatten().enumerate() {
            *channel = last.iter().map(|own| own[axis]).collect();
        }
        Ok((!called()).then_some(picture))
    }
}

/// Scales `parts` so that they sum to `whole`. Where all are black, the last takes it.
fn share_out(whole: &[Vec3], parts: &mut [Vec<Vec3>]) {
    for (index, &whole) in whole.iter().enumerate() {
        let sum: Vec3 = parts.iter().map(|own| own[index]).sum();
        let has_any = sum.cmpgt(Vec3::splat(1e-20));
        parts.iter_mut().for_each(|own| own[index] *= Vec3::select(has_any, whole / sum, Vec3::ZERO));
        parts.last_mut().into_iter().for_each(|own| own[index] += Vec3::select(has_any, Vec3::ZERO, whole));
    }
}

/// How a film becomes a picture.
#[derive(Clone, Default)]
pub struct Development {
    pub gains: Gains,
    pub cleaner: Option<Cleaner>,
    /// Whether more than the beauty is wanted.
    pub has_layers: bool,
}

impl Development {
    /// `None` if it is `called` first.
    pub fn develop(&self, film: &Film, called: Called) -> Result<Option<Layered>, String> {
        let mut picture = if self.has_layers { film.layered() } else { film.light() };
        let mut guides = self.cleaner.and_then(|_| film.guides());
        let before = guides.as_ref().map(|_| picture.beauty.clone()).unwrap_or_default();
        picture.relight(&self.gains);
        for ((variance, before), after) in
            guides.iter_mut().flat_map(|own| &mut own.variance).zip(before).zip(&picture.beauty)
        {
            *variance *= (luminance(after.truncate()) / luminance(before.truncate()).max(1e-12)).powi(2);
        }
        picture.lights.retain(|_| self.has_layers);
        match self.cleaner.zip(guides) {
            Some((cleaner, guides)) => cleaner.clean(picture, &guides, called),
            None => Ok(Some(picture)),
        }
    }
}
