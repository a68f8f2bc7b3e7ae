//! The features that the driver implements.

use mofette_registry::Feature::{self, *};
use mofette_registry::{Capabilities, EXTENSIONS};

#[rustfmt::skip]
const IMPLEMENTED: &[Feature] = &[
    // Memory and reports
    BufferDeviceAddress, DeviceMemoryReport, PrivateData, ReportAddressBinding,

    // Commands and queues
    HostQueryReset, Maintenance4, Maintenance5, Synchronization2, TimelineSemaphore,

    // Descriptors and pipelines
    ComputeFullSubgroups, InlineUniformBlock, PipelineCreationCacheControl, SubgroupSizeControl,
    NullDescriptor, RobustBufferAccess, RobustBufferAccess2, RobustImageAccess, RobustImageAccess2,
    DescriptorIndexing, RuntimeDescriptorArray, DescriptorBindingPartiallyBound,
    DescriptorBindingUpdateUnusedWhilePending, DescriptorBindingVariableDescriptorCount,
    DescriptorBindingInlineUniformBlockUpdateAfterBind, DescriptorBindingSampledImageUpdateAfterBind,
    DescriptorBindingStorageBufferUpdateAfterBind, DescriptorBindingStorageImageUpdateAfterBind,
    DescriptorBindingStorageTexelBufferUpdateAfterBind, DescriptorBindingUniformBufferUpdateAfterBind,
    DescriptorBindingUniformTexelBufferUpdateAfterBind,
    ShaderInputAttachmentArrayDynamicIndexing, ShaderInputAttachmentArrayNonUniformIndexing,
    ShaderSampledImageArrayDynamicIndexing, ShaderSampledImageArrayNonUniformIndexing,
    ShaderStorageBufferArrayDynamicIndexing, ShaderStorageBufferArrayNonUniformIndexing,
    ShaderStorageImageArrayDynamicIndexing, ShaderStorageImageArrayNonUniformIndexing,
    ShaderStorageTexelBufferArrayDynamicIndexing, ShaderStorageTexelBufferArrayNonUniformIndexing,
    ShaderUniformBufferArrayDynamicIndexing, ShaderUniformBufferArrayNonUniformIndexing,
    ShaderUniformTexelBufferArrayDynamicIndexing, ShaderUniformTexelBufferArrayNonUniformIndexing,

    // Shaders
    ScalarBlockLayout, ShaderBufferFloat32AtomicAdd, ShaderBufferFloat32Atomics, ShaderBufferFloat64AtomicAdd,
    ShaderBufferFloat64Atomics, ShaderBufferInt64Atomics, ShaderDemoteToHelperInvocation, ShaderExpectAssume,
    ShaderFloat16, ShaderFloat64, ShaderImageGatherExtended, ShaderInt16, ShaderInt64, ShaderInt8,
    ShaderIntegerDotProduct, ShaderResourceMinLod, ShaderSharedFloat32AtomicAdd, ShaderSharedFloat32Atomics,
    ShaderSharedFloat64AtomicAdd, ShaderSharedFloat64Atomics, ShaderSharedInt64Atomics, ShaderSubgroupExtendedTypes,
    ShaderSubgroupRotate, ShaderSubgroupRotateClustered, ShaderSubgroupUniformControlFlow, ShaderTerminateInvocation,
    ShaderZeroInitializeWorkgroupMemory, StorageBuffer16BitAccess, StorageBuffer8BitAccess, StorageInputOutput16,
    StoragePushConstant16, StoragePushConstant8, SubgroupBroadcastDynamicId, UniformAndStorageBuffer16BitAccess,
    UniformAndStorageBuffer8BitAccess, UniformBufferStandardLayout, VariablePointers, VariablePointersStorageBuffer,
    VulkanMemoryModel, VulkanMemoryModelAvailabilityVisibilityChains, VulkanMemoryModelDeviceScope,
    WorkgroupMemoryExplicitLayout, WorkgroupMemoryExplicitLayout16BitAccess, WorkgroupMemoryExplicitLayout8BitAccess,
    WorkgroupMemoryExplicitLayoutScalarBlockLayout,

    // Images
    BorderColorSwizzle, BorderColorSwizzleFromImage, CustomBorderColors, CustomBorderColorWithoutFormat, FormatA4b4g4r4,
    FormatA4r4g4b4, ImageCubeArray, SamplerAnisotropy, SamplerFilterMinmax, SamplerMirrorClampToEdge,
    SeparateDepthStencilLayouts, ShaderStorageImageExtendedFormats, ShaderStorageImageMultisample,
    ShaderStorageImageReadWithoutFormat, ShaderStorageImageWriteWithoutFormat, TexelBufferAlignment,
    TextureCompressionAstcLdr, TextureCompressionBc, TextureCompressionEtc2,

    // Render passes
    DynamicRendering, ImagelessFramebuffer, InheritedQueries, Multiview, OcclusionQueryPrecise, PipelineStatisticsQuery,

    // Graphics
    AlphaToOne, BresenhamLines, DepthBiasClamp, DepthBounds, DepthClamp, DepthClipEnable, DrawIndirectCount,
    DrawIndirectFirstInstance, DualSrcBlend, ExtendedDynamicState, ExtendedDynamicState2, ExtendedDynamicState2LogicOp,
    FillModeNonSolid, FragmentStoresAndAtomics, FullDrawIndexUint32, IndependentBlend, IndexTypeUint8, LargePoints,
    LogicOp, MultiDraw, MultiDrawIndirect, MultiViewport, PrimitiveTopologyListRestart, ProvokingVertexLast,
    RectangularLines, SampleRateShading, ShaderClipDistance, ShaderCullDistance, ShaderDrawParameters,
    ShaderOutputLayer, ShaderOutputViewportIndex, SmoothLines, StippledBresenhamLines, StippledRectangularLines,
    StippledSmoothLines, VariableMultisampleRate, VertexAttributeInstanceRateDivisor,
    VertexAttributeInstanceRateZeroDivisor, VertexPipelineStoresAndAtomics, WideLines, GraphicsPipelineLibrary,

    // Faults
    DeviceFault,
];

pub fn implemented() -> Capabilities {
    let mut capabilities = Capabilities::NONE;
    IMPLEMENTED.iter().for_each(|feature| capabilities.set(*feature, true));
    EXTENSIONS.iter().for_each(|info| capabilities.set(info.extension, true));
    capabilities
}
