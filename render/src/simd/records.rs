//! Turns sixteen records into one vector for each of their words, and back.

use bytemuck::Pod;

use super::lanes::*;

type Square = [[f32; LANES]; LANES];

/// AVX2 shuffles fast only within each half of a register, so this moves four by four numbers at a time.
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "the intrinsics are unsafe only as all intrinsics are")]
#[inline(always)]
fn transposed_in_quarters(_: fearless_simd::Avx2, rows: &Square) -> Square {
    use std::arch::x86_64::*;
    let (rows, mut columns): (&[[[f32; 4]; 4]; LANES], _) = (bytemuck::cast_ref(rows), [[[0.0f32; 8]; 2]; LANES]);
    macro_rules! quarters {
        ($(($half:literal, $quarter:literal))*) => {$(
            let pair = |row: usize| bytemuck::cast([rows[8 * $half + row][$quarter], rows[8 * $half + row + 4][$quarter]]);
            let [a, b, c, d]: [__m256; 4] = [pair(0), pair(1), pair(2), pair(3)];
            // SAFETY: the processor has AVX2.
            let [x, y, z, w] = unsafe {
                let (low, high) = ([_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)], [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)]);
                [
                    _mm256_shuffle_ps::<0x44>(low[0], low[1]),
                    _mm256_shuffle_ps::<0xee>(low[0], low[1]),
                    _mm256_shuffle_ps::<0x44>(high[0], high[1]),
                    _mm256_shuffle_ps::<0xee>(high[0], high[1]),
                ]
            };
            columns[4 * $quarter][$half] = bytemuck::cast(x);
            columns[4 * $quarter + 1][$half] = bytemuck::cast(y);
            columns[4 * $quarter + 2][$half] = bytemuck::cast(z);
            columns[4 * $quarter + 3][$half] = bytemuck::cast(w);
        )*};
    }
    quarters!((0, 0)(0, 1)(0, 2)(0, 3)(1, 0)(1, 1)(1, 2)(1, 3));
    bytemuck::cast(columns)
}

#[inline(always)]
fn vectors<S: Simd>(simd: S, words: &Square) -> [Floats<S>; LANES] {
    let mut rows = [splat(simd, 0.0); LANES];
    for lane in 0..LANES {
        rows[lane] = Floats::load_array_ref(simd, &words[lane]);
    }
    rows
}

#[inline(always)]
fn words<S: Simd>(rows: [Floats<S>; LANES]) -> Square {
    let mut words = [[0.0; LANES]; LANES];
    for lane in 0..LANES {
        rows[lane].store_array(&mut words[lane]);
    }
    words
}

#[inline(always)]
fn transposed<S: Simd>(mut rows: [Floats<S>; LANES]) -> [Floats<S>; LANES] {
    #[cfg(target_arch = "x86_64")]
    if let (Some(avx2), None) = (rows[0].simd.level().as_avx2(), rows[0].simd.level().as_avx512()) {
        return vectors(rows[0].simd, &transposed_in_quarters(avx2, &words(rows)));
    }
    // Four perfect shuffles rotate an element's eight-bit address by four, which swaps row and column.
    macro_rules! shuffle {
        ($($i:literal)*) => {
            let old = rows;
            $((rows[2 * $i], rows[2 * $i + 1]) = old[$i].interleave(old[$i + 8]);)*
        };
    }
    shuffle!(0 1 2 3 4 5 6 7);
    shuffle!(0 1 2 3 4 5 6 7);
    shuffle!(0 1 2 3 4 5 6 7);
    shuffle!(0 1 2 3 4 5 6 7);
    rows
}

/// Turns 16 records of 16 words into one vector per word. Scalar stages fill records; vector stages read columns.
#[inline(always)]
pub(crate) fn columns<S: Simd, R: Pod>(simd: S, records: &[R; LANES]) -> [Floats<S>; LANES] {
    transposed(vectors(simd, bytemuck::cast_ref(records)))
}

/// The inverse of [`columns`].
#[inline(always)]
pub(crate) fn records<S: Simd, R: Pod>(columns: [Floats<S>; LANES]) -> [R; LANES] {
    bytemuck::cast(words(transposed(columns)))
}

/// Turns 16 values of four numbers into one vector for each of the four.
#[inline(always)]
pub(crate) fn channels<S: Simd>(simd: S, values: &[glam::Vec4; LANES]) -> [Floats<S>; 4] {
    let [a, b, c, d]: &[[f32; LANES]; 4] = bytemuck::cast_ref(values);
    let first = Floats::load_array_ref(simd, a).deinterleave(Floats::load_array_ref(simd, b));
    let second = Floats::load_array_ref(simd, c).deinterleave(Floats::load_array_ref(simd, d));
    let ((x, z), (y, w)) = (first.0.deinterleave(second.0), first.1.deinterleave(second.1));
    [x, y, z, w]
}

/// The inverse of [`channels`].
#[inline(always)]
pub(crate) fn quadruples<S: Simd>([x, y, z, w]: [Floats<S>; 4]) -> [[f32; 4]; LANES] {
    let (first, second) = (x.interleave(z), y.interleave(w));
    let ((a, b), (c, d)) = (first.0.interleave(second.0), first.1.interleave(second.1));
    bytemuck::cast([a.to_array(), b.to_array(), c.to_array(), d.to_array()])
}

/// As [`columns`], for records of eight words.
#[inline(always)]
pub(crate) fn half_columns<S: Simd>(simd: S, words: &[[f32; LANES]; 8]) -> [Floats<S>; 8] {
    let mut rows = [splat(simd, 0.0); 8];
    for (row, words) in rows.iter_mut().zip(words) {
        *row = Floats::load_array_ref(simd, words);
    }
    macro_rules! unshuffle {
        ($($i:literal)*) => {
            let old = rows;
            $((rows[$i], rows[$i + 4]) = old[2 * $i].deinterleave(old[2 * $i + 1]);)*
        };
    }
    unshuffle!(0 1 2 3);
    unshuffle!(0 1 2 3);
    unshuffle!(0 1 2 3);
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{SimdPath, on_path};

    fn assert_transposes<S: Simd>(simd: S) {
        let rows: Square = std::array::from_fn(|row| std::array::from_fn(|word| (row * LANES + word) as f32));
        let assert_columns = |columns: &[Floats<S>]| {
            for (word, column) in columns.iter().enumerate() {
                assert_eq!(column.to_array(), std::array::from_fn(|lane| (lane * columns.len() + word) as f32));
            }
        };
        assert_columns(&columns(simd, &rows));
        assert_eq!(records::<S, [f32; LANES]>(columns(simd, &rows)), rows);
        assert_columns(&half_columns(simd, &std::array::from_fn(|row| rows[row])));
        let fours =
            channels(simd, &std::array::from_fn(|lane| glam::Vec4::from_slice(&rows.as_flattened()[4 * lane..])));
        assert_columns(&fours);
        assert_eq!(quadruples(fours).as_flattened(), &rows.as_flattened()[..4 * LANES]);
    }

    #[test]
    fn every_path_turns_records_into_columns_and_back() {
        for path in SimdPath::available() {
            on_path!(path, simd => assert_transposes(simd));
        }
    }
}
