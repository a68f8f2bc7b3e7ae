//! Presentation: surfaces, swapchains, and the places that a frame goes to.

mod frame;
mod present;
mod surface;
mod swapchain;
mod window;
mod xcb;

pub use present::Present;
pub use surface::{PRESENT_MODES, Surface, can_present, formats};
pub use swapchain::{Presentable, Swapchain};
pub use window::{Visual, Window};
pub use xcb::{Connection, NativeDisplay};
