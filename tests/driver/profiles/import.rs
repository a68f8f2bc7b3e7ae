//! Profiles made from the output of `vulkaninfo`.

use super::{damaged, encodings, show};
use crate::support::{Rig, manifest};
use ash::vk;
use mofette_profile::{Imported, import as import_profile, load};
use std::process::Command;

/// An invented card with what real ones have and Mofette lacks. [`card`] adds the features of Vulkan 1.0.
const CARD: &str = "\
WARNING: [Loader Message] Code 0 : something
GPU0:
VkPhysicalDeviceProperties:
---------------------------
\tapiVersion        = 4202631 (1.2.135)
\tdriverVersion     = 2.0.1 (8388609)
\tvendorID          = 0x1234
\tdeviceID          = 0x0056
\tdeviceType        = PHYSICAL_DEVICE_TYPE_DISCRETE_GPU
\tdeviceName        = Example \"Card\": X=1

VkPhysicalDeviceLimits:
\tmaxImageDimension2D             = 32768
\tmaxMemoryAllocationCount        = 4294967295
\tminUniformBufferOffsetAlignment = 0x00000040
\tminStorageBufferOffsetAlignment = 0x00000001
\tsubTexelPrecisionBits           = 6
\ttimestampPeriod                 = 40
\tmaxComputeWorkGroupSize: count = 3
\t\t256
\t\t128
\t\t64
\tsampledImageIntegerSampleCounts: count = 1
\t\tSAMPLE_COUNT_1_BIT
\tsubgroupSize = 64

Device Extensions: count = 2
\tVK_KHR_video_queue : extension revision 1
\tVK_KHR_swapchain   : extension revision 70

VkQueueFamilyProperties:
\tqueueProperties[0]:
\t\tqueueCount = 16
\t\tqueueFlags = QUEUE_GRAPHICS | QUEUE_COMPUTE | QUEUE_TRANSFER | QUEUE_SPARSE_BINDING
\tqueueProperties[1]:
\t\tminImageTransferGranularity = (16,16,8)
\t\tqueueFlags                  = QUEUE_TRANSFER_BIT
\t\ttimestampValidBits          = 0
\tqueueProperties[2]:
\t\tqueueFlags = QUEUE_VIDEO_DECODE_BIT_KHR

memoryHeaps: count = 2
\tmemoryHeaps[0]:
\t\tsize   = 6442450944 (0x180000000) (6.00 GiB)
\t\tflags: count = 1
\t\t\tMEMORY_HEAP_DEVICE_LOCAL_BIT
\tmemoryHeaps[1]:
\t\tsize   = 1000000001 (0x3b9aca01) (953.67 MiB)
\t\tflags:
\t\t\tNone
memoryTypes: count = 4
\tmemoryTypes[0]:
\t\theapIndex     = 1
\t\tpropertyFlags = 0x0000:
\t\t\tNone
\tmemoryTypes[1]:
\t\theapIndex     = 0
\t\tpropertyFlags = 0x0001: count = 1
\t\t\tMEMORY_PROPERTY_DEVICE_LOCAL_BIT
\tmemoryTypes[2]:
\t\theapIndex     = 0
\t\tpropertyFlags = 0x0021: count = 2
\t\t\tMEMORY_PROPERTY_DEVICE_LOCAL_BIT
\t\t\tMEMORY_PROPERTY_PROTECTED_BIT
\tmemoryTypes[3]:
\t\theapIndex     = 1
\t\tpropertyFlags = 0x0006: count = 2
\t\t\tMEMORY_PROPERTY_HOST_VISIBLE_BIT
\t\t\tMEMORY_PROPERTY_HOST_COHERENT_BIT

VkPhysicalDeviceFeatures:
";

