//! What the driver tells ThreadSanitizer, if the application was built with it.
//!
//! It sees the driver's calls of `malloc` and `memcpy`, but none of its locks, and would find races everywhere. So a
//! thread has it look away while it is in the driver, and the driver states the order that Vulkan promises.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::OnceLock;

/// It takes a file and a line, which it does not use.
type Annotation = unsafe extern "C" fn(*const c_char, c_int);
type Edge = unsafe extern "C" fn(*const c_void);

struct Runtime {
    /// In spite of their names, these cover reads too.
    ignore_writes_begin: Annotation,
    ignore_writes_end: Annotation,
    release: Edge,
    acquire: Edge,
}

static RUNTIME: OnceLock<Runtime> = OnceLock::new();

thread_local!(static IS_IGNORED: Cell<bool> = const { Cell::new(false) });

pub(super) fn look_for_runtime() {
    // SAFETY: these are the types of the functions in the sanitizer's public headers.
    let find = || unsafe {
        Some(Runtime {
            ignore_writes_begin: function(c"AnnotateIgnoreWritesBegin")?,
            ignore_writes_end: function(c"AnnotateIgnoreWritesEnd")?,
            release: function(c"__tsan_release")?,
            acquire: function(c"__tsan_acquire")?,
        })
    };
    match find() {
        Some(runtime) => _ = RUNTIME.set(runtime),
        // SAFETY: the call has no preconditions. It keeps the failure from the application's next `dlerror`.
        None => _ = unsafe { libc::dlerror() },
    }
}

/// # Safety
/// `F` must be a pointer to a function of the right type.
unsafe fn function<F>(name: &CStr) -> Option<F> {
    // SAFETY: the name is a C string, and the caller's contract covers the cast.
    unsafe {
        let address = libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr());
        (!address.is_null()).then(|| std::mem::transmute_copy(&address))
    }
}

/// Makes it ignore the calling thread's accesses, or heed them. It is true if that is a change.
#[inline]
pub(super) fn set_ignored(is_ignored: bool) -> bool {
    RUNTIME.get().is_some_and(|runtime| runtime.set_ignored(is_ignored))
}

/// What this thread has done comes before what a thread does after it acquires the same `token`.
#[inline]
pub fn release<T>(token: &T) {
    if let Some(runtime) = RUNTIME.get() {
        // SAFETY: the address only serves as a name.
        unsafe { (runtime.release)(std::ptr::from_ref(token).cast()) };
    }
}

/// See [`release`].
#[inline]
pub fn acquire<T>(token: &T) {
    if let Some(runtime) = RUNTIME.get() {
        // SAFETY: the address only serves as a name.
        unsafe { (runtime.acquire)(std::ptr::from_ref(token).cast()) };
    }
}

impl Runtime {
    #[cold]
    fn set_ignored(&self, is_ignored: bool) -> bool {
        let is_change = IS_IGNORED.replace(is_ignored) != is_ignored;
        if is_change {
            let annotate = if is_ignored { self.ignore_writes_begin } else { self.ignore_writes_end };
            // SAFETY: the file is a C string, and beginnings and ends alternate on each thread.
            unsafe { annotate(c"".as_ptr(), 0) };
        }
        is_change
    }
}
