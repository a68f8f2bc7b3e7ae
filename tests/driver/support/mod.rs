//! What the tests share.

mod child;
mod compute;
mod descriptors;
mod every_command;
mod features;
mod glsl;
mod graphics;
mod heard;
mod images;
mod loader;
pub mod passes;
pub mod process;
mod profiles;
mod resources;
mod rig;
mod xvfb;

pub use child::{Child, child_role, isolated};
pub use compute::{COMPUTE, Kernel, compute_info, shader};
pub use descriptors::{binding, copy_between, in_general, template_entry, write_to};
pub use every_command::{DRAWS, Everywhere};
pub use features::Features;
pub use glsl::{assemble, spirv};
pub use graphics::{COVER, Canvas, Graphics, SIDE, viewport, whole_canvas};
pub use heard::{Event, Heard, Message};
pub use images::{Image, image_info, older_image_barrier, qualified};
pub use loader::{entry, manifest};
pub use resources::{Buffer, CACHED, COHERENT, DEVICE_LOCAL, NON_COHERENT, WINDOW};
pub use rig::{Options, Rig};
pub use xvfb::{XBinding, Xvfb};
