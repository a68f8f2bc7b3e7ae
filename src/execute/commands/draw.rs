//! A draw command: handed to the rasteriser, and reported on once that has finished.

use super::draw_fetches::{ATTRIBUTE_READ, Fetches, INDEX_READ};
use super::draw_rules as rules;
use super::draw_source::{BoundBytes, DrawParameters, DrawSource, IndexBinding, Vertices};
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::commands::SyncScope;
use crate::execute::execution::{Execute, Execution, UNBOUNDED_COST};
use crate::execute::shaders::{ShaderInputs, ShaderResources};
use crate::memory::Access;
use crate::report::{Error, Result};
use mofette_format::HeldMemory;
use mofette_raster::{
    Bound, Draw, DrawState, GraphicsStage, Indices, Link, LinkedProgram, PerStage, Shader, VertexBuffer,
};
use mofette_registry::Feature;
use mofette_shader::{Environment, Program, Resources};
use std::sync::Arc;

pub struct DrawCommand {
    pub link: Arc<Link>,
    pub inputs: ShaderInputs,
    pub state: Arc<DrawState>,
    pub vertices: Arc<[Vertices]>,
    pub indices: Option<IndexBinding>,
    pub source: DrawSource,
}

/// The shaders of one running command.
struct Shaders {
    link: Arc<Link>,
    resources: ShaderResources,
}

/// The commands that the rasteriser has not finished. The index of each is the tag of its draws.
#[derive(Default)]
pub struct PendingDraws {
    commands: Vec<PendingDraw>,
    /// The memory of the last command's vertices.
    buffers: Option<Arc<[VertexBuffer]>>,
    /// Shaders whose fragment stage the next command may share, and what they were bound to.
    fragment: Option<(Arc<Shaders>, ShaderInputs)>,
}

struct PendingDraw {
    shaders: Arc<Shaders>,
    vertices: Arc<[Vertices]>,
    /// If the command is watched, and has indices or attributes.
    fetches: Option<Box<Fetches>>,
    /// If hazards are looked for, and it draws anything.
    state: Option<Arc<DrawState>>,
}

impl Execute for DrawCommand {
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
        // Each draw is kept until its pass ends.
        call.need_room_to_execute()?;
        let renderer = execution.pass.renderer()?;
        let pending = &mut execution.draws;
        let mut resources = ShaderResources::new(call, engine, &mut execution.visit, self.inputs.clone());
        resources.watch_if_quicker(0);
        let buffers = pending.buffers(call, &resources, &self.vertices)?;
        let has_fetches = resources.are_watched() && (self.indices.is_some() || !self.state.attributes.is_empty());
        let fetches = has_fetches.then(|| Fetches::new(self.state.clone(), buffers.clone(), self.indices.as_ref()));
        let shaders = Arc::new(Shaders { link: self.link.clone(), resources });
        let stages = PerStage::from_fn(|stage| {
            let linked = self.link.programs[stage].as_ref()?;
            Some(match stage {
                GraphicsStage::Vertex => shaders.clone() as Arc<dyn Shader>,
                GraphicsStage::Fragment => pending.fragment(&linked.program, &shaders, &self.inputs),
            })
        });
        let tag = pending.commands.len() as u64;
        let looks_for_races = GraphicsStage::ALL
            .into_iter()
            .any(|stage| self.link.programs[stage].as_ref().is_some_and(|linked| linked.program.looks_for_races()));
        if looks_for_races {
            renderer.serialise();
        }
        let mut vertices = 0u64;
        pending.commands.push(PendingDraw { shaders, vertices: self.vertices.clone(), fetches, state: None });
        pending.buffers = Some(buffers.clone());
        let PendingDraw { fetches, state, .. } = &mut pending.commands[tag as usize];
        let is_watched = execution.watch.is_some();
        self.source.for_each(call, self.indices.is_some(), |index, parameters| {
            let &DrawParameters { count, instances, first, first_instance, .. } = parameters;
            vertices = vertices.saturating_add(u64::from(count) * u64::from(instances));
            rules::vertex_budget(call, vertices).map_err(|_| Error::DEVICE_LOST)?;
            let indices = self.indices.as_ref().map(|binding| self.indices(call, binding, parameters)).transpose()?;
            if let Some((fetches, binding)) = fetches.as_mut().zip(self.indices.as_ref()).filter(|_| instances > 0) {
                fetches.indices.add(binding.bytes_of(parameters));
            }
            if is_watched && count > 0 && instances > 0 {
                state.get_or_insert_with(|| self.state.clone());
            }
            renderer.draw(Draw {
                state: self.state.clone(),
                buffers: buffers.clone(),
                shaders: stages.clone(),
                first: if indices.is_some() { 0 } else { first },
                indices,
                count,
                first_instance,
                instances,
                index,
                tag,
            });
            Ok(())
        })?;
        // The history of its accesses can be large, so it does not wait for the end of the pass.
        if looks_for_races { finish(call, execution) } else { Ok(()) }
    }

    fn cost(&self) -> u64 {
        UNBOUNDED_COST
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        if let DrawSource::Indirect(indirect) = &self.source {
            let reach = indirect.reach(indirect.count, DrawParameters::size(self.indices.is_some()));
            let BoundBytes { buffer, range } = BoundBytes::new(indirect.buffer.clone(), indirect.offset, reach);
            visit(SyncScope::INDIRECT_READ.of_buffer(&buffer, range));
            if let Some((counter, offset)) = &indirect.counter {
                visit(SyncScope::INDIRECT_READ.of_buffer(counter, *offset..offset + size_of::<u32>() as u64));
            }
        }
        if let Some(IndexBinding { source, .. }) = &self.indices {
            visit(INDEX_READ.of_buffer(&source.buffer, source.range.clone()));
        }
        for source in self.vertices.iter().filter_map(|vertices| vertices.source.as_ref()) {
            visit(ATTRIBUTE_READ.of_buffer(&source.buffer, source.range.clone()));
        }
    }

    fn touches(&self, visit: &mut AccessVisitor) {
        if let DrawSource::Indirect(indirect) = &self.source {
            indirect.touches(DrawParameters::size(self.indices.is_some()), visit);
        }
    }
}

