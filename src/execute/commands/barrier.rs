//! Barriers, of both generations.
//!
//! Outside a render pass, a queue finishes each command before it starts the next, so a barrier has no memory to order.
//! It keeps its scopes all the same, since they say what the application has asked for.

use super::transition::transition;
use super::{SyncScope, pass};
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::{AccessVisitor, Part};
use crate::execute::execution::{Execute, Execution};
use crate::handle::ObjectBase;
use crate::objects::buffer::Buffer;
use crate::objects::image::{Image, Subresources};
use crate::objects::ownership::{Families, Releases, Transfer};
use crate::objects::sync::Signal;
use crate::report::Result;
use ash::vk;
use smallvec::SmallVec;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// What every kind of barrier has.
#[derive(Clone, Copy)]
pub struct Scopes {
    pub source: SyncScope,
    pub target: SyncScope,
    pub families: Families,
    /// The stages are the barrier's own, and not the command's.
    pub has_own_stages: bool,
}

/// The barriers of one command, or of one event in it.
pub struct Barrier {
    pub flags: vk::DependencyFlags,
    /// That of the command buffer.
    pub queue_family: u32,
    /// In the older form the first is the command's own pair of stages, which orders execution alone.
    pub memory: SmallVec<[Scopes; 2]>,
    pub buffers: Vec<BufferBarrier>,
    pub images: Vec<ImageBarrier>,
}

pub struct BufferBarrier {
    pub scopes: Scopes,
    pub buffer: Arc<Buffer>,
    pub bytes: Range<u64>,
}

pub struct ImageBarrier {
    pub scopes: Scopes,
    pub image: Arc<Image>,
    pub range: Subresources,
    pub old_layout: vk::ImageLayout,
    pub new_layout: vk::ImageLayout,
}

impl Barrier {
    pub fn new(flags: vk::DependencyFlags, queue_family: u32) -> Self {
        Self { flags, queue_family, memory: SmallVec::new(), buffers: Vec::new(), images: Vec::new() }
    }

    /// What the command that sets an event and the one that waits for it have to agree on.
    pub fn signal(&self) -> Signal {
        Signal {
            stages: self.scopes().fold(vk::PipelineStageFlags2::NONE, |stages, scopes| stages | scopes.source.stages),
            barriers: [self.memory.len(), self.buffers.len(), self.images.len()].map(|count| count as u32),
        }
    }

    pub fn target_stages(&self) -> vk::PipelineStageFlags2 {
        self.scopes().fold(vk::PipelineStageFlags2::NONE, |stages, scopes| stages | scopes.target.stages)
    }

    fn scopes(&self) -> impl Iterator<Item = &Scopes> {
        let buffers = self.buffers.iter().map(|buffer| &buffer.scopes);
        let images = self.images.iter().map(|image| &image.scopes);
        self.memory.iter().chain(buffers).chain(images)
    }

    /// Does the half of an ownership transfer within the device that a barrier is, if it is one.
    fn hand_over(&self, call: &Call, resource: &ObjectBase, releases: &Releases, transfer: Transfer) {
        let Families { from, to } = transfer.families;
        let is_within_device = (from.max(to) as usize) < call.profile().queue_families.len();
        if from == to || !is_within_device {
            return;
        }
        if from == self.queue_family {
            return releases.release(transfer);
        }
        rules! { call, [], [resource];
            report "vkQueueSubmit-pSubmits-02207|vkQueueSubmit2-commandBuffer-03879"
                if to == self.queue_family && !releases.acquire(&transfer)
                => "family {to} acquires {}, but no barrier on family {from} has released exactly that before",
                   transfer.part;
        }
    }

    fn change_layout(&self, call: &Call, engine: &Engine, barrier: &ImageBarrier) {
        let &ImageBarrier { scopes: Scopes { families, .. }, ref image, ref range, old_layout, new_layout } = barrier;
        let is_exempt = match families.moves() {
            true if Families::is_external(families.from) => true,
            // The transition happens once ("Queue Family Ownership Transfer"), and the releasing half has made it.
            true if families.to == self.queue_family => image.layout_mismatch(range, new_layout).is_none(),
            _ => false,
        };
        let mismatch = image.layout_mismatch(range, old_layout).filter(|_| !is_exempt);
        rules! { call.field("oldLayout"), ["VkImageMemoryBarrier", "VkImageMemoryBarrier2"], [image];
            report "oldLayout-01197" if mismatch.is_some() => "{}", mismatch.unwrap();
        }
        transition(call, engine, image, range, if is_exempt { new_layout } else { old_layout }, new_layout);
        if families.moves() && Families::is_external(families.to) && !Families::is_external(families.from) {
            image.forget_layout(range);
        }
    }
}

impl Execute for Barrier {
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
        // Draws are queued, so inside a pass there is something to wait for.
        pass::flush(call, execution)?;
        let submit = &call.within(execution.submitter);
        for BufferBarrier { scopes, buffer, bytes } in self.buffers.iter().filter(|it| !it.buffer.is_concurrent) {
            self.hand_over(submit, &buffer.base, &buffer.releases, Transfer::of_buffer(scopes.families, bytes));
        }
        for barrier in self.images.iter().filter(|barrier| barrier.has_effect()) {
            let ImageBarrier { scopes, image, range, old_layout, new_layout } = barrier;
            if !image.info.is_concurrent {
                let transfer = Transfer::of_image(scopes.families, range, [*old_layout, *new_layout]);
                self.hand_over(submit, &image.base, &image.releases, transfer);
            }
            self.change_layout(call, engine, barrier);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        50 * (1 + self.buffers.len() + self.images.len()) as u64
    }

    /// A layout transition reads and writes too, but keeps the contents. It shows in [`Barrier::images`].
    fn accesses(&self, _: &mut AccessVisitor) {}
}

impl BufferBarrier {
    pub fn part(&self) -> Part<'_> {
        Part::Buffer { buffer: &self.buffer, bytes: self.bytes.clone() }
    }
}

impl ImageBarrier {
    pub fn part(&self) -> Part<'_> {
        Part::Image { image: &self.image, range: self.range.clone(), texels: None }
    }

    /// Equal layouts and equal families are ignored, whatever they are ("Image Memory Barriers").
    pub fn has_effect(&self) -> bool {
        self.old_layout != self.new_layout || self.scopes.families.moves()
    }
}

impl fmt::Display for Scopes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} before {}", self.source, self.target)?;
        let Families { from, to } = self.families;
        if self.families.moves() { write!(formatter, ", from family {from} to {to}") } else { Ok(()) }
    }
}
