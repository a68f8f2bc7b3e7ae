//! Logical devices.

use crate::call::Call;
use crate::instance::Instance;
use crate::machine::SimulatedGpu;
use crate::memory::{AddressSpace, Ledger};
use crate::object::{Allocator, Dispatchable, Object, ObjectBase, ObjectTable};
use crate::queue::{QueueSlot, Scheduler};
use crate::registry::Capabilities;
use crate::validate;
use ash::vk;
use mofette_parallel::Pool;
use mofette_trace::Record;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

pub struct Device {
    pub base: ObjectBase,
    pub instance: Arc<Instance>,
    pub gpu: Arc<SimulatedGpu>,
    pub objects: ObjectTable,
    pub allocator: Option<Allocator>,
    /// The lower of the application's and the GPU's.
    pub api_version: u32,
    /// With the instance's extensions.
    pub enabled: Capabilities,
    pub trace_number: u32,
    pub ledger: Ledger,
    pub addresses: Arc<AddressSpace>,
    pub samplers: crate::image::SamplerCounts,
    pub queues: Vec<QueueSlot>,
    pub scheduler: Scheduler,
    pub pool: Arc<Pool>,
    pub renderers: crate::pass::Renderers,
    pub holders: AtomicU64,
    pub cause_of_loss: OnceLock<String>,
}

object!(Device, vk::Device);

impl Device {
    /// Numbers whatever collects objects; see [`ObjectBase::is_new_to`].
    pub fn next_holder_number(&self) -> u64 {
        self.holders.fetch_add(1, Ordering::Relaxed) + 1
    }
}

impl Dispatchable for Device {
    fn family(this: &Arc<Self>) -> (&Arc<Instance>, Option<&Arc<Device>>) {
        (&this.instance, Some(this))
    }
}

impl Object for Device {
    fn on_destroy(&self, call: &Call) {
        self.scheduler.shut_down(call);
        let alive = self.objects.all();
        alive.iter().for_each(|object| validate::lifetime::leak(call, &**object));
        // The leaks are named before their memory is reported as freed.
        call.context.deliver();
        alive.iter().rev().for_each(|object| call.destroy(&**object, None));
        self.instance.reporter.report_held_back(call);
        call.context.deliver();
        if let Some(trace) = &self.instance.reporter.trace {
            trace.write(&Record::DeviceDestroyed { device: self.trace_number });
        }
    }
}
