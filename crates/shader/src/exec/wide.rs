//! Compiles a kernel once for each SIMD path, and gives the one for a path as a plain function.

use super::{Kernel, Machine, Step};
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::Simd;

pub(super) trait Wide {
    /// `FMA` says that the path fuses multiply-add.
    ///
    /// # Safety
    /// As for any [`Kernel`].
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step);
}

#[cfg(target_arch = "x86_64")]
pub(super) fn kernel<K: Wide>(path: SimdPath) -> Kernel {
    use mofette_parallel::fearless_simd::{Avx2, Avx512, Level, Sse2};

    macro_rules! version {
        ($token:ident, $fma:literal, $features:literal) => {{
            #[target_feature(enable = $features)]
            unsafe fn version<K: Wide>(machine: &mut Machine, step: &Step) {
                let token = $token::assume_supported();
                // SAFETY: the caller's contract is the same.
                unsafe { K::run::<_, $fma>(token, machine, step) }
            }
            version::<K>
        }};
    }
    // The features are those that each token stands for, or making the token would not compile.
    match path.level() {
        Level::Avx512(_) => version!(
            Avx512,
            true,
            "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma,avx512vbmi,avx512vbmi2,avx512vl,\
             avx512vnni,avx512vpopcntdq,bmi1,bmi2,cmpxchg16b,fma,fxsr,gfni,lzcnt,movbe,pclmulqdq,popcnt,rdrand,\
             rdseed,sha,vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves"
        ),
        Level::Avx2(_) => version!(Avx2, true, "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave"),
        _ => version!(Sse2, false, "fxsr,sse,sse2"),
    }
}

/// Every such CPU has NEON and fused multiply-add, so there is nothing to choose.
#[cfg(target_arch = "aarch64")]
pub(super) fn kernel<K: Wide>(_: SimdPath) -> Kernel {
    #[target_feature(enable = "neon")]
    unsafe fn version<K: Wide>(machine: &mut Machine, step: &Step) {
        let token = mofette_parallel::fearless_simd::Neon::assume_supported();
        // SAFETY: the caller's contract is the same.
        unsafe { K::run::<_, true>(token, machine, step) }
    }
    version::<K>
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) fn kernel<K: Wide>(_: SimdPath) -> Kernel {
    unsafe fn version<K: Wide>(machine: &mut Machine, step: &Step) {
        // SAFETY: the caller's contract is the same.
        mofette_parallel::dispatch!(machine.code.simd, simd => unsafe { K::run::<_, false>(simd, machine, step) })
    }
    version::<K>
}
