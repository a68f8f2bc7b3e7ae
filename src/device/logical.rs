//! `VkDevice`: its parts, and the life of its objects.

use super::{Instance, leaks};
use crate::call::{Call, DeviceTerms};
use crate::execute::{ENDLESS, Engine, HazardWatch, Provenance, Queue, Scheduler};
use crate::handle::{Allocator, Entry, Object, ObjectBase, ObjectTable, Typed, downcast_ref};
use crate::lock::Lock;
use crate::memory::{self, DeviceMemory, Ledger, LedgerOptions, ObjectStore, Shadows, SimulatedGpu};
use crate::objects::buffer::Buffer;
use crate::objects::image::{Sampler, SamplerCounts};
use crate::os::fork::Generation;
use crate::report::{DeviceLog, Journal, MemoryListener, MemoryReport, Reporter, Result, Severity};
use ash::vk;
use mofette_profile::checks::Check;
use mofette_registry::{Capabilities, Feature};
use mofette_trace::Record;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub struct Device {
    pub base: ObjectBase,
    pub instance: Arc<Instance>,
    pub store: ObjectStore,
    pub ledger: Arc<Ledger>,
    pub engine: Arc<Engine>,
    pub scheduler: Arc<Scheduler>,
    pub samplers: SamplerCounts,
    /// By family, and then by index.
    queues: OnceLock<Vec<Vec<vk::Queue>>>,
    holders: AtomicU64,
    generation: Generation,
    /// How gravely a forked child has been told that it has lost the device.
    loss_explained_as: Lock<Option<Severity>>,
}

/// What `vkCreateDevice` asks for.
pub struct DeviceRequest {
    pub gpu: Arc<SimulatedGpu>,
    pub api_version: u32,
    pub enabled: Capabilities,
    /// Each is a family and a count, in the application's order.
    pub queues: Vec<(u32, u32)>,
    pub listeners: Vec<MemoryListener>,
    pub allocator: Option<Allocator>,
}

object!(Device, vk::Device);

impl Object for Device {}

impl Device {
    /// Makes a device with its queues. A failure leaves nothing behind.
    pub fn new(call: &Call, instance: &Arc<Instance>, request: DeviceRequest) -> Result<Arc<Self>> {
        let queues = request.queues.clone();
        let device = instance.create(call, request.allocator, |base| Ok(Self::assemble(base, instance, request)))?;
        device.trace_creation();
        let call = &call.on(device.terms());
        device.add_queues(call, &queues).inspect_err(|_| instance.destroy(call, &*device, None))?;
        Ok(device)
    }

    fn assemble(base: ObjectBase, instance: &Arc<Instance>, request: DeviceRequest) -> Self {
        let DeviceRequest { gpu, api_version, enabled, queues, listeners, allocator } = request;
        let trace = instance.audience().trace.clone();
        let number = trace.as_ref().map_or(0, |trace| trace.next_device_number());
        let faults = instance.machine.faults.clone();
        let checks = instance.settings.checks;
        let table = Arc::new(ObjectTable::new(instance.machine.next_device_tag()));
        let shadows = Shadows::new(checks, &table);
        let options = LedgerOptions {
            reports_addresses: enabled.has(Feature::ReportAddressBinding),
            poison: instance.settings.poison,
            shadows: shadows.clone(),
            // The check on undefined values gives fresh memory a pattern of its own.
            hides_zeros: checks.has(Check::HostWrites) && !checks.has(Check::UndefinedValues),
        };
        let journal = trace.clone().map(|trace| Journal::new(trace, Some(number)));
        let report = MemoryReport::new(listeners, trace, number);
        let ledger = Arc::new(Ledger::new(gpu.clone(), faults.clone(), report, options));
        let mut queue_counts = vec![0; gpu.profile.queue_families.len()];
        for &(family, count) in &queues {
            queue_counts[family as usize] += count;
        }
        let queue_count = queue_counts.iter().sum::<u32>() as usize;
        let terms = DeviceTerms {
            handle: base.raw_handle(),
            api_version,
            enabled,
            profile: gpu.profile.clone(),
            queue_counts,
            checks,
            objects: table.clone(),
            log: DeviceLog {
                number,
                gpu_index: gpu.index,
                cause_of_loss: OnceLock::new(),
                tells_places_apart: !instance.settings.checks.is_empty(),
                journal: journal.clone(),
            },
        };
        let engine = Arc::new(Engine::new(terms, instance.terms.audience.clone(), &instance.settings, shadows));
        let scheduler = Scheduler::new(queue_count, engine.reach.clone(), engine.host.clone());
        engine.remember_for_exit(&scheduler);
        let allocator = allocator.or(instance.store.allocator);
        Self {
            base,
            instance: instance.clone(),
            store: ObjectStore { table, allocator, faults, ledger: Some(ledger.clone()), journal },
            ledger,
            scheduler,
            engine,
            samplers: SamplerCounts::default(),
            queues: OnceLock::new(),
            holders: AtomicU64::new(0),
            generation: Generation::current(),
            loss_explained_as: Lock::default(),
        }
    }

