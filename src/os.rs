//! Everything that depends on the operating system.

pub use mofette_profile::page_size;

use memmap2::{MmapOptions, MmapRaw, UncheckedAdvice};
use std::ffi::CStr;
use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd};
use std::os::unix::fs::{FileExt, MetadataExt};

/// With these seals no holder of the file can shrink it under a mapping.
const SEALS: i32 = libc::F_SEAL_SHRINK | libc::F_SEAL_GROW | libc::F_SEAL_SEAL;

/// Zeroed address space that takes no RAM until it is touched.
pub fn reserve(size: usize) -> io::Result<MmapRaw> {
    Ok(MmapOptions::new().len(size).no_reserve_swap().map_anon()?.into())
}

/// Gives the RAM behind whole pages of a reservation back. They read as zero afterwards.
pub fn discard(reservation: &MmapRaw, offset: usize, size: usize) {
    // SAFETY: device memory is only reached through raw pointers, so no reference sees it change.
    // It fails only for locked pages, which the fill below then clears.
    if unsafe { reservation.unchecked_advise_range(UncheckedAdvice::DontNeed, offset, size) }.is_err() {
        // SAFETY: the range is inside the reservation.
        unsafe { reservation.as_mut_ptr().add(offset).write_bytes(0, size) };
    }
}

/// Whether every page of a page-aligned range is mapped in this process.
pub fn is_mapped(start: *mut u8, size: usize) -> bool {
    // SAFETY: an asynchronous msync changes nothing; it fails if part of the range is unmapped.
    unsafe { libc::msync(start.cast(), size, libc::MS_ASYNC) == 0 }
}

/// Memory that other processes can map, of a size that cannot change.
pub struct SharedFile(File);

impl SharedFile {
    pub fn create(size: u64) -> io::Result<Self> {
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: the name is a C string, and the new descriptor has no other owner.
        let file = unsafe { File::from_raw_fd(checked(libc::memfd_create(c"mofette".as_ptr(), flags))?) };
        file.set_len(size)?;
        // SAFETY: the descriptor is open.
        checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_ADD_SEALS, SEALS) })?;
        Ok(Self(file))
    }

    /// A second descriptor for the application's file, which stays open.
    pub fn duplicate(descriptor: i32) -> io::Result<Self> {
        // SAFETY: both calls fail cleanly for a number that is no descriptor, and the copy has no other owner.
        unsafe {
            if checked(libc::fcntl(descriptor, libc::F_GET_SEALS))? & SEALS != SEALS {
                return Err(io::Error::other("its size is not sealed"));
            }
            Ok(Self(File::from_raw_fd(checked(libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0))?)))
        }
    }

    /// A new descriptor that the application owns.
    pub fn export(&self) -> io::Result<i32> {
        Ok(self.0.try_clone()?.into_raw_fd())
    }

    pub fn size(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.len())
    }

    /// A number that a copy of the file does not share.
    pub fn identity(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.ino())
    }

    pub fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        self.0.read_exact_at(bytes, offset)
    }

    pub fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.0.write_all_at(bytes, offset)
    }

    pub fn map(&self, size: usize) -> io::Result<MmapRaw> {
        MmapOptions::new().len(size).map_raw(&self.0)
    }
}

/// Closes a descriptor.
///
/// # Safety
/// The application must have handed it over.
pub unsafe fn close(descriptor: i32) {
    // SAFETY: the caller's contract.
    drop(unsafe { File::from_raw_fd(descriptor) });
}

pub fn random() -> io::Result<u64> {
    let mut value = 0u64;
    // SAFETY: the call writes at most the eight bytes of `value`.
    checked(unsafe { libc::getentropy((&raw mut value).cast(), size_of::<u64>()) })?;
    Ok(value)
}

/// A number that no other running thread has. Unlike `std::thread::current`, it leaves no destructor
/// behind that would keep the library loaded.
pub fn thread_id() -> usize {
    // SAFETY: the call has no preconditions.
    unsafe { libc::pthread_self() as usize }
}

/// Whether the calling thread is the only one that is not the driver's own.
pub fn is_only_application_thread() -> bool {
    let is_ours = |task: &std::fs::DirEntry| {
        std::fs::read_to_string(task.path().join("comm"))
            .is_ok_and(|name| ["mofette-worker", "mofette-queue"].contains(&name.trim_end()))
    };
    std::fs::read_dir("/proc/self/task").is_ok_and(|tasks| tasks.flatten().filter(|task| !is_ours(task)).count() == 1)
}

/// Keeps this library, and so its statics, in the process when the loader closes it.
pub fn stay_loaded() {
    let mut library = MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: `dladdr` fills the structure when it succeeds, and `RTLD_NOLOAD` loads nothing new.
    unsafe {
        if libc::dladdr(stay_loaded as *const libc::c_void, library.as_mut_ptr()) != 0 {
            libc::dlopen(library.assume_init().dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE);
        }
    }
}

/// Nanoseconds of the clock that applications know as `CLOCK_MONOTONIC`.
pub fn clock() -> u64 {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes to `now` only.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut now) };
    now.tv_sec as u64 * 1_000_000_000 + now.tv_nsec as u64
}

fn checked(result: i32) -> io::Result<i32> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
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
