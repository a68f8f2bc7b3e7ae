//! One table of formats, and texel conversion.
