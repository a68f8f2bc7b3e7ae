//! The driver inside a Rust test, with no loader. `foreign` gives tests in other languages a part of the same.

pub mod foreign;
mod history;
mod inventory;
mod records;
mod scope;
mod seats;
mod stack;

use crate::api::enter;
use crate::device::Machine;
use history::{History, Mark};
use mofette_profile::input::Error;
pub use records::{Binding, ImageShape, LiveObject, MemoryEvent, Message, Object, Resource};
pub use scope::Scope;
use seats::Seat;
pub use stack::{Frame, Stack};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use mofette_profile as profile;

/// A simulated GPU that shares its heaps and faults with no other, so that parallel tests do not disturb one another.
///
/// It records every memory event and message of the instances made from its [`entry`](Self::entry), for as long
/// as it lives. `MOFETTE_PROFILE` and `MOFETTE_FAULTS` do not apply to it; the other settings do.
///
/// ```
/// use mofette::ash::vk;
///
/// let gpu = mofette::Gpu::new();
/// unsafe {
///     let instance = gpu.entry().create_instance(&vk::InstanceCreateInfo::default(), None)?;
///     let physical_device = instance.enumerate_physical_devices()?[0];
///     let memory = instance.get_physical_device_memory_properties(physical_device);
///     assert_eq!(memory.memory_heaps[0].size, 8 << 30);
///     instance.destroy_instance(None);
/// }
/// gpu.assert_clean();
/// # Ok::<(), vk::Result>(())
/// ```
pub struct Gpu {
    seat: Seat,
    machine: Arc<Machine>,
    history: Arc<History>,
}

/// Chooses the profile, the faults and the checks of a [`Gpu`].
///
/// ```
/// let gpu = mofette::Gpu::builder()
///     .profile_toml("extends = 'mobile'\nheaps.0.size = '64MiB'")
///     .faults("device-lost:at=3")
///     .build()?;
///
/// let error = mofette::Gpu::builder().profile("mobil").build().unwrap_err();
/// assert_eq!(error.to_string(), r#"unknown profile "mobil"; did you mean "mobile"?"#);
/// # Ok::<(), mofette::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GpuBuilder {
    profile: Option<ProfileSource>,
    faults: Vec<String>,
    checks: Option<String>,
    has_stacks: bool,
}

#[derive(Clone, Debug)]
enum ProfileSource {
    Named(PathBuf),
    Text(String),
}

impl GpuBuilder {
    /// Takes what `MOFETTE_PROFILE` takes: the name of a built-in profile, or the path of a file.
    pub fn profile(self, name_or_path: impl Into<PathBuf>) -> Self {
        Self { profile: Some(ProfileSource::Named(name_or_path.into())), ..self }
    }

    /// Takes the text of a profile file, in place of any earlier choice.
    pub fn profile_toml(self, text: impl Into<String>) -> Self {
        Self { profile: Some(ProfileSource::Text(text.into())), ..self }
    }

    /// Adds faults, written as in `MOFETTE_FAULTS`.
    pub fn faults(mut self, faults: impl Into<String>) -> Self {
        self.faults.push(faults.into());
        self
    }

    /// Takes what `MOFETTE_CHECKS` takes, such as `"strict"`, in place of that setting and of any earlier choice.
    pub fn checks(self, list: impl Into<String>) -> Self {
        Self { checks: Some(list.into()), ..self }
    }

    /// Whether calls are recorded with their stacks, as they are unless this says otherwise.
    pub fn stacks(self, has_stacks: bool) -> Self {
        Self { has_stacks, ..self }
    }

    /// # Errors
    /// If the profile, a fault or a check is refused, or if 256 GPUs exist already.
    pub fn build(self) -> Result<Gpu, Error> {
        enter::without_handle(|| self.assemble())
    }

    fn assemble(self) -> Result<Gpu, Error> {
        let loaded = match &self.profile {
            Some(ProfileSource::Text(text)) => profile::load_text(text),
            Some(ProfileSource::Named(name)) => profile::load(Some(name)),
            None => profile::load(None),
        };
        let history = Arc::new(History::new(self.has_stacks));
        let mut machine = Machine::new(loaded?, Some(history.clone()));
        machine.checks = self.checks.as_deref().map(str::parse).transpose().map_err(Error::new)?;
        let machine = Arc::new(machine);
        let gpu = Gpu { seat: Seat::take(machine.clone())?, machine, history };
        self.faults.iter().try_for_each(|faults| gpu.inject(faults)).map(|()| gpu)
    }
}

