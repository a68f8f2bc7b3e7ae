//! The rules on the descriptors that a shader has really reached.

use super::BoundSet;
use super::resources::Reached;
use crate::call::Call;
use crate::execute::commands::draw_rules::DRAWS;
use crate::execute::commands::pass::PassExecution;
use crate::handle::ObjectBase;
use crate::objects::descriptor::ImageInLayout;
use crate::objects::image::{BufferView, ImageView, Sampler};
use crate::objects::shader::{BindingUse, number_of};
use ash::vk::{self, FormatFeatureFlags2 as Features, ImageViewType as ViewType};
use mofette_shader::spirv::{Dim, ImageFormat};
use mofette_shader::{DescriptorKind, DescriptorUse, ImageOperations, ImageUse, Number};
use std::fmt;

const DISPATCHES: [&str; 3] = ["vkCmdDispatch", "vkCmdDispatchBase", "vkCmdDispatchIndirect"];

/// The commands that run shaders.
pub const COMMANDS: [&str; DISPATCHES.len() + DRAWS.len()] = {
    let mut all = [""; DISPATCHES.len() + DRAWS.len()];
    let (dispatches, draws) = all.split_at_mut(DISPATCHES.len());
    dispatches.copy_from_slice(&DISPATCHES);
    draws.copy_from_slice(&DRAWS);
    all
};

/// Names an array element of a binding.
pub struct At<'a>(pub &'a BindingUse, pub u32);

impl fmt::Display for At<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self(used, element) = *self;
        let name = used.variables.first().map(|variable| variable.name.clone()).unwrap_or_default();
        mofette_shader::ArrayElement { set: used.set, binding: used.number, element, name }.fmt(formatter)
    }
}

/// The set, or the layout of pushed descriptors.
pub fn owner(set: &BoundSet) -> &ObjectBase {
    set.set().map_or(&set.layout().base, |set| &set.base)
}

/// What the shaders do with a binding.
struct ImageUsage {
    /// `None` if no variable of the binding is an image.
    declared: Option<ImageUse>,
    operations: ImageOperations,
}

impl ImageUsage {
    /// Aliased variables leave open which of them reached the element, so the one that fits best counts.
    fn new(used: &BindingUse, fits: impl Fn(&ImageUse) -> bool) -> Self {
        let mut images = used.variables.iter().filter(|variable| variable.image.is_some());
        let fitting = || images.clone().filter(|variable| variable.image.as_ref().is_some_and(&fits));
        let is_certain = used.count == 1 || fitting().count() == 1;
        let variable: Option<&DescriptorUse> = fitting().next().or_else(|| images.next());
        let operations = variable.filter(|_| is_certain).map(|variable| variable.operations).unwrap_or_default();
        Self { declared: variable.and_then(|variable| variable.image), operations }
    }

    fn lacks_format(&self) -> bool {
        self.declared.is_some_and(|image| image.format == ImageFormat::Unknown && image.dim != Dim::DimSubpassData)
    }

    fn writes_fewer_than(&self, components: usize) -> bool {
        self.operations.fewest_written_components.is_some_and(|count| usize::from(count) < components)
    }
}

/// An instruction can say how an integer texel is extended, so the sign of the declared type decides nothing.
fn is_float(number: Number) -> bool {
    number == Number::Float
}

fn view_number(view: &ImageView) -> Number {
    number_of(view.format.plane(view.range.aspects).unwrap_or(view.format))
}

fn has_shape(view: &ImageView, declared: &ImageUse) -> bool {
    match (declared.dim, declared.arrayed) {
        (Dim::Dim1D, false) => view.kind == ViewType::TYPE_1D,
        (Dim::Dim1D, true) => view.kind == ViewType::TYPE_1D_ARRAY,
        (Dim::Dim2D, false) => view.kind == ViewType::TYPE_2D,
        (Dim::Dim2D, true) => view.kind == ViewType::TYPE_2D_ARRAY,
        (Dim::Dim3D, _) => view.kind == ViewType::TYPE_3D,
        (Dim::DimCube, false) => view.kind == ViewType::CUBE,
        (Dim::DimCube, true) => view.kind == ViewType::CUBE_ARRAY,
        _ => true,
    }
}

