//! `VkInstance`: its settings, its audience, and the life of its objects.

use super::{Device, Machine, leaks};
use crate::call::{Call, InstanceTerms};
use crate::handle::{
    Allocator, Entry, Key, Object, ObjectBase, ObjectTable, Typed, dispatchable, downcast, downcast_ref,
};
use crate::memory::ObjectStore;
use crate::objects::physical_device::PhysicalDevice;
use crate::os::fork::Generation;
use crate::report::{Audience, Finding, Journal, Reporter, Result};
use ash::vk;
use mofette_profile::settings::Settings;
use mofette_registry::Capabilities;
use std::sync::Arc;

/// The device bits in the keys of an instance and its objects.
const INSTANCE_TAG: u8 = 0;

pub struct Instance {
    pub base: ObjectBase,
    pub machine: Arc<Machine>,
    pub settings: Settings,
    pub terms: InstanceTerms,
    pub store: ObjectStore,
    pub generation: Generation,
}

/// What `vkCreateInstance` asks for.
pub struct InstanceRequest {
    pub api_version: u32,
    pub enabled: Capabilities,
    pub settings: Settings,
    pub audience: Arc<Audience>,
    pub allocator: Option<Allocator>,
}

object!(Instance, vk::Instance);

impl Object for Instance {}

impl Instance {
    /// Makes an instance with its physical devices. A failure leaves nothing behind.
    pub fn new(call: &Call, machine: Arc<Machine>, request: InstanceRequest) -> Result<Arc<Self>> {
        let InstanceRequest { api_version, enabled, mut settings, audience, allocator } = request;
        settings.checks = machine.checks.unwrap_or(settings.checks);
        if machine.generation.is_torn() {
            let text = format_args!("this mofette::Gpu was at work when the process was forked; make a new one");
            call.report(Finding::failure("MOFETTE-device-inherited"), &[], text);
            return Err(vk::Result::ERROR_INITIALIZATION_FAILED.into());
        }
        if !settings.checks.is_empty() {
            // These checks tell places apart by their stacks. Only a driver that is linked in has a history.
            mofette_stacks::prepare(machine.history.is_none());
        }
        let base = ObjectBase::new(Key::new(Self::KIND, INSTANCE_TAG, 0, 0), allocator, None, None)?;
        let table = Arc::new(ObjectTable::new(INSTANCE_TAG));
        let journal = audience.trace.clone().map(|trace| Journal::new(trace, None));
        let terms = InstanceTerms { handle: base.raw_handle(), api_version, enabled, objects: table.clone(), audience };
        let store = ObjectStore { table, allocator, faults: machine.faults.clone(), ledger: None, journal };
        let instance = Arc::new(Self { base, machine, settings, terms, store, generation: Generation::current() });
        // It is in no table, so it gets its handle here.
        dispatchable::publish(Entry::new(instance.clone()));
        instance.add_physical_devices(call).inspect_err(|_| instance.tear_down(call, None))?;
        Ok(instance)
    }

    fn add_physical_devices(self: &Arc<Self>, reporter: &Reporter) -> Result<()> {
        self.store.faults.new_object(reporter, self.base.kind())?;
        for gpu in &self.machine.gpus {
            let parent = Entry::new(self.clone());
            self.create(reporter, None, |base| Ok(PhysicalDevice { base, parent, gpu: gpu.clone() }))?;
            let text = format_args!("Mofette {} simulates {:?}", env!("CARGO_PKG_VERSION"), gpu.profile.name);
            reporter.report(Finding::info("MOFETTE-instance-created"), &[], text);
        }
        Ok(())
    }

    pub fn audience(&self) -> &Audience {
        &self.terms.audience
    }

    pub fn physical_devices(&self) -> impl Iterator<Item = Arc<PhysicalDevice>> {
        self.store.table.all().into_iter().filter_map(downcast)
    }

    pub fn create<T: Typed>(
        &self,
        reporter: &Reporter,
        allocator: Option<Allocator>,
        build: impl FnOnce(ObjectBase) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.store.create(reporter, allocator, build)
    }

    /// Ends one of the instance's objects. It checks no rule.
    pub fn destroy(&self, call: &Call, object: &dyn Object, allocator: Option<Allocator>) {
        let base = object.base();
        if !self.store.withdraw(base) {
            return;
        }
        self.audience().remove_listener(base.key);
        if let Some(device) = downcast_ref::<Device>(object) {
            device.shut_down(&call.on(device.terms()));
        }
        self.store.release(call, base, allocator);
    }

    /// Names what is left, and ends it with the instance.
    pub fn shut_down(&self, call: &Call, allocator: Option<Allocator>) {
        if !self.generation.is_inherited() {
            leaks::report(call, &self.store, &self.store.table.all());
        }
        self.audience().report_held_back(call);
        call.context.deliver();
        self.tear_down(call, allocator);
    }

    fn tear_down(&self, call: &Call, allocator: Option<Allocator>) {
        if !self.base.mark_destroyed() {
            return;
        }
        let alive = self.store.table.all();
        // Devices go first, while callbacks are left to hear of their leaks.
        let devices = alive.iter().filter(|object| object.base().key.kind_bits() == Device::KIND);
        devices.chain(alive.iter().rev()).for_each(|object| self.destroy(call, &**object, None));
        dispatchable::release(self.base.raw_handle());
        self.store.release(call, &self.base, allocator);
    }
}
