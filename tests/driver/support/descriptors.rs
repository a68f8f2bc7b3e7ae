//! Layouts and descriptor sets in a line each.

use super::{Buffer, Rig};
use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type};

/// For all stages, except that an input attachment is for the fragment stage.
pub fn binding(number: u32, kind: Type, count: u32) -> vk::DescriptorSetLayoutBinding<'static> {
    let stages =
        if kind == Type::INPUT_ATTACHMENT { vk::ShaderStageFlags::FRAGMENT } else { vk::ShaderStageFlags::ALL };
    let binding = vk::DescriptorSetLayoutBinding::default().binding(number).stage_flags(stages);
    binding.descriptor_type(kind).descriptor_count(count)
}

/// The start of a write to element 0.
pub fn write_to(set: vk::DescriptorSet, binding: u32, kind: Type) -> vk::WriteDescriptorSet<'static> {
    vk::WriteDescriptorSet::default().dst_set(set).dst_binding(binding).descriptor_type(kind)
}

impl Buffer {
    pub fn whole(&self) -> vk::DescriptorBufferInfo {
        self.part(0, vk::WHOLE_SIZE)
    }

    pub fn part(&self, offset: u64, range: u64) -> vk::DescriptorBufferInfo {
        vk::DescriptorBufferInfo { buffer: self.handle, offset, range }
    }
}

impl Rig {
    /// One descriptor of each type, at the bindings 0, 1 and so on.
    pub fn set_layout(&self, kinds: &[Type]) -> vk::DescriptorSetLayout {
        let bindings: Vec<_> = (0..).zip(kinds).map(|(number, kind)| binding(number, *kind, 1)).collect();
        self.set_layout_with(Default::default(), &bindings, &[]).unwrap()
    }

    pub fn set_layout_with(
        &self,
        flags: vk::DescriptorSetLayoutCreateFlags,
        bindings: &[vk::DescriptorSetLayoutBinding],
        binding_flags: &[vk::DescriptorBindingFlags],
    ) -> VkResult<vk::DescriptorSetLayout> {
        let mut chained = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(binding_flags);
        let info = vk::DescriptorSetLayoutCreateInfo::default().flags(flags).bindings(bindings);
        unsafe { self.create_descriptor_set_layout(&info.push_next(&mut chained), None) }
    }

    /// The push constants are for `ShaderStageFlags::ALL`.
    pub fn pipeline_layout(&self, sets: &[vk::DescriptorSetLayout], push_bytes: u32) -> vk::PipelineLayout {
        let range = vk::PushConstantRange { stage_flags: vk::ShaderStageFlags::ALL, offset: 0, size: push_bytes };
        self.pipeline_layout_with(sets, &[range][..usize::from(push_bytes > 0)]).unwrap()
    }

    pub fn pipeline_layout_with(
        &self,
        sets: &[vk::DescriptorSetLayout],
        ranges: &[vk::PushConstantRange],
    ) -> VkResult<vk::PipelineLayout> {
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(sets).push_constant_ranges(ranges);
        unsafe { self.create_pipeline_layout(&info, None) }
    }

    pub fn descriptor_pool(
        &self,
        flags: vk::DescriptorPoolCreateFlags,
        sets: u32,
        sizes: &[(Type, u32)],
    ) -> VkResult<vk::DescriptorPool> {
        let sizes: Vec<_> =
            sizes.iter().map(|&(ty, descriptor_count)| vk::DescriptorPoolSize { ty, descriptor_count }).collect();
        let mut inline = vk::DescriptorPoolInlineUniformBlockCreateInfo::default().max_inline_uniform_block_bindings(2);
        let info = vk::DescriptorPoolCreateInfo::default().flags(flags).max_sets(sets).pool_sizes(&sizes);
        unsafe { self.create_descriptor_pool(&info.push_next(&mut inline), None) }
    }

    /// For one set with up to 1024 descriptors of each type.
    pub fn roomy_pool(&self, flags: vk::DescriptorPoolCreateFlags) -> vk::DescriptorPool {
        let kinds = (0..=Type::INPUT_ATTACHMENT.as_raw()).map(Type::from_raw).chain([Type::INLINE_UNIFORM_BLOCK]);
        self.descriptor_pool(flags, 1, &kinds.map(|kind| (kind, 1024)).collect::<Vec<_>>()).unwrap()
    }

    pub fn set_from(&self, pool: vk::DescriptorPool, layout: vk::DescriptorSetLayout) -> VkResult<vk::DescriptorSet> {
        let layouts = [layout];
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
        unsafe { self.allocate_descriptor_sets(&info) }.map(|sets| sets[0])
    }

    /// From a pool of its own.
    pub fn descriptor_set(&self, layout: vk::DescriptorSetLayout) -> vk::DescriptorSet {
        self.set_from(self.roomy_pool(Default::default()), layout).unwrap()
    }

    pub fn write_descriptors(&self, write: vk::WriteDescriptorSet) {
        unsafe { self.update_descriptor_sets(&[write], &[]) };
    }

    pub fn write_buffer(&self, set: vk::DescriptorSet, binding: u32, kind: Type, info: vk::DescriptorBufferInfo) {
        self.write_descriptors(write_to(set, binding, kind).buffer_info(&[info]));
    }

    pub fn write_image(&self, set: vk::DescriptorSet, binding: u32, kind: Type, info: vk::DescriptorImageInfo) {
        self.write_descriptors(write_to(set, binding, kind).image_info(&[info]));
    }
}
