//! What a profile says holds for the program that runs on it.

use crate::support::{COHERENT, DEVICE_LOCAL, Options, Rig, image_info, shader};
use ash::vk::{self, ImageUsageFlags as Usage};
use mofette::Gpu;

const FULL: vk::Result = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
const MIB: u64 = 1 << 20;

/// The text of the message that comes with an allocation which does not fit.
fn why_full(rig: &Rig, size: u64) -> String {
    rig.expect("MOFETTE-heap-full", || assert_eq!(rig.allocate(size, DEVICE_LOCAL), Err(FULL))).text
}

#[test]
fn a_budget_is_reported_and_fails_what_exceeds_it() {
    let rig = Rig::with_profile("heaps.0 = { size = '8MiB', budget = '75%' }");
    assert_eq!(rig.heap_budgets()[0], 6 * MIB);
    rig.allocate(6 * MIB, DEVICE_LOCAL).unwrap();
    assert!(why_full(&rig, 1).contains("its budget is 6291456"));
}

#[test]
fn a_lenient_budget_only_warns() {
    let rig = Rig::with_profile("heaps.0 = { size = '8MiB', budget = '1MiB', over_budget = 'warn' }");
    rig.expect("MOFETTE-over-budget", || rig.allocate(8 * MIB, DEVICE_LOCAL).unwrap());
    assert!(!why_full(&rig, 1).contains("budget"));
}

#[test]
fn a_fragmented_heap_fails_a_large_allocation_though_it_has_room() {
    let holed = |fragmentation: bool| {
        let rig = Rig::with_profile(&format!("heaps.0 = {{ size = '4MiB', fragmentation = {fragmentation} }}"));
        let blocks = [(); 4].map(|()| rig.allocate(MIB, DEVICE_LOCAL).unwrap());
        [0, 2].into_iter().for_each(|index| unsafe { rig.free_memory(blocks[index], None) });
        (rig, blocks[1])
    };
    holed(false).0.allocate(2 * MIB, DEVICE_LOCAL).unwrap();
    let (rig, between) = holed(true);
    assert!(why_full(&rig, 2 * MIB).contains("its largest free range has 1048576 bytes"));
    assert_eq!(rig.heap_usage()[0], 2 * MIB);
    unsafe { rig.free_memory(between, None) };
    rig.allocate(3 * MIB, DEVICE_LOCAL).unwrap();
}

#[test]
fn the_size_and_the_number_of_allocations_are_limited() {
    let rig = Rig::with_profile("[limits]\nmaxMemoryAllocationSize = '1MiB'\nmax_memory_allocation_count = 1");
    assert!(why_full(&rig, MIB + 1).contains("maxMemoryAllocationSize is 1048576"));
    rig.allocate(MIB, DEVICE_LOCAL).unwrap();
    rig.expect("vkAllocateMemory-maxMemoryAllocationCount-04101", || rig.allocate(1, COHERENT).unwrap_err());
}

#[test]
fn resources_have_the_stated_alignments() {
    let rig = Rig::with_profile("alignments = { buffer = 512, linear_image = '2KiB', optimal_image = '32KiB' }");
    let of_image = |tiling| {
        let image = rig.unbound_image(&image_info(vk::Format::R8_UNORM, [4, 4], Usage::SAMPLED).tiling(tiling));
        unsafe { rig.get_image_memory_requirements(image.handle) }.alignment
    };
    let buffer =
        unsafe { rig.get_buffer_memory_requirements(rig.unbound_buffer(4, vk::BufferUsageFlags::TRANSFER_SRC)) };
    assert_eq!(
        [buffer.alignment, of_image(vk::ImageTiling::LINEAR), of_image(vk::ImageTiling::OPTIMAL)],
        [512, 2048, 32768]
    );
}

/// The features and the extensions of a GPU, and what creating a device with some of them returns.
struct Offer {
    features: crate::support::Features,
    extensions: Vec<String>,
    with_anisotropy: vk::Result,
    with_budget: vk::Result,
}

