//! Image views, texel buffers and samplers, and what shaders do with them.
//!
//! Each function works on the active lanes of a [`Batch`]. Operands and results are lane slices of
//! 32-bit words, as [`mofette_format::lanes`] describes. A lane's result depends only on its own
//! operands and, for implicit derivatives, on those of its quad. No operand can reach memory outside
//! the image, whether or not it suits the view.

mod access;
mod address;
mod bytes;
mod column;
mod cube;
mod direct;
mod filter;
mod kernels;
mod lod;
mod lookup;
mod pass;
mod sample;
mod sampler;
mod shadow;
mod taps;
#[cfg(test)]
mod tests;
mod touched;
mod view;

pub use access::{Position, fetch, write};
pub use lookup::{Lod, Lookup};
pub use mofette_format::Batch;
pub use sample::{gather, query_lod, sample};
pub use sampler::SamplerState;
pub(crate) use shadow::{Lookups, needs_lod};
pub use touched::LookupWatch;
pub(crate) use touched::note_named;
pub use view::{Texture, View};