fn vulkaninfo(profile: &str, arguments: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("vulkaninfo");
    command.args(arguments).args(["-o", "output"]).current_dir(&folder).env_clear();
    command.env("VK_ICD_FILENAMES", manifest()).env("NODEVICE_SELECT", "1").env("MOFETTE_PROFILE", profile);
    let output = command.output().expect("vulkaninfo (vulkan-tools) is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    std::fs::read_to_string(folder.path().join("output")).unwrap()
}

fn card() -> String {
    let own = vulkaninfo("minimum", &[]);
    let features = own.split("VkPhysicalDeviceFeatures:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let lines =
        features.lines().map(|line| if line.contains("sparseBinding") { "\tsparseBinding = true" } else { line });
    CARD.to_owned() + &Vec::from_iter(lines).join("\n")
}

fn import(text: impl AsRef<[u8]>) -> Imported {
    import_profile(text.as_ref(), None, None).unwrap()
}

/// The lines from one heading to the next.
fn section<'a>(toml: &'a str, start: &str) -> &'a str {
    toml.split(start).nth(1).unwrap_or_default().split("\n[").next().unwrap()
}

/// What is left of each format. Of the features that only the wide flags have, an older report says nothing.
fn format_features(toml: &str) -> Vec<vk::FormatFeatureFlags> {
    let rig = Rig::with_profile(toml);
    let of = |format| unsafe { rig.instance.get_physical_device_format_properties(rig.physical_device, format) };
    let formats = (1..=vk::Format::ASTC_12X12_SRGB_BLOCK.as_raw()).map(vk::Format::from_raw);
    formats.map(of).flat_map(|it| [it.optimal_tiling_features, it.buffer_features]).collect()
}

#[test]
fn what_each_memory_type_is_usable_for_is_carried_over() {
    let lines = |optimal: &str, linear: &str| {
        format!("\t\tusable for:\n\t\t\tIMAGE_TILING_OPTIMAL:{optimal}\n\t\t\tIMAGE_TILING_LINEAR:{linear}\n")
    };
    let listed = |items: &str| String::from_iter(items.split(';').map(|item| format!("\n\t\t\t\t{item}")));
    let with = |local: &str| {
        let host = lines(" color images, (non-sparse, non-transient)", " None");
        let coherent = lines(&listed("None"), &listed("color images;(non-sparse, non-transient)"));
        let text = card().replace("\tmemoryTypes[1]", &(host + "\tmemoryTypes[1]"));
        let text = text.replace("\tmemoryTypes[2]", &(lines(&listed(local), " None") + "\tmemoryTypes[2]"));
        import(text.replace("COHERENT_BIT\n", &format!("COHERENT_BIT\n{coherent}")))
    };
    let Imported { toml, notes } = with("color images;FORMAT_D16_UNORM;FORMAT_D32_SFLOAT;(non-sparse)");
    for line in [
        r#"{ heap = 1, flags = [], usable_for = ["buffers", "color_images", "not_transient"] },"#,
        r#"{ heap = 0, flags = ["device_local"], usable_for = ["buffers", "color_images", "depth_stencil_images"] },"#,
        r#"{ heap = 1, flags = ["host_visible", "host_coherent"] },"#,
    ] {
        assert!(toml.contains(line), "{line} is not in {toml}");
    }
    assert!(notes.iter().any(|note| note.contains("which memory types hold buffers")), "{notes:#?}");
    assert_eq!(show(&toml), Ok(toml));

    let Imported { toml, notes } = with("color images;(sparse only)");
    assert!(!toml.contains("usable_for") && notes.iter().any(|note| note.contains("lines are left out")), "{notes:#?}");
}

