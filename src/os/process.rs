//! What the process has and was given: its libraries, clock, arguments and environment.

use super::checked;
use std::ffi::{CStr, CString};
use std::io;
use std::mem::MaybeUninit;

pub fn random() -> io::Result<u64> {
    let mut value = 0u64;
    // SAFETY: the call writes at most the eight bytes of `value`.
    checked(unsafe { libc::getentropy((&raw mut value).cast(), size_of::<u64>()) })?;
    Ok(value)
}

/// Keeps this library, and so its statics, in the process when the loader closes it.
pub fn stay_loaded() {
    if let Some(library) = library_at(stay_loaded as *const ()) {
        // SAFETY: the name is a C string, and `RTLD_NOLOAD` loads nothing new.
        unsafe { libc::dlopen(library.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE) };
    }
}

/// The path of the library that holds this code.
pub fn library_at(address: *const ()) -> Option<CString> {
    let mut found = MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: `dladdr` only compares the address. When it succeeds it fills the structure, and the name is a C string.
    unsafe {
        let is_found = libc::dladdr(address.cast(), found.as_mut_ptr()) != 0;
        is_found.then(|| CStr::from_ptr(found.assume_init().dli_fname).to_owned())
    }
}

/// Nanoseconds of the clock that applications know as `CLOCK_MONOTONIC`.
pub fn clock() -> u64 {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes to `now` only.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut now) };
    now.tv_sec as u64 * 1_000_000_000 + now.tv_nsec as u64
}

/// The program and its arguments.
pub fn command_line() -> Vec<String> {
    let words = std::fs::read("/proc/self/cmdline").unwrap_or_default();
    String::from_utf8_lossy(&words).split_terminator('\0').map(str::to_owned).collect()
}

/// The value of a variable when the process was started.
pub fn initial_variable(name: &CStr) -> Option<Vec<u8>> {
    let entries = std::fs::read("/proc/self/environ").ok()?;
    let value_of = |entry: &[u8]| Some(entry.strip_prefix(name.to_bytes())?.strip_prefix(b"=")?.to_vec());
    entries.split(|byte| *byte == 0).find_map(value_of)
}

/// The value of a variable, unless it is still `known`. One that is not set is empty.
pub fn changed_variable(name: &CStr, known: &[u8]) -> Option<Vec<u8>> {
    // SAFETY: the name is a C string. As for any `getenv`, no other thread may be changing the environment.
    let value = unsafe { libc::getenv(name.as_ptr()).as_ref().map_or(c"", |first| CStr::from_ptr(first)) };
    (value.to_bytes() != known).then(|| value.to_bytes().to_vec())
}
