//! The bytes that the device itself acts on: indirect parameters, indices and presented texels.

use super::Follower;
use super::transfers::slices;
use crate::execute::commands::dispatch::{Dispatch, Groups};
use crate::execute::commands::draw::DrawCommand;
use crate::execute::commands::draw_source::{DrawParameters, DrawSource, IndirectDraws};
use crate::objects::buffer::Buffer;
use crate::objects::image::Image;
use ash::vk;
use std::ops::{ControlFlow, Range};

/// An opaque window ignores alpha, so many programs never write it.
const SHOWN_CHANNELS: usize = 3;

/// `None` outside the buffer.
fn word(buffer: &Buffer, offset: u64) -> Option<u32> {
    let mut bytes = [0; 4];
    buffer.bytes()?.try_read(offset as usize, &mut bytes).then(|| u32::from_le_bytes(bytes))
}

impl Follower<'_> {
    /// Breaks after a report, so that a command gives one.
    fn steers(&self, buffer: &Buffer, bytes: Range<u64>, what: &str) -> ControlFlow<()> {
        let found = self.shadow_of(buffer).and_then(|it| it.first_undefined(bytes.start as usize..bytes.end as usize));
        let Some((found, binding)) = found.zip(buffer.binding.get()) else { return ControlFlow::Continue(()) };
        let usage = format_args!("{what} is an undefined value, at byte {} of {}", found.offset, buffer.base);
        self.shadows.report(self.call, &[&buffer.base, &binding.memory.base], usage, found.origin);
        ControlFlow::Break(())
    }

    /// Whether one of some counts is surely zero, so that nothing is done whatever the other parameters are.
    fn has_zero(&self, buffer: &Buffer, first: u64, counts: u64) -> bool {
        let is_defined = |offset| self.shadow_of(buffer).is_none_or(|it| it.get(offset as usize, 4).is_defined());
        (0..counts).map(|index| first + 4 * index).any(|offset| word(buffer, offset) == Some(0) && is_defined(offset))
    }

    pub(super) fn dispatch(&self, dispatch: &Dispatch) {
        if let Groups::Indirect { buffer, offset } = &dispatch.groups
            && !self.has_zero(buffer, *offset, 3)
        {
            let bytes = *offset..offset + size_of::<vk::DispatchIndirectCommand>() as u64;
            _ = self.steers(buffer, bytes, "a count of workgroups");
        }
    }

    pub(super) fn draw(&self, draw: &DrawCommand) {
        _ = match &draw.source {
            DrawSource::Indirect(indirect) => self.indirect_draws(draw, indirect),
            direct => direct.direct().iter().try_for_each(|parameters| self.indices(draw, parameters)),
        };
    }

    fn indirect_draws(&self, draw: &DrawCommand, indirect: &IndirectDraws) -> ControlFlow<()> {
        let mut count = indirect.count;
        if let Some((counter, offset)) = indirect.counter.as_ref().filter(|_| count > 0) {
            self.steers(counter, *offset..offset + 4, "the count of draws")?;
            count = count.min(word(counter, *offset).unwrap_or(0));
        }
        let buffer = &indirect.buffer;
        let offsets = (0..u64::from(count)).map(|index| indirect.offset + index * u64::from(indirect.stride));
        for offset in offsets.take_while(|&offset| offset < buffer.size).filter(|&it| !self.has_zero(buffer, it, 2)) {
            let size = DrawParameters::size(draw.indices.is_some());
            self.steers(buffer, offset..offset + size, "a parameter of an indirect draw")?;
            let [count, instances, first] = [0, 4, 8].map(|member| word(buffer, offset + member).unwrap_or(0));
            self.indices(draw, &DrawParameters { count, instances, first, vertex_offset: 0, first_instance: 0 })?;
        }
        ControlFlow::Continue(())
    }

    fn indices(&self, draw: &DrawCommand, parameters: &DrawParameters) -> ControlFlow<()> {
        match draw.indices.as_ref().filter(|_| parameters.instances > 0) {
            Some(binding) => self.steers(&binding.source.buffer, binding.bytes_of(parameters), "an index"),
            None => ControlFlow::Continue(()),
        }
    }

    pub(super) fn present(&self, image: &Image) {
        let surface = slices(image, vk::ImageAspectFlags::COLOR, 0, 0..1);
        let found = surface.and_then(|surface| self.shadows.map.first_undefined(&surface, SHOWN_CHANNELS));
        if let Some((([x, y], origin), binding)) = found.zip(image.binding.get()) {
            let usage = format_args!("an undefined value is presented, at pixel ({x}, {y}) of {}", image.base);
            self.shadows.report(self.call, &[&image.base, &binding.memory.base], usage, origin);
        }
    }
}
