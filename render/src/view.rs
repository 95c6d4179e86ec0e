//! From linear light to what a screen shows.

use glam::Vec3;
use shardlight_components::authored::ViewTransform;
use shardlight_components::data::srgb_from_linear;

/// The sRGB bytes of `linear` light, brightened by `exposure` stops.
pub fn display_color(linear: Vec3, view: ViewTransform, exposure: f32) -> [u8; 3] {
    let light = (linear * exposure.exp2()).clamp(Vec3::ZERO, Vec3::splat(1e30));
    let shown = match view {
        ViewTransform::Neutral => neutral(light),
        ViewTransform::Agx => return agx(light).to_array().map(|value| (value * 255.0 + 0.5) as u8),
        _ => light,
    };
    shown.to_array().map(|value| (srgb_from_linear(value.min(1.0)) * 255.0 + 0.5) as u8)
}

/// The Khronos PBR Neutral tone mapper.
fn neutral(light: Vec3) -> Vec3 {
    const FRESNEL: f32 = 0.04;
    const KNEE: f32 = 0.8 - FRESNEL;
    const DESATURATION: f32 = 0.15;
    let darkest = light.min_element().min(2.0 * FRESNEL);
    let color = light - (darkest - darkest * darkest / (4.0 * FRESNEL));
    let peak = color.max_element();
    if peak <= KNEE {
        return color;
    }
    let compressed = 1.0 - (1.0 - KNEE).powi(2) / (peak + 1.0 - 2.0 * KNEE);
    Vec3::splat(compressed).lerp(color * (compressed / peak), 1.0 / (DESATURATION * (peak - compressed) + 1.0))
}

/// Sobotka's AgX, which gives the screen's numbers: primaries that are drawn toward white, and a sigmoid over the stops.
fn agx(light: Vec3) -> Vec3 {
    const INSET: f32 = 0.2;
    const TOWARD: Vec3 = Vec3::new(0.212, 0.3922, 0.3958);
    const STOPS: [f32; 2] = [10.0, 6.5];
    const POWERS: [f32; 2] = [3.0, 3.25];
    const SLOPE: f32 = 2.0;
    let curve = |value: f32| {
        let stops = (value.max(1e-10) / 0.18).log2().clamp(-STOPS[0], STOPS[1]);
        let side = usize::from(stops > 0.0);
        let [rise, end] = [stops, STOPS[side]].map(|own| SLOPE * own / (STOPS[0] + STOPS[1]));
        // Each side is scaled so that it arrives at black or white at its last stop.
        let bend = 2f32.powf(POWERS[side]) - end.powf(-POWERS[side]);
        0.5 + rise / (1.0 + bend * rise.abs().powf(POWERS[side])).powf(POWERS[side].recip())
    };
    let shown = (light * (1.0 - INSET) + INSET * light.dot(TOWARD)).map(curve);
    ((shown - INSET * shown.dot(TOWARD)) / (1.0 - INSET)).clamp(Vec3::ZERO, Vec3::ONE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn srgb_has_its_known_values() {
        assert_eq!(display_color(Vec3::new(0.18, 0.5, 7.0), ViewTransform::Srgb, 0.0), [118, 188, 255]);
        assert_eq!(display_color(Vec3::splat(0.09), ViewTransform::Srgb, 1.0), [118; 3]);
    }

    #[test]
    fn agx_spans_its_stops_about_middle_grey_and_fades_to_white() {
        let grey = |stops: f32| display_color(Vec3::splat(0.18), ViewTransform::Agx, stops)[1];
        assert_eq!([-10.0, 0.001, 6.5].map(grey), [0, 128, 255]);
        assert!((-40..26).map(|step| grey(step as f32 / 4.0)).is_sorted());
        assert!(display_color(Vec3::new(0.5, 0.0, 0.0), ViewTransform::Agx, 0.0)[1] < 70);
        assert!(display_color(Vec3::new(100.0, 0.0, 0.0), ViewTransform::Agx, 0.0)[1] > 230);
    }

    #[test]
    fn neutral_removes_the_fresnel_term_and_rolls_off_to_white() {
        assert!(neutral(Vec3::new(0.54, 0.34, 0.14)).abs_diff_eq(Vec3::new(0.5, 0.3, 0.1), 1e-6));
        assert!(neutral(Vec3::new(1e5, 0.0, 0.0)).abs_diff_eq(Vec3::ONE, 1e-3));
    }
}
