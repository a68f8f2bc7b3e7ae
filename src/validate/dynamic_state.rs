//! Rules for states that can be dynamic: for listing them in a pipeline, and for their values wherever those are set.

use super::graphics_state::PIPELINE;
use crate::call::Call;
use crate::objects::graphics::table::state_table;
use crate::objects::graphics::{DynamicSet, DynamicState};
use crate::report::{Ensured, Result};
use ash::vk;
use mofette_registry::Feature;

macro_rules! define_feature_rules {
    ($($member:ident: $group:ident in $part:ident {$(
        $state:ident = $vulkan:ident by $command:literal
            sets $fields:tt
            $(needs $feature:ident ($listed_id:literal, $command_id:literal))?
            unset $unset_id:literal when $matters:ident;
    )*})*) => {
        /// For a pipeline that lists the state as dynamic.
        fn listed_feature(call: &Call, state: DynamicState) {
            rules! { call, PIPELINE, [];
                $($($(report $listed_id if state == DynamicState::$state && lacks(call, Feature::$feature)
                    => "{:?} needs the feature {}", state.to_vulkan(), Feature::$feature;)?)*)*
            }
        }

        /// For the command that sets the state.
        #[inline]
        pub fn command_feature(call: &Call, state: DynamicState) {
            match state {
                $($(DynamicState::$state => {$(
                    rules! { call, [$command], [];
                        report $command_id if lacks(call, Feature::$feature)
                            => "the command needs the feature {}", Feature::$feature;
                    }
                )?})*)*
            }
        }
    };
}

state_table!(define_feature_rules);

/// Vulkan 1.3 took in the states of two features, and not the features.
#[inline]
fn lacks(call: &Call, feature: Feature) -> bool {
    let is_promoted = matches!(feature, Feature::ExtendedDynamicState | Feature::ExtendedDynamicState2);
    !(call.has(feature) || is_promoted && call.api_version() >= vk::API_VERSION_1_3)
}

/// Gives the states that a pipeline lists as dynamic.
pub fn listed(call: &Call, states: &[vk::DynamicState]) -> Result<DynamicSet> {
    let call = call.field("pDynamicState");
    let mut all = DynamicSet::default();
    for (index, &given) in states.iter().enumerate() {
        let call = call.element("pDynamicStates", index);
        let state = DynamicState::from_vulkan(given);
        rules! { call, PIPELINE, [];
            refuse "pDynamicStates-04807" if given == vk::DynamicState::VERTEX_INPUT_EXT
                => "{given:?} needs the feature vertexInputDynamicState";
            refuse "pDynamicStates-04800" if given == vk::DynamicState::COLOR_WRITE_ENABLE_EXT
                => "{given:?} needs the feature colorWriteEnable";
            refuse "pDynamicStates-04870" if given == vk::DynamicState::PATCH_CONTROL_POINTS_EXT
                => "{given:?} needs the feature extendedDynamicState2PatchControlPoints";
            refuse "VkPipelineDynamicStateCreateInfo-pDynamicStates-parameter" if state.is_none()
                => "{given:?} belongs to an extension that is not enabled";
            report "VkPipelineDynamicStateCreateInfo-pDynamicStates-01442"
                if state.is_some_and(|state| all.contains(state)) => "{given:?} is listed twice";
        }
        let state = state.ensured()?;
        listed_feature(&call, state);
        all.insert(state);
    }
    rules! { call, PIPELINE, [];
        report "pDynamicStates-04132"
            if all.contains(DynamicState::Viewport) && all.contains(DynamicState::ViewportWithCount)
            => "VIEWPORT and VIEWPORT_WITH_COUNT are both listed, but only one may be";
        report "pDynamicStates-04133"
            if all.contains(DynamicState::Scissor) && all.contains(DynamicState::ScissorWithCount)
            => "SCISSOR and SCISSOR_WITH_COUNT are both listed, but only one may be";
    }
    Ok(all)
}

pub fn viewports<'a>(call: &Call, viewports: impl IntoIterator<Item = &'a vk::Viewport>) {
    let [max_width, max_height] = call.limits().max_viewport_dimensions;
    let [low, high] = call.limits().viewport_bounds_range;
    for (index, &vk::Viewport { x, y, width, height, min_depth, max_depth }) in viewports.into_iter().enumerate() {
        rules! { call.element("pViewports", index), ["VkViewport"], [];
            report "width-01770" if width.is_nan() || width <= 0.0 => "width is {width}, but has to be positive";
            report "width-01771" if width > max_width as f32
                => "width is {width}, but maxViewportDimensions allows {max_width}";
            report "height-01773" if height.is_nan() || height.abs() > max_height as f32
                => "height is {height}, but maxViewportDimensions allows {max_height}";
            report "x-01774" if x.is_nan() || x < low => "x is {x}, but viewportBoundsRange starts at {low}";
            report "x-01232" if x + width > high
                => "x + width is {}, but viewportBoundsRange ends at {high}", x + width;
            report "y-01775" if y.is_nan() || y < low => "y is {y}, but viewportBoundsRange starts at {low}";
            report "y-01776" if y > high => "y is {y}, but viewportBoundsRange ends at {high}";
            report "y-01777" if y + height < low
                => "y + height is {}, but viewportBoundsRange starts at {low}", y + height;
            report "y-01233" if y + height > high
                => "y + height is {}, but viewportBoundsRange ends at {high}", y + height;
            report "minDepth-01234" if !is_depth(min_depth) => "minDepth is {min_depth}, not between 0 and 1";
            report "maxDepth-01235" if !is_depth(max_depth) => "maxDepth is {max_depth}, not between 0 and 1";
        }
    }
}