fn offer(toml: &str) -> Offer {
    let rig = Rig::with_profile(toml);
    let Rig { ref instance, physical_device, .. } = rig;
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    let create =
        |info| unsafe { instance.create_device(physical_device, &info, None).map(|it| it.destroy_device(None)) };
    let anisotropy = vk::PhysicalDeviceFeatures::default().sampler_anisotropy(true);
    let budget = [ash::ext::memory_budget::NAME.as_ptr()];
    let name = |it: &vk::ExtensionProperties| it.extension_name_as_c_str().unwrap().to_str().unwrap().to_owned();
    let refusal = |info, warning: &[&str]| {
        let result = create(info).err().unwrap_or_default();
        rig.expect_heard(if result == vk::Result::SUCCESS { &[] } else { warning });
        result
    };
    Offer {
        features: crate::support::Features::usual(instance, physical_device),
        extensions: unsafe { instance.enumerate_device_extension_properties(physical_device) }
            .unwrap()
            .iter()
            .map(name)
            .collect(),
        with_anisotropy: refusal(info.enabled_features(&anisotropy), &["MOFETTE-feature-not-present"]),
        with_budget: refusal(info.enabled_extension_names(&budget), &["MOFETTE-extension-not-present"]),
    }
}

impl Offer {
    fn has(&self, extension: &str) -> bool {
        self.extensions.iter().any(|name| name == extension)
    }
}

#[test]
fn hidden_features_and_extensions_cannot_be_enabled() {
    let offer = offer("hide = { features = ['samplerAnisotropy'], extensions = ['VK_EXT_memory_budget'] }");
    assert!(offer.features.core.sampler_anisotropy == vk::FALSE && !offer.has("VK_EXT_memory_budget"));
    assert_eq!(offer.with_anisotropy, vk::Result::ERROR_FEATURE_NOT_PRESENT);
    assert_eq!(offer.with_budget, vk::Result::ERROR_EXTENSION_NOT_PRESENT);
}

#[test]
fn what_depends_on_something_hidden_goes_with_it() {
    let offer = offer(
        "hide = { features = ['runtimeDescriptorArray', 'shaderInt64'], extensions = 'VK_EXT_custom_border_color' }",
    );
    assert_eq!(
        [offer.features.v12.descriptor_indexing, offer.features.v12.shader_buffer_int64_atomics],
        [vk::FALSE; 2]
    );
    assert_eq!(
        [offer.features.custom_border.custom_border_colors, offer.features.border_swizzle.border_color_swizzle],
        [vk::FALSE; 2]
    );
    assert!(!offer.has("VK_EXT_descriptor_indexing") && !offer.has("VK_EXT_border_color_swizzle"));
    assert!(
        offer.has("VK_KHR_shader_float16_int8") && offer.features.v12.descriptor_binding_partially_bound == vk::TRUE
    );
}

#[test]
fn an_offer_brings_back_a_feature_with_what_it_needs() {
    let offer = offer(
        "extends = 'minimum'\noffer.features = ['samplerAnisotropy', 'descriptorIndexing', 'customBorderColors']",
    );
    assert!(offer.with_anisotropy == vk::Result::SUCCESS && offer.has("VK_EXT_custom_border_color"));
    assert_eq!([offer.features.v12.runtime_descriptor_array, offer.features.v12.shader_float16], [vk::TRUE, vk::FALSE]);
}

#[test]
fn a_shader_cannot_use_hidden_subgroup_operations() {
    let rig = Rig::with_profile("limits.subgroupSupportedOperations = ['basic', 'vote']");
    let source = shader("#extension GL_KHR_shader_subgroup_arithmetic : enable", "results[0] = subgroupAdd(id);");
    rig.expect("VkShaderModuleCreateInfo-pCode-01091", || rig.glsl("comp", &source));
}

