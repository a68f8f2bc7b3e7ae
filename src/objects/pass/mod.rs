//! Render passes, framebuffers and dynamic rendering.
//!
//! Both forms of `VkRenderPass` and dynamic rendering become one [`Description`]. A [`Rendering`] joins it with image
//! views.

mod compatible;
mod description;
mod framebuffer;
mod outline;
mod plan;
mod rendering;

pub use description::{
    Attachment, Dependency, Description, Layouts, Reference, RenderPass, ResolveOperation, Role, Subpass,
};
pub use framebuffer::{Framebuffer, Images, Promise};
pub use outline::{CurrentPass, Inheritance, Outline, PassMark};
pub use plan::{Signature, is_read_only};
pub use rendering::Rendering;