impl DrawCommand {
    /// Just those of one draw.
    fn indices(&self, call: &Call, binding: &IndexBinding, draw: &DrawParameters) -> Result<Indices> {
        if matches!(self.source, DrawSource::Indirect(_)) {
            rules::index_range(call, binding, draw);
        }
        let buffer = &binding.source.buffer;
        let read = binding.bytes_of(draw);
        buffer.access(call, read.clone(), Access::Read)?;
        Ok(Indices { memory: buffer.hold(read)?, bytes: binding.bytes, vertex_offset: draw.vertex_offset })
    }
}

impl PendingDraws {
    fn buffers(
        &self,
        call: &Call,
        resources: &ShaderResources,
        vertices: &Arc<[Vertices]>,
    ) -> Result<Arc<[VertexBuffer]>> {
        if let (Some(last), Some(buffers)) = (self.commands.last(), &self.buffers)
            && Arc::ptr_eq(&last.vertices, vertices)
            && last.shaders.resources.are_watched() == resources.are_watched()
        {
            return Ok(buffers.clone());
        }
        let buffer = |Vertices { source, stride }: &Vertices| {
            let memory = match source {
                Some(BoundBytes { buffer, range }) => {
                    resources.offer(call, buffer, range.clone(), Access::MayRead)?;
                    buffer.hold(range.clone())?
                }
                None => HeldMemory::EMPTY,
            };
            Ok(VertexBuffer { memory, stride: *stride })
        };
        vertices.iter().map(buffer).collect()
    }

    /// Small draws fill batches together, unless a message would then name the wrong one too often.
    fn fragment(&mut self, program: &Program, shaders: &Arc<Shaders>, inputs: &ShaderInputs) -> Arc<Shaders> {
        let reflection = program.reflection();
        let has_footprint = shaders.resources.are_watched() && program.reaches_resources();
        if reflection.push_constants.is_some() || reflection.has_side_effects || has_footprint {
            return shaders.clone();
        }
        match &self.fragment {
            Some((shared, known)) if known.shares_sets_with(inputs) => shared.clone(),
            _ => self.fragment.insert((shaders.clone(), inputs.clone())).0.clone(),
        }
    }
}

impl Bound for Shaders {
    fn program(&self, stage: GraphicsStage) -> Option<&LinkedProgram> {
        self.link.programs[stage].as_ref()
    }

    fn environment(&self) -> Environment<'_> {
        self.resources.environment()
    }
}

/// Lets the rasteriser finish, and reports what it found under the name of each draw.
pub fn finish(call: &Call, execution: &mut Execution) -> Result<()> {
    let renderer = execution.pass.renderer()?;
    renderer.flush();
    if execution.draws.commands.is_empty() {
        return Ok(());
    }
    let faults = renderer.take_findings();
    let mut findings = renderer.take_shader_findings().0;
    let is_robust = call.has(Feature::RobustBufferAccess);
    let mut faults = faults.iter().filter(|_| !is_robust).peekable();
    let mut outcome = Ok(());
    for (tag, PendingDraw { shaders, vertices, fetches, state }) in
        (0..).zip(std::mem::take(&mut execution.draws).commands)
    {
        let mut footprints = PerStage::default();
        if shaders.resources.are_watched() {
            let mut footprint = execution.pass.renderer()?.take_footprint(tag);
            if let Some(fetches) = fetches {
                shaders.resources.as_own_command(call, |call| {
                    fetches.visit(&mut footprint, &vertices, &mut |it| shaders.resources.touched(call, execution, it));
                });
            }
            footprints = footprint.stages;
        }
        while let Some(finding) = faults.next_if(|finding| finding.tag == tag) {
            if let Some(source) = &vertices[finding.fault.binding as usize].source {
                shaders.resources.as_own_command(call, |call| rules::fetch(call, &source.buffer, &finding.fault));
            }
        }
        let stages = GraphicsStage::ALL.into_iter().filter_map(|stage| {
            let mut found = findings.remove(&(tag, stage));
            if let Some(footprint) = footprints[stage].take() {
                found.get_or_insert_default().footprint = Some(footprint);
            }
            Some((stage.into(), found?))
        });
        outcome = outcome.and(shaders.resources.finish(call, execution, stages));
        if let Some((watch, state)) = execution.watch.as_mut().zip(state) {
            shaders.resources.as_own_command(call, |call| watch.end_draw(call, &state));
        }
    }
    outcome
}