/// For a texel buffer that a shader has reached.
pub fn texels(call: &Call, reached: &Reached, view: &BufferView) {
    let number = number_of(view.format);
    let usage = ImageUsage::new(reached.used, |declared| declared.sampled_type == number);
    let at = At(reached.used, reached.element);
    let format = view.format.vk;
    let operations = usage.operations;
    rules! { call, COMMANDS, [view, owner(reached.set)];
        report "OpImageWrite-04469" if usage.writes_fewer_than(view.format.components())
            => "the shader writes fewer components than {format:?} has, at {at}";
        report "format-07753"
            if usage.declared.is_some_and(|declared| is_float(declared.sampled_type) != is_float(number))
            => "the view at {at} has the format {format:?}, but the shader declares another type of texel";
        report "None-07888" if operations.atomics && !view.features.contains(Features::STORAGE_TEXEL_BUFFER_ATOMIC)
            => "the shader has atomics at {at}, and {format:?} lacks STORAGE_TEXEL_BUFFER_ATOMIC";
        report "OpTypeImage-07029"
            if usage.lacks_format() && reached.used.is_written
                && !view.features.contains(Features::STORAGE_WRITE_WITHOUT_FORMAT)
            => "the shader declares no format at {at}, and {format:?} lacks STORAGE_WRITE_WITHOUT_FORMAT";
        report "OpTypeImage-07030"
            if usage.lacks_format() && operations.reads
                && !view.features.contains(Features::STORAGE_READ_WITHOUT_FORMAT)
            => "the shader declares no format at {at}, and {format:?} lacks STORAGE_READ_WITHOUT_FORMAT";
    }
}

/// For an image that a shader has reached.
pub fn image(call: &Call, reached: &Reached, image: &ImageInLayout) {
    let view = image.view;
    let at = At(reached.used, reached.element);
    let mismatch = view.layout_mismatch(image.layout);
    rules! { call, COMMANDS, [view.image, view, owner(reached.set)];
        report "imageLayout-00344" if mismatch.is_some()
            => "at {at}, {}", mismatch.map(|it| it.to_string()).unwrap_or_default();
    }
    let number = view_number(view);
    let is_multisampled = view.samples() > 1;
    let fits = |it: &ImageUse| has_shape(view, it) && it.sampled_type == number && it.multisampled == is_multisampled;
    let usage = ImageUsage::new(reached.used, fits);
    let Some(declared) = usage.declared else { return };
    let format = view.format.vk;
    let operations = usage.operations;
    let lacks = |feature| !view.features.contains(feature);
    rules! { call, COMMANDS, [view, owner(reached.set)];
        report "viewType-07752" if !has_shape(view, &declared)
            => "the view at {at} is of type {:?}, but the shader declares {:?}{}",
                view.kind, declared.dim, if declared.arrayed { " arrayed" } else { "" };
        report "format-07753" if is_float(declared.sampled_type) != is_float(number)
            => "the view at {at} has the format {format:?}, but the shader declares texels of type {:?}",
                declared.sampled_type;
        report "None-02691" if operations.atomics && lacks(Features::STORAGE_IMAGE_ATOMIC)
            => "the shader has atomics at {at}, and {format:?} lacks STORAGE_IMAGE_ATOMIC";
        report "None-06479" if operations.compares && lacks(Features::SAMPLED_IMAGE_DEPTH_COMPARISON)
            => "the shader compares depths at {at}, and {format:?} lacks SAMPLED_IMAGE_DEPTH_COMPARISON";
        report "OpImageWrite-08795" if usage.writes_fewer_than(view.format.components())
            => "the shader writes fewer components than {format:?} has, at {at}";
        report "OpImageWrite-08796" if format == vk::Format::A8_UNORM_KHR && usage.writes_fewer_than(4)
            => "the shader writes fewer than four components at {at}, so the alpha of {format:?} gets none";
        report "OpTypeImage-07027"
            if usage.lacks_format() && reached.used.is_written && lacks(Features::STORAGE_WRITE_WITHOUT_FORMAT)
            => "the shader declares no format at {at}, and {format:?} lacks STORAGE_WRITE_WITHOUT_FORMAT";
        report "OpTypeImage-07028"
            if usage.lacks_format() && operations.reads && lacks(Features::STORAGE_READ_WITHOUT_FORMAT)
            => "the shader declares no format at {at}, and {format:?} lacks STORAGE_READ_WITHOUT_FORMAT";
    }
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [view, owner(reached.set)];
        report "samples-08726" if declared.multisampled && !is_multisampled
            => "the image at {at} has one sample, but the shader declares it multisampled";
        report "samples-08725" if !declared.multisampled && is_multisampled
            => "the image at {at} is multisampled, but the shader does not declare it so";
    }
    let is_combined = reached.used.variables.iter().all(|it| it.kind == DescriptorKind::CombinedImageSampler);
    if let Some(sampler) = image.sampler.filter(|_| is_combined && operations.filters) {
        sampled(call, &at, view, sampler, operations);
    }
}

