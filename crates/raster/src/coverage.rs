//! Which samples of a vector of pixels are covered, as one word.

/// A bit for each of the 16 lanes of a vector, for each of up to four samples.
pub type Coverage = u64;

/// Multiplying lanes by this repeats them for each sample.
pub const EACH_SAMPLE: Coverage = 0x0001_0001_0001_0001;

/// The lanes in which one sample is covered.
#[inline(always)]
pub fn lanes_of(coverage: Coverage, sample: usize) -> u16 {
    (coverage >> (16 * sample)) as u16
}

/// The lanes in which any sample is covered.
#[inline(always)]
pub fn any_sample(coverage: Coverage) -> u16 {
    let halves = coverage | coverage >> 32;
    (halves | halves >> 16) as u16
}
