//! Leaks a fence from an inlined method, through an iterator.

use std::ffi::c_void;

#[repr(C)]
struct FenceCreateInfo {
    structure_type: u32,
    next: usize,
    flags: u32,
}

const INFO: FenceCreateInfo = FenceCreateInfo { structure_type: 8, next: 0, flags: 0 };

unsafe extern "C" {
    fn open_device() -> *mut c_void;
    fn close_device(device: *mut c_void);
    fn vkCreateFence(device: *mut c_void, info: &FenceCreateInfo, allocator: usize, fence: &mut u64) -> i32;
}

struct Device(*mut c_void);

impl Device {
    #[inline(always)]
    fn make_fence(&self) -> u64 {
        let mut fence = 0;
        unsafe { vkCreateFence(self.0, &INFO, 0, &mut fence) }; // create
        fence
    }
}

#[inline(never)]
fn load_level(device: &Device) -> bool {
    [device].into_iter().map(Device::make_fence).all(|fence| fence != 0) // make
}

fn main() {
    let device = Device(unsafe { open_device() });
    let is_loaded = load_level(&device); // load
    unsafe { close_device(device.0) };
    assert!(is_loaded);
}
