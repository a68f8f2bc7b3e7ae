//! The source of mistakes.

use crate::support::Rig;
use crate::support::process::{end_child, fork_and_wait};
use ash::vk::{self, Handle, ObjectType};
use std::cell::{Cell, RefCell};

/// The status of a child that was forked while the driver was at work, and so cannot go on with the frame.
const TORN: i32 = 77;
/// A fork is so many times rarer than a mistake.
const RARITY_OF_FORKS: usize = 60;

/// Makes a call, unless chance drops it, and gives its result.
macro_rules! call {
    ($chaos:ident . $function:ident ( $($argument:expr),* $(,)? )) => {
        $chaos.goes_ahead().then(|| unsafe { $chaos.rig.$function($($argument),*) })
    };
}

/// Creates an object and remembers it. A failure gives a null handle.
macro_rules! create {
    ($chaos:ident . $function:ident ( $info:expr )) => {
        $chaos.remember(call!($chaos.$function(&$info, None)).and_then(Result::ok).unwrap_or_default())
    };
}

pub struct Chaos<'a> {
    pub rig: &'a Rig,
    random: RefCell<fastrand::Rng>,
    /// Mistakes in a thousand chances.
    rate: Cell<u32>,
    calls: Cell<u64>,
    /// Of the children that went on with an inherited device.
    forks: Cell<u64>,
    is_in_child: Cell<bool>,
    /// Every handle so far, destroyed or not.
    handles: RefCell<Vec<(ObjectType, u64)>>,
}

impl<'a> Chaos<'a> {
    pub fn new(rig: &'a Rig, seed: u64) -> Self {
        Self {
            rig,
            random: fastrand::Rng::with_seed(seed).into(),
            rate: 0.into(),
            calls: 0.into(),
            forks: 0.into(),
            is_in_child: false.into(),
            handles: Vec::new().into(),
        }
    }

    pub fn set_rate(&self, rate: u32) {
        self.rate.set(rate);
    }

    pub fn is_calm(&self) -> bool {
        self.rate.get() == 0
    }

    pub fn calls(&self) -> u64 {
        self.calls.get()
    }

    pub fn forks(&self) -> u64 {
        self.forks.get()
    }

    /// A forked child goes on with the frame, and then has to end.
    pub fn is_in_child(&self) -> bool {
        self.is_in_child.get()
    }

    pub fn below(&self, bound: usize) -> usize {
        self.random.borrow_mut().usize(..bound)
    }

