//! The Vulkan call in progress: a [`Reporter`], what the application has enabled, and the way to its handles.
//!
//! That is all that a rule needs. A [`Call`] leads to no queue, heap or thread: code that uses one is given it.

mod lookup;
mod terms;

pub use terms::{DeviceTerms, InstanceTerms};

use crate::report::{Context, Reporter};
use mofette_profile::Profile;
use mofette_registry::{Capability, Properties};
use std::ops::Deref;

#[derive(Clone, Copy)]
pub struct Call<'a> {
    reporter: Reporter<'a>,
    instance: Option<&'a InstanceTerms>,
    device: Option<&'a DeviceTerms>,
}

impl<'a> Deref for Call<'a> {
    type Target = Reporter<'a>;

    fn deref(&self) -> &Reporter<'a> {
        &self.reporter
    }
}

impl<'a> Call<'a> {
    #[inline]
    pub fn new(context: &'a Context<'a>, instance: Option<&'a InstanceTerms>, device: Option<&'a DeviceTerms>) -> Self {
        Self { reporter: Reporter::new(context, device.map(|device| &device.log)), instance, device }
    }

    pub fn field(&'a self, name: &'static str) -> Self {
        Self { reporter: self.reporter.field(name), ..*self }
    }

    pub fn index(&'a self, index: usize) -> Self {
        Self { reporter: self.reporter.index(index), ..*self }
    }

    pub fn element(&'a self, name: &'static str, index: usize) -> Self {
        Self { reporter: self.reporter.element(name, index), ..*self }
    }

    pub fn within(&self, scope: &'static str) -> Self {
        Self { reporter: self.reporter.within(scope), ..*self }
    }

    /// For the rest of a call that makes or destroys this device.
    pub fn on(&self, device: &'a DeviceTerms) -> Self {
        Self { reporter: self.reporter.on(&device.log), device: Some(device), ..*self }
    }

    pub fn instance_terms(&self) -> &'a InstanceTerms {
        self.instance.expect("only global commands have no instance")
    }

    /// `None` in the commands of an instance or a physical device.
    pub fn optional_terms(&self) -> Option<&'a DeviceTerms> {
        self.device
    }

    pub fn terms(&self) -> &'a DeviceTerms {
        self.device.expect("only device commands ask what the device has")
    }

    /// Whether the device has the feature or extension enabled.
    pub fn has(&self, capability: impl Capability) -> bool {
        self.terms().enabled.has(capability)
    }

    pub fn api_version(&self) -> u32 {
        self.terms().api_version
    }

    pub fn profile(&self) -> &'a Profile {
        &self.terms().profile
    }

    pub fn limits(&self) -> &'a Properties {
        &self.profile().properties
    }
}
