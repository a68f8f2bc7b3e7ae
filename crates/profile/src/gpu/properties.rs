//! The identity and the limits of the driver.

use ash::vk::{self, TRUE};
use mofette_registry::Properties;
use mofette_shader::texture::SamplerState;
use std::ffi::c_char;

const DESCRIPTORS: u32 = 1 << 20;
const IMAGE_SIDE: u32 = 16384;
const EXACT_RESOLVES: vk::ResolveModeFlags = vk::ResolveModeFlags::from_raw(
    vk::ResolveModeFlags::SAMPLE_ZERO.as_raw()
        | vk::ResolveModeFlags::MIN.as_raw()
        | vk::ResolveModeFlags::MAX.as_raw(),
);
const SAMPLE_COUNTS: vk::SampleCountFlags = vk::SampleCountFlags::from_raw(1 | 4);

pub fn implemented(name: &str) -> Properties {
    let number = |text: &str| text.parse().unwrap_or_default();
    let major = number(env!("CARGO_PKG_VERSION_MAJOR"));
    let minor = number(env!("CARGO_PKG_VERSION_MINOR"));
    Properties {
        // Khronos has registered and certified nothing, so the ids and the conformance version stay zero.
        api_version: vk::HEADER_VERSION_COMPLETE,
        driver_version: vk::make_api_version(0, major, minor, number(env!("CARGO_PKG_VERSION_PATCH"))),
        device_type: vk::PhysicalDeviceType::CPU,
        device_name: c_text(name),
        driver_name: c_text("Mofette"),
        driver_info: c_text(env!("CARGO_PKG_VERSION")),
        device_uuid: uuid(name),
        driver_uuid: uuid(concat!("driver ", env!("CARGO_PKG_VERSION"))),
        pipeline_cache_uuid: uuid(concat!("pipeline cache ", env!("CARGO_PKG_VERSION"))),

        // Memory
        max_memory_allocation_count: 4096,
        max_memory_allocation_size: 16 << 30,
        max_buffer_size: 16 << 30,
        buffer_image_granularity: 1024,
        non_coherent_atom_size: 64,
        min_memory_map_alignment: 64,
        min_imported_host_pointer_alignment: page_size() as u64,
        min_uniform_buffer_offset_alignment: 256,
        min_storage_buffer_offset_alignment: 64,
        min_texel_buffer_offset_alignment: 16,
        storage_texel_buffer_offset_alignment_bytes: 16,
        uniform_texel_buffer_offset_alignment_bytes: 16,
        optimal_buffer_copy_offset_alignment: 16,
        optimal_buffer_copy_row_pitch_alignment: 16,

        // Commands and queues
        discrete_queue_priorities: 2,
        timestamp_compute_and_graphics: TRUE,
        timestamp_period: 1.0,
        max_timeline_semaphore_value_difference: u64::MAX,

        // Descriptors and pipelines
        max_bound_descriptor_sets: 8,
        max_push_constants_size: 256,
        max_push_descriptors: 32,
        robust_buffer_access_update_after_bind: TRUE,
        robust_storage_buffer_access_size_alignment: 1,
        robust_uniform_buffer_access_size_alignment: 1,
        required_subgroup_size_stages: vk::ShaderStageFlags::COMPUTE,
        max_uniform_buffer_range: 65536,
        max_storage_buffer_range: i32::MAX as u32,
        max_inline_uniform_block_size: 4096,
        max_inline_uniform_total_size: 65536,
        max_per_set_descriptors: 8 * DESCRIPTORS,
        max_per_stage_resources: 8 * DESCRIPTORS,
        max_per_stage_update_after_bind_resources: 8 * DESCRIPTORS,
        max_update_after_bind_descriptors_in_all_pools: u32::MAX,
        max_fragment_combined_output_resources: DESCRIPTORS,
        max_per_stage_descriptor_samplers: DESCRIPTORS,
        max_per_stage_descriptor_uniform_buffers: DESCRIPTORS,
        max_per_stage_descriptor_storage_buffers: DESCRIPTORS,
        max_per_stage_descriptor_sampled_images: DESCRIPTORS,
        max_per_stage_descriptor_storage_images: DESCRIPTORS,
        max_per_stage_descriptor_input_attachments: DESCRIPTORS,
        max_per_stage_descriptor_inline_uniform_blocks: 32,
        max_per_stage_descriptor_update_after_bind_samplers: DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_uniform_buffers: DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_storage_buffers: DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_sampled_images: DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_storage_images: DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_input_attachments: DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: 32,
        max_descriptor_set_samplers: DESCRIPTORS,
        max_descriptor_set_uniform_buffers: DESCRIPTORS,
        max_descriptor_set_storage_buffers: DESCRIPTORS,
        max_descriptor_set_sampled_images: DESCRIPTORS,
        max_descriptor_set_storage_images: DESCRIPTORS,
        max_descriptor_set_input_attachments: DESCRIPTORS,
        max_descriptor_set_inline_uniform_blocks: 32,
        max_descriptor_set_uniform_buffers_dynamic: 16,
        max_descriptor_set_storage_buffers_dynamic: 16,
        max_descriptor_set_update_after_bind_samplers: DESCRIPTORS,
        max_descriptor_set_update_after_bind_uniform_buffers: DESCRIPTORS,
        max_descriptor_set_update_after_bind_storage_buffers: DESCRIPTORS,
        max_descriptor_set_update_after_bind_sampled_images: DESCRIPTORS,
        max_descriptor_set_update_after_bind_storage_images: DESCRIPTORS,
        max_descriptor_set_update_after_bind_input_attachments: DESCRIPTORS,
        max_descriptor_set_update_after_bind_inline_uniform_blocks: 32,
        max_descriptor_set_update_after_bind_uniform_buffers_dynamic: 16,
        max_descriptor_set_update_after_bind_storage_buffers_dynamic: 16,

        // Shaders
        max_compute_shared_memory_size: 49152,
        max_compute_work_group_count: [65535; 3],
        max_compute_work_group_invocations: 1024,
        max_compute_work_group_size: [1024, 1024, 64],
        max_compute_workgroup_subgroups: 256,
        subgroup_size: 32,
        min_subgroup_size: 4,
        max_subgroup_size: 64,
        subgroup_supported_stages: vk::ShaderStageFlags::COMPUTE
            | vk::ShaderStageFlags::VERTEX
            | vk::ShaderStageFlags::FRAGMENT,
        subgroup_supported_operations: vk::SubgroupFeatureFlags::BASIC
            | vk::SubgroupFeatureFlags::VOTE
            | vk::SubgroupFeatureFlags::ARITHMETIC
            | vk::SubgroupFeatureFlags::BALLOT
            | vk::SubgroupFeatureFlags::SHUFFLE
            | vk::SubgroupFeatureFlags::SHUFFLE_RELATIVE
            | vk::SubgroupFeatureFlags::CLUSTERED
            | vk::SubgroupFeatureFlags::QUAD
            | vk::SubgroupFeatureFlags::ROTATE_KHR
            | vk::SubgroupFeatureFlags::ROTATE_CLUSTERED_KHR,
        subgroup_quad_operations_in_all_stages: TRUE,
        denorm_behavior_independence: vk::ShaderFloatControlsIndependence::ALL,
        rounding_mode_independence: vk::ShaderFloatControlsIndependence::ALL,
        shader_signed_zero_inf_nan_preserve_float16: TRUE,
        shader_signed_zero_inf_nan_preserve_float32: TRUE,
        shader_signed_zero_inf_nan_preserve_float64: TRUE,
        shader_denorm_preserve_float16: TRUE,
        shader_denorm_preserve_float32: TRUE,
        shader_denorm_preserve_float64: TRUE,
        shader_rounding_mode_rte_float16: TRUE,
        shader_rounding_mode_rte_float32: TRUE,
        shader_rounding_mode_rte_float64: TRUE,

        // Images
        max_image_dimension1_d: IMAGE_SIDE,
        max_image_dimension2_d: IMAGE_SIDE,
        max_image_dimension3_d: 2048,
        max_image_dimension_cube: IMAGE_SIDE,
        max_image_array_layers: 2048,
        max_texel_buffer_elements: 1 << 27,
        max_sampler_allocation_count: 4000,
        max_sampler_lod_bias: SamplerState::MAX_LOD_BIAS,
        max_sampler_anisotropy: SamplerState::MAX_ANISOTROPY,
        sub_texel_precision_bits: SamplerState::FRACTION_BITS,
        mipmap_precision_bits: SamplerState::FRACTION_BITS,
        min_texel_offset: -8,
        max_texel_offset: 7,
        min_texel_gather_offset: -32,
        max_texel_gather_offset: 31,
        sampled_image_color_sample_counts: SAMPLE_COUNTS,
        sampled_image_integer_sample_counts: SAMPLE_COUNTS,
        sampled_image_depth_sample_counts: SAMPLE_COUNTS,
        sampled_image_stencil_sample_counts: SAMPLE_COUNTS,
        storage_image_sample_counts: SAMPLE_COUNTS,
        max_custom_border_color_samplers: 4000,
        depth_stencil_swizzle_one_support: TRUE,
        filter_minmax_single_component_formats: TRUE,
        filter_minmax_image_component_mapping: TRUE,

        // Render passes
        max_color_attachments: 8,
        max_framebuffer_width: IMAGE_SIDE,
        max_framebuffer_height: IMAGE_SIDE,
        max_framebuffer_layers: 2048,
        framebuffer_color_sample_counts: SAMPLE_COUNTS,
        framebuffer_integer_color_sample_counts: SAMPLE_COUNTS,
        framebuffer_depth_sample_counts: SAMPLE_COUNTS,
        framebuffer_stencil_sample_counts: SAMPLE_COUNTS,
        framebuffer_no_attachments_sample_counts: SAMPLE_COUNTS,
        max_multiview_view_count: 8,
        max_multiview_instance_index: u32::MAX,
        supported_depth_resolve_modes: EXACT_RESOLVES | vk::ResolveModeFlags::AVERAGE,
        supported_stencil_resolve_modes: EXACT_RESOLVES,
        independent_resolve_none: vk::TRUE,
        independent_resolve: vk::TRUE,

        // Graphics
        max_vertex_input_attributes: 32,
        max_vertex_input_bindings: 32,
        max_vertex_input_attribute_offset: 2047,
        max_vertex_input_binding_stride: 2048,
        max_vertex_output_components: 128,
        max_fragment_input_components: 128,
        max_fragment_output_attachments: 8,
        max_fragment_dual_src_attachments: 1,
        max_draw_indexed_index_value: u32::MAX,
        max_draw_indirect_count: 1 << 30,
        max_multi_draw_count: 2048,
        max_vertex_attrib_divisor: i32::MAX as u32,
        supports_non_zero_first_instance: TRUE,
        provoking_vertex_mode_per_pipeline: TRUE,
        graphics_pipeline_library_fast_linking: TRUE,
        graphics_pipeline_library_independent_interpolation_decoration: TRUE,
        max_viewports: 16,
        max_viewport_dimensions: [IMAGE_SIDE; 2],
        viewport_bounds_range: [-32768.0, 32767.0],
        sub_pixel_precision_bits: mofette_raster::SUBPIXEL_BITS,
        line_sub_pixel_precision_bits: mofette_raster::SUBPIXEL_BITS,
        min_interpolation_offset: -0.5,
        max_interpolation_offset: 0.5,
        sub_pixel_interpolation_offset_bits: 4,
        max_sample_mask_words: 1,
        max_clip_distances: 8,
        max_cull_distances: 8,
        max_combined_clip_and_cull_distances: 8,
        point_size_range: [1.0, mofette_raster::MAX_POINT_SIZE],
        point_size_granularity: 0.125,
        point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
        line_width_range: [1.0, mofette_raster::MAX_LINE_WIDTH],
        line_width_granularity: 0.125,
        strict_lines: TRUE,
        polygon_mode_point_size: TRUE,
        early_fragment_multisample_coverage_after_sample_counting: TRUE,
        early_fragment_sample_mask_test_before_sample_counting: TRUE,
        standard_sample_locations: TRUE,

        ..Properties::ZERO
    }
}

/// A C string in a fixed array, cut at a character's end if it is too long.
pub fn c_text<const SIZE: usize>(text: &str) -> [c_char; SIZE] {
    let end = (0..SIZE.min(text.len() + 1)).rfind(|end| text.is_char_boundary(*end)).unwrap_or(0);
    let mut array = [0; SIZE];
    array.iter_mut().zip(&text.as_bytes()[..end]).for_each(|(target, byte)| *target = *byte as c_char);
    array
}

/// The 128-bit FNV-1a hash of a text, so that equal profiles are the same GPU in every process.
fn uuid(text: &str) -> [u8; vk::UUID_SIZE] {
    let step = |hash: u128, byte: u8| (hash ^ u128::from(byte)).wrapping_mul(1 << 88 | 0x13b);
    "Mofette ".bytes().chain(text.bytes()).fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, step).to_be_bytes()
}

/// The size of the host's pages, to which imported host memory is aligned.
pub fn page_size() -> usize {
    const USUAL: usize = 4096;
    // SAFETY: the call has no preconditions.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(USUAL)
}
