//! Some parts of a graphics pipeline: what one structure defines, what a library holds, and their sum.
//!
//! The parts are those of the spec's section "Graphics Pipelines", which also says when a group of state is ignored.

use super::{DynamicSet, DynamicState, GraphicsState, StateGroup};
use crate::objects::descriptor::PipelineLayout;
use crate::objects::pass::{self, Signature};
use crate::objects::shader::Shader;
use ash::vk::GraphicsPipelineLibraryFlagsEXT as Parts;
use mofette_raster::{GraphicsStage, PerStage};
use mofette_shader::Reflection;
use std::sync::Arc;

pub const SHADER_PARTS: Parts =
    Parts::from_raw(Parts::PRE_RASTERIZATION_SHADERS.as_raw() | Parts::FRAGMENT_SHADER.as_raw());

#[derive(Clone, Default)]
pub struct PipelineDescription {
    pub parts: Parts,
    pub shaders: PerStage<Option<Shader>>,
    pub state: GraphicsState,
    /// Those of `state` that were specified and are not ignored.
    pub groups: Vec<StateGroup>,
    pub dynamic: DynamicSet,
    /// Missing if vertex input is the only part.
    pub target: Option<PipelineTarget>,
}

/// What a pipeline draws to.
#[derive(Clone)]
pub struct PipelineTarget {
    pub signature: Arc<Signature>,
    /// Missing for dynamic rendering.
    pub render_pass: Option<Arc<pass::Description>>,
    pub subpass: u32,
}

/// The part of a pipeline that has the stage.
fn part_of(stage: GraphicsStage) -> Parts {
    match stage {
        GraphicsStage::Vertex => Parts::PRE_RASTERIZATION_SHADERS,
        GraphicsStage::Fragment => Parts::FRAGMENT_SHADER,
    }
}

impl PipelineDescription {
    /// Whether it has any of these parts.
    pub fn has(&self, parts: Parts) -> bool {
        self.parts.intersects(parts)
    }

    pub fn specifies(&self, group: StateGroup) -> bool {
        self.groups.contains(&group)
    }

    /// Whether its own value of the state counts.
    pub fn fixes(&self, state: DynamicState) -> bool {
        self.specifies(state.group()) && !self.dynamic.contains(state)
    }

    /// False only once it is certain that no fragment will be made.
    pub fn may_rasterize(&self) -> bool {
        !self.has(Parts::PRE_RASTERIZATION_SHADERS) || self.specifies(StateGroup::Viewport)
    }

    pub fn reflection(&self, stage: GraphicsStage) -> Option<&Reflection> {
        self.shaders[stage].as_ref().map(|shader| shader.program.reflection())
    }

    /// The layout that the shaders of this part were compiled with, if it has any.
    pub fn layout_of(&self, part: Parts) -> Option<&PipelineLayout> {
        let mut shaders = self.shaders.iter().filter(|(stage, _)| part_of(*stage) == part);
        shaders.find_map(|(_, shader)| Some(&*shader.as_ref()?.layout))
    }

    /// Takes over the parts of another description, which has none of the same.
    pub fn add(&mut self, other: &Self) {
        for &group in &other.groups {
            self.state.copy_group(&other.state, group);
            self.groups.push(group);
        }
        for (stage, shader) in other.shaders.iter().filter(|(_, shader)| shader.is_some()) {
            self.shaders[stage].clone_from(shader);
        }
        self.target = match (self.target.take(), &other.target) {
            (Some(ours), Some(theirs)) => {
                // Of dynamic rendering, only the output knows the formats, and only shaders know the views.
                let with_formats = if other.has(Parts::FRAGMENT_OUTPUT_INTERFACE) { theirs } else { &ours };
                let with_views = if other.has(SHADER_PARTS) { theirs } else { &ours };
                Some(with_formats.with_view_mask(with_views.signature.view_mask))
            }
            (ours, theirs) => ours.or_else(|| theirs.clone()),
        };
        self.parts |= other.parts;
        self.dynamic = self.dynamic | other.dynamic;
    }

    /// Forgets what a library specified, not knowing that the whole pipeline would have no use for it.
    pub fn drop_unused(&mut self, target: &PipelineTarget) {
        let unused_parts = match self.may_rasterize() {
            true => Parts::empty(),
            false => Parts::FRAGMENT_SHADER | Parts::FRAGMENT_OUTPUT_INTERFACE,
        };
        let can_test = target.has_depth_or_stencil();
        let is_unused =
            |group: &mut StateGroup| unused_parts.contains(group.part()) || (*group == StateGroup::Tests && !can_test);
        for group in self.groups.extract_if(.., is_unused) {
            self.state.copy_group(&GraphicsState::default(), group);
        }
        for stage in GraphicsStage::ALL.into_iter().filter(|&stage| unused_parts.contains(part_of(stage))) {
            self.shaders[stage] = None;
        }
    }
}

impl PipelineTarget {
    pub fn has_colors(&self) -> bool {
        self.signature.colors.iter().any(Option::is_some)
    }

    pub fn has_depth_or_stencil(&self) -> bool {
        self.signature.depth.is_some() || self.signature.stencil.is_some()
    }

    /// A render pass has its own views.
    fn with_view_mask(&self, view_mask: u32) -> Self {
        let old = &*self.signature;
        if self.render_pass.is_some() || old.view_mask == view_mask {
            return self.clone();
        }
        let signature = Signature { view_mask, colors: old.colors.clone(), inputs: old.inputs.clone(), ..*old };
        Self { signature: Arc::new(signature), ..self.clone() }
    }
}
