//! What follows from a state and the targets, worked out once for all draws that share them.
//!
//! A plan never changes, and keeps its attachments alive. Its scissors lie inside all of them, which is what
//! keeps the tiles from drawing outside.

mod color;
mod depth_stencil;
mod inputs;

pub use color::{ColorWriter, Combine};
pub use depth_stencil::{DepthTest, Tests, changes_stencil};
pub use inputs::Inputs;

use crate::coverage::Coverage;
use crate::primitive::{CENTER, FOUR_SAMPLES, PIXEL};
use crate::{DrawState, FragmentInput, Rect, Targets};
use ash::vk;
use mofette_format::HeldSurface;
use mofette_format::shadow::ShadowMap;
use std::sync::Arc;

pub struct Plan {
    pub state: Arc<DrawState>,
    /// Never empty.
    pub viewports: Vec<Viewport>,
    /// The positions of a pixel's samples on the subpixel grid.
    pub samples: &'static [[i32; 2]],
    /// The first lane of each sample that may be covered.
    pub allowed_samples: Coverage,
    pub area: Rect,
    pub layers: u32,
    pub multiview: bool,
    pub tests: Tests,
    pub order: Order,
    pub inputs: Inputs,
    pub colors: Vec<ColorWriter>,
    /// Whether the fragment shader can make a difference.
    pub shades: bool,
    pub per_sample: bool,
    /// Whether an input depends on which samples are covered.
    pub reads_coverage: bool,
    pub shadows: Option<Arc<ShadowMap>>,
}

/// When the depth and stencil tests happen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Early,
    /// After shading, but what fails before it would fail then too, and is dropped.
    LateWithPreview,
    Late,
}

#[derive(Clone, Copy, Default)]
pub struct Viewport {
    /// From normalised coordinates to the subpixel grid and to depth.
    pub scale: [f32; 3],
    pub offset: [f32; 3],
    /// What depth is clamped to.
    pub depth_range: [f32; 2],
    /// Within the viewport. It takes the place of clipping at the sides, and also cuts wide points and lines.
    pub scissor: Rect,
}

impl Plan {
    /// The area and layers of `targets` must lie inside all of its surfaces.
    pub fn new(state: Arc<DrawState>, targets: &Targets) -> Self {
        let samples: &[_] = if state.multisample.four_samples { &FOUR_SAMPLES } else { &[CENTER] };
        let tests =
            Tests::new(&state.depth_stencil, usable(&targets.depth, samples), usable(&targets.stencil, samples));
        let colors: Vec<_> = (targets.colors.iter().enumerate())
            .filter_map(|(location, surface)| ColorWriter::new(&state, location, usable(surface, samples)?))
            .collect();

        let shader = &state.interface.fragment;
        let removes_samples = shader.discards || shader.sample_mask.is_some() || state.multisample.alpha_to_coverage;
        let replaces_depth = shader.depth.is_some();
        // A shader has to find depth and stencil as they were before its own fragment.
        let may_see_writes = shader.reads_attachments && tests.writes();
        // Vulkan spec, "Fragment Operations": tests follow the shader, unless it asks otherwise. We move them in
        // front wherever nothing can tell.
        let order = match () {
            () if shader.early_tests => Order::Early,
            () if shader.has_side_effects || replaces_depth => Order::Late,
            () if !removes_samples && !may_see_writes => Order::Early,
            () if tests.can_preview() => Order::LateWithPreview,
            () => Order::Late,
        };
        let mut viewports: Vec<_> = (state.viewports.iter().zip(&state.scissors))
            .map(|(viewport, scissor)| Viewport::new(&state, viewport, Rect::from(*scissor).intersect(targets.area)))
            .collect();
        if viewports.is_empty() {
            viewports.push(Viewport::default());
        }
        let reads_coverage = shader.inputs.iter().any(|input| {
            matches!(
                input,
                FragmentInput::SampleMask | FragmentInput::Smooth { location: crate::Location::Centroid, .. }
            )
        });
        let per_sample = samples.len() > 1 && (shader.per_sample || state.multisample.sample_shading);
        let allowed = |sample: usize| Coverage::from(state.multisample.mask >> sample & 1) << (16 * sample);
        Self {
            allowed_samples: (0..samples.len()).map(allowed).sum(),
            inputs: Inputs::new(&shader.inputs, per_sample),
            viewports,
            samples,
            area: targets.area,
            layers: targets.layers,
            multiview: targets.view_mask != 0,
            shades: !colors.is_empty() || shader.has_side_effects || order != Order::Early,
            per_sample,
            reads_coverage,
            shadows: targets.shadows.clone(),
            tests,
            order,
            colors,
            state,
        }
    }

    pub fn smooths_lines(&self) -> bool {
        self.state.rasterization.lines.mode == vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH
    }
}

impl Viewport {
    fn new(state: &DrawState, viewport: &vk::Viewport, scissor: Rect) -> Self {
        let vk::Viewport { x, y, width, height, min_depth, max_depth } = *viewport;
        let low = [x.min(x + width), y.min(y + height)];
        let high = [x.max(x + width), y.max(y + height)];
        // A pixel counts if any of its samples is inside.
        let reach = if state.multisample.four_samples { 0.375 } else { 0.0 };
        let pixels = Rect::from_signed(
            low.map(|edge| (edge - 0.5 - reach).ceil() as i32),
            high.map(|edge| (edge - 0.5 + reach).ceil() as i32),
        );
        // Vulkan spec, "Depth Clamping and Range Adjustment".
        let depth_range = match state.rasterization.depth_clamp {
            true => [min_depth.min(max_depth).max(0.0), min_depth.max(max_depth).min(1.0)],
            false => [0.0, 1.0],
        };
        let grid = PIXEL as f32;
        Self {
            scale: [width / 2.0 * grid, height / 2.0 * grid, max_depth - min_depth],
            offset: [(x + width / 2.0) * grid, (y + height / 2.0) * grid, min_depth],
            depth_range,
            scissor: scissor.intersect(pixels),
        }
    }
}

/// An attachment that does not suit the state is left alone.
fn usable<'a>(attachment: &'a Option<HeldSurface>, samples: &[[i32; 2]]) -> Option<&'a HeldSurface> {
    let surface = attachment.as_ref()?.get();
    attachment.as_ref().filter(|_| surface.samples() as usize == samples.len() && !surface.format().is_compressed())
}
