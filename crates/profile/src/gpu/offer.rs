//! Which features and extensions a profile offers. Whatever depends on something hidden is hidden too.

use super::features::implemented;
use ash::vk;
use mofette_registry::Feature::{self, *};
use mofette_registry::{
    Capabilities, Capability, EXTENSION_FEATURES, EXTENSIONS, Extension, FEATURES, VERSION_FEATURES,
};

/// Extensions that have no feature structure, and so switch on what became a feature in core.
pub const IMPLIED_FEATURES: [(&str, Feature); 7] = [
    ("VK_EXT_descriptor_indexing", DescriptorIndexing),
    ("VK_EXT_sampler_filter_minmax", SamplerFilterMinmax),
    ("VK_EXT_shader_viewport_index_layer", ShaderOutputLayer),
    ("VK_EXT_shader_viewport_index_layer", ShaderOutputViewportIndex),
    ("VK_KHR_draw_indirect_count", DrawIndirectCount),
    ("VK_KHR_sampler_mirror_clamp_to_edge", SamplerMirrorClampToEdge),
    ("VK_KHR_shader_draw_parameters", ShaderDrawParameters),
];

/// Any one feature justifies these extensions. The others stand and fall with their first.
const WITH_ANY_FEATURE: [&str; 5] =
    ["float16_int8", "line_rasterization", "robustness2", "extended_dynamic_state3", "shader_atomic_float"];

#[rustfmt::skip]
const REQUIRED: [(u32, &[Feature]); 4] = [
    (vk::API_VERSION_1_0, &[RobustBufferAccess]),
    (vk::API_VERSION_1_1, &[Multiview]),
    (vk::API_VERSION_1_2, &[
        HostQueryReset, ImagelessFramebuffer, SeparateDepthStencilLayouts, ShaderSubgroupExtendedTypes,
        SubgroupBroadcastDynamicId, TimelineSemaphore, UniformBufferStandardLayout,
    ]),
    (vk::API_VERSION_1_3, &[
        BufferDeviceAddress, ComputeFullSubgroups, DynamicRendering, InlineUniformBlock, Maintenance4,
        PipelineCreationCacheControl, PrivateData, RobustImageAccess, ShaderDemoteToHelperInvocation,
        ShaderIntegerDotProduct, ShaderTerminateInvocation, ShaderZeroInitializeWorkgroupMemory, SubgroupSizeControl,
        Synchronization2, VulkanMemoryModel, VulkanMemoryModelDeviceScope,
    ]),
];

/// A feature, and those that it cannot be without.
#[rustfmt::skip]
const PREREQUISITES: [(Feature, &[Feature]); 9] = [
    (VariablePointers, &[VariablePointersStorageBuffer]),
    (UniformAndStorageBuffer8BitAccess, &[StorageBuffer8BitAccess]),
    (UniformAndStorageBuffer16BitAccess, &[StorageBuffer16BitAccess]),
    (ShaderBufferInt64Atomics, &[ShaderInt64]),
    (ShaderSharedInt64Atomics, &[ShaderInt64]),
    (VulkanMemoryModelDeviceScope, &[VulkanMemoryModel]),
    (VulkanMemoryModelAvailabilityVisibilityChains, &[VulkanMemoryModel]),
    (DescriptorBindingInlineUniformBlockUpdateAfterBind, &[InlineUniformBlock]),
    (DescriptorIndexing, &[
        ShaderSampledImageArrayDynamicIndexing, ShaderStorageBufferArrayDynamicIndexing,
        ShaderUniformTexelBufferArrayDynamicIndexing, ShaderStorageTexelBufferArrayDynamicIndexing,
        ShaderSampledImageArrayNonUniformIndexing, ShaderStorageBufferArrayNonUniformIndexing,
        ShaderUniformTexelBufferArrayNonUniformIndexing, DescriptorBindingSampledImageUpdateAfterBind,
        DescriptorBindingStorageImageUpdateAfterBind, DescriptorBindingStorageBufferUpdateAfterBind,
        DescriptorBindingUniformTexelBufferUpdateAfterBind, DescriptorBindingStorageTexelBufferUpdateAfterBind,
        DescriptorBindingUpdateUnusedWhilePending, DescriptorBindingPartiallyBound, RuntimeDescriptorArray,
    ]),
];

/// What files have said, the latest word counting.
#[derive(Clone)]
pub struct Offer {
    hidden: Capabilities,
    offered: Capabilities,
    hides_optional_features: bool,
    hides_optional_extensions: bool,
}

impl Default for Offer {
    fn default() -> Self {
        let hidden = Capabilities::NONE;
        let offered = Capabilities::NONE;
        Self { hidden, offered, hides_optional_features: false, hides_optional_extensions: false }
    }
}

pub fn features() -> impl Iterator<Item = Feature> + Clone {
    FEATURES.iter().map(|(feature, _)| *feature)
}

pub fn device_extensions() -> impl Iterator<Item = Extension> + Clone {
    EXTENSIONS.iter().filter(|info| !info.for_instance).map(|info| info.extension)
}

