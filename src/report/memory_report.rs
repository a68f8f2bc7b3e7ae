//! The sinks of a device's memory events: `VK_EXT_device_memory_report` and the trace.

use super::Trace;
use crate::handle::ObjectBase;
use crate::lock::Lock;
use crate::os;
use ash::vk::{self, DeviceMemoryReportEventTypeEXT as EventType};
use mofette_registry::ObjectKind;
use mofette_trace::{Hex, Record};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Clone, Copy)]
pub struct MemoryListener {
    callback: vk::PFN_vkDeviceMemoryReportCallbackEXT,
    user_data: usize,
}

impl MemoryListener {
    /// # Safety
    /// The callback must keep Vulkan's contract for as long as the device lives.
    pub unsafe fn new(info: &vk::DeviceDeviceMemoryReportCreateInfoEXT) -> Self {
        Self { callback: info.pfn_user_callback, user_data: info.p_user_data.expose_provenance() }
    }
}

pub struct ReportedEvent<'a> {
    pub change: EventType,
    pub id: u64,
    pub size: u64,
    pub heap: u32,
    pub kind: &'static ObjectKind,
    /// A failed allocation has none.
    pub owner: Option<&'a ObjectBase>,
}

pub struct MemoryReport {
    listeners: Vec<MemoryListener>,
    trace: Option<Arc<Trace>>,
    trace_number: u32,
    /// Held while an event is delivered, so that a device has one at a time.
    turn: Lock<()>,
    /// The thread that has the turn. A callback must not call Vulkan, but one that does should not hang.
    speaker: AtomicUsize,
}

impl MemoryReport {
    pub fn new(listeners: Vec<MemoryListener>, trace: Option<Arc<Trace>>, trace_number: u32) -> Self {
        Self { listeners, trace, trace_number, turn: Lock::default(), speaker: AtomicUsize::new(0) }
    }

    pub fn emit(&self, event: &ReportedEvent) {
        if self.listeners.is_empty() && self.trace.is_none() {
            return;
        }
        let thread = os::thread_id();
        if self.speaker.load(Ordering::Relaxed) == thread {
            return self.deliver(event);
        }
        let _turn = self.turn.lock();
        self.speaker.store(thread, Ordering::Relaxed);
        os::tsan::acquire(&self.turn);
        self.deliver(event);
        os::tsan::release(&self.turn);
        self.speaker.store(0, Ordering::Relaxed);
    }

    /// The trace comes first, so that it is complete even if a callback ends the process.
    fn deliver(&self, event: &ReportedEvent) {
        if let Some(trace) = &self.trace {
            let is_end = matches!(event.change, EventType::FREE | EventType::UNIMPORT);
            trace.write_with(self.record(event), if is_end { None } else { trace.stack() });
        }
        let data = vk::DeviceMemoryReportCallbackDataEXT {
            ty: event.change,
            memory_object_id: event.id,
            size: event.size,
            object_type: event.kind.object_type,
            object_handle: event.owner.map_or(0, ObjectBase::raw_handle),
            heap_index: event.heap,
            ..Default::default()
        };
        for listener in &self.listeners {
            if let Some(callback) = listener.callback {
                let user_data = std::ptr::with_exposed_provenance_mut(listener.user_data);
                // SAFETY: the contract of `MemoryListener::new`, and the data outlives the call.
                os::as_application(|| unsafe { callback(&data, user_data) });
            }
        }
    }

    fn record(&self, event: &ReportedEvent) -> Record {
        let nobody = || mofette_trace::Object { kind: event.kind.name.into(), handle: Hex(0), name: None };
        let object = event.owner.map_or_else(nobody, |owner| owner.describe().to_trace());
        let ReportedEvent { id, size, heap, .. } = *event;
        let memory = mofette_trace::Memory { device: self.trace_number, id: Hex(id), size, heap, object, stack: None };
        match event.change {
            EventType::ALLOCATE => Record::Allocate(memory),
            EventType::FREE => Record::Free(memory),
            EventType::IMPORT => Record::Import(memory),
            EventType::UNIMPORT => Record::Unimport(memory),
            _ => Record::AllocationFailed(memory),
        }
    }
}