fn is_depth(value: f32) -> bool {
    (0.0..=1.0).contains(&value)
}

pub fn scissors<'a>(call: &Call, scissors: impl IntoIterator<Item = &'a vk::Rect2D>) {
    for (index, scissor) in scissors.into_iter().enumerate() {
        let vk::Offset2D { x, y } = scissor.offset;
        let vk::Extent2D { width, height } = scissor.extent;
        rules! { call.element("pScissors", index), ["VkPipelineViewportStateCreateInfo"], [];
            report "x-02821 | vkCmdSetScissor-x-00595 | vkCmdSetScissorWithCount-x-03399" if x < 0 || y < 0
                => "the offset is ({x}, {y}), but may not be negative";
            report "offset-02822 | vkCmdSetScissor-offset-00596 | vkCmdSetScissorWithCount-offset-03400"
                if x.checked_add_unsigned(width).is_none()
                => "offset.x is {x} and the width is {width}, whose sum is more than a signed 32-bit integer holds";
            report "offset-02823 | vkCmdSetScissor-offset-00597 | vkCmdSetScissorWithCount-offset-03401"
                if y.checked_add_unsigned(height).is_none()
                => "offset.y is {y} and the height is {height}, whose sum is more than a signed 32-bit integer holds";
        }
    }
}

/// For viewports and scissors alike.
pub fn viewport_range(call: &Call, first: u32, count: usize) -> Result<()> {
    let end = first as usize + count;
    let max = call.limits().max_viewports as usize;
    rules! { call, ["vkCmdSetViewport"], [];
        refuse "firstViewport-01223 | vkCmdSetScissor-firstScissor-00592 | vkCmdSetViewportWithCount-viewportCount-03394
                | vkCmdSetScissorWithCount-scissorCount-03397"
            if end > max => "{count} are set from number {first} on, but maxViewports is {max}";
        report only "firstViewport-01224 | vkCmdSetScissor-firstScissor-00593"
            if first > 0 && !call.has(Feature::MultiViewport)
            => "starting at number {first} needs the feature multiViewport";
        report "viewportCount-01225 | vkCmdSetScissor-scissorCount-00594 | vkCmdSetViewportWithCount-viewportCount-03395
                | vkCmdSetScissorWithCount-scissorCount-03398"
            if count > 1 && !call.has(Feature::MultiViewport)
            => "setting {count} at once needs the feature multiViewport";
    }
    Ok(())
}

pub fn line_width(call: &Call, width: f32) {
    rules! { call, PIPELINE, [];
        report "pDynamicStates-00749 | vkCmdSetLineWidth-lineWidth-00788"
            if width != 1.0 && !call.has(Feature::WideLines)
            => "lineWidth is {width}, but anything other than 1 needs the feature wideLines";
    }
}

pub fn depth_bias_clamp(call: &Call, clamp: f32) {
    rules! { call, PIPELINE, [];
        report "pDynamicStates-00754 | vkCmdSetDepthBias-depthBiasClamp-00790"
            if clamp != 0.0 && !call.has(Feature::DepthBiasClamp)
            => "depthBiasClamp is {clamp}, but anything other than 0 needs the feature depthBiasClamp";
    }
}

pub fn depth_bounds_test(call: &Call, is_enabled: bool) {
    rules! { call, ["VkPipelineDepthStencilStateCreateInfo"], [];
        report "depthBoundsTestEnable-00598 | vkCmdSetDepthBoundsTestEnable-depthBounds-10010"
            if is_enabled && !call.has(Feature::DepthBounds) => "depthBoundsTestEnable needs the feature depthBounds";
    }
}

pub fn depth_bounds(call: &Call, [min, max]: [f32; 2]) {
    rules! { call, PIPELINE, [];
        report "pDynamicStates-02510 | vkCmdSetDepthBounds-minDepthBounds-00600" if !is_depth(min)
            => "minDepthBounds is {min}, not between 0 and 1";
        report "pDynamicStates-02510 | vkCmdSetDepthBounds-maxDepthBounds-00601" if !is_depth(max)
            => "maxDepthBounds is {max}, not between 0 and 1";
    }
}

pub fn stipple_factor(call: &Call, factor: u32) {
    rules! { call, PIPELINE, [];
        report "stippledLineEnable-02767 | vkCmdSetLineStipple-lineStippleFactor-02776" if !(1..=256).contains(&factor)
            => "lineStippleFactor is {factor}, not between 1 and 256";
    }
}

pub fn patch_control_points(call: &Call) {
    rules! { call, ["vkCmdSetPatchControlPointsEXT"], [];
        report "None-09422" if !call.has(Feature::ExtendedDynamicState2PatchControlPoints)
            => "the command needs the feature extendedDynamicState2PatchControlPoints";
    }
}