impl Gpu {
    /// Makes a GPU with the `discrete` profile and no faults.
    ///
    /// # Panics
    /// If 256 GPUs exist already.
    pub fn new() -> Self {
        Self::builder().build().unwrap_or_else(|error| panic!("{error}"))
    }

    /// Starts from the `discrete` profile and no faults.
    pub fn builder() -> GpuBuilder {
        GpuBuilder { profile: None, faults: Vec::new(), checks: None, has_stacks: true }
    }

    /// The way into Vulkan. Instances may outlive the `Gpu`, but new ones need it alive.
    pub fn entry(&self) -> ash::Entry {
        self.seat.entry()
    }

    /// Adds faults that start counting now, so that a test need not know how many allocations its set-up takes.
    ///
    /// ```
    /// use mofette::ash::vk;
    ///
    /// let gpu = mofette::Gpu::new();
    /// gpu.inject("host-oom:at=1")?;
    /// let refused = unsafe { gpu.entry().create_instance(&Default::default(), None) };
    /// assert_eq!(refused.err(), Some(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
    /// assert_eq!(gpu.faults_injected(), 1);
    /// # Ok::<(), mofette::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a fault is refused. None of them is added then.
    pub fn inject(&self, faults: &str) -> Result<(), Error> {
        self.machine.inject(faults).map_err(Error::new)
    }

    /// Removes all faults. A lost device stays lost, and a changed budget stays changed.
    pub fn clear_faults(&self) {
        self.machine.faults.clear();
    }

    /// How often a fault has struck.
    pub fn faults_injected(&self) -> usize {
        self.history.faults_injected()
    }

    /// Every memory event so far, in order.
    pub fn events(&self) -> Vec<MemoryEvent> {
        self.history.events(Mark::default())
    }

    /// The allocations and imports that have not been freed, oldest first, with the names that their objects have now.
    pub fn live_allocations(&self) -> Vec<MemoryEvent> {
        self.history.live_allocations()
    }

    /// The most bytes that were in use at once, of the allocations and imports that pass the test.
    ///
    /// The test sees the event that begins each, whose object has no name yet.
    pub fn peak_usage(&self, counts: impl FnMut(&MemoryEvent) -> bool) -> u64 {
        history::peak_usage(&self.events(), counts)
    }

    /// Every message so far, in order and with no limit on repeats.
    pub fn messages(&self) -> Vec<Message> {
        self.history.messages(Mark::default())
    }

    /// The messages whose severity is error. Destroying a device gives one for each object that is left.
    pub fn errors(&self) -> Vec<Message> {
        self.messages().into_iter().filter(Message::is_error).collect()
    }

    /// Every buffer and image so far, oldest first.
    pub fn resources(&self) -> Vec<Resource> {
        self.history.resources(Mark::default())
    }

    /// The objects that have not been destroyed, oldest first.
    pub fn live_objects(&self) -> Vec<LiveObject> {
        self.history.live_objects(Mark::default())
    }

    /// Opens a scope, which tells what happens from now on. A trace has it too.
    pub fn scope(&self, name: &str) -> Scope {
        Scope::begin(name, self.history.clone())
    }

    /// Asserts that there was no error and that all memory has been freed.
    ///
    /// # Panics
    /// With a list of the errors and of the live allocations, each with its stack.
    #[track_caller]
    pub fn assert_clean(&self) {
        let errors = self.errors().into_iter().map(|error| {
            let earlier = Some(error.earlier_stack()).filter(|stack| !stack.to_string().is_empty());
            finding(&error, error.stack()) + &earlier.map(|it| finding(&"  the earlier call:", it)).unwrap_or_default()
        });
        let live = self.live_allocations().into_iter();
        let live = live.map(|live| finding(&format_args!("not freed: {live}"), live.stack()));
        let findings = String::from_iter(errors.chain(live));
        assert!(findings.is_empty(), "Mofette found:{findings}");
    }
}

/// An entry in the list of a failed assertion.
fn finding(text: &dyn fmt::Display, stack: Stack) -> String {
    let frames = String::from_iter(stack.to_string().lines().map(|frame| format!("\n      {frame}")));
    format!("\n  {text}{frames}")
}

impl Default for Gpu {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let names = Vec::from_iter(self.machine.gpus.iter().map(|gpu| &gpu.profile.name));
        formatter.debug_tuple("Gpu").field(&names).finish()
    }
}
