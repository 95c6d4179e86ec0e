//! Each BSDF against its own density, against conservation of energy, and against Mitsuba.

use glam::Vec3;
use shardlight_components::random::Random;

use super::*;
use crate::testing::{assert_direction_sampler, random_lanes};

const PLASTIC: DisneyInputs = DisneyInputs {
    tangent: Vec3::X,
    metallic: 0.0,
    roughness: 0.5,
    anisotropic: 0.0,
    ior: 1.5,
    spec_tint: 0.0,
    spec_trans: 0.0,
    sheen: 0.0,
    sheen_tint: 0.0,
    clearcoat: 0.0,
    clearcoat_gloss: 1.0,
    diff_trans: 0.0,
    flatness: 0.0,
    body: Body::Solid as u32,
};
const METAL: DisneyInputs = DisneyInputs { metallic: 1.0, ..PLASTIC };
const GLASS: DisneyInputs = DisneyInputs { spec_trans: 1.0, ..PLASTIC };
const LEAVING: DisneyInputs = DisneyInputs { body: Body::Outside as u32, ..GLASS };
const PANE: DisneyInputs = DisneyInputs { body: Body::Sheet as u32, ..GLASS };
const LEAF: DisneyInputs = DisneyInputs { spec_trans: 0.2, diff_trans: 0.8, flatness: 0.6, ..PANE };
const MIXED: DisneyInputs =
    DisneyInputs { metallic: 0.3, anisotropic: 0.6, spec_tint: 0.5, spec_trans: 0.4, ..PLASTIC };
const CLOTH: DisneyInputs = DisneyInputs { roughness: 0.8, sheen: 1.0, sheen_tint: 0.5, ..PLASTIC };
const COATED: DisneyInputs = DisneyInputs { clearcoat: 1.0, clearcoat_gloss: 0.0, ..PLASTIC };
const ORANGE: Vec3 = Vec3::new(0.8, 0.4, 0.1);

fn view_at(degrees: f32) -> Vec3 {
    let (sin, cos) = degrees.to_radians().sin_cos();
    Vec3::new(0.8 * sin, 0.6 * sin, cos)
}

fn disney(inputs: DisneyInputs, color: Vec3, view: Vec3) -> Disney<Portable> {
    Disney::new(
        portable(),
        Vectors::splat(portable(), color),
        &columns(portable(), &[inputs; LANES]),
        Vectors::splat(portable(), view),
    )
}

fn assert_samples_its_density(name: &str, bsdf: &impl Bsdf<Portable>) {
    assert_direction_sampler(
        name,
        |[u, v, lobe]| bsdf.sample(portable(), [u, v], lobe),
        |light| bsdf.respond(portable(), light).pdf,
    );
}

/// The share of light that is reflected and that is passed, in the red channel, by the BSDF's own samples.
fn albedo(bsdf: &impl Bsdf<Portable>) -> [f64; 2] {
    const PACKETS: usize = 8192;
    let (mut random, mut sums) = (Random::new(2, 0), [0.0; 2]);
    for _ in 0..PACKETS {
        let [u, v, lobe] = [(); 3].map(|()| random_lanes(&mut random));
        let (light, valid) = bsdf.sample(portable(), [u, v], lobe);
        let response = bsdf.respond(portable(), light);
        for lane in set_lanes((valid & response.pdf.simd_gt(0.0)).to_bitmask()) {
            sums[usize::from(light.z[lane] < 0.0)] += f64::from(response.value.x[lane] / response.pdf[lane]);
        }
    }
    sums.map(|sum| sum / (PACKETS * LANES) as f64)
}

#[test]
fn lambert_samples_its_density_and_returns_its_color() {
    let bsdf = Lambert { color: Vectors::splat(portable(), ORANGE) };
    assert_samples_its_density("lambert", &bsdf);
    assert!((albedo(&bsdf)[0] - 0.8).abs() < 1e-5);
}

#[test]
fn every_disney_lobe_samples_its_density() {
    let skin = DisneyInputs { body: Body::Scattering as u32, ..PLASTIC };
    let brushed = DisneyInputs { anisotropic: 0.9, ..METAL };
    let all = [PLASTIC, METAL, brushed, GLASS, LEAVING, PANE, LEAF, MIXED, CLOTH, COATED, skin];
    for (inputs, degrees) in all.into_iter().flat_map(|inputs| [(inputs, 20.0), (inputs, 70.0)]) {
        assert_samples_its_density(&format!("{inputs:?} at {degrees}"), &disney(inputs, ORANGE, view_at(degrees)));
    }
}

