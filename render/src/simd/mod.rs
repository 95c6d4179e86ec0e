//! The vector instruction sets, and the choice among them at run time.

mod lanes;
mod math;
mod records;

use std::fmt;
use std::str::FromStr;

use fearless_simd::Level;

pub(crate) use lanes::*;
pub(crate) use math::*;
pub(crate) use records::*;

/// An instruction set that this processor has. All give the same picture up to rounding.
#[derive(Clone, Copy, Debug)]
pub struct SimdPath(pub(crate) Token);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    Portable(Portable),
}

/// What every processor of the target has.
#[cfg(any(target_arch = "x86_64", target_arch = "x86"))]
pub(crate) type Portable = fearless_simd::Sse2;
#[cfg(not(any(target_arch = "x86_64", target_arch = "x86")))]
pub(crate) type Portable = fearless_simd::Fallback;

pub(crate) fn portable() -> Portable {
    #[cfg(any(target_arch = "x86_64", target_arch = "x86"))]
    return Level::new().as_sse2().expect("Rust's x86 targets all have SSE2");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "x86")))]
    return fearless_simd::Fallback::new();
}

/// Evaluates `$body` compiled for `$path`, with `$simd` as the proof that the processor can run it.
macro_rules! on_path {
    ($path:expr, $simd:ident => $body:expr) => {
        match $path.0 {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx512($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx2($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Token::Neon($simd) => $body,
            $crate::simd::Token::Portable($simd) => $body,
        }
    };
}
pub(crate) use on_path;

impl SimdPath {
    /// The paths that this processor can run, fastest first. The last is the portable one.
    pub fn available() -> Vec<Self> {
        let _level = Level::new();
        let tokens = [
            #[cfg(target_arch = "x86_64")]
            _level.as_avx512().map(Token::Avx512),
            #[cfg(target_arch = "x86_64")]
            _level.as_avx2().map(Token::Avx2),
            #[cfg(target_arch = "aarch64")]
            _level.as_neon().map(Token::Neon),
            Some(Token::Portable(portable())),
        ];
        tokens.into_iter().flatten().map(Self).collect()
    }

    /// `avx512`, `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => "neon",
            Token::Portable(_) => "portable",
        }
    }
}

impl Default for SimdPath {
    fn default() -> Self {
        Self::available()[0]
    }
}

impl fmt::Display for SimdPath {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for SimdPath {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let paths = Self::available();
        paths.iter().copied().find(|path| path.name() == name).ok_or_else(|| {
            format!("this processor has {}", paths.iter().map(|path| path.name()).collect::<Vec<_>>().join(", "))
        })
    }
}

/// Asks for `value` to be brought into the cache.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "the intrinsic is unsafe only as all intrinsics are"))]
pub(crate) fn prefetch<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    for line in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch reads nothing, and every x86-64 processor has it.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(value.wrapping_byte_add(line).cast()) };
    }
    let _ = value;
}