/// For an input attachment that a shader has reached.
pub fn input_attachment(call: &Call, reached: &Reached, view: &ImageView, pass: &PassExecution) {
    // Aliased variables leave open which of them reached the element, so any may fit.
    let indices = reached.used.variables.iter().filter_map(|variable| match variable.kind {
        DescriptorKind::InputAttachment { index } => Some(index.saturating_add(reached.element)),
        _ => None,
    });
    let Some(index) = indices.clone().next() else { return };
    let at = At(reached.used, reached.element);
    let mut attached = indices.filter_map(|index| pass.input(index));
    let first = attached.clone().next();
    let start =
        |view: &ImageView| (view.image.base.key, view.range.levels.start, view.range.layers.start, view.format.vk);
    rules! { call, DRAWS, [view, owner(reached.set)];
        report "OpTypeImage-07468" if first.is_none()
            => "the shader reads input attachment {index} at {at}, which the subpass does not use";
        report "None-07469" if first.is_some() && !attached.any(|it| start(it) == start(view))
            => "input attachment {index} is {}, but the view at {at} shows another image, level, layer or format",
                first.unwrap().base;
    }
}

fn sampled(call: &Call, at: &At, view: &ImageView, sampler: &Sampler, operations: ImageOperations) {
    let state = &sampler.state;
    let format = view.format.vk;
    let cannot_blend = state.compare.is_none()
        && state.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE
        && !view.features.contains(Features::SAMPLED_IMAGE_FILTER_LINEAR);
    let cannot_reduce = state.reduction != vk::SamplerReductionMode::WEIGHTED_AVERAGE
        && !view.features.contains(Features::SAMPLED_IMAGE_FILTER_MINMAX);
    let has_linear_filter = [state.mag_filter, state.min_filter].contains(&vk::Filter::LINEAR);
    rules! { call, COMMANDS, [view, sampler];
        report "magFilter-04553" if cannot_blend && has_linear_filter
            => "the sampler at {at} has a linear filter, and {format:?} lacks SAMPLED_IMAGE_FILTER_LINEAR";
        report "mipmapMode-04770" if cannot_blend && state.mipmap_mode == vk::SamplerMipmapMode::LINEAR
            => "the sampler at {at} blends levels, and {format:?} lacks SAMPLED_IMAGE_FILTER_LINEAR";
        report "magFilter-09598" if cannot_reduce && has_linear_filter
            => "the sampler at {at} has a linear filter and reduces with {:?}, \
                and {format:?} lacks SAMPLED_IMAGE_FILTER_MINMAX",
                state.reduction;
        report "mipmapMode-09599" if cannot_reduce && state.mipmap_mode == vk::SamplerMipmapMode::LINEAR
            => "the sampler at {at} reduces levels with {:?}, and {format:?} lacks SAMPLED_IMAGE_FILTER_MINMAX",
                state.reduction;
        report "None-08609" if state.unnormalized && !matches!(view.kind, ViewType::TYPE_1D | ViewType::TYPE_2D)
            => "the sampler at {at} has unnormalised coordinates, which a view of type {:?} does not allow", view.kind;
        report "unnormalizedCoordinates-09635" if state.unnormalized && view.range.levels.len() > 1
            => "the sampler at {at} has unnormalised coordinates, but the view has {} levels", view.range.levels.len();
        report "None-08610" if state.unnormalized && (operations.implicit_or_projective || operations.compares)
            => "the sampler at {at} has unnormalised coordinates, but the shader projects, \
                compares or leaves the level implicit";
        report "None-08611" if state.unnormalized && operations.bias_or_offset
            => "the sampler at {at} has unnormalised coordinates, but the shader gives a bias or an offset";
    }
}
