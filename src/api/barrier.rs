//! Barriers and event commands. Both generations become a [`Barrier`].

use crate::call::Call;
use crate::execute::commands::SyncScope;
use crate::execute::commands::barrier::{Barrier, BufferBarrier, ImageBarrier, Scopes};
use crate::execute::commands::event::{SetEvent, WaitEvents};
use crate::input::In;
use crate::objects::ownership::Families;
use crate::objects::sync::{Event, Signal};
use crate::record::Recorder;
use crate::report::Result;
use crate::validate;
use crate::validate::stages::{self, widen, widen_access};
use ash::vk::{self, PipelineStageFlags as Stages};
use mofette_registry::Feature;
use std::sync::Arc;

/// The barriers of a command of the older form, which share its stages.
struct OldBarriers<'a> {
    source: Stages,
    target: Stages,
    flags: vk::DependencyFlags,
    memory: &'a [In<vk::MemoryBarrier<'static>>],
    buffers: &'a [In<vk::BufferMemoryBarrier<'static>>],
    images: &'a [In<vk::ImageMemoryBarrier<'static>>],
}

/// The families of a buffer or image barrier of either form.
macro_rules! families {
    ($barrier:ident) => {
        Families { from: $barrier.src_queue_family_index, to: $barrier.dst_queue_family_index }
    };
}

/// The scopes of a barrier of the newer form.
macro_rules! own_scopes {
    ($barrier:ident, $families:expr) => {
        Scopes {
            source: SyncScope::new($barrier.src_stage_mask, $barrier.src_access_mask),
            target: SyncScope::new($barrier.dst_stage_mask, $barrier.dst_access_mask),
            families: $families,
            has_own_stages: true,
        }
    };
}

impl OldBarriers<'_> {
    fn read(&self, call: &Call, recorder: &mut Recorder) -> Result<Barrier> {
        stages::mask(&call.field("srcStageMask"), widen(self.source), recorder.queue_flags);
        stages::mask(&call.field("dstStageMask"), widen(self.target), recorder.queue_flags);
        let mut barrier = Barrier::new(self.flags, recorder.queue_family);
        barrier.memory.push(self.scopes(vk::AccessFlags::NONE, vk::AccessFlags::NONE, Families::IGNORED));
        for (index, it) in self.memory.iter().enumerate() {
            let scopes = self.scopes(it.src_access_mask, it.dst_access_mask, Families::IGNORED);
            validate::barrier::scopes(&call.element("pMemoryBarriers", index), recorder, &scopes);
            barrier.memory.push(scopes);
        }
        for (index, it) in self.buffers.iter().enumerate() {
            let call = &call.element("pBufferMemoryBarriers", index);
            let scopes = self.scopes(it.src_access_mask, it.dst_access_mask, families!(it));
            barrier.buffers.push(buffer_barrier(call, recorder, scopes, it.buffer, it.offset, it.size)?);
        }
        for (index, it) in self.images.iter().enumerate() {
            let call = &call.element("pImageMemoryBarriers", index);
            let scopes = self.scopes(it.src_access_mask, it.dst_access_mask, families!(it));
            let layouts = [it.old_layout, it.new_layout];
            barrier.images.push(image_barrier(call, recorder, scopes, it.image, layouts, &it.subresource_range)?);
        }
        Ok(barrier)
    }

    fn scopes(&self, before: vk::AccessFlags, after: vk::AccessFlags, families: Families) -> Scopes {
        Scopes {
            source: SyncScope::new(widen(self.source), widen_access(before)),
            target: SyncScope::new(widen(self.target), widen_access(after)),
            families,
            has_own_stages: false,
        }
    }
}

fn read_dependency(call: &Call, recorder: &mut Recorder, info: &In<vk::DependencyInfo>) -> Result<Barrier> {
    validate::barrier::dependency_flags(call, recorder, info.dependency_flags);
    let mut barrier = Barrier::new(info.dependency_flags, recorder.queue_family);
    for (index, it) in info.memory_barriers().iter().enumerate() {
        let call = &call.element("pMemoryBarriers", index).within("VkMemoryBarrier2");
        let scopes = own_scopes!(it, Families::IGNORED);
        validate::barrier::scopes(call, recorder, &scopes);
        barrier.memory.push(scopes);
    }
    for (index, it) in info.buffer_memory_barriers().iter().enumerate() {
        let call = &call.element("pBufferMemoryBarriers", index).within("VkBufferMemoryBarrier2");
        let scopes = own_scopes!(it, families!(it));
        barrier.buffers.push(buffer_barrier(call, recorder, scopes, it.buffer, it.offset, it.size)?);
    }
    for (index, it) in info.image_memory_barriers().iter().enumerate() {
        let call = &call.element("pImageMemoryBarriers", index).within("VkImageMemoryBarrier2");
        let scopes = own_scopes!(it, families!(it));
        let layouts = [it.old_layout, it.new_layout];
        barrier.images.push(image_barrier(call, recorder, scopes, it.image, layouts, &it.subresource_range)?);
    }
    Ok(barrier)
}

fn buffer_barrier(
    call: &Call,
    recorder: &mut Recorder,
    scopes: Scopes,
    buffer: vk::Buffer,
    offset: u64,
    size: u64,
) -> Result<BufferBarrier> {
    let buffer = call.get(buffer)?;
    validate::barrier::scopes(call, recorder, &scopes);
    validate::barrier::buffer(call, &buffer, offset, size, &scopes);
    if !buffer.is_concurrent {
        validate::barrier::ownership(call, recorder, &buffer.base, &scopes);
    }
    recorder.hold(&buffer);
    let bytes = offset..offset.saturating_add(size).min(buffer.size);
    Ok(BufferBarrier { scopes, buffer, bytes })
}

