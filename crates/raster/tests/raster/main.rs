//! The rasteriser, with closures for shaders.

mod assembly;
mod coverage;
mod fragments;
mod repeatable;
mod scene;
