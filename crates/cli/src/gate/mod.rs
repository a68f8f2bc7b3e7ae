//! The gate: what of a run is kept as a baseline, and whether a later run is worse.

mod baseline;
mod causes;
mod comparison;
mod known;
mod stock;
mod tolerance;
mod wording;

pub use baseline::Baseline;
pub use causes::Cause;
pub use comparison::Comparison;
pub use tolerance::{Change, Tolerances};
pub use wording::{Figure, signed};
