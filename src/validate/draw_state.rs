//! Rules for the dynamic state at a draw. They run when it has changed.
//!
//! The spec's section "Dynamic State" lets a state stay unset if it cannot affect the result. The table names a method
//! of [`DrawFacts`] for each state, which says when it can.

use super::vertex_input::is_list;
use crate::call::Call;
use crate::execute::commands::draw_rules::DRAWS;
use crate::handle::ObjectBase;
use crate::objects::graphics::table::state_table;
use crate::objects::graphics::{DynamicSet, DynamicState, GraphicsPipeline, GraphicsState, ViewportState};
use crate::objects::pass::Signature;
use crate::record::BoundGraphics;
use ash::vk::{self, BlendFactor, PrimitiveTopology as Topology};
use mofette_registry::Feature;
use std::fmt;

macro_rules! define_unset_rules {
    ($($member:ident: $group:ident in $part:ident {$(
        $state:ident = $vulkan:ident by $command:literal
            sets $fields:tt
            $(needs $feature:ident ($listed_id:literal, $command_id:literal))?
            unset $unset_id:literal when $matters:ident;
    )*})*) => {
        impl DrawFacts<'_> {
            fn depends_on(&self, state: DynamicState) -> bool {
                match state {
                    $($(DynamicState::$state => self.$matters(),)*)*
                }
            }
        }

        /// Reports that a draw lacks the value of a dynamic state.
        #[cold]
        pub fn unset(call: &Call, pipeline: &ObjectBase, state: DynamicState, text: fmt::Arguments) {
            rules! { call, DRAWS, [pipeline];
                $($(report $unset_id if state == DynamicState::$state => "{text}";)*)*
            }
        }
    };
}

state_table!(define_unset_rules);

/// What decides which states affect a draw.
struct DrawFacts<'a> {
    state: &'a GraphicsState,
    attachments: &'a Signature,
    has_depth_bounds: bool,
}

impl DrawFacts<'_> {
    fn always(&self) -> bool {
        true
    }

    fn never(&self) -> bool {
        false
    }

    fn rasterizes(&self) -> bool {
        !self.state.rasterization.discards
    }

    fn biases_depth(&self) -> bool {
        self.rasterizes() && self.state.rasterization.has_depth_bias
    }

    fn draws_lines(&self) -> bool {
        let has_lines = match TopologyClass::of(self.state.assembly.topology) {
            Some(TopologyClass::Lines) => true,
            Some(TopologyClass::Triangles) => self.state.rasterization.polygon_mode == vk::PolygonMode::LINE,
            Some(TopologyClass::Points) | None => false,
        };
        self.rasterizes() && has_lines
    }

    fn stipples_lines(&self) -> bool {
        self.draws_lines() && self.state.rasterization.has_stipple
    }

    fn has_depth(&self) -> bool {
        self.rasterizes() && self.attachments.depth.is_some()
    }

    fn tests_depth(&self) -> bool {
        self.has_depth() && self.state.tests.tests_depth
    }

    fn can_test_depth_bounds(&self) -> bool {
        self.has_depth() && self.has_depth_bounds
    }

    fn tests_depth_bounds(&self) -> bool {
        self.has_depth() && self.state.tests.tests_depth_bounds
    }

    fn has_stencil(&self) -> bool {
        self.rasterizes() && self.attachments.stencil.is_some()
    }

    fn tests_stencil(&self) -> bool {
        self.has_stencil() && self.state.tests.tests_stencil
    }

    /// Only an attachment that is there counts.
    fn blends_with_constants(&self) -> bool {
        let constants = BlendFactor::CONSTANT_COLOR..=BlendFactor::ONE_MINUS_CONSTANT_ALPHA;
        self.rasterizes() && self.state.blend.uses_factor(self.attachments, |factor| constants.contains(&factor))
    }

    fn has_logic_op(&self) -> bool {
        self.rasterizes() && self.state.blend.has_logic_op
    }
}

