//! Presentation: surfaces, swapchains, and the places that a frame goes to.
//!
//! A frame leaves when a queue executes its presentation, which sees a swapchain only as a sink for frames.

mod frame;

mod surface;
mod swapchain;
mod window;
mod xcb;

pub use frame::FrameFolder;
pub use surface::{PRESENT_MODES, Surface, can_present, formats};
pub use swapchain::Swapchain;
pub use window::{Visual, Window};
pub use xcb::{Connection, NativeDisplay};
