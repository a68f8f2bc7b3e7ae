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

/// For an image in the layout `GENERAL`.
pub fn in_general(image_view: vk::ImageView, sampler: vk::Sampler) -> vk::DescriptorImageInfo {
    vk::DescriptorImageInfo { sampler, image_view, image_layout: vk::ImageLayout::GENERAL }
}

/// Copies from element 0 to element 0.
pub fn copy_between(
    from: (vk::DescriptorSet, u32),
    to: (vk::DescriptorSet, u32),
    count: u32,
) -> vk::CopyDescriptorSet<'static> {
    let copy = vk::CopyDescriptorSet::default().src_set(from.0).src_binding(from.1);
    copy.dst_set(to.0).dst_binding(to.1).descriptor_count(count)
}

pub fn template_entry(
    dst_binding: u32,
    descriptor_type: Type,
    descriptor_count: u32,
) -> vk::DescriptorUpdateTemplateEntry {
    vk::DescriptorUpdateTemplateEntry { dst_binding, descriptor_type, descriptor_count, ..Default::default() }
}

impl Rig {
    /// One descriptor of each type, at the bindings 0, 1 and so on.
    pub fn set_layout(&self, kinds: &[Type]) -> vk::DescriptorSetLayout {
        let bindings: Vec<_> = (0..).zip(kinds).map(|(number, kind)| binding(number, *kind, 1)).collect();
        self.plain_set_layout(&bindings)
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
        self.variable_set(pool, layout, &[])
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

    pub fn plain_set_layout(&self, bindings: &[vk::DescriptorSetLayoutBinding]) -> vk::DescriptorSetLayout {
        self.set_layout_with(Default::default(), bindings, &[]).unwrap()
    }

    pub fn push_set_layout(&self, bindings: &[vk::DescriptorSetLayoutBinding]) -> VkResult<vk::DescriptorSetLayout> {
        self.set_layout_with(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR, bindings, &[])
    }

    pub fn pusher(&self) -> ash::khr::push_descriptor::Device {
        ash::khr::push_descriptor::Device::new(&self.instance, self)
    }

    pub fn variable_set(
        &self,
        pool: vk::DescriptorPool,
        layout: vk::DescriptorSetLayout,
        counts: &[u32],
    ) -> VkResult<vk::DescriptorSet> {
        let layouts = [layout];
        let mut variable = vk::DescriptorSetVariableDescriptorCountAllocateInfo::default().descriptor_counts(counts);
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
        unsafe { self.allocate_descriptor_sets(&info.push_next(&mut variable)) }.map(|sets| sets[0])
    }

    pub fn write_inline(&self, set: vk::DescriptorSet, binding: u32, offset: u32, bytes: &[u8]) {
        let mut block = vk::WriteDescriptorSetInlineUniformBlock::default().data(bytes);
        let write = write_to(set, binding, Type::INLINE_UNIFORM_BLOCK).dst_array_element(offset);
        self.write_descriptors(write.descriptor_count(bytes.len() as u32).push_next(&mut block));
    }

    pub fn write_texels(&self, set: vk::DescriptorSet, binding: u32, kind: Type, view: vk::BufferView) {
        self.write_descriptors(write_to(set, binding, kind).texel_buffer_view(&[view]));
    }

    pub fn texels_of(&self, buffer: &Buffer, format: vk::Format) -> vk::BufferView {
        let info = vk::BufferViewCreateInfo::default().buffer(buffer.handle).format(format).range(vk::WHOLE_SIZE);
        unsafe { self.create_buffer_view(&info, None) }.unwrap()
    }

    pub fn copy_descriptors(&self, copy: vk::CopyDescriptorSet) {
        unsafe { self.update_descriptor_sets(&[], &[copy]) };
    }

    pub fn template(
        &self,
        layout: vk::DescriptorSetLayout,
        entries: &[vk::DescriptorUpdateTemplateEntry],
    ) -> VkResult<vk::DescriptorUpdateTemplate> {
        let info = vk::DescriptorUpdateTemplateCreateInfo::default().descriptor_update_entries(entries);
        unsafe { self.create_descriptor_update_template(&info.descriptor_set_layout(layout), None) }
    }

    /// For the storage buffer at binding 0.
    pub fn push_template(
        &self,
        bind_point: vk::PipelineBindPoint,
        layout: vk::PipelineLayout,
        set: u32,
    ) -> VkResult<vk::DescriptorUpdateTemplate> {
        let entries = [template_entry(0, Type::STORAGE_BUFFER, 1)];
        let info = vk::DescriptorUpdateTemplateCreateInfo::default().descriptor_update_entries(&entries);
        let info = info.template_type(vk::DescriptorUpdateTemplateType::PUSH_DESCRIPTORS_KHR);
        unsafe {
            self.create_descriptor_update_template(
                &info.pipeline_bind_point(bind_point).pipeline_layout(layout).set(set),
                None,
            )
        }
    }
}
