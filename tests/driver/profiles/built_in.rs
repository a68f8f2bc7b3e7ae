//! The built-in profiles, through the loader.

use super::show;
use crate::support::{Child, Rig, child_role, entry, isolated, shader};
use ash::vk::{self, BufferUsageFlags as Usage, MemoryPropertyFlags as Flags};
use mofette_profile::{BUILT_IN, load};

/// Writes through the first type that can be mapped, never flushes, and gives what the GPU saw.
fn upload_without_flush(rig: &Rig) -> Vec<u32> {
    let source = rig.buffer_with(4, Usage::TRANSFER_SRC, rig.first_memory_type(Flags::HOST_VISIBLE));
    let target = rig.buffer_with(4, Usage::TRANSFER_DST, rig.first_memory_type(Flags::HOST_COHERENT));
    source.write(&[7u32]);
    rig.run(|commands| unsafe {
        rig.cmd_copy_buffer(commands, source.handle, target.handle, &[vk::BufferCopy::default().size(4)])
    });
    target.read()
}

#[test]
fn a_missing_flush_passes_on_integrated() {
    isolated(&[("MOFETTE_PROFILE", "integrated")], || assert_eq!(upload_without_flush(&Rig::new()), [7]));
}

#[test]
fn a_missing_flush_is_caught_on_mobile() {
    isolated(&[("MOFETTE_PROFILE", "mobile")], || {
        let rig = Rig::new();
        rig.expect("MOFETTE-missing-flush", || assert_eq!(upload_without_flush(&rig), [0]));
    });
}

#[test]
fn desktop_poses_as_a_graphics_card_and_says_what_it_is() {
    isolated(&[("MOFETTE_PROFILE", "desktop")], || {
        let rig = Rig::new();
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
        unsafe { rig.instance.get_physical_device_properties2(rig.physical_device, &mut all) };
        assert_eq!(all.properties.device_type, vk::PhysicalDeviceType::DISCRETE_GPU);
        assert_eq!(driver.conformance_version.major, 1);
        assert_eq!(driver.driver_id.as_raw(), 0);
        assert_eq!(driver.driver_name_as_c_str(), Ok(c"Mofette"));
        assert!(driver.driver_info_as_c_str().unwrap().to_string_lossy().contains("not certified"));

        let memory = unsafe { rig.instance.get_physical_device_memory_properties(rig.physical_device) };
        for flags in memory.memory_types_as_slice().iter().map(|it| it.property_flags) {
            assert_eq!(flags.contains(Flags::HOST_VISIBLE), flags.contains(Flags::HOST_COHERENT));
        }
    });
}

fn bind_at_offset_16(rig: &Rig) {
    let kind = vk::DescriptorType::STORAGE_BUFFER;
    let buffer = rig.buffer(1024);
    rig.write_buffer(rig.descriptor_set(rig.set_layout(&[kind])), 0, kind, buffer.whole().offset(16).range(16));
}

#[test]
fn an_assumed_alignment_of_16_passes_on_integrated() {
    isolated(&[("MOFETTE_PROFILE", "integrated")], || bind_at_offset_16(&Rig::new()));
}

#[test]
fn an_assumed_alignment_of_16_is_caught_on_minimum() {
    isolated(&[("MOFETTE_PROFILE", "minimum")], || {
        let rig = Rig::new();
        let message = rig.expect("VkWriteDescriptorSet-descriptorType-00328", || bind_at_offset_16(&rig));
        assert!(message.text.contains("256"), "{}", message.text);
    });
}

#[test]
fn each_runs_a_shader_under_its_own_name_and_subgroup_size() {
    let Some(name) = child_role() else {
        return BUILT_IN.iter().for_each(|it| drop(Child::new(it.name).env("MOFETTE_PROFILE", it.name).run()));
    };
    let rig = Rig::new();
    let properties = unsafe { rig.instance.get_physical_device_properties(rig.physical_device) };
    assert_eq!(properties.device_name_as_c_str().unwrap().to_str().unwrap(), format!("Mofette {name}"));
    let results = rig.buffer_with(4, Usage::STORAGE_BUFFER, rig.first_memory_type(Flags::HOST_COHERENT));
    let source = shader("#extension GL_KHR_shader_subgroup_basic : enable", "results[0] = gl_SubgroupSize;");
    rig.compute(&source, &[&results], 1);
    let expected = match &*name {
        "minimum" => 4,
        "mobile" | "integrated" => 16,
        _ => 32,
    };
    assert_eq!(results.read::<u32>(), [expected]);
}

#[test]
fn minimum_has_nothing_optional() {
    isolated(&[("MOFETTE_PROFILE", "minimum")], || {
        let rig = Rig::new();
        let features = unsafe { rig.instance.get_physical_device_features(rig.physical_device) };
        let required = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true).texture_compression_etc2(true);
        assert_eq!(format!("{features:?}"), format!("{required:?}"));
        assert_eq!(rig.limits().max_sampler_anisotropy, 1.0);
        assert_eq!(rig.limits().timestamp_compute_and_graphics, vk::FALSE);
        let of = |format| unsafe { rig.instance.get_physical_device_format_properties(rig.physical_device, format) };
        assert!(of(vk::Format::D24_UNORM_S8_UINT).optimal_tiling_features.is_empty());
        let float = of(vk::Format::R32_SFLOAT).optimal_tiling_features;
        assert!(float.contains(vk::FormatFeatureFlags::SAMPLED_IMAGE));
        assert!(!float.contains(vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR));
    });
}

#[test]
fn names_joined_by_commas_are_several_gpus_with_their_own_uuids() {
    isolated(&[("MOFETTE_PROFILE", "discrete, mobile,discrete")], || unsafe {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let instance =
            entry().create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None).unwrap();
        let describe = |gpu| {
            let mut id = vk::PhysicalDeviceIDProperties::default();
            instance
                .get_physical_device_properties2(gpu, &mut vk::PhysicalDeviceProperties2::default().push_next(&mut id));
            (instance.get_physical_device_memory_properties(gpu).memory_heap_count, id.device_uuid)
        };
        let mut gpus = Vec::from_iter(instance.enumerate_physical_devices().unwrap().into_iter().map(describe));
        gpus.sort();
        let [(1, _), (3, first), (3, second)] = gpus[..] else { panic!("{gpus:?}") };
        assert_ne!(first, second);
        instance.destroy_instance(None);
    });
}

#[test]
fn what_is_shown_loads_as_the_same_profile() {
    for name in BUILT_IN.iter().map(|profile| profile.name).chain(["mobile,minimum"]) {
        let shown = load(Some(name.as_ref())).unwrap().to_toml();
        assert_eq!(show(&shown), Ok(shown), "{name}");
    }
}
