//! Which values a profile may give a limit, and the limits that go with hidden features.

use super::properties;
use crate::input::{format_size, short_name};
use ash::vk::{self, SubgroupFeatureFlags as Operations};
use mofette_registry::{Capabilities, Direction, Extension, Feature, Form, Limit, Properties};
use std::ops::RangeInclusive;

pub const SUBGROUP_SIZES: RangeInclusive<u64> = 4..=64;

/// The driver's own values.
pub fn ceiling() -> Properties {
    properties::implemented("")
}

/// The values that Mofette can keep to, for one limit.
pub struct Allowed {
    pub form: Form,
    /// The driver's own value.
    own: Vec<f64>,
    rule: Rule,
}

enum Rule {
    /// One range for each component.
    Within(Vec<RangeInclusive<f64>>),
    PowerOfTwo(RangeInclusive<u64>),
    Bits {
        least: u32,
        most: u32,
    },
    /// It describes how Mofette computes, or a feature that Mofette lacks.
    Fixed,
}

/// Each limit of `properties`, with what it may be.
pub fn each(properties: &mut Properties) -> Vec<(Limit<'_>, Allowed)> {
    let allowed: Vec<_> = ceiling().limits().iter().map(Allowed::new).collect();
    properties.limits().into_iter().zip(allowed).collect()
}

impl Allowed {
    fn new(limit: &Limit) -> Self {
        let own = limit.value.get();
        let within = |range: fn(f64) -> RangeInclusive<f64>| Rule::Within(own.iter().copied().map(range).collect());
        // Alignments cost the driver nothing, so they may go both ways, up to what Vulkan permits.
        let rule = match (limit.name, limit.direction) {
            ("bufferImageGranularity", _) => Rule::PowerOfTwo(1..=128 << 10),
            ("nonCoherentAtomSize", _) => Rule::PowerOfTwo(1..=256),
            ("minImportedHostPointerAlignment", _) => Rule::PowerOfTwo(own[0] as u64..=64 << 10),
            ("subgroupSize" | "minSubgroupSize" | "maxSubgroupSize", _) => Rule::PowerOfTwo(SUBGROUP_SIZES),
            (name, _) if name.starts_with("optimalBufferCopy") => Rule::PowerOfTwo(1..=64 << 10),
            (name, _) if name.contains("BufferOffsetAlignment") => Rule::PowerOfTwo(4..=256),
            ("maxMemoryAllocationCount" | "maxSamplerAllocationCount", _) => within(|_| 0.0..=u32::MAX.into()),
            ("timestampPeriod", _) => within(|_| 0.0625..=1e6),
            (name, Direction::Subset) => {
                let most = own[0] as u32;
                // One sample, basic subgroup operations and resolving to sample zero are always there.
                Rule::Bits { least: if name.ends_with("Stages") { 0 } else { most & 1 }, most }
            }
            _ if own == [0.0] => Rule::Fixed,
            (_, Direction::Most) => within(|own| 0.0..=own),
            (_, Direction::Least) if own[0] < 0.0 => within(|own| own..=0.0),
            (_, Direction::Range) => Rule::Within(vec![own[0].min(1.0)..=1.0, 1.0..=own[1].max(1.0)]),
            _ => Rule::Fixed,
        };
        Self { form: limit.value.form(), own, rule }
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self.rule, Rule::Fixed)
    }

    /// The allowed value that is closest to the wanted one.
    pub fn nearest(&self, wanted: &[f64]) -> Vec<f64> {
        match &self.rule {
            _ if wanted.len() != self.own.len() => self.own.clone(),
            Rule::Within(ranges) => ranges.iter().zip(wanted).map(|(it, x)| x.clamp(*it.start(), *it.end())).collect(),
            Rule::PowerOfTwo(range) => {
                vec![(wanted[0] as u64).min(*range.end()).max(*range.start()).next_power_of_two() as f64]
            }
            Rule::Bits { least, most } => vec![(wanted[0] as u32 & most | least).into()],
            Rule::Fixed => self.own.clone(),
        }
    }

    /// The words after "expected".
    pub fn describe(&self) -> String {
        match &self.rule {
            Rule::Within(ranges) => {
                let (least, most): (Vec<_>, Vec<_>) = ranges.iter().cloned().map(RangeInclusive::into_inner).unzip();
                format!("{} to {}, which is what Mofette can do", self.show(&least), self.show(&most))
            }
            Rule::PowerOfTwo(range) => format!("a power of two from {} to {}", range.start(), range.end()),
            Rule::Bits { least, most } => {
                format!("at least {} and at most {}", self.show(&[(*least).into()]), self.show(&[(*most).into()]))
            }
            Rule::Fixed => format!("{}: Mofette cannot simulate another value", self.show(&self.own)),
        }
    }

    /// A value as TOML.
    pub fn show(&self, numbers: &[f64]) -> String {
        let number = |number: &f64| match self.form {
            Form::Real => format!("{:?}", *number as f32),
            // TOML has no integer for the upper half of the 64-bit range.
            Form::Bytes if *number >= f64::from(1 << 20) => format!("{:?}", format_size(*number as u64)),
            _ => number.to_string(),
        };
        match (self.form, numbers) {
            (Form::Flags(name), [bits]) => {
                let set = bit_names(name).filter(|(_, bit)| *bits as u32 & bit != 0);
                let quoted = set.map(|(name, _)| if name.parse::<u32>().is_ok() { name } else { format!("{name:?}") });
                format!("[{}]", quoted.collect::<Vec<_>>().join(", "))
            }
            (_, [only]) => number(only),
            _ => format!("[{}]", numbers.iter().map(number).collect::<Vec<_>>().join(", ")),
        }
    }
}