fn image_barrier(
    call: &Call,
    recorder: &mut Recorder,
    scopes: Scopes,
    image: vk::Image,
    layouts @ [old_layout, new_layout]: [vk::ImageLayout; 2],
    range: &vk::ImageSubresourceRange,
) -> Result<ImageBarrier> {
    let image = call.get(image)?;
    validate::barrier::scopes(call, recorder, &scopes);
    let range = validate::image::barrier::range(call, &image, range)?;
    validate::image::barrier::families(call, &image, &scopes);
    if !image.info.is_concurrent {
        validate::barrier::ownership(call, recorder, &image.base, &scopes);
    }
    validate::pass::barrier::image(call, recorder, &image, layouts);
    recorder.hold(&image);
    let barrier = ImageBarrier { scopes, image, range, old_layout, new_layout };
    if barrier.has_effect() {
        validate::image::barrier::layouts(call, &barrier.image, barrier.range.aspects, layouts, &scopes)?;
    }
    Ok(barrier)
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn cmd_pipeline_barrier(
    call: &Call,
    recorder: &mut Recorder,
    source: Stages,
    target: Stages,
    flags: vk::DependencyFlags,
    memory: &[In<vk::MemoryBarrier<'static>>],
    buffers: &[In<vk::BufferMemoryBarrier<'static>>],
    images: &[In<vk::ImageMemoryBarrier<'static>>],
) -> Result<()> {
    validate::barrier::dependency_flags(call, recorder, flags);
    let barrier = OldBarriers { source, target, flags, memory, buffers, images }.read(call, recorder)?;
    recorder.push(call, barrier);
    Ok(())
}

pub fn cmd_pipeline_barrier2(call: &Call, recorder: &mut Recorder, info: &In<vk::DependencyInfo>) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    let barrier = read_dependency(&call.field("pDependencyInfo"), recorder, info)?;
    recorder.push(call, barrier);
    Ok(())
}

pub fn cmd_set_event(call: &Call, recorder: &mut Recorder, event: &Arc<Event>, mask: Stages) -> Result<()> {
    stages::mask(&call.field("stageMask"), widen(mask), recorder.queue_flags);
    let signal = Some(Signal::after(widen(mask)));
    change_event(call, recorder, SetEvent { event: event.clone(), signal, barrier: None })
}

pub fn cmd_set_event2(
    call: &Call,
    recorder: &mut Recorder,
    event: &Arc<Event>,
    info: &In<vk::DependencyInfo>,
) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    let barrier = read_dependency(&call.field("pDependencyInfo"), recorder, info)?;
    let signal = Some(barrier.signal());
    change_event(call, recorder, SetEvent { event: event.clone(), signal, barrier: Some(barrier) })
}

pub fn cmd_reset_event(call: &Call, recorder: &mut Recorder, event: &Arc<Event>, mask: Stages) -> Result<()> {
    reset_event(call, recorder, event, widen(mask))
}

pub fn cmd_reset_event2(
    call: &Call,
    recorder: &mut Recorder,
    event: &Arc<Event>,
    mask: vk::PipelineStageFlags2,
) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    reset_event(call, recorder, event, mask)
}

fn reset_event(call: &Call, recorder: &mut Recorder, event: &Arc<Event>, mask: vk::PipelineStageFlags2) -> Result<()> {
    stages::mask(&call.field("stageMask"), mask, recorder.queue_flags);
    change_event(call, recorder, SetEvent { event: event.clone(), signal: None, barrier: None })
}

fn change_event(call: &Call, recorder: &mut Recorder, command: SetEvent) -> Result<()> {
    recorder.hold(&command.event);
    recorder.push(call, command);
    Ok(())
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn cmd_wait_events(
    call: &Call,
    recorder: &mut Recorder,
    events: &[vk::Event],
    source: Stages,
    target: Stages,
    memory: &[In<vk::MemoryBarrier<'static>>],
    buffers: &[In<vk::BufferMemoryBarrier<'static>>],
    images: &[In<vk::ImageMemoryBarrier<'static>>],
) -> Result<()> {
    validate::pass::barrier::wait(call, recorder, widen(source));
    let flags = vk::DependencyFlags::empty();
    let barrier = OldBarriers { source, target, flags, memory, buffers, images }.read(call, recorder)?;
    let expected = vec![Signal::after(widen(source)); events.len()];
    wait_for_events(call, recorder, events, expected, vec![barrier])
}

pub fn cmd_wait_events2(
    call: &Call,
    recorder: &mut Recorder,
    events: &[vk::Event],
    infos: &[In<vk::DependencyInfo>],
) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    let read = |(index, info)| read_dependency(&call.element("pDependencyInfos", index), recorder, info);
    let barriers = infos.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;
    let expected = barriers.iter().map(Barrier::signal).collect();
    wait_for_events(call, recorder, events, expected, barriers)
}

fn wait_for_events(
    call: &Call,
    recorder: &mut Recorder,
    events: &[vk::Event],
    expected: Vec<Signal>,
    barriers: Vec<Barrier>,
) -> Result<()> {
    let events = events.iter().map(|event| call.get(*event)).collect::<Result<Vec<_>>>()?;
    events.iter().for_each(|event| recorder.hold(event));
    if recorder.state.pass.is_some() {
        // The queue may pause at the wait, and no draw may stay queued meanwhile.
        recorder.push(call, Barrier::new(vk::DependencyFlags::empty(), recorder.queue_family));
    }
    recorder.push(call, WaitEvents { events: events.into_iter().zip(expected).collect(), barriers });
    Ok(())
}
