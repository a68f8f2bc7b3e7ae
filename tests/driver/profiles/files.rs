//! How profile files are read.

use super::{damaged, encodings, show, show_in};

/// Every key of version 1. It must load, with this meaning, in every later release.
const EVERYTHING: &str = r#"version = 1
extends = "mobile"
name = "Everything"
api_version = "1.2"
subgroup_size = 8
internal_heap = 1
faults = ["device-oom:at=9:heap=1"]
heaps = [
    { size = "1GiB", device_local = true, budget = "50%", over_budget = "warn", fragmentation = true },
    { size = 1_048_576 },
]
memory_types = [{ heap = 0, flags = ["device_local"] }, { heap = 1, flags = ["host_visible", "host_coherent"] }]

[queue_families.1]
flags = ["transfer"]
count = 3
timestamp_bits = 0
granularity = [16, 16, 8]

[identity]
device_type = "integrated"
vendor_id = 0x1234
device_id = 1
driver_id = 2
driver_version = 3
driver_name = "a \"name\""
driver_info = "info"
conformance_version = "1.2.3.4"

[alignments]
buffer = 32
linear_image = 64
optimal_image = 128

[limits]
maxSubgroupSize = 16
maxSamplerLodBias = 2.5
minTexelOffset = -4
maxComputeWorkGroupSize = [64, 32, 16]
framebufferColorSampleCounts = [1]
minTexelBufferOffsetAlignment = 128

[hide]
features = ["timelineSemaphore"]
extensions = ["VK_KHR_push_descriptor"]
formats = ["D24_UNORM_S8_UINT"]
format_features = { R8_UNORM = ["blit_dst"] }

[offer]
features = ["textureCompressionBC"]
format_features = { R32G32_SFLOAT = ["color_attachment_blend"] }
"#;

#[test]
fn every_key_has_its_effect_and_survives_being_shown() {
    let shown = show(EVERYTHING).unwrap();
    let lines = [
        r#"faults = ["device-oom:at=9:heap=1"]"#,
        r#"{ size = "1GiB", device_local = true, budget = "512MiB", over_budget = "warn", fragmentation = true },"#,
        r#"{ flags = ["graphics", "compute", "transfer"], count = 2, timestamp_bits = 64 },"#,
        r#"{ flags = ["transfer"], count = 3, timestamp_bits = 0, granularity = [16, 16, 8] },"#,
        r#"driver_name = "a \"name\"""#,
        "minSubgroupSize = 8",
        "maxSubgroupSize = 16",
        "maxSamplerLodBias = 2.5",
        "minTexelOffset = -4",
        "maxComputeWorkGroupSize = [64, 32, 16]",
        "framebufferColorSampleCounts = [1]",
        "storageTexelBufferOffsetAlignmentBytes = 128",
        "maxPushConstantsSize = 128",
        r#"features = ["optional", "timelineSemaphore"]"#,
        r#"formats = ["D24_UNORM_S8_UINT"]"#,
        r#"R8_UNORM = ["blit_dst"]"#,
        r#"R32G32_SFLOAT = ["sampled_image_filter_linear"]"#,
    ];
    for line in lines {
        assert!(shown.lines().any(|shown| shown.trim() == line), "{line} is not in {shown}");
    }
    assert!(shown.contains("textureCompressionBC") && !shown.contains("VK_KHR_timeline_semaphore"));
    assert_eq!(show(&shown), Ok(shown));
}

#[test]
fn encodings_and_line_endings_do_not_matter() {
    let plain = show(EVERYTHING).unwrap();
    encodings(EVERYTHING).iter().for_each(|bytes| assert_eq!(show(bytes).as_ref(), Ok(&plain)));
}

#[test]
fn sizes_are_read_as_they_are_typed() {
    let shown = |size: &str| show(format!("[heaps.0]\nsize = {size}")).unwrap();
    for size in ["'256MiB'", "'256 mib'", "'0.25GiB'", "268435456", "'268435456'", "0x1000_0000", "268435456.0"] {
        assert!(shown(size).contains("[\n    { size = \"256MiB\", device_local = true },"), "{size}");
    }
    assert!(shown("'256 MB'").contains("{ size = \"250000KiB\", device_local = true },"));
}

#[test]
fn a_file_extends_another_beside_it_and_top_keys_reach_every_gpu() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    std::fs::create_dir(folder.path().join("bases")).unwrap();
    write("bases/small.toml", "extends = 'tiny.toml'\nname = 'Small'");
    write("bases/tiny.toml", "heaps.0.size = '3MiB'\nfaults = 'timeout'");
    write(
        "two.toml",
        "extends = 'bases/small.toml'\nsubgroup_size = 64\n[[gpus]]\n[[gpus]]\nextends = 'mobile'\nname = 'Phone'",
    );
    let shown = show_in(folder.path(), "two.toml").unwrap();
    let [top, first, second] = Vec::from_iter(shown.split("[[gpus]]"))[..] else { panic!("{shown}") };
    assert!(top.contains("faults = [\"timeout\"]"));
    assert!(["\"Small\"", "\"3MiB\"", "subgroupSize = 64"].iter().all(|part| first.contains(part)));
    assert!(["\"Phone\"", "lazily_allocated", "subgroupSize = 64"].iter().all(|part| second.contains(part)));

    write("bases/tiny.toml", "\nextends = 'small.toml'");
    assert!(show_in(folder.path(), "two.toml").unwrap_err().contains("does a file extend itself?"));
    write("bases/tiny.toml", "\n\nnam = 1");
    assert!(show_in(folder.path(), "two.toml").unwrap_err().starts_with("bases/tiny.toml:3: unknown key"));
}

#[test]
fn a_damaged_file_is_refused_with_its_line_or_is_a_valid_profile() {
    for text in damaged(EVERYTHING, 300) {
        match show(&text) {
            Ok(shown) => assert_eq!(show(&shown), Ok(shown), "{text}"),
            Err(error) => assert!(error.starts_with("gpu.toml:"), "{error}"),
        }
    }
}
