//! Compiles the stages of one pipeline, and gathers what they use of its layout.
//!
//! It serves every kind of pipeline, and is the only user of a pipeline cache's entries.

use crate::call::Call;
use crate::input::In;
use crate::objects::descriptor::PipelineLayout;
use crate::objects::shader::{Code, Interface, PipelineCache, Shader, digest};
use crate::report::{Ensured, Result};
use crate::validate::{pipeline, shader_layout, shader_module, shader_stage as rules};
use ash::vk::{self, Handle, PipelineCreateFlags2KHR as Flags, PipelineCreationFeedbackFlags as Feedback};
use mofette_parallel::SimdPath;
use mofette_profile::checks::{Check, Checks};
use mofette_registry::Feature;
use mofette_shader::{Options, Program, ShaderChecks};
use smallvec::SmallVec;
use std::sync::Arc;
use std::time::Instant;

pub struct PipelineBuilder<'a> {
    pub is_library: bool,
    layout: vk::PipelineLayout,
    cache: Option<&'a PipelineCache>,
    may_compile: bool,
    simd: SimdPath,
    interface: Interface,
    /// One for each stage so far.
    feedback: SmallVec<[vk::PipelineCreationFeedback; 2]>,
}

impl<'a> PipelineBuilder<'a> {
    pub fn new(layout: vk::PipelineLayout, cache: Option<&'a PipelineCache>, flags: Flags, simd: SimdPath) -> Self {
        let may_compile = !flags.contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
        let is_library = flags.contains(Flags::LIBRARY);
        Self {
            is_library,
            layout,
            cache,
            may_compile,
            simd,
            interface: Interface::default(),
            feedback: SmallVec::new(),
        }
    }

    /// Only what has shaders needs it.
    pub fn layout(&mut self, call: &Call) -> Result<Arc<PipelineLayout>> {
        let layout = self.interface.layout.clone().map_or_else(|| pipeline::layout(call, self.layout), Ok)?;
        Ok(self.interface.layout.insert(layout).clone())
    }

    /// A pipeline that names no layout goes by that of its libraries.
    pub fn inherit_layout(&mut self, library: &Interface) {
        if self.layout.is_null() && self.interface.layout.is_none() {
            self.interface.layout.clone_from(&library.layout);
        }
    }

    /// Checks and compiles the next stage. `PIPELINE_COMPILE_REQUIRED` comes back as an error.
    pub fn stage(&mut self, call: &Call, info: &In<vk::PipelineShaderStageCreateInfo>) -> Result<Shader> {
        let start = Instant::now();
        let stage = rules::stage(call, info)?;
        let object = call.try_get(info.module);
        let inline = info.next();
        rules::module(call, info.module, object.is_some() || (info.module.is_null() && inline.is_some()))?;
        let own_code = inline.filter(|_| object.is_none()).map(|info| shader_module::parse(call, info)).transpose()?;
        let code = object.as_ref().map(|it| &it.code).or(own_code.as_ref()).ensured()?;
        let options = Options {
            stage,
            entry_point: rules::entry_point(call, &code.module, info, stage)?,
            specialization: &rules::specialization(call, &code.module, info.specialization_info())?,
            subgroup_size: rules::subgroup_size(call, info)?,
            robust_buffers: call.has(Feature::RobustBufferAccess),
            robust_images: call.has(Feature::RobustImageAccess) || call.has(Feature::RobustImageAccess2),
            checks: shader_checks(call.terms().checks),
            simd: self.simd,
        };
        let (program, is_hit) = self.program(call, code, &options)?;
        rules::program(call, info, &code.module, program.reflection(), &options);
        let shader = Shader { program, layout: self.layout(call)?, stage, module: code.module.clone() };
        self.include(call, &shader)?;
        self.feedback.push(feedback(start, is_hit));
        Ok(shader)
    }

    /// Checks a shader against the layout, and notes what it uses of that.
    pub fn include(&mut self, call: &Call, Shader { program, stage, module, .. }: &Shader) -> Result<()> {
        let layout = self.layout(call)?;
        shader_layout::whole(call, &layout, *stage, program.reflection());
        for variable in &program.reflection().descriptors {
            if let Some(binding) = shader_layout::variable(call, &layout, *stage, variable) {
                self.interface.add_variable(variable, binding);
            }
        }
        self.interface.add_program(module, program, call.limits().max_push_constants_size);
        Ok(())
    }

    fn program(&self, call: &Call, code: &Code, options: &Options) -> Result<(Arc<Program>, bool)> {
        let Options { stage, entry_point, specialization, subgroup_size, robust_buffers, robust_images, .. } = *options;
        let key = || {
            let plain =
                (code.digest(), stage, entry_point, specialization, subgroup_size, robust_buffers, robust_images);
            // Without checks, the keys are those that stored caches already have.
            if options.checks == ShaderChecks::default() { digest(&plain) } else { digest(&(plain, options.checks)) }
        };
        let entry = self.cache.map(|cache| (cache, key()));
        let is_hit = match entry.and_then(|(cache, key)| cache.find(&key)) {
            Some(Some(program)) => return Ok((program, true)),
            None if !self.may_compile => return Err(vk::Result::PIPELINE_COMPILE_REQUIRED.into()),
            known => known.is_some(),
        };
        let program =
            Arc::new(Program::compile(&code.module, options).map_err(|error| shader_module::reject(call, &error))?);
        if let Some((cache, key)) = entry {
            cache.insert(key, program.clone());
        }
        Ok((program, is_hit))
    }

    /// The feedback on the pipeline, whose creation began at `start`.
    pub fn whole_feedback(&self, start: Instant) -> vk::PipelineCreationFeedback {
        let is_hit = !self.feedback.is_empty()
            && self.feedback.iter().all(|stage| stage.flags.contains(Feedback::APPLICATION_PIPELINE_CACHE_HIT));
        feedback(start, is_hit)
    }

    pub fn stage_feedback(&self) -> &[vk::PipelineCreationFeedback] {
        &self.feedback
    }

    pub fn finish(self) -> Interface {
        self.interface.finish()
    }
}

fn shader_checks(checks: Checks) -> ShaderChecks {
    ShaderChecks {
        races: checks.has(Check::Races),
        undefined_values: checks.has(Check::UndefinedValues),
        undefined_results: checks.has(Check::UndefinedResults),
        nan: checks.has(Check::Nan),
    }
}

fn feedback(start: Instant, is_hit: bool) -> vk::PipelineCreationFeedback {
    let flags = if is_hit { Feedback::VALID | Feedback::APPLICATION_PIPELINE_CACHE_HIT } else { Feedback::VALID };
    vk::PipelineCreationFeedback { flags, duration: start.elapsed().as_nanos() as u64 }
}