    fn trace_creation(&self) {
        let Some(trace) = &self.instance.audience().trace else { return };
        let DeviceTerms { profile, log, .. } = self.terms();
        trace.write(Record::DeviceCreated {
            device: log.number,
            gpu: profile.name.clone(),
            gpu_index: log.gpu_index,
            heaps: profile.traced_heaps(),
        });
    }

    fn add_queues(self: &Arc<Self>, reporter: &Reporter, wanted: &[(u32, u32)]) -> Result<()> {
        let families = &self.terms().profile.queue_families;
        let mut handles = vec![Vec::new(); families.len()];
        let each = wanted.iter().flat_map(|&(family, count)| std::iter::repeat_n(family, count as usize));
        for (line, family) in each.enumerate() {
            let parent = Entry::new(self.clone());
            let engine = self.engine.clone();
            let flags = families[family as usize].queue_flags;
            let queue = self.create(reporter, None, |base| Ok(Queue { base, parent, engine, family, flags, line }))?;
            handles[family as usize].push(queue.handle());
        }
        self.queues.get_or_init(|| handles);
        Ok(())
    }

    #[inline]
    pub fn terms(&self) -> &DeviceTerms {
        &self.engine.terms
    }

    #[inline]
    pub fn hazards(&self) -> Option<&Arc<HazardWatch>> {
        self.engine.hazards.as_ref()
    }

    pub fn queue(&self, family: u32, index: u32) -> Option<vk::Queue> {
        self.queues.get()?.get(family as usize)?.get(index as usize).copied()
    }

    /// Numbers whatever collects objects; see [`ObjectBase::is_new_to`].
    pub fn next_holder_number(&self) -> u64 {
        self.holders.fetch_add(1, Ordering::Relaxed) + 1
    }

    #[inline]
    pub fn create<T: Typed>(
        &self,
        reporter: &Reporter,
        allocator: Option<Allocator>,
        build: impl FnOnce(ObjectBase) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.store.create(reporter, allocator, build)
    }

    /// Ends one of the device's objects, and gives back the memory that was charged to it. It checks no rule.
    pub fn destroy(&self, reporter: &Reporter, object: &dyn Object, allocator: Option<Allocator>) {
        let base = object.base();
        if base.in_use() {
            self.scheduler.before_destroying_used();
        }
        self.engine.host.iter().for_each(|host| host.release(reporter, object));
        if !self.store.withdraw(base) {
            return;
        }
        object.parts().iter().for_each(|part| self.destroy(reporter, &**part, allocator));
        self.forget(reporter, object);
        self.engine.reach.reclaim(object);
        self.store.release(reporter, base, allocator);
    }

