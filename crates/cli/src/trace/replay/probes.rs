//! Tells the devices that a program used from those that only a look at OpenGL made.
//!
//! `run` sends OpenGL through Zink, which creates a device for any context, as when wgpu lists its adapters.

use crate::trace::model::Stack;
use rustc_hash::FxHashSet;

/// Parts of the paths of Mesa's OpenGL drivers, up to Mesa 24.1 and since.
const OPENGL_LIBRARIES: [&str; 2] = ["_dri.so", "/libgallium"];

#[derive(Default)]
pub struct Probes {
    is_next_for_opengl: bool,
    /// Zink's devices that have done no work, dead or alive.
    idle: FxHashSet<u32>,
}

impl Probes {
    /// The `create` record of a `VkDevice` has the stack, and the `device_created` that follows has the number.
    pub fn note_creator(&mut self, stack: Option<&Stack>) {
        let is_opengl = |path: &str| OPENGL_LIBRARIES.iter().any(|part| path.contains(part));
        self.is_next_for_opengl = stack.is_some_and(|stack| stack.modules().any(is_opengl));
    }

    pub fn note_device(&mut self, device: u32) {
        if std::mem::take(&mut self.is_next_for_opengl) {
            self.idle.insert(device);
        }
    }

    pub fn note_work(&mut self, device: u32) {
        self.idle.remove(&device);
    }

    pub fn contains(&self, device: u32) -> bool {
        self.idle.contains(&device)
    }

    pub fn count(&self) -> u64 {
        self.idle.len() as u64
    }
}
