//! Mistakes in writing and copying descriptors, and in templates.

use crate::support::{COHERENT, COMPUTE, Rig, binding, copy_between, image_info, in_general, template_entry, write_to};
use ash::vk::{self, BufferUsageFlags, DescriptorType as Type, Format, Handle, ImageLayout, ImageUsageFlags as Usage};

const STORAGE: Type = Type::STORAGE_BUFFER;
const UNIFORM: Type = Type::UNIFORM_BUFFER;
const INLINE: Type = Type::INLINE_UNIFORM_BLOCK;

fn mixed_layout(rig: &Rig) -> vk::DescriptorSetLayout {
    let immutable = [rig.sampler(vk::Filter::NEAREST)];
    rig.plain_set_layout(&[
        binding(0, STORAGE, 2),
        binding(1, STORAGE, 1).stage_flags(vk::ShaderStageFlags::VERTEX),
        binding(3, Type::SAMPLER, 1),
        binding(4, Type::SAMPLER, 1).immutable_samplers(&immutable),
        binding(5, INLINE, 16),
    ])
}

fn set_of(rig: &Rig, kind: Type) -> vk::DescriptorSet {
    rig.descriptor_set(rig.set_layout(&[kind]))
}

#[test]
fn writes_to_the_wrong_place() {
    let rig = Rig::new();
    let set = rig.descriptor_set(mixed_layout(&rig));
    let buffers = [rig.buffer(4).whole(); 4];
    let samplers = [in_general(Default::default(), rig.sampler(vk::Filter::NEAREST)); 2];
    let write = |id, write| rig.expect(id, || rig.write_descriptors(write));
    write("VkWriteDescriptorSet-dstSet-00320", write_to(Default::default(), 0, STORAGE).buffer_info(&buffers));
    write("VkWriteDescriptorSet-dstBinding-00315", write_to(set, 6, STORAGE).buffer_info(&buffers));
    write("VkWriteDescriptorSet-dstBinding-00316", write_to(set, 2, STORAGE).buffer_info(&buffers));
    write("VkWriteDescriptorSet-descriptorType-00319", write_to(set, 0, UNIFORM).buffer_info(&buffers));
    write(
        "VkWriteDescriptorSet-dstArrayElement-00321",
        write_to(set, 0, STORAGE).dst_array_element(u32::MAX).buffer_info(&buffers),
    );
    write("VkWriteDescriptorSet-descriptorCount-00317", write_to(set, 0, STORAGE).buffer_info(&buffers));
    write("VkWriteDescriptorSet-descriptorCount-10776", write_to(set, 0, STORAGE).buffer_info(&buffers[..3]));
    write("VkWriteDescriptorSet-descriptorCount-00318", write_to(set, 3, Type::SAMPLER).image_info(&samplers));
    write("VkWriteDescriptorSet-descriptorType-02752", write_to(set, 4, Type::SAMPLER).image_info(&samplers[..1]));
    write("VkWriteDescriptorSet-descriptorType-02221", write_to(set, 5, INLINE).descriptor_count(4));
    write("VkWriteDescriptorSet-descriptorType-00324", write_to(set, 0, STORAGE).descriptor_count(1));
    write("vkUpdateDescriptorSets-pDescriptorWrites-06493", write_to(set, 3, Type::SAMPLER).descriptor_count(1));
    write(
        "VkWriteDescriptorSet-descriptorType-02994",
        write_to(set_of(&rig, Type::UNIFORM_TEXEL_BUFFER), 0, Type::UNIFORM_TEXEL_BUFFER).descriptor_count(1),
    );
    rig.expect("VkWriteDescriptorSet-descriptorType-02219", || rig.write_inline(set, 5, 2, &[0; 4]));
    rig.expect_each(
        "VkWriteDescriptorSet-descriptorType-02220 VkWriteDescriptorSetInlineUniformBlock-dataSize-02222",
        || rig.write_inline(set, 5, 0, &[0; 3]),
    );
}