    pub fn choose<T: Copy>(&self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn strikes(&self, one_in: usize) -> bool {
        self.below(1000 * one_in) < self.rate.get() as usize
    }

    /// Counts a call, and may fork or destroy some object before it.
    pub fn goes_ahead(&self) -> bool {
        if self.strikes(RARITY_OF_FORKS) && !self.is_in_child() {
            self.fork();
        }
        if self.strikes(4) {
            self.destroy_something();
        }
        let goes = !self.strikes(4);
        self.calls.set(self.calls.get() + u64::from(goes));
        goes
    }

    pub fn remember<H: Handle + Copy>(&self, handle: H) -> H {
        if !handle.is_null() {
            self.handles.borrow_mut().push((H::TYPE, handle.as_raw()));
        }
        handle
    }

    /// The handle, or else another of its type, one of any type, or null.
    pub fn handle<H: Handle + Copy>(&self, right: H) -> H {
        if !self.strikes(2) {
            return right;
        }
        // The loader follows a command buffer's handle itself, so that has to be one, if only a freed one.
        let keeps_type = H::TYPE == ObjectType::COMMAND_BUFFER || self.below(6) > 0;
        let handles = self.handles.borrow();
        let others: Vec<_> =
            handles.iter().filter(|(kind, _)| !keeps_type || *kind == H::TYPE).map(|(_, raw)| *raw).collect();
        match self.below(others.len() + 1) {
            0 if keeps_type => right,
            0 => H::from_raw(0),
            index => H::from_raw(others[index - 1]),
        }
    }

    /// The value, or else one with a word changed. It must hold no pointer and no count of an array.
    pub fn value<T: Copy>(&self, right: T) -> T {
        self.change_from(right, 0)
    }

    /// As [`Self::value`], for the members after `sType` and `pNext`.
    pub fn members<T: Copy + vk::TaggedStructure>(&self, right: T) -> T {
        self.change_from(right, size_of::<vk::BaseInStructure>() / 4)
    }

    fn change_from<T: Copy>(&self, mut value: T, first: usize) -> T {
        let words = size_of::<T>() / 4;
        for _ in (first..words).step_by(3).filter(|_| self.strikes(1)) {
            let index = first + self.below(words - first);
            let word = unsafe { (&raw mut value).cast::<u32>().add(index) };
            let old = unsafe { word.read() };
            let near = [
                old.wrapping_add(1),
                old.wrapping_sub(1),
                old.wrapping_mul(2),
                old / 2,
                old ^ 1 << self.below(32),
                self.below(190) as u32,
            ];
            let far =
                [0, 1, 4, 16384, 65536, i32::MAX as u32, 1 << 31, u32::MAX - 3, u32::MAX, f32::INFINITY.to_bits()];
            let new = if self.below(2) == 0 { self.choose(&near) } else { self.choose(&far) };
            unsafe { word.write(new) };
            // The value comes last, since a word at an odd index may be padding that nothing has written.
            if index.is_multiple_of(2) && index + 1 < words && align_of::<T>() == 8 && new >= u32::MAX - 3 {
                unsafe { word.add(1).write(u32::MAX) };
            }
        }
        value
    }

    /// The slice, or else a shorter one.
    pub fn some<'s, T>(&self, right: &'s [T]) -> &'s [T] {
        if self.strikes(2) { &right[..self.below(right.len() + 1)] } else { right }
    }

    fn fork(&self) {
        let Some(status) = fork_and_wait() else {
            if unsafe { self.rig.create_fence(&Default::default(), None) } == Err(vk::Result::ERROR_DEVICE_LOST) {
                end_child(TORN);
            }
            return self.is_in_child.set(true);
        };
        assert!(status.success() || status.code() == Some(TORN), "the forked child ended with {status}");
        self.forks.set(self.forks.get() + u64::from(status.success()));
    }

    fn destroy_something(&self) {
        let handles = self.handles.borrow();
        // Mostly from the current frame.
        let recent = &handles[handles.len().saturating_sub(self.choose(&[40, 40, usize::MAX]))..];
        let Some(&(kind, raw)) = recent.get(self.below(recent.len() + 1)) else { return };
        macro_rules! destroy {
            ($($kind:ident => $function:ident,)*) => {
                match kind {
                    $(ObjectType::$kind => unsafe { self.rig.$function(Handle::from_raw(raw), None) },)*
                    ObjectType::COMMAND_BUFFER => unsafe {
                        self.rig.free_command_buffers(self.rig.pool, &[Handle::from_raw(raw)])
                    },
                    _ => return,
                }
            };
        }
        destroy! {
            BUFFER => destroy_buffer,
            BUFFER_VIEW => destroy_buffer_view,
            DESCRIPTOR_POOL => destroy_descriptor_pool,
            DESCRIPTOR_SET_LAYOUT => destroy_descriptor_set_layout,
            DEVICE_MEMORY => free_memory,
            EVENT => destroy_event,
            FENCE => destroy_fence,
            FRAMEBUFFER => destroy_framebuffer,
            IMAGE => destroy_image,
            IMAGE_VIEW => destroy_image_view,
            PIPELINE => destroy_pipeline,
            PIPELINE_LAYOUT => destroy_pipeline_layout,
            QUERY_POOL => destroy_query_pool,
            RENDER_PASS => destroy_render_pass,
            SAMPLER => destroy_sampler,
            SEMAPHORE => destroy_semaphore,
            SHADER_MODULE => destroy_shader_module,
        }
        self.calls.set(self.calls.get() + 1);
    }
}