#[derive(PartialEq, Eq)]
enum TopologyClass {
    Points,
    Lines,
    Triangles,
}

impl TopologyClass {
    /// `None` for a topology that needs a stage which the device lacks.
    fn of(topology: Topology) -> Option<Self> {
        match topology {
            Topology::POINT_LIST => Some(Self::Points),
            Topology::LINE_LIST | Topology::LINE_STRIP => Some(Self::Lines),
            Topology::TRIANGLE_LIST | Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => Some(Self::Triangles),
            _ => None,
        }
    }
}

/// `state` is the pipeline's, with the values that are `bound` put in.
pub fn dynamic(
    call: &Call,
    base: &ObjectBase,
    pipeline: &GraphicsPipeline,
    state: &GraphicsState,
    bound: &BoundGraphics,
    attachments: &Signature,
) {
    let facts = DrawFacts { state, attachments, has_depth_bounds: call.has(Feature::DepthBounds) };
    for missing in (pipeline.dynamic - bound.set).iter().filter(|&missing| facts.depends_on(missing)) {
        let name = missing.to_vulkan();
        let command = missing.command();
        let text = format_args!("{name:?} is dynamic, but {command} has not set it since a pipeline last overwrote it");
        unset(call, base, missing, text);
    }
    let commanded = pipeline.dynamic & bound.set;
    if !commanded.is_empty() {
        assembly(call, base, pipeline, state, commanded);
        if facts.rasterizes() {
            viewports(call, base, state, commanded);
        }
    }
    let overridden = (bound.set_since_binding & pipeline.fixed).iter().next();
    rules! { call, DRAWS, [base];
        report "None-08608" if overridden.is_some()
            => "{} was called after the pipeline was bound, but that state is not dynamic in it",
                overridden.map_or("", DynamicState::command);
    }
}

fn assembly(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, state: &GraphicsState, commanded: DynamicSet) {
    let topology = state.assembly.topology;
    let own = pipeline.state.assembly.topology;
    let restarts = commanded.contains(DynamicState::RestartEnable) && state.assembly.restarts;
    rules! { call, DRAWS, [base];
        report "dynamicPrimitiveTopologyUnrestricted-07500"
            if commanded.contains(DynamicState::Topology) && TopologyClass::of(topology) != TopologyClass::of(own)
            => "the topology was set to {topology:?}, but the pipeline is made for the class of {own:?}";
        report "None-09637" if restarts && is_list(topology) && !call.has(Feature::PrimitiveTopologyListRestart)
            => "primitive restart was turned on for {topology:?}, which needs the feature primitiveTopologyListRestart";
    }
}

fn viewports(call: &Call, base: &ObjectBase, state: &GraphicsState, commanded: DynamicSet) {
    let ViewportState { viewport_count, scissor_count, .. } = state.viewport;
    if commanded.contains(DynamicState::Viewport) {
        each_is_set(call, base, DynamicState::Viewport, &state.viewport.viewports, viewport_count);
    }
    if commanded.contains(DynamicState::Scissor) {
        each_is_set(call, base, DynamicState::Scissor, &state.viewport.scissors, scissor_count);
    }
    let has_both_counts =
        commanded.contains(DynamicState::ViewportWithCount) && commanded.contains(DynamicState::ScissorWithCount);
    rules! { call, DRAWS, [base];
        report "viewportCount-03419" if has_both_counts && viewport_count != scissor_count
            => "{viewport_count} viewports were set, but {scissor_count} scissors";
    }
}

fn each_is_set<T>(call: &Call, base: &ObjectBase, state: DynamicState, values: &[Option<T>], count: usize) {
    let known = values.iter().take_while(|value| value.is_some()).count();
    if known < count {
        let command = state.command();
        unset(
            call,
            base,
            state,
            format_args!("the pipeline takes {count} from {command}, which has not set number {known}"),
        );
    }
}
