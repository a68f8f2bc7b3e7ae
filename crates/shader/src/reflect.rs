//! What a compiled entry point needs from its pipeline.
//!
//! Descriptors and declared varyings follow static use (Vulkan spec, "Static Use"), which is what the rules ask
//! about. The lists of inputs and outputs hold only what is left after optimisation.

use spirv::{BuiltIn, Dim, ImageFormat};

/// The interface of an entry point, after specialisation.
#[derive(Clone, Debug, Default)]
pub struct Reflection {
    /// The descriptors that are statically used, one item for each variable.
    pub descriptors: Vec<DescriptorUse>,
    /// The bytes of the push-constant block, if one is statically used.
    pub push_constants: Option<std::ops::Range<u32>>,
    /// The workgroup size; zero in a stage without workgroups.
    pub workgroup_size: [u32; 3],
    /// Bytes of workgroup memory.
    pub workgroup_bytes: u32,
    /// The input words that the program really reads, in the order of [`Invoker::inputs`](crate::Invoker::inputs).
    pub inputs: Vec<Varying>,
    /// The output words that the program may write, in the order of [`Invoker::outputs`](crate::Invoker::outputs).
    pub outputs: Vec<Varying>,
    /// Every input word that the entry point declares, for matching interfaces.
    pub declared_inputs: Vec<Varying>,
    /// Every output word that the entry point declares.
    pub declared_outputs: Vec<Varying>,
    /// It stores to buffers or images, or prints: it has to run even if nobody wants its outputs.
    pub has_side_effects: bool,
    /// It may discard, terminate or demote.
    pub discards: bool,
    /// It has derivatives, implicit levels of detail or subgroup operations, so helper lanes need inputs.
    pub needs_helpers: bool,
    /// It declares `SampleId`, `SamplePosition` or a `Sample` input, and so runs once for each sample.
    pub per_sample: bool,
    /// It has the `EarlyFragmentTests` execution mode.
    pub early_fragment_tests: bool,
    /// It calls [`Caller::interpolate`](crate::Caller::interpolate).
    pub interpolates: bool,
}

/// A variable that is backed by descriptors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DescriptorUse {
    pub set: u32,
    pub binding: u32,
    /// The array length: 1 without an array, `None` for a runtime array.
    pub count: Option<u32>,
    pub kind: DescriptorKind,
    /// Present for images and texel buffers.
    pub image: Option<ImageUse>,
    /// Of a buffer: the source of a load or of an atomic. It is also set where a pointer leaves that open.
    pub read: bool,
    /// The target of a store or of an atomic that writes.
    pub written: bool,
    /// What is done with it, if it is an image.
    pub operations: ImageOperations,
    /// The name of the variable or else of its block; empty if the module has none.
    pub name: String,
}

/// The kinds of instruction that use an image, for the rules about its format and its sampler.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ImageOperations {
    /// `OpImageSample*`.
    pub filters: bool,
    /// A sample or gather with a depth reference.
    pub compares: bool,
    pub implicit_or_projective: bool,
    /// A sample or gather with a bias or an offset.
    pub bias_or_offset: bool,
    /// `OpImageRead`.
    pub reads: bool,
    pub atomics: bool,
    /// The shortest texel of any `OpImageWrite`.
    pub fewest_written_components: Option<u8>,
}

/// The type of descriptor that a variable asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DescriptorKind {
    Sampler,
    CombinedImageSampler,
    SampledImage,
    StorageImage,
    UniformTexelBuffer,
    StorageTexelBuffer,
    UniformBuffer,
    StorageBuffer,
    InputAttachment { index: u32 },
}

/// The declared type of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageUse {
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    pub sampled_type: Number,
    pub format: ImageFormat,
}

/// The kind of a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Float,
    Sint,
    Uint,
}

/// One 32-bit word of a stage's inputs or outputs.
///
/// A 16-bit value is widened (`f16` to `f32`), a 64-bit value is two components, low word first,
/// and a Boolean is 0 or 1 (any other input counts as true).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Varying {
    pub slot: Slot,
    pub number: Number,
    /// The declared width of the scalar.
    pub bits: u8,
    /// Those of the declared vector that it is part of, or 1.
    pub components: u8,
    /// Always `Flat` for integers and doubles.
    pub interpolation: Interpolation,
    pub sampling: Sampling,
}

/// Where a [`Varying`] connects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    /// `index` is 1 for the second source of dual-source blending.
    Location { location: u32, component: u32, index: u32 },
    /// A built-in, and the component or array element of it.
    BuiltIn(BuiltIn, u32),
}

impl Slot {
    /// The index from which on a location carries the tag of an undefined value. No shader can declare it.
    const FIRST_TAG_INDEX: u32 = 2;

    /// The slot that carries the tag of this one, unless it is a built-in or a tag itself.
    pub fn for_tag(self) -> Option<Self> {
        let Self::Location { location, component, index: index @ ..Self::FIRST_TAG_INDEX } = self else { return None };
        Some(Self::Location { location, component, index: index + Self::FIRST_TAG_INDEX })
    }

    /// The slot whose tag this one carries, if it does.
    pub fn tagged(self) -> Option<Self> {
        let Self::Location { location, component, index } = self else { return None };
        Some(Self::Location { location, component, index: index.checked_sub(Self::FIRST_TAG_INDEX)? })
    }
}

/// How an input varies over a primitive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interpolation {
    #[default]
    Perspective,
    NoPerspective,
    Flat,
}

/// Where in the pixel an input is evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sampling {
    #[default]
    Center,
    Centroid,
    Sample,
}
