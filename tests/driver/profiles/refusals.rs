//! Profiles that are refused, each with its file, line and cause.

use super::show;

#[track_caller]
fn assert_refused(cases: &[(&str, &str)]) {
    for (text, cause) in cases {
        // The mistake is on the last line.
        let error = show(format!("# A comment\n{text}")).err().unwrap_or_else(|| panic!("{text} was accepted"));
        let place = format!("gpu.toml:{}: ", text.lines().count() + 1);
        assert!(error.starts_with(&place) && error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn mistyped_files() {
    assert_refused(&[
        ("version = 2", "a later version needs a later Mofette"),
        ("heeps = []", "unknown key \"heeps\"; did you mean \"heaps\"?"),
        ("[heaps.0]\nbugdet = 1", "did you mean \"budget\"?"),
        ("[limits]\nmaxPushConstantSize = 128", "did you mean \"maxPushConstantsSize\"?"),
        ("[limits]\nname = 'a'", "name belongs at the top of the file"),
        ("maxViewports = 1", "maxViewports belongs under [limits]"),
        ("[limits]\nmaxViewports = 1\nmax_viewports = 1", "maxViewports is given twice"),
        ("api_version = 1.1\napiVersion = 1.2", "api_version is given twice"),
        ("extends = 'mobil'", "did you mean \"mobile\"?"),
        ("extends = 'gone.toml'", "\"gone.toml\" cannot be read"),
        ("name = 5", "name is 5; expected text in quotes"),
        ("name = \"a\\u001b\"", "text on one line"),
        ("name = “a”", "use straight quotes"),
        ("[heaps.0]\nsize = 256MiB", "put a size in quotes"),
        ("[heaps.0]\nsize = '256M'", "M is ambiguous"),
        ("[heaps.0]\nsize = '0,25 GiB'", "a comma is ambiguous"),
        ("[heaps.0]\nsize = -1", "expected bytes"),
        ("[heaps.4]", "write [heaps.0] to [heaps.3]"),
        ("heaps = [{ device_local = true }]", "needs the key size"),
        ("memory_types.0.flags = ['device_locale']", "did you mean \"device_local\"?"),
        ("hide.features = ['samplerAnisotropic']", "did you mean \"samplerAnisotropy\"?"),
        ("hide.extensions = ['VK_EXT_memory_budgets']", "did you mean \"VK_EXT_memory_budget\"?"),
        ("hide.formats = ['D24_UNORM_S8']", "did you mean \"D24_UNORM_S8_UINT\"?"),
        ("faults = ['timeout',\n'device-oom:heap=7']", "the GPU has 3 heap(s)"),
        ("gpus = []", "a profile has 1 to 16 GPUs"),
    ]);
    assert_eq!(show(b"\nname = 'caf\xe9'"), Err("gpu.toml: line 2 is not UTF-8 text; save the file as UTF-8".into()));
    assert_eq!(show("\r\n"), Err("gpu.toml: the file is empty".into()));
    assert!(show(vec![b'#'; 2 << 20]).unwrap_err().contains("larger than 1 MiB"));
    assert!(show(format!("name = {}", "[".repeat(100_000))).unwrap_err().contains("this is not TOML"));
}

#[test]
fn broken_rules_for_memory_and_queues() {
    let types = |flags: &str| format!("memory_types = [\n{{ heap = 0, flags = [{flags}] }}]");
    assert_refused(&[
        ("[heaps.0]\n[heaps.1]\nsize = '1GiB'\n[heaps.3.size]", "expected a number"),
        ("heaps.0.size = 256", "heaps[0]: the size is 256 bytes; expected 64KiB to 4TiB"),
        ("heaps.2.budget = '1GiB'", "at most the heap's size"),
        ("heaps = [{ size = '1GiB' }]", "demands a heap with device_local"),
        ("heaps = [{ size = '1GiB', device_local = true }]", "the inherited memory_types[1]: it lies in heap 1"),
        ("internal_heap = 3", "there are 3 heap(s)"),
        (&types(""), "must both be device_local, or neither"),
        (&types("'device_local', 'host_visible'"), "host_visible needs host_coherent or host_cached"),
        (&types("'device_local', 'host_cached'"), "need host_visible"),
        (&types("'device_local', 'lazily_allocated', 'host_cached'"), "no other flag"),
        (&types("'device_local'").replace('\n', ""), "demands a type that is host_visible and host_coherent"),
        ("memory_types = [{ heap = 1, flags = ['host_visible', 'host_coherent'] }]", "a type that is device_local"),
        ("memory_types.5 = { heap = 0, flags = 'device_local' }", "it must come before type 4"),
        ("memory_types = []", "expected 1 to 32"),
        ("queue_families = [{ flags = 'graphics' }]", "both graphics and compute"),
        ("queue_families.1.count = 0", "expected 1 to 64"),
        ("queue_families.1.flags = []", "needs one of the flags"),
        ("queue_families.1.timestamp_bits = 32", "0, or 36 to 64"),
        ("queue_families.1.granularity = [2, 2, 2]", "only a family without graphics and compute"),
        ("queue_families.2.granularity = [3, 2, 2]", "powers of two"),
    ]);
}

#[test]
fn what_the_driver_cannot_do() {
    assert_refused(&[
        ("api_version = '1.9'", "expected \"1.0\" to \"1."),
        ("subgroup_size = 128", "a power of two from 4 to 64"),
        ("limits = { minSubgroupSize = 64 }", "subgroupSize is 32, outside minSubgroupSize 64"),
        ("alignments.buffer = 48", "a power of two from 16 to 65536"),
        ("limits.maxImageDimension2D = 1_000_000", "expected 0 to 16384, which is what Mofette can do"),
        ("limits.maxComputeWorkGroupSize = [64, 64]", "expected [0, 0, 0] to [1024, "),
        ("limits.maxPushConstantsSize = 12.5", "a whole number"),
        ("limits.minUniformBufferOffsetAlignment = 512", "a power of two from 4 to 256"),
        ("limits.framebufferColorSampleCounts = [1, 64]", "at least [1] and at most [1, "),
        ("limits.subTexelPrecisionBits = 4", "expected 8: Mofette cannot simulate another value"),
        ("offer.features = ['sparseBinding']", "does not implement the feature sparseBinding"),
        ("offer.extensions = ['VK_KHR_video_queue']", "only what Mofette implements"),
        ("offer.format_features.R8_UINT = 'sampled_image_filter_linear'", "does not implement"),
        ("hide.extensions = 'VK_EXT_debug_utils'", "belongs to the instance"),
        ("api_version = 1.0\noffer.extensions = 'VK_KHR_spirv_1_4'", "also needs Vulkan 1.1"),
        ("hide.features = 'shaderInt64'\noffer.features = 'shaderBufferInt64Atomics'", "needs something hidden"),
    ]);
}
