//! Render passes, framebuffers and dynamic rendering.
//!
//! Both forms of `VkRenderPass` and dynamic rendering become one [`Description`]. A [`Rendering`]
//! joins it with image views, and the commands of this module run that on the rasteriser.

mod clear;
mod compatible;
mod description;
mod framebuffer;
mod plan;
mod recording;
mod running;

pub use clear::ClearAttachments;
pub use description::{Attachment, Dependency, Description, Layouts, Reference, RenderPass, Role, Subpass};
pub use framebuffer::{Framebuffer, Images, Promise};
pub use plan::Signature;
pub use recording::{CurrentPass, Inheritance, Mark, Outline};
pub use running::{Begin, End, Flush, Next, PassExecution, Renderers, Rendering, flush};
