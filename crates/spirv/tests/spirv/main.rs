//! The validator against written mistakes, against `spirv-val`, and against modules of great size.

mod mistakes;
mod mutations;
mod sizes;
mod support;
