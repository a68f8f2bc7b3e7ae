//! Hides the wait for memory behind other work.

const CACHE_LINE: usize = 64;

/// Asks for the cache line of any address, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    // SAFETY: x86-64 includes the instruction, and it never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast())
    };
    // SAFETY: the same holds on Arm.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
    };
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// As [`prefetch`], for so many bytes from the address on.
#[inline(always)]
pub fn prefetch_bytes<T>(address: *const T, bytes: usize) {
    (0..bytes).step_by(CACHE_LINE).for_each(|offset| prefetch(address.wrapping_byte_add(offset)));
}
