//! Profiles made from files in Khronos's Vulkan Profiles format.

use super::{damaged, encodings, show};
use crate::support::Rig;
use ash::vk::{self, FormatFeatureFlags as Features};
use mofette_profile::{Imported, import};
use serde_json::{Value, json};
use std::path::Path;

fn features(members: Value) -> Value {
    json!({"VkPhysicalDeviceFeatures": members})
}

fn limits(members: Value) -> Value {
    json!({"VkPhysicalDeviceProperties": {"limits": members}})
}

fn format(features: &[&str]) -> Value {
    let names = Vec::from_iter(features.iter().map(|name| format!("VK_FORMAT_FEATURE_{name}_BIT")));
    json!({"VK_FORMAT_R16_UNORM": {"VkFormatProperties": {"optimalTilingFeatures": names}}})
}

fn base() -> Value {
    json!({
        "capabilities": {"base": {
            "extensions": {"VK_KHR_swapchain": 1},
            "features": features(json!({"depthClamp": true, "samplerAnisotropy": false})),
            "properties": limits(json!({
                "maxImageDimension2D": 8192, "maxBoundDescriptorSets": 5, "minUniformBufferOffsetAlignment": 64,
                "maxSamplerAnisotropy": 1, "sampledImageIntegerSampleCounts": ["VK_SAMPLE_COUNT_4_BIT"],
            })),
            "formats": format(&["SAMPLED_IMAGE"]),
        }},
        "profiles": {"VP_TEST_base": {"api-version": "1.1.100", "label": "Base", "capabilities": ["base"]}},
    })
}

fn baselines() -> Value {
    json!({
        "capabilities": {
            "more": {
                "features": {
                    "VkPhysicalDeviceFeatures2": {"features": {"samplerAnisotropy": true}},
                    "VkPhysicalDeviceVulkan14Features": {"indexTypeUint8": true},
                },
                "properties": limits(json!({
                    "maxImageDimension2D": 4096, "maxBoundDescriptorSets": 7, "minUniformBufferOffsetAlignment": 128,
                    "sampledImageIntegerSampleCounts": ["VK_SAMPLE_COUNT_1_BIT"],
                })),
                "formats": format(&["COLOR_ATTACHMENT"]),
            },
            "exotic": {"extensions": {"VK_TEST_invented": 1}},
            "wide": {"features": features(json!({"wideLines": true}))},
            "large": {"features": features(json!({"largePoints": true}))},
        },
        "profiles": {
            "VP_TEST_android": {
                "api-version": "1.3.204", "label": "A phone", "profiles": ["VP_TEST_base", "VP_TEST_android"],
                "capabilities": ["more", ["exotic", "wide", "large"]], "optionals": ["large"],
            },
            "VP_TEST_desktop": {"api-version": "1.4.304", "capabilities": ["large"]},
        },
    })
}

fn imported(file: &Value, name: Option<&str>, folder: Option<&Path>) -> Imported {
    let imported = import(file.to_string().as_bytes(), name, folder).unwrap();
    assert_eq!(show(&imported.toml).as_ref(), Ok(&imported.toml));
    imported
}

#[track_caller]
fn assert_noted(imported: &Imported, parts: &[&str]) {
    let notes = &imported.notes;
    parts.iter().for_each(|part| assert!(notes.iter().any(|note| note.contains(part)), "{part} is not in {notes:#?}"));
}