pub fn required_features(version: u32) -> impl Iterator<Item = Feature> {
    up_to(version, &REQUIRED)
}

fn up_to(version: u32, rows: &'static [(u32, &[Feature])]) -> impl Iterator<Item = Feature> {
    rows.iter().filter(move |(since, _)| *since <= version).flat_map(|(_, features)| features.iter().copied())
}

fn implied_by(extension: Extension) -> impl Iterator<Item = Feature> {
    let rows = IMPLIED_FEATURES.iter().filter(move |(name, _)| name.as_bytes() == extension.info().name.to_bytes());
    rows.map(|(_, feature)| *feature)
}

fn features_of(extension: Extension) -> impl Iterator<Item = Feature> {
    let own = EXTENSION_FEATURES.iter().filter(move |(owner, _)| *owner == extension);
    implied_by(extension).chain(own.flat_map(|(_, features)| features.iter().copied()))
}

/// The features that an extension promises, and whether one of them is enough.
fn promised_by(extension: Extension) -> (Vec<Feature>, bool) {
    let one_is_enough = WITH_ANY_FEATURE.iter().any(|part| extension.info().name.to_string_lossy().contains(part));
    let count = if one_is_enough { usize::MAX } else { implied_by(extension).count().max(1) };
    (features_of(extension).take(count).collect(), one_is_enough)
}

impl Offer {
    pub fn set(&mut self, capability: impl Capability, is_offered: bool) {
        self.offered.set(capability, is_offered);
        self.hidden.set(capability, !is_offered);
    }

    pub fn hide_optional_features(&mut self) {
        features().for_each(|feature| self.offered.set(feature, false));
        self.hides_optional_features = true;
    }

    pub fn hide_optional_extensions(&mut self) {
        device_extensions().for_each(|extension| self.offered.set(extension, false));
        self.hides_optional_extensions = true;
    }

    pub fn capabilities(&self, version: u32) -> Capabilities {
        let implemented = implemented();
        let mut core = Capabilities::NONE;
        up_to(version, VERSION_FEATURES).for_each(|feature| core.set(feature, true));
        let wanted = self.wanted(version, &core);
        let mut on = implemented.clone();
        for feature in features() {
            if self.hidden.has(feature) || (self.hides_optional_features && !wanted.has(feature)) {
                on.set(feature, false);
            }
        }
        for extension in device_extensions() {
            if self.hidden.has(extension) || (self.hides_optional_extensions && !wanted.has(extension)) {
                on.set(extension, false);
            }
        }
        let is_whole = version >= vk::HEADER_VERSION_COMPLETE && on == implemented;
        while !is_whole && drop_orphans(&mut on, &implemented, &core, version) {}
        on
    }

    /// What stays when the optional things go: what is required or offered, and what that needs.
    fn wanted(&self, version: u32, core: &Capabilities) -> Capabilities {
        let mut wanted = self.offered.clone();
        if !self.hides_optional_features && !self.hides_optional_extensions {
            return wanted;
        }
        for extension in device_extensions().filter(|extension| !self.hidden.has(*extension)) {
            let is_asked_for = |feature| self.offered.has(feature);
            if wanted.has(extension) || features_of(extension).any(|it| is_asked_for(it) && !core.has(it)) {
                wanted.set(extension, true);
                let (promised, one_is_enough) = promised_by(extension);
                if !(one_is_enough && promised.iter().copied().any(is_asked_for)) {
                    promised.into_iter().for_each(|feature| wanted.set(feature, true));
                }
            }
        }
        required_features(version).for_each(|feature| wanted.set(feature, true));
        if wanted.has(DescriptorIndexing) && wanted.has(InlineUniformBlock) {
            wanted.set(DescriptorBindingInlineUniformBlockUpdateAfterBind, true);
        }
        for (feature, needs) in PREREQUISITES {
            if wanted.has(feature) {
                needs.iter().for_each(|need| wanted.set(*need, true));
            }
        }
        wanted
    }
}

/// Hides what has lost something that it needs, and says whether there was any.
fn drop_orphans(on: &mut Capabilities, implemented: &Capabilities, core: &Capabilities, version: u32) -> bool {
    let before = on.clone();
    let is_gone = |feature: &Feature| implemented.has(*feature) && !before.has(*feature);
    let mut reachable = core.clone();
    for extension in device_extensions().filter(|extension| before.has(*extension)) {
        let (promised, one_is_enough) = promised_by(extension);
        let breaks_promise =
            promised.iter().any(is_gone) && !(one_is_enough && promised.iter().any(|it| before.has(*it)));
        on.set(extension, !breaks_promise && extension.info().needs.holds(version, |other| before.has(other)));
        features_of(extension).for_each(|feature| reachable.set(feature, true));
    }
    let stranded = PREREQUISITES.iter().filter(|(_, needs)| needs.iter().any(is_gone)).map(|(feature, _)| *feature);
    features().filter(|feature| !reachable.has(*feature)).chain(stranded).for_each(|feature| on.set(feature, false));
    *on != before
}
