//! Objects that are destroyed with allocation callbacks other than those of their creation.

use crate::support::passes::RGBA;
use crate::support::{Rig, image_info};
use ash::vk;
use std::ffi::c_void;

type Callbacks<'a> = Option<&'a vk::AllocationCallbacks<'a>>;

unsafe extern "system" fn allocate(
    _: *mut c_void,
    size: usize,
    alignment: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    unsafe { libc::aligned_alloc(alignment, size.next_multiple_of(alignment)) }
}

unsafe extern "system" fn reallocate(
    _: *mut c_void,
    original: *mut c_void,
    size: usize,
    _: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    unsafe { libc::realloc(original, size) }
}

unsafe extern "system" fn free(_: *mut c_void, memory: *mut c_void) {
    unsafe { libc::free(memory) }
}

/// `missing` is the number of the rule for callbacks that are left out. That for surplus ones is the next.
#[track_caller]
fn check(rig: &Rig, place: &str, missing: u32, create_and_destroy: impl Fn(Callbacks, Callbacks)) {
    let callbacks = vk::AllocationCallbacks::default()
        .pfn_allocation(Some(allocate))
        .pfn_reallocation(Some(reallocate))
        .pfn_free(Some(free));
    let own = Some(&callbacks);
    create_and_destroy(own, own);
    rig.expect(&format!("{place}-{missing:05}"), || create_and_destroy(own, None));
    rig.expect(&format!("{place}-{:05}", missing + 1), || create_and_destroy(None, own));
}

#[test]
fn every_type_of_object_keeps_its_callbacks() {
    let rig = &Rig::new();
    macro_rules! check {
        ($place:literal, $missing:literal, $create:ident, $destroy:ident, $info:expr) => {
            check(rig, $place, $missing, |first, second| unsafe {
                rig.$destroy(rig.$create(&$info, first).unwrap(), second)
            })
        };
    }
    let buffer = vk::BufferCreateInfo::default().size(4).usage(vk::BufferUsageFlags::TRANSFER_SRC);
    check!("vkDestroyBuffer-buffer", 923, create_buffer, destroy_buffer, buffer);
    let texels = rig.buffer_with(4, vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER, 1).handle;
    let texels = vk::BufferViewCreateInfo::default().buffer(texels).format(RGBA).range(4);
    check!("vkDestroyBufferView-bufferView", 937, create_buffer_view, destroy_buffer_view, texels);
    let image = image_info(RGBA, [4, 4], vk::ImageUsageFlags::SAMPLED);
    check!("vkDestroyImage-image", 1001, create_image, destroy_image, image);
    let view = rig.image_with(&image).view_info();
    check!("vkDestroyImageView-imageView", 1027, create_image_view, destroy_image_view, view);
    check!("vkDestroySampler-sampler", 1083, create_sampler, destroy_sampler, Default::default());
    check!("vkDestroyFence-fence", 1121, create_fence, destroy_fence, Default::default());
    check!("vkDestroySemaphore-semaphore", 1138, create_semaphore, destroy_semaphore, Default::default());
    check!("vkDestroyEvent-event", 1146, create_event, destroy_event, Default::default());
    check!("vkDestroyCommandPool-commandPool", 42, create_command_pool, destroy_command_pool, Default::default());
    let queries = vk::QueryPoolCreateInfo::default().query_count(1);
    check!("vkDestroyQueryPool-queryPool", 794, create_query_pool, destroy_query_pool, queries);
    let sets = vk::DescriptorPoolCreateInfo::default().max_sets(1);
    check!("vkDestroyDescriptorPool-descriptorPool", 304, create_descriptor_pool, destroy_descriptor_pool, sets);
    check!(
        "vkDestroyDescriptorSetLayout-descriptorSetLayout",
        284,
        create_descriptor_set_layout,
        destroy_descriptor_set_layout,
        Default::default()
    );
    let layout = Default::default();
    check!("vkDestroyPipelineLayout-pipelineLayout", 299, create_pipeline_layout, destroy_pipeline_layout, layout);
    let cache = Default::default();
    check!("vkDestroyPipelineCache-pipelineCache", 771, create_pipeline_cache, destroy_pipeline_cache, cache);
    let slot = Default::default();
    check!("vkDestroyPrivateDataSlot-privateDataSlot", 4062, create_private_data_slot, destroy_private_data_slot, slot);
    let subpasses = [vk::SubpassDescription::default()];
    let pass = vk::RenderPassCreateInfo::default().subpasses(&subpasses);
    check!("vkDestroyRenderPass-renderPass", 874, create_render_pass, destroy_render_pass, pass);
    let pass = unsafe { rig.create_render_pass(&pass, None) }.unwrap();
    let framebuffer = vk::FramebufferCreateInfo::default().render_pass(pass).width(1).height(1).layers(1);
    check!("vkDestroyFramebuffer-framebuffer", 893, create_framebuffer, destroy_framebuffer, framebuffer);
}
