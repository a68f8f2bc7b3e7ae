//! Render passes, framebuffers and dynamic rendering.

pub mod commands;
pub mod create;
pub mod framebuffer;
pub mod inheritance;
pub mod rendering;