#[test]
fn writes_of_the_wrong_buffer() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let write =
        |rig: &Rig, ids, kind, info| rig.expect_each(ids, || rig.write_buffer(set_of(rig, kind), 0, kind, info));
    let buffer = rig.buffer(1 << 17);
    let useless = rig.buffer_with(64, BufferUsageFlags::TRANSFER_SRC, COHERENT);
    let null = vk::DescriptorBufferInfo::default().range(vk::WHOLE_SIZE);
    write(rig, "VkDescriptorBufferInfo-buffer-parameter", STORAGE, null.buffer(vk::Buffer::from_raw(77)));
    write(bare, "VkDescriptorBufferInfo-buffer-02998", STORAGE, null);
    write(rig, "VkDescriptorBufferInfo-buffer-02999", STORAGE, null.range(4));
    write(rig, "VkDescriptorBufferInfo-offset-00340", STORAGE, buffer.part(1 << 17, vk::WHOLE_SIZE));
    write(rig, "VkDescriptorBufferInfo-range-00341", STORAGE, buffer.part(0, 0));
    write(
        rig,
        "VkDescriptorBufferInfo-range-00342 VkWriteDescriptorSet-descriptorType-00333",
        STORAGE,
        buffer.part(64, u64::MAX - 1),
    );
    write(
        rig,
        "VkWriteDescriptorSet-descriptorType-00329",
        STORAGE,
        null.buffer(rig.unbound_buffer(4, BufferUsageFlags::STORAGE_BUFFER)),
    );
    write(rig, "VkWriteDescriptorSet-descriptorType-00327", UNIFORM, buffer.part(64, 4));
    write(rig, "VkWriteDescriptorSet-descriptorType-00328", STORAGE, buffer.part(4, 4));
    write(rig, "VkWriteDescriptorSet-descriptorType-00330", UNIFORM, useless.whole());
    write(rig, "VkWriteDescriptorSet-descriptorType-00331", STORAGE, useless.whole());
    write(rig, "VkWriteDescriptorSet-descriptorType-00332", UNIFORM, buffer.whole());

    let uniform = Type::UNIFORM_TEXEL_BUFFER;
    let storage = Type::STORAGE_TEXEL_BUFFER;
    let texels = |rig: &Rig, id, kind, view| rig.expect(id, || rig.write_texels(set_of(rig, kind), 0, kind, view));
    let view_for = |usage| rig.texels_of(&rig.buffer_with(64, usage, COHERENT), Format::R32_UINT);
    texels(rig, "VkWriteDescriptorSet-descriptorType-02994", uniform, vk::BufferView::from_raw(77));
    texels(bare, "VkWriteDescriptorSet-descriptorType-02995", uniform, vk::BufferView::null());
    texels(rig, "VkWriteDescriptorSet-descriptorType-08765", uniform, view_for(BufferUsageFlags::STORAGE_TEXEL_BUFFER));
    texels(rig, "VkWriteDescriptorSet-descriptorType-08766", storage, view_for(BufferUsageFlags::UNIFORM_TEXEL_BUFFER));
    let orphan = rig.texels_of(&buffer, Format::R32_UINT);
    unsafe { rig.free_memory(buffer.memory, None) };
    texels(rig, "VkWriteDescriptorSet-descriptorType-02994", uniform, orphan);
}

