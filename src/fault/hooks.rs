//! The places where a fault can strike. Each gives only results that Vulkan allows there.

use super::spec::{BudgetChange, Kind};
use super::{Occasion, strike};
use crate::call::{Call, Result};
use crate::memory::{DeviceMemory, Request};
use crate::queue::ENDLESS;
use crate::registry::ObjectKind;
use crate::report::Message;
use ash::vk;
use std::time::Duration;

/// The messages that come with the loss of a device.
const CAUSES_OF_LOSS: [&str; 4] =
    ["MOFETTE-step-budget", "MOFETTE-draw-too-large", "MOFETTE-endless-wait", "MOFETTE-internal-error"];

/// Before memory is taken from a heap.
pub fn allocation(call: &Call, request: &Request) -> Result<()> {
    let occasion = Occasion { object: Some(request.kind), heap: Some(request.heap), size: Some(request.size) };
    let faults = &call.instance().machine.faults;
    if faults.is_empty() {
        return Ok(());
    }
    // Changes of budgets do not exclude one another.
    for hit in faults.offer(call, &[Kind::Budget], occasion) {
        hit.record(call, occasion);
        if let Some(change) = hit.fault.budget.filter(|_| !hit.fault.dry_run) {
            change_budgets(call, hit.fault.filter.heap, change);
        }
    }
    fail(call, Kind::DeviceOom, occasion, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
}

fn change_budgets(call: &Call, only: Option<u32>, change: BudgetChange) {
    let gpu = &call.device().gpu;
    for heap in (0..gpu.profile.memory.memory_heap_count).filter(|heap| only.is_none_or(|only| only == *heap)) {
        let capacity = gpu.heaps.capacity(heap);
        let budget = match change {
            BudgetChange::To(share) => share.of(capacity),
            BudgetChange::By(share) => gpu.heaps.budget(heap).saturating_sub(share.of(capacity)),
        };
        gpu.heaps.set_budget(heap, budget);
    }
}

/// Before an object is made.
pub fn new_object(call: &Call, kind: &'static ObjectKind) -> Result<()> {
    // These come with an instance or a device, which count once.
    if matches!(kind.object_type, vk::ObjectType::PHYSICAL_DEVICE | vk::ObjectType::QUEUE) {
        return Ok(());
    }
    let occasion = Occasion { object: Some(kind), ..Occasion::default() };
    fail(call, Kind::HostOom, occasion, vk::Result::ERROR_OUT_OF_HOST_MEMORY)
}

/// Before `size` bytes of memory are mapped.
pub fn map(call: &Call, memory: &DeviceMemory, size: u64) -> Result<()> {
    let heap = call.device().gpu.profile.memory.memory_types[memory.memory_type as usize].heap_index;
    let occasion = Occasion { object: Some(memory.base.kind()), heap: Some(heap), size: Some(size) };
    fail(call, Kind::MapFailed, occasion, vk::Result::ERROR_MEMORY_MAP_FAILED)
}

fn fail(call: &Call, kind: Kind, occasion: Occasion, error: vk::Result) -> Result<()> {
    strike(call, &[kind], occasion).map_or(Ok(()), |_| Err(error))
}

/// Before a submit. If the device is lost in it, this gives what the call returns.
pub fn submit(call: &Call) -> Option<Result<()>> {
    let hit = strike(call, &[Kind::DeviceLost], Occasion::default())?;
    let device = call.device();
    device.cause_of_loss.get_or_init(|| format!("{}: {}", call.context.command.name, hit.describe()));
    // What earlier work wrote must not depend on how far it happened to be.
    device.scheduler.finish_runnable_work();
    let _ = device.scheduler.lose();
    Some(if hit.fault.delayed { Ok(()) } else { device.scheduler.check_alive(call) })
}

/// Whether a wait is to time out. Ask only if the application cannot know that its condition holds.
pub fn times_out(call: &Call, timeout: u64) -> bool {
    !call.instance().machine.faults.is_empty()
        && Duration::from_nanos(timeout) < ENDLESS
        && call.device().scheduler.check_alive(call).is_ok()
        && strike(call, &[Kind::Timeout], Occasion::default()).is_some()
}

/// What an acquire, or the present to one swapchain, is to return in place of success.
pub fn presentation(call: &Call) -> Option<vk::Result> {
    let hit = strike(call, &[Kind::OutOfDate, Kind::Suboptimal, Kind::SurfaceLost], Occasion::default())?;
    Some(match hit.fault.kind {
        Kind::OutOfDate => vk::Result::ERROR_OUT_OF_DATE_KHR,
        Kind::Suboptimal => vk::Result::SUBOPTIMAL_KHR,
        _ => vk::Result::ERROR_SURFACE_LOST_KHR,
    })
}

/// Keeps the reason for a loss that was not injected, for `VK_EXT_device_fault`.
pub fn note_message(call: &Call, message: &Message) {
    if let Some(device) = call.optional_device().filter(|_| CAUSES_OF_LOSS.contains(&&*message.finding.id)) {
        device.cause_of_loss.get_or_init(|| format!("{}: {}", message.call, message.text));
    }
}