#[test]
fn a_baseline_becomes_the_weakest_gpu_that_meets_it() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.json"), "VP_TEST_base is not here").unwrap();
    std::fs::write(folder.path().join("b.json"), base().to_string()).unwrap();
    let phone = imported(&baselines(), None, Some(folder.path()));
    let notes = [
        "one of the file's others: VP_TEST_desktop",
        "of the alternatives exotic, wide, large, it has wide",
        "optional, and left out: large",
        "the required profile VP_TEST_base is included",
        "assumed to be integrated",
        "memory types are those of the profile mobile",
        "needs them (1): VK_KHR_index_type_uint8",
        "maxPushConstantsSize",
    ];
    assert_noted(&phone, &notes);
    assert!(phone.toml.contains(r#"extensions = ["VK_KHR_index_type_uint8", "VK_KHR_swapchain"]"#), "{}", phone.toml);

    let rig = Rig::with_profile(&phone.toml);
    let properties = unsafe { rig.instance.get_physical_device_properties(rig.physical_device) };
    assert_eq!(properties.device_name_as_c_str(), Ok(c"A phone (Mofette)"));
    assert_eq!(properties.api_version, vk::make_api_version(0, 1, 3, 204));
    let limits = properties.limits;
    assert_eq!(limits.max_image_dimension2_d, 8192);
    assert_eq!(limits.max_bound_descriptor_sets, 7);
    assert_eq!(limits.min_uniform_buffer_offset_alignment, 64);
    assert_eq!(limits.sampled_image_integer_sample_counts.as_raw(), 1 | 4);
    assert_eq!(limits.max_sampler_anisotropy, 16.0);
    assert_eq!(limits.max_push_constants_size, 128);

    let features = unsafe { rig.instance.get_physical_device_features(rig.physical_device) };
    let required = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
    let expected = required.depth_clamp(true).sampler_anisotropy(true).wide_lines(true);
    assert_eq!(format!("{features:?}"), format!("{expected:?}"));
    let of = |format| unsafe { rig.instance.get_physical_device_format_properties(rig.physical_device, format) };
    let both = Features::SAMPLED_IMAGE | Features::COLOR_ATTACHMENT;
    assert_eq!(of(vk::Format::R16_UNORM).optimal_tiling_features & !Features::SAMPLED_IMAGE_FILTER_MINMAX, both);
    assert!(of(vk::Format::R8G8B8A8_UNORM).optimal_tiling_features.contains(both));
    assert!(of(vk::Format::D24_UNORM_S8_UINT).optimal_tiling_features.is_empty());
}

#[test]
fn a_profile_is_chosen_by_name_or_number_and_a_missing_one_is_named() {
    for choice in ["vp_test_desktop", "1"] {
        let desktop = imported(&baselines(), Some(choice), None);
        assert!(desktop.toml.contains(r#"name = "VP_TEST_desktop (Mofette)""#));
        assert_noted(&desktop, &["Vulkan 1.4.304 became 1.3", "assumed to be discrete"]);
    }
    assert_noted(&imported(&baselines(), None, None), &["VP_TEST_base is neither in the file nor in one beside it"]);
}

#[test]
fn an_export_of_a_gpu_is_named_by_its_label_and_has_only_its_own_formats() {
    let mut file = base();
    let device = &mut file["capabilities"]["base"];
    let core = mofette_registry::CORE_FEATURE_OFFSETS.iter().map(|(feature, _)| (feature.to_string(), json!(true)));
    device["features"] = features(Value::Object(core.collect()));
    device["properties"]["VkPhysicalDeviceProperties"]["vendorID"] = json!(0x10de);
    device["properties"]["VkPhysicalDeviceSubgroupSizeControlProperties"] =
        json!({"minSubgroupSize": 32, "maxSubgroupSize": 32});
    device["properties"]["VkPhysicalDeviceProperties"]["limits"]["maxComputeWorkGroupInvocations"] = json!(512);
    device["queueFamiliesProperties"] =
        json!([{"VkQueueFamilyProperties": {"queueFlags": ["VK_QUEUE_COMPUTE_BIT"], "queueCount": 3}}]);
    let card = imported(&file, None, None);
    assert_noted(&card, &["memory types are those of the profile desktop", "features left out"]);
    for line in [r#"name = "Base (Mofette)""#, "subgroupSize = 32", r#"["compute"], count = 3"#, r#""R8G8B8A8_UNORM""#]
    {
        assert!(card.toml.contains(line), "{line} is not in {}", card.toml);
    }
    assert!(card.toml.contains("maxComputeWorkGroupSize = [512, 512, 64]"), "{}", card.toml);
    assert!(card.toml.contains("[offer.format_features]\nR16_UNORM = [\"sampled_image\""), "{}", card.toml);
}

#[test]
fn encodings_trailing_commas_and_the_draft_of_the_format_are_read() {
    let mut file = base();
    file["profiles"]["VP_TEST_base"]["label"] = json!(r#"a \", ] b"#);
    let plain = imported(&file, None, None).toml;
    assert!(plain.contains(r#"name = "a \\\", ] b (Mofette)""#), "{plain}");
    let mut profile = file["profiles"]["VP_TEST_base"].clone();
    profile["name"] = json!("VP_TEST_base");
    let draft = json!({"capabilities": [file["capabilities"]["base"]], "profiles": [profile]});
    assert_eq!(imported(&draft, None, None).toml, plain);
    for bytes in encodings(&format!("{file:#}").replace("1\n", "1,\n").replace("]\n", "] ,\n")) {
        assert_eq!(import(&bytes, None, None).unwrap().toml, plain);
    }
}

#[test]
fn a_file_that_does_not_hold_together_is_refused_with_the_cause() {
    let text = baselines().to_string();
    for (text, name, cause) in [
        (&*text, Some("VP_TEST_desktp"), "did you mean \"VP_TEST_desktop\"?"),
        (&text.replace("\"more\":", "\"less\":"), None, "needs the capabilities \"more\", which its file lacks"),
        (r#"{"profiles": {}}"#, None, "it has no profile"),
        (r#"{"profiles": {"VP_TEST": {}}}"#, None, "VP_TEST has no capabilities"),
    ] {
        let error = import(text.as_bytes(), name, None).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
    for text in damaged(&base().to_string(), 100).chain([text.replace("[\"large\"]", "[[]]")]) {
        for name in [None, Some("1")] {
            if let Ok(Imported { toml, .. }) = import(text.as_bytes(), name, None) {
                assert_eq!(show(&toml).err(), None, "{text}");
            }
        }
    }
}
