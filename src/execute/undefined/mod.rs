//! The checks on undefined values, as far as commands take part in them.
//!
//! Each command is shown to [`follow`] just before it runs. Shaders and the rasteriser move tags by themselves, and
//! what they find comes back through [`report_shader`]. None of this changes a byte.

mod formats;
mod shaders;
mod steering;
mod transfers;

pub use formats::check_declared_format;
pub use shaders::report_shader;

use super::execution::Execution;
use super::{Command, Engine, Provenance};
use crate::call::Call;
use crate::handle::{Labels, ObjectBase};
use crate::memory::{Access, DeviceMemory, Exposure, MemoryBinding, Shadows, ValueOrigin};
use crate::objects::buffer::Buffer;
use crate::objects::image::Image;
use crate::report::Reporter;
use ash::vk;
use mofette_format::Surface;
use mofette_raster::GraphicsStage;
use std::ops::Range;
use std::sync::Arc;

/// An exposure that is judged at the end of its batch, since a later command may overwrite the bytes.
pub struct PendingExposure {
    pub(super) provenance: Provenance,
    pub(super) labels: Labels,
    memory: Arc<DeviceMemory>,
    exposure: Exposure,
}

/// A running command, and what it can change.
struct Follower<'a> {
    call: &'a Call<'a>,
    shadows: &'a Shadows,
    exposures: &'a mut Vec<PendingExposure>,
}

#[inline(never)]
pub(super) fn follow(call: &Call, shadows: &Shadows, execution: &mut Execution, command: &Command) {
    let mut follower = Follower { call, shadows, exposures: &mut execution.exposures };
    match command {
        Command::Dispatch(dispatch) => {
            dispatch.inputs.pipeline().kind.compute_program().into_iter().for_each(|program| shadows.learn(program));
            follower.dispatch(dispatch);
        }
        Command::DrawCommand(draw) => {
            let linked = GraphicsStage::ALL.into_iter().filter_map(|stage| draw.link.programs[stage].as_ref());
            linked.for_each(|linked| shadows.learn(&linked.program));
            follower.draw(draw);
        }
        Command::Present(present) => follower.present(&present.image),
        _ => follower.transfer(command),
    }
}

impl Engine {
    /// Whether anything has to be done about contents that are discarded.
    pub(super) fn notices_discards(&self) -> bool {
        self.poison.is_some() || self.shadows.as_ref().is_some_and(|shadows| shadows.follows_contents())
    }

    /// Only poison writes to them.
    pub(super) fn discard_access(&self) -> Access {
        if self.poison.is_some() { Access::Write } else { Access::Later }
    }

    /// Makes a part of an image undefined. `means` fits after "with".
    pub(super) fn mark_discarded(&self, reporter: &Reporter, image: &Image, part: &Surface, means: &str) {
        // The host may write such an image afterwards, and nothing would show that.
        let Some(shadows) = self.shadows.as_ref().filter(|it| it.follows_contents() && !is_open_to_host(image)) else {
            return;
        };
        shadows.map.fill(part, shadows.tag_of(ValueOrigin::discarded(reporter, &image.base, means)));
    }
}

fn is_mappable(binding: &MemoryBinding) -> bool {
    binding.memory.flags.contains(vk::MemoryPropertyFlags::HOST_VISIBLE)
}

fn is_open_to_host(image: &Image) -> bool {
    image.info.tiling == vk::ImageTiling::LINEAR && image.binding.get().is_some_and(is_mappable)
}

impl Follower<'_> {
    fn expose_buffer(&mut self, buffer: &Buffer, bytes: Range<u64>, writer: String) {
        if let Some(binding) = buffer.binding.get().filter(|binding| is_mappable(binding)) {
            self.expose(&buffer.base, binding, bytes, writer);
        }
    }

    fn expose_image(&mut self, image: &Image, writer: String) {
        if let Some(binding) = image.binding.get().filter(|_| is_open_to_host(image)) {
            self.expose(&image.base, binding, 0..image.layout.size(), writer);
        }
    }

    fn expose(&mut self, resource: &ObjectBase, binding: &MemoryBinding, bytes: Range<u64>, writer: String) {
        self.exposures.push(PendingExposure {
            provenance: Provenance::of(self.call),
            labels: self.call.context.execution.map(|it| it.of_command_buffer.clone()).unwrap_or_default(),
            memory: binding.memory.clone(),
            exposure: Exposure::new(resource, binding, bytes, writer),
        });
    }
}

impl PendingExposure {
    /// `call` stands for the command that wrote the bytes.
    pub(super) fn judge(self, call: &Call) {
        self.memory.expose(call, self.exposure);
    }
}
