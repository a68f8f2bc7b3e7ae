//! Scopes and faults for tests in other languages, which reach the driver through the loader.
//!
//! The shared library exports these functions, and `mofette.h` and the plugin for pytest look them up by name. They
//! act on the GPUs and the trace that the environment gives to an instance, whether or not one exists yet.

use crate::api::enter::without_handle;
use crate::device::Machine;
use crate::input::arguments;
use crate::lock::ProcessLock;
use crate::report::{Figures, Meter, Trace};
use mofette_profile::input::Parsed;
use mofette_profile::settings::Settings;
use mofette_trace::{Record, Scope, ScopeKind};
use std::ffi::c_char;
use std::sync::Arc;

/// What a `MofetteScope` holds while it is open.
pub struct OpenScope {
    record: Scope,
    trace: Arc<Trace>,
    meter: Meter,
}

/// A machine to which a test has added faults. Holding it makes later instances share it.
struct Injection {
    machine: Arc<Machine>,
    /// How many faults its settings gave it.
    own_faults: usize,
}

static INJECTIONS: ProcessLock<Vec<Injection>> = ProcessLock::new(Vec::new());

/// Opens a scope, unless there is no trace and so nothing to count.
///
/// # Safety
/// `name` must be null or a C string.
pub unsafe fn begin_scope(name: *const c_char) -> Option<Box<OpenScope>> {
    // SAFETY: the caller's contract.
    let name = unsafe { arguments::text(name) }?.to_string_lossy();
    without_handle(|| open_scope(&name))
}

fn open_scope(name: &str) -> Option<Box<OpenScope>> {
    // `vkCreateInstance` reports a bad setting, and a trace that cannot be written.
    let trace = Trace::new(&Settings::from_environment().ok()?, None).ok()??;
    let record = Scope::new(ScopeKind::Named, name);
    trace.change_scope(Record::ScopeBegin(record.clone()));
    Some(Box::new(OpenScope { record, trace, meter: Meter::start() }))
}

impl OpenScope {
    /// Writes as much of a `MofetteFigures` as fits, since the program may know fewer fields.
    ///
    /// # Safety
    /// `figures` must have room for `size` bytes.
    pub unsafe fn read(&self, figures: *mut u8, size: usize) {
        let current = without_handle(|| self.meter.figures());
        // SAFETY: the caller's contract, and `Figures` has no padding.
        unsafe { figures.copy_from_nonoverlapping((&raw const current).cast(), size.min(size_of::<Figures>())) };
    }
}

impl Drop for OpenScope {
    fn drop(&mut self) {
        without_handle(|| self.trace.change_scope(Record::ScopeEnd(self.record.clone())));
    }
}

/// Adds faults that start counting now. If they are refused, it adds none, and writes the cause as a C string.
///
/// # Safety
/// `faults` must be null or a C string, and `cause` must have room for `size` bytes.
pub unsafe fn inject(faults: *const c_char, cause: *mut c_char, size: usize) -> bool {
    // SAFETY: the caller's contract.
    let faults = unsafe { arguments::text(faults) }.unwrap_or_default().to_string_lossy();
    let Err(refusal) = without_handle(|| try_to_inject(&faults)) else { return true };
    if let Some(room) = size.checked_sub(1) {
        let length = refusal.len().min(room);
        // SAFETY: the caller's contract, and the text and its end take at most `size` bytes.
        unsafe {
            cause.copy_from_nonoverlapping(refusal.as_ptr().cast(), length);
            cause.add(length).write(0);
        }
    }
    false
}

fn try_to_inject(faults: &str) -> Parsed<()> {
    let machine = Machine::shared(&Settings::from_environment()?)?;
    let mut injections = INJECTIONS.lock();
    if !injections.iter().any(|injection| Arc::ptr_eq(&injection.machine, &machine)) {
        injections.push(Injection { machine: machine.clone(), own_faults: machine.faults.count() });
    }
    machine.inject(faults)
}

/// Removes the faults that [`inject`] has added. Those of the settings stay, and go on counting.
pub fn clear_faults() {
    without_handle(|| {
        let injections = std::mem::take(&mut *INJECTIONS.lock());
        for injection in injections.iter().filter(|injection| !injection.machine.generation.is_torn()) {
            injection.machine.faults.keep_first(injection.own_faults);
        }
    });
}