    /// As [`Self::destroy`], for an object that running shaders may reach. It does not wait for them.
    pub fn destroy_ahead_of_work(&self, reporter: &Reporter, object: &dyn Object, allocator: Option<Allocator>) {
        let base = object.base();
        self.engine.host.iter().for_each(|host| host.release(reporter, object));
        let entry = self.store.table.visit(base.key, Entry::clone);
        let Some(entry) = entry.filter(|_| self.store.withdraw(base)) else { return };
        self.forget(reporter, object);
        if let Some(buffer) = entry.typed::<Buffer>().filter(|buffer| buffer.is_addressable()) {
            self.engine.reach.addresses.withdraw(buffer);
        }
        self.scheduler.reclaim_later(entry.object().clone(), Provenance::of(reporter));
        self.store.release(reporter, base, allocator);
    }

    /// Takes an object out of the parts of the device that know of it.
    fn forget(&self, reporter: &Reporter, object: &dyn Object) {
        if let Some(buffer) = downcast_ref::<Buffer>(object) {
            buffer.binding.get().inspect(|binding| binding.memory.prepare_to_free());
        } else if let Some(memory) = downcast_ref::<DeviceMemory>(object) {
            memory.unmap(reporter);
            memory::note_host_is_done_with_memory();
            // The application may unmap its pages next.
            if memory.is_imported_from_host() {
                self.scheduler.finish_runnable_work();
            }
        } else if let Some(sampler) = downcast_ref::<Sampler>(object) {
            self.samplers.remove(sampler);
        }
        object.on_destroy();
    }

    /// Ends all work, names what is left, and ends that.
    pub(super) fn shut_down(&self, call: &Call) {
        let is_inherited = self.lose_if_inherited();
        self.scheduler.shut_down(call);
        self.hazards().inspect(|hazards| hazards.list_excess_barriers(call));
        let alive = self.store.table.all();
        // A child cannot destroy what the other threads of its parent owned.
        if !is_inherited {
            leaks::report(call, &self.store, &alive);
        }
        // The leaks are named before their memory is reported as freed.
        call.context.deliver();
        alive.iter().rev().for_each(|object| self.destroy(call, &**object, None));
        self.instance.audience().report_held_back(call);
        call.context.deliver();
        if let Some(trace) = call.trace() {
            trace.write(Record::DeviceDestroyed { device: self.terms().log.number });
        }
    }

    /// Says whether a fork has left the device without its threads. Its work then stays the parent's.
    #[cold]
    pub fn lose_if_inherited(&self) -> bool {
        let is_inherited = self.generation.is_inherited();
        if is_inherited && self.scheduler.disown() {
            self.engine.disown_workers();
            self.terms().log.cause_of_loss.get_or_init(|| "the process was forked".into());
        }
        is_inherited
    }

    /// True if this is graver than each time before.
    pub fn note_loss_explained(&self, severity: Severity) -> bool {
        let mut gravest = self.loss_explained_as.lock();
        let is_graver = Some(severity) > *gravest;
        *gravest = gravest.max(Some(severity));
        is_graver
    }

    /// Before a call that tells whether work is done without waiting for it.
    ///
    /// Programs free memory when a poll lets them, so their trace repeats only if the answers do.
    pub fn before_poll(&self) {
        if self.instance.settings.trace.is_some() {
            self.scheduler.catch_up();
        }
    }

    /// Before a submit. If an injected fault loses the device in it, this gives what the call returns.
    pub fn injected_loss(&self, reporter: &Reporter) -> Option<Result<()>> {
        let loss = self.store.faults.submit(reporter)?;
        self.terms().log.cause_of_loss.get_or_init(|| loss.cause);
        // What earlier work wrote must not depend on how far it happened to be.
        self.scheduler.finish_runnable_work();
        self.scheduler.lose();
        Some(if loss.is_delayed { Ok(()) } else { self.scheduler.check_alive(reporter) })
    }

    /// Whether a wait is to time out. Ask only if the application cannot know that its condition holds.
    pub fn injected_timeout(&self, reporter: &Reporter, timeout: u64) -> bool {
        !self.store.faults.is_empty()
            && Duration::from_nanos(timeout) < ENDLESS
            && self.scheduler.check_alive(reporter).is_ok()
            && self.store.faults.times_out(reporter)
    }
}
