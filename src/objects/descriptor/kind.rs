//! The types of descriptor that the driver has.

use ash::vk::DescriptorType as Given;
use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum DescriptorType {
    Sampler,
    CombinedImageSampler,
    SampledImage,
    StorageImage,
    UniformTexelBuffer,
    StorageTexelBuffer,
    UniformBuffer,
    StorageBuffer,
    UniformBufferDynamic,
    StorageBufferDynamic,
    InputAttachment,
    InlineUniformBlock,
}

/// What an update gives for each descriptor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Payload {
    Sampler,
    Image,
    Texels,
    Buffer,
    Bytes,
}

impl DescriptorType {
    pub const ALL: [Self; 12] = [
        Self::Sampler,
        Self::CombinedImageSampler,
        Self::SampledImage,
        Self::StorageImage,
        Self::UniformTexelBuffer,
        Self::StorageTexelBuffer,
        Self::UniformBuffer,
        Self::StorageBuffer,
        Self::UniformBufferDynamic,
        Self::StorageBufferDynamic,
        Self::InputAttachment,
        Self::InlineUniformBlock,
    ];

    /// `None` for the type of an extension that the driver lacks.
    #[inline]
    pub fn of(given: Given) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.to_vulkan() == given)
    }

    #[inline]
    pub fn to_vulkan(self) -> Given {
        match self {
            Self::Sampler => Given::SAMPLER,
            Self::CombinedImageSampler => Given::COMBINED_IMAGE_SAMPLER,
            Self::SampledImage => Given::SAMPLED_IMAGE,
            Self::StorageImage => Given::STORAGE_IMAGE,
            Self::UniformTexelBuffer => Given::UNIFORM_TEXEL_BUFFER,
            Self::StorageTexelBuffer => Given::STORAGE_TEXEL_BUFFER,
            Self::UniformBuffer => Given::UNIFORM_BUFFER,
            Self::StorageBuffer => Given::STORAGE_BUFFER,
            Self::UniformBufferDynamic => Given::UNIFORM_BUFFER_DYNAMIC,
            Self::StorageBufferDynamic => Given::STORAGE_BUFFER_DYNAMIC,
            Self::InputAttachment => Given::INPUT_ATTACHMENT,
            Self::InlineUniformBlock => Given::INLINE_UNIFORM_BLOCK,
        }
    }

    #[inline]
    pub fn payload(self) -> Payload {
        match self {
            Self::Sampler => Payload::Sampler,
            Self::CombinedImageSampler | Self::SampledImage | Self::StorageImage | Self::InputAttachment => {
                Payload::Image
            }
            Self::UniformTexelBuffer | Self::StorageTexelBuffer => Payload::Texels,
            Self::UniformBuffer | Self::StorageBuffer | Self::UniformBufferDynamic | Self::StorageBufferDynamic => {
                Payload::Buffer
            }
            Self::InlineUniformBlock => Payload::Bytes,
        }
    }

    /// What one takes of a pool on the simulated GPU. For an inline uniform block, that is each of its bytes.
    pub fn pool_bytes(self) -> u64 {
        match self.payload() {
            Payload::Image if self == Self::CombinedImageSampler => 48,
            Payload::Image => 32,
            Payload::Sampler | Payload::Texels | Payload::Buffer => 16,
            Payload::Bytes => 1,
        }
    }

    pub fn is_dynamic(self) -> bool {
        matches!(self, Self::UniformBufferDynamic | Self::StorageBufferDynamic)
    }

    /// Whether shaders see it as a uniform buffer.
    pub fn is_uniform(self) -> bool {
        matches!(self, Self::UniformBuffer | Self::UniformBufferDynamic | Self::InlineUniformBlock)
    }
}

/// As Vulkan spells it.
impl fmt::Debug for DescriptorType {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.to_vulkan().fmt(formatter)
    }
}