#[test]
fn writes_of_the_wrong_image() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let sampled = Type::SAMPLED_IMAGE;
    let combined = Type::COMBINED_IMAGE_SAMPLER;
    let storage = Type::STORAGE_IMAGE;
    let input = Type::INPUT_ATTACHMENT;
    let write = |rig: &Rig, id, kind, info| rig.expect(id, || rig.write_image(set_of(rig, kind), 0, kind, info));
    let made = |view: vk::ImageViewCreateInfo| {
        in_general(unsafe { rig.create_image_view(&view, None) }.unwrap(), rig.sampler(vk::Filter::NEAREST))
    };
    let image = rig.image(Format::R8_UNORM, [4, 4], Usage::SAMPLED | Usage::STORAGE | Usage::INPUT_ATTACHMENT);
    let good = made(image.view_info());
    let useless = made(rig.image(Format::R8_UNORM, [4, 4], Usage::COLOR_ATTACHMENT).view_info());
    let misplaced = good.image_layout(ImageLayout::TRANSFER_DST_OPTIMAL);
    write(rig, "VkWriteDescriptorSet-descriptorType-00325", combined, good.sampler(vk::Sampler::null()));
    write(
        rig,
        "VkWriteDescriptorSet-descriptorType-02996",
        sampled,
        good.image_view(vk::ImageView::from_raw(image.handle.as_raw())),
    );
    write(rig, "VkWriteDescriptorSet-descriptorType-07683", input, Default::default());
    write(bare, "VkWriteDescriptorSet-descriptorType-02997", sampled, Default::default());
    write(
        rig,
        "VkWriteDescriptorSet-descriptorType-00336",
        storage,
        made(image.view_info().components(vk::ComponentMapping::default().r(vk::ComponentSwizzle::ONE))),
    );
    write(rig, "VkWriteDescriptorSet-descriptorType-00337", sampled, useless);
    write(rig, "VkWriteDescriptorSet-descriptorType-00338", input, useless);
    write(rig, "VkWriteDescriptorSet-descriptorType-00339", storage, useless);
    write(rig, "VkWriteDescriptorSet-descriptorType-04149", sampled, misplaced);
    write(rig, "VkWriteDescriptorSet-descriptorType-04150", combined, misplaced);
    write(rig, "VkWriteDescriptorSet-descriptorType-04151", input, misplaced);
    write(
        rig,
        "VkWriteDescriptorSet-descriptorType-04152",
        storage,
        good.image_layout(ImageLayout::SHADER_READ_ONLY_OPTIMAL),
    );
    write(
        rig,
        "VkDescriptorImageInfo-imageView-01976",
        sampled,
        made(rig.image(Format::D24_UNORM_S8_UINT, [4, 4], Usage::SAMPLED).view_info()),
    );
    let volume = image_info(Format::R8_UNORM, [4, 4], Usage::SAMPLED | Usage::STORAGE | Usage::INPUT_ATTACHMENT)
        .image_type(vk::ImageType::TYPE_3D)
        .flags(vk::ImageCreateFlags::TYPE_2D_ARRAY_COMPATIBLE);
    let slices = rig.fresh_image(&volume).view_info();
    let slice = made(slices.view_type(vk::ImageViewType::TYPE_2D));
    write(rig, "VkDescriptorImageInfo-descriptorType-06713", storage, slice);
    write(rig, "VkDescriptorImageInfo-descriptorType-06714", sampled, slice);
    write(rig, "VkDescriptorImageInfo-imageView-07795", input, slice);
    write(
        rig,
        "VkDescriptorImageInfo-imageView-06712",
        sampled,
        made(slices.view_type(vk::ImageViewType::TYPE_2D_ARRAY)),
    );
    unsafe { rig.free_memory(image.memory, None) };
    write(rig, "VkWriteDescriptorSet-descriptorType-02996", sampled, good);
}

#[test]
fn copies() {
    let rig = Rig::new();
    let [a, b] = [mixed_layout(&rig); 2].map(|layout| rig.descriptor_set(layout));
    let copy = |ids, copy| rig.expect_each(ids, || rig.copy_descriptors(copy));
    copy("VkCopyDescriptorSet-srcBinding-00345", copy_between((a, 2), (b, 0), 1));
    copy("VkCopyDescriptorSet-dstBinding-00347", copy_between((a, 0), (b, 9), 1));
    copy("VkCopyDescriptorSet-srcArrayElement-00346", copy_between((a, 5), (b, 5), 20));
    copy("VkCopyDescriptorSet-dstArrayElement-00348", copy_between((a, 5), (b, 5), 16).dst_array_element(4));
    copy("VkCopyDescriptorSet-dstBinding-02632", copy_between((a, 0), (b, 3), 1));
    copy("VkCopyDescriptorSet-dstBinding-02632", copy_between((a, 0), (b, 0), 4));
    copy("VkCopyDescriptorSet-srcSet-00349", copy_between((a, 0), (a, 0), 2).dst_array_element(1));
    copy("VkCopyDescriptorSet-dstBinding-02753", copy_between((a, 3), (b, 4), 1));
    copy("VkCopyDescriptorSet-srcBinding-02223", copy_between((a, 5), (b, 5), 4).src_array_element(1));
    copy("VkCopyDescriptorSet-dstBinding-02224", copy_between((a, 5), (b, 5), 4).dst_array_element(1));
    copy("VkCopyDescriptorSet-srcBinding-02225", copy_between((a, 5), (b, 5), 3));
    let layout = rig
        .set_layout_with(vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL, &[binding(0, STORAGE, 1)], &[])
        .unwrap();
    let late = rig.set_from(rig.roomy_pool(vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND), layout).unwrap();
    copy("VkCopyDescriptorSet-srcSet-01918 VkCopyDescriptorSet-srcSet-01920", copy_between((late, 0), (a, 0), 1));
    copy("VkCopyDescriptorSet-srcSet-04885 VkCopyDescriptorSet-srcSet-04887", copy_between((a, 0), (late, 0), 1));
}

