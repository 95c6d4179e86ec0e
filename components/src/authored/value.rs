//! The kinds of value that can be keyed: numbers, vectors, factors and matrices.

use std::borrow::Cow;
use std::fmt;
use std::ops::RangeInclusive;

use glam::{DAffine3, DMat4, DVec3, Vec3};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, DeserializeOwned, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use super::slot::opens;
use super::{Fault, Field};

/// A value that keys can interpolate.
pub trait Value: Copy + PartialEq + Field + Serialize + DeserializeOwned + JsonSchema {
    /// How an error message names this kind of value.
    const EXPECTED: &'static str;

    /// The numbers that make up the value.
    fn numbers(&self) -> &[f64];

    /// The numbers that make up the value.
    fn numbers_mut(&mut self) -> &mut [f64];

    /// The value between `self` and `other`, for values whose numbers cannot be interpolated one by one.
    fn blend_whole(&self, _other: &Self, _amount: f64) -> Option<Self> {
        None
    }
}

impl Value for f64 {
    const EXPECTED: &'static str = "a number";

    fn numbers(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    fn numbers_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
}

/// Reads exactly `N` numbers, or with `splat` one number that stands for all.
struct Numbers<const N: usize> {
    expected: &'static str,
    splat: bool,
}

impl<'de, const N: usize> Visitor<'de> for Numbers<N> {
    type Value = [f64; N];

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<[f64; N], E> {
        if self.splat { Ok([number; N]) } else { Err(E::invalid_type(de::Unexpected::Float(number), &self)) }
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<[f64; N], E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<[f64; N], E> {
        self.visit_f64(number as f64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<[f64; N], A::Error> {
        let (mut numbers, mut count) = ([0.0; N], 0);
        while let Some(number) = list.next_element()? {
            if count < N {
                numbers[count] = number;
            }
            count += 1;
        }
        if count == N { Ok(numbers) } else { Err(de::Error::invalid_length(count, &self)) }
    }
}

macro_rules! number_list {
    ($(#[$doc:meta])* $name:ident, $count:literal, $expected:literal, splat: $splat:literal, { $($items:item)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Serialize)]
        pub struct $name(pub [f64; $count]);

        impl Value for $name {
            const EXPECTED: &'static str = $expected;

            fn numbers(&self) -> &[f64] {
                &self.0
            }

            fn numbers_mut(&mut self) -> &mut [f64] {
                &mut self.0
            }

            $($items)*
        }

        impl From<[f64; $count]> for $name {
            fn from(numbers: [f64; $count]) -> Self {
                Self(numbers)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                from.deserialize_any(Numbers { expected: $expected, splat: $splat }).map(Self)
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                let types = &["array", "number"][..if $splat { 2 } else { 1 }];
                json_schema!({ "type": types, "items": { "type": "number" }, "minItems": $count, "maxItems": $count })
            }
        }
    };
}

number_list!(
    /// A point, a direction or three angles.
    Vector, 3, "three numbers", splat: false, {}
);
number_list!(
    /// A colour or a scale. In a file, one number stands for all three.
    Factors, 3, "one or three numbers", splat: true, {}
);
number_list!(
    /// An affine transform, column by column.
    Matrix, 16, "16 numbers", splat: false, {
        fn blend_whole(&self, other: &Self, amount: f64) -> Option<Self> {
            let (from, to) = (self.affine(), other.affine());
            let turn = |affine: DAffine3| affine.to_scale_rotation_translation().1.normalize();
            let (from_turn, to_turn) = (turn(from), turn(to));
            if !(from_turn.is_finite() && to_turn.is_finite()) {
                return None;
            }
            // What is left after the rotation is scale and shear, which blend number by number.
            let stretch = |affine: DAffine3, turn: glam::DQuat| glam::DMat3::from_quat(turn.inverse()) * affine.matrix3;
            let stretch = stretch(from, from_turn) * (1.0 - amount) + stretch(to, to_turn) * amount;
            let linear = glam::DMat3::from_quat(from_turn.slerp(to_turn, amount)) * stretch;
            Some(DAffine3::from_mat3_translation(linear, from.translation.lerp(to.translation, amount)).into())
        }
    }
);

impl Vector {
    /// The same numbers, for arithmetic.
    pub fn get(self) -> DVec3 {
        self.0.into()
    }

    /// The rotation by these degrees about X, then Y, then Z.
    pub fn rotation(self) -> glam::DQuat {
        let [x, y, z] = self.0.map(f64::to_radians);
        glam::DQuat::from_euler(glam::EulerRot::ZYX, z, y, x)
    }
}

impl Factors {
    /// The same numbers, at the tracer's precision.
    pub fn rgb(self) -> Vec3 {
        DVec3::from(self.0).as_vec3()
    }
}

impl Matrix {
    /// The same transform, for arithmetic.
    pub fn affine(&self) -> DAffine3 {
        DAffine3::from_mat4(DMat4::from_cols_array(&self.0))
    }
}

impl From<DAffine3> for Matrix {
    fn from(affine: DAffine3) -> Self {
        Self(DMat4::from(affine).to_cols_array())
    }
}

impl Field for Vector {
    opens!(Self([0.0; 3]), own => Numbers(&mut own.0));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.0.check_within(range)
    }
}

impl Field for Factors {
    opens!(Self([1.0; 3]), own => Numbers(&mut own.0));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.0.check_within(range)
    }
}

impl Field for Matrix {
    opens!(Self::from(DAffine3::IDENTITY), own => Numbers(&mut own.0));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.0.check_within(range)?;
        let last_row = DMat4::from_cols_array(&self.0).row(3);
        if last_row.abs_diff_eq(glam::DVec4::W, 1e-5) {
            return Ok(());
        }
        Err(Fault::new(format!(
            "numbers 4, 8, 12 and 16 must be 0, 0, 0 and 1, but are {last_row}: write the matrix column by column"
        )))
    }
}
