//! The places where a fault can strike. Each gives only results that Vulkan allows there.

use super::{Faults, Occasion};
use crate::call::Call;
use crate::handle::{Key, ObjectBase};
use crate::memory::{DeviceMemory, Request, SimulatedGpu};
use crate::report::{Reporter, Result};
use ash::vk;
use mofette_profile::fault::{BudgetChange, Kind};
use mofette_registry::ObjectKind;

/// An injected loss of a device.
pub struct DeviceLoss {
    pub cause: String,
    /// The submit succeeds, and a later call tells of the loss.
    pub is_delayed: bool,
}

impl Faults {
    /// Before memory is taken from a heap.
    pub fn allocation(&self, reporter: &Reporter, gpu: &SimulatedGpu, request: &Request) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let occasion = Occasion { object: Some(request.kind), heap: Some(request.heap), size: Some(request.size) };
        // Changes of budgets do not exclude one another.
        for hit in self.offer(reporter, &[Kind::Budget], occasion) {
            hit.record(reporter, occasion);
            if let Some(change) = hit.fault.budget.filter(|_| !hit.fault.dry_run) {
                change_budgets(gpu, hit.fault.filter.heap, change);
            }
        }
        self.fail(reporter, Kind::DeviceOom, occasion, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
    }

    /// Before an object is made.
    #[inline]
    pub fn new_object(&self, reporter: &Reporter, kind: &'static ObjectKind) -> Result<()> {
        // These come with an instance or a device, which count once.
        if matches!(kind.object_type, vk::ObjectType::PHYSICAL_DEVICE | vk::ObjectType::QUEUE) {
            return Ok(());
        }
        let occasion = Occasion { object: Some(kind), ..Occasion::default() };
        self.fail(reporter, Kind::HostOom, occasion, vk::Result::ERROR_OUT_OF_HOST_MEMORY)
    }

    /// Before the application makes a buffer or an image that needs `size` bytes.
    #[inline]
    pub fn new_resource(&self, reporter: &Reporter, kind: u8, size: u64) -> Result<()> {
        let occasion = Occasion { object: Some(Key::kind_of(kind)), heap: None, size: Some(size) };
        self.fail(reporter, Kind::ResourceOom, occasion, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
    }

    /// Before a buffer or an image that needs `size` bytes is bound to the memory.
    #[inline]
    pub fn binding(&self, call: &Call, resource: &ObjectBase, memory: &DeviceMemory, size: u64) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let heap = call.profile().memory.memory_types[memory.memory_type as usize].heap_index;
        let occasion = Occasion { object: Some(resource.kind()), heap: Some(heap), size: Some(size) };
        self.fail(call, Kind::ResourceOom, occasion, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
    }

    /// Before `size` bytes of memory in that heap are mapped.
    pub fn map(&self, reporter: &Reporter, memory: &DeviceMemory, heap: u32, size: u64) -> Result<()> {
        let occasion = Occasion { object: Some(memory.base.kind()), heap: Some(heap), size: Some(size) };
        self.fail(reporter, Kind::MapFailed, occasion, vk::Result::ERROR_MEMORY_MAP_FAILED)
    }

    /// Before a submit.
    pub fn submit(&self, reporter: &Reporter) -> Option<DeviceLoss> {
        let hit = self.strike(reporter, &[Kind::DeviceLost], Occasion::default())?;
        let cause = format!("{}: {}", reporter.context.command.name, hit.describe());
        Some(DeviceLoss { cause, is_delayed: hit.fault.delayed })
    }

    /// Before a wait that can time out.
    pub fn times_out(&self, reporter: &Reporter) -> bool {
        self.strike(reporter, &[Kind::Timeout], Occasion::default()).is_some()
    }

    /// What an acquire, or the present to one swapchain, is to return in place of success.
    pub fn presentation(&self, reporter: &Reporter) -> Option<vk::Result> {
        let hit =
            self.strike(reporter, &[Kind::OutOfDate, Kind::Suboptimal, Kind::SurfaceLost], Occasion::default())?;
        Some(match hit.fault.kind {
            Kind::OutOfDate => vk::Result::ERROR_OUT_OF_DATE_KHR,
            Kind::Suboptimal => vk::Result::SUBOPTIMAL_KHR,
            _ => vk::Result::ERROR_SURFACE_LOST_KHR,
        })
    }

    #[inline]
    fn fail(&self, reporter: &Reporter, kind: Kind, occasion: Occasion, error: vk::Result) -> Result<()> {
        self.strike(reporter, &[kind], occasion).map_or(Ok(()), |_| Err(error.into()))
    }
}

fn change_budgets(gpu: &SimulatedGpu, only: Option<u32>, change: BudgetChange) {
    for heap in (0..gpu.profile.memory.memory_heap_count).filter(|heap| only.is_none_or(|only| only == *heap)) {
        let capacity = gpu.heaps.capacity(heap);
        let budget = match change {
            BudgetChange::To(share) => share.of(capacity),
            BudgetChange::By(share) => gpu.heaps.budget(heap).saturating_sub(share.of(capacity)),
        };
        gpu.heaps.set_budget(heap, budget);
    }
}
