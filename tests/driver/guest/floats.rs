//! The application's float mode and traps change nothing, and the driver changes neither.

use crate::support::process::{float_state, in_hostile_float_mode};
use crate::support::{Rig, isolated, shader, viewport};
use ash::vk;
use std::ffi::c_void;
use std::sync::Mutex;

/// Inexact, denormal, infinite and invalid results, once for the compiler and once for the executor.
const ARITHMETIC: &str = "
    for (int at = 0; at < 2; at++) {
        float one = at == 0 ? 1.0 : uintBitsToFloat(results[15]);
        float zero = one - 1, tiny = one * 1e-30;
        results[4 * at] = floatBitsToUint(one / 3);
        results[4 * at + 1] = floatBitsToUint(tiny * 1e-10);
        results[4 * at + 2] = floatBitsToUint(one / zero);
        results[4 * at + 3] = uint(isnan(zero / zero));
    }
    float one = 1, three = 3, zero = 0, tiny = 1e-30;
    results[8] = floatBitsToUint(one / three);
    results[9] = floatBitsToUint(tiny * 1e-10);
    results[10] = floatBitsToUint(one / zero);";

#[test]
fn shaders_give_the_standard_bits() {
    // A trap ends the process.
    isolated(&[], || {
        let results = in_hostile_float_mode(|| {
            let rig = Rig::new();
            let results = rig.buffer_of(&[1f32; 16]);
            rig.compute(&shader("", ARITHMETIC), &[&results], 1);
            results.read::<u32>()
        });
        let right = [(1f32 / 3.0).to_bits(), (1e-30f32 * 1e-10).to_bits(), f32::INFINITY.to_bits(), 1];
        assert_eq!(results[..11], right.repeat(3)[..11]);
    });
}

#[test]
fn draws_and_rules_neither_trap_nor_change() {
    isolated(&[], || {
        let rig = Rig::new();
        let picture = || {
            let pipeline = rig.graphics(|it| {
                it.fragment = "layout(location = 0) out vec4 color; void main() { color = 0.7 / gl_FragCoord; }".into();
                it.viewports[0] = vk::Viewport { x: 0.1, max_depth: 0.3, ..viewport() };
            });
            rig.render(pipeline, |commands| unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) })
        };
        assert_eq!(in_hostile_float_mode(picture), picture());
        let bare = Rig::bare();
        bare.expect("vkCmdSetLineWidth-lineWidth-00788", || {
            in_hostile_float_mode(|| unsafe { bare.cmd_set_line_width(bare.begin(), f32::NAN) })
        });
    });
}

#[test]
fn no_flag_of_an_exception_is_left_behind() {
    let rig = Rig::new();
    let results = rig.buffer_of(&[1f32; 16]);
    let before = float_state();
    rig.compute(&shader("", ARITHMETIC), &[&results], 1);
    assert_eq!(float_state(), before);
}

static STATES_IN_CALLBACKS: Mutex<Vec<u64>> = Mutex::new(Vec::new());

fn note_state() {
    STATES_IN_CALLBACKS.lock().unwrap().push(float_state());
}

unsafe extern "system" fn allocate(_: *mut c_void, size: usize, _: usize, _: vk::SystemAllocationScope) -> *mut c_void {
    note_state();
    unsafe { libc::malloc(size) }
}

unsafe extern "system" fn reallocate(
    _: *mut c_void,
    block: *mut c_void,
    size: usize,
    _: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    unsafe { libc::realloc(block, size) }
}

unsafe extern "system" fn free(_: *mut c_void, block: *mut c_void) {
    note_state();
    unsafe { libc::free(block) }
}

unsafe extern "system" fn hear(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    _: *const vk::DebugUtilsMessengerCallbackDataEXT,
    _: *mut c_void,
) -> vk::Bool32 {
    note_state();
    vk::FALSE
}

#[test]
fn callbacks_run_in_the_applications_mode() {
    isolated(&[], || {
        let rig = Rig::new();
        let debug = ash::ext::debug_utils::Instance::new(&rig.entry, &rig.instance);
        let info = rig.heard.messenger_info().pfn_user_callback(Some(hear));
        let messenger = unsafe { debug.create_debug_utils_messenger(&info, None) }.unwrap();
        let allocator = vk::AllocationCallbacks::default()
            .pfn_allocation(Some(allocate))
            .pfn_reallocation(Some(reallocate))
            .pfn_free(Some(free));
        let hostile = in_hostile_float_mode(|| unsafe {
            let fence = rig.create_fence(&Default::default(), Some(&allocator)).unwrap();
            rig.destroy_fence(fence, Some(&allocator));
            rig.expect("vkDestroyFence-fence-parameter", || rig.destroy_fence(fence, None));
            float_state()
        });
        unsafe { debug.destroy_debug_utils_messenger(messenger, None) };
        assert_eq!(*STATES_IN_CALLBACKS.lock().unwrap(), [hostile; 3]);
    });
}
