//! `VkFramebuffer`.
//!
//! It has a view for each attachment of its render pass, unless it is imageless.

use super::Description;
use crate::handle::{Object, ObjectBase};
use crate::objects::image::ImageView;
use ash::vk;
use std::sync::Arc;

pub struct Framebuffer {
    pub base: ObjectBase,
    /// Of the render pass that it was made for.
    pub description: Arc<Description>,
    pub extent: [u32; 2],
    pub layers: u32,
    pub images: Images,
}

pub enum Images {
    Views(Vec<Arc<ImageView>>),
    /// An imageless framebuffer gets its views when a render pass begins.
    Promised(Vec<Promise>),
}

/// What the view of an attachment will be like.
pub struct Promise {
    pub flags: vk::ImageCreateFlags,
    pub usage: vk::ImageUsageFlags,
    pub extent: [u32; 2],
    pub layers: u32,
    pub formats: Vec<vk::Format>,
}

object!(Framebuffer, vk::Framebuffer);

impl Object for Framebuffer {}