#[test]
fn an_older_api_version_loses_the_newer_commands_and_extensions() {
    let gpu = Gpu::builder().profile_toml("api_version = 1.0").build().unwrap();
    let rig = Rig::with(Options {
        entry: gpu.entry(),
        features: |all| *all = Default::default(),
        extensions: |_| false,
        ..Options::default()
    });
    let version = unsafe { rig.instance.get_physical_device_properties(rig.physical_device) }.api_version;
    assert_eq!(vk::api_version_minor(version), 0);
    rig.expect("MOFETTE-command-not-enabled", || unsafe { rig.trim_command_pool(rig.pool, Default::default()) });
    let extensions = unsafe { rig.instance.enumerate_device_extension_properties(rig.physical_device) }.unwrap();
    assert!(!extensions.iter().any(|it| it.extension_name_as_c_str() == Ok(c"VK_KHR_spirv_1_4")));
}

#[test]
fn hidden_formats_cannot_be_used() {
    let rig = Rig::with_profile(
        "[hide]\nformats = 'VK_FORMAT_R16_UNORM'\nformat_features.R8_UINT = ['storage_image', 'uniform_texel_buffer']",
    );
    let create = |format, usage| unsafe { rig.create_image(&image_info(format, [4, 4], usage), None) };
    rig.expect("VkImageCreateInfo-imageCreateMaxMipLevels-02251", || create(vk::Format::R16_UNORM, Usage::SAMPLED));
    rig.expect("VkImageCreateInfo-imageCreateMaxMipLevels-02251", || create(vk::Format::R8_UINT, Usage::STORAGE));
    create(vk::Format::R8_UINT, Usage::SAMPLED).unwrap();
    let view = vk::BufferViewCreateInfo::default().buffer(rig.buffer(64).handle).format(vk::Format::R8_UINT).range(64);
    rig.expect("VkBufferViewCreateInfo-buffer-00933", || unsafe { rig.create_buffer_view(&view, None) });
}

#[test]
fn timestamps_count_in_the_stated_period_and_bits() {
    let stamp = |toml: &str| unsafe {
        let rig = Rig::with_profile(toml);
        let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(1);
        let pool = rig.create_query_pool(&info, None).unwrap();
        let mut stamp = [0u64];
        rig.reset_query_pool(pool, 0, 1);
        rig.run(|commands| rig.cmd_write_timestamp(commands, vk::PipelineStageFlags::TOP_OF_PIPE, pool, 0));
        rig.get_query_pool_results(pool, 0, &mut stamp, vk::QueryResultFlags::TYPE_64).unwrap();
        stamp[0]
    };
    let [before, slow, after] = ["", "limits.timestampPeriod = 50", ""].map(stamp);
    assert!((before / 50..=after / 50).contains(&slow));
    assert_eq!(stamp("limits.timestampPeriod = 0.0625\nqueue_families.0.timestamp_bits = 36") >> 36, 0);
}

#[test]
fn the_identity_is_the_stated_one() {
    let rig = Rig::with_profile(
        "name = 'Café 9000'
        [identity]
        device_type = 'discrete'
        vendor_id = 0x1234
        device_id = 5
        driver_id = 6
        driver_version = '24.1.3'
        driver_name = 'mine'
        conformance_version = '1.3.8.2'",
    );
    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
    unsafe { rig.instance.get_physical_device_properties2(rig.physical_device, &mut all) };
    let core = all.properties;
    assert_eq!(core.device_name_as_c_str(), Ok(c"Café 9000"));
    assert_eq!(core.device_type, vk::PhysicalDeviceType::DISCRETE_GPU);
    assert_eq!([core.vendor_id, core.device_id, core.driver_version], [0x1234, 5, vk::make_api_version(0, 24, 1, 3)]);
    assert_eq!(driver.driver_id.as_raw(), 6);
    assert_eq!(driver.driver_name_as_c_str(), Ok(c"mine"));
    assert_eq!(driver.conformance_version.subminor, 8);
}