#[test]
fn smooth_glass_splits_light_by_fresnel_and_loses_none() {
    // Fresnel's equations for an index of 1.5. From within, 60 degrees is past the critical angle.
    for (inputs, degrees, reflected, squeeze) in [
        (GLASS, 0.0, 0.04, 2.25),
        (GLASS, 60.0, 0.08919, 2.25),
        (PANE, 60.0, 0.08919, 1.0),
        (LEAVING, 30.0, 0.05519, 1.0 / 2.25),
        (LEAVING, 60.0, 1.0, 1.0),
    ] {
        let [above, below] = albedo(&disney(DisneyInputs { roughness: 0.0, ..inputs }, Vec3::ONE, view_at(degrees)));
        assert!(
            (above - reflected).abs() < 3e-3 && (above + below * squeeze - 1.0).abs() < 4e-3,
            "{inputs:?} at {degrees}: {above}, {below}"
        );
    }
}

#[test]
fn white_metal_and_glass_never_gain_energy() {
    for (inputs, squeeze) in [(METAL, 1.0), (GLASS, 2.25), (LEAVING, 1.0 / 2.25), (PANE, 1.0)] {
        for (roughness, degrees) in
            [0.1, 0.4, 1.0].into_iter().flat_map(|roughness| [0.0, 50.0, 85.0].map(|degrees| (roughness, degrees)))
        {
            let [above, below] = albedo(&disney(DisneyInputs { roughness, ..inputs }, Vec3::ONE, view_at(degrees)));
            // Light that would bounce between facets is lost, which matters only when they are steep.
            let least = if roughness < 0.2 { 0.97 } else { 0.25 };
            assert!(
                (least..1.01).contains(&(above + below * squeeze)),
                "{inputs:?}, {roughness}, {degrees}: {above}, {below}"
            );
        }
    }
}

#[test]
fn rough_ggx_has_its_closed_form_albedo() {
    // At alpha 1, seen head on, the integral is 1 - ln 2.
    let [above, _] = albedo(&disney(DisneyInputs { roughness: 1.0, ..METAL }, Vec3::ONE, Vec3::Z));
    assert!((above - (1.0 - 2f64.ln())).abs() < 4e-3, "{above}");
}

#[test]
fn smooth_disney_diffuse_has_its_closed_form_albedo() {
    // Head on and without roughness, the mean of 1 - (1 - cos)^5 / 2 is 41/42. The interface adds its 4%.
    let [above, _] = albedo(&disney(DisneyInputs { roughness: 0.0, ..PLASTIC }, Vec3::ONE, Vec3::Z));
    assert!((above - (41.0 / 42.0 + 0.04)).abs() < 5e-3, "{above}");
}

#[test]
fn reflection_is_reciprocal() {
    let (one, other) = (view_at(65.0), Vec3::new(-0.3, 0.2, 0.8).normalize());
    for inputs in [PLASTIC, MIXED, CLOTH, COATED, LEAF] {
        let value = |view, light: Vec3| {
            disney(inputs, ORANGE, view).respond(portable(), Vectors::splat(portable(), light)).value.lane(0) / light.z
        };
        assert!(value(one, other).abs_diff_eq(value(other, one), 1e-5), "{inputs:?}");
    }
}

/// The values are from `eval` of Mitsuba 3.9.1's `principled` and `principledthin`, for the same inputs.
#[test]
fn values_agree_with_mitsuba() {
    let [above, below] = [Vec3::new(-0.5, -0.2, 0.6), Vec3::new(-0.5, -0.3, -0.9)].map(Vec3::normalize);
    let cases = [
        (PLASTIC, above, [0.24353, 0.14878, 0.077713]),
        (METAL, above, [0.85182, 0.42717, 0.10868]),
        (GLASS, above, [0.054025, 0.054025, 0.054025]),
        (GLASS, below, [5.5765, 3.9432, 1.9716]),
        (LEAVING, below, [0.096565, 0.068281, 0.034141]),
        (MIXED, above, [0.24895, 0.13026, 0.041235]),
        (MIXED, below, [1.7615, 1.2456, 0.6228]),
        (CLOTH, above, [0.20413, 0.10842, 0.036644]),
        // Mitsuba's clear coat adds 0.01599 to `PLASTIC`, but lacks the paper's division by 4 cos cos, here 1.9135.
        (COATED, above, [0.24353, 0.14878, 0.077713].map(|plain| plain + 0.01599 / 1.9135)),
        (PANE, below, [0.81155, 0.40577, 0.10144]),
        // Its thin sheet mirrors only in proportion to `spec_trans`. Ours keeps the other 80% of what `GLASS` mirrors.
        (LEAF, above, [0.096299, 0.053552, 0.021492].map(|own| own + 0.8 * 0.054025)),
        (LEAF, below, [0.2307, 0.11535, 0.028837]),
    ];
    for (inputs, light, expected) in cases {
        let value =
            disney(inputs, ORANGE, view_at(50.0)).respond(portable(), Vectors::splat(portable(), light)).value.lane(0);
        assert!(
            (value / Vec3::from(expected)).abs_diff_eq(Vec3::ONE, 2e-3),
            "{inputs:?} toward {light}: {value}, not {expected:?}"
        );
    }
}