#[test]
fn a_card_is_carried_over_as_far_as_it_can_be_and_the_rest_is_named() {
    let Imported { toml, notes } = import(card());
    let lines = [
        r#"name = "Example \"Card\": X=1 (Mofette)""#,
        r#"api_version = "1.2.135""#,
        r#"device_type = "discrete""#,
        "vendor_id = 0x1234",
        "driver_version = 8388609",
        r#"{ size = "6GiB", device_local = true },"#,
        r#"{ size = "1000000001" },"#,
        "{ heap = 1, flags = [] },",
        r#"{ flags = ["transfer"], count = 1, timestamp_bits = 0, granularity = [16, 16, 8] },"#,
        "maxImageDimension2D = 16384",
        "maxMemoryAllocationCount = 4294967295",
        "minUniformBufferOffsetAlignment = 64",
        "timestampPeriod = 40.0",
        "maxComputeWorkGroupSize = [256, 128, 64]",
        "sampledImageIntegerSampleCounts = [1]",
        "minSubgroupSize = 64",
        r#"extensions = ["VK_KHR_swapchain"]"#,
    ];
    lines.iter().for_each(|line| assert!(toml.lines().any(|it| it.trim() == *line), "{line} is not in {toml}"));
    let lost = [
        "maxImageDimension2D 32768 -> 16384",
        "minStorageBufferOffsetAlignment 1 -> 4",
        "keep Mofette's value (1): subTexelPrecisionBits",
        "memory types left out (1): 2 (protected)",
        "sparse_binding of family 0, family 2",
        "features left out (1): sparseBinding",
        "extensions left out (1): VK_KHR_video_queue",
        "states no formats",
    ];
    lost.iter().for_each(|part| assert!(notes.iter().any(|note| note.contains(part)), "{part} is not in {notes:#?}"));
    assert_eq!(show(&toml), Ok(toml));
}

#[test]
fn encodings_and_indentation_do_not_matter() {
    for text in [card(), vulkaninfo("minimum", &["--json"])] {
        let plain = import(&text).toml;
        encodings(&text.replace('\t', "  ")).iter().for_each(|bytes| assert_eq!(import(bytes).toml, plain));
    }
}

#[test]
fn an_import_of_a_built_in_profile_is_that_profile() {
    for name in ["mobile", "minimum"] {
        let own = load(Some(name.as_ref())).unwrap().to_toml();
        let text = import(vulkaninfo(name, &["--show-formats"]));
        let json = import(vulkaninfo(name, &["--json"]));
        assert_eq!(section(&text.toml, "internal_heap"), section(&own, "internal_heap"));
        assert!(json.notes.iter().any(|note| note.contains("states no heaps")));
        for imported in [text, json] {
            assert_eq!(section(&imported.toml, "queue_families"), section(&own, "queue_families"));
            // An older vulkaninfo does not know the feature behind this operation.
            let limits = |toml: &str| section(toml, "[limits]").replace(", \"rotate_clustered\"", "");
            assert_eq!(limits(&imported.toml), limits(&own));
            assert_eq!(format_features(&imported.toml), format_features(&own));
            assert!(section(&imported.toml, "\nformats = ").contains("\"optional\""));
            let extensions = |toml| section(toml, "[offer]").rsplit("extensions = ").next();
            assert_eq!(extensions(&imported.toml), extensions(&own));
            assert_eq!(show(&imported.toml), Ok(imported.toml));
        }
    }
}

#[test]
fn one_of_several_gpus_can_be_chosen() {
    let both = card() + "\n" + &card().replace("GPU0", "GPU1").replace("Example", "Second");
    assert!(import(&both).notes[0].contains("the first of 2 GPUs"));
    assert!(import_profile(both.as_bytes(), Some("1"), None).unwrap().toml.contains("Second"));
    assert!(import_profile(both.as_bytes(), Some("2"), None).err().unwrap().to_string().contains("2 GPU(s)"));
}

#[test]
fn other_input_is_refused_with_the_cause() {
    let causes = [
        ("", "describes no GPU"),
        ("<html></html>", "describes no GPU"),
        ("{\"capabilities\": {", "damaged or cut off"),
        (&"{\"a\":".repeat(1000), "damaged or cut off"),
        (&vulkaninfo("mobile", &["--summary"]), "without --summary"),
        (CARD, "does not state robustBufferAccess"),
    ];
    for (text, cause) in causes {
        let error = import_profile(text.as_bytes(), None, None).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn damaged_input_is_refused_or_gives_a_profile_that_loads() {
    for text in damaged(&card(), 150) {
        if let Ok(Imported { toml, .. }) = import_profile(text.as_bytes(), None, None) {
            assert_eq!(show(&toml).err(), None, "{text}");
        }
    }
}
