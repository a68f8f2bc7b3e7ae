//! `VkDescriptorUpdateTemplate`.

use super::Place;
use crate::handle::{Object, ObjectBase};
use ash::vk;

pub struct UpdateTemplate {
    pub base: ObjectBase,
    pub entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    /// For a template that pushes descriptors.
    pub bind_point: Option<vk::PipelineBindPoint>,
}

object!(UpdateTemplate, vk::DescriptorUpdateTemplate);

impl Object for UpdateTemplate {}

impl From<&vk::DescriptorUpdateTemplateEntry> for Place {
    fn from(entry: &vk::DescriptorUpdateTemplateEntry) -> Self {
        Self { binding: entry.dst_binding, element: entry.dst_array_element, count: entry.descriptor_count }
    }
}
