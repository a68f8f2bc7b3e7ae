//! The two ways in which Mofette does work side by side: worker threads and vector instructions.
//!
//! Neither may change a result. Code that uses this crate gives the same bits for every [`Pool`]
//! size and every [`SimdPath`].
//!
//! It also has what every engine needs in order to run on a thread of the application: [`StandardFloatMode`] and
//! [`has_room`].

mod float_mode;
mod pool;
mod prefetch;
mod room;
mod shares;
mod simd;

pub use fearless_simd;
pub use float_mode::{FloatState, StandardFloatMode};
pub use pool::{Pool, StartThread};
pub use prefetch::{prefetch, prefetch_bytes};
pub use room::has_room;
pub use shares::Shares;
pub use simd::SimdPath;
