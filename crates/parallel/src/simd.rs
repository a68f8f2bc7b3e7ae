//! The choice of vector instructions. A path exists only if this CPU has them, so holding one is the proof.

use fearless_simd::Level;

/// An instruction set that this CPU has, for [`dispatch!`](crate::dispatch).
#[derive(Clone, Copy, Debug)]
pub struct SimdPath(Level);

impl SimdPath {
    /// Every name that [`SimdPath::named`] knows, narrowest first. `portable` is what every CPU of its kind has:
    /// SSE2 on x86-64, and NEON on aarch64.
    pub const NAMES: [&str; 3] = ["portable", "avx2", "avx512"];

    /// The path of that name, unless the name is unknown or this CPU lacks the instructions.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "portable" => Some(Self(Level::baseline())),
            #[cfg(target_arch = "x86_64")]
            "avx2" => Level::new().as_avx2().map(|token| Self(Level::Avx2(token))),
            #[cfg(target_arch = "x86_64")]
            "avx512" => Level::new().as_avx512().map(|token| Self(Level::Avx512(token))),
            _ => None,
        }
    }

    /// Every path that this CPU can run, narrowest first.
    pub fn available() -> impl DoubleEndedIterator<Item = Self> {
        Self::NAMES.into_iter().filter_map(Self::named)
    }

    /// The widest path that this CPU can run.
    pub fn best() -> Self {
        Self::available().next_back().unwrap_or(Self(Level::baseline()))
    }

    /// The proof of CPU support that `fearless_simd` works with.
    pub fn level(self) -> Level {
        self.0
    }
}

/// Evaluates an expression with a `fearless_simd::Simd` token, compiled once for each [`SimdPath`].
///
/// Unlike the macro of `fearless_simd`, it leaves out SSE4.2, which no path selects.
///
/// ```
/// use mofette_parallel::{SimdPath, dispatch};
/// let mut values = [1u32; 64];
/// dispatch!(SimdPath::best(), _simd => values.iter_mut().for_each(|value| *value *= 3));
/// assert_eq!(values, [3; 64]);
/// ```
#[cfg(target_arch = "x86_64")]
#[macro_export]
macro_rules! dispatch {
    ($path:expr, $simd:pat => $work:expr) => {
        match $crate::SimdPath::level($path) {
            $crate::fearless_simd::Level::Avx512(token) => $crate::dispatch!(@with token, $simd => $work),
            $crate::fearless_simd::Level::Avx2(token) => $crate::dispatch!(@with token, $simd => $work),
            level => {
                let token = level.as_sse2().expect("x86-64 includes SSE2");
                $crate::dispatch!(@with token, $simd => $work)
            }
        }
    };
    (@with $token:ident, $simd:pat => $work:expr) => {{
        let $simd = $token;
        $crate::fearless_simd::Simd::vectorize($token, #[inline(always)] || $work)
    }};
}

/// Evaluates an expression with a `fearless_simd::Simd` token for the given [`SimdPath`].
#[cfg(not(target_arch = "x86_64"))]
#[macro_export]
macro_rules! dispatch {
    ($path:expr, $simd:pat => $work:expr) => {
        $crate::fearless_simd::dispatch!($crate::SimdPath::level($path), $simd => $work)
    };
}