fn strands(model: Model) -> Strands<Portable> {
    Strands(portable(), [Some(Strand { model, thicket: None, bore: Vec3::ZERO }); LANES])
}

fn view_of_strand(degrees: f32) -> Vec3 {
    Vec3::new(degrees.to_radians().sin(), 0.0, degrees.to_radians().cos())
}

fn painted(view: Vec3, kambert: f32, colors: [f32; 4], breadth: f32) -> Strands<Portable> {
    let axes = [Vec3::X, Vec3::new(0.96, 0.28, 0.0), -view];
    let glint = |own: usize| Glint {
        color: Vec3::splat(colors[own + 1]),
        exponent: [60.0, 15.0, 8.0][own],
        breadth,
        axis: axes[own],
    };
    let (normal, diffuse) = (Vec3::new(0.0, 0.6, 0.8), [Vec3::splat(colors[0]); 2]);
    strands(Model::Painted(Painted::new(view, normal, kambert, diffuse, Vec3::splat(colors[1]), [0, 1, 2].map(glint))))
}

#[test]
fn both_kinds_of_hair_sample_their_densities() {
    for (degrees, offset, roughness) in [(0.0, 0.0, [0.5, 0.5]), (35.0, 0.6, [0.3, 0.4]), (-60.0, -0.85, [0.8, 0.9])] {
        let view = view_of_strand(degrees);
        assert_samples_its_density(
            "fibre",
            &strands(Model::Physical(Fibre::new(view, offset, ORANGE, roughness, 0.035, 1.55))),
        );
        assert_samples_its_density("painted", &painted(view, offset.abs(), [0.4, 0.2, 0.1, 0.2], 0.1 * offset.abs()));
    }
}

#[test]
fn a_white_fibre_loses_no_light_in_a_furnace() {
    let mut random = Random::new(4, 0);
    for (degrees, offset, roughness) in [(0.0, 0.0, [0.3, 0.3]), (40.0, 0.7, [0.5, 0.8]), (-75.0, -0.95, [1.0, 0.4])] {
        let fibre = Fibre::new(view_of_strand(degrees), offset, Vec3::ONE, roughness, 0.035, 1.55);
        // Even directions, so that the sampler has no part in it.
        let sum: f64 = (0..400_000).map(|_| f64::from(fibre.respond(random.direction().as_vec3()).value.x)).sum();
        let even = sum * 4.0 * std::f64::consts::PI / 4e5;
        let sampled: f64 = albedo(&strands(Model::Physical(fibre))).iter().sum();
        assert!((even - 1.0).abs() < 0.03 && (sampled - 1.0).abs() < 1e-3, "{degrees}: {even}, {sampled}");
    }
}

#[test]
fn a_smooth_fibre_mirrors_as_a_tube_does() {
    let (view, offset) = (view_of_strand(20.0), 0.5f32);
    let fibre = Fibre::new(view, offset, Vec3::ZERO, [0.03; 2], 0.0, 1.55);
    let normal = Vec3::new(0.0, offset, (1.0 - offset * offset).sqrt());
    assert!(fibre.sample([0.9999, 0.5], 0.01).distance(2.0 * view.dot(normal) * normal - view) < 0.01);
}

#[test]
fn each_part_of_painted_hair_scatters_its_color() {
    for (part, kambert, breadth) in
        [(0, 0.0, 0.0), (0, 0.6, 0.0), (1, 0.0, 0.0), (1, 0.0, 0.1), (3, 0.0, 0.0), (3, 0.0, 0.3)]
    {
        let colors = std::array::from_fn(|own| if own == part { 0.5 } else { 0.0 });
        let scattered: f64 = albedo(&painted(Vec3::Z, kambert, colors, breadth)).iter().sum();
        assert!((scattered - 0.5).abs() < 0.015, "{part}, {breadth}: {scattered}");
    }
}

#[test]
fn self_shadowing_is_the_haze_on_the_way_out_of_its_ball() {
    let (thicket, mut random) =
        (Thicket { normal: Vec3::Y, height: 0.8, skin: 0.7, radius: 2.0, density: 3.0 }, Random::new(1, 1));
    for light in (0..200).map(|_| random.direction().as_vec3()) {
        let radii = Vec::from_iter((0..4000).map(|step| (Vec3::Y * 0.8 + light * (step as f32 * 5e-4)).length()));
        let way = radii.iter().filter(|own| **own < 1.0).count() as f32 * 5e-4;
        let passed = if radii.iter().any(|own| *own < 0.7) { 0.0 } else { (-3.0 * way).exp() };
        let found = thicket.passage(light);
        assert!((found.0 - passed).abs() < 2e-3 && (found.1 - 2.0 * way).abs() < 2e-3, "{light}");
    }
}