#[test]
fn templates() {
    let rig = Rig::new();
    let layout = mixed_layout(&rig);
    let first = template_entry(0, STORAGE, 1);
    let create = |id, layout, entry| rig.expect(id, || rig.template(layout, &[entry]));
    create("VkDescriptorUpdateTemplateCreateInfo-templateType-00350", Default::default(), first);
    create("VkDescriptorUpdateTemplateEntry-dstBinding-00354", layout, first.dst_binding(2));
    create("VkDescriptorUpdateTemplateEntry-dstArrayElement-00355", layout, first.descriptor_count(u32::MAX));
    create(
        "VkDescriptorUpdateTemplateEntry-descriptor-02226",
        layout,
        template_entry(5, INLINE, 4).dst_array_element(2),
    );
    create("VkDescriptorUpdateTemplateEntry-descriptor-02227", layout, template_entry(5, INLINE, 2));
    let pushed = rig.pipeline_layout(&[rig.push_set_layout(&[binding(0, STORAGE, 1)]).unwrap(), layout], 0);
    let for_pushing = |id, bind_point, layout, set| rig.expect(id, || rig.push_template(bind_point, layout, set));
    for_pushing(
        "VkDescriptorUpdateTemplateCreateInfo-templateType-00351",
        vk::PipelineBindPoint::from_raw(9),
        pushed,
        0,
    );
    for_pushing("VkDescriptorUpdateTemplateCreateInfo-templateType-00352", COMPUTE, Default::default(), 0);
    for_pushing("VkDescriptorUpdateTemplateCreateInfo-templateType-00353", COMPUTE, pushed, 1);
    let template = rig.template(layout, &[first]).unwrap();
    let misaligned = rig.buffer(8).part(4, 4);
    let update = |id, set, data: *const vk::DescriptorBufferInfo| {
        rig.expect(id, || unsafe { rig.update_descriptor_set_with_template(set, template, data.cast()) })
    };
    update("vkUpdateDescriptorSetWithTemplate-pData-01685", rig.descriptor_set(layout), std::ptr::null());
    update("VkWriteDescriptorSet-descriptorType-00328", rig.descriptor_set(layout), &misaligned);
    update("VkWriteDescriptorSet-descriptorType-00319", set_of(&rig, Type::SAMPLER), &misaligned);
    rig.expect("vkCmdPushDescriptorSetWithTemplate-descriptorUpdateTemplate-07994", || unsafe {
        rig.pusher().cmd_push_descriptor_set_with_template(
            rig.begin(),
            template,
            pushed,
            0,
            (&raw const misaligned).cast(),
        )
    });
}

#[test]
fn a_write_runs_on_only_into_bindings_with_the_same_flags() {
    let rig = Rig::new();
    let buffers = [rig.buffer(4).whole(); 2];
    let partial = vk::DescriptorBindingFlags::PARTIALLY_BOUND;
    let write_both = |flags: &[_]| {
        let bindings = [binding(0, STORAGE, 1), binding(1, STORAGE, 1)];
        let set = rig.descriptor_set(rig.set_layout_with(Default::default(), &bindings, flags).unwrap());
        rig.write_descriptors(write_to(set, 0, STORAGE).buffer_info(&buffers));
    };
    write_both(&[partial, partial]);
    rig.expect("VkWriteDescriptorSet-descriptorCount-10777", || write_both(&[partial, Default::default()]));
}

#[test]
fn pushing_descriptors_that_are_not_there() {
    let rig = Rig::new();
    let bindings = [binding(0, STORAGE, 1), binding(1, Type::SAMPLER, 1)];
    let layout = rig.pipeline_layout(&[rig.push_set_layout(&bindings).unwrap()], 0);
    let writes = [write_to(Default::default(), 1, Type::SAMPLER).descriptor_count(1)];
    rig.expect("vkCmdPushDescriptorSet-pDescriptorWrites-06494", || unsafe {
        rig.pusher().cmd_push_descriptor_set(rig.begin(), COMPUTE, layout, 0, &writes);
    });
    let template = rig.push_template(COMPUTE, layout, 0).unwrap();
    rig.expect("vkCmdPushDescriptorSetWithTemplate-pData-01686", || unsafe {
        rig.pusher().cmd_push_descriptor_set_with_template(rig.begin(), template, layout, 0, std::ptr::null());
    });
}