/// The bits that have a name, in lower case. A sample count goes by its number.
pub fn bit_names(name: fn(u32) -> String) -> impl Iterator<Item = (String, u32)> + Clone {
    let named = (0..u32::BITS).map(move |position| (name(1 << position), 1 << position));
    let named = named.filter(|(name, _)| name.starts_with(char::is_alphabetic));
    named.map(|(name, bit)| (short_name(name.trim_start_matches("TYPE_")).to_ascii_lowercase(), bit))
}

/// Gives the limits of hidden features the values that Vulkan has for a GPU without them.
pub fn follow_features(limits: &mut Properties, offered: &Capabilities) {
    type Lower = fn(&mut Properties);
    let rows: [(Feature, Lower); 12] = [
        (Feature::SamplerAnisotropy, |it| it.max_sampler_anisotropy = 1.0),
        (Feature::MultiViewport, |it| it.max_viewports = 1),
        (Feature::MultiDrawIndirect, |it| it.max_draw_indirect_count = 1),
        (Feature::DualSrcBlend, |it| it.max_fragment_dual_src_attachments = 0),
        (Feature::ShaderClipDistance, |it| it.max_clip_distances = 0),
        (Feature::ShaderCullDistance, |it| {
            it.max_cull_distances = 0;
            it.max_combined_clip_and_cull_distances = it.max_clip_distances;
        }),
        (Feature::LargePoints, |it| {
            it.point_size_range = [1.0; 2];
            it.point_size_granularity = 0.0;
        }),
        (Feature::WideLines, |it| {
            it.line_width_range = [1.0; 2];
            it.line_width_granularity = 0.0;
        }),
        (Feature::ShaderImageGatherExtended, |it| {
            it.min_texel_gather_offset = 0;
            it.max_texel_gather_offset = 0;
        }),
        (Feature::ShaderStorageImageMultisample, |it| it.storage_image_sample_counts = vk::SampleCountFlags::TYPE_1),
        (Feature::FullDrawIndexUint32, |it| it.max_draw_indexed_index_value &= (1 << 24) - 1),
        (Feature::SamplerFilterMinmax, |it| {
            it.filter_minmax_single_component_formats = vk::FALSE;
            it.filter_minmax_image_component_mapping = vk::FALSE;
        }),
    ];
    // A feature that the driver lacks has its limits already.
    let implemented = super::features::implemented();
    let hidden = rows.iter().filter(|(feature, _)| implemented.has(*feature) && !offered.has(*feature));
    hidden.for_each(|(_, lower)| lower(limits));
    // No query shows the limits of a hidden extension, so they are Vulkan's weakest, whatever a file says.
    if !offered.has(Extension::ExtCustomBorderColor) {
        limits.max_custom_border_color_samplers = 32;
    }
    if !offered.has(Extension::ExtExternalMemoryHost) {
        limits.min_imported_host_pointer_alignment = 64 << 10;
    }
    // These bits only repeat a feature.
    let operations = &mut limits.subgroup_supported_operations;
    for (feature, bit) in [
        (Feature::ShaderSubgroupRotate, Operations::ROTATE_KHR),
        (Feature::ShaderSubgroupRotateClustered, Operations::ROTATE_CLUSTERED_KHR),
    ] {
        *operations = if offered.has(feature) { *operations | bit } else { *operations & !bit };
    }
    limits.subgroup_quad_operations_in_all_stages &=
        u32::from(limits.subgroup_supported_operations.contains(Operations::QUAD));
    let texel = limits.min_texel_buffer_offset_alignment;
    limits.storage_texel_buffer_offset_alignment_bytes = limits.storage_texel_buffer_offset_alignment_bytes.min(texel);
    limits.uniform_texel_buffer_offset_alignment_bytes = limits.uniform_texel_buffer_offset_alignment_bytes.min(texel);
}
