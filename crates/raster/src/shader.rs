//! What the rasteriser asks of shaders.
//!
//! A shader is called from any worker, with one batch at a time, and fills the rows that its
//! [`Interface`](crate::Interface) lists. Its results may depend on nothing but the batch and its resources.

use crate::footprint::Footprints;
use crate::{GraphicsStage, MAX_FINDINGS};
use mofette_format::Batch;
use mofette_format::shadow::ShadowMap;
use mofette_shader::{Environment, Program, ShaderFindings};
use std::collections::BTreeMap;

/// What programs keep between calls on one thread.
#[derive(Default)]
pub struct ShaderScratch {
    pub(crate) registers: mofette_shader::Scratch,
    pub(crate) findings: DrawFindings,
    pub(crate) footprints: Footprints,
}

/// What programs found, by the tag of the draw and the stage. Only the lowest tags are kept.
///
/// Fragments of draws that share a batch count as those of the first.
#[derive(Debug, Default)]
pub struct DrawFindings(pub BTreeMap<(u64, GraphicsStage), ShaderFindings>);

impl DrawFindings {
    pub(crate) fn add(&mut self, tag: u64, stage: GraphicsStage, findings: ShaderFindings) {
        // What ends the device has to be heard.
        let is_fatal = findings.exhausted_budget();
        self.0.entry((tag, stage)).or_default().merge(findings);
        if self.0.len() > MAX_FINDINGS && !is_fatal {
            let last = self.0.iter().rev().find(|(_, findings)| !findings.exhausted_budget()).map(|(key, _)| *key);
            last.and_then(|key| self.0.remove(&key));
        }
    }
}

/// A program with the resources that it was bound to.
pub trait Shader: Send + Sync {
    /// Computes outputs from inputs. A fragment shader takes discarded lanes out of the batch's mask.
    ///
    /// # Errors
    /// [`Halt`] makes the renderer drop all remaining work.
    fn run(&self, call: &mut ShaderCall<'_>) -> Result<(), Halt>;

    /// The tags of vertex buffers, if undefined values are followed.
    fn shadows(&self) -> Option<&ShadowMap> {
        None
    }

    /// A fragment program whose registers can serve as the rows, which spares [`Shader::run`] and its copies.
    fn in_registers(&self) -> Option<(&Program, Environment<'_>)> {
        None
    }

    /// Whether its draws leave a [`DrawFootprint`](crate::DrawFootprint).
    fn is_watched(&self) -> bool {
        false
    }
}

/// A shader could not finish.
#[derive(Clone, Copy, Debug)]
pub struct Halt;

/// One batch of vertices or fragments.
pub struct ShaderCall<'a> {
    /// Fragments come in quads of four lanes, row by row. Their lanes outside the mask are helpers.
    pub batch: Batch,
    /// The words from one row to the next: at least the number of lanes, in whole vectors.
    pub stride: usize,
    /// The rows that the interface lists.
    pub inputs: &'a [u32],
    /// The rows to fill.
    pub outputs: &'a mut [u32],
    /// Belongs to the calling thread.
    pub scratch: &'a mut ShaderScratch,
    /// The tag of the draw.
    pub tag: u64,
    pub(crate) invocations: Invocations<'a>,
}

/// What the lanes of a batch stand for.
#[derive(Clone, Copy)]
pub(crate) enum Invocations<'a> {
    Vertices {
        view: u32,
        vertices: &'a [u32],
        instances: &'a [u32],
    },
    Fragments {
        layer: u32,
        sample: u32,
        quads: &'a [u32],
        sample_positions: &'a [[i32; 2]],
        /// Tells apart the draws that share the batch.
        draw_of_quad: &'a dyn Fn(usize) -> u32,
    },
}

impl Invocations<'_> {
    pub fn stage(&self) -> GraphicsStage {
        match self {
            Self::Vertices { .. } => GraphicsStage::Vertex,
            Self::Fragments { .. } => GraphicsStage::Fragment,
        }
    }
}
