//! What the armies carry. Each thing is held at its origin, with Y up and +Z ahead.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use glam::{Affine3A, Vec3};
use shardlight_components::authored::{Input, Material, MaterialKind};
use shardlight_components::data::TriangleMesh;

use crate::Problem;
use crate::demo::authoring::map;
use crate::demo::noise::{ramp, tiling};
use crate::demo::shapes::{self, around, lathe, surface, tube};

/// The height of the middle of a torch's flame.
pub(super) const FLAME: f64 = 1.62;

const AZURE: [f64; 3] = [0.03, 0.17, 0.62];
const IVORY: [f64; 3] = [0.82, 0.76, 0.6];
const CRIMSON: [f64; 3] = [0.6, 0.025, 0.02];

pub(super) fn materials() -> [(&'static str, Material); 12] {
    let metal =
        |color: [f64; 3], roughness: f64| Material::default().base_color(color).metallic(1.0).roughness(roughness);
    let cloth = |color: [f64; 3]| Material::default().base_color(color).roughness(0.9).thin(true).diff_trans(0.7);
    let matt = |color: [f64; 3]| Material::default().kind(MaterialKind::Diffuse).base_color(color);
    let flag = |name: &str| {
        cloth([1.0; 3]).base_color(Input::mapped(map(name), [1.0; 3])).opacity(Input::mapped(map("swallowtail"), 1.0))
    };
    [
        ("steel", metal([0.78, 0.78, 0.8], 0.38)),
        ("iron", metal([0.2, 0.18, 0.17], 0.5)),
        ("gold", metal([0.95, 0.62, 0.2], 0.4)),
        ("wood", matt([0.16, 0.085, 0.04])),
        ("bone", matt([0.62, 0.55, 0.42])),
        ("azure", cloth(AZURE)),
        ("crimson", cloth(CRIMSON)),
        ("azure_flag", flag("azure_flag")),
        ("crimson_flag", flag("crimson_flag")),
        ("horsehair", Material::default().kind(MaterialKind::Hair).base_color([0.03, 0.02, 0.014])),
        ("ember", matt([0.0; 3]).emission([2.4, 1.55, 0.22])),
        ("flame", matt([0.0; 3]).emission([1.5, 0.5, 0.03])),
    ]
}

fn pole(from: f32, to: f32, radius: f32) -> TriangleMesh {
    lathe(5, &[[0.0, from], [radius, from], [radius, to], [0.0, to]])
}

/// A flat point from `from` to `to`.
fn blade(from: f32, to: f32, width: f32, widest: f32) -> TriangleMesh {
    let mut mesh = lathe(4, &[[0.4 * width, from], [width, from + (to - from) * widest], [0.0, to]]);
    mesh = mesh.transformed(&(Affine3A::from_scale(Vec3::new(0.25, 1.0, 1.0)) * Affine3A::from_rotation_y(-0.25 * PI)));
    mesh
}

fn dome(radius: f32, height: f32, from: f32) -> TriangleMesh {
    surface([14, 6], |u, v| {
        around(u, radius * (0.5 * PI * v).cos().powf(0.8).max(0.0), from + height * (0.5 * PI * v).sin())
    })
}

/// A disc that bulges toward +Z, between these radii.
fn disc(inner: f32, outer: f32, depth: f32) -> TriangleMesh {
    surface([16, 2], |u, v| {
        let radius = outer + (inner - outer) * v;
        Vec3::new((u * TAU).cos() * radius, (u * TAU).sin() * radius, depth + 0.07 * (1.0 - (radius / 0.3).powi(2)))
    })
}

fn horns(size: f32) -> TriangleMesh {
    let horn = |side: f32| {
        tube([6, 7], move |t| {
            (
                Vec3::new(side * (0.08 + size * (t * 1.9).sin()), 0.14 + size * 1.1 * t * t, 0.02 + 0.4 * size * t * t),
                0.17 * size * (1.02 - t),
            )
        })
    };
    TriangleMesh::joined(&[&horn(1.0), &horn(-1.0)])
}

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    let helmet = || {
        dome(0.108, 0.125, 0.105).transformed(&Affine3A::from_scale_rotation_translation(
            Vec3::new(0.9, 1.0, 1.1),
            glam::Quat::IDENTITY,
            Vec3::Z * 0.008,
        ))
    };
    let plume = surface([12, 1], |u, v| {
        let (sin, cos) = (0.45 - 2.1 * u).sin_cos();
        Vec3::new(0.0, 0.11, 0.0) + Vec3::new(0.0, cos, sin) * (0.115 + 0.075 * v * (1.0 - 0.6 * u))
            - Vec3::Z * 0.16 * v * u
    });
    let flame = |from: f32, to: f32| {
        surface([9, 5], |u, share| {
            let v = from + (to - from) * share;
            let width = 0.1 * (PI * v.powf(0.55)).sin().max(0.0) * (1.0 + 0.3 * (u * 3.0 * TAU + v * 9.0).sin());
            around(u, width, FLAME as f32 - 0.22 + 0.5 * v)
                + Vec3::new(0.03 * (v * 7.0).sin(), 0.0, -0.22 * v * v + 0.03 * (v * 11.0).sin() * v)
        })
    };
    let guard = shapes::ellipsoid(Vec3::Y * 0.08, Vec3::new(0.015, 0.015, 0.1), 3);
    let bit =
        surface([4, 1], |u, v| Vec3::new(0.0, 0.62 + (u - 0.5) * (0.08 + 0.26 * v), v * (0.16 + 0.2 * u * (1.0 - u))));
    let things = [
        ("spear", vec![("shaft", pole(-0.7, 1.55, 0.016)), ("metal", blade(1.55, 1.85, 0.04, 0.3))]),
        ("sword", vec![("trim", guard), ("metal", blade(-0.08, 0.88, 0.036, 0.8))]),
        ("axe", vec![("shaft", pole(-0.2, 0.78, 0.02)), ("metal", bit)]),
        (
            "shield",
            vec![("trim", disc(0.27, 0.3, 0.004)), ("field", disc(0.07, 0.27, 0.0)), ("trim", disc(0.0, 0.07, 0.012))],
        ),
        ("helmet", vec![("metal", helmet())]),
        ("crest", vec![("trim", helmet()), ("field", plume)]),
        ("horns", vec![("horn", horns(0.15))]),
        ("antlers", vec![("horn", horns(0.27))]),
        ("staff", vec![("shaft", pole(-0.6, 3.0, 0.018))]),
        ("torch", vec![("shaft", lathe(6, &[[0.0, -0.2], [0.016, -0.2], [0.018, 1.3], [0.035, 1.42], [0.0, 1.42]]))]),
        ("flame", vec![("heart", flame(0.0, 0.42)), ("fire", flame(0.42, 1.0))]),
    ];
    things.iter().try_for_each(|(name, parts)| shapes::write_parts(&folder.join(format!("gear/{name}.obj")), parts))?;
    for (name, field, stripe) in [("azure", AZURE, IVORY), ("crimson", CRIMSON, [0.03; 3])] {
        let color =
            |uv: glam::Vec2| glam::DVec3::from(if (uv.y - 0.5).abs() < 0.12 { stripe } else { field }).as_vec3();
        shapes::write_colors(&folder.join(format!("maps/{name}_flag.png")), [4, 64], color)?;
    }
    shapes::write_grey(&folder.join("maps/swallowtail.png"), [128, 64], |uv| {
        f32::from(uv.x < 0.74 + 0.5 * (uv.y - 0.5).abs())
    })?;
    shapes::write_colors(&folder.join("maps/wash.png"), [256, 256], |uv| {
        Vec3::new(1.0, 0.98, 0.95).lerp(Vec3::new(0.62, 0.55, 0.52), ramp(-0.5, 0.9, tiling(uv * 6.0, 6, 3)))
    })
}
